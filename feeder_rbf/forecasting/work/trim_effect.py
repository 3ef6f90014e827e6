"""Each feeder's failures in each year of a plan, left alone and at each age."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import combinations_with_replacement
from typing import Literal

import numpy as np
import pandas as pd
from pandas.util import hash_pandas_object

from feeder_rbf._arithmetic import ratio
from feeder_rbf._errors import setting
from feeder_rbf.forecasting.causes import named_counts, pooled_shares
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.work.age_terms import AgeTerms, fit_age_terms
from feeder_rbf.forecasting.work.evidence import NO_EVIDENCE, Evidence, evidence_of, recorded_ages
from feeder_rbf.forecasting.work.fleet import Fleet, fleet_of
from feeder_rbf.forecasting.work.trimming import OLDEST_AGE, Trimming
from feeder_rbf.model.ageing import FURTHER_YEARS, growth
from feeder_rbf.model.distribution import Distribution
from feeder_rbf.model.intervals import Z
from feeder_rbf.panel.panel import Panel

Curve = Callable[[np.ndarray], np.ndarray]

# A large table holds an age if this many rows are that young.
_FEWEST_ROWS = 30
LEAST_RISE = 0.05  # from fresh to overdue, under which a curve is flat
SUSPECT = 2.0  # standard errors


def latest_trims(schedule: np.ndarray) -> np.ndarray:
    """Return the year of the latest trim up to each year, or -1 if there is none yet."""
    latest = np.where(schedule, np.arange(schedule.shape[1]), -1)
    for year in range(1, schedule.shape[1]):  # `maximum.accumulate` is slow on short rows
        np.maximum(latest[:, year], latest[:, year - 1], out=latest[:, year])
    return latest


def yearly_gains(gains: np.ndarray, schedule: np.ndarray) -> np.ndarray:
    """Return what each feeder gains in each year, which its latest trim alone decides.

    `gains[feeder, s, t]` is the gain in year t when the latest trim was in year s.
    """
    feeders, years = np.indices(schedule.shape)
    latest = latest_trims(schedule)
    return np.where(latest >= 0, gains[feeders, latest, years], 0.0)


@dataclass(frozen=True)
class TrimEffect:
    forecast: np.ndarray  # (feeders, years): what `forecast` gives
    untrimmed: np.ndarray  # the same, but in later years an assumed effect does the ageing
    by_age: np.ndarray  # (feeders, years, whole ages at the year's start); level beyond the last
    untouched: np.ndarray  # the part of those that is of causes which no trim changes
    curve: Curve  # the system's failures of the other causes, if all feeders were of one age
    held: tuple[float, float] = (0.0, 0.0)  # the ages on record; rates are level below them
    evidence: Evidence = NO_EVIDENCE
    causes: Sequence[str] = ()
    terms: AgeTerms | None = None  # None if the effect is assumed, or the table cannot check it
    # The rest are empty unless the effect is learned.
    rises: np.ndarray = field(default_factory=lambda: np.empty(0))  # (feeders,), for `growth`
    rises_past: float = 0.0  # the age from which those apply
    # The system's failures at the oldest age less those at the youngest, in each weather scenario.
    by_weather: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def rise(self) -> float:
        """The share by which the oldest feeders on record fail more than the youngest."""
        young, old = self.curve(np.array(self.held))
        return float(old / young - 1)

    @property
    def doubt(self) -> Literal["backwards", "flat"] | None:
        """Why a learned effect is no ground for buying trims, if it is not."""
        if not len(self.rises):
            return None
        if (slope := self.evidence.slope) is None:
            falls, clearly_rises = self.rise < -LEAST_RISE, True
        else:
            falls, clearly_rises = slope.z_score < -SUSPECT, slope.z_score > Z
        if falls:
            return "backwards"
        return None if clearly_rises and self.rise >= LEAST_RISE else "flat"

    @cached_property
    def gains(self) -> np.ndarray:
        """Return the failures avoided, as `yearly_gains` takes them. A trim never adds any."""
        n, n_years, n_ages = self.by_age.shape
        gains = np.zeros((n, n_years, n_years))
        for trimmed, year in combinations_with_replacement(range(n_years), 2):
            after = self.by_age[:, year, min(year - trimmed, n_ages - 1)]
            gains[:, trimmed, year] = self.untrimmed[:, year] - after
        return np.where(gains > 1e-9 * self.untrimmed[:, None], gains, 0)


def _held_ages(outlook: Outlook, trimming: Trimming) -> tuple[float, float]:
    """Return the youngest and the oldest age that the record holds.

    The model's curve is least sure where rows are few, which is just where it promises most, and
    an optimiser would spend the budget on its errors.
    """
    if trimming.assumed is not None:
        return 0.0, len(trimming.assumed) - 1.0
    trim = trimming.column
    model, pace = outlook.model, outlook.coming.roles.ageing[trim]
    feature, ages = model.encoder.number(trim), np.sort(recorded_ages(outlook.timeline, trim)[1])
    youngest = feature.low / pace
    if len(ages) >= 20 * _FEWEST_ROWS and len(ages) >= model.training.rows / 2:
        youngest = max(youngest, float(np.floor(ages[_FEWEST_ROWS - 1])))
    # Where the model does not end the record itself, the last tenth of ages is too thin.
    oldest = feature.oldest or min(max(feature.upper_decile, feature.low + pace), feature.high)
    return youngest, max(oldest / pace, youngest)


@dataclass(frozen=True)
class _Rows:
    """The coming rows, at any ages."""

    outlook: Outlook
    distribution: Distribution
    fleet: Fleet
    trim: str
    held: tuple[float, float]

    @property
    def whole_ages(self) -> np.ndarray:
        return np.arange(int(np.ceil(self.held[1])) + 1)

    @property
    def middles(self) -> np.ndarray:
        """The mean age over a year that starts at each whole age."""
        return np.clip(self.whole_ages + self.fleet.seasons.mean(), *self.held)

    @cached_property
    def _scenarios(self) -> list[Panel]:
        return [*self.outlook.scenarios(self._column(np.zeros(len(self.fleet.cells))))]

    @cached_property
    def _alike(self) -> np.ndarray:
        """Number the rows that differ in nothing but age, as a feeder's years mostly do."""
        model, coming = self.outlook.model, self.outlook.coming
        parts = [coming.feeders.codes, model.groups.factors(coming), model.remedies.factors(coming)]
        for panel in self._scenarios:
            parts.append(hash_pandas_object(pd.DataFrame(model.inputs(panel)), index=False).array)
        return pd.factorize(hash_pandas_object(pd.DataFrame(dict(enumerate(parts))), index=False))[
            0
        ]

    def _column(self, ages: np.ndarray) -> dict[str, np.ndarray]:
        return {self.trim: np.clip(ages, *self.held) * self.outlook.coming.roles.ageing[self.trim]}

    def _at(
        self, ages: np.ndarray, of: Callable[[Panel], np.ndarray], panels: list[Panel]
    ) -> np.ndarray:
        """Return a figure in shape (panels, rows), worked out once for rows that are alike."""
        codes = pd.factorize(self._alike + 1j * np.clip(ages, *self.held))[0]
        first = np.unique(codes, return_index=True)[1]
        column = self._column(ages[first])
        return np.array([of(panel.take(first).with_features(column)) for panel in panels])[:, codes]

    def expected(self, ages: np.ndarray) -> np.ndarray:
        """Return the model's failures, at the nearest ages on record."""
        rates = self._at(ages, self.outlook.model.feature_rates, self._scenarios)
        return rates.mean(axis=0) * self._exposure

    def unfitted(self, ages: np.ndarray, terms: AgeTerms) -> np.ndarray:
        return self._at(ages, terms.factors, [self.distribution.rows])[0]

    def in_each_weather(self, age: float, terms: AgeTerms) -> np.ndarray:
        """Return the system's failures in each scenario, were all feeders of one age."""

        def rates(panel: Panel) -> np.ndarray:
            return self.outlook.model.feature_rates(panel) * terms.factors(panel)

        return self._at(np.full(len(self._alike), age), rates, self._scenarios) @ self._exposure

    def yearly_rises(self) -> np.ndarray:
        rises = partial(self.outlook.model.yearly_rises, age=self.trim)
        return self._at(np.zeros(len(self._alike)), rises, [self.distribution.rows])[0]

    @cached_property
    def _exposure(self) -> np.ndarray:
        """What each row's rate by its features is multiplied by."""
        return self.distribution.expectation.factors * self.outlook.coming.exposure

    def tabulate(self, counts: Curve) -> tuple[np.ndarray, np.ndarray]:
        """Add up to years: at the ages that feeders would have, and at each whole age."""
        fleet = self.fleet
        by_age = [fleet.added(counts(age + fleet.seasons)) for age in self.whole_ages]
        return fleet.added(counts(fleet.row_ages)), np.stack(by_age, axis=2)

    def usual(self, evidence: Evidence, named: np.ndarray | None) -> "_Usual":
        timeline, fleet = self.outlook.timeline, self.fleet
        age = np.median(np.clip(fleet.row_ages[fleet.cells % len(fleet.years) == 0], *self.held))
        if evidence.rows.sum():
            age = np.average(evidence.ages, weights=evidence.rows)
        shares = np.ones(len(fleet.cells))
        if named is not None and len(own := pooled_shares(timeline, {"named": named})):
            shares = own["named"].to_numpy()[timeline.coming_feeders]
        return _Usual(float(age), self.expected(np.full(len(shares), age)), shares)


@dataclass(frozen=True)
class _Usual:
    """Each coming row at the typical age, from which one curve for all rows is spread."""

    age: float
    counts: np.ndarray
    shares: np.ndarray  # of the causes that a trim acts on

    @property
    def untouched(self) -> np.ndarray:
        return self.counts * (1 - self.shares)

    def along(self, curve: Curve) -> Curve:
        relative = curve(np.array(self.age))
        return lambda ages: self.untouched + self.counts * self.shares * curve(ages) / relative


def trim_effect(
    outlook: Outlook, distribution: Distribution, trimming: Trimming | None, n_years: int
) -> tuple[Fleet, TrimEffect]:
    """The forecast gives the level, and a curve, learned or assumed, only what changes it."""
    held = _held_ages(outlook, trimming) if trimming else (0.0, 0.0)
    fleet = fleet_of(outlook, trimming.column if trimming else None, n_years, held[1])
    forecast = fleet.added(distribution.expectation.counts)
    level = TrimEffect(forecast, forecast, forecast[..., None], 0 * forecast, np.ones_like)
    if trimming is None:
        return fleet, level
    named = None
    if trimming.causes:
        named = named_counts(outlook.timeline.panel, trimming.causes, setting("trim_causes"))
    evidence = evidence_of(outlook.timeline, trimming.column, held, named)
    level = replace(level, held=held, evidence=evidence, causes=trimming.causes)
    rows = _Rows(outlook, distribution, fleet, trimming.column, held)
    if trimming.assumed is None:
        return fleet, _learned(level, rows, named)
    return fleet, _assumed(level, rows, named, trimming.assumed)


def _assumed(
    level: TrimEffect, rows: _Rows, named: np.ndarray | None, rates: Sequence[float]
) -> TrimEffect:
    """Start each feeder from its first year's forecast, and age it by the stated rates."""
    curve = _through(np.arange(len(rates)), np.array(rates))
    usual = rows.usual(level.evidence, named)
    untrimmed, by_age = rows.tabulate(usual.along(curve))
    scale = ratio(level.forecast, untrimmed)
    scale = np.take_along_axis(scale, (scale > 0).argmax(axis=1)[:, None], axis=1)
    return replace(
        level,
        untrimmed=untrimmed * scale,
        by_age=by_age * scale[..., None],
        untouched=rows.fleet.added(usual.untouched) * scale,
        curve=curve,
    )


def _learned(level: TrimEffect, rows: _Rows, named: np.ndarray | None) -> TrimEffect:
    """Follow each feeder's own curve, or spread the system's over its share of named causes."""
    model, timeline, fleet = rows.outlook.model, rows.outlook.timeline, rows.fleet
    forecast, terms = level.forecast, None
    if level.evidence.by_band is not None:
        past = timeline.panel.take(timeline.past & timeline.panel.recorded)
        terms = fit_age_terms(model, past, rows.trim)
        young, old = (rows.in_each_weather(age, terms) for age in rows.held)
        level = replace(level, terms=terms, by_weather=old - young)

    def corrected(ages: np.ndarray) -> np.ndarray:
        return rows.expected(ages) * (rows.unfitted(ages, terms) if terms else 1)

    untrimmed, by_age = rows.tabulate(corrected)
    system, untouched = by_age[:, 0].sum(axis=0), np.zeros_like(forecast)
    if named is not None:
        usual = rows.usual(level.evidence, named)
        share = np.average(usual.shares, weights=usual.counts + 1e-12)
        system = system * _named_share(level.evidence, share, rows.middles - usual.age)
        untrimmed, by_age = rows.tabulate(usual.along(_through(rows.middles, system)))
        untouched = fleet.added(usual.untouched)

    # A feeder's rows weigh by their failures. As in the forecast, an unknown age does not grow.
    weighted = rows.yearly_rises() * rows.distribution.expectation.counts
    rises = ratio(fleet.added(weighted).sum(axis=1), forecast.sum(axis=1))
    rises[fleet.unknown.any(axis=1)] = 0
    start = (model.encoder.number(rows.trim).rises_past or 0) / model.roles.ageing.get(rows.trim, 1)
    start = float(np.clip(start, rows.held[1], OLDEST_AGE))
    ages = np.arange(int(np.ceil(start)) + FURTHER_YEARS[-1] + 1)
    past_record = fleet.seasons.mean() - start
    by_age = by_age[..., ages.clip(max=by_age.shape[2] - 1)]
    by_age = by_age * growth(rises[:, None], ages + past_record)[:, None]
    grown = growth(rises[:, None], fleet.ages + past_record)
    # This is near 1, unless the age is unknown or younger than the record.
    scale = ratio(forecast, fleet.added(rows.expected(fleet.row_ages)) * grown)
    by_age = forecast[..., None] + (by_age - (untrimmed * grown)[..., None]) * scale[..., None]
    return replace(
        level,
        by_age=by_age.clip(0),
        untouched=np.minimum(untouched * scale, by_age.min(axis=2)).clip(0),
        curve=_through(rows.middles, system),
        rises=rises,
        rises_past=start,
    )


def _through(ages: np.ndarray, values: np.ndarray) -> Curve:
    return lambda at: np.interp(at, ages, np.maximum(values, 1e-12))


def _named_share(evidence: Evidence, usual: float, ages: np.ndarray) -> np.ndarray:
    """Return the named causes' share of failures, some years from the age at which it is usual."""
    faster = 0.0
    if evidence.slope is not None and evidence.control is not None:
        faster = evidence.slope.values[0] - evidence.control.values[0]
    odds = usual * np.exp(faster * ages)
    return odds / (odds + 1 - usual)
