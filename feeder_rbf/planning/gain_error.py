"""Draws of how far a schedule's expected gain may be off. All schedules share them."""

from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf.model.fitting import with_error
from feeder_rbf.model.model import FeederModel
from feeder_rbf.outlook.customers import INDICES
from feeder_rbf.outlook.distribution import Distribution
from feeder_rbf.outlook.timeline import Timeline
from feeder_rbf.panel.panel import Panel
from feeder_rbf.planning.effect import Curve
from feeder_rbf.planning.fleet import Fleet

_DRAWS = 4_000
_FURTHEST = 10  # years beyond those seen
_TAILS = 0.05, 0.95


@dataclass(frozen=True)
class GainError:
    model: FeederModel
    rows: Panel  # each feeder's first, in the mean weather
    trim: str
    held: tuple[float, float]
    yearly_rise: float  # of the log rate, between those ages
    feeder_variances: np.ndarray
    coefficients: np.ndarray  # of shape (terms, draws)
    feeders: np.ndarray  # standard normal, for the sum of the feeder effects' errors
    levels: dict[str, np.ndarray]  # for each measure, of shape (years, draws)

    def loadings(self, ages: np.ndarray) -> np.ndarray:
        """Return, in shape (feeders, terms), the error in each one's log rate at its age.

        The last term is for ages that the table never saw, where any share of the rise may go on.
        """
        held = np.clip(ages, *self.held)
        rows = self.rows.with_features({self.trim: held * self.rows.roles.ageing[self.trim]})
        unseen = self.yearly_rise * (ages - held).clip(-_FURTHEST, _FURTHEST)
        return np.column_stack([self.model.loadings(rows, fixed_too=True), unseen])

    def curve_errors(self, ages: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the standard error of the system's log rate at each age, less the first's."""
        shares = (weights + 1e-12) / (weights + 1e-12).sum()
        means = np.array([shares @ self.loadings(np.full(len(shares), age)) for age in ages])
        return np.linalg.norm(means - means[:1], axis=1)

    def interval(self, measure: str, changes: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        """Return the ends of each year's change, and last of their total.

        `changes` has shape (feeders, years), and their sums' `loadings` (years, terms).
        """
        drawn = self.levels[measure] * (changes.sum(axis=0)[:, None] + loadings @ self.coefficients)
        own = self.feeder_variances @ np.column_stack([changes, changes.sum(axis=1)]) ** 2
        drawn = np.vstack([drawn, drawn.sum(axis=0)]) + np.outer(np.sqrt(own), self.feeders)
        return np.quantile(drawn, _TAILS, axis=1).T


def gain_error(
    distribution: Distribution,
    timeline: Timeline,
    fleet: Fleet,
    trim: str,
    held: tuple[float, float],
    curve: Curve,
) -> GainError:
    model, rng = distribution.model, np.random.default_rng(0)
    past, training = timeline.panel.take(timeline.past & timeline.panel.recorded), model.training
    if model.error is None or (len(past), past.counts.sum()) != (
        training.rows,
        training.target_total,
    ):
        # The saved error is from other records than these, or the file is too old to have one.
        model = with_error(model, replace(past, groups=model.groups.labels(past)))[0]
    firsts = np.unique(timeline.coming_feeders, return_index=True)[1]
    rows, variances = (
        distribution.rows.take(firsts),
        distribution.expectation.effects.feeder_variance,
    )
    starts = np.unique(fleet.cells % len(fleet.years), return_index=True)[1]
    periods = np.searchsorted(timeline.periods, timeline.coming_periods[starts])
    levels = {
        name: it[periods] for name, it in distribution.shared.lasting_errors(_DRAWS, rng).items()
    }
    levels |= {INDICES[name]: it for name, it in levels.items() if name in INDICES}
    n_terms = model.loadings(rows.take(firsts[:1] * 0), fixed_too=True).shape[1]
    normals = rng.normal(size=(n_terms + 1, _DRAWS))
    coefficients = np.vstack([normals[1:], rng.uniform(size=_DRAWS)])
    rise = float(np.diff(np.log(curve(np.array(held))))[0] / max(held[1] - held[0], 1))
    return GainError(
        model, rows, trim, held, rise, variances[firsts], coefficients, normals[0], levels
    )
