"""The feeder's random effect, given its own earlier records and any model's expected counts.

A count is Poisson around expected x the feeder's effect x the row's effect. Both are gamma with
mean 1. With prior shape k (Buhlmann's), the feeder effect's posterior mean is

    (k + weighted failures) / (k + weighted expected failures)

On a few feeders the features say nothing: the length is wrong, or the line has been rebuilt. A
change-point mixture averages over whether, and since when, that has been so.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.special import gammaln, softmax

from feeder_rbf.model.bhhh import posterior_mode
from feeder_rbf.model.intervals import compound, log_likelihood
from feeder_rbf.rbf.plain_data import (
    NonNegative,
    NonNegatives,
    Positions,
    Positive,
    Positives,
    Reals,
    Share,
)

LEAST_EXPECTED = 1e-9
_LEAST_VARIANCE = 1e-9
_CHANGED_SHAPE = 0.5
# How many years before the end of its record a feeder may have changed.
_CHANGE_YEARS = (1, 2, 4, np.inf)
# For the fitted fields of `FeederPrior`, in the units that `fit_prior` gives them.
_FIRST_VALUES = np.full(7, 1 / 16)
_LARGEST_VALUES = np.array([25, 25, 25, 25, 25, 1, 4])


@dataclass(frozen=True)
class FeederPrior:
    """How feeders and rows differ from what their features say.

    Each effect's variance is `nb2 + nb1 / expected count`: causes that act on a whole feeder, and
    causes in one place, which average out over a long feeder but not a short one.
    """

    feeder_nb2: NonNegative = 0.0
    feeder_nb1: NonNegative = 0.0
    row_nb2: NonNegative = 0.0
    row_nb1: NonNegative = 0.0
    discount: NonNegative = 0.0  # a record loses weight as exp(-discount x its age in years)
    discount_floor: Share = 0.0  # the share of its weight that it never loses
    change_odds: NonNegative = 0.0  # for each possible change point
    changed_mean: Positive = 1.0  # a changed feeder's prior mean count in a period

    def feeder_variance(self, expected: np.ndarray) -> np.ndarray:
        return np.maximum(self.feeder_nb2 + self.feeder_nb1 / expected, _LEAST_VARIANCE)

    def row_variance(self, expected: np.ndarray) -> np.ndarray:
        return self.row_nb2 + self.row_nb1 / expected


@dataclass(frozen=True)
class Records:
    """One entry for each feeder and period, sorted by feeder and then by period."""

    feeders: Positions  # positions in `History.names`
    periods: Reals  # when each starts, in years
    counts: NonNegatives
    expected: Positives

    @classmethod
    def none(cls) -> "Records":
        return cls(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0))

    def take(self, rows: np.ndarray) -> "Records":
        return Records(*(column[rows] for column in self.columns))

    def joined(self, later: "Records") -> "Records":
        both = Records(*map(np.append, self.columns, later.columns))
        return both.take(np.argsort(both.feeders, kind="stable"))

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        return self.feeders, self.periods, self.counts, self.expected

    @cached_property
    def before_changes(self) -> np.ndarray:
        """For each change point and record, the feeder's latest record before it, or -1."""
        return np.array(
            [self.latest(self.feeders, self.periods - years + 1e-3) for years in _CHANGE_YEARS]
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
        return usual_step(self.periods)

    def as_forecast(self) -> np.ndarray:
        """Return `latest` for each record, were it forecast from up to a year before it starts.

        What best foresees tomorrow is mostly yesterday, which says little of next winter.
        """
        reach = max(min(1 - self.step, np.ptp(self.periods) / 2), 0)
        leads = np.random.default_rng(0).uniform(0, reach, len(self.periods))
        return self.latest(self.feeders, self.periods - leads)


def usual_step(times: np.ndarray) -> float:
    """Return the usual years from one period to the next."""
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if len(steps) else 1.0


def feeder_effects(
    records: Records,
    prior: FeederPrior,
    latest: np.ndarray,
    periods: np.ndarray,
    expected: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's feeder effect, its relative variance, and the row effect's variance."""
    known = latest >= 0
    expected = np.fmax(expected, LEAST_EXPECTED)
    means, variances = np.ones(len(latest)), prior.feeder_variance(expected)
    means[known], variances[known] = _posterior(records, prior, latest[known], periods[known])
    return means, variances, prior.row_variance(expected * means)


def _posterior(
    records: Records, prior: FeederPrior, latest: np.ndarray, periods: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the feeder effect's mean, and its variance over that mean squared."""
    # Buhlmann and Straub's weights: an overdispersed record counts for less.
    weight = 1 / (1 + prior.row_variance(records.expected) * records.expected)
    terms = np.array(
        [weight * records.counts, weight * records.expected, records.expected, np.ones(len(weight))]
    )
    totals = _running(records, 0, terms)
    recent = (1 - prior.discount_floor) * _running(records, prior.discount, terms)[:, latest]
    lasting = prior.discount_floor * totals[:, latest]
    decay = np.exp(-prior.discount * (periods - records.periods[latest]))
    failures, due = decay * recent[:2] + lasting[:2]
    size = np.divide(*(recent[2:] + lasting[2:]))
    k = 1 / prior.feeder_variance(size)
    shape, rate = k + failures, k + due
    if not prior.change_odds:
        return shape / rate, 1 / shape

    # Sums of shape (2, change points, rows): what came before each, and what came since.
    before = np.append(totals[:2], [[0], [0]], axis=1)[:, records.before_changes[:, latest]]
    since = np.maximum(totals[:2, None, latest] - before, 0)
    changed = _CHANGED_SHAPE, _CHANGED_SHAPE * size / prior.changed_mean
    odds = _evidence(*changed, *since) - _evidence(*(k + before), *since)
    chances = softmax(np.vstack([np.zeros(len(size)), np.log(prior.change_odds) + odds]), axis=0)
    shapes = np.vstack([shape, changed[0] + since[0]])
    means = shapes / np.vstack([rate, changed[1] + since[1]])
    mean = (chances * means).sum(axis=0)
    return mean, (chances * ((means - mean) ** 2 + means**2 / shapes)).sum(axis=0) / mean**2


def _running(records: Records, discount: float, terms: np.ndarray) -> np.ndarray:
    """Return running sums, each `term + decay x the one before`, as one bidiagonal solve."""
    if terms.shape[1] < 2:
        return terms
    decay = records.follows_own()[1:] * np.exp(-discount * np.abs(np.diff(records.periods)))
    bands = np.array([np.ones(len(decay) + 1), np.append(-decay, 0)])
    return dtbtrs(bands, terms.T, uplo="L", diag="U")[0].T


def _evidence(
    shape: np.ndarray | float, rate: np.ndarray, failures: np.ndarray, due: np.ndarray
) -> np.ndarray:
    """Return a record's log chance under a gamma prior, less what all priors share."""
    some, ways = failures > 0, np.zeros(due.shape)
    own = shape[some] if isinstance(shape, np.ndarray) else shape
    ways[some] = gammaln(own + failures[some]) - gammaln(own)
    return ways - shape * np.log1p(due / rate) - failures * np.log(rate + due)


def fit_prior(records: Records, scatter: float) -> FeederPrior:
    """Find the prior under which each record is likeliest, given earlier ones.

    Where no feeder has two records, all of the `scatter` is taken for the row's.
    """
    if not (records.follows_own().any() and records.counts.any()):
        return FeederPrior(row_nb2=scatter)
    latest = records.as_forecast()
    typical = records.expected @ records.expected / records.expected.sum()
    units = np.array([1, typical, 1, typical, 1 / np.sqrt(records.step), 1, 0.05])
    mean_count = float(records.counts.mean())

    def prior_at(values: np.ndarray) -> FeederPrior:
        return replace(FeederPrior(*(values * units).tolist()), changed_mean=mean_count)

    def log_likelihoods(values: np.ndarray) -> np.ndarray:
        factors, *variances = feeder_effects(
            records, prior_at(values), latest, records.periods, records.expected
        )
        return log_likelihood(records.counts, records.expected * factors, compound(*variances))

    return prior_at(posterior_mode(log_likelihoods, _FIRST_VALUES, _LARGEST_VALUES))
