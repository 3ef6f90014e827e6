"""Draws of how far the expected gain of some work may be off. All plans share them."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf._arithmetic import symmetric_root
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.forecasting.work.age_terms import AgeTerms
from feeder_rbf.forecasting.work.response import Response
from feeder_rbf.forecasting.work.trim_effect import TrimEffect
from feeder_rbf.model.ageing import FURTHER_YEARS, possible_growth
from feeder_rbf.model.distribution import Distribution
from feeder_rbf.model.intervals import Z
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.panel import Panel
from feeder_rbf.planning.request import MONEY, Request

_DRAWS = 4_000
TAILS = 0.05, 0.95


@dataclass(frozen=True)
class CurveError:
    """The error in a learned curve of failures against age."""

    terms: AgeTerms
    rows: Panel  # each feeder's first, in the mean weather
    trim: str
    effect: TrimEffect

    def loadings(self, ages: np.ndarray) -> np.ndarray:
        """Return, in shape (feeders, terms), the error in each one's log rate at its age."""
        values = np.clip(ages, *self.effect.held) * self.rows.roles.ageing[self.trim]
        return self.terms.loadings(self.rows.with_features({self.trim: values}))

    def unseen(self, ages: np.ndarray) -> np.ndarray:
        """Return the share by which each rate is off, for each time that the rise may go on."""
        factors = possible_growth(self.effect.rises, ages - self.effect.rises_past)
        return factors / factors.mean(axis=1, keepdims=True) - 1

    def of_age(self, ages: np.ndarray) -> np.ndarray:
        """Return the share of each feeder's failures that it would not have if freshly trimmed."""
        by_age = self.effect.by_age[:, 0]
        own = by_age[np.arange(len(ages)), ages.clip(0, by_age.shape[1] - 1).astype(int)]
        return 1 - np.divide(by_age[:, 0], own, out=np.ones(len(own)), where=own > 0)

    def errors(self, ages: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the standard error of the system's log rate at each age, less the first's."""
        shares = (weights + 1e-12) / (weights + 1e-12).sum()
        means = np.array([shares @ self.loadings(np.full(len(shares), age)) for age in ages])
        return np.linalg.norm(means - means[:1], axis=1)


@dataclass(frozen=True)
class GainError:
    """The terms, in order, are each remedy's effect; and with a curve, one for each time that the
    rise may go on past the record, the curve's coefficients, and what the mean weather does to
    the rise. Each has a mean of 0.
    """

    curve: CurveError | None  # None if the effect is assumed, or the table cannot check it
    feeder_variances: np.ndarray  # (feeders,)
    terms: np.ndarray  # each one's error, in shape (terms, draws)
    feeders: np.ndarray  # standard normal, of shape (years, draws), for the feeder effects
    levels: dict[str, np.ndarray]  # for each measure, of shape (years, draws)
    n_remedies: int

    @property
    def coefficient_terms(self) -> np.ndarray:
        return self.terms[self.n_remedies + len(FURTHER_YEARS) : -1]

    @property
    def ends(self) -> np.ndarray:
        """The terms, in shape (terms, 2), if the rise stops at once, and if it compounds."""
        ends = np.zeros((len(self.terms), 2))
        if self.curve is not None:
            ends[self.n_remedies, 0] = ends[self.n_remedies + len(FURTHER_YEARS) - 1, 1] = 1
        return ends

    def draws(self, measure: str, changes: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        """Draw each year's change, in shape (years, draws).

        `changes` has shape (feeders, years), and their sums' `loadings` (years, terms).
        """
        drawn = self.levels[measure] * (changes.sum(axis=0)[:, None] + loadings @ self.terms)
        # A feeder's error is the same in every year, so the years share theirs.
        own = np.sqrt(self.feeder_variances)[:, None] * changes
        return drawn + symmetric_root(own.T @ own) @ self.feeders

    def interval(self, measure: str, changes: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        """Return the ends of each year's change, and last of their total; NaN if assumed."""
        if not len(self.terms):
            return np.full((changes.shape[1] + 1, 2), np.nan)
        drawn = self.draws(measure, changes, loadings)
        return np.quantile(np.vstack([drawn, drawn.sum(axis=0)]), TAILS, axis=1).T


def gain_error(
    distribution: Distribution, timeline: Timeline, response: Response, request: Request
) -> GainError:
    rng, fleet = np.random.default_rng(0), response.fleet
    firsts = np.unique(timeline.coming_feeders, return_index=True)[1]
    starts = np.unique(fleet.cells % len(fleet.years), return_index=True)[1]
    periods = np.searchsorted(timeline.periods, timeline.coming_periods[starts])
    # The mean weather is that of a few past years. Bayes's bootstrap weighs them anew.
    climates = rng.dirichlet(np.ones(len(distribution.scenario_rates)), _DRAWS)
    weather = _in_climates(distribution.shared.counts.sum(axis=1), climates)
    drawn = distribution.shared.level_errors(_DRAWS, rng)
    levels = {name: weather * draws[periods] for name, draws in drawn.items()}
    levels = {name: draws / draws.mean(axis=1, keepdims=True) for name, draws in levels.items()}
    levels |= {INDICES[name]: draws for name, draws in levels.items() if name in INDICES}
    if values := request.values:
        weights = [
            value * distribution.expected[name].sum() + 1e-100 for name, value in values.items()
        ]
        levels[MONEY] = np.average([levels[name] for name in values], axis=0, weights=weights)
    terms = [remedy.effects_at(rng.normal(size=_DRAWS) / Z) for remedy in response.remedies]
    curve, effect = None, response.trim
    if request.trimming and effect.terms is not None:
        rows, trim = distribution.rows.take(firsts), request.trimming.column
        curve = CurveError(effect.terms, rows, trim, effect)
        further = rng.permutation(_DRAWS) % len(FURTHER_YEARS)
        terms += [further == at for at in range(len(FURTHER_YEARS))]
        terms += [*rng.normal(size=(len(effect.terms.mean), _DRAWS))]
        # What a trim avoids can hang on the weather more than other failures do.
        terms.append(_in_climates(effect.by_weather, climates) / weather)
    return GainError(
        curve=curve,
        feeder_variances=distribution.expectation.effects.feeder_variance[firsts],
        terms=_centred(np.reshape(terms, (-1, _DRAWS))),
        feeders=_centred(rng.normal(size=(len(fleet.years), _DRAWS))),
        levels=levels,
        n_remedies=len(response.remedies),
    )


def _in_climates(totals: np.ndarray, climates: np.ndarray) -> np.ndarray:
    """Return the factor on the mean of the scenarios' totals, for each draw of their weights."""
    n, mean = len(totals), totals.mean()
    if n < 2 or mean <= 0:
        return np.ones(len(climates))
    # This makes the bootstrap's variance that of a mean.
    return np.exp((climates @ totals / mean - 1) * np.sqrt((n + 1) / (n - 1)))


def _centred(draws: np.ndarray) -> np.ndarray:
    return draws - draws.mean(axis=1, keepdims=True)
