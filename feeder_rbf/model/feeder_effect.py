"""How far a feeder's own record is to be believed, beside any model's expected counts.

A count is Poisson around expected x the feeder's lasting effect x the luck of that period, and both
multipliers are gamma with mean 1. The factor is the lasting effect's mean given earlier periods:

    (strength + weighted failures) / (strength + weighted expected failures)

A few feeders are strays, of which the features say nothing: the length is wrong, or the feeder has
been rebuilt. The factor averages over whether, and since when, a feeder has been one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.optimize import minimize
from scipy.special import gammaln, softmax

from feeder_rbf.model.intervals import compound, log_likelihood

LEAST_EXPECTED = 1e-9
_LEAST_VARIANCE = 1e-9
_STRAY_STRENGTH = 0.5
# For how many of its last years on record a feeder may have been a stray.
_STRAY_YEARS = (1, 2, 4, np.inf)


class Variation(NamedTuple):
    """How feeders differ from what their features say.

    Each multiplier's variance is `wide + local / expected count`: causes that act on a whole
    feeder, and causes in one place, which average out over a long feeder but not a short one.
    """

    lasting_wide: float = 0.0
    lasting_local: float = 0.0
    luck_wide: float = 0.0
    luck_local: float = 0.0
    fading: float = 0.0  # a record loses weight as exp(-fading x its age in years)
    kept: float = 0.0  # the share of its weight that it never loses
    stray_odds: float = 0.0  # for each of those spans
    stray_count: float = 1.0  # what a stray is expected to have in a period

    def strength(self, expected: np.ndarray) -> np.ndarray:
        """Return the failures, on record, that would weigh as much as the features do."""
        return 1 / np.maximum(self.lasting_wide + self.lasting_local / expected, _LEAST_VARIANCE)

    def luck(self, expected: np.ndarray) -> np.ndarray:
        return self.luck_wide + self.luck_local / expected


@dataclass(frozen=True)
class Records:
    """One entry for each feeder and period, sorted by feeder and then by period."""

    feeders: np.ndarray  # positions in `History.names`
    periods: np.ndarray  # when each starts, in years
    counts: np.ndarray
    expected: np.ndarray

    def take(self, rows: np.ndarray) -> "Records":
        return Records(*(column[rows] for column in self.columns))

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        return self.feeders, self.periods, self.counts, self.expected

    @cached_property
    def before_straying(self) -> np.ndarray:
        """For each span and record, the latest of the feeder's records before that span, or -1."""
        return np.array(
            [self.latest(self.feeders, self.periods - it + 1e-3) for it in _STRAY_YEARS]
        )

    def follows_own(self) -> np.ndarray:
        """Mark the records that come after another of the same feeder."""
        return np.diff(self.feeders, prepend=-1) == 0

    def earlier(self, feeders: np.ndarray, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where each row's strictly earlier records start and stop."""
        known_periods, places = np.unique(self.periods, return_inverse=True)
        width = len(known_periods) + 1
        order, start = self.feeders * width + places, feeders * width
        stop = start + np.searchsorted(known_periods, periods)
        return np.searchsorted(order, start), np.searchsorted(order, stop)

    def latest(self, feeders: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Return the position of each row's latest earlier record, or -1 if there is none."""
        first, stop = self.earlier(feeders, periods)
        return np.where(stop > first, stop - 1, -1)

    @property
    def step(self) -> float:
        """The usual years from one period to the next."""
        periods = np.unique(self.periods)
        return float(np.median(np.diff(periods))) if len(periods) > 1 else 1.0

    def as_forecast(self) -> np.ndarray:
        """Return `latest` for each record, were it forecast from up to a year before it starts.

        What best foresees tomorrow is mostly yesterday, which says little of next winter.
        """
        reach = max(min(1 - self.step, np.ptp(self.periods) / 2), 0)
        leads = np.random.default_rng(0).uniform(0, reach, len(self.periods))
        return self.latest(self.feeders, self.periods - leads)


def weigh(
    records: Records,
    variation: Variation,
    latest: np.ndarray,
    periods: np.ndarray,
    expected: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return rows' factors, their counts' dispersions, and the part of those that is lasting."""
    known = latest >= 0
    expected = np.fmax(expected, LEAST_EXPECTED)
    factors, variances = np.ones(len(latest)), 1 / variation.strength(expected)
    factors[known], variances[known] = _posterior(records, variation, latest[known], periods[known])
    return factors, compound(variances, variation.luck(expected * factors)), variances


def _posterior(
    records: Records, variation: Variation, latest: np.ndarray, periods: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lasting effect's mean, and its variance over that mean squared."""
    # A record counts for less where luck adds to Poisson noise (Buhlmann and Straub's weights).
    weight = 1 / (1 + variation.luck(records.expected) * records.expected)
    terms = np.array(
        [weight * records.counts, weight * records.expected, records.expected, np.ones(len(weight))]
    )
    totals = _running(records, 0, terms)
    faded = (1 - variation.kept) * _running(records, variation.fading, terms)[:, latest]
    kept = variation.kept * totals[:, latest]
    fade = np.exp(-variation.fading * (periods - records.periods[latest]))
    failures, due = fade * faded[:2] + kept[:2]
    size = np.divide(*(faded[2:] + kept[2:]))
    strength = variation.strength(size)
    shape, rate = strength + failures, strength + due
    if not variation.stray_odds:
        return shape / rate, 1 / shape

    # Sums of shape (2, spans, rows): what came before each span, and what came within it.
    before = np.append(totals[:2], [[0], [0]], axis=1)[:, records.before_straying[:, latest]]
    within = np.maximum(totals[:2, None, latest] - before, 0)
    as_stray = _STRAY_STRENGTH, _STRAY_STRENGTH * size / variation.stray_count
    odds = _evidence(*as_stray, *within) - _evidence(*(strength + before), *within)
    chances = softmax(np.vstack([np.zeros(len(size)), np.log(variation.stray_odds) + odds]), axis=0)
    shapes = np.vstack([shape, as_stray[0] + within[0]])
    means = shapes / np.vstack([rate, as_stray[1] + within[1]])
    mean = (chances * means).sum(axis=0)
    return mean, (chances * ((means - mean) ** 2 + means**2 / shapes)).sum(axis=0) / mean**2


def _running(records: Records, fading: float, terms: np.ndarray) -> np.ndarray:
    """Return running sums, each `term + fade x the one before`, as one bidiagonal solve."""
    if terms.shape[1] < 2:
        return terms
    fade = records.follows_own()[1:] * np.exp(-fading * np.abs(np.diff(records.periods)))
    bands = np.array([np.ones(len(fade) + 1), np.append(-fade, 0)])
    return dtbtrs(bands, terms.T, uplo="L", diag="U")[0].T


def _evidence(
    shape: np.ndarray | float, rate: np.ndarray, failures: np.ndarray, due: np.ndarray
) -> np.ndarray:
    """Return a record's log chance under a gamma prior, less what all priors share."""
    shape, some, ways = np.broadcast_to(shape, due.shape), failures > 0, np.zeros(due.shape)
    ways[some] = gammaln(shape[some] + failures[some]) - gammaln(shape[some])
    return ways - shape * np.log1p(due / rate) - failures * np.log(rate + due)


def fit_variation(records: Records) -> Variation:
    """Find the variation under which each record is likeliest, given earlier ones."""
    if not (records.follows_own().any() and records.counts.any()):
        return Variation()
    latest = records.as_forecast()
    typical = records.expected @ records.expected / records.expected.sum()
    units = np.array([1, typical, 1, typical, 1 / np.sqrt(records.step), 1, 0.05])

    def variation_at(roots: np.ndarray) -> Variation:
        return Variation._make([*(roots**2 * units).tolist(), float(records.counts.mean())])

    def surprise(roots: np.ndarray) -> float:
        factors, dispersions, _ = weigh(
            records, variation_at(roots), latest, records.periods, records.expected
        )
        fit = log_likelihood(records.counts, records.expected * factors, dispersions)
        # A weak pull towards nothing settles what a small table leaves open.
        return float(roots @ roots - fit.sum()) / scale

    scale = max(float(np.count_nonzero(records.counts)), 1) / 4
    bounds = [(-5, 5)] * 5 + [(-1, 1), (-2, 2)]
    options = {"eps": 1e-5, "ftol": 2e-6}
    best = minimize(surprise, np.full(7, 0.25), method="L-BFGS-B", bounds=bounds, options=options)
    return variation_at(best.x)
