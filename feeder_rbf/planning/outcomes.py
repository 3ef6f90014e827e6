"""What some work does to the system, and how sure a difference between two plans is."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import ratio
from feeder_rbf.forecasting.work.response import Work
from feeder_rbf.forecasting.work.trim_effect import latest_trims
from feeder_rbf.planning.gain_error import CurveError
from feeder_rbf.planning.problem import ages_after, earlier_trims
from feeder_rbf.planning.system import System


@dataclass(frozen=True)
class WorkOutcome:
    """Arrays have shape (feeders, years)."""

    system: System
    work: Work

    @cached_property
    def ages(self) -> np.ndarray:
        return ages_after(latest_trims(self.work.trims), self.system.fleet.ages)

    @property
    def ages_before(self) -> np.ndarray:
        """The ages that feeders would have but for that year's trims."""
        return ages_after(earlier_trims(self.work.trims), self.system.fleet.ages)

    @cached_property
    def overhead_miles(self) -> np.ndarray:
        return self.system.lengths.miles * self.system.response.overhead(self.work.shares)

    @cached_property
    def trim_costs(self) -> np.ndarray:
        """What a trim costs, whether or not it is made."""
        system, left = self.system, ratio(self.overhead_miles, self.system.trim_miles)
        rest_of_fixed = system.request.cost_per_trim * (left > 0) * (1 - left)
        return system.trim_costs(self.ages_before) * left + rest_of_fixed

    @cached_property
    def usage(self) -> np.ndarray:
        """The money and miles, in shape (feeders, 2, 1 + remedies, years)."""
        trims = np.stack([self.trim_costs, self.overhead_miles], axis=1) * self.work.trims[:, None]
        return np.concatenate([trims[:, :, None], self.system.usage(self.work.shares)], axis=2)

    @cached_property
    def failures(self) -> np.ndarray:
        """Those that are left, in shape (feeders, years, causes)."""
        return self.system.response.by_cause(self.work)

    def amounts(self, measure: str) -> np.ndarray:
        return self.system.response.measured(self.failures, measure)

    def avoided(self, measure: str) -> np.ndarray:
        response = self.system.response
        return response.measured(response.failures - self.failures, measure)

    def overdue(self, age: int) -> np.ndarray:
        system = self.system
        return (self.ages >= age) & ~system.fleet.booked & bool(system.request.trimming)

    @cached_property
    def by_year(self) -> pd.DataFrame:
        system, overdue = self.system, self.overdue(self.system.overdue_after)
        costs, miles = self.usage.sum(axis=(0, 2))
        return pd.DataFrame(
            {
                "year": system.fleet.labels,
                "trims": self.work.trims.sum(axis=0),
                "cost": costs.round(system.decimals),
                "miles": miles,
                **{name: self.amounts(name).sum(axis=0) for name in system.response.sizes},
                "overdue_miles": (self.overhead_miles * overdue).sum(axis=0),
                "backlog_cost": (self.trim_costs * overdue).sum(axis=0).round(system.decimals),
            }
        )

    def change(self, other: "WorkOutcome", measure: str) -> np.ndarray:
        """Return rows (change from `other`, lower, upper): one for each year, then their total."""
        changes, loadings = self._differences(other, measure)
        ends = self.system.error.interval(measure, changes, loadings)
        return np.column_stack([np.append(changes.sum(axis=0), changes.sum()), ends])

    def drawn_change(self, other: "WorkOutcome", measure: str) -> np.ndarray:
        """Return the draws behind `change`, in shape (years, draws)."""
        return self.system.error.draws(measure, *self._differences(other, measure))

    def change_at_ends(self, other: "WorkOutcome", measure: str) -> np.ndarray:
        """Return each year's change, in shape (years, 2), at both ends of the ageing past the
        record: if the rise stops, and if it compounds.
        """
        changes, loadings = self._differences(other, measure)
        return changes.sum(axis=0)[:, None] + loadings @ self.system.error.ends

    def change_if_rising(self, other: "WorkOutcome", measure: str) -> float:
        """Return the total change if the rise compounds past the oldest age on record."""
        if self.system.error.curve is None:
            return np.nan
        return float(self.change_at_ends(other, measure)[:, 1].sum())

    def _differences(self, other: "WorkOutcome", measure: str) -> tuple[np.ndarray, np.ndarray]:
        changes = self.system.response.measured(self.failures - other.failures, measure)
        return changes, self._loadings[measure] - other._loadings[measure]

    @cached_property
    def _loadings(self) -> dict[str, np.ndarray]:
        """Each term's error in each year's total of each measure, in shape (years, terms)."""
        response, curve = self.system.response, self.system.error.curve
        measures, slopes = [*response.sizes], response.slopes(self.work)
        loadings = np.zeros((len(measures), self.system.request.n_years, len(slopes)))
        for (row, measure), (term, slope) in product(enumerate(measures), enumerate(slopes)):
            loadings[row, :, term] = response.measured(slope, measure).sum(axis=0)
        if curve is not None:
            loadings = np.concatenate([loadings, self._curve_loadings(curve, measures)], axis=2)
        return dict(zip(measures, loadings, strict=True))

    def _curve_loadings(self, curve: CurveError, measures: list[str]) -> np.ndarray:
        """Return those of the curve's terms, in shape (measures, years, terms)."""
        response = self.system.response
        acted_on = self.failures * (response.trimmed > 0)[:, None]
        amounts = np.array([response.measured(acted_on, measure) for measure in measures])
        # Both errors are of all causes' rate. The growth past the record falls on these causes
        # alone, and a share of the failures is known less well, by its root.
        whole = ratio(self.failures.sum(axis=2), acted_on.sum(axis=2))
        by_year = []
        for year, ages in enumerate(self.ages.T + self.system.fleet.seasons.mean()):
            share = whole[:, year, None]
            errors = [share * curve.unseen(ages), np.sqrt(share) * curve.loadings(ages)]
            errors.append(share * curve.of_age(ages)[:, None])
            by_year.append(amounts[:, :, year] @ np.column_stack(errors))
        return np.stack(by_year, axis=1)
