"""The feeders' records, as a factor on any model's expected counts.

The factor is what a feeder's own earlier periods say of it, times the level that the whole system
has drifted to. A stormy period is nobody's fault, so it is taken out before feeders are judged.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from feeder_rbf.model.feeder_effect import (
    LEAST_EXPECTED,
    Records,
    Variation,
    fit_variation,
    weigh,
)
from feeder_rbf.model.intervals import compound, fit_dispersion, fit_widening
from feeder_rbf.model.level import Drift

# A few settings are known well enough from this many records.
_MOST_RECORDS_FITTED = 40_000


class Blend(NamedTuple):
    factors: np.ndarray
    dispersions: np.ndarray  # of the count around expected x factor
    known: np.ndarray  # whether the feeder has an earlier record
    levels: np.ndarray | float = 1.0  # the part of each factor that is the system's drift
    lasting: np.ndarray | float = 0.0  # the part of each dispersion that a feeder's periods share


@dataclass(frozen=True)
class History:
    """The feeders' records and how far to trust them.

    Feeders are given by their keys, and times in years. A time of NaN is later than every record.
    """

    names: tuple[str, ...]
    records: Records  # whose expected counts hold the period's shock, and not the `echoes`
    echoes: np.ndarray  # the part of each feeder's group effects that its own record made
    variation: Variation = field(default_factory=Variation)
    system_variance: float = 0.0  # of what the model misses in a period on all feeders at once
    widening: float = 1.0  # multiplies dispersions, so that intervals hold what they claim
    drift: Drift = field(default_factory=Drift)
    shocks: pd.Series = field(default_factory=pd.Series)  # by the time of each period on record

    def blend(self, feeders: np.ndarray, times: np.ndarray, expected: np.ndarray) -> Blend:
        """Return each row's factor, from strictly earlier periods, and its count's scatter."""
        following = self.records.periods.max(initial=0) + self.records.step
        times, codes = np.where(np.isnan(times), following, times), self._codes(feeders)
        latest = self.records.latest(codes, times)
        known = latest >= 0
        # A record that has moved its group's effect must not count twice.
        echoes = np.where(known, np.append(self.echoes, 1)[codes], 1)
        factors, dispersions, lasting = weigh(
            self.records, self.variation, latest, times, expected / echoes
        )
        levels = self.drift.at(times)
        if len(self.shocks):
            # A new feeder's failures are no part of a period's shock, so it may be told that.
            shocks, new = self.shocks.reindex(times).to_numpy(), (codes < 0) & (feeders != "")
            levels = np.select([new & ~np.isnan(shocks), new | known], [shocks, levels], 1)
        else:
            levels = np.where(known, levels, 1)
        dispersions = self.widening * compound(dispersions, self.system_variance)
        return Blend(factors / echoes * levels, dispersions, known, levels, lasting)

    def earlier(self, feeders: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where each row's earlier records start and stop."""
        return self.records.earlier(self._codes(feeders), times)

    def extended(
        self, feeders: np.ndarray, times: np.ndarray, counts: np.ndarray, expected: np.ndarray
    ) -> "History":
        """Take in rows that are all later than the records. No setting is fitted again."""
        names = tuple(dict.fromkeys([*self.names, *feeders]))
        echoes = np.append(self.echoes, np.ones(len(names) - len(self.names)))
        wider = replace(self, names=names, echoes=echoes)
        new = _summed(codes := wider._codes(feeders), times, counts, expected / echoes[codes])
        latest = self.records.latest(new.feeders, new.periods)
        factors, dispersions, _ = weigh(
            self.records, self.variation, latest, new.periods, new.expected
        )
        system = _System(replace(new, expected=new.expected * factors), dispersions)
        shocks = system.shocks(self.system_variance, self.drift.at(new.periods[:1] + np.inf)[0])
        new = replace(new, expected=new.expected * shocks.to_numpy()[system.period])
        both = Records(*map(np.append, self.records.columns, new.columns))
        return replace(
            wider,
            records=both.take(np.argsort(both.feeders, kind="stable")),
            drift=self.drift.followed_by(*system.years(self.system_variance, both.step)),
            shocks=pd.concat([self.shocks, shocks]) if len(self.shocks) else self.shocks,
        )

    def _codes(self, feeders: np.ndarray) -> np.ndarray:
        return pd.Index(self.names, dtype=object).get_indexer(feeders)


def fit_history(
    feeders: np.ndarray,
    times: np.ndarray,
    counts: np.ndarray,
    expected: np.ndarray,
    own_levels: np.ndarray | float = 1.0,
    echoes: np.ndarray | float = 1.0,
    local_shocks: np.ndarray | float = 1.0,
) -> History:
    """Keep the training rows' records, and find how far to trust them.

    `own_levels` is a first estimate of each row's feeder's effect. With it, a change in which
    feeders are on record does not pass for a change in the system.
    """
    dated = (feeders != "") & ~np.isnan(times)
    codes, names = pd.factorize(feeders[dated], sort=True)
    by_feeder = np.ones(len(names))
    by_feeder[codes] = np.broadcast_to(echoes, len(dated))[dated]
    records, levelled, struck = (
        _summed(codes, times[dated], counts[dated], one[dated])
        for one in (expected / echoes, expected * own_levels, expected / echoes * local_shocks)
    )
    history = History(tuple(names), records, by_feeder)
    if not records.counts.any() or np.ptp(records.periods) == 0:
        return history
    fitted = records.feeders % -(-len(records.counts) // _MOST_RECORDS_FITTED) == 0
    level = records.counts.sum() / levelled.expected.sum()
    levelled = replace(levelled, expected=levelled.expected * level)
    system = _System(levelled, fit_dispersion(records.counts[fitted], levelled.expected[fitted]))
    variance = system.variance()
    shocks = level * system.shocks(variance)
    shocked = replace(records, expected=struck.expected * shocks.to_numpy()[system.period])
    history = replace(
        history,
        records=shocked,
        variation=fit_variation(shocked.take(fitted)),
        system_variance=variance,
        drift=Drift().followed_by(*system.years(variance, records.step)),
        shocks=shocks,
    )
    return replace(history, widening=_widening(history, fitted, records.expected[fitted]))


def _summed(
    codes: np.ndarray, times: np.ndarray, counts: np.ndarray, expected: np.ndarray
) -> Records:
    sums = pd.DataFrame({"counts": counts, "expected": expected}).groupby([codes, times]).sum()
    return Records(
        feeders=sums.index.get_level_values(0).to_numpy(np.int64),
        periods=sums.index.get_level_values(1).to_numpy(float),
        counts=sums["counts"].to_numpy(float),
        expected=np.maximum(sums["expected"].to_numpy(float), LEAST_EXPECTED),
    )


def _widening(history: History, fitted: np.ndarray, expected: np.ndarray) -> float:
    """Forecast each record from earlier ones, not knowing its period's shock."""
    records = history.records.take(fitted)
    latest = records.as_forecast()
    factors, dispersions, _ = weigh(records, history.variation, latest, records.periods, expected)
    forecasts = expected * factors * history.drift.at(records.periods)
    dispersions, known = compound(dispersions, history.system_variance), latest >= 0
    return fit_widening(records.counts[known], forecasts[known], dispersions[known])


class _System:
    """Records added up by period: failures, those expected, and the variance that chance gives."""

    def __init__(self, records: Records, luck: np.ndarray | float) -> None:
        self.times, self.period = np.unique(records.periods, return_inverse=True)
        self.counts, self.expected, self.chance = (
            np.bincount(self.period, column)
            for column in (
                records.counts,
                records.expected,
                records.expected + luck * records.expected**2,
            )
        )
        self.ratios, self.noise = self.counts / self.expected, self.chance / self.expected**2

    def variance(self) -> float:
        """Return DerSimonian and Laird's estimate, which weighs each period by its precision."""
        weights = 1 / self.noise
        excess = weights @ (self.ratios - 1) ** 2 - (len(weights) - 1)
        return float(max(excess / (weights.sum() - weights @ weights / weights.sum()), 0.0))

    def shocks(self, variance: float, usual: float = 1.0) -> pd.Series:
        """Return each period's system-wide multiplier, by its time."""
        trust = variance / (variance + self.noise)
        return pd.Series(usual + (self.ratios - usual) * trust, self.times)

    def years(self, variance: float, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return `Drift`'s ends, ratios and noise, for years counted back from the last period."""
        back = np.floor(self.times[-1] - self.times + min(step, 1) / 2)
        year = np.unique(-back, return_inverse=True)[1]
        # The filter knows of a whole year's shock, but not of those of the periods within it.
        chance = self.chance + (step < 0.9) * variance * self.expected**2
        counts, expected, chance = (
            np.bincount(year, column) for column in (self.counts, self.expected, chance)
        )
        ends = self.times[np.cumsum(np.bincount(year)) - 1]
        return ends, counts / expected, chance / expected**2
