"""The system's yearly level, as a local linear trend on the log scale, plus a shock that passes.

A few years cannot settle the three variances, so each has a prior on a grid. A Kalman filter runs
at every point of the grid, and the points are weighted by their posterior probabilities.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Annotated

import numpy as np
from scipy.special import log_softmax

from feeder_rbf.model.saved_types import LARGEST_LOG, Logs
from feeder_rbf.rbf.plain_data import (
    Positives,
    Reals,
    Rising,
    array,
)

# Standard deviations a year, with their prior probabilities.
_LEVEL_SDS = {0.0: 0.55, 0.03: 0.15, 0.06: 0.17, 0.12: 0.11, 0.2: 0.02}
_SLOPE_SDS = {0.0: 0.65, 0.03: 0.25, 0.07: 0.1}
_SHOCK_SDS = np.geomspace(0.02, 0.9, 12)
_DAMPING = 0.85
_STEP = np.array([[1, _DAMPING], [0, _DAMPING]])

_Variances = Annotated[np.ndarray, array(2, 0, LARGEST_LOG)]
_Means = Annotated[np.ndarray, array(2, -LARGEST_LOG, LARGEST_LOG)]


def _none() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True)
class Posterior:
    """A mixture of normals, with a component for each point of the grid."""

    log_weights: Reals
    variances: _Variances  # (points, 3): of the level's step, the slope, and the shock
    means: _Means  # (points, 2): of the log level and its slope
    covariances: Annotated[np.ndarray, array(3, -LARGEST_LOG, LARGEST_LOG)]  # (points, 2, 2)

    @classmethod
    def prior(cls, usual_shock: float) -> "Posterior":
        """The shock's standard deviation is exponential, with mean `usual_shock`."""
        shocks = dict(zip(_SHOCK_SDS, _SHOCK_SDS * np.exp(-_SHOCK_SDS / usual_shock), strict=True))
        grid = np.array([*product(_LEVEL_SDS.items(), _SLOPE_SDS.items(), shocks.items())])
        variances, covariances = grid[..., 0] ** 2, np.zeros((len(grid), 2, 2))
        covariances[:, 0, 0], covariances[:, 1, 1] = 1, variances[:, 1]
        log_weights = log_softmax(np.log(grid[..., 1]).sum(axis=1))
        return cls(log_weights, variances, np.zeros((len(grid), 2)), covariances)

    @cached_property
    def weights(self) -> np.ndarray:
        return np.exp(log_softmax(self.log_weights))

    @property
    def innovations(self) -> np.ndarray:
        """The variances of a year's steps in the level and in the slope, which is stationary."""
        return self.variances[:, :2] * [1, 1 - _DAMPING**2]

    @cached_property
    def roots(self) -> np.ndarray:
        sizes, axes = np.linalg.eigh(self.covariances)
        return axes * np.sqrt(sizes.clip(0))[:, None]

    @cached_property
    def following(self) -> "Posterior":
        """A year on. It is kept, since every block of draws takes the same steps."""
        return self.advanced()

    @cached_property
    def mean_level(self) -> float:
        return float(self.weights @ np.exp(self.means[:, 0] + self.covariances[:, 0, 0] / 2))

    def advanced(self, n_years: int = 1) -> "Posterior":
        means, covariances = self.means, self.covariances
        for _ in range(n_years):
            means = means @ _STEP.T
            covariances = _STEP @ covariances @ _STEP.T + self.innovations[:, None] * np.eye(2)
        return replace(self, means=means, covariances=covariances)

    def given(self, log_ratio: float, noise: float) -> "Posterior":
        shock, shared = self.variances[:, 2], self.covariances[:, 0]
        # A shock of mean 1 has a logarithm of mean -variance / 2.
        miss, spread = log_ratio + shock / 2 - self.means[:, 0], shared[:, 0] + shock + noise
        gain = shared / spread[:, None]
        return replace(
            self,
            log_weights=log_softmax(self.log_weights - (np.log(spread) + miss**2 / spread) / 2),
            means=self.means + gain * miss[:, None],
            covariances=self.covariances - gain[:, :, None] * shared[:, None, :],
        )

    @property
    def log_variance(self) -> float:
        """The variance of the log level."""
        centred = self.means[:, 0] - self.weights @ self.means[:, 0]
        return float(self.weights @ (self.covariances[:, 0, 0] + centred**2))


@dataclass(frozen=True)
class Level:
    """`ends`, `levels` and `slopes` have an entry for each year on record, in order."""

    posterior: Posterior  # after the last year
    ends: Rising = field(default_factory=_none)  # the time of the year's last period
    levels: Positives = field(default_factory=_none)  # what the years so far say of the next
    slopes: Logs = field(default_factory=_none)  # and of its log slope

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the level that strictly earlier years point to. It is 1 before the first."""
        year, further = np.searchsorted(self.ends, times), self.years_ahead(times) - 1
        reach = _DAMPING * (1 - _DAMPING**further) / (1 - _DAMPING)
        return np.append(1, self.levels)[year] * np.exp(np.append(0, self.slopes)[year] * reach)

    def years_ahead(self, times: np.ndarray) -> np.ndarray:
        """Count the years, from 1 to 100, by which each time follows the record before it."""
        since = times - np.append(np.inf, self.ends)[np.searchsorted(self.ends, times)]
        return np.ceil(since - 1e-3).clip(1, 100).astype(int)

    @property
    def shock_variance(self) -> float:
        return float(self.posterior.weights @ self.posterior.variances[:, 2])

    def log_variances(self, times: np.ndarray) -> np.ndarray:
        """Return the variance of the log of the level times the year's shock."""
        ahead, posterior, found = self.years_ahead(times), self.posterior, []
        for _ in range(ahead.max(initial=1)):
            posterior = posterior.following
            found.append(posterior.log_variance)
        return np.array(found)[ahead - 1] + self.shock_variance

    def followed_by(self, ends: np.ndarray, ratios: np.ndarray, noise: np.ndarray) -> "Level":
        """Take in later years: their failures over those expected, and that ratio's variance."""
        posterior, coming = self.posterior, []
        gaps = np.diff(ends, prepend=self.ends[-1:] if len(self.ends) else ends[:1])
        for gap, ratio, own_noise in zip(gaps.clip(0, 100), ratios, noise, strict=True):
            posterior = posterior.advanced(round(gap)).given(np.log(ratio), own_noise)
            coming.append(posterior.weights @ posterior.advanced().means)
        logs, slopes = np.reshape(coming, (-1, 2)).T
        earlier = self.ends, self.levels, self.slopes
        return Level(posterior, *map(np.append, earlier, (ends, np.exp(logs), slopes)))

    def draw(
        self, times: np.ndarray, n_draws: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the level's errors and the years' shocks: mean 1, in shape (times, draws)."""
        posterior, ahead = self.posterior, self.years_ahead(times)
        point = rng.choice(len(posterior.means), n_draws, p=posterior.weights)
        offsets = (posterior.roots[point] * rng.normal(size=(n_draws, 1, 2))).sum(axis=2)
        state = posterior.means[point] + offsets
        steps, shock = np.sqrt(posterior.innovations[point]), posterior.variances[point, 2]
        errors, shocks = [], []
        for _ in range(ahead.max()):
            state = state @ _STEP.T + steps * rng.normal(size=state.shape)
            posterior = posterior.following
            errors.append(np.exp(state[:, 0]) / posterior.mean_level)
            shocks.append(rng.lognormal(-shock / 2, np.sqrt(shock)))
        return np.array(errors)[ahead - 1], np.array(shocks)[ahead - 1]
