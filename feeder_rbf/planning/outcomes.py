"""What a schedule does to the system, and how sure a difference between two schedules is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf.planning.evidence import Z
from feeder_rbf.planning.problem import ages_after, earlier_trims, latest_trims, yearly_gains
from feeder_rbf.planning.system import System

# The table checks the system's curve, but not how the model shares it out among feeders. In
# simulated systems the intervals need this share of a change as further doubt.
_UNEVENNESS = 0.2
_MOST_SELECTED = 2.0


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
        """Return rows (change from `other`, lower, upper): one for each year, then their total.

        The change is the difference in failures at each age, so an error in an age's rate moves it
        in proportion.
        """
        system, evidence = self.system, self.system.evidence
        change = system.weights[measure] @ (other.avoided - self.avoided)
        change, errors = np.append(change, change.sum()), np.nan
        if system.request.assumed is None and evidence.by_band is not None:
            moved = self._by_band(measure) - other._by_band(measure)
            moved = np.vstack([moved, moved.sum(axis=0)])
            curve = system.effect.curve(evidence.ages)
            # A plan picks the feeders that age fastest, and the curve's errors grow with that.
            usual = moved[-1] @ evidence.centring @ np.log(curve)
            moved = moved * (np.clip(change[-1] / usual, 1, _MOST_SELECTED) if usual else 1)
            variances = (moved @ evidence.doubt(curve) * moved).sum(axis=1)
            relative = system.level_doubts[measure] + _UNEVENNESS**2
            errors = np.sqrt(np.maximum(variances, 0) + relative * change**2)
        return np.column_stack([change, change - Z * errors, change + Z * errors])

    def _by_band(self, measure: str) -> np.ndarray:
        """Add up what a trim can change, in shape (years, bands of age)."""
        system, effect = self.system, self.system.effect
        bands = system.evidence.bands(self.ages + system.fleet.seasons.mean())
        at_stake = (effect.untrimmed - self.avoided - effect.untouched).T * system.weights[measure]
        size = len(system.evidence.starts)
        return np.array([np.bincount(*it, size) for it in zip(bands.T, at_stake, strict=True)])
