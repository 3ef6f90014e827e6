"""What work is worth, discounted: within a plan's years, and in the years after.

After the plan, a lasting remedy works until its life ends, and trims go on for ever on each
feeder's best cycle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from feeder_rbf.forecasting.work.response import EVERY, Feeders, Response
from feeder_rbf.planning.side_tables import Offer

# The shadow price is sought between these multiples of the mean loss for a unit of cost.
_LOWEST_PRICE, _HIGHEST_PRICE = 1e-6, 1e4
_BISECTIONS = 18
_FIXED_POINT_STEPS = 200


def ratio(values: np.ndarray, over: np.ndarray) -> np.ndarray:
    """Divide, giving 0 where there is nothing to divide by."""
    return np.divide(values, over, out=np.zeros(values.shape), where=over > 0)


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


def cost_to_go(
    losses: np.ndarray,
    costs: np.ndarray,
    budget: float,
    max_cycle: int | None,
    least_price: float = 0.0,
) -> tuple[np.ndarray, float]:
    """Return the cost-to-go of leaving a feeder at each age, and the shadow price of money.

    Arrays have shape (feeders, ages), for whole ages from 0, and are level beyond the last. An
    older feeder has more `losses` a year until its next trim, and that trim comes sooner and
    `costs` more, which takes money from other feeders. This is an average-cost problem, so only
    differences between a feeder's ages have a meaning. Where losses are themselves money, no trim
    is worth more than it avoids, and `least_price` is 1.
    """
    # No gain is banked on a rate that later falls again.
    losses = np.minimum.accumulate(losses[:, ::-1], axis=1)[:, ::-1]
    price = _shadow_price(losses, costs, budget, max_cycle)
    if price is None:
        price = _shadow_price(losses, costs, budget, None) or 0.0
    price = max(price, least_price)
    cycles, yearly = _best_cycles(losses, costs, price, max_cycle)
    excess, oldest = losses - yearly[:, None], losses.shape[1] - 1
    to_go = price * costs
    to_go[:, -1] = np.where(cycles > oldest, -excess.sum(axis=1), to_go[:, -1])
    for age in reversed(range(min(max_cycle or oldest, oldest))):
        to_go[:, age] = np.minimum(to_go[:, age], excess[:, age] + to_go[:, age + 1])
    return to_go, price


def cycle_bought(costs: np.ndarray, budget: float) -> float:
    """Return the shortest cycle, in years, on which the budget trims every feeder."""
    if not budget > 0:
        return np.nan
    # A longer cycle makes each trim dearer, so seek the fixed point.
    whole_system, cycle = costs.sum(axis=0), 0.0
    for _ in range(_FIXED_POINT_STEPS):
        cycle = float(np.interp(cycle, np.arange(len(whole_system)), whole_system)) / budget
    return cycle


def _best_cycles(
    losses: np.ndarray, costs: np.ndarray, price: float, max_cycle: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each feeder's best cycle, past the last age for never, and its yearly loss."""
    lengths = np.arange(1, losses.shape[1])
    yearly = (losses.cumsum(axis=1)[:, :-1] + price * costs[:, 1:]) / lengths
    yearly = np.column_stack([yearly, losses[:, -1]])[:, :max_cycle]
    least = yearly.min(axis=1)
    as_good = yearly <= least[:, None] * (1 + 1e-12)
    return yearly.shape[1] - as_good[:, ::-1].argmax(axis=1), least


def _shadow_price(
    losses: np.ndarray, costs: np.ndarray, budget: float, max_cycle: int | None
) -> float | None:
    """Bisect for the least price at which the best cycles fit the budget. None if none does."""
    padded, feeders = np.pad(costs, [(0, 0), (0, 1)]), np.arange(len(costs))

    def fits(price: float) -> bool:
        cycles, _ = _best_cycles(losses, costs, price, max_cycle)
        return bool((padded[feeders, cycles] / cycles).sum() <= budget)

    if fits(0.0):
        return 0.0
    usual = losses.mean() / costs.mean()
    low, high = _LOWEST_PRICE * usual, _HIGHEST_PRICE * usual
    if not fits(high):
        return None
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if fits(middle) else (middle, high)
    return float(high)
