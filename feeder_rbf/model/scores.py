"""Scores of expected failure counts against observed ones."""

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


def coverage(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """Return the share of observations inside their intervals, ends included."""
    return float(np.mean((lower <= observed) & (observed <= upper)))


def interval_scores(observed: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return each 90% interval's score: its width plus 20 times any miss."""
    return upper - lower + 20 * (np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0))
