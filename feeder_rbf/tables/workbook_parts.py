"""What calamine does not tell of a workbook: its size, its epoch, and some of its layout."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO
from xml.etree import ElementTree

from feeder_rbf.tables import limits
from feeder_rbf.tables.grid import Range

_CELL_WITH_CONTENT = re.compile(rb"""\sr=["']([A-Za-z]+)(\d{1,12})["']([^>/]*)>\s*<[^/]""")
_STYLE = re.compile(rb"""\ss=["'](\d+)""")
_XLSX_1904 = re.compile(rb"""date1904=["'](?:1|true)""")
# The record Date1904, set, and the start of CalcPrecision, which always follows it.
_XLS_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class Parts:
    from_1904: bool = False
    is_ods: bool = False
    merged: dict[str, list[Range]] = field(default_factory=dict)
    """By sheet, for .ods."""

    padded: dict[str, list[tuple[int, int, int]]] = field(default_factory=dict)
    """By sheet, for .xlsx: the row, column and digits of each cell with a format such as 000."""


def read_parts(data: bytes, source: str) -> Parts:
    """Also refuse a huge workbook, before calamine allocates every cell up to the farthest."""
    if not data.startswith(b"PK"):
        return Parts(from_1904=_XLS_1904 in data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        # Real workbooks pack about ten to one.
        limit = min(limits.MAX_UNPACKED_BYTES, max(50_000_000, 100 * len(data)))
        limits.refuse_past(limit, size, "bytes when unpacked", source)
        limits.require_memory(2 * size)
        # This catches a member that understates its size.
        if damaged := archive.testzip():
            raise zipfile.BadZipFile(f"bad checksum in {damaged}")
        if "content.xml" in archive.namelist():
            return replace(_of_ods(archive.open("content.xml"), source), is_ods=True)
        return _of_xlsx(archive, source)


def _of_xlsx(archive: zipfile.ZipFile, source: str) -> Parts:
    def read(name: str) -> bytes:
        return archive.read(name) if name in archive.namelist() else b"<none/>"

    book = read("xl/workbook.xml")
    parts = Parts(from_1904=bool(_XLSX_1904.search(book)))
    digits = _padding_styles(read("xl/styles.xml"))
    names = _sheet_names(book, read("xl/_rels/workbook.xml.rels"))
    for member in archive.namelist():
        if not (member.lower().endswith(".xml") and "sheet" in member.lower()):
            continue
        n_rows = n_columns = 0
        padded = parts.padded.setdefault(names.get(member, ""), [])
        for cells in _cells_with_content(archive.open(member)):
            n_rows = max(n_rows, *map(int, {row for _, row, _ in cells}))
            n_columns = max(n_columns, *map(_column_number, {letters for letters, _, _ in cells}))
            for letters, row, more in cells if digits else ():
                if (style := _STYLE.search(more)) and style[1] in digits:
                    padded.append((int(row) - 1, _column_number(letters) - 1, digits[style[1]]))
        limits.refuse_large_sheet(n_rows, n_columns, source)
    return parts


def _cells_with_content(xml: IO[bytes]) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
    overlap = b""
    while chunk := xml.read(1 << 22):
        if found := _CELL_WITH_CONTENT.findall(overlap + chunk):
            yield found
        overlap = chunk[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(letters.upper()[:-9:-1]))


def _padding_styles(xml: bytes) -> dict[bytes, int]:
    """Return the digits that each style with a format such as 000 shows, by the style's number."""
    styles = ElementTree.fromstring(xml)
    codes = {it.get("numFmtId"): it.get("formatCode", "") for it in styles.iterfind("{*}numFmts/*")}
    shown = [codes.get(it.get("numFmtId"), "") for it in styles.iterfind("{*}cellXfs/*")]
    return {b"%d" % at: len(it) for at, it in enumerate(shown) if re.fullmatch("0{2,30}", it)}


def _sheet_names(book: bytes, links: bytes) -> dict[str, str]:
    """Return each sheet's name, by its file in the archive."""
    targets = {it.get("Id"): it.get("Target", "") for it in ElementTree.fromstring(links)}
    return {
        "xl/" + targets.get(link, "").removeprefix("/xl/"): sheet.get("name", "")
        for sheet in ElementTree.fromstring(book).iterfind("{*}sheets/*")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _of_ods(xml: IO[bytes], source: str) -> Parts:
    def count(element: ElementTree.Element, what: str) -> int:
        stated = element.get(f"{_ODS}number-{what}", "")
        return int(stated[:18]) if stated.isdecimal() else 1

    parts, row, n_columns = Parts(), 0, 0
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
            merged, row, n_columns = [], 0, 0
        elif element.tag == f"{_ODS}null-date":
            parts.from_1904 = element.get(f"{_ODS}date-value", "").startswith("1904")
    return parts
