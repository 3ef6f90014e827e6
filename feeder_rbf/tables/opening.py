"""Finding the table that has the wanted columns, among a file's sheets or among several files."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain, product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from feeder_rbf._doubts import MOST_SET_ASIDE, Doubt
from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import Note
from feeder_rbf._urls import located
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables.cells import Merged, clean
from feeder_rbf.tables.dates import day_first_shown_by
from feeder_rbf.tables.grid import FilePath, FrameGrid, Grid
from feeder_rbf.tables.layout import (
    NON_DATA_ROWS,
    Header,
    Wanted,
    find_header,
    find_non_data_rows,
    names_in,
)
from feeder_rbf.tables.names import matching, no_such_column
from feeder_rbf.tables.numbers import decimal_shown_by, is_number
from feeder_rbf.tables.sources import open_source
from feeder_rbf.tables.table import Conventions, Table, gate_alone

Source: TypeAlias = FilePath | pd.DataFrame | Table
"""A table as the user gives it, or one that has been read already."""

Grids = Mapping[str | None, Grid]

_SAMPLE_CELLS = 5_000
# The share of its columns that a sheet has in common with one that it resembles.
_ALIKE = 0.75


class TableFile:
    """An open table. Its header is known, and its rows are read when first needed."""

    def __init__(self, grid: Grid, header: Header, reading: Reading, sheet: str | None = None):
        self.source, self.sheet, self.header = grid.source, sheet, header
        self._grid, self._reading = grid, reading
        self.notes: list[Note] = []
        self.unsearched: list[str] = []  # the file's other sheets that are hidden or empty
        self.hidden_twins: list[str] = []  # those that are much like this one, and not tiny

    @property
    def first_row(self) -> list[str]:
        return self._grid.head[0]

    @property
    def n_rows(self) -> int:
        return len(self._body[0])

    @property
    def lines(self) -> pd.Series | None:
        """Each row's line, of a GIS layer that has lines."""
        return self._grid.lines()

    def first_cells(self, n_rows: int) -> Table:
        """Return the first rows of every column. The others may then be out of reach."""
        self._grid.most_rows = n_rows
        table = self.cells(self.header.positions)
        return table.take(np.arange(min(n_rows, len(table))))

    def headed(self, names: Sequence[str]) -> "TableFile":
        """Return the same file as one that has no header, with names for its first columns."""
        width = max(map(len, self._grid.head))
        header = Header([*names, *[""] * width][:width], -1, None, self.source)
        return TableFile(self._grid, header, self._reading, self.sheet)

    def find(self, *names: str) -> str | None:
        """Return the file's own spelling of the first of the names that it has."""
        found = (match for name in names for match in matching(name, self.header.positions))
        return next(found, None)

    def resembles(self, other: "TableFile") -> bool:
        ours, theirs = self.header.positions, other.header.positions
        return sum(bool(other.find(name)) for name in ours) >= _ALIKE * max(len(ours), len(theirs))

    def require(self, *names: str) -> str:
        if (found := self.find(*names)) is None:
            raise no_such_column(self.source, names[0], self.header.positions)
        return found

    def cells(self, names: Iterable[str]) -> Table:
        """Return columns untouched, for `as_numbers`, `as_times` and `as_labels` to convert."""
        body, notes = self._body
        columns = {name: body[self.header.position_of(name)] for name in names}
        cells = pd.DataFrame(columns, body.index, copy=False)
        if self._grid.merged_ranges():
            cells, on_merging = _without_continued_rows(cells, self.source)
            notes = [*notes, *on_merging]
        return Table(cells, self.source, (*self.notes, *notes), self._conventions)

    def whole_rows(self, numbers: np.ndarray | pd.Index | None, names: Iterable[str] = ()) -> Table:
        """Return some columns, or all, untouched, for some rows of data, or all.

        Of columns that share a name, this is the first.
        """
        names = list(names or self.header.positions)
        positions = [self.header.positions[name] for name in names]
        rows = slice(None) if numbers is None else numbers
        return Table(self._body[0].loc[rows, positions].set_axis(names, axis=1), self.source)

    @cached_property
    def _body(self) -> tuple[pd.DataFrame, list[Note]]:
        """The rows of data, and notes on the other rows below the header."""
        body = self._grid.body(self.header.row + 1, len(self.header.names))
        n_filled = np.zeros(len(body), dtype=np.int32)
        for _, column in body.items():
            n_filled += np.asarray(
                column.array != "" if column.dtype.kind in "OU" else column.notna(), bool
            )
        non_data = find_non_data_rows(self.header.names, body, n_filled)
        is_data = n_filled > 0
        is_data[list(non_data)] = False
        notes = [*self._grid.notes, *self._describe(non_data, body.index)]
        body = self._with_merged_cells(body)
        return body if is_data.all() else body[is_data], notes

    def _with_merged_cells(self, body: pd.DataFrame) -> pd.DataFrame:
        if not (ranges := self._grid.merged_ranges()):
            return body
        cells, first = body.to_numpy(object, copy=True), self.header.row + 1
        for (top, left), (bottom, _) in ranges:
            if 0 <= top - first < len(cells) and left in body and cells[top - first, left] != "":
                cells[top - first + 1 : bottom - first + 1, left] = Merged(cells[top - first, left])
        return pd.DataFrame(cells, body.index, dtype=object)

    def _describe(self, non_data: dict[int, str], numbers: pd.Index) -> list[Note]:
        notes = []
        for code, kind in NON_DATA_ROWS.items():
            if rows := sorted(numbers[at] for at in non_data if non_data[at] == code):
                shown = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
                which = f"row {shown}, which is" if len(rows) == 1 else f"rows {shown}, each"
                notes.append(Note.info(code, f"{self.source}: left out {which} {kind}."))
        for position in self.header.unnamed:
            if any(any(row[position : position + 1]) for row in self._first_rows):
                text = f"{self.source}: left out column {position + 1}, which has no name."
                notes.append(Note.info("unnamed_column", text))
        return notes

    @property
    def _first_rows(self) -> list[list[str]]:
        return self._grid.head[self.header.row + 1 :]

    @cached_property
    def _conventions(self) -> Conventions:
        reading, grid = self._reading, self._grid
        sample = list(chain(*self._first_rows))[:_SAMPLE_CELLS]
        decimal = {".": "point", ",": "comma"}.get(reading.decimal or "", reading.decimal)
        if decimal is None and grid.shows_decimal_mark:
            decimal = decimal_shown_by(sample)
        day_first = day_first_shown_by(sample) if reading.day_first is None else reading.day_first
        return Conventions(
            decimal=decimal,
            point_is_usual=grid.point_is_usual,
            day_first=day_first,
            date_format=reading.date_format,
            from_1904=grid.from_1904,
            missing=tuple(clean(word).lower() for word in reading.missing),
        )


def _without_continued_rows(table: pd.DataFrame, source: str) -> tuple[pd.DataFrame, list[Note]]:
    """Leave out the rows that, in these columns, only continue a merged record above."""
    merged = table.map(lambda cell: isinstance(cell, Merged)).astype(bool)
    continued = merged.any(axis=1) & (merged | (table == "")).all(axis=1)
    notes = []
    if continued.any():
        text = (
            f"{source}: a record in merged cells counts once. This leaves out"
            f" {counted(continued.sum(), 'row')}, the first row {continued.idxmax()}."
        )
        notes.append(Note.info("merged_record", text))
    numeric = [
        name for name in table if any(map(is_number, table[name][merged[name] & ~continued]))
    ]
    if numeric:
        text = (
            f"{source} has merged cells with numbers in {listing(numeric)}. An id or a period holds"
            " for each row that it covers; an amount counts once, in the first."
        )
        notes.append(Note.info("merged_numbers", text))
    return table[~continued], notes


def open_tables(
    sources: Source | Sequence[Source],
    wanted: Wanted,
    reading: Reading,
    sheets: Sequence[str] = (),
    label: str | None = None,
    sheet_setting: str | None = None,
) -> list[TableFile]:
    """Open the named sheets of each source that has any, or else those with the wanted columns.

    Given `sheet_setting`, the user must choose with it where a source has several of those.
    `label` names a DataFrame in messages.
    """
    if isinstance(sources, str) or not isinstance(sources, Sequence):
        sources = [sources]
    sources = [*map(as_pandas, sources)]
    labels = [label]
    if len(sources) != 1:
        labels = [f"{label or 'input'} {at + 1}" for at in range(len(sources))]
    opened = [_open(*pair, reading, sheets) for pair in zip(sources, labels, strict=True)]
    present = list(dict.fromkeys(name for grids in opened for name in grids if name))
    absent = [name for name in sheets if not matching(name, present)]
    # Without a setting of their own, the sheets may be meant for other files too.
    if present and absent and (sheet_setting or len(absent) == len(sheets)):
        whose = "No file has a" if sources[1:] else f"{_name_of(sources[0])} has no"
        raise InputError(
            f"{whose} sheet {absent[0]!r}.{did_you_mean(absent[0], present)}"
            f" The sheets are {listing(present, 30)}."
        )
    tables = []
    for source, grids in zip(sources, opened, strict=True):
        named = [match for name in sheets for match in matching(name, filter(None, grids))[:1]]
        found, lacking = _tables(source, grids, named, wanted, reading)
        if sheet_setting and len(found) > 1 and not named:
            raise several_sheets(source, found, sheet_setting)
        for other in lacking if wanted else ():
            choice = sheet_setting or (f"{label}_sheet" if label else "sheet")
            _weigh_near_miss(other, found, wanted, choice)
        tables += found
    return tables


def open_table(
    source: Source, wanted: Wanted, reading: Reading, sheets: Sequence[str] = ()
) -> TableFile:
    """`open_tables`, where there must be just one."""
    return open_tables(source, wanted, reading, sheets, sheet_setting="sheet")[0]


def several_sheets(source: Source, tables: list[TableFile], sheet_setting: str) -> InputError:
    names = listing((table.sheet for table in tables), 30)
    return InputError(
        f"{_name_of(source)}: the table could be any of the sheets {names}."
        f" Choose with {setting(sheet_setting)}."
    )


def as_pandas(source: Any) -> Source:
    """Convert a frame of polars or Arrow."""
    return source.to_pandas() if hasattr(type(source), "to_pandas") else source


def _name_of(source: Source) -> str:
    """Name a source without its password."""
    return "The table" if isinstance(source, pd.DataFrame | Table) else str(located(source))


def _open(source: Source, label: str | None, reading: Reading, sheets: Sequence[str]) -> Grids:
    if isinstance(source, Table):
        grid = FrameGrid(source.cells, source.source)
        grid.from_1904 = source.conventions.from_1904
        return {None: grid}
    if isinstance(source, pd.DataFrame):
        return {None: FrameGrid(source, f"The {label} table" if label else "The table")}
    return open_source(located(source), reading, sheets)


def _tables(
    source: Source, grids: Grids, named: Sequence[str | None], wanted: Wanted, reading: Reading
) -> tuple[list[TableFile], list[TableFile]]:
    """Return the tables that are named or have the wanted columns, and the others searched."""
    found = {}
    for name in named or grids:
        head = grids[name].head[:1] if grids[name].header_is_first else grids[name].head
        if any(map(any, head)):
            found[name] = find_header(head, wanted)
    shown = [name for name in found if named or grids[name].visible]
    if not shown:
        whose = grids[None].source if None in grids else _name_of(source)
        raise InputError(f"{whose} is empty: it has no header and no rows.")
    most = max(found[name][1] for name in shown)
    tables: list[TableFile] = []
    lacking: list[TableFile] = []
    for name, (row, count) in found.items():
        grid = grids[name]
        header = Header(names_in(grid.head, row), row, reading.duplicate_headers, grid.source)
        table = TableFile(grid, header, reading, name)
        table.unsearched = [other for other in grids if other and other not in shown]
        (tables if named or (count == most and name in shown) else lacking).append(table)
    for table, other in product(tables, lacking):
        is_twin = other.sheet not in shown and other.resembles(table)
        if other.sheet and is_twin and other.n_rows >= MOST_SET_ASIDE * table.n_rows:
            table.hidden_twins.append(other.sheet)
    try:
        for table, alternatives in product(tables, wanted):
            table.require(*alternatives)
    except InputError as error:
        if len(shown) == 1 or named:
            raise
        raise InputError(f"{error} None of the sheets {listing(shown, 30)} has all.") from None
    return tables, lacking


def _weigh_near_miss(other: TableFile, used: list[TableFile], wanted: Wanted, choice: str) -> None:
    """A sheet with most of the same columns may be another year, hidden or headed otherwise."""
    if not other.resembles(used[0]):
        return
    lacking = listing(names[0] for names in wanted if not other.find(*names))
    sheets = [table.sheet for table in used]
    fault, mend = f"lacks {lacking}", f"head its column {lacking}"
    if not lacking:
        fault, mend = "is hidden", setting(choice, [*sheets, other.sheet])
    doubt = Doubt(
        "sheet_not_read",
        f"{other.source} is much like {used[0].sheet!r}, but {fault}.",
        other.n_rows / max(other.n_rows + sum(table.n_rows for table in used), 1),
        "rows",
        {
            "If it belongs": mend,
            "If not": setting(choice, sheets if len(sheets) > 1 else sheets[0]),
        },
    )
    gate_alone(doubt, used[0].notes)
