"""The refined method's fixed settings, and the prior that a network's parameters pay for."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows

_CAUTIOUS_SIZE, _BOLD_SIZE = 4, 12
# The variance of the kernels' sum that the strengths below suit, in standard units.
_FAINT_VARIANCE = 0.0005
# A curve counts only for what it explains beyond this many free terms fitted to noise.
_CHANCE_TERMS = 24


@dataclass(frozen=True)
class Prior:
    """A (strength, knee) for each kind of parameter, on standardised data.

    A parameter p costs strength * knee^2 / 2 * log(1 + (p / knee)^2): a ridge below the knee and
    far less above it. So noise is shrunk hard, and a clear effect is left almost whole.

    Up to twelve kernels, the strengths of sharpness and weights fall as size^-size_exponent. So the
    front runs from cautious networks to bold ones, and the held-out rows choose the caution along
    with the size. Beyond that the weights share a fixed variance, as in a Gaussian process, so more
    kernels give a finer curve and not a wilder one.
    """

    centres: tuple[float, float] = (0.2, 100.0)
    sharpness: tuple[float, float] = (100.0, 0.08)
    directions: tuple[float, float] = (8.0, 100.0)
    weights: tuple[float, float] = (150.0, 3.0)
    slopes: tuple[float, float] = (20.0, 0.25)
    size_exponent: float = 0.8
    largest_scale: float = 100.0
    """The most by which `suited_to` multiplies the variance of the weights."""

    def suited_to(self, fit: Network, rows: Rows) -> "Prior":
        """Return this prior, scaled up if a fit found more than a faint curve in the rows."""
        factor = min(max(_curved_variance(fit, rows) / _FAINT_VARIANCE, 1), self.largest_scale)
        root = factor ** (1 / 3)
        return replace(
            self,
            sharpness=(self.sharpness[0] / root, self.sharpness[1] * root**0.5),
            weights=(self.weights[0] / factor, self.weights[1] * root),
        )

    def ridge(self, network: Network, size: int | None = None) -> np.ndarray:
        """Return the ridge on the weights and the trend."""
        return self.cost(network, size)[1][-len(network) - len(network.trend) :]

    def cost(self, network: Network, size: int | None = None) -> tuple[float, np.ndarray]:
        """Return the cost, and for each of `network.flat` the ridge that pulls on it as hard.

        For a pool of kernels, `size` is how many will be kept.
        """
        k = len(network)
        d = len(network.trend) - 1
        r = len(network.directions)
        strength, squared_knee = _strengths_and_knees(self, size or k, k, d, r)
        excess = network.flat**2 / squared_knee
        return float((strength * squared_knee) @ np.log1p(excess)) / 2, strength / (1 + excess)


def _curved_variance(network: Network, rows: Rows) -> float:
    """Return the variance of a network's output that neither a trend nor chance would give."""
    output = rows.output(network)
    weight = rows.linearise(output)[0]
    basis = rows.terms[rows.n_features :]
    weighted = basis * weight
    trend = ols.solve(ols.stabilise(weighted @ basis.T), weighted @ output).astype(basis.dtype)
    chance = _CHANCE_TERMS * rows.dispersion(output) / len(rows)
    return float(np.average((output - trend @ basis) ** 2, weights=weight)) - chance


@lru_cache(maxsize=32)
def _strengths_and_knees(
    prior: Prior, size: int, k: int, d: int, r: int
) -> tuple[np.ndarray, np.ndarray]:
    bias = (0.01, 100.0)
    kinds = np.array(
        [prior.centres, prior.sharpness, prior.directions, prior.weights, prior.slopes, bias]
    )
    boldness = np.clip(size, _CAUTIOUS_SIZE, _BOLD_SIZE) / _CAUTIOUS_SIZE
    kinds[[1, 3], 0] /= boldness**prior.size_exponent
    kinds[3, 0] *= max(size / _BOLD_SIZE, 1)
    strength, knee = np.repeat(kinds.T, [k * (d + r), k * (d + r), r * d, k, d, 1], axis=1)
    return strength, knee**2


@dataclass(frozen=True)
class Recipe:
    """Not for users. The `additions` benchmark switches these off in turn, to show their worth."""

    prior: Prior = field(default_factory=Prior)
    compress: bool = True
    """Whether heavy tails of the inputs are compressed."""
    quasi_likelihood: float = 0.3
    """How much of the efficient down-weighting overdispersed groups get."""
    screens: bool = True
    """Whether inputs that carry nothing are left out."""
    first_sizes: tuple[int, ...] = (0, 4, 8)
    """Those of the networks that a search starts from, above the smallest allowed."""
    n_candidates: tuple[int, int] = (32, 384)
    """The fewest and most new kernels offered to OLS in a mutation."""
    inherited: float = 0.6
    """The share of those that take the shape of one of the parent's kernels."""
    most_directions: int = 6
    """The most mixtures of the inputs that a network learns."""
    polish_steps: int = 30
    refit_steps: int = 10
    """Steps on all rows, held-out ones too, once a network is chosen."""
    patience: tuple[int, int] = (4, 8)
    """The mutations that end a search: with no progress at all, and with none on held-out rows."""
    n_searches: tuple[int, int] = (3, 5)
    """The fewest and most searches whose picks are averaged."""
