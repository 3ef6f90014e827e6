"""What work avoids, discounted: within a plan's years, and for the rest of a remedy's life."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from feeder_rbf.forecasting.work.response import EVERY, Feeders, Response
from feeder_rbf.planning.offers import Offer


@dataclass(frozen=True)
class Worth:
    """Arrays have a row for each of the feeders asked about. Values are as of the first year."""

    response: Response
    rate: float
    looks_beyond: bool = True  # False if only the plan's own years count

    @property
    def n_years(self) -> int:
        return len(self.response.fleet.years)

    def factors(self, stop: int, first: int = 0) -> np.ndarray:
        return (1 + self.rate) ** -np.arange(first, stop, dtype=float)

    def avoided(self, shares: np.ndarray, feeders: Feeders) -> tuple[np.ndarray, np.ndarray]:
        """Return the failures by cause that lasting work avoids with no trims.

        The first are for each year, undiscounted, and the second the sum over the years after.
        """
        response, end = self.response, self.n_years
        used = np.nonzero(shares.any(axis=0))
        ends = {year + response.remedies[at].life for at, year in zip(*used, strict=True)}
        edges = [end, *sorted(it for it in ends if it > end and self.looks_beyond)]
        cut = 1 - response.kept(shares, feeders, np.array([*range(end), *edges[:-1]]))
        lengths = np.array([self.factors(stop, first).sum() for first, stop in pairwise(edges)])
        after = np.einsum("isc,s->ic", cut[:, end:], lengths) * response.usual[feeders]
        return cut[:, :end] * response.failures[feeders], after

    def of_lasting(self, shares: np.ndarray, measure: str, feeders: Feeders = EVERY) -> np.ndarray:
        within, after = self.avoided(shares, feeders)
        later = (after * self.response.sizes[measure][feeders, -1]).sum(axis=1)
        return self.response.measured(within, measure, feeders) @ self.factors(self.n_years) + later

    def trim_sizes(
        self, measure: str, shares: np.ndarray | None = None, feeders: Feeders = EVERY
    ) -> np.ndarray:
        """Return what each failure that a trim avoids is worth, in each year and in the next.

        With lasting work, some of those failures are avoided anyway.
        """
        response, years = self.response, np.arange(self.n_years + 1)
        sizes = response.sizes[measure][feeders][:, years.clip(max=self.n_years - 1)]
        if shares is not None and shares.any():
            sizes = sizes * response.kept(shares, feeders, years)
        return np.einsum("itc,ic->it", sizes, response.trimmed[feeders])

    def upkeep(self, offers: Sequence[Offer]) -> np.ndarray:
        """Return each remedy's upkeep of a mile over its life, as of the year it is done."""
        return np.array([it.upkeep * self.factors(it.remedy.life).sum() for it in offers])
