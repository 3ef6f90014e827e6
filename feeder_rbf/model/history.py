"""The random effects around any model's expected counts, and their update from new periods.

A stormy period is nobody's fault, so its shocks are taken out before feeders are judged. Training
estimates the variances, and then takes all of its rows in by the same `updated` as later ones.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder_rbf.model.areas import Areas, area_periods
from feeder_rbf.model.feeder_effect import (
    LEAST_EXPECTED,
    FeederPrior,
    Records,
    feeder_effects,
    fit_prior,
)
from feeder_rbf.model.intervals import compound, fit_calibration
from feeder_rbf.model.mixed import OUTLYING
from feeder_rbf.model.period_effect import PeriodEffect, Totals
from feeder_rbf.model.saved_types import Keys, SavedShocks
from feeder_rbf.rbf.plain_data import NonNegative, Positives

# A few variances are known well enough from this many records, or this many with a failure.
_MOST_RECORDS, _MOST_NONZERO = 40_000, 8_000
USUAL_SHOCK = 0.1
_SWEEPS = 8


@dataclass(frozen=True)
class Observed:
    """Rows with their failures. Feeders are given by their keys, and times in years."""

    feeders: np.ndarray
    times: np.ndarray
    counts: np.ndarray
    expected: np.ndarray  # by the network and the groups
    areas: tuple[np.ndarray, ...] = ()  # codes, for each of the history's `areas`
    severity: np.ndarray | float = 0.0


class Effects(NamedTuple):
    """For each row, given strictly earlier periods."""

    known: np.ndarray  # whether the feeder has such a record
    feeder: np.ndarray  # the mean of u
    level: np.ndarray  # the mean of s
    feeder_variance: np.ndarray  # of u, over its mean squared
    row_variance: np.ndarray  # of e


@dataclass(frozen=True)
class Expectation:
    """Rows' expected failures, with the variance of each thing that moves them."""

    feature_rates: np.ndarray  # f r g
    exposure: np.ndarray  # E
    effects: Effects
    dispersion: np.ndarray  # of the negative binomial: the feeder's and the row's variances
    log_variance: np.ndarray  # of the lognormal: the period, the areas and the coefficients

    @property
    def factors(self) -> np.ndarray:
        return self.effects.feeder * self.effects.level

    @property
    def rates(self) -> np.ndarray:
        return self.feature_rates * self.factors

    @property
    def counts(self) -> np.ndarray:
        return self.rates * self.exposure


@dataclass(frozen=True)
class History:
    prior: FeederPrior
    period: PeriodEffect
    areas: tuple[Areas, ...] = ()
    calibration: NonNegative = 1.0  # multiplies the feeder's and the row's variances
    names: Keys = ()
    records: Records = field(default_factory=Records.none)  # `expected` holds the period's shocks
    shocks: SavedShocks = field(default_factory=pd.Series)  # the system's, by the period's time
    # Each feeder's own part in its groups' effects, which must not count twice. It is empty
    # where groups and feeders were fitted together, as training does.
    echoes: Positives = field(default_factory=lambda: np.empty(0))

    def effects(self, feeders: np.ndarray, times: np.ndarray, expected: np.ndarray) -> Effects:
        times, codes = self.dated(times), self.codes(feeders)
        latest = self.records.latest(codes, times)
        known = latest >= 0
        echoes = self._echoes_of(codes)
        own, *variances = feeder_effects(self.records, self.prior, latest, times, expected / echoes)
        own = own / np.where(known, echoes, 1)
        levels = self.period.level.at(times)
        # A new feeder's failures are no part of a period's shock, so it may be told that.
        new = (codes < 0) & (feeders != "") & (len(self.shocks) > 0)
        shocks = self.shocks.reindex(times).to_numpy(float)
        levels = np.select([new & ~np.isnan(shocks), new | known], [shocks, levels], 1)
        return Effects(known, own, levels, *variances)

    def _echoes_of(self, codes: np.ndarray) -> np.ndarray:
        return np.append(self.echoes, 1)[np.minimum(codes, len(self.echoes))]

    def variances(
        self, effects: Effects, times: np.ndarray, severity: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's dispersion, and the log variance of the effects that it shares."""
        shared = self.period.log_variances(self.dated(times), severity)
        own = compound(effects.feeder_variance, effects.row_variance)
        return self.calibration * own, shared + sum(self.area_log_variances)

    @property
    def area_log_variances(self) -> list[float]:
        """A coming shock's, and that of the past shocks' mean, which passes for the area's own."""
        return [
            np.log1p(areas.variance) * (1 + 1 / max(len(self.shocks), 1)) for areas in self.areas
        ]

    def dated(self, times: np.ndarray) -> np.ndarray:
        """Take a row with no time to follow every record."""
        return np.nan_to_num(times, nan=self.records.periods.max(initial=0) + self.records.step)

    def earlier(self, feeders: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where each row's earlier records start and stop."""
        return self.records.earlier(self.codes(feeders), times)

    def updated(self, rows: Observed) -> "History":
        """Take in rows that are all later than the records. No variance is estimated again."""
        wider = replace(self, names=tuple(dict.fromkeys([*self.names, *np.unique(rows.feeders)])))
        new, totals, shocks = wider._separated(rows)
        n_echoes = len(wider.names) if len(self.echoes) else 0
        return replace(
            wider,
            records=self.records.joined(new),
            period=self.period.followed_by(totals),
            echoes=self._echoes_of(np.arange(n_echoes)),
            shocks=pd.Series({**self.shocks, **shocks}),
        )

    def _separated(self, rows: Observed) -> tuple[Records, Totals, pd.Series]:
        """Tell the periods' and areas' shocks from the feeders' effects, by backfitting."""
        codes, counts = self.codes(rows.feeders), rows.counts
        expected = np.maximum(rows.expected / self._echoes_of(codes), LEAST_EXPECTED)
        latest = self.records.latest(codes, rows.times)
        earlier, unsure, row = feeder_effects(
            self.records, self.prior, latest, rows.times, expected
        )
        times, periods = np.unique(rows.times, return_inverse=True)
        severity = np.bincount(periods, expected * rows.severity) / np.bincount(periods, expected)
        cells = [area_periods(area_codes, rows.times) + 1 for area_codes in rows.areas]
        level = self.period.level.at(rows.times)
        factors = [
            (periods, np.expm1(self.period.log_variances(times, severity))[periods]),
            *(
                (members, areas.variance * (members > 0))
                for members, areas in zip(cells, self.areas, strict=True)
            ),
            (codes, unsure),
        ]
        effects, mean = np.ones((len(factors), len(counts))), expected * earlier * level
        for _ in range(_SWEEPS):
            for effect, (members, variance) in zip(effects, factors, strict=True):
                weights, mean = 1 / (1 + row * mean), mean / effect
                effect[:] = _shrunk(members, weights * counts, weights * mean, variance)
                mean = mean * effect
        due = expected * earlier * effects[-1]
        sums, spread = np.bincount(periods, due), np.bincount(periods, due + row * due**2)
        for members, areas in zip(cells, self.areas, strict=True):
            whole = np.bincount(members, due)[members] * (members > 0)
            spread = spread + areas.variance * np.bincount(periods, due * whole)
        totals = Totals(times, np.bincount(periods, counts) / sums, spread / sums**2, severity)
        struck = expected * level * effects[:-1].prod(axis=0)
        shocks = np.bincount(periods, due * struck / expected) / sums
        return summed(codes, rows.times, counts, struck), totals, pd.Series(shocks, times)

    def codes(self, feeders: np.ndarray) -> np.ndarray:
        return pd.Index(self.names, dtype=object).get_indexer(feeders)


def fit_history(rows: Observed, scatter: float, areas: tuple[Areas, ...] = ()) -> History:
    """Estimate the feeder's, the row's and the period's variances, and take the rows in.

    `scatter` is the counts' dispersion about those expected, from which the estimates start.
    """
    period = PeriodEffect.prior(rows.times, USUAL_SHOCK)
    start = History(FeederPrior(feeder_nb2=scatter / 2, row_nb2=scatter / 2), period, areas)
    if not len(rows.times):
        return start
    named = replace(start, names=tuple(np.unique(rows.feeders)))
    records = named._separated(rows)[0]
    every = max(
        len(records.counts) / _MOST_RECORDS, np.count_nonzero(records.counts) / _MOST_NONZERO
    )
    sample = records.take(records.feeders % np.ceil(every) == 0)
    prior = fit_prior(sample, scatter)
    period = period.fitted_to(replace(named, prior=prior)._separated(rows)[1])
    return History(prior, period, areas, _calibration(sample, prior)).updated(rows)


def _shrunk(
    members: np.ndarray, counts: np.ndarray, expected: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """Return each row's posterior mean of a gamma effect. One far out loosens its own prior."""
    came, due = np.bincount(members, counts), np.bincount(members, expected) + LEAST_EXPECTED
    variance = np.bincount(members, expected * variance) / due
    far = ((came / due - 1) ** 2 - OUTLYING / due * np.maximum(came / due, 1)) / OUTLYING
    variance = np.maximum(variance, far * (variance > 0))
    return ((1 + variance * came) / (1 + variance * due))[members]


def summed(
    codes: np.ndarray, times: np.ndarray, counts: np.ndarray, expected: np.ndarray
) -> Records:
    sums = pd.DataFrame({"counts": counts, "expected": expected}).groupby([codes, times]).sum()
    return Records(
        feeders=sums.index.get_level_values(0).to_numpy(np.int64),
        periods=sums.index.get_level_values(1).to_numpy(float),
        counts=sums["counts"].to_numpy(float),
        expected=np.maximum(sums["expected"].to_numpy(float), LEAST_EXPECTED),
    )


def _calibration(records: Records, prior: FeederPrior) -> float:
    """Forecast each record from earlier ones, given its period's shocks."""
    latest = records.as_forecast()
    own, *variances = feeder_effects(records, prior, latest, records.periods, records.expected)
    columns = records.counts, records.expected * own, compound(*variances)
    return fit_calibration(*(column[latest >= 0] for column in columns))
