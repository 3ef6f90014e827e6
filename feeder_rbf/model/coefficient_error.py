"""How far the network's log rate may be from the truth, as a function of its inputs.

The difference is a linear spline in each input, plus each age times each other input. One Newton
step of the mixed model gives its coefficients' posterior. The error's covariance is their second
moment, so it holds both the noise in the records and what the network has left unfitted.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import compress
from typing import Annotated

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import symmetric_root
from feeder_rbf.model.mixed import Mixed, slope_posterior
from feeder_rbf.model.saved_types import Logs
from feeder_rbf.rbf.plain_data import (
    Rising,
    array,
)

# The last knots are close together, so that rare weather has an error of its own.
_KNOT_SHARES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1)
# Prior standard deviations of the error in a rise: between two knots, over an input's whole range,
# and over as far again beyond it.
_SEGMENT_SD, _RANGE_SD, _BEYOND_SD = 0.1, 0.5, 1.0
# The same for an age's rise over its range, times another input's.
_INTERACTION_SD = 1.0
_MOST_COVARIANCE = 1e6
_MOST_CURVED = 24
_MOST_ROWS = 60_000


@dataclass(frozen=True)
class Basis:
    knots: tuple[Rising, ...]  # for each input
    middles: Annotated[np.ndarray, array(1, 0, 1.001)]  # its mean place along them, from 0 to 1
    ages: tuple[int, ...]  # positions among the inputs
    varying: tuple[int, ...]  # those that change from period to period: ages, weather and season

    @cached_property
    def terms(self) -> list[tuple[str, int, int]]:
        """List each column's kind, its input, and its segment or its other input."""
        spread = [at for at, knots in enumerate(self.knots) if len(knots) > 1]
        curved = [at for at in spread if len(self.knots[at]) > 2]
        return [
            *(("slope", at, 0) for at in spread),
            *(("segment", at, part) for at in curved for part in range(len(self.knots[at]) - 1)),
            *(("beyond", at, 0) for at in curved if at in self.varying),
            *(
                ("product", age, at)
                for age in self.ages
                for at in spread
                if at != age and age in spread
            ),
        ]

    @cached_property
    def changes(self) -> np.ndarray:
        """Mark the columns that change with time."""
        return np.array([at in self.varying for _, at, _ in self.terms], bool)

    def columns(self, inputs: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Return the (rows, wanted terms) basis, scaled for standard normal priors."""
        found = np.empty((wanted.sum(), len(inputs)))

        @cache
        def rank(at: int) -> np.ndarray:
            return np.interp(inputs[:, at], self.knots[at], range(len(self.knots[at])))

        def slope(at: int) -> np.ndarray:
            return rank(at) / (len(self.knots[at]) - 1) - self.middles[at]

        for column, (kind, at, other) in zip(found, compress(self.terms, wanted), strict=True):
            if kind == "slope":
                column[:] = _RANGE_SD * slope(at)
            elif kind == "segment":
                column[:] = _SEGMENT_SD * (rank(at) - other).clip(0, 1)
            elif kind == "product":
                column[:] = _INTERACTION_SD * slope(at) * slope(other)
            else:  # No record speaks to this one, so it keeps its prior.
                low, high = self.knots[at][[0, -1]]
                beyond = (inputs[:, at] - inputs[:, at].clip(low, high)) / (high - low)
                column[:] = _BEYOND_SD * beyond.clip(-1, 1)
        return found.T


@dataclass(frozen=True)
class CoefficientError:
    basis: Basis
    centres: Logs  # each column's mean over the training failures
    covariance: Annotated[np.ndarray, array(2, -_MOST_COVARIANCE, _MOST_COVARIANCE)]

    def loadings(self, inputs: np.ndarray, *, fixed_too: bool = False) -> np.ndarray:
        """Return each row's error in its log rate, for each of some standard normals.

        A forecast leaves the fixed inputs out: the feeder effect has taken up their error.
        """
        wanted = self.basis.changes | fixed_too
        root = self._roots[fixed_too]
        return (self.basis.columns(inputs, wanted) - self.centres[wanted]) @ root

    @cached_property
    def _roots(self) -> list[np.ndarray]:
        masks = self.basis.changes, self.basis.changes | True
        return [symmetric_root(self.covariance[np.ix_(mask, mask)]) for mask in masks]


def some_feeders(feeders: np.ndarray, most_rows: int = _MOST_ROWS) -> np.ndarray:
    """Mark the rows of enough feeders. The error of a larger table is taken to be theirs."""
    numbers = pd.factorize(np.where(feeders < 0, -1 - np.arange(len(feeders)), feeders))[0]
    return numbers % -(-len(feeders) // most_rows) == 0


def linear_posterior(
    inputs: np.ndarray,
    ages: list[int],
    varying: list[int],
    counts: np.ndarray,
    expected: np.ndarray,
    factors: list[np.ndarray],
    mixed: Mixed,
) -> tuple[Basis, np.ndarray, np.ndarray, np.ndarray]:
    """Return a basis, its columns' centres, and their coefficients' mean and covariance.

    `mixed` was fitted around the `expected` counts, with these `factors`.
    """
    mean = expected * np.prod(mixed.by_row(factors), axis=0) * np.exp(mixed.slopes[-1])
    rows = some_feeders(factors[0])
    inputs, mean = inputs[rows], mean[rows]
    curved = [*dict.fromkeys([*varying, *range(inputs.shape[1])])][:_MOST_CURVED]
    knots = tuple(
        np.unique(np.quantile(column, _KNOT_SHARES if at in curved else (0, 1), method="nearest"))
        for at, column in enumerate(inputs.T)
    )
    places = (
        np.interp(column, own, np.linspace(0, 1, len(own)))
        for column, own in zip(inputs.T, knots, strict=True)
    )
    middles = np.array([np.average(place, weights=mean) for place in places])
    basis = Basis(knots, middles, tuple(ages), tuple(varying))
    columns = basis.columns(inputs, basis.changes | True)
    centres = mean @ columns / mean.sum()
    design = np.column_stack([columns - centres, np.ones(len(mean))])
    slopes, covariance = slope_posterior(
        mixed, counts[rows], mean, design, [levels[rows] for levels in factors]
    )
    return basis, centres, slopes[:-1], covariance[:-1, :-1]
