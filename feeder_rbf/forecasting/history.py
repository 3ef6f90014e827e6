"""A feeder's own record, as a gamma-Poisson factor on any model's expected counts.

A count is Poisson around expected x the feeder's lasting effect x the luck of that period, and both
multipliers are gamma with mean 1. The factor is the lasting effect's mean given earlier periods:

    (strength + weighted failures) / (strength + weighted expected failures)

It is then multiplied by the level that the whole system has drifted to.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_banded
from scipy.optimize import minimize

from feeder_rbf.forecasting.drift import Drift, fit_drift
from feeder_rbf.forecasting.intervals import compound, fit_dispersion, log_likelihood

# Five settings are known well enough from this many records.
_MOST_RECORDS_FITTED = 100_000
_LEAST_EXPECTED = 1e-9
_LEAST_VARIANCE = 1e-9


class Variation(NamedTuple):
    """How feeders differ from what their features say.

    Each multiplier's variance is `wide + local / expected count`: causes that act on a whole
    feeder, and causes in one place, which average out over a long feeder but not a short one.
    """

    lasting_wide: float = 0.0
    lasting_local: float = 0.0
    luck_wide: float = 0.0
    luck_local: float = 0.0
    fading: float = 0.0  # a record loses weight as exp(-fading x its age)

    def strength(self, expected: np.ndarray) -> np.ndarray:
        """Return the failures, on record, that would weigh as much as the features do."""
        return 1 / np.maximum(self.lasting_wide + self.lasting_local / expected, _LEAST_VARIANCE)

    def luck(self, expected: np.ndarray) -> np.ndarray:
        return self.luck_wide + self.luck_local / expected


@dataclass(frozen=True)
class Records:
    """One entry for each feeder and period, sorted by feeder and then by period."""

    feeders: np.ndarray  # positions in `History.names`
    periods: np.ndarray
    counts: np.ndarray
    expected: np.ndarray

    def take(self, rows: np.ndarray) -> "Records":
        return Records(*(column[rows] for column in vars(self).values()))

    def follows_own(self) -> np.ndarray:
        """Mark the records that come after another of the same feeder."""
        return np.diff(self.feeders, prepend=-1) == 0


class Blend(NamedTuple):
    factors: np.ndarray
    dispersions: np.ndarray  # of the count around expected x factor
    known: np.ndarray  # whether the feeder has an earlier record
    levels: np.ndarray | float = 1.0  # the part of each factor that is the system's drift


@dataclass(frozen=True)
class History:
    """The feeders' records and how far to trust them.

    Feeders are given as `keys_in` gives them. A period of NaN is later than every record.
    """

    names: tuple[str, ...]
    records: Records
    variation: Variation
    system_variance: float  # of what the model misses in a period on all feeders at once
    drift: Drift

    def blend(self, feeders: np.ndarray, periods: np.ndarray, expected: np.ndarray) -> Blend:
        """Return each row's factor, from strictly earlier periods, and its count's scatter."""
        known_periods = np.unique(self.records.periods)
        step = np.median(np.diff(known_periods)) if len(known_periods) > 1 else 1
        periods = np.where(np.isnan(periods), known_periods.max(initial=0) + step, periods)
        first, stop = self.earlier(feeders, periods)
        latest = np.where(stop > first, stop - 1, -1)
        blend = _blend(self.records, self.variation, latest, periods, expected)
        levels = np.where(blend.known, self.drift.at(periods), 1)
        dispersions = compound(blend.dispersions, self.system_variance)
        return Blend(blend.factors * levels, dispersions, blend.known, levels)

    def earlier(self, feeders: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where each row's earlier records start and stop."""
        known_periods, places = np.unique(self.records.periods, return_inverse=True)
        width = len(known_periods) + 1
        order = self.records.feeders * width + places
        start = pd.Index(self.names, dtype=object).get_indexer(feeders) * width
        stop = start + np.searchsorted(known_periods, periods)
        return np.searchsorted(order, start), np.searchsorted(order, stop)


def fit_history(
    feeders: np.ndarray, periods: np.ndarray, counts: np.ndarray, expected: np.ndarray
) -> History:
    """Keep the records, and find the variation under which each is likeliest given earlier ones.

    Pass the training rows only, with the model's expected counts for them.
    """
    dated = (feeders != "") & ~np.isnan(periods)
    codes, names = pd.factorize(feeders[dated], sort=True)
    rows = pd.DataFrame({"counts": counts[dated], "expected": expected[dated]})
    sums = rows.groupby([codes, periods[dated]]).sum()
    records = Records(
        feeders=sums.index.get_level_values(0).to_numpy(np.int64),
        periods=sums.index.get_level_values(1).to_numpy(float),
        counts=sums["counts"].to_numpy(float),
        expected=np.maximum(sums["expected"].to_numpy(float), _LEAST_EXPECTED),
    )
    if not records.counts.any():
        return History(tuple(names), records, Variation(), 0.0, Drift())
    effects, system_variance, drift = _system_effects(records)
    records = replace(records, expected=records.expected * effects)
    return History(tuple(names), records, _fit_variation(_thinned(records)), system_variance, drift)


def _thinned(records: Records) -> Records:
    every = -(-len(records.counts) // _MOST_RECORDS_FITTED)
    return records.take(records.feeders % every == 0)


def _system_effects(records: Records) -> tuple[np.ndarray, float, Drift]:
    """Return each record's system-wide multiplier, their variance, and their drift.

    A stormy year is nobody's fault, so it is taken out before feeders are judged.
    """
    periods, period = np.unique(records.periods, return_inverse=True)
    if len(periods) < 2:
        return np.ones(len(period)), 0.0, Drift()
    level = records.counts.sum() / records.expected.sum()
    records = replace(records, expected=records.expected * level)
    sample = _thinned(records)
    # Half of the scatter between feeders is taken to last, and so not to move the totals.
    luck = fit_dispersion(sample.counts, sample.expected) / 2
    ratios, noise = _ratios(records, period, luck)
    # DerSimonian and Laird's moment estimate, which weighs each period by its precision.
    weights = 1 / noise
    excess = weights @ (ratios - 1) ** 2 - (len(periods) - 1)
    variance = max(excess / (weights.sum() - weights @ weights / weights.sum()), 0.0)
    effects = level * (1 + (ratios - 1) * variance / (variance + noise))
    years, year = np.unique(np.floor(records.periods), return_inverse=True)
    return effects[period], float(variance), fit_drift(years, *_ratios(records, year, luck))


def _ratios(records: Records, groups: np.ndarray, luck: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each group's failures over those expected, and the variance that chance gives that."""
    counts, expected, squares = (
        np.bincount(groups, x) for x in (records.counts, records.expected, records.expected**2)
    )
    return counts / expected, 1 / expected + luck * squares / expected**2


def _fit_variation(records: Records) -> Variation:
    follows = records.follows_own()
    if not (follows.any() and records.counts.any()):
        return Variation()
    previous = np.where(follows, np.arange(len(follows)) - 1, -1)
    typical = records.expected @ records.expected / records.expected.sum()
    step = np.median(np.diff(records.periods)[follows[1:]])
    units = np.array([1, typical, 1, typical, 1 / step])

    def surprise(roots: np.ndarray) -> float:
        variation = Variation(*(roots**2 * units))
        blend = _blend(records, variation, previous, records.periods, records.expected)
        fit = log_likelihood(records.counts, records.expected * blend.factors, blend.dispersions)
        # A weak pull towards nothing settles what a small table leaves open.
        return float(roots @ roots - fit.sum())

    best = minimize(
        surprise, np.full(5, 0.25), method="L-BFGS-B", bounds=[(-5, 5)] * 5, options={"eps": 1e-5}
    )
    return Variation(*(best.x**2 * units).tolist())


def _blend(
    records: Records,
    variation: Variation,
    latest: np.ndarray,
    periods: np.ndarray,
    expected: np.ndarray,
) -> Blend:
    """Blend rows whose latest earlier record is at position `latest`, or -1 if there is none."""
    known = latest >= 0
    expected = np.fmax(expected, _LEAST_EXPECTED)
    # A record counts for less where luck adds to Poisson noise (Buhlmann and Straub's weights).
    weight = 1 / (1 + variation.luck(records.expected) * records.expected)
    terms = [weight * records.counts, weight * records.expected, records.expected]
    sums = _faded_sums(records, variation.fading, np.column_stack([*terms, np.ones(len(weight))]))
    failures, due, size, n_periods = sums[latest[known]].T
    fade = np.exp(-variation.fading * (periods[known] - records.periods[latest[known]]))

    shape, factors = variation.strength(expected), np.ones(len(latest))
    strength = variation.strength(size / n_periods)
    shape[known] = strength + fade * failures
    factors[known] = shape[known] / (strength + fade * due)
    return Blend(factors, compound(1 / shape, variation.luck(expected * factors)), known)


def _faded_sums(records: Records, fading: float, terms: np.ndarray) -> np.ndarray:
    """Return running sums, each `term + fade x the one before`, as one bidiagonal solve."""
    if len(terms) < 2:
        return terms
    fade = records.follows_own()[1:] * np.exp(-fading * np.abs(np.diff(records.periods)))
    return solve_banded((1, 0), np.vstack([np.ones(len(terms)), np.append(-fade, 0)]), terms)
