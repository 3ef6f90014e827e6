"""Text files of separated values."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import decode_text
from feeder_rbf._results import Note
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import limits
from feeder_rbf.tables.cells import clean
from feeder_rbf.tables.grid import HEAD_ROWS, Grid
from feeder_rbf.tables.numbers import is_number

_OTHER_FORMATS = {
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "an archive inside an archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"SQLite format": "a packed SQLite database",
    b"<!doctype": "a web page",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
}
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
_SEPARATORS = ",;\t|"
_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(rb'"?sep=([!-~\t])"?[ ,;\t]*\n', re.IGNORECASE)
_SNIFFED_BYTES = 32_768
_BLOCK_BYTES = 2**22
_BATCH_ROWS = 500
_LONG_ROWS = 200_000


class TextGrid(Grid):
    """A text file. Arrow parses an even body, and the csv module one that is ragged or broken."""

    def __init__(self, data: bytes, source: str, reading: Reading) -> None:
        self.source = source
        data, self.notes = _as_utf8(data, reading.encoding, source)
        if hint := _EXCEL_HINT.match(data):
            self._separator = hint[1].decode()
            data = data[hint.end() - 1 :]
        else:
            self._separator = _find_separator(data, reading.separator)
        self.point_is_usual = self._separator != ";"
        self._data = data
        self._n_lines = data.count(b"\n") + (not data.endswith(b"\n"))
        limits.refuse_past(limits.MAX_ROWS, self._n_lines - 1, "rows", source)
        first = list(islice(self._records(), HEAD_ROWS))
        width = max((len(cells) for cells, _ in first), default=0)
        limits.refuse_large(self._n_lines - 1, width, source)
        self.head = [[clean(cell) for cell in cells] for cells, _ in first]
        self._lines_above = [0, *(n_lines for _, n_lines in first)]

    def body(self, n_above: int, width: int) -> pd.DataFrame:
        columns = self._parse_even(n_above, width) or self._parse_ragged(n_above, width)
        del self._data
        body: dict[int, pd.api.extensions.ExtensionArray] = {}
        while columns:  # One at a time, so that the file is never held twice.
            body[len(body)] = _trimmed(columns.pop(0).combine_chunks())
            limits.release_memory()
        return pd.DataFrame(body, pd.RangeIndex(len(body[0])) + n_above + 1, copy=False)

    def _parse_even(self, n_above: int, width: int) -> list[pa.ChunkedArray] | None:
        """Return the columns, if each line is one row and has as many cells as the header."""
        data, skipped = self._data, self._lines_above[n_above]
        start = sum(map(len, islice(io.BytesIO(data), skipped)))
        # Arrow takes a quotation mark after a space for a letter.
        is_padded = data.find(b'"', start) >= 0 and any(
            f'{mark} "'.encode() in data for mark in " \n" + self._separator
        )
        ends_in_quotes = data.count(b'"', data.rfind(b"\n", 0, -1) + 1) % 2
        if is_padded or ends_in_quotes or self._separator == " ":
            return None
        types = dict.fromkeys(map(str, range(width)), pa.string())
        limits.require_memory(len(data))
        text = pa.py_buffer(data)[start:]
        if self._n_lines > _LONG_ROWS:
            # Feeders, causes and counts repeat, and take a fifth of the memory as codes.
            end = data.find(b"\n", start + _BLOCK_BYTES)
            first = self._parsed(text[: end - start] if end > 0 else text, types)
            for name in types if first else ():
                if len(first[name].unique()) < len(first) / 4:
                    types[name] = pa.dictionary(pa.int32(), pa.string())
        table = self._parsed(text, types)
        return table.columns if table and len(table) == self._n_lines - skipped else None

    def _parsed(self, text: pa.Buffer, types: dict[str, pa.DataType]) -> pa.Table:
        """Return a table, which is empty if the rows are uneven."""
        try:
            return pyarrow.csv.read_csv(
                text,
                pyarrow.csv.ReadOptions(
                    column_names=list(types), use_threads=False, block_size=_BLOCK_BYTES
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._separator, newlines_in_values=True, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False),
            )
        except pa.ArrowInvalid:
            return pa.table({})

    def _parse_ragged(self, n_above: int, width: int) -> list[pa.ChunkedArray]:
        chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        rows = self._evened_rows(n_above, width)
        while batch := list(islice(rows, _BATCH_ROWS)):
            for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
                column.append(pa.array(cells, pa.string()))
        return [pa.chunked_array(column, pa.string()) for column in chunks]

    def _evened_rows(self, n_above: int, width: int) -> Iterator[list[str]]:
        """Yield the body's rows at the header's width, or name a row that is broken."""
        before = self._lines_above[n_above]
        for row, (cells, n_lines) in islice(enumerate(self._records(), 1), n_above, None):
            if n_lines > before + 1 and cells and self._runs_on(cells, n_lines, width):
                raise InputError(
                    f"{self.source}, row {row}: a quotation mark is never closed, so the rows below"
                    " run into this one. Close it or delete it."
                )
            if len(cells) > width and "".join(cells[width:]).strip():
                raise InputError(
                    f"{self.source}, row {row}: it has {len(cells)} cells, but the table has"
                    f" {width} columns. Put quotation marks around a value that holds"
                    f" {self._separator!r}, or name the right {setting('separator')}."
                )
            yield cells if len(cells) == width else (cells + [""] * width)[:width]
            before = n_lines

    def _runs_on(self, cells: list[str], n_lines: int, width: int) -> bool:
        """Tell whether a row of several lines never ends, or is whole rows without its quotes."""
        lines = self._separator.join(cells).splitlines()
        are_rows = width > 2 and all(line.count(self._separator) == width - 1 for line in lines)
        return are_rows or n_lines > self._n_lines

    def _records(self) -> Iterator[tuple[list[str], int]]:
        """Yield each row's cells, and the number of lines read so far."""
        lines = io.TextIOWrapper(io.BytesIO(self._data), encoding="utf-8", newline="\n")
        # Only a quotation that is still open takes in the extra line.
        extended = chain(lines, ["\n"])
        reader = csv.reader(extended, delimiter=self._separator, skipinitialspace=True)
        n_rows = 0
        try:
            for cells in reader:
                n_rows += 1
                yield cells, reader.line_num
        except csv.Error:
            raise InputError(
                f"{self.source}, row {n_rows + 1}: a cell has over {csv.field_size_limit():,}"
                " characters. Look for a quotation mark that is never closed."
            ) from None


def _trimmed(cells: pa.Array) -> pd.api.extensions.ExtensionArray:
    if pa.types.is_dictionary(cells.type):
        codes, texts = pd.factorize(_trimmed(cells.dictionary))
        return pd.Categorical.from_codes(codes.astype(np.int32)[cells.indices.to_numpy()], texts)
    if pc.any(pc.starts_with(cells, " ")).as_py():
        cells = pc.ascii_trim_whitespace(cells)
    return pd.arrays.ArrowExtensionArray(cells)


def _as_utf8(data: bytes, encoding: str | None, source: str) -> tuple[bytes, list[Note]]:
    """Return the text with one kind of line end, and a note if its code page was assumed."""
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{source} is {kind}, not a table. Save it as CSV or as a workbook.")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    start = data[:4096]
    if not is_utf16 and len(_CONTROLS.findall(start)) > 2 + len(start) // 50:
        raise InputError(f"{source} is neither text nor a workbook. Save it as CSV or .xlsx.")
    notes: list[Note] = []
    # Most long files are plain ASCII, and need not be held twice.
    if b"\0" in data[:4] or not data.isascii():
        text, is_assumed = decode_text(data, encoding, source)
        if is_assumed and (word := re.search(r"\b\w*[^\0-\x7f]\w*|[^\0-\x7f]", text)):
            remark = (
                f"{source} is not UTF-8 and was read as cp1252, which gives {word[0][:40]!r}."
                f" If that is wrong, name the code page with {setting('encoding')}."
            )
            notes.append(Note.info("code_page_assumed", remark))
        data = text.encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\0", b"").removesuffix(b"\x1a"), notes


def _find_separator(data: bytes, stated: str | None) -> str:
    """Return the stated separator, unless this file of the command plainly has another."""
    lines = data[:_SNIFFED_BYTES].decode(errors="ignore").split("\n")
    sniffed = _sniff("\n".join(lines[:HEAD_ROWS]))
    if stated is None:
        return sniffed
    stated = _SPELLED_OUT.get(stated.lower(), stated)
    if len(stated) != 1 or not stated.isascii() or stated in '"\r\n':
        raise InputError(f"{setting('separator')} must be one character, or 'tab', not {stated!r}.")
    widths = [line.count(sniffed) for line in lines]
    usual = max(filter(None, widths), key=widths.count, default=widths[0])
    header = lines[widths.index(usual)]
    is_header = usual and stated not in header and not any(map(is_number, header.split(sniffed)))
    return sniffed if is_header else stated


def _sniff(sample: str) -> str:
    present = [separator for separator in _SEPARATORS if separator in sample]
    if len(present) > 1:
        from clevercsv import Sniffer

        dialect = Sniffer().sniff(sample, delimiters=present)
        if dialect and dialect.delimiter:
            return dialect.delimiter
    return present[0] if present else ","
