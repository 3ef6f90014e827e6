"""An open table: the right sheet, its header, and its cells as they were written."""

import os
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product
from pathlib import Path
from typing import TypedDict

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.tables import limits
from feeder_rbf.tables.cells import clean
from feeder_rbf.tables.dates import Times, day_first_shown_by, to_times
from feeder_rbf.tables.delimited import TextGrid
from feeder_rbf.tables.furniture import find_furniture
from feeder_rbf.tables.grid import Cells, Grid
from feeder_rbf.tables.header import Header, Wanted, find_header
from feeder_rbf.tables.names import listing, matching, no_such_column
from feeder_rbf.tables.numbers import decimal_shown_by

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLE_CELLS = 5_000


Source = str | os.PathLike[str] | pd.DataFrame
"""A table as the user gives it."""


class ReadingOptions(TypedDict, total=False):
    """The keywords that every function which reads a file takes. `read_table` describes them."""

    encoding: str | None
    separator: str | None
    decimal: str | None
    day_first: bool | None
    duplicate_headers: str | None
    missing: Sequence[str]
    text: Sequence[str]


@dataclass(frozen=True)
class Reading:
    """The options that settle an ambiguous file. `read_table` describes them."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    duplicate_headers: str | None = None
    missing: Sequence[str] = ()
    text: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma", ".", ","):
            raise InputError(f"--decimal must be point or comma, not {self.decimal!r}.")
        if self.duplicate_headers not in (None, "first", "last", "number"):
            raise InputError(
                "--duplicate-headers must be first, last or number,"
                f" not {self.duplicate_headers!r}."
            )


class TableFile:
    def __init__(self, grid: Grid, header_row: int, reading: Reading, sheet: str | None = None):
        self.source = grid.source
        self.sheet = sheet
        self.header = Header(grid.head, header_row, reading.duplicate_headers, grid.source)
        self._grid = grid
        self._reading = reading
        self._first_row = header_row + 2

    def find(self, *names: str) -> str | None:
        """Return the file's own spelling of the first of the names that it has."""
        found = (match for name in names for match in matching(name, self.header.positions))
        return next(found, None)

    def require(self, *names: str) -> str:
        if (found := self.find(*names)) is None:
            raise no_such_column(self.source, names[0], self.header.positions)
        return found

    def sample(self, position: int) -> list[str]:
        """Return a column's first cells that are not empty."""
        rows = self._grid.head[self.header.row + 1 :]
        return [row[position] for row in rows if position < len(row) and row[position]]

    def cells(self, names: Iterable[str], *, decimals: Iterable[str] = ()) -> pd.DataFrame:
        """Return columns untouched, for `as_numbers`, `as_dates` and `as_labels` to convert.

        The index is the row's number in the file. Columns in `decimals` may come as floats.
        """
        columns, table = self._read(dict.fromkeys(names, object) | dict.fromkeys(decimals, float))
        return _filled(table, columns)

    def cells_and_times(
        self, names: Sequence[str], dates: Sequence[str], *, unique: Container[str] = ()
    ) -> tuple[pd.DataFrame, list[Times]]:
        """Like `cells`, with columns of dates converted on the way, which is much quicker.

        Other columns may come as categories, or as bytes if their cells are mostly `unique`.
        """
        kinds = {name: bytes if name in unique else pd.Categorical for name in names}
        columns, table = self._read(dict.fromkeys(dates, bytes) | kinds)
        times = [to_times(np.asarray(columns[name]), table, name) for name in dates]
        return _filled(table, {name: columns[name] for name in names}), times

    def _read(self, kinds: Mapping[str, type]) -> tuple[dict[str, Cells], pd.DataFrame]:
        """Return the rows of data in some columns, and a table of their numbers and notes."""
        positions = {name: self.header.position_of(name) for name in kinds}
        body = self._grid.body(self.header.row, {positions[it]: kinds[it] for it in kinds})
        furniture = find_furniture(self._grid, self.header.row, body)
        is_data = body.n_filled > 0
        is_data[list(furniture)] = False
        kept = slice(None) if is_data.all() else is_data
        table = pd.DataFrame(index=np.flatnonzero(is_data) + self._first_row)
        notes = [*self._grid.notes, *self._describe(furniture)]
        table.attrs = {"source": self.source, "notes": notes, **self._conventions()}
        return {name: _take(body.columns[at], kept) for name, at in positions.items()}, table

    def whole_rows(self, numbers: np.ndarray, names: Iterable[str] = ()) -> pd.DataFrame:
        """Return some columns, or all, untouched, for some of the rows that `cells` gave."""
        names = list(names or self.header.positions)
        positions = [self.header.positions[name] for name in names]
        cells = self._grid.rows(numbers - self._first_row, positions)
        return pd.DataFrame(cells, numbers, names, dtype=object)

    def _describe(self, furniture: dict[int, str]) -> list[str]:
        notes = []
        for kind in sorted(set(furniture.values()) - {"empty"}):
            rows = sorted(at + self._first_row for at, it in furniture.items() if it == kind)
            shown = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
            which = f"row {shown}, which is" if len(rows) == 1 else f"rows {shown}, each"
            notes.append(f"{self.source}: left out {which} {kind}.")
        notes += [
            f"{self.source}: left out column {position + 1}, which has no name."
            for position in self.header.unnamed
            if self.sample(position)
        ]
        return notes

    def _conventions(self) -> dict[str, object]:
        """Return what settles a column that is ambiguous alone: the options, or the others."""
        reading = self._reading
        sample = list(chain(*self._grid.head[self.header.row + 1 :]))[:_SAMPLE_CELLS]
        stated = {".": "point", ",": "comma"}.get(reading.decimal or "", reading.decimal)
        # A sheet's real numbers have no decimal mark, so they say nothing of its text.
        decimal = stated or (decimal_shown_by(sample) if self.sheet is None else None)
        day_first = day_first_shown_by(sample) if reading.day_first is None else reading.day_first
        return {
            **({"decimal": decimal} if decimal else {}),
            "usual_decimal": self._grid.usual_decimal,
            "day_first": day_first,
            "missing": [clean(word).lower() for word in reading.missing],
        }


def _take(cells: Cells, rows: np.ndarray | slice) -> Cells:
    if isinstance(cells, pd.Categorical) and isinstance(rows, np.ndarray):
        return cells[rows].remove_unused_categories()
    return cells[rows]


def _filled(frame: pd.DataFrame, columns: dict[str, Cells]) -> pd.DataFrame:
    series = {
        name: pd.Series(it, frame.index, it.dtype, copy=False) for name, it in columns.items()
    }
    table = pd.DataFrame(series, index=frame.index, copy=False)
    table.attrs = frame.attrs
    return table


def open_table(
    path: str | os.PathLike[str],
    wanted: Wanted,
    reading: Reading,
    sheets: Sequence[str] = (),
    sheet_option: str = "--sheet",
) -> TableFile:
    """Open the one table in a file that has the wanted columns."""
    tables = open_tables(path, wanted, reading, sheets)
    if len(tables) > 1:
        raise several_sheets(path, tables, sheet_option)
    return tables[0]


def several_sheets(
    path: str | os.PathLike[str], tables: list[TableFile], option: str
) -> InputError:
    names = listing((table.sheet for table in tables), 30)
    return InputError(
        f"{path}: the table could be any of the sheets {names}. Choose with {option}."
    )


def open_tables(
    path: str | os.PathLike[str], wanted: Wanted, reading: Reading, sheets: Sequence[str] = ()
) -> list[TableFile]:
    """Open each table that has the wanted columns: at least one.

    Given `sheets`, open those of them that a workbook has.
    """
    source, data = str(path), _read_bytes(Path(path))
    grids: dict[str | None, Grid]
    if data.startswith(_WORKBOOK_SIGNATURES):
        grids = _sheets_to_search(data, source, sheets)
    else:
        encoding, separator, names = reading.encoding, reading.separator, list(chain(*wanted))
        grids = {None: TextGrid(data, source, encoding=encoding, separator=separator, names=names)}
    found = {
        sheet: find_header(grid.head, wanted)
        for sheet, grid in grids.items()
        if any(map(any, grid.head))
    }
    if not found:
        raise InputError(f"{source} is empty: it has no header and no rows.")
    most = max(count for _, count in found.values())
    tables = [
        TableFile(grids[sheet], row, reading, sheet)
        for sheet, (row, count) in found.items()
        if count == most or sheets
    ]
    try:
        for table, alternatives in product(tables, wanted):
            table.require(*alternatives)
    except InputError as error:
        if len(found) == 1 or sheets:
            raise
        raise InputError(f"{error} None of the sheets {listing(found, 30)} has all.") from None
    return tables


def _read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    if not path.exists():
        beside = [it.name for it in path.parent.glob("*")]
        raise InputError(f"{path}: no such file.{did_you_mean(path.name, beside)}")
    limits.refuse_past(limits.MAX_BYTES, path.stat().st_size, "bytes", str(path))
    with path.open("rb") as stream:
        # A pipe does not tell its size in advance.
        data = stream.read() if path.is_file() else stream.read(limits.MAX_BYTES + 1)
    limits.refuse_past(limits.MAX_BYTES, len(data), "bytes", str(path))
    return data


def _sheets_to_search(data: bytes, source: str, names: Sequence[str]) -> dict[str | None, Grid]:
    from feeder_rbf.tables.workbook import open_sheets

    sheets = {sheet.name: sheet for sheet in open_sheets(data, source)}
    if not names:
        return {name: sheet for name, sheet in sheets.items() if sheet.visible}
    if found := [match for name in names for match in matching(name, sheets)[:1]]:
        return {name: sheets[name] for name in found}
    raise InputError(
        f"{source} has no sheet {names[0]!r}.{did_you_mean(names[0], sheets)}"
        f" Its sheets are {listing(sheets, 30)}."
    )
