"""The whole system's level of failures, which drifts as plant ages and as reporting changes.

A year's failures over those expected are a level that wanders, plus a shock that passes. A few
years cannot tell how large each is, so Kalman filters for a grid of both sizes are averaged, each
weighted by how well it foresaw the years so far.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import softmax

# Standard deviations a year. Storms can be far larger than any lasting change is likely to be.
_DRIFTS = (0.0, 0.02, 0.04, 0.08, 0.12)
_SHOCKS = (0.02, 0.04, 0.08, 0.16, 0.32, 0.64)


@dataclass(frozen=True)
class Drift:
    """The level as it stood after each year. It is 1 before the first."""

    years: np.ndarray = field(default_factory=lambda: np.empty(0))
    levels: np.ndarray = field(default_factory=lambda: np.empty(0))

    def at(self, periods: np.ndarray) -> np.ndarray:
        """Return the level that strictly earlier years point to."""
        return np.append(1.0, self.levels)[np.searchsorted(self.years, np.floor(periods))]


def fit_drift(years: np.ndarray, ratios: np.ndarray, noise: np.ndarray) -> Drift:
    """Follow `ratios`, which average 1 over the rising `years` and have variances `noise`."""
    drift, shock = (grid.ravel() ** 2 for grid in np.meshgrid(_DRIFTS, _SHOCKS))
    # A random walk of n steps starts with n / 3 steps' variance about its own mean.
    level, variance = np.ones(len(drift)), drift * len(years) / 3
    evidence, levels = np.zeros(len(drift)), []
    for ratio, own_noise in zip(ratios, noise, strict=True):
        spread = variance + shock + own_noise
        evidence -= (np.log(spread) + (ratio - level) ** 2 / spread) / 2
        gain = variance / spread
        level, variance = level + gain * (ratio - level), (1 - gain) * variance + drift
        levels.append(softmax(evidence) @ level)
    return Drift(years, np.array(levels))
