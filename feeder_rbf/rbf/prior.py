"""What a network pays for its parameters: the negative logarithm of a prior on them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from feeder_rbf.rbf.network import Network

_EASED_SIZES = 4, 12


@dataclass(frozen=True)
class Prior:
    """A (strength, knee) for each kind of parameter, on standardised data.

    A parameter p costs strength * knee^2 / 2 * log(1 + (p / knee)^2): a ridge below the knee and
    far less above it. So noise is shrunk hard, and a clear effect is left almost whole.

    The strengths of sharpness and weights fall as size^-easing. So the front runs from cautious
    networks to bold ones, and the held-out rows choose the caution along with the size.
    """

    centres: tuple[float, float] = (0.2, 100.0)
    sharpness: tuple[float, float] = (100.0, 0.08)
    directions: tuple[float, float] = (8.0, 100.0)
    weights: tuple[float, float] = (150.0, 0.3)
    slopes: tuple[float, float] = (20.0, 0.25)
    easing: float = 0.8

    def cost(self, network: Network) -> tuple[float, np.ndarray]:
        """Return the cost, and for each of `network.flat` the ridge that pulls on it as hard."""
        strength, squared_knee = _table(
            self, len(network), len(network.trend) - 1, len(network.directions)
        )
        excess = network.flat**2 / squared_knee
        return float((strength * squared_knee) @ np.log1p(excess)) / 2, strength / (1 + excess)


@lru_cache(maxsize=256)
def _table(prior: Prior, k: int, d: int, r: int) -> tuple[np.ndarray, np.ndarray]:
    bias = (0.01, 100.0)
    kinds = np.array(
        [prior.centres, prior.sharpness, prior.directions, prior.weights, prior.slopes, bias]
    )
    kinds[[1, 3], 0] *= (_EASED_SIZES[0] / np.clip(k, *_EASED_SIZES)) ** prior.easing
    strength, knee = np.repeat(kinds.T, [k * (d + r), k * (d + r), r * d, k, d, 1], axis=1)
    return strength, knee**2
