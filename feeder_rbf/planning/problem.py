"""The trimming problem as arrays. A schedule is a boolean array of shape (feeders, years)."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np


def yearly_gains(gains: np.ndarray, schedule: np.ndarray) -> np.ndarray:
    """Return what each feeder gains in each year, which its latest trim alone decides.

    `gains[feeder, s, t]` is the gain in year t when the latest trim was in year s.
    """
    feeders, years = np.indices(schedule.shape)
    latest = latest_trims(schedule)
    return np.where(latest >= 0, gains[feeders, latest, years], 0.0)


def latest_trims(schedule: np.ndarray) -> np.ndarray:
    """Return the year of the latest trim up to each year, or -1 if there is none yet."""
    return np.maximum.accumulate(np.where(schedule, np.arange(schedule.shape[1]), -1), axis=1)


@dataclass(frozen=True)
class Problem:
    names: np.ndarray
    years: np.ndarray
    ages: np.ndarray  # years since trimming in the first year, unless trimmed for it
    costs: np.ndarray
    budgets: np.ndarray
    gains: np.ndarray  # as `yearly_gains` takes them; never negative
    must: np.ndarray  # (feeders,): to be trimmed in some year
    must_in: np.ndarray  # (feeders, years): to be trimmed in that year
    max_cycle: int | None = None

    def value(self, schedule: np.ndarray) -> float:
        return float(yearly_gains(self.gains, schedule).sum())

    def ages_under(self, schedule: np.ndarray) -> np.ndarray:
        """Return each feeder's years since trimming in each year."""
        latest, years = latest_trims(schedule), np.arange(len(self.years))
        return np.where(latest >= 0, years - latest, self.ages[:, None] + years)

    def obeys(self, schedule: np.ndarray) -> np.ndarray:
        """Mark the feeders whose trims honour the must-trim list and the longest cycle."""
        listed = (schedule.any(axis=1) >= self.must) & (schedule >= self.must_in).all(axis=1)
        return listed & (self.ages_under(schedule) < (self.max_cycle or np.inf)).all(axis=1)

    @cached_property
    def patterns(self) -> np.ndarray:
        """Every set of years in which one feeder could be trimmed, the empty set first."""
        return np.array(list(product([False, True], repeat=len(self.years))))

    @cached_property
    def allowed(self) -> np.ndarray:
        """Mark, in shape (feeders, patterns), the patterns that obey the rules."""
        return np.column_stack([self.obeys(schedule) for schedule in self._uniform_schedules()])

    @cached_property
    def pattern_values(self) -> np.ndarray:
        """Return the gain of each pattern, in shape (feeders, patterns)."""
        schedules = self._uniform_schedules()
        return np.column_stack([yearly_gains(self.gains, one).sum(axis=1) for one in schedules])

    def _uniform_schedules(self) -> list[np.ndarray]:
        return [np.broadcast_to(pattern, self.must_in.shape) for pattern in self.patterns]
