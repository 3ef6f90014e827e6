"""The losses: how an output becomes a mean, and how a mean is judged.

A loss's `error` is minus the slope of half its deviance along the output, and its `curvature` is
the expected second derivative. Their ratio is the working residual of a GLM.
"""

from dataclasses import dataclass

import numpy as np

# A mean stays within this many e-folds of the flat one, so it is positive and finite.
_LOG_LIMIT = 20.0
_TINY = 1e-20
# A linear estimate of a ratio can fall below zero, so it is held above this.
_LEAST_FACTOR = 0.1
# An error of so many of Huber's thresholds, or four deviations, is wild.
_WILD = 3
# A normal variable's standard deviation over its median absolute deviation.
_NORMAL_MAD = 1.4826


def median(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def robust_deviation(offsets: np.ndarray, weights: np.ndarray) -> float:
    """Return a standard deviation that wild values do not move. Offsets of zero are left out."""
    differs = offsets != 0
    if not differs.any():
        return 0.0
    return _NORMAL_MAD * median(np.abs(offsets[differs]), weights[differs])


class SquaredError:
    """The output is the mean itself."""

    degree = 2
    """The deviance grows with this power of the target's unit."""

    def standardise(self, y: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        """Return the offset and unit in which an output of zero is the best constant."""
        if (unit := float(np.ptp(y))) == 0:
            return float(y[0]), 0.0
        offset = float(np.average(y, weights=weight))
        return offset, unit * float(np.average(((y - offset) / unit) ** 2, weights=weight)) ** 0.5

    def mean(self, output: np.ndarray) -> np.ndarray:
        return output

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return np.ones_like(mean)

    def deviance(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return (y - mean) ** 2

    def error(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return y - mean

    def curvature(self, mean: np.ndarray) -> np.ndarray:
        return np.ones_like(mean)

    def shift(self, y: np.ndarray, mean: np.ndarray, weight: np.ndarray) -> float:
        """Return what to add to the output so that the errors add up to zero."""
        gap = (weight * y).sum(dtype=float) - (weight * mean).sum(dtype=float)
        return gap / weight.sum(dtype=float)

    def output(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def tamed(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        """Return the targets, with any that this loss holds to be wild moved in."""
        return y

    def residual(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return y - mean

    def corrected(self, mean: np.ndarray, residual: np.ndarray) -> np.ndarray:
        return mean + residual


@dataclass(frozen=True)
class Huber(SquaredError):
    """Squared error up to a `threshold`, which is set from the noise, and linear beyond it."""

    threshold: float = 1.0

    def standardise(self, y: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        offset = median(y, weight)
        return offset, robust_deviation(y - offset, weight)

    def deviance(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        error = self.error(y, mean)
        return error * (2 * (y - mean) - error)

    def error(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return np.clip(y - mean, -self.threshold, self.threshold)

    def shift(self, y: np.ndarray, mean: np.ndarray, weight: np.ndarray) -> float:
        return float(np.average(self.error(y, mean), weights=weight))

    def tamed(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return y.clip(mean - _WILD * self.threshold, mean + _WILD * self.threshold)


class LogLink:
    """The output is the logarithm of the mean."""

    def standardise(self, y: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        # With no event at all, half of one keeps the rate positive (Jeffreys's prior).
        return 0.0, float(np.average(y, weights=weight)) or 0.5 / float(weight.sum())

    def mean(self, output: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(output, -_LOG_LIMIT, _LOG_LIMIT))

    def output(self, mean: np.ndarray) -> np.ndarray:
        return np.log(mean)

    def tamed(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return y

    def residual(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return y / mean - 1

    def corrected(self, mean: np.ndarray, residual: np.ndarray) -> np.ndarray:
        return mean * np.maximum(1 + residual, _LEAST_FACTOR)


class Poisson(LogLink):
    """For rates, whose variance is in proportion to the mean."""

    degree = 1

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def deviance(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return 2 * (y * np.log(np.maximum(y, _TINY) / mean) - y + mean)

    def error(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return y - mean

    def curvature(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def shift(self, y: np.ndarray, mean: np.ndarray, weight: np.ndarray) -> float:
        if not y.any():
            return 0.0
        return np.log((weight * y).sum(dtype=float) / (weight * mean).sum(dtype=float))


class Gamma(LogLink):
    """For sizes and costs, whose standard deviation is in proportion to the mean."""

    degree = 0

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return mean**2

    def deviance(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        ratio = np.maximum(y, _TINY) / mean
        return 2 * (ratio - 1 - np.log(ratio))

    def error(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return y / mean - 1

    def curvature(self, mean: np.ndarray) -> np.ndarray:
        return np.ones_like(mean)

    def shift(self, y: np.ndarray, mean: np.ndarray, weight: np.ndarray) -> float:
        return float(np.log(np.average(np.maximum(y, _TINY) / mean, weights=weight)))


Loss = SquaredError | Poisson | Gamma
LOSSES: dict[str, Loss] = {
    "squared_error": SquaredError(),
    "poisson": Poisson(),
    "gamma": Gamma(),
    "huber": Huber(),
}
