"""A table of jobs, such as a plan's schedule: a feeder, a year, and perhaps a remedy and miles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._formatting import listing
from feeder_rbf.forecasting.work.fleet import Fleet
from feeder_rbf.forecasting.work.remedies import Remedy, numbers_or_gaps, remedies_in, texts_or_gaps
from feeder_rbf.forecasting.work.response import Response, Work
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.parsing import present
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.values import Labels, labels_in, refuse_values
from feeder_rbf.panel.work_kinds import TRIM, is_trim
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, find_column, open_table, read
from feeder_rbf.tables.names import column_key, matching
from feeder_rbf.tables.reader import convert_columns

# A length that was typed to two decimals may be over by this many miles.
_ROUNDING = 0.011
_EFFECT = ("effect", "effect_lower", "effect_upper", "life", "causes", "ends_trims", "trim_effect")
_COLUMNS = ("remedy", "miles", "cost", *_EFFECT)


def read_side_table(source: Source, reading: Reading, identifiers: Sequence[str] = ()) -> Table:
    """Read a small table that goes with the feeder table. It may be a DataFrame with no columns."""
    if isinstance(source, pd.DataFrame) and source.empty:
        return Table(source)
    return read(source, reading, labels=identifiers)


def years_in(cells: Table, name: str, first_month: int = 1) -> np.ndarray:
    """Return the number of each row's year, or -1 for a gap. Years start in `first_month`."""
    stamps = read_stamps(cells, name)
    dates = pd.DatetimeIndex(stamps.dates.astype("M8[s]"))
    is_in_year_before = (dates.month < first_month) & (stamps.precision != "year")
    return np.append(dates.year - is_in_year_before, -1)[stamps.codes]


@dataclass(frozen=True)
class Jobs:
    """Each of these has an entry for each row."""

    cells: Table
    columns: tuple[str, str]  # of the feeder and the year
    feeders: Labels
    years: np.ndarray
    miles: np.ndarray  # NaN for all that is left
    costs: np.ndarray  # NaN where the row gives none

    @cached_property
    def remedies(self) -> list[Remedy]:
        return remedies_in(self.cells)

    @property
    def remedy_names(self) -> list[str]:
        """For following the work, which needs no effects. A job that names none is a trim."""
        names = texts_or_gaps(self.cells, "remedy")
        return [TRIM if name is None or is_trim(name) else name for name in names]

    def kinds(self) -> list[Remedy]:
        """Return each remedy once. Its rows must say the same of it."""
        found: dict[str, Remedy] = {}
        for remedy in self.remedies:
            first = found.setdefault(column_key(remedy.name), remedy)
            if repr(replace(remedy, name=first.name, place=first.place)) != repr(first):
                raise InputError(
                    f"{remedy.place} gives {remedy.name!r} another effect, life or causes than an"
                    " earlier row does. Make them alike, or give it another name."
                )
        return [*found.values()]

    def work(self, response: Response, *, later_too: bool = False) -> Work:
        """Lay the jobs out. With `later_too`, those after the last year are passed over."""
        fleet, work, cells = response.fleet, response.no_work, self.cells
        feeders, years = self._places(fleet), self.years - fleet.years[0]
        outside = (years < 0) | ((years >= len(fleet.years)) & (not later_too))
        span = " to ".join(map(str, dict.fromkeys(fleet.labels[[0, -1]])))
        refuse_values(cells, self.columns[1], outside, f"is not a year of {span}.")
        names = {column_key(remedy.name): at for at, remedy in enumerate(response.remedies)}
        left = 1 - response.treated
        for row in np.argsort(years, kind="stable")[: np.sum(years < len(fleet.years))]:
            feeder, year, remedy = feeders[row], years[row], self.remedies[row]
            if remedy.name == TRIM:
                work.trims[feeder, year] = True
                continue
            if (at := names.get(column_key(remedy.name))) is None:
                known = [other.name for other in response.remedies]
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
        places = self.feeders.positions_in(fleet.names)
        if (places < 0).any():
            hint = did_you_mean(str(self.feeders.texts[np.argmax(places < 0)]), fleet.names)
            refuse_values(self.cells, self.columns[0], places < 0, f"is no feeder here.{hint}")
        return places


def read_jobs(source: Source, roles: Roles, reading: Reading, calendar: Calendar | None) -> Jobs:
    """The feeder and the year may also go by their names in the feeder table."""
    keys = [["feeder", str(roles.id)], ["year", roles.time or "year"]]
    if isinstance(source, pd.DataFrame) and source.empty:
        cells = Table(source)
    else:
        file = open_table(source, keys, reading)
        cells = file.cells(file.header.positions)
    feeder, year = (_key_column(cells, *names) for names in keys)
    if len(cells):
        names = [name for name in cells if name in (feeder, year) or matching(name, _COLUMNS)]
        texts = {present(cells, "trim_effect")}
        cells = convert_columns(cells, names, identifiers={feeder}, text=texts)
    first_month = calendar.first_month if calendar else 1
    years = years_in(cells, year, first_month) if len(cells) else np.empty(0, int)
    refuse_values(cells, year, years < 0, "is no year. Fill it in.")
    feeders = labels_in(cells, feeder)
    refuse_values(cells, feeder, feeders.codes < 0, "is no feeder's name. Fill it in.")
    miles, costs = numbers_or_gaps(cells, "miles"), numbers_or_gaps(cells, "cost")
    return Jobs(cells, (feeder, year), feeders, years, miles, costs)


def _key_column(cells: Table, usual: str, own: str) -> str:
    return present(cells, usual) or present(cells, own) or find_column(cells, usual)
