"""Excel and OpenDocument workbooks.

calamine reads the cells. The XML is looked at only for what calamine does not tell: a sheet's size
before it is allocated, the epoch, ids shown with leading zeros, and merged cells in .ods.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    CellError,
    SheetMetadata,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from feeder_rbf._errors import InputError
from feeder_rbf.tables import limits
from feeder_rbf.tables.cells import SPREADSHEET_ERRORS, as_cell, clean, texts_of
from feeder_rbf.tables.grid import HEAD_ROWS, Grid, Range

# The letters, the row and the style, if any, of a cell that holds something.
_CELL = re.compile(rb'c r="([A-Z]+)(\d+)"(?:[^>]*? s="(\d+)")?[^>/]*>\s*<[^/]')
# A sheet with no cell past column ZZ or row 9,999 cannot be too large.
_FAR_CELL = re.compile(rb'c r="(?:[A-Z]{3}|[A-Z]+\d{5})')
_XLSX_1904 = re.compile(rb"""date1904=["'](?:1|true)""")
# The record Date1904, set, and the start of CalcPrecision, which always follows it.
_XLS_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, RuntimeError)


@dataclass
class Parts:
    from_1904: bool = False
    is_ods: bool = False
    merged: dict[str, list[Range]] = field(default_factory=dict)
    """By sheet, for .ods."""

    padded: dict[str, list[tuple[int, int, int]]] = field(default_factory=dict)
    """By sheet, for .xlsx: the row, column and digits of each cell with a format such as 000."""


class SheetGrid(Grid):
    """One sheet, read when first needed."""

    shows_decimal_mark = False

    def __init__(self, book: CalamineWorkbook, about: SheetMetadata, parts: Parts, file: str):
        self.source = f"{file}, sheet {about.name!r}"
        self.visible = about.visible == SheetVisibleEnum.Visible
        self.from_1904 = parts.from_1904
        self._book, self._name, self._parts = book, about.name, parts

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
        if self._parts.is_ods:
            return self._parts.merged.get(self._name, [])
        return self._sheet.merged_cell_ranges

    @cached_property
    def _sheet(self) -> CalamineSheet:
        with _explaining_damage(self.source):
            has_ranges = not self._parts.is_ods
            return self._book.get_sheet_by_name(self._name, load_merged_cells=has_ranges)

    def _read(self, n_rows: int | None) -> np.ndarray:
        if self._sheet.end is None:
            return np.empty((0, 0), dtype=object)
        limits.refuse_large_sheet(self._sheet.end[0] + 1, self._sheet.end[1] + 1, self.source)
        with _explaining_damage(self.source):
            rows = self._sheet.to_python(skip_empty_area=False, nrows=n_rows, preserve_errors=True)
        kept = [[""] * len(row) if _is_filled_down(row) else row for row in rows]
        cells = np.frompyfunc(_as_shown, 1, 1)(np.array(kept, dtype=object, ndmin=2))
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
        parts = _read_parts(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {about.name: SheetGrid(book, about, parts, source) for about in sheets}


def _is_filled_down(row: list) -> bool:
    """Formulas below the last record have nothing to work on. #REF! is a record that was lost."""
    return all(
        cell == "" or (isinstance(cell, CellError) and cell.value != "#REF!") for cell in row
    )


def _as_shown(value: object) -> str | float:
    if isinstance(value, (str, float)) and value == value:  # nearly every cell; not NaN
        return value
    if isinstance(value, CellError):
        return value.value if value.value.lower() in SPREADSHEET_ERRORS else "#VALUE!"
    if isinstance(value, int):
        return str(value).upper() if isinstance(value, bool) else float(value)
    return as_cell(value)


@contextmanager
def _explaining_damage(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, OSError, EOFError, ValueError) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook ({error}). It may be damaged or locked with"
            " a password. Save it again as .xlsx or CSV."
        ) from None


def _read_parts(data: bytes, source: str) -> Parts:
    """Also refuse a huge workbook, before calamine allocates every cell up to the farthest."""
    if not data.startswith(b"PK"):
        return Parts(from_1904=_XLS_1904 in data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.refuse_past(limits.MAX_UNPACKED_BYTES, size, "bytes when unpacked", source)
        if "content.xml" in archive.namelist():
            return _of_ods(archive.open("content.xml"), source)
        return _of_xlsx(archive, source)


def _of_xlsx(archive: zipfile.ZipFile, source: str) -> Parts:
    def read(name: str) -> bytes:
        return archive.read(name) if name in archive.namelist() else b"<none/>"

    book = read("xl/workbook.xml")
    parts = Parts(from_1904=bool(_XLSX_1904.search(book)))
    digits = _padding_styles(read("xl/styles.xml"))
    links = ElementTree.fromstring(read("xl/_rels/workbook.xml.rels"))
    files = {link.get("Id"): link.get("Target", "").removeprefix("/xl/") for link in links}
    for sheet in ElementTree.fromstring(book).iterfind("{*}sheets/*"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        padded = parts.padded[sheet.get("name", "")] = []
        xml = read(f"xl/{files.get(link)}")
        if not (digits or _FAR_CELL.search(xml)):
            continue
        n_rows, columns = 0, set()
        for cell in _CELL.finditer(xml):
            letters, row, style = cell.groups()
            n_rows = max(n_rows, int(row))
            columns.add(letters)
            if style in digits:
                padded.append((int(row) - 1, _column_number(letters) - 1, digits[style]))
        limits.refuse_large_sheet(n_rows, max(map(_column_number, columns), default=0), source)
    return parts


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters)))


def _padding_styles(xml: bytes) -> dict[bytes, int]:
    """Return the digits that each style with a format such as 000 shows, by the style's number."""
    styles = ElementTree.fromstring(xml)
    formats = styles.iterfind("{*}numFmts/*")
    codes = {form.get("numFmtId"): form.get("formatCode", "") for form in formats}
    shown = [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/*")]
    return {b"%d" % at: len(code) for at, code in enumerate(shown) if re.fullmatch("0{2,30}", code)}


def _of_ods(xml: IO[bytes], source: str) -> Parts:
    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    parts = Parts(is_ods=True)
    row = n_columns = 0
    merged: list[Range] = []
    for _, element in ElementTree.iterparse(xml):
        if element.tag == f"{_ODS}table-row":
            column, next_row = 0, row + count(element, "rows-repeated")
            for cell in element:
                if (height := count(cell, "rows-spanned")) > 1:
                    width = count(cell, "columns-spanned")
                    merged.append(((row, column), (row + height - 1, column + width - 1)))
                column += count(cell, "columns-repeated")
                if cell.get(_ODS_TYPE):
                    n_columns = max(n_columns, column)
                    limits.refuse_large_sheet(next_row, n_columns, source)
            row = next_row
            element.clear()
        elif element.tag == f"{_ODS}table":
            parts.merged[element.get(f"{_ODS}name", "")] = merged
            merged = []
            row = n_columns = 0
        elif element.tag == f"{_ODS}null-date":
            parts.from_1904 = element.get(f"{_ODS}date-value", "").startswith("1904")
    return parts
