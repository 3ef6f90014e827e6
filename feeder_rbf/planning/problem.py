"""The trimming problem as arrays. A schedule is a boolean array of shape (feeders, years)."""

from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf.forecasting.work.trim_effect import latest_trims, yearly_gains

# Ages are rounded, so this much short of the shortest cycle still counts as reaching it.
_EARLY = 0.01


def earlier_trims(schedule: np.ndarray) -> np.ndarray:
    """Like `latest_trims`, but a year's own trim does not count."""
    return np.pad(latest_trims(schedule)[:, :-1], [(0, 0), (1, 0)], constant_values=-1)


def ages_after(trims: np.ndarray, untrimmed: np.ndarray) -> np.ndarray:
    """Return each feeder's age in each year, given the year of its latest or earlier trim."""
    return np.where(trims >= 0, np.arange(trims.shape[1]) - trims, untrimmed)


@dataclass(frozen=True)
class Problem:
    names: np.ndarray
    years: np.ndarray  # their labels
    ages: np.ndarray  # (feeders, years), if left alone; -inf where it cannot be trimmed
    miles: np.ndarray  # (feeders, years)
    costs: np.ndarray  # [feeder, s + 1, t]: of a trim in year t, after one in s, or none at 0
    budgets: np.ndarray
    gains: np.ndarray  # as `yearly_gains` takes them; never negative
    later: np.ndarray  # [feeder, s]: the worth, after the last year, of a last trim in year s
    must: np.ndarray  # (feeders,): to be trimmed in some year
    must_in: np.ndarray  # (feeders, years): to be trimmed in that year
    max_cycle: int | None = None
    min_cycle: int | None = None  # which does not hold back a trim in `must_in`
    charges: np.ndarray | float = 0.0  # what each year's unit of money counts against the gains
    price: float = 0.0  # what a unit of money gains in the long run

    @property
    def open(self) -> np.ndarray:
        return np.isfinite(self.ages)

    @property
    def yearly_charges(self) -> np.ndarray:
        return np.broadcast_to(self.charges, len(self.years))

    def take(self, feeders: np.ndarray) -> "Problem":
        names = ("names", "ages", "miles", "costs", "gains", "later", "must", "must_in")
        return replace(self, **{it: getattr(self, it)[feeders] for it in names})

    def too_soon(self, ages: np.ndarray | int, years: int | slice = slice(None)) -> np.ndarray:
        """Mark where a trim at these ages would break the shortest cycle."""
        return (ages < (self.min_cycle or -np.inf) - _EARLY) & ~self.must_in[:, years]

    def values(self, schedule: np.ndarray) -> np.ndarray:
        """Return each feeder's gain, within the plan and after it."""
        gains = yearly_gains(self.gains, schedule).sum(axis=1) + self.worth_later(schedule)
        return gains - (self.quotes(schedule) * schedule) @ self.yearly_charges

    def worth_later(self, schedule: np.ndarray) -> np.ndarray:
        last = latest_trims(schedule)[:, -1]
        return np.where(last >= 0, self.later[np.arange(len(last)), last], 0.0)

    def quotes(self, schedule: np.ndarray) -> np.ndarray:
        """Return what a trim would cost in each year, after the schedule's earlier ones."""
        feeders, years = np.indices(schedule.shape)
        return self.costs[feeders, earlier_trims(schedule) + 1, years]

    def ages_under(self, schedule: np.ndarray) -> np.ndarray:
        return ages_after(latest_trims(schedule), self.ages)

    def obeys(self, schedule: np.ndarray) -> np.ndarray:
        """Mark the feeders whose trims honour the must-trim list and both cycles."""
        listed = (schedule.any(axis=1) >= self.must) & (schedule >= self.must_in).all(axis=1)
        in_time = (self.ages_under(schedule) < (self.max_cycle or np.inf)) | ~self.open
        early = schedule & self.too_soon(ages_after(earlier_trims(schedule), self.ages))
        return listed & in_time.all(axis=1) & ~early.any(axis=1)
