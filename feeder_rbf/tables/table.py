"""A table that has been read: its cells, where they came from, and how its file spells values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, gate
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import Note
from feeder_rbf.tables.cells import (
    MISSING_TEXT,
    MISSING_VALUE,
    SPREADSHEET_ERRORS,
    as_arrow,
    clean,
    tidy,
    to_labels,
)
from feeder_rbf.tables.names import matching, no_such_column

_MOST_SPELLINGS = 10  # of unreadable cells, in a message


@dataclass(frozen=True)
class Conventions:
    """What settles a column that is ambiguous alone: the options, or the file's other columns."""

    decimal: str | None = None  # "point" or "comma"
    point_is_usual: bool = True  # whether 1.234 is a fraction, in the absence of other signs
    day_first: bool | None = None
    date_format: str | None = None
    from_1904: bool = False  # whether a bare number of days counts from 1904, as on old Macs
    missing: tuple[str, ...] = ()  # the user's own spellings of "missing", in lower case

    @property
    def missing_texts(self) -> frozenset[str]:
        return MISSING_TEXT | set(self.missing)

    @property
    def missing_values(self) -> frozenset[str]:
        """The spellings of "missing" among numbers and dates."""
        return MISSING_VALUE | set(self.missing)


@dataclass(frozen=True, eq=False)
class Table:
    """Like its DataFrame, it has a length, gives a column by name, and iterates over the names."""

    cells: pd.DataFrame  # indexed by each row's number in the file
    source: str = "The table"  # the file and sheet, for a message
    notes: Sequence[Note] = ()  # what was left out or assumed
    conventions: Conventions = Conventions()

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells.columns)

    def __getitem__(self, name: str) -> pd.Series:
        return self.cells[name]

    @property
    def index(self) -> pd.Index:
        return self.cells.index

    def take(self, rows: np.ndarray | pd.Series) -> Self:
        """Return some rows, by a mask or by their positions."""
        return replace(self, cells=self.cells.iloc[np.asarray(rows)])

    def numbered(self, numbers: np.ndarray | pd.Index) -> Self:
        """Return some rows, by their numbers in the file."""
        return replace(self, cells=self.cells.loc[numbers])

    def only(self, *names: str) -> Self:
        return replace(self, cells=self.cells[list(names)])

    def with_column(self, name: str, values: Any) -> Self:
        cells = self.cells.copy(deep=False)
        cells[name] = values
        return replace(self, cells=cells)

    def assuming(self, **conventions: Any) -> Self:
        return replace(self, conventions=replace(self.conventions, **conventions))


def find_column(table: Table, name: str) -> str:
    """Return the table's own spelling of a column's name."""
    if name in table.cells:
        return name
    labels = {str(label): label for label in table}
    found = matching(name, labels)
    if not found:
        raise no_such_column(table.source, name, labels)
    if len(found) > 1:
        raise InputError(
            f"{table.source}: {name!r} could be any of the columns {listing(found)}."
            " Spell it exactly."
        )
    return labels[found[0]]


def as_labels(table: Table, name: str, *, identifier: bool = False) -> pd.Categorical:
    """Return a column as tidy text. In an identifier, even "NA" is a name."""
    missing = {"", *SPREADSHEET_ERRORS} if identifier else table.conventions.missing_texts
    codes, distinct = to_labels(table[find_column(table, name)], missing)
    return pd.Categorical.from_codes(codes, pd.Index(distinct, dtype=object), validate=False)


def cell_error(table: Table, name: str, position: int, complaint: str) -> InputError:
    """Name the file, row, column and content of a cell, and say what is wrong with it."""
    place = f"{table.source}, row {table.index[position]}, column {name!r}"
    return InputError(f"{place}: {listing([clean(table[name].iloc[position])])} {complaint}")


def settle_strays(
    table: Table,
    name: str,
    stray: np.ndarray,
    n_read: int,
    kind: str,
    advice: str,
    notes: list[Note] | None,
) -> None:
    """Refuse the cells at positions `stray`, which are no number or no date, as `kind` says.

    Given `notes`, they go through the gate instead, and a few count as empty.
    """
    if not len(stray):
        return
    if notes is not None:
        set_aside(table, name, stray, n_read, f"being no {kind}", notes, advice)
        return
    others = {1: "", 2: " Nor is one other cell."}.get(
        len(stray), f" Nor are {len(stray) - 1:,} other cells."
    )
    complaint = (
        f"is not a {kind}.{others} {advice} If it means that there is no value, give it with"
        f" {setting('missing')}."
    )
    raise cell_error(table, name, stray[0], complaint)


def set_aside(
    table: Table,
    name: str,
    stray: np.ndarray,
    n_read: int,
    fault: str,
    notes: list[Note],
    advice: str = "Correct it.",
) -> None:
    """Note that the cells at positions `stray` count as empty, or stop if they are too many."""
    texts = tidy(as_arrow(table[name].iloc[stray])).unique().to_pylist()
    others = f" Nor can {counted(len(stray) - 1, 'other cell')}." if len(stray) > 1 else ""
    cause = cell_error(table, name, stray[0], f"cannot be used, {fault}.{others}")
    readings = {"If there is a value": advice[0].lower() + advice[1:].rstrip(".")}
    if len(texts) <= _MOST_SPELLINGS:
        readings["If there is none"] = setting("missing", texts if len(texts) > 1 else texts[0])
    share = len(stray) / (n_read + len(stray))
    gate_alone(Doubt("cells_set_aside", str(cause), share, "cells", readings), notes)


def gate_alone(doubt: Doubt, notes: list[Note]) -> None:
    """Shares of different columns or files do not add up, so each is judged by itself."""
    own: list[Note] = []
    gate(doubt, own)
    notes += own
