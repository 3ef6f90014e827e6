"""The rows in the form that the search works on, and their linearisation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.losses import Loss
from feeder_rbf.rbf.network import Network

BLOCK_ROWS = 8192
"""Rows worked on at once: few enough to stay in the cache and to bound memory."""


class HasOutput(Protocol):
    def output(self, terms: np.ndarray) -> np.ndarray: ...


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

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        columns = [(part.terms, part.target, part.weight, part.group) for part in parts]
        terms, target, weight, group = map(np.hstack, zip(*columns, strict=True))
        return cls(terms, target, weight, group, parts[0].loss)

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

    def sample(self, most: int) -> "Rows":
        """Return no more than `most` of the rows, evenly spaced."""
        return self.take(np.arange(0, len(self), stride(len(self), most)))

    def output(self, network: HasOutput) -> np.ndarray:
        return np.concatenate([network.output(self.terms[:, block]) for block in blocks(len(self))])

    def deviances(self, output: np.ndarray) -> np.ndarray:
        """Return each row's weighted deviance."""
        return self.weight * self.loss.deviance(self.target, self.loss.mean(output))

    def mean_deviance(self, output: np.ndarray) -> float:
        return float(self.deviances(output).sum(dtype=float) / self.weight.sum(dtype=float))

    def linearise(self, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights and working response of least squares that fits near `output`."""
        mean = self.loss.mean(output)
        curvature = self.loss.curvature(mean)
        return self.weight * curvature, output + self.loss.error(self.target, mean) / curvature

    def dispersion(self, output: np.ndarray) -> float:
        """Estimate the noise. Errors that a group's rows share count as one, larger, error."""
        mean = self.loss.mean(output)
        errors = self.weight * self.loss.error(self.target, mean)
        shared = np.bincount(self.group, errors)
        squares = max(float(shared @ shared), float(errors @ errors))
        return max(squares / float(self.weight @ self.loss.curvature(mean)), 1e-10)


def calibrate(network: Network, rows: Rows) -> Network:
    """Shift the bias so that the errors add up to zero."""
    trend = network.trend.copy()
    trend[-1] += rows.loss.shift(rows.target, rows.loss.mean(rows.output(network)), rows.weight)
    return replace(network, trend=trend)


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
