"""The trimming problem as arrays. A schedule is a boolean array of shape (feeders, years)."""

from dataclasses import dataclass

import numpy as np


def latest_trims(schedule: np.ndarray) -> np.ndarray:
    """Return the year of the latest trim up to each year, or -1 if there is none yet."""
    return np.maximum.accumulate(np.where(schedule, np.arange(schedule.shape[1]), -1), axis=1)


def earlier_trims(schedule: np.ndarray) -> np.ndarray:
    """Like `latest_trims`, but a year's own trim does not count."""
    return np.pad(latest_trims(schedule)[:, :-1], [(0, 0), (1, 0)], constant_values=-1)


def ages_after(trims: np.ndarray, untrimmed: np.ndarray) -> np.ndarray:
    """Return each feeder's age in each year, given the year of its latest or earlier trim."""
    return np.where(trims >= 0, np.arange(trims.shape[1]) - trims, untrimmed)


def yearly_gains(gains: np.ndarray, schedule: np.ndarray) -> np.ndarray:
    """Return what each feeder gains in each year, which its latest trim alone decides.

    `gains[feeder, s, t]` is the gain in year t when the latest trim was in year s.
    """
    feeders, years = np.indices(schedule.shape)
    latest = latest_trims(schedule)
    return np.where(latest >= 0, gains[feeders, latest, years], 0.0)


@dataclass(frozen=True)
class Problem:
    names: np.ndarray
    years: np.ndarray  # their labels
    ages: np.ndarray  # (feeders, years), if left alone; -inf where it cannot be trimmed
    costs: np.ndarray  # [feeder, s + 1, t]: of a trim in year t, after one in s, or none at 0
    budgets: np.ndarray
    gains: np.ndarray  # as `yearly_gains` takes them; never negative
    later: np.ndarray  # [feeder, s]: the worth, after the last year, of a last trim in year s
    must: np.ndarray  # (feeders,): to be trimmed in some year
    must_in: np.ndarray  # (feeders, years): to be trimmed in that year
    max_cycle: int | None = None
    price: float = 0.0  # what a unit of money gains in the long run

    @property
    def open(self) -> np.ndarray:
        return np.isfinite(self.ages)

    def values(self, schedule: np.ndarray) -> np.ndarray:
        """Return each feeder's gain, within the plan and after it."""
        return yearly_gains(self.gains, schedule).sum(axis=1) + self.worth_later(schedule)

    def value(self, schedule: np.ndarray) -> float:
        return float(self.values(schedule).sum())

    def worth_later(self, schedule: np.ndarray) -> np.ndarray:
        last = latest_trims(schedule)[:, -1]
        return np.where(last >= 0, self.later[np.arange(len(last)), last], 0.0)

    def quotes(self, schedule: np.ndarray) -> np.ndarray:
        """Return what a trim would cost in each year, after the schedule's earlier ones."""
        feeders, years = np.indices(schedule.shape)
        return self.costs[feeders, earlier_trims(schedule) + 1, years]

    def spending(self, schedule: np.ndarray) -> np.ndarray:
        return (self.quotes(schedule) * schedule).sum(axis=0)

    def fits(self, schedule: np.ndarray) -> bool:
        """Tell whether every year is within its budget, but for the rounding of a sum."""
        return bool((self.spending(schedule) <= self.budgets * (1 + 1e-14)).all())

    def ages_under(self, schedule: np.ndarray) -> np.ndarray:
        return ages_after(latest_trims(schedule), self.ages)

    def obeys(self, schedule: np.ndarray) -> np.ndarray:
        """Mark the feeders whose trims honour the must-trim list and the longest cycle."""
        listed = (schedule.any(axis=1) >= self.must) & (schedule >= self.must_in).all(axis=1)
        in_time = (self.ages_under(schedule) < (self.max_cycle or np.inf)) | ~self.open
        return listed & in_time.all(axis=1)
