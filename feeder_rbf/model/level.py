"""The whole system's level of failures, which drifts as plant ages and as reporting changes.

A year's failures over those expected are a level that wanders, plus a trend, plus a shock that
passes. A few years cannot tell how large each is, so Kalman filters for a grid of all three sizes
are averaged, each weighted by how well it foresaw the years so far.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import softmax

# Standard deviations a year. Storms can be far larger than any lasting change is likely to be.
_WANDERS = (0.0, 0.02, 0.04, 0.08, 0.12)
_TRENDS = (0.0, 0.02, 0.05)
_SHOCKS = (0.02, 0.04, 0.08, 0.16, 0.32, 0.64)
_LOWEST_LEVEL = 0.05
# What a year is taken to miss by until the record shows otherwise, with the weight of two years.
_USUAL_MISS = 0.15


def _none() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True)
class Drift:
    """Each array has an entry for each year on record, in order."""

    ends: np.ndarray = field(default_factory=_none)  # the time of the year's last period
    ratios: np.ndarray = field(default_factory=_none)  # its failures over those expected
    noise: np.ndarray = field(default_factory=_none)  # the variance that chance gives that ratio
    levels: np.ndarray = field(default_factory=_none)  # what the years so far say of the next

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the level that strictly earlier years point to. It is 1 before the first."""
        return np.append(1.0, self.levels)[np.searchsorted(self.ends, times)]

    def year_variance(self) -> float:
        """Return the variance of a coming year's level, beyond what chance gives its ratio."""
        n = max(len(self.ratios), 1)
        excess = np.sum((self.ratios - self.ratios.sum() / n) ** 2 - self.noise * (1 - 1 / n))
        return float((max(excess, 0) + 2 * _USUAL_MISS**2) / (n + 1) * (1 + 1 / n))

    def followed_by(self, ends: np.ndarray, ratios: np.ndarray, noise: np.ndarray) -> "Drift":
        """Add later years. What the earlier ones pointed to stays as it was."""
        earlier = self.ends, self.ratios, self.noise
        ends, ratios, noise = map(np.append, earlier, (ends, ratios, noise))
        levels = _levels(ends, ratios, noise)[len(self.levels) :]
        return Drift(ends, ratios, noise, np.append(self.levels, levels))


def _levels(ends: np.ndarray, ratios: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Follow ratios that average about 1."""
    wander, trend, shock = (grid.ravel() ** 2 for grid in np.meshgrid(_WANDERS, _TRENDS, _SHOCKS))
    years = ends - ends.mean()
    # The state is the wandering level and the slope. A random walk of n steps starts with n / 3
    # steps' variance about its own mean.
    state = np.tile([1.0, 0.0], (len(shock), 1))
    covariance = np.zeros((len(shock), 2, 2))
    covariance[:, 0, 0], covariance[:, 1, 1] = wander * (np.ptp(years) + 1) / 3, trend
    evidence, levels = np.zeros(len(shock)), []
    steps = np.diff(years, prepend=years[0])
    for year, step, ratio, own_noise in zip(years, steps, ratios, noise, strict=True):
        covariance[:, 0, 0] += wander * step
        shared = covariance @ [1, year]
        spread = shared @ [1, year] + shock + own_noise
        miss = ratio - state @ [1, year]
        evidence -= (np.log(spread) + miss**2 / spread) / 2
        gain = shared / spread[:, None]
        state += gain * miss[:, None]
        covariance -= gain[:, :, None] * shared[:, None, :]
        levels.append(softmax(evidence) @ state @ [1, year + 1])
    return np.maximum(levels, _LOWEST_LEVEL)
