"""Scores of expected failures against observed ones, for the track record and for `compare`."""

import numpy as np
from scipy.special import xlogy

# A model of rates can predict zero or less, where the deviance is infinite.
_SMALLEST_RATE = 1e-6


def expected_counts(rate: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Return positive expected counts from any model's rates."""
    return np.maximum(rate, _SMALLEST_RATE) * exposure


def flat_rate(counts: np.ndarray, exposure: np.ndarray) -> float:
    """Return the one rate that fits all rows best."""
    return float(counts.sum() / exposure.sum())


def poisson_deviances(counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return each row's Poisson deviance."""
    return 2 * (xlogy(counts, counts / expected) - counts + expected)


def errors(observed: np.ndarray, expected: np.ndarray, loss: str) -> np.ndarray:
    """Return each row's Poisson deviance, or its squared error."""
    if loss == "poisson":
        return poisson_deviances(observed, np.maximum(expected, 1e-300))
    return (observed - expected) ** 2


def d2(counts: np.ndarray, expected: np.ndarray, flat_expected: np.ndarray) -> float:
    """Return the share of a flat rate's deviance that a model explains; NaN if there is none.

    `flat_expected` comes from a rate fitted to the training rows, not to these.
    """
    flat = poisson_deviances(counts, flat_expected).sum()
    return float(1 - poisson_deviances(counts, expected).sum() / flat) if flat > 0 else np.nan


def rmse(observed: np.ndarray, predicted: np.ndarray) -> float:
    return float(np.sqrt(np.mean((observed - predicted) ** 2)))


def covered(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Mark the observations inside their intervals, ends included."""
    return (lower <= observed) & (observed <= upper)


def coverage(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    return float(covered(observed, lower, upper).mean())


def interval_scores(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return each 90% interval's score: its width plus 20 times any miss."""
    return upper - lower + 20 * (np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0))


def ranked(rates: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's rank, riskiest first, and the share of exposure at each rank's edges."""
    # Rates that differ only by rounding are tied, or the rounding would rank them.
    mantissas, exponents = np.frexp(rates)
    rank = np.unique(-np.ldexp(mantissas.round(7), exponents), return_inverse=True)[1]
    edges = np.append(0, np.cumsum(np.bincount(rank, exposure)))
    return rank, edges / edges[-1]


def share_flagged(rates: np.ndarray, exposure: np.ndarray, share: float) -> np.ndarray:
    """Return how much of each row is in the riskiest `share` of exposure. Ties share alike."""
    rank, edges = ranked(rates, exposure)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.clip(np.nan_to_num((share - edges[:-1]) / np.diff(edges)), 0, 1)[rank]
