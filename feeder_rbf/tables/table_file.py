"""An open table: its header, and its cells as they were written."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd

from feeder_rbf._formatting import counted, listing
from feeder_rbf.tables.cells import Merged, clean, is_filled
from feeder_rbf.tables.dates import day_first_shown_by
from feeder_rbf.tables.grid import Grid
from feeder_rbf.tables.header import Header
from feeder_rbf.tables.names import matching, no_such_column
from feeder_rbf.tables.non_data_rows import find_non_data_rows
from feeder_rbf.tables.numbers import decimal_shown_by, is_number
from feeder_rbf.tables.options import Reading

_SAMPLE_CELLS = 5_000


class TableFile:
    def __init__(self, grid: Grid, header: Header, reading: Reading, sheet: str | None = None):
        self.source, self.sheet, self.header = grid.source, sheet, header
        self._grid, self._reading = grid, reading
        self.notes: list[str] = []

    @property
    def first_row(self) -> list[str]:
        return self._grid.head[0]

    @property
    def lines(self) -> pd.Series | None:
        """Each row's line, of a GIS layer that has lines."""
        return self._grid.lines()

    def first_cells(self, n_rows: int) -> pd.DataFrame:
        """Return the first rows of every column. The others may then be out of reach."""
        self._grid.most_rows = n_rows
        return self.cells(self.header.positions).iloc[:n_rows]

    def headed(self, names: Sequence[str]) -> "TableFile":
        """Return the same file as one that has no header, with names for its first columns."""
        width = max(map(len, self._grid.head))
        header = Header([*names, *[""] * width][:width], -1, None, self.source)
        return TableFile(self._grid, header, self._reading, self.sheet)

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

    def cells(self, names: Iterable[str]) -> pd.DataFrame:
        """Return columns untouched, for `as_numbers`, `as_times` and `as_labels` to convert.

        The index is the row's number in the file, and `attrs` holds notes and conventions.
        """
        positions = {name: self.header.position_of(name) for name in names}
        body, notes = self._body
        table = pd.DataFrame(
            {name: body[at] for name, at in positions.items()}, body.index, copy=False
        )
        if self._grid.merged_ranges():
            table, said = _without_continued_rows(table, self.source)
            notes = [*notes, *said]
        table.attrs = {"source": self.source, "notes": list(notes), **self._conventions}
        return table

    def whole_rows(
        self, numbers: np.ndarray | pd.Index | None, names: Iterable[str] = ()
    ) -> pd.DataFrame:
        """Return some columns, or all, untouched, for some rows of data, or all.

        Of columns that share a name, this is the first.
        """
        names = list(names or self.header.positions)
        positions = [self.header.positions[name] for name in names]
        rows = slice(None) if numbers is None else numbers
        return self._body[0].loc[rows, positions].set_axis(names, axis=1)

    @cached_property
    def _body(self) -> tuple[pd.DataFrame, list[str]]:
        """The rows of data, and notes on the other rows below the header."""
        body = self._grid.body(self.header.row + 1, len(self.header.names))
        n_filled = np.zeros(len(body), dtype=np.int32)
        for _, column in body.items():
            n_filled += is_filled(column)
        non_data = find_non_data_rows(self.header.names, body, n_filled)
        is_data = n_filled > 0
        is_data[list(non_data)] = False
        notes = [*self.notes, *self._grid.notes, *self._describe(non_data, body.index)]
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

    def _describe(self, non_data: dict[int, str], numbers: pd.Index) -> list[str]:
        notes = []
        for kind in sorted(set(non_data.values()) - {"empty"}):
            rows = sorted(numbers[at] for at, it in non_data.items() if it == kind)
            shown = ", ".join(map(str, rows[:5])) + (", ..." if len(rows) > 5 else "")
            which = f"row {shown}, which is" if len(rows) == 1 else f"rows {shown}, each"
            notes.append(f"{self.source}: left out {which} {kind}.")
        notes += [
            f"{self.source}: left out column {position + 1}, which has no name."
            for position in self.header.unnamed
            if self.sample(position)
        ]
        return notes

    @cached_property
    def _conventions(self) -> dict[str, object]:
        """What settles a column that is ambiguous alone: the options, or the other columns."""
        reading, grid = self._reading, self._grid
        sample = list(chain(*grid.head[self.header.row + 1 :]))[:_SAMPLE_CELLS]
        stated = {".": "point", ",": "comma"}.get(reading.decimal or "", reading.decimal)
        decimal = stated or (decimal_shown_by(sample) if grid.shows_decimal_mark else None)
        day_first = day_first_shown_by(sample) if reading.day_first is None else reading.day_first
        return {
            **({"decimal": decimal} if decimal else {}),
            "usual_decimal": grid.usual_decimal,
            "day_first": day_first,
            "from_1904": grid.from_1904,
            "missing": [clean(word).lower() for word in reading.missing],
        }


def _without_continued_rows(table: pd.DataFrame, source: str) -> tuple[pd.DataFrame, list[str]]:
    """Leave out the rows that, in these columns, only continue a merged record above."""
    merged = table.map(lambda cell: isinstance(cell, Merged)).astype(bool)
    continued = merged.any(axis=1) & (merged | (table == "")).all(axis=1)
    notes = []
    if continued.any():
        notes.append(
            f"{source}: a record in merged cells counts once. This leaves out"
            f" {counted(continued.sum(), 'row')}, the first row {continued.idxmax()}."
        )
    if numeric := [it for it in table if any(map(is_number, table[it][merged[it] & ~continued]))]:
        notes.append(
            f"{source} has merged cells with numbers in {listing(numeric)}. An id or a period holds"
            " for each row that it covers; an amount counts once, in the first."
        )
    return table[~continued], notes
