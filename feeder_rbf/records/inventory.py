"""The list of feeders, with their miles, customers and other columns."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import as_amounts, as_counts, as_days, listed_columns, words_of
from feeder_rbf.records.logs import Records
from feeder_rbf.records.names import as_feeders, feeder_columns, look_up, pool_names, wanted_for
from feeder_rbf.records.segments import sum_segments
from feeder_rbf.records.settings import Settings
from feeder_rbf.tables import (
    TableFile,
    as_labels,
    cell_error,
    name_key,
    open_tables,
    several_sheets,
)
from feeder_rbf.tables.reader import convert_columns

ROLES = ("miles", "customers", "year", "station", "in_service")
_ALWAYS = np.datetime64("1800-01-01")
_IN_SERVICE = re.compile(
    r"(date|year)?(inservice|commission(ed|ing)?|energi[sz]ed)(date|year|since)?"
)


@dataclass(frozen=True)
class Inventory:
    source: str
    feeders: list[str]
    """Each feeder once, as the inventory spells it."""

    entries: pd.DataFrame
    """A row a feeder and edition: `feeder` (its position above) and `edition` (its first day);
    then `miles`, `customers` and `station` where they are named."""

    features: pd.DataFrame
    """The columns to carry over, row for row with `entries`."""

    in_service: np.ndarray
    """The day on which each feeder entered service, or NaT."""

    @property
    def editions(self) -> np.ndarray:
        return np.unique(self.entries["edition"].to_numpy().astype("datetime64[D]"))

    @property
    def most_customers(self) -> float:
        """The system's customers in its largest edition; NaN if some feeder's are not given."""
        if "customers" not in self.entries or self.entries["customers"].isna().any():
            return np.nan
        return self.entries.groupby("edition")["customers"].sum().max()

    def entries_for(self, calendar: Calendar, periods: np.ndarray) -> np.ndarray:
        """Return (feeders, periods): the entry that applies, or -1 if there is no such feeder.

        A period takes the latest edition that is not after it; those before the first take that.
        """
        editions = self.editions
        listed = np.full((len(self.feeders), len(editions)), -1, dtype=np.int32)
        edition = np.unique(self.entries["edition"], return_inverse=True)[1]
        listed[self.entries["feeder"], edition] = np.arange(len(self.entries))
        latest = np.searchsorted(editions, calendar.starts(periods), side="right") - 1
        unbuilt = self.in_service[:, None] >= calendar.starts(periods + 1)
        return np.where(unbuilt, -1, listed[:, np.maximum(latest, 0)])

    def values(self, name: str, entries: np.ndarray) -> np.ndarray:
        """Return a column of numbers for some entries, with NaN for -1."""
        return np.append(self.entries[name].to_numpy(), np.nan)[entries]


def logged_inventory(records: Records) -> Inventory:
    """Stand in for an inventory: each feeder that the logs name, with a length of one."""
    feeders = sorted(records.feeders.categories, key=name_key)
    entries = pd.DataFrame({"feeder": range(len(feeders)), "edition": _ALWAYS, "miles": 1.0})
    never = np.full(len(feeders), np.datetime64("NaT", "D"))
    return Inventory("the logs", feeders, entries, entries[[]], never)


def read_inventory(settings: Settings, records: Records, notes: list[str]) -> Inventory:
    settings.require("inventory_feeder")
    given = {role: name for role in ROLES if (name := getattr(settings, f"inventory_{role}"))}
    sheets = [settings.inventory_sheet] if settings.inventory_sheet else []
    wanted = [wanted_for(settings.inventory_feeder), *([name] for name in given.values())]
    files = open_tables(settings.inventory, wanted, settings.reading, sheets, "inventory")
    file = files[0] if len(files) == 1 else _sheet_of_logged(files, settings, records, notes)

    named_by = feeder_columns(file, settings.inventory_feeder)
    names = {role: file.require(name) for role, name in given.items()}
    typed = listed_columns(settings.features, file.find)
    features = {file.require(name): name for name in typed}
    dated = [it for it in file.header.positions if _IN_SERVICE.fullmatch("".join(words_of(it)))]
    unnamed = dated if len(dated) == 1 and settings.inventory_in_service is None else []
    cells = file.cells(dict.fromkeys([*named_by, *names.values(), *features, *unnamed]))
    notes += cells.attrs["notes"]
    cells = _named_rows(cells, named_by, notes)
    feeders = pool_names([as_feeders(cells, named_by)])
    entries = _entries(cells, names, settings, notes).assign(feeder=feeders.codes)
    for name in unnamed:
        # Such a column may as well hold yes and no.
        with suppress(InputError):
            entries["in_service"] = as_days(cells, name, notes, month=settings.years.first_month)

    labels = [file.find(it) for it in settings.reading.text]
    carried = convert_columns(cells, features, text=labels, notes=notes).rename(columns=features)
    if settings.sum_segments:
        entries, carried = sum_segments(entries, carried, file.source, notes)
    else:
        once = _first_listings(entries, carried, cells, named_by[-1], notes)
        entries, carried = entries[once], carried[once]
    known = list(feeders.categories)
    since = np.full(len(known), np.datetime64("NaT", "D"))
    if "in_service" in entries:
        np.fmin.at(since, entries["feeder"], entries["in_service"].to_numpy().astype(since.dtype))
        logged = look_up(records.feeders, known, joined=settings.joins_names)
        if unnamed and not _fits_the_logs(since, logged, records, unnamed[0], notes):
            since[:] = np.datetime64("NaT")
    return Inventory(file.source, known, entries, carried, since)


def _entries(
    cells: pd.DataFrame, names: dict[str, str], settings: Settings, notes: list[str]
) -> pd.DataFrame:
    entries, years = pd.DataFrame({"edition": _ALWAYS}, cells.index), settings.years
    if "year" in names:
        days = as_days(cells, names["year"], notes, month=years.first_month)
        if (blank := np.isnat(days)).any():
            raise cell_error(cells, names["year"], int(blank.argmax()), "is no year. Fill it in.")
        entries["edition"] = years.starts(years.periods_of(days))
    if "miles" in names:
        entries["miles"] = as_amounts(cells, names["miles"], notes)
    if "customers" in names:
        entries["customers"] = as_counts(cells, names["customers"], notes)
        if not (entries["customers"].sum() or settings.customers_served):
            raise InputError(
                f"{cells.attrs['source']}: column {names['customers']!r} has no customers. Name"
                f" another with {setting('inventory_customers')}, or give"
                f" {setting('customers_served')}."
            )
    if "station" in names:
        entries["station"] = as_labels(cells, names["station"])
    if "in_service" in names:
        entries["in_service"] = as_days(cells, names["in_service"], notes, month=years.first_month)
    return entries


def _fits_the_logs(
    since: np.ndarray, logged: np.ndarray, records: Records, name: str, notes: list[str]
) -> bool:
    """Trust a column that the user did not name only if no outage comes before its dates."""
    early = (logged >= 0) & (records["start"] < since[logged])
    notes.append(
        warning(
            f"The inventory's column {name!r} is not used, since {records.locate(early)} has an"
            f" outage before that date. {setting('inventory_in_service', name)} uses it anyway."
        )
        if early.any()
        else f"A feeder has no rows before its date in the inventory's column {name!r}."
    )
    return not early.any()


def _sheet_of_logged(
    files: list[TableFile], settings: Settings, records: Records, notes: list[str]
) -> TableFile:
    """Return the one sheet that lists nearly all the logged feeders that any of them does."""
    logged = pd.Categorical(records.feeders.categories)
    matches = []
    for file in files:
        columns = feeder_columns(file, settings.inventory_feeder)
        listed = as_feeders(file.cells(columns), columns).categories
        matches.append(int((look_up(logged, listed, joined=settings.joins_names) >= 0).sum()))
    best, runner_up = sorted(matches, reverse=True)[:2]
    if runner_up >= best / 10:
        raise several_sheets(settings.inventory, files, "inventory_sheet")
    file = files[matches.index(best)]
    notes.append(
        f"Using {file.source}: it lists {best:,} of the logs' feeders, and no other sheet more"
        f" than {runner_up:,}. {setting('inventory_sheet')} chooses another."
    )
    return file


def _named_rows(cells: pd.DataFrame, columns: Sequence[str], notes: list[str]) -> pd.DataFrame:
    source = cells.attrs["source"]
    nameless = as_feeders(cells, columns).isna()
    if nameless.all():
        raise InputError(f"{source} lists no feeders: column {'+'.join(columns)!r} is empty.")
    if nameless.any():
        notes.append(
            f"{source}: rows left out for naming no feeder: {nameless.sum():,}, the first row"
            f" {cells.index[nameless.argmax()]}."
        )
    return cells[~nameless]


def _first_listings(
    entries: pd.DataFrame, features: pd.DataFrame, cells: pd.DataFrame, name: str, notes: list[str]
) -> np.ndarray:
    """Mark the rows to keep. A feeder may be listed again only with the same values."""
    repeats = entries.duplicated(["feeder", "edition"]).to_numpy()
    same = pd.concat([entries, features], axis=1, ignore_index=True).duplicated().to_numpy()
    if (conflicts := repeats & ~same).any():
        at = int(conflicts.argmax())
        keys = entries[["feeder", "edition"]]
        earlier = (keys == keys.iloc[at]).all(axis=1).idxmax()
        raise cell_error(
            cells,
            name,
            at,
            f"is also in row {earlier}, with other values. Give each feeder one row. If it has a"
            f" row for each year, name the year's column with {setting('inventory_year')}; if one"
            f" for each segment, give {setting('sum_segments', True)}.",
        )
    if repeats.any():
        notes.append(
            f"{cells.attrs['source']}: duplicate rows left out: {repeats.sum():,}, the first row"
            f" {cells.index[repeats.argmax()]}. If they are segments, give"
            f" {setting('sum_segments', True)}."
        )
    return ~repeats
