"""What some work does to the system, and how sure a difference between two plans is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.work.response import Work
from feeder_rbf.forecasting.work.trim_effect import latest_trims
from feeder_rbf.planning.posing import ratio
from feeder_rbf.planning.problem import ages_after, earlier_trims
from feeder_rbf.planning.system import System


@dataclass(frozen=True)
class Outcome:
    """Arrays have shape (feeders, years)."""

    system: System
    work: Work
    later_by_year: np.ndarray  # the goal's worth after the plan of a last trim then, by itself

    @cached_property
    def ages(self) -> np.ndarray:
        return ages_after(latest_trims(self.work.trims), self.system.fleet.ages)

    @property
    def ages_before(self) -> np.ndarray:
        """The ages that feeders would have but for that year's trims."""
        return ages_after(earlier_trims(self.work.trims), self.system.fleet.ages)

    @cached_property
    def overhead_miles(self) -> np.ndarray:
        return self.system.fleet.miles * self.system.response.overhead(self.work.shares)

    @cached_property
    def trim_costs(self) -> np.ndarray:
        """What a trim costs, whether or not it is made."""
        whole = self.system.costs_at(self.ages_before, self.system.fleet.miles)
        return whole * ratio(self.overhead_miles, self.system.fleet.miles)

    @cached_property
    def usage(self) -> np.ndarray:
        trims = np.stack([self.trim_costs, self.overhead_miles], axis=1) * self.work.trims[:, None]
        return np.concatenate([trims[:, :, None], self.system.usage(self.work.shares)], axis=2)

    @cached_property
    def failures(self) -> np.ndarray:
        """Those that are left, by cause."""
        return self.system.response.by_cause(self.work)

    def amounts(self, measure: str) -> np.ndarray:
        return self.system.response.measured(self.failures, measure)

    def avoided(self, measure: str) -> np.ndarray:
        response = self.system.response
        return response.measured(response.failures - self.failures, measure)

    def trims_later(self, measure: str) -> np.ndarray:
        """Return what each feeder's last trim is worth after the plan, beside its lasting work."""
        worth, last = self.system.worth, latest_trims(self.work.trims)[:, -1]
        own = np.where(last >= 0, self.later_by_year[np.arange(len(last)), last], 0)
        sizes = worth.trim_sizes(measure, self.work.shares)
        return own * ratio(sizes, worth.trim_sizes(self.system.request.goal))[:, -1]

    def later(self, measure: str) -> float:
        """Return what all of the work is worth after the plan."""
        system, some = self.system, self.work.lasting
        after = system.worth.avoided(self.work.shares[some], some)[1]
        lasting = (after * system.response.sizes[measure][some, -1]).sum()
        return float(lasting + self.trims_later(measure).sum())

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

    def change(self, other: "Outcome", measure: str) -> np.ndarray:
        """Return rows (change from `other`, lower, upper): one for each year, then their total."""
        changes = self.system.response.measured(self.failures - other.failures, measure)
        loadings = self._loadings[measure] - other._loadings[measure]
        ends = self.system.error.interval(measure, changes, loadings)
        return np.column_stack([np.append(changes.sum(axis=0), changes.sum()), ends])

    def change_if_rising(self, other: "Outcome", measure: str) -> float:
        """Return the total change if failures go on rising past the oldest age on record."""
        if self.system.error.curve is None:
            return np.nan
        term = len(self.system.findings)
        more = (self._loadings[measure] - other._loadings[measure])[:, term].sum()
        return float((self.amounts(measure) - other.amounts(measure)).sum() + more)

    @cached_property
    def _loadings(self) -> dict[str, np.ndarray]:
        """Each term's error in each year's total of each measure, in shape (years, terms)."""
        response, curve = self.system.response, self.system.error.curve
        names, slopes = [*response.sizes], response.slopes(self.work)
        totals = [[response.measured(it, name).sum(axis=0) for name in names] for it in slopes]
        found = np.reshape(totals, (len(slopes), len(names), self.ages.shape[1])).transpose(1, 2, 0)
        if curve is not None:
            own = self.failures * (response.trimmed > 0)[:, None]
            amounts = np.array([response.measured(own, it) for it in names]).T
            # The error is of all causes' rate. A share of them is known less well, by its root.
            roots = np.sqrt(ratio(self.failures.sum(axis=2), own.sum(axis=2))).T
            ages = (self.ages + self.system.fleet.seasons.mean()).T
            by_year = [
                it.T @ np.column_stack([curve.unseen(age), root[:, None] * curve.loadings(age)])
                for it, root, age in zip(amounts, roots, ages, strict=True)
            ]
            found = np.concatenate([found, np.swapaxes(by_year, 0, 1)], axis=2)
        return dict(zip(names, found, strict=True))
