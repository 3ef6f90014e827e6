"""What a text file, a workbook's sheet and a DataFrame have in common: rows of cells."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from feeder_rbf._errors import InputError
from feeder_rbf._results import Note
from feeder_rbf.tables import limits
from feeder_rbf.tables.cells import TEXT, as_cell, clean, texts_of

FilePath: TypeAlias = str | os.PathLike[str]

HEAD_ROWS = 300
"""The header is looked for in this many rows."""

MEASURED_MILES = "geometry_miles"
"""The column that a GIS layer of lines gains."""

Range = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of a block's first cell and of its last."""


class Grid(ABC):
    source: str
    head: list[list[str]]
    """The first rows, as tidy text."""

    notes: Sequence[Note] = ()
    visible = True
    header_is_first = False
    from_1904 = False
    point_is_usual = True
    """These two are as in `Conventions`."""

    most_rows: int | None = None
    """The rows that will be looked at, for a grid that can fetch just those."""

    shows_decimal_mark = True
    """Whether the numbers in `head` say how the grid's texts spell theirs. A sheet's do not."""

    @abstractmethod
    def body(self, n_above: int, width: int) -> pd.DataFrame:
        """Return, once, the rows below the first `n_above`, indexed by their numbers.

        A column is text or categories of it, floats, times, or strings and floats mixed.
        """

    def merged_ranges(self) -> list[Range]:
        return []

    def lines(self) -> pd.Series | None:
        """Return each row's line in WGS 84, of a GIS layer that has lines."""
        return None


class FrameGrid(Grid):
    """A DataFrame, which is left alone. Rows keep their labels if those are distinct integers."""

    header_is_first = True

    def __init__(self, frame: pd.DataFrame, source: str) -> None:
        self.source = source
        index = frame.index
        levels = [name for name in index.names if name is not None and name not in frame.columns]
        columns = [pd.Series(index.get_level_values(name)) for name in levels]
        columns += [column for _, column in frame.items()]
        self._body = pd.DataFrame(dict(enumerate(map(as_cells, columns))))
        is_numbering = index.dtype.kind in "iu" and index.is_unique and not index.hasnans
        if columns and is_numbering and not levels:
            self._body.index = pd.Index(index.to_numpy(np.int64))
        names = [_name(label) for label in [*levels, *frame.columns]]
        self.head = [names, *texts_of(self._body.iloc[:HEAD_ROWS])]

    def body(self, n_above: int, width: int) -> pd.DataFrame:
        return self._body


def as_cells(column: pd.Series) -> pd.Series:
    """Return a column of any type as `TEXT`, floats, times, or strings and floats mixed."""
    column = column.reset_index(drop=True)
    column.attrs = {}
    kind = column.dtype.kind
    if kind in "iuf" and not isinstance(column.dtype, pd.SparseDtype):
        values = pa.array(column)
        if values.type == pa.float64():
            return values.to_pandas()
        # As text, a long id keeps its digits, and a single-precision 0.1 stays 0.1.
        text = values.cast(pa.large_string())
        if kind == "f":
            return text.cast(pa.float64()).to_pandas()
        return pd.Series(pd.arrays.ArrowStringArray(text.fill_null("")))
    if kind == "M":
        return pa.array(column).to_pandas(date_as_object=False)
    if pd.api.types.infer_dtype(column) == "string":
        return column.astype(TEXT).fillna("")
    cells = [as_cell(value) for value in column.tolist()]
    dtype = TEXT if all(isinstance(cell, str) for cell in cells) else object
    return pd.Series(cells, dtype=dtype)


def _name(label: object) -> str:
    levels = label if isinstance(label, tuple) else [label]
    return " ".join(filter(None, (clean(as_cell(level)) for level in levels)))


def parquet_grid(data: bytes, source: str) -> FrameGrid:
    from pyarrow.parquet import ParquetFile

    try:
        # In nanoseconds, an INT96 time after 2262 would wrap around.
        file = ParquetFile(pa.BufferReader(data), coerce_int96_timestamp_unit="us")
        about = file.metadata
        limits.refuse_large(about.num_rows, about.num_columns, source)
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        limits.refuse_past(limits.MAX_BYTES, size, "bytes when unpacked", source)
        frame = file.read(use_threads=False).to_pandas(
            use_threads=False,
            types_mapper=lambda kind: pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None,
        )
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{source} cannot be opened as Parquet: {error}") from None
    if not any(frame.index.names):
        frame.index = pd.RangeIndex(1, len(frame) + 1)
    return FrameGrid(frame, source)
