"""A network of Gaussian kernels, as pure array functions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

# Smaller responses are as good as zero, and their products would be slow denormal numbers.
_LOWEST_EXPONENT = -40.0

Monotone = tuple[tuple[int, int], ...]


class Flank(NamedTuple):
    """The falling halves of the kernels along one monotone input."""

    position: int
    sides: np.ndarray  # (k,): -1 where that half lies below the centre, and 1 where above
    distances: np.ndarray  # (k, n): from the centre, and zero in the level half


def expand(inputs: np.ndarray) -> np.ndarray:
    """Turn (d, n) inputs into the (2d + 1, n) terms x^2, x and 1 of every kernel's exponent."""
    d, n = inputs.shape
    terms = np.empty((2 * d + 1, n), inputs.dtype)
    np.square(inputs, out=terms[:d])
    terms[d:-1] = inputs
    terms[-1] = 1
    return terms


def exponents(centres: np.ndarray, sharpness: np.ndarray) -> np.ndarray:
    """Return the (..., k, 2d + 1) coefficients of the terms in -sum((sharpness (x - centre))^2)."""
    precision = sharpness * sharpness
    pull = precision * centres
    constant = (pull * centres).sum(axis=-1, keepdims=True)
    return np.concatenate([-precision, 2 * pull, -constant], axis=-1)


def responses(coefficients: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Return the (k, n) response of each kernel to each row (eq. 2), in the terms' precision."""
    return _decay(coefficients.astype(terms.dtype, copy=False) @ terms)


def _decay(exponent: np.ndarray) -> np.ndarray:
    return np.exp(exponent.clip(_LOWEST_EXPONENT, 0.0, out=exponent), out=exponent)


@dataclass(frozen=True, eq=False)
class Network:
    """A linear trend plus weighted Gaussian kernels, over the d inputs and r mixtures of them.

    Attributes
    ----------
    centres : (k, d + r) array
    sharpness : (k, d + r) array
        One over the width. Zero means that the kernel ignores the input.
    weights : (k,) array
    trend : (d + 1,) array
        A slope for each input, then the bias.
    directions : (r, d) array
        Each mixture's share of each input.
    monotone : tuple of (input, sign)
        Along such an input a kernel is half a bell, and level on the other side of its centre.
        Which half follows from the sign of its weight, so no kernel can go against the sign.
        The input's slope has that sign or is zero, and no mixture has a share of it.
    """

    centres: np.ndarray
    sharpness: np.ndarray
    weights: np.ndarray
    trend: np.ndarray
    directions: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    monotone: Monotone = ()

    def __len__(self) -> int:
        return len(self.weights)

    @classmethod
    def empty(cls, directions: np.ndarray, monotone: Monotone = ()) -> "Network":
        """Return a network with no kernel, whose output is zero."""
        r, d = directions.shape
        shapes = np.empty((0, d + r))
        return cls(shapes, shapes, np.empty(0), np.zeros(d + 1), directions, monotone)

    @property
    def flat(self) -> np.ndarray:
        """All parameters in one vector: those that shape the kernels, then the linear ones."""
        parts = self.centres, self.sharpness, self.directions, self.weights, self.trend
        return np.concatenate(parts, axis=None)

    def with_flat(self, flat: np.ndarray) -> "Network":
        """Return a network of the same form, with these parameters."""
        n_shapes = 2 * self.centres.size
        n_trend = len(self.trend)
        centres, sharpness = flat[:n_shapes].reshape(2, *self.centres.shape)
        n_nonlinear = n_shapes + self.directions.size
        directions = flat[n_shapes:n_nonlinear].reshape(self.directions.shape)
        weights, trend = flat[n_nonlinear:-n_trend], flat[-n_trend:]
        return Network(centres, sharpness, weights, trend, directions, self.monotone)

    @property
    def sees(self) -> np.ndarray:
        """For each input, whether any kernel looks at it, directly or through a mixture."""
        d = len(self.trend) - 1
        return np.abs(np.vstack([self.sharpness[:, :d], self.directions.reshape(-1, d)])).sum(0) > 0

    @property
    def uses(self) -> np.ndarray:
        """For each input, whether it has a part in a kernel, a slope, or a direction to keep."""
        return self.sees | (self.trend[:-1] != 0) | (self.signs[:-1] != 0)

    def blind_to(self, inputs: int | np.ndarray) -> "Network":
        """Return this network with kernels that ignore some inputs, given by position or mask."""
        kept = np.ones(len(self.trend) - 1)
        kept[inputs] = 0
        sharpness = self.sharpness * np.append(kept, np.ones(len(self.directions)))
        return replace(self, sharpness=sharpness, directions=self.directions * kept)

    def without(self, inputs: np.ndarray) -> "Network":
        """Return this network with no slope either along the inputs in a mask."""
        return replace(self.blind_to(inputs), trend=self.trend * np.append(~inputs, True))

    @cached_property
    def signs(self) -> np.ndarray:
        """For each of `trend`, the sign that it may not go against, or zero."""
        signs = np.zeros(len(self.trend))
        for position, sign in self.monotone:
            signs[position] = sign
        return signs

    @cached_property
    def coefficients(self) -> np.ndarray:
        """The kernels' exponents in the terms `with_mixtures`, leaving out monotone inputs."""
        sharpness = self.sharpness
        if self.monotone:
            sharpness = sharpness.copy()
            sharpness[:, np.flatnonzero(self.signs)] = 0
        return exponents(self.centres, sharpness)

    def with_mixtures(self, terms: np.ndarray) -> np.ndarray:
        """Add the mixtures to terms from `expand`, as if they were further inputs."""
        if not len(self.directions):
            return terms
        d = len(terms) // 2
        mixed = self.directions.astype(terms.dtype, copy=False) @ terms[d:-1]
        return np.concatenate([terms[:d], mixed * mixed, terms[d:-1], mixed, terms[-1:]])

    def flanks(self, wide: np.ndarray) -> Iterator[Flank]:
        """Yield, for each monotone input, how far each row is from each kernel's level half."""
        for position, sign in self.monotone:
            sides = np.where(self.weights < 0, sign, -sign)
            line = np.column_stack([sides, -sides * self.centres[:, position]])
            distances = line.astype(wide.dtype) @ wide[[len(wide) // 2 + position, -1]]
            yield Flank(position, sides, distances.clip(0, np.inf, out=distances))

    def columns(self, wide: np.ndarray, flanks: Iterable[Flank] | None = None) -> np.ndarray:
        """Return the (k, n) response of each kernel to each row of terms `with_mixtures`."""
        exponent = self.coefficients.astype(wide.dtype, copy=False) @ wide
        for position, _, distances in self.flanks(wide) if flanks is None else flanks:
            scaled = distances * self.sharpness[:, position, None].astype(wide.dtype)
            exponent -= np.square(scaled, out=scaled)
        return _decay(exponent)

    def pulls(self, columns: np.ndarray, wide: np.ndarray, first: int) -> np.ndarray:
        """Return the slope of the kernels' weighted sum, by row, along each input from `first`."""
        width = self.centres.shape[1]
        scaled = (self.coefficients.T * self.weights).astype(wide.dtype)
        curvatures, slopes = scaled[first:width] @ columns, scaled[width + first : -1] @ columns
        return 2 * curvatures * wide[width + first : -1] + slopes

    def output(self, terms: np.ndarray) -> np.ndarray:
        """Return the (n,) output for rows given as `expand` makes them."""
        return self.combine(self.columns(self.with_mixtures(terms)), terms)

    def combine(self, columns: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Return the output, given the kernels' responses (eq. 3)."""
        output = self.weights.astype(terms.dtype, copy=False) @ columns
        output += self.trend.astype(terms.dtype, copy=False) @ terms[-len(self.trend) :]
        return output
