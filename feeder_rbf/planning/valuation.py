"""What work is worth, discounted: within a plan's years, and in the years after.

After the plan, a lasting remedy works until its life ends, and trims go on for ever on each
feeder's best cycle.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from feeder_rbf.forecasting.work.response import EVERY, Feeders, Response
from feeder_rbf.planning.side_tables import Offer

# The shadow price is sought between these multiples of the mean loss for a unit of cost.
_LOWEST_PRICE, _HIGHEST_PRICE = 1e-6, 1e4
_BISECTIONS = 18
_FIXED_POINT_STEPS = 200


@dataclass(frozen=True)
class Valuation:
    """Arrays have a row for each of the feeders asked about. Values are as of the first year."""

    response: Response
    rate: float
    looks_beyond: bool = True  # False if only the plan's own years count

    @property
    def n_years(self) -> int:
        return len(self.response.fleet.years)

    def discounts(self, stop: int, first: int = 0) -> np.ndarray:
        return (1 + self.rate) ** -np.arange(first, stop, dtype=float)

    def avoided(self, shares: np.ndarray, feeders: Feeders) -> tuple[np.ndarray, np.ndarray]:
        """Return the failures by cause that lasting work avoids with no trims.

        The first have shape (feeders, years, causes), undiscounted. The second, of shape
        (feeders, causes), are the discounted sum over the years after.
        """
        response, end = self.response, self.n_years
        used = np.nonzero(shares.any(axis=0))
        ends = {year + response.remedies[kind].life for kind, year in zip(*used, strict=True)}
        # After the plan, the cut changes only when some job's life ends.
        edges = [end, *sorted(year for year in ends if year > end and self.looks_beyond)]
        cut = 1 - response.kept(shares, feeders, np.array([*range(end), *edges[:-1]]))
        lengths = np.array([self.discounts(stop, first).sum() for first, stop in pairwise(edges)])
        after = np.einsum("isc,s->ic", cut[:, end:], lengths) * response.usual[feeders]
        return cut[:, :end] * response.failures[feeders], after

    def of_lasting(self, shares: np.ndarray, measure: str, feeders: Feeders = EVERY) -> np.ndarray:
        """Return all that each feeder's lasting work avoids, in the plan and after it."""
        within, after = self.avoided(shares, feeders)
        later = (after * self.response.sizes[measure][feeders, -1]).sum(axis=1)
        return (
            self.response.measured(within, measure, feeders) @ self.discounts(self.n_years) + later
        )

    def trim_sizes(
        self, measure: str, shares: np.ndarray | None = None, feeders: Feeders = EVERY
    ) -> np.ndarray:
        """Return what each failure that a trim avoids is worth, in shape (feeders, years + 1).

        With lasting work, some of those failures are avoided anyway.
        """
        response, years = self.response, np.arange(self.n_years + 1)
        sizes = response.sizes[measure][feeders][:, years.clip(max=self.n_years - 1)]
        if shares is not None and shares.any():
            sizes = sizes * response.kept(shares, feeders, years)
        return np.einsum("itc,ic->it", sizes, response.trimmed[feeders])

    def upkeep(self, offers: Sequence[Offer]) -> np.ndarray:
        """Return each remedy's upkeep of a mile over its life, as of the year it is done."""
        return np.array(
            [offer.upkeep * self.discounts(offer.remedy.life).sum() for offer in offers]
        )


@dataclass(frozen=True)
class LongRun:
    """Trimming for ever, each feeder on its best cycle.

    Arrays have shape (feeders, ages), for whole ages from 0, and are level beyond the last. An
    older feeder has more `losses` a year until its next trim, and that trim comes sooner and
    `costs` more. A `price` turns money into losses.
    """

    losses: np.ndarray
    costs: np.ndarray
    max_cycle: int | None = None
    min_cycle: int = 1
    discount: float = 1.0  # what a year's wait leaves of any amount

    def shadow_price(self, budget: float) -> float:
        """Bisect for the least price at which the best cycles fit a yearly budget."""
        padded, feeders = np.pad(self.costs, [(0, 0), (0, 1)]), np.arange(len(self.costs))

        def fits(price: float) -> bool:
            cycles, _ = self._best_cycles(price)
            return bool((padded[feeders, cycles] / cycles).sum() <= budget)

        if fits(0.0):
            return 0.0
        usual = self.losses.mean() / self.costs.mean()
        low, high = _LOWEST_PRICE * usual, _HIGHEST_PRICE * usual
        if not fits(high):
            return replace(self, max_cycle=None).shadow_price(budget) if self.max_cycle else 0.0
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low * high)
            low, high = (low, middle) if fits(middle) else (middle, high)
        return float(high)

    def cost_to_go(self, price: float) -> np.ndarray:
        """Return what starting a year at each age costs, over being freshly trimmed for it."""
        cycles, yearly = self._best_cycles(price)
        excess, oldest = self.losses - yearly[:, None], self.losses.shape[1] - 1
        to_go = price * self.costs
        to_go[:, -1] = np.where(cycles > oldest, self._spared_while_young, to_go[:, -1])
        for age in reversed(range(min(self.max_cycle or oldest, oldest))):
            waiting = excess[:, age] + self.discount * to_go[:, age + 1]
            to_go[:, age] = waiting if age < self.min_cycle else np.minimum(to_go[:, age], waiting)
        return to_go

    def gains(self, old: np.ndarray, young: np.ndarray, price: float) -> np.ndarray:
        """Return the cost-to-go saved, in shape (feeders, young ages), beside each one's `old`."""
        to_go = self.cost_to_go(price)
        gains = np.take_along_axis(to_go, old[:, None], 1) - to_go[:, young]
        return np.where(gains > 1e-9 * self.losses[:, -1:], gains, 0)

    def losses_avoided(self, old: np.ndarray, young: np.ndarray, price: float) -> np.ndarray:
        """Return the part of `gains` that comes before the old feeder would be trimmed anyway.

        The rest is that trim, less the share of it that the young feeder has used up by then.
        """
        cycles, oldest = self._best_cycles(price)[0], self.losses.shape[1] - 1
        avoided = np.zeros((len(old), len(young)))
        for wait, discount in enumerate(self._discounts):
            ages = np.minimum(old + wait, oldest)
            waiting = np.flatnonzero(ages < cycles)
            losses = self.losses[waiting[:, None], np.minimum(young + wait, oldest)]
            avoided[waiting] += discount * (self.losses[waiting, ages[waiting], None] - losses)
        return avoided.clip(0)

    @cached_property
    def _discounts(self) -> np.ndarray:
        return self.discount ** np.arange(self.losses.shape[1])

    @cached_property
    def _spared_while_young(self) -> np.ndarray:
        return (self.losses[:, -1:] - self.losses) @ self._discounts

    @cached_property
    def _annuities(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cycle's losses and cost as level yearly amounts. After the longest comes never."""
        years = self._discounts.cumsum()[:-1]
        losses = (self.losses * self._discounts).cumsum(axis=1)[:, :-1] / years
        never = self.losses[:, -1] - (1 - self.discount) * self._spared_while_young
        losses = np.column_stack([losses, never])
        losses[:, : self.min_cycle - 1] = np.inf
        costs = np.pad((self.costs * self._discounts)[:, 1:] / years, [(0, 0), (0, 1)])
        # Longest first, so that it wins a tie.
        allowed = np.arange(losses.shape[1])[: self.max_cycle][::-1]
        return losses.take(allowed, axis=1), costs.take(allowed, axis=1)

    def _best_cycles(self, price: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each feeder's best cycle, past the last age for never, and its yearly loss."""
        losses, costs = self._annuities
        yearly = losses + price * costs
        least = yearly.min(axis=1)
        return yearly.shape[1] - (yearly <= least[:, None] * (1 + 1e-12)).argmax(axis=1), least


def cost_to_go(
    losses: np.ndarray, costs: np.ndarray, budget: float, max_cycle: int | None
) -> tuple[np.ndarray, float]:
    """Return the undiscounted cost-to-go of each age, and the shadow price of a yearly budget."""
    long_run = LongRun(losses, costs, max_cycle)
    price = long_run.shadow_price(budget)
    return long_run.cost_to_go(price), price


def cycle_bought(costs: np.ndarray, budget: float) -> float:
    """Return the shortest cycle that a budget buys, given the whole system's cost at each age."""
    if not budget > 0:
        return np.nan
    # A longer cycle makes each trim dearer, so seek the fixed point.
    cycle = 0.0
    for _ in range(_FIXED_POINT_STEPS):
        cycle = float(np.interp(cycle, np.arange(len(costs)), costs)) / budget
    return cycle
