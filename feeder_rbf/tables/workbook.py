"""Excel and OpenDocument workbooks."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetMetadata,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from feeder_rbf._errors import InputError
from feeder_rbf.tables import limits
from feeder_rbf.tables.cells import as_cell, clean, texts_of
from feeder_rbf.tables.grid import HEAD_ROWS, Grid, Range
from feeder_rbf.tables.workbook_parts import Parts, read_parts


class Sheet(Grid):
    """One sheet, read when first needed."""

    shows_decimal_mark = False

    def __init__(self, book: CalamineWorkbook, about: SheetMetadata, parts: Parts, file: str):
        self.source = f"{file}, sheet {about.name!r}"
        self.visible = about.visible == SheetVisibleEnum.Visible
        self.from_1904 = parts.from_1904
        self._book, self._name, self._parts = book, about.name, parts
        self._is_ods = parts.is_ods

    @cached_property
    def head(self) -> list[list[str]]:  # type: ignore[override]
        cells = self._read(HEAD_ROWS)
        # In a header of two rows, a name merged over both belongs to the lower one too.
        for (top, left), (bottom, right) in self.merged_ranges():
            if left == right < cells.shape[1] and top < len(cells):
                cells[top : bottom + 1, left] = cells[top, left]
        return texts_of(pd.DataFrame(cells, dtype=object))

    def body(self, n_above: int, width: int) -> pd.DataFrame:
        cells = self._read(None)[n_above:]
        return pd.DataFrame(cells, pd.RangeIndex(len(cells)) + n_above + 1, dtype=object)

    def merged_ranges(self) -> list[Range]:
        if self._is_ods:
            return self._parts.merged.get(self._name, [])
        return self._sheet.merged_cell_ranges

    @cached_property
    def _sheet(self) -> CalamineSheet:
        with _explaining_damage(self.source):
            return self._book.get_sheet_by_name(self._name, load_merged_cells=not self._is_ods)

    def _read(self, n_rows: int | None) -> np.ndarray:
        if self._sheet.end is None:
            return np.empty((0, 0), dtype=object)
        limits.refuse_large_sheet(self._sheet.end[0] + 1, self._sheet.end[1] + 1, self.source)
        with _explaining_damage(self.source):
            rows = self._sheet.to_python(skip_empty_area=False, nrows=n_rows)
        cells = np.frompyfunc(_as_shown, 1, 1)(np.array(rows, dtype=object, ndmin=2))
        for row, column, digits in self._parts.padded.get(self._name, ()):
            for cell in cells[row : row + 1, column : column + 1].flat:
                if isinstance(cell, float) and cell.is_integer():
                    cells[row, column] = clean(cell).zfill(digits)
        # A merged range may hide the values that its cells had before.
        for (top, left), (bottom, right) in self.merged_ranges():
            cells[top + 1 : bottom + 1, left : right + 1] = ""
        return cells


def open_sheets(data: bytes, source: str) -> dict[str, Grid]:
    with _explaining_damage(source):
        parts = read_parts(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [it for it in book.sheets_metadata if it.typ == SheetTypeEnum.WorkSheet]
    return {about.name: Sheet(book, about, parts, source) for about in sheets}


def _as_shown(value: object) -> str | float:
    if isinstance(value, str | float):
        return value
    if isinstance(value, int):
        return str(value).upper() if isinstance(value, bool) else float(value)
    return as_cell(value)


@contextmanager
def _explaining_damage(source: str) -> Iterator[None]:
    try:
        yield
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ParseError,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). It may be damaged or locked with"
            " a password. Save it again as .xlsx or CSV."
        ) from None
