"""Intervals for what will be observed: negative binomial for counts, residuals for rates."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import minimize_scalar
from scipy.special import betaln, ndtr, ndtri
from scipy.stats import nbinom

from feeder_rbf._errors import InputError, setting
from feeder_rbf.rbf.plain_data import Real

DEFAULT_LEVEL = 0.9
Z = 1.6448536  # standard errors to the end of a 90% interval
_HIGHEST_LEVEL = 0.999999
# Below this a negative binomial is Poisson for any count that a feeder can have.
_LEAST_DISPERSION = 1e-6
_MOST_DISPERSION = 1e4
_MOST_EXPECTED = 1e10
_MOST_RESIDUALS = 1999
_MOST_ROWS_CALIBRATED = 4000


def check_level(level: float) -> None:
    if not 0 < level <= _HIGHEST_LEVEL:
        raise InputError(
            f"{setting('level')} is {level:g}. Give a share between 0 and 1, such as 0.9 for 90%."
        )


def log_likelihood(
    counts: np.ndarray, expected: np.ndarray, dispersion: np.ndarray | float
) -> np.ndarray:
    """Return negative binomial log probabilities. The variance is mean + dispersion * mean**2."""
    shape = 1 / np.maximum(dispersion, _LEAST_DISPERSION)
    counts, expected, shape = np.broadcast_arrays(counts, expected, shape)
    fits = -shape * np.log1p(expected / shape)
    # That is all for a count of zero, as most are in a table of months or days.
    some = np.nonzero(counts)
    counts, expected, shape = counts[some], expected[some], shape[some]
    fits[some] -= betaln(shape, counts + 1) + np.log(shape + counts)
    fits[some] -= counts * np.log1p(shape / expected)
    return fits


def fit_dispersion(counts: np.ndarray, expected: np.ndarray) -> float:
    """Return the dispersion under which the counts are likeliest.

    A weak pull towards Poisson stops a few zeros from implying that zero is all but certain.
    """
    best = minimize_scalar(
        lambda log: np.exp(log) - log_likelihood(counts, expected, np.exp(log)).sum(),
        bounds=np.log([_LEAST_DISPERSION, _MOST_DISPERSION]),
        options={"xatol": 1e-2},
    )
    return float(np.exp(best.x))


def fit_calibration(counts: np.ndarray, expected: np.ndarray, dispersions: np.ndarray) -> float:
    """Return the multiple of the dispersions with which 90% intervals hold 90% of the counts.

    A few great storms can make a variance that is far too wide for all other days. A count on an
    interval's end is inside it in part, so that whole numbers do not bias the share.
    """
    rows = np.argsort(expected, kind="stable")[len(counts) // 2 if len(counts) > 2000 else 0 :]
    rows = rows[:: max(len(rows) // _MOST_ROWS_CALIBRATED, 1)]
    counts, expected, dispersions = np.rint(counts[rows]), expected[rows], dispersions[rows]
    tail = (1 - DEFAULT_LEVEL) / 2

    def misfit(log: float) -> float:
        law = _negative_binomial(expected, dispersions * np.exp(log))
        below, upto = nbinom.cdf(counts - 1, *law), nbinom.cdf(counts, *law)
        outside = np.array([tail - below, upto - (1 - tail)]) / np.maximum(upto - below, 1e-12)
        outside = np.where(upto - below > 1e-12, outside.clip(0, 1), outside > 0)
        surplus = outside.sum() - 2 * tail * len(rows)
        # The second term keeps a small table, which cannot tell, near 1.
        return surplus**2 / (2 * tail * max(len(rows), 1)) + (log / 0.25) ** 2

    return float(np.exp(minimize_scalar(misfit, bounds=(-3, 2), options={"xatol": 0.03}).x))


def _negative_binomial(
    expected: np.ndarray, dispersion: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    shape = 1 / np.clip(dispersion, _LEAST_DISPERSION, _MOST_DISPERSION)
    return shape, shape / (shape + expected)


def compound(first: np.ndarray, second: np.ndarray | float) -> np.ndarray:
    """Return the dispersion that two independent sources give together."""
    return first + second + first * second


def count_interval(
    expected: np.ndarray,
    dispersion: np.ndarray | float,
    level: float = DEFAULT_LEVEL,
    log_variance: np.ndarray | float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Return whole numbers that hold the count, ends included, with at least `level` chance.

    The count is negative binomial around `expected` times a lognormal of mean 1. Each end is found
    at the likeliest way for the two to reach it (the first-order reliability method), which is
    exact when either has no variance.
    """
    if np.any(expected > _MOST_EXPECTED):
        raise InputError(
            f"A row would have {np.nanmax(expected):.3g} failures, and at most {_MOST_EXPECTED:g}"
            " can be forecast. Check the units of the exposure."
        )
    ends = []
    for score in ndtri([(1 - level) / 2, (1 + level) / 2]):
        mean = expected
        for _ in range(2):
            share = log_variance / (log_variance + dispersion + 1 / np.fmax(mean, 1e-9))
            mean = expected * np.exp(score * np.sqrt(share * log_variance) - log_variance / 2)
        ends.append(
            nbinom.ppf(ndtr(score * np.sqrt(1 - share)), *_negative_binomial(mean, dispersion))
        )
    return ends[0], ends[1]


@dataclass(frozen=True)
class Residuals:
    """Held-out errors of a rate model, observed less predicted, in rising order."""

    values: Annotated[tuple[Real, ...], Field(min_length=1)]

    def interval(
        self, predicted: np.ndarray, level: float = DEFAULT_LEVEL
    ) -> tuple[np.ndarray, np.ndarray]:
        tail = (1 - level) / 2
        # Weibull's positions, k / (n + 1), are the chance that a new error falls below the kth.
        low, high = np.quantile(self.values, [tail, 1 - tail], method="weibull")
        return predicted + min(low, 0), predicted + max(high, 0)


def fit_residuals(observed: np.ndarray, predicted: np.ndarray) -> Residuals:
    """Keep the errors on held-out rows, or evenly spaced quantiles of very many."""
    kept = min(len(observed), _MOST_RESIDUALS)
    positions = np.arange(1, kept + 1) / (kept + 1)
    return Residuals(tuple(np.quantile(observed - predicted, positions, method="weibull").tolist()))


def ratio_interval(log: float, error: float) -> np.ndarray:
    """Return a ratio and its 90% interval, from its logarithm and that one's standard error."""
    return np.exp(log + np.array([0, -Z, Z]) * error)
