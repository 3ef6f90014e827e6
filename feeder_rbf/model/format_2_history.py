"""The history of a model that was trained in format 1 or 2, which must predict what it did.

Its rows' intervals, and its update from new periods, keep the arithmetic of those formats. Sums and
draws take the present level filter, run over the same years.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from feeder_rbf.model.feeder_effect import feeder_effects
from feeder_rbf.model.history import Effects, History, Observed, summed
from feeder_rbf.model.intervals import compound
from feeder_rbf.model.level import Level


@dataclass(frozen=True)
class Format2History(History):
    echoes: np.ndarray = field(kw_only=True)  # each feeder's own part in its groups' effects
    system_variance: float = field(kw_only=True)
    ratios: np.ndarray = field(kw_only=True)  # each year's failures over those expected
    noise: np.ndarray = field(kw_only=True)  # the variance of each ratio

    def effects(self, feeders: np.ndarray, times: np.ndarray, expected: np.ndarray) -> Effects:
        echoes = np.append(self.echoes, 1)[self.codes(feeders)]
        found = super().effects(feeders, times, expected / echoes)
        return found._replace(feeder=found.feeder / np.where(found.known, echoes, 1))

    def variances(
        self, effects: Effects, times: np.ndarray, severity: np.ndarray, scatter: float
    ) -> tuple[np.ndarray, np.ndarray]:
        own = compound(
            compound(effects.feeder_variance, effects.row_variance), self.system_variance
        )
        return np.where(effects.known, self.calibration * own, scatter), np.zeros(len(times))

    def updated(self, rows: Observed) -> "Format2History":
        names = tuple(dict.fromkeys([*self.names, *rows.feeders]))
        echoes = np.append(self.echoes, np.ones(len(names) - len(self.names)))
        codes = replace(self, names=names).codes(rows.feeders)
        new = summed(codes, rows.times, rows.counts, rows.expected / echoes[codes])
        latest = self.records.latest(new.feeders, new.periods)
        own, *variances = feeder_effects(
            self.records, self.prior, latest, new.periods, new.expected
        )
        times, period = np.unique(new.periods, return_inverse=True)
        means, level, variance = new.expected * own, self.period.level, self.system_variance
        counts, due, chance = (
            np.bincount(period, it)
            for it in (new.counts, means, means + compound(*variances) * means**2)
        )
        usual = np.append(1, level.levels)[-1]
        shocks = usual + (counts / due - usual) * variance / (variance + chance / due**2)
        records = self.records.joined(replace(new, expected=new.expected * shocks[period]))

        year = replace(self.period, step=records.step).years(times)
        chance = chance + (records.step < 0.9) * variance * due**2
        counts, due, chance = (np.bincount(year, it) for it in (counts, due, chance))
        ends = np.append(level.ends, times[np.cumsum(np.bincount(year)) - 1])
        ratios, noise = np.append(self.ratios, counts / due), np.append(self.noise, chance / due**2)
        levels = np.append(level.levels, _levels(ends, ratios, noise)[len(level.levels) :])
        known = {**self.shocks, **dict(zip(times, shocks, strict=True))} if len(self.shocks) else {}
        return replace(
            self,
            names=names,
            records=records,
            period=replace(self.period, level=level_of(level, ends, ratios, noise, levels)),
            shocks=pd.Series(known, dtype=float),
            echoes=echoes,
            ratios=ratios,
            noise=noise,
        )


def level_of(
    earlier: Level, ends: np.ndarray, ratios: np.ndarray, noise: np.ndarray, levels: np.ndarray
) -> Level:
    """Take the present filter on through the years that it lacks, but keep these `levels`."""
    new, noise = slice(len(earlier.ends), None), np.maximum(noise, 1e-9)
    filtered = earlier.followed_by(ends[new], (ratios + noise / 2)[new], noise[new])
    return replace(filtered, levels=levels, slopes=0 * levels)


def _levels(ends: np.ndarray, ratios: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Average 90 Kalman filters of the ratios, each with a random walk, a slope and a shock."""
    sds = (0, 0.02, 0.04, 0.08, 0.12), (0, 0.02, 0.05), 0.02 * 2.0 ** np.arange(6)
    walk, slope, shock = (grid.ravel() ** 2 for grid in np.meshgrid(*sds))
    years, state = ends - ends.mean(), np.tile([1.0, 0.0], (len(shock), 1))
    covariance = np.zeros((len(shock), 2, 2))
    covariance[:, 0, 0], covariance[:, 1, 1] = walk * (np.ptp(years) + 1) / 3, slope
    evidence, levels = np.zeros(len(shock)), []
    steps = np.diff(years, prepend=years[0])
    for year, step, ratio, own_noise in zip(years, steps, ratios, noise, strict=True):
        covariance[:, 0, 0] += walk * step
        shared = covariance @ [1, year]
        spread, miss = shared @ [1, year] + shock + own_noise, ratio - state @ [1, year]
        evidence -= (np.log(spread) + miss**2 / spread) / 2
        gain = shared / spread[:, None]
        state += gain * miss[:, None]
        covariance -= gain[:, :, None] * shared[:, None, :]
        levels.append(softmax(evidence) @ state @ [1, year + 1])
    return np.maximum(levels, 0.05)
