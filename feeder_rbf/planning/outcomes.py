"""What a schedule does to the system, and how sure a difference between two schedules is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf.planning.problem import ages_after, earlier_trims, latest_trims, yearly_gains
from feeder_rbf.planning.system import System


@dataclass(frozen=True)
class Outcome:
    """Arrays have shape (feeders, years)."""

    system: System
    schedule: np.ndarray

    @cached_property
    def ages(self) -> np.ndarray:
        return ages_after(latest_trims(self.schedule), self.system.fleet.ages)

    @cached_property
    def avoided(self) -> np.ndarray:
        return yearly_gains(self.system.effect.gains, self.schedule)

    @property
    def ages_before(self) -> np.ndarray:
        """The ages that feeders would have but for that year's trims."""
        return ages_after(earlier_trims(self.schedule), self.system.fleet.ages)

    @cached_property
    def by_year(self) -> pd.DataFrame:
        system, fleet = self.system, self.system.fleet
        costs, failures = system.costs_at(self.ages_before), system.effect.untrimmed - self.avoided
        overdue = (self.ages >= system.overdue_after) & ~fleet.booked
        return pd.DataFrame(
            {
                "year": fleet.labels,
                "trims": self.schedule.sum(axis=0),
                "cost": (costs * self.schedule).sum(axis=0).round(system.decimals),
                "miles": (fleet.miles * self.schedule).sum(axis=0),
                **{name: weights @ failures for name, weights in system.weights.items()},
                "overdue_miles": (fleet.miles * overdue).sum(axis=0),
                "backlog_cost": (costs * overdue).sum(axis=0).round(system.decimals),
            }
        )

    def change(self, other: "Outcome", measure: str) -> np.ndarray:
        """Return rows (change from `other`, lower, upper): one for each year, then their total."""
        system = self.system
        changes = system.weights[measure][:, None] * (other.avoided - self.avoided)
        ends = np.full((changes.shape[1] + 1, 2), np.nan)
        if system.error is not None:
            loadings = self._loadings[measure] - other._loadings[measure]
            ends = system.error.interval(measure, changes, loadings)
        return np.column_stack([np.append(changes.sum(axis=0), changes.sum()), ends])

    @cached_property
    def _loadings(self) -> dict[str, np.ndarray]:
        """The coefficients' error in each year's total of each measure, in shape (years, terms)."""
        system, failures = self.system, self.system.effect.untrimmed - self.avoided
        assert system.error is not None
        # The error is that of all causes' rate. A share of them is known less well, by its root.
        at_stake = np.sqrt((failures * (failures - system.effect.untouched)).clip(0))
        weights, ages = (
            np.array([*system.weights.values()]),
            self.ages + system.fleet.seasons.mean(),
        )
        by_year = [
            weights * own @ system.error.loadings(it)
            for own, it in zip(at_stake.T, ages.T, strict=True)
        ]
        return dict(zip(system.weights, np.swapaxes(by_year, 0, 1), strict=True))
