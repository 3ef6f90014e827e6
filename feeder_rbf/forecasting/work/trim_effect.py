"""Each feeder's failures in each year of a plan, left alone and at each age."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf.forecasting.causes import named_counts, pooled_shares
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.work.evidence import NO_EVIDENCE, Evidence, evidence_of, recorded_ages
from feeder_rbf.forecasting.work.fleet import Fleet, fleet_of
from feeder_rbf.forecasting.work.trimming import Trimming
from feeder_rbf.model.distribution import Distribution

Curve = Callable[[np.ndarray], np.ndarray]

# A large table holds an age if this many rows are that young.
_FEWEST_ROWS = 30


def latest_trims(schedule: np.ndarray) -> np.ndarray:
    """Return the year of the latest trim up to each year, or -1 if there is none yet."""
    return np.maximum.accumulate(np.where(schedule, np.arange(schedule.shape[1]), -1), axis=1)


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
    untrimmed: np.ndarray  # the same, unless the effect is assumed
    by_age: np.ndarray  # (feeders, years, whole ages at the year's start); level beyond the last
    untouched: np.ndarray  # the part of those that is of causes which no trim changes
    curve: Curve  # the system's failures of the other causes, if all feeders were of one age
    held: tuple[float, float] = (0.0, 0.0)  # the ages outside which rates are held level
    evidence: Evidence = NO_EVIDENCE
    causes: Sequence[str] = ()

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
    """Return the ages outside which rates are held level.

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
    # Where the model does not hold its own curve level, the last tenth of ages is too thin.
    oldest = feature.oldest or min(max(feature.upper_decile, feature.low + pace), feature.high)
    return youngest, max(oldest / pace, youngest)


def trim_effect(
    outlook: Outlook, distribution: Distribution, trimming: Trimming | None, n_years: int
) -> tuple[Fleet, TrimEffect]:
    """Follow the model's curve; or spread one curve, assumed or the system's, over named causes."""
    coming, rates = outlook.coming, distribution.expectation.feature_rates
    held = _held_ages(outlook, trimming) if trimming else (0.0, 0.0)
    fleet = fleet_of(outlook, trimming.column if trimming else None, n_years, held[1])
    factors = distribution.expectation.factors * coming.exposure
    forecast, whole_ages = fleet.added(rates * factors), np.arange(int(np.ceil(held[1])) + 1)
    if trimming is None:
        return fleet, TrimEffect(
            forecast, forecast, forecast[..., None], 0 * forecast, np.ones_like
        )
    trim, causes, named = trimming.column, trimming.causes, None
    if causes:
        named = named_counts(outlook.timeline.panel, causes, setting("trim_causes"))
    evidence = evidence_of(outlook.timeline, trim, held, named)

    def expected(ages: np.ndarray) -> np.ndarray:
        values = np.clip(ages, *held) * coming.roles.ageing[trim]
        return outlook.rates({trim: values}).mean(axis=0) * factors

    def tabulate(counts: Curve) -> tuple[np.ndarray, np.ndarray]:
        by_age = [fleet.added(counts(age + fleet.seasons)) for age in whole_ages]
        return fleet.added(counts(fleet.row_ages)), np.stack(by_age, axis=2)

    if (assumed := trimming.assumed) is not None:
        curve = _through(np.arange(len(assumed)), np.array(assumed))
    else:
        untrimmed, by_age = tabulate(expected)
        middles = np.clip(whole_ages + fleet.seasons.mean(), *held)
        curve = _through(middles, by_age[:, 0].sum(axis=0))
    untouched = np.zeros_like(forecast)
    if assumed is not None or named is not None:
        typical = np.median(np.clip(fleet.row_ages[fleet.cells % len(fleet.years) == 0], *held))
        if evidence.rows.sum():
            typical = np.average(evidence.ages, weights=evidence.rows)
        usual, shares = expected(np.full(len(coming), typical)), np.ones(len(coming))
        if named is not None:
            own = pooled_shares(outlook.timeline, {"named": named})
            shares = (
                own["named"].to_numpy()[outlook.timeline.coming_feeders] if len(own) else shares
            )
        if assumed is None:
            share = np.average(shares, weights=usual + 1e-12)
            curve = _through(
                middles, curve(middles) * _named_share(evidence, share, middles - typical)
            )
        relative = curve(np.array(typical))
        untrimmed, by_age = tabulate(
            lambda ages: usual * (1 + shares * (curve(ages) / relative - 1))
        )
        untouched = fleet.added(usual * (1 - shares))
    # The forecast gives the level, and the curve only the shape. So it is for a gap in the ages,
    # even where the effect is assumed.
    scale = np.divide(forecast, untrimmed, out=np.ones(forecast.shape), where=untrimmed > 0)
    if assumed is not None:
        first = scale[np.arange(len(scale)), fleet.unknown.argmax(axis=1)]
        scale = np.where(fleet.unknown, first[:, None], 1)
    scaled = untrimmed * scale, by_age * scale[..., None], untouched * scale
    return fleet, TrimEffect(forecast, *scaled, curve, held, evidence, causes)


def _through(ages: np.ndarray, values: np.ndarray) -> Curve:
    return lambda at: np.interp(at, ages, np.maximum(values, 1e-12))


def _named_share(evidence: Evidence, usual: float, ages: np.ndarray) -> np.ndarray:
    """Return the named causes' share of failures, some years from the age at which it is usual."""
    faster = 0.0
    if evidence.slope is not None and evidence.control is not None:
        faster = evidence.slope.values[0] - evidence.control.values[0]
    odds = usual * np.exp(faster * ages)
    return odds / (odds + 1 - usual)
