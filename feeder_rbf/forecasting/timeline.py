"""Which feeder and year each row of a table belongs to, seen from a coming year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.columns import refuse_values
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.observations import rows
from feeder_rbf.tables import find_column
from feeder_rbf.tables.names import source_of

_MOST_YEARS_AHEAD = 30


@dataclass(frozen=True)
class Timeline:
    table: pd.DataFrame
    year: int  # the coming one
    feeders: np.ndarray  # of each row: a position in `latest`, or -1 for a row after `year`
    years: np.ndarray  # of each row
    latest: np.ndarray  # each feeder's latest row, as a position in the table
    trained_to: float

    @property
    def past(self) -> np.ndarray:
        """Mark the rows before the coming year; failing those, the rows of that year."""
        before = self.years < self.year
        return before if before.any() else self.years == self.year

    def last_known(self, values: np.ndarray | pd.Series) -> np.ndarray:
        """Return, for each feeder, the latest of the rows' values that is not a gap."""
        order = np.argsort(self.years, kind="stable")
        last = pd.Series(values).iloc[order].groupby(self.feeders[order]).last()
        return last.loc[0:].to_numpy()

    def past_sums(self, values: np.ndarray) -> np.ndarray:
        """Add up each feeder's past values, taking gaps as zero."""
        past = self.past
        return np.bincount(self.feeders[past], np.nan_to_num(values[past]), len(self.latest))

    def notes(self) -> list[str]:
        notes, last_years = [], self.years[self.latest]
        if later := int((self.years > self.year).sum()):
            notes.append(f"Ignored {rows(later)} after {self.year}.")
        if stale := int((last_years < min(last_years.max(), self.year - 1)).sum()):
            notes.append(
                f"Of these, {stale:,} have no row as late as the others. They are included, so"
                " delete the rows of any that are out of service."
            )
        if self.trained_to >= self.year:
            notes.append(
                f"The model was trained on {self.year} or later, so this is no test of it."
            )
        elif self.trained_to + 1 <= last_years.max() < self.year:
            notes.append(
                f"The model's history ends in {self.trained_to:.0f}. Train it again to take in"
                " the failures of the table's later years."
            )
        return notes


def timeline_of(model: FeederModel, table: pd.DataFrame, year: int | None) -> Timeline:
    """Place each row. A table with no time column describes the year before the coming one."""
    if (id := model.columns.id) is None:
        raise InputError("The model does not know which column names a feeder. Train it with --id.")
    if table.empty:
        raise InputError(f"{source_of(table)} has no rows to roll forward.")
    id, time = find_column(table, id), model.columns.time
    keys, periods = model.identify(table)
    refuse_values(table, id, keys == "", "names no feeder. Fill it in, or delete the row.")
    known = np.array([]) if model.history is None else np.floor(model.history.records.periods)
    if time is not None and time in model.labels(table):
        refuse_values(table, time, np.isnan(periods), "is no year. Fill it in, or delete the row.")
        years = np.floor(periods)
        year = _checked_year(table, years, year)
    elif year is None and not len(known):
        raise InputError(
            f"{source_of(table)} has no time column that the model knows."
            " Name the year: --year for forecast, --start for plan."
        )
    else:
        year = int(known.max()) + 1 if year is None else year
        years = np.full(len(table), year - 1.0)

    usable = years <= year
    feeders = np.full(len(table), -1)
    feeders[usable] = pd.factorize(keys[usable])[0]
    refuse_values(
        table,
        id,
        usable & pd.DataFrame({"feeder": feeders, "year": years}).duplicated().to_numpy(),
        "already has a row for that year. Give one row for each feeder and year,"
        " and a model trained with --time.",
    )
    latest = pd.Series(years).groupby(feeders).idxmax().loc[0:].to_numpy()
    return Timeline(table, year, feeders, years, latest, known.max() if len(known) else np.nan)


def _checked_year(table: pd.DataFrame, years: np.ndarray, year: int | None) -> int:
    first, last = int(years.min()), int(years.max())
    if year is not None and not first <= year <= last + _MOST_YEARS_AHEAD:
        raise InputError(
            f"{source_of(table)} runs from {first} to {last}, so it cannot be rolled forward to"
            f" {year}. Give a year such as {last + 1}, at most {_MOST_YEARS_AHEAD} years ahead."
        )
    return last + 1 if year is None else year
