"""The list of feeders, with their miles, customers and other columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.columns import (
    as_amounts,
    as_counts,
    as_days,
    look_up,
    pool_names,
    year_of,
)
from feeder_rbf.records.settings import Settings
from feeder_rbf.tables import TableFile, as_labels, cell_error
from feeder_rbf.tables.names import split_names
from feeder_rbf.tables.reader import convert_columns
from feeder_rbf.tables.table_file import open_tables, several_sheets


@dataclass(frozen=True)
class Inventory:
    source: str
    feeders: list[str]
    """Each feeder once, as the inventory spells it."""

    entries: pd.DataFrame
    """A row a feeder and edition: `feeder` (its position above) and `edition` (a year, or 0);
    then `miles`, `customers` and `station` where they are named."""

    features: pd.DataFrame
    """The columns to carry over, row for row with `entries`."""

    def entries_for(self, years: np.ndarray) -> np.ndarray:
        """Return (feeders, years): the entry that applies, or -1 if the feeder is not listed.

        A year takes the latest edition that is not after it; years before the first take that.
        """
        editions, edition = np.unique(self.entries["edition"], return_inverse=True)
        listed = np.full((len(self.feeders), len(editions)), -1)
        listed[self.entries["feeder"], edition] = np.arange(len(self.entries))
        return listed[:, np.maximum(np.searchsorted(editions, years, side="right") - 1, 0)]

    def values(self, name: str, entries: np.ndarray) -> np.ndarray:
        """Return a column of numbers for some entries, with NaN for -1."""
        return np.append(self.entries[name].to_numpy(), np.nan)[entries]


def read_inventory(settings: Settings, logged: pd.Categorical, notes: list[str]) -> Inventory:
    """Read the inventory. The feeders `logged` choose among sheets that have the same columns."""
    settings.require("inventory", "inventory_feeder")
    roles = ("feeder", "miles", "customers", "year", "station")
    given = {role: name for role in roles if (name := getattr(settings, f"inventory_{role}"))}
    sheets = [settings.inventory_sheet] if settings.inventory_sheet else []
    wanted = [[name] for name in given.values()]
    files = open_tables(str(settings.inventory), wanted, settings.reading, sheets)
    file = files[0] if len(files) == 1 else _sheet_of_logged(files, settings, logged, notes)

    names = {role: file.require(name) for role, name in given.items()}
    features = _feature_names(file, settings.features)
    cells = file.cells(dict.fromkeys([*names.values(), *features]))
    notes += cells.attrs["notes"]
    cells = _named_rows(cells, names["feeder"], notes)
    feeders = pool_names([as_labels(cells, names["feeder"], identifier=True)])
    entries = pd.DataFrame({"feeder": feeders.codes, "edition": 0}, cells.index)
    if "year" in names:
        entries["edition"] = _editions(cells, names["year"])
    for role, convert in (("miles", as_amounts), ("customers", as_counts)):
        if role in names:
            entries[role] = convert(cells, names[role])
    if "station" in names:
        entries["station"] = as_labels(cells, names["station"])
    carried = convert_columns(cells, features, text=[file.find(it) for it in settings.reading.text])
    carried = carried.rename(columns=features)
    once = _first_listings(entries, carried, cells, names["feeder"], notes)
    return Inventory(file.source, list(feeders.categories), entries[once], carried[once])


def _sheet_of_logged(
    files: list[TableFile], settings: Settings, logged: pd.Categorical, notes: list[str]
) -> TableFile:
    """Return the one sheet that lists nearly all the logged feeders that any of them does."""
    distinct = pd.Categorical(logged.categories)
    matches = []
    for file in files:
        name = file.require(str(settings.inventory_feeder))
        listed = as_labels(file.cells([name]), name, identifier=True).categories
        matches.append(int((look_up(distinct, listed) >= 0).sum()))
    best, runner_up = sorted(matches, reverse=True)[:2]
    if runner_up >= best / 10:
        raise several_sheets(str(settings.inventory), files, "--inventory-sheet")
    file = files[matches.index(best)]
    notes.append(
        f"Using {file.source}: it lists {best:,} of the logs' feeders, and no other sheet more"
        f" than {runner_up:,}. --inventory-sheet chooses another."
    )
    return file


def _feature_names(file: TableFile, given: Sequence[str]) -> dict[str, str]:
    """Map the file's spelling of each feature to the user's, which a new export cannot change.

    Each item is a column's name, or several with commas between.
    """
    names = []
    for item in given:
        names += [item] if file.find(item) else split_names(item)
    return {file.require(name): name.strip() for name in names}


def _named_rows(cells: pd.DataFrame, name: str, notes: list[str]) -> pd.DataFrame:
    source = cells.attrs["source"]
    nameless = as_labels(cells, name, identifier=True).isna()
    if nameless.all():
        raise InputError(f"{source} lists no feeders: column {name!r} is empty.")
    if nameless.any():
        notes.append(
            f"{source}: rows left out for naming no feeder: {nameless.sum():,}, the first row"
            f" {cells.index[nameless.argmax()]}."
        )
    return cells[~nameless]


def _editions(cells: pd.DataFrame, name: str) -> np.ndarray:
    days = as_days(cells, name)
    if np.isnat(days).any():
        raise cell_error(cells, name, int(np.isnat(days).argmax()), "is no year. Fill it in.")
    return year_of(days)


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
            f"is also in row {earlier}, with other values. Give each feeder one row; or, if it has"
            " a row for each year, name the year's column with --inventory-year.",
        )
    if repeats.any():
        notes.append(
            f"{cells.attrs['source']}: duplicate rows left out: {repeats.sum():,}, the first row"
            f" {cells.index[repeats.argmax()]}."
        )
    return ~repeats
