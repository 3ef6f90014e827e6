"""Poisson regression within feeders: each feeder and each year has a level of its own."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

_MOST_STEPS = 30


@dataclass(frozen=True)
class LogRatios:
    """The logarithms of rate ratios."""

    values: np.ndarray
    covariance: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def z_score(self) -> float:
        """The first, in standard errors."""
        return float(self.values[0] / self.errors[0])


def within_feeders(
    inputs: np.ndarray,
    counts: np.ndarray,
    exposure: np.ndarray,
    feeders: np.ndarray,
    years: np.ndarray,
) -> LogRatios | None:
    """Estimate the effects of `inputs`, of shape (rows, k). None if the rows cannot settle them.

    Errors are clustered by feeder, and are never less than Poisson's, as few feeders can make them.
    """
    kept = np.ones(len(counts), bool)
    for levels in (feeders, years):
        codes = np.unique(levels, return_inverse=True)[1]
        kept &= np.bincount(codes, counts)[codes] > 0
    counts, exposure, k = counts[kept], exposure[kept], inputs.shape[1]
    own, periods = _indicators(feeders[kept]), _indicators(years[kept])
    if (n := own.shape[1]) < 2 or not k:
        return None
    design = sparse.hstack([sparse.csr_array(inputs[kept]), periods[:, 1:]], format="csr")
    totals, effects = own.T @ counts, np.zeros(design.shape[1])
    for _ in range(_MOST_STEPS):
        # A feeder's own level is whatever makes its expected total its observed one.
        expected = exposure * np.exp(design @ effects)
        expected *= own @ (totals / (own.T @ expected))
        weighted = design.multiply(expected[:, None]).tocsr()
        sums = (own.T @ weighted).toarray()
        information = (design.T @ weighted).toarray() - sums.T @ (sums / totals[:, None])
        inverse = np.linalg.pinv(information, 1e-10, hermitian=True)
        step = inverse @ (design.T @ (counts - expected))
        effects += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-8:
            break
    # Without resets, age is the year in disguise; and an age with no failure has no logarithm.
    identified = np.allclose(np.diag(inverse @ information)[:k], 1, atol=1e-4)
    if not identified or np.abs(step).max() >= 1e-8 or np.diag(inverse)[:k].max() > 100:
        return None
    scores = (own.T @ design.multiply((counts - expected)[:, None])).toarray() @ inverse[:, :k]
    clustered = scores.T @ scores * n / (n - 1)
    return LogRatios(effects[:k], max(clustered, inverse[:k, :k], key=np.trace))


def _indicators(levels: np.ndarray) -> sparse.csr_array:
    names, codes = np.unique(levels, return_inverse=True)
    places = np.arange(len(codes)), codes
    return sparse.csr_array((np.ones(len(codes)), places), shape=(len(codes), len(names)))
