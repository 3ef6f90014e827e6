"""Draws of how far the expected gain of some work may be off. All plans share them."""

from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.forecasting.work.response import Response
from feeder_rbf.forecasting.work.trim_effect import TrimEffect
from feeder_rbf.model.distribution import Distribution
from feeder_rbf.model.fitting import with_error
from feeder_rbf.model.intervals import Z
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.panel import Panel
from feeder_rbf.planning.request import MONEY, Request

_DRAWS = 4_000
_FURTHEST = 10  # years beyond those seen
_TAILS = 0.05, 0.95


@dataclass(frozen=True)
class CurveError:
    """The error in a learned curve of failures against age."""

    model: FeederModel
    rows: Panel  # each feeder's first, in the mean weather
    trim: str
    held: tuple[float, float]
    yearly_rise: float  # of the log rate, between those ages

    def loadings(self, ages: np.ndarray) -> np.ndarray:
        """Return, in shape (feeders, terms), the error in each one's log rate at its age."""
        values = np.clip(ages, *self.held) * self.rows.roles.ageing[self.trim]
        return self.model.loadings(self.rows.with_features({self.trim: values}), fixed_too=True)

    def unseen(self, ages: np.ndarray) -> np.ndarray:
        """Return the share by which rates are off if the rise goes on beyond the ages on record."""
        return np.expm1(
            self.yearly_rise * (ages - np.clip(ages, *self.held)).clip(-_FURTHEST, _FURTHEST)
        )

    def errors(self, ages: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the standard error of the system's log rate at each age, less the first's."""
        shares = (weights + 1e-12) / (weights + 1e-12).sum()
        means = np.array([shares @ self.loadings(np.full(len(shares), age)) for age in ages])
        return np.linalg.norm(means - means[:1], axis=1)


@dataclass(frozen=True)
class GainError:
    """The terms, in order, are each remedy's effect; and with a curve, the share of the rise that
    goes on past the ages on record, and then the curve's coefficients.
    """

    curve: CurveError | None  # None if the effect is assumed, or the table cannot check it
    feeder_variances: np.ndarray  # (feeders,)
    terms: np.ndarray  # each one's error, in shape (terms, draws)
    feeders: np.ndarray  # standard normal, for the sum of the feeder effects' errors
    levels: dict[str, np.ndarray]  # for each measure, of shape (years, draws)

    def interval(self, measure: str, changes: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        """Return the ends of each year's change, and last of their total.

        `changes` has shape (feeders, years), and their sums' `loadings` (years, terms).
        """
        if not len(self.terms):
            return np.full((changes.shape[1] + 1, 2), np.nan)
        drawn = self.levels[measure] * (changes.sum(axis=0)[:, None] + loadings @ self.terms)
        variances = self.feeder_variances @ np.column_stack([changes, changes.sum(axis=1)]) ** 2
        drawn = np.vstack([drawn, drawn.sum(axis=0)]) + np.outer(np.sqrt(variances), self.feeders)
        return np.quantile(drawn, _TAILS, axis=1).T


def gain_error(
    distribution: Distribution, timeline: Timeline, response: Response, request: Request
) -> GainError:
    rng, fleet = np.random.default_rng(0), response.fleet
    firsts = np.unique(timeline.coming_feeders, return_index=True)[1]
    starts = np.unique(fleet.cells % len(fleet.years), return_index=True)[1]
    periods = np.searchsorted(timeline.periods, timeline.coming_periods[starts])
    drawn = distribution.shared.lasting_errors(_DRAWS, rng)
    levels = {name: draws[periods] for name, draws in drawn.items()}
    levels |= {INDICES[name]: draws for name, draws in levels.items() if name in INDICES}
    if values := request.values:
        weights = [
            value * distribution.expected[name].sum() + 1e-100 for name, value in values.items()
        ]
        levels[MONEY] = np.average([levels[name] for name in values], axis=0, weights=weights)
    terms = [
        remedy.effects_at(rng.normal(size=_DRAWS) / Z) - remedy.effect
        for remedy in response.remedies
    ]
    curve = None
    trimming = request.trimming
    if trimming and trimming.assumed is None and response.trim.evidence.by_band is not None:
        rows = distribution.rows.take(firsts)
        curve = _curve_error(distribution.model, timeline, rows, trimming.column, response.trim)
        n_terms = curve.model.loadings(rows.take(firsts[:1] * 0), fixed_too=True).shape[1]
        # Any share of the rise may go on, beyond the ages that the table holds.
        terms += [rng.uniform(size=_DRAWS), *rng.normal(size=(n_terms, _DRAWS))]
    variances = distribution.expectation.effects.feeder_variance[firsts]
    return GainError(curve, variances, np.array(terms), rng.normal(size=_DRAWS), levels)


def _curve_error(
    model: FeederModel, timeline: Timeline, rows: Panel, trim: str, effect: TrimEffect
) -> CurveError:
    past, training = timeline.panel.take(timeline.past & timeline.panel.recorded), model.training
    same = (len(past), past.counts.sum()) == (training.rows, training.target_total)
    if model.error is None or not same:
        # The saved error is from other records than these, or the file is too old to have one.
        model = with_error(model, replace(past, groups=model.groups.labels(past)))[0]
    youngest, oldest = effect.held
    rise = np.diff(np.log(effect.curve(np.array(effect.held))))[0] / max(oldest - youngest, 1)
    return CurveError(model, rows, trim, effect.held, float(rise))
