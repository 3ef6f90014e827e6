"""A table of jobs, such as a plan's schedule: a feeder, a year, and perhaps a remedy and miles."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._formatting import listing
from feeder_rbf.forecasting.work.fleet import Fleet
from feeder_rbf.forecasting.work.remedies import REMEDY_COLUMNS, Remedy, remedies_in
from feeder_rbf.forecasting.work.response import Response, Work
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.small_tables import Holds, Schema, SmallTable, read_small_table
from feeder_rbf.panel.values import Labels, labels_in
from feeder_rbf.panel.work_kinds import TRIM, is_trim
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table
from feeder_rbf.tables.names import loose_key, match_names, matching

# A length that was typed to two decimals may be over by this many miles.
_ROUNDING = 0.011
_COLUMNS = {
    "feeder": Holds.NAMES,
    "year": Holds.PERIODS,
    "miles": Holds.NUMBERS,
    "cost": Holds.MONEY,
    **REMEDY_COLUMNS,
    "trim_effect": Holds.TEXT,
}
# What a plan or its workbook says of each job, so that a schedule can be given back as it is.
_WRITTEN_BY_PLAN = re.compile(
    r"(?i).+[ _]avoided|required|years.since.trim|worth.later|upkeep|chance.pays"
    r"|(net.)?benefit(.cost)?|assumes|years|district|region|division|substation"
)


def years_in(cells: Table, name: str, first_month: int = 1) -> np.ndarray:
    """Return the number of each row's year, or -1 for a gap. Years start in `first_month`."""
    stamps = read_stamps(cells, name)
    dates = pd.DatetimeIndex(stamps.dates.astype("M8[s]"))
    is_in_year_before = (dates.month < first_month) & (stamps.precision != "year")
    return np.append(dates.year - is_in_year_before, -1)[stamps.codes]


@dataclass(frozen=True)
class Jobs:
    """Each of these has an entry for each row."""

    table: SmallTable
    feeders: Labels
    years: np.ndarray
    miles: np.ndarray  # NaN for all that is left
    costs: np.ndarray  # NaN where the row gives none

    @property
    def cells(self) -> Table:
        return self.table.cells

    @cached_property
    def remedies(self) -> list[Remedy]:
        return remedies_in(self.table)

    @property
    def remedy_names(self) -> list[str]:
        """For following the work, which needs no effects. A job that names none is a trim."""
        names = self.table.texts("remedy")
        return [TRIM if name is None or is_trim(name) else name for name in names]

    def kinds(self) -> list[Remedy]:
        """Return each remedy once. Its rows must say the same of it."""
        found: dict[str, Remedy] = {}
        for remedy in self.remedies:
            first = found.setdefault(loose_key(remedy.name), remedy)
            if repr(replace(remedy, name=first.name, place=first.place)) != repr(first):
                raise InputError(
                    f"{remedy.place} gives {remedy.name!r} another effect, life or causes than an"
                    " earlier row does. Make them alike, or give it another name."
                )
        return [*found.values()]

    def work(self, response: Response, *, later_too: bool = False) -> Work:
        """Lay the jobs out. With `later_too`, those after the last year are passed over."""
        fleet, work = response.fleet, response.no_work
        feeders, years = self._places(fleet), self.years - fleet.years[0]
        outside = (years < 0) | ((years >= len(fleet.years)) & (not later_too))
        span = " to ".join(map(str, dict.fromkeys(fleet.labels[[0, -1]])))
        self.table.refuse("year", outside, f"is not a year of {span}.")
        known = [remedy.name for remedy in response.remedies]
        kinds = match_names(self.remedy_names, known)
        left = 1 - response.treated
        for row in np.argsort(years, kind="stable")[: np.sum(years < len(fleet.years))]:
            feeder, year, remedy = feeders[row], years[row], self.remedies[row]
            if remedy.name == TRIM:
                work.trims[feeder, year] = True
                continue
            if (at := kinds[row]) < 0:
                raise InputError(
                    f"{remedy.place} names the remedy {remedy.name!r}, which is not one of"
                    f" {listing([TRIM, *known])}.{did_you_mean(remedy.name, known)}"
                )
            length = fleet.miles[feeder, year]
            if self.miles[row] > left[feeder, at] * length + _ROUNDING:
                raise InputError(
                    f"{remedy.place} treats {self.miles[row]:g} miles of {fleet.names[feeder]!r},"
                    f" which has only {left[feeder, at] * length:.4g} left without {remedy.name!r}."
                )
            share = np.fmin(self.miles[row] / length, left[feeder, at]) if length else 0
            work.shares[feeder, at, year] += share
            left[feeder, at] -= share
        return work

    def _places(self, fleet: Fleet) -> np.ndarray:
        places = match_names(self.feeders.texts, fleet.names)
        if (places < 0).any():
            hint = did_you_mean(str(self.feeders.texts[np.argmax(places < 0)]), fleet.names)
            self.table.refuse("feeder", places < 0, f"is no feeder here.{hint}")
        return places


def read_jobs(
    source: Source,
    roles: Roles,
    reading: Reading,
    calendar: Calendar | None,
    labels: Iterable[str] = (),
) -> Jobs:
    """The feeder and the year may also go by their names in the feeder table.

    Its other columns may come along: those with `roles`, and any further `labels`.
    """
    of_feeders = [*roles.features, *roles.groups, *labels]

    def other(header: str) -> Holds | None:
        is_known = _WRITTEN_BY_PLAN.fullmatch(header) or matching(header, of_feeders)
        return Holds.UNUSED if is_known else None

    synonyms = {"feeder": [str(roles.id)], "year": [roles.time or "year"]}
    table = read_small_table(source, Schema(_COLUMNS, [*synonyms], synonyms, other), reading)
    years, first_month = np.empty(0, int), calendar.first_month if calendar else 1
    if len(table):
        years = years_in(table.cells, table.headers["year"], first_month)
    table.refuse("year", years < 0, "is no year. Fill it in.")
    feeders = labels_in(table.cells, table.headers["feeder"])
    table.refuse("feeder", feeders.codes < 0, "is no feeder's name. Fill it in.")
    return Jobs(table, feeders, years, table.amounts("miles"), table.amounts("cost"))
