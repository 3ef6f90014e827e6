"""The two losses, the rows in the form that the search works on, and their linearisation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.network import Network

# A rate stays within this many e-folds of the flat rate, so it is positive and finite.
_LOG_LIMIT = 20.0

BLOCK_ROWS = 8192
"""Rows worked on at once: few enough to stay in the cache and to bound memory."""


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


class Poisson:
    """The output is the logarithm of a rate."""

    degree = 1

    def standardise(self, y: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
        # With no event at all, half of one keeps the rate positive (Jeffreys's prior).
        return 0.0, float(np.average(y, weights=weight)) or 0.5 / float(weight.sum())

    def mean(self, output: np.ndarray) -> np.ndarray:
        return np.exp(np.clip(output, -_LOG_LIMIT, _LOG_LIMIT))

    def variance(self, mean: np.ndarray) -> np.ndarray:
        return mean

    def deviance(self, y: np.ndarray, mean: np.ndarray) -> np.ndarray:
        return 2 * (y * np.log(np.maximum(y, 1e-20) / mean) - y + mean)


Loss = SquaredError | Poisson
LOSSES: dict[str, Loss] = {"squared_error": SquaredError(), "poisson": Poisson()}


def blocks(n_rows: int) -> Iterator[slice]:
    return (slice(start, start + BLOCK_ROWS) for start in range(0, n_rows, BLOCK_ROWS))


def stride(n_rows: int, most: int) -> int:
    """Return the least step through the rows that takes no more than `most` of them."""
    return math.ceil(n_rows / most)


def snap(values: np.ndarray) -> np.ndarray:
    """Round to single precision on a fixed grid.

    A search amplifies rounding errors. This removes those that a change of units leaves.
    """
    return (np.rint(values * 2.0**24) / 2.0**24).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Rows:
    """Scaled rows in single precision.

    Attributes
    ----------
    terms : (2d + 1, n) array
    target : (n,) array, standardised by the loss
    weight : (n,) array, positive and near 1 on average
    group : (n,) array of integers
    """

    terms: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    group: np.ndarray
    loss: Loss

    def __len__(self) -> int:
        return len(self.target)

    @property
    def n_features(self) -> int:
        return len(self.terms) // 2

    @property
    def inputs(self) -> np.ndarray:
        return self.terms[self.n_features : -1]

    @cached_property
    def varies(self) -> np.ndarray:
        """Which features are not constant."""
        return np.ptp(self.inputs, axis=1) > 0

    def take(self, positions: np.ndarray) -> "Rows":
        columns = self.target[positions], self.weight[positions], self.group[positions]
        return Rows(self.terms.take(positions, axis=1), *columns, self.loss)

    def output(self, network: Network) -> np.ndarray:
        return np.concatenate([network.output(self.terms[:, block]) for block in blocks(len(self))])

    def deviances(self, output: np.ndarray) -> np.ndarray:
        """Return each row's weighted deviance."""
        return self.weight * self.loss.deviance(self.target, self.loss.mean(output))

    def mean_deviance(self, output: np.ndarray) -> float:
        return float(self.deviances(output).sum(dtype=float) / self.weight.sum(dtype=float))

    def linearise(self, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights and working response of least squares that fits near `output`."""
        mean = self.loss.mean(output)
        variance = self.loss.variance(mean)
        return self.weight * variance, output + (self.target - mean) / variance

    def dispersion(self, output: np.ndarray) -> float:
        """Estimate the noise. Errors that a group's rows share count as one, larger, error."""
        mean = self.loss.mean(output)
        errors = self.weight * (self.target - mean)
        shared = np.bincount(self.group, errors)
        squares = max(float(shared @ shared), float(errors @ errors))
        return max(squares / float(self.weight @ self.loss.variance(mean)), 1e-10)


@dataclass(frozen=True, eq=False)
class Linearised:
    """Each row's weight, working response and weighted error, and the noise in them."""

    rows: Rows
    weight: np.ndarray
    target: np.ndarray
    errors: np.ndarray
    noise: float

    @classmethod
    def near(cls, network: Network, rows: Rows) -> "Linearised":
        output = rows.output(network)
        weight, target = rows.linearise(output)
        return cls(rows, weight, target, weight * (target - output), rows.dispersion(output))

    def equations(self, network: Network, ridge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the Gram matrix and moments of any network's kernels, then of its trend.

        The `ridge` is for unit noise.
        """
        gram, moment = np.zeros((len(ridge), len(ridge))), np.zeros(len(ridge))
        for block in blocks(len(self.rows)):
            terms = self.rows.terms[:, block]
            root = np.sqrt(self.weight[block])
            basis = np.vstack(
                [network.columns(network.with_mixtures(terms)), terms[len(terms) // 2 :]]
            )
            basis *= root
            gram += basis @ basis.T
            moment += basis @ (root * self.target[block])
        return ols.stabilise(gram, self.noise * ridge), moment
