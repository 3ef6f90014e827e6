"""The sheets in a user's files, before anything is known of what they hold."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing
from feeder_rbf._results import Note
from feeder_rbf._urls import Url, located
from feeder_rbf.panel import words
from feeder_rbf.panel.finder import Keys, find_keys
from feeder_rbf.panel.profiles import ColumnProfile, profiles_of
from feeder_rbf.panel.record_columns import codes_of
from feeder_rbf.records.statuses import Meaning, read_column
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Table, TableFile, open_tables

FilePath = str | os.PathLike[str]

_MOST_ROWS = 200_000  # of a very long sheet, only the first are looked at
_TABLE_ENDINGS = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"}
_TABLE_ENDINGS |= {".gz", ".zip", ".db", ".sqlite", ".sqlite3", ".gpkg", ".shp", ".gdb", ".geojson"}
# A shell's * also brings the study file, notes, and the other parts of a shapefile.
_BESIDE_TABLES = {".toml", ".md", ".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix"}


@dataclass(frozen=True, eq=False)
class InputSheet:
    """A text file, a workbook's sheet, a database's table or a GIS layer."""

    path: Path | Url
    file: TableFile
    table: Table

    @property
    def n_rows(self) -> int:
        return len(self.table)

    @property
    def title(self) -> str:
        return self.path.name + ("" if self.file.sheet is None else f" [{self.file.sheet}]")

    @property
    def address(self) -> Path | Url:
        """Name the sheet in one setting. Only a URL can say which of its tables is meant."""
        if isinstance(self.path, Url) and self.file.sheet:
            return self.path.with_table(self.file.sheet)
        return self.path

    @property
    def is_layer(self) -> bool:
        return self.file.lines is not None

    def is_called(self, pattern: str) -> bool:
        """Tell whether the sheet's name has a word, or the file's where that tells nothing."""
        name = self.file.sheet or ""
        return words.says(name if words.says(name, words.TELLING_SHEET) else self.title, pattern)

    @property
    def headers(self) -> list[str]:
        return list(self.table)

    def has_headers_of(self, other: "InputSheet") -> bool:
        return set(self.headers) == set(other.headers)

    @cached_property
    def columns(self) -> list[ColumnProfile]:
        return profiles_of(self.table)

    def column(self, name: str) -> ColumnProfile:
        return self.columns[self.headers.index(name)]

    def columns_saying(self, pattern: str) -> list[ColumnProfile]:
        return [column for column in self.columns if column.says(pattern)]

    @property
    def date_columns(self) -> list[ColumnProfile]:
        return [column for column in self.columns if column.is_dates]

    @property
    def name_columns(self) -> list[ColumnProfile]:
        return [column for column in self.columns if column.may_be_names]

    @cached_property
    def is_copy(self) -> np.ndarray:
        """Mark the rows that are copies of earlier ones."""
        return codes_of(self.columns).duplicated().to_numpy()

    def has_status(self, *meanings: Meaning) -> np.ndarray:
        """Mark the rows that `prepare` will leave out for their status."""
        marked = np.zeros(self.n_rows, dtype=bool)
        for column in self.columns:
            for values in read_column(column.name, column.labels.names, meanings).values():
                marked |= column.is_among(values)
        return marked

    @cached_property
    def keys(self) -> Keys | None:
        """The feeder, the period and the count, if it has a row for each feeder and period."""
        return find_keys(self.columns)

    @property
    def is_table_of_failures(self) -> bool:
        if self.keys is None:
            return False
        return not self.keys.target.doubtful or self.keys.target.column.says(words.OUTAGE)


def paths_of_tables(given: Sequence[FilePath], notes: list[Note]) -> list[Path | Url]:
    paths: list[Path | Url] = []
    for path in map(located, given):
        if isinstance(path, Url):
            paths.append(path)
        elif path.is_dir() and path.suffix.lower() != ".gdb":
            paths += _tables_in_folder(path, notes)
        elif path.suffix.lower() not in _BESIDE_TABLES:
            paths.append(path)
    if not paths:
        raise InputError("There is no table among those files. Name CSV files or workbooks.")
    return list(dict.fromkeys(paths))


def _tables_in_folder(folder: Path, notes: list[Note]) -> list[Path]:
    visible = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~"))]
    known = _TABLE_ENDINGS | _BESIDE_TABLES
    if others := [path.name for path in visible if path.suffix.lower() not in known]:
        text = f"Not read, being no tables by their names: {listing(others)}."
        notes.append(Note.info("not_tables", text))
    return [path for path in visible if path.suffix.lower() in _TABLE_ENDINGS]


def read_sheets(
    paths: Sequence[Path | Url], reading: Reading, notes: list[Note]
) -> tuple[list[InputSheet], list[str]]:
    """Return each sheet that has rows, and what is wrong with each that could not be read."""
    reading = reading.model_copy(update={"duplicate_headers": "first"})
    sheets, faults = [], []
    for path in paths:
        try:
            files = open_tables(path, [], reading)
        except InputError as error:
            if len(paths) == 1 or isinstance(path, Url) or not path.exists():
                raise
            faults.append(str(error))
            continue
        for file in files:
            try:
                table = file.first_cells(_MOST_ROWS)
            except InputError as error:
                faults.append(str(error))
                continue
            if len(table):
                sheets.append(InputSheet(path, file, table))
            else:
                notes.append(Note.info("no_rows", f"Not used: {file.source} has no rows."))
        if twins := dict.fromkeys(twin for file in files for twin in file.hidden_twins):
            faults.append(
                f"{path.name} hides {listing(twins)}, much like a sheet that it shows. If those"
                " rows count, unhide them and run init again."
            )
        unsearched = listing(files[0].unsearched)
        if unsearched and isinstance(path, Url):
            faults.append(f"{path.name}: could not read {unsearched}.")
        elif unsearched:
            text = f"Not used, being hidden or empty: {unsearched} of {path.name}."
            notes.append(Note.info("hidden_sheets", text))
    if faults and not sheets:
        raise InputError(" ".join(faults))
    return sheets, faults
