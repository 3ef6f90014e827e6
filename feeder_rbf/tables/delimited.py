"""Text files of separated values."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from feeder_rbf._errors import InputError, setting
from feeder_rbf.tables import limits
from feeder_rbf.tables.cells import clean
from feeder_rbf.tables.decoding import to_utf8
from feeder_rbf.tables.grid import HEAD_ROWS, Grid
from feeder_rbf.tables.names import column_key
from feeder_rbf.tables.options import Reading

_SEPARATORS = ",;\t|"
_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(rb'"?sep=([!-~\t])"?[ ,;\t]*\n', re.IGNORECASE)
_SNIFFED_BYTES = 262_144
_BATCH_ROWS = 500
_LONG_ROWS, _SAMPLE_BYTES = 200_000, 2**22


class TextGrid(Grid):
    """A text file. Arrow parses an even body, and the csv module one that is ragged or broken."""

    def __init__(self, data: bytes, source: str, reading: Reading, names: Sequence[str]) -> None:
        self.source = source
        data, self.notes = to_utf8(data, reading.encoding, source)
        separator = reading.separator
        if hint := _EXCEL_HINT.match(data):
            separator = separator or hint[1].decode()
            data = data[hint.end() - 1 :]
        self._data = data
        self._n_lines = data.count(b"\n") + (not data.endswith(b"\n"))
        limits.refuse_past(limits.MAX_ROWS, self._n_lines - 1, "rows", source)
        self._separator = _checked(separator) if separator else _sniff(data, names)
        self.usual_decimal = None if self._separator == ";" else "point"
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
            f'{it} "'.encode() in data for it in " \n" + self._separator
        )
        ends_in_quotes = data.count(b'"', data.rfind(b"\n", 0, -1) + 1) % 2
        if is_padded or ends_in_quotes or self._separator == " ":
            return None
        types = dict.fromkeys(map(str, range(width)), pa.large_string())
        limits.require_memory(len(data))
        text = pa.py_buffer(data)[start:]
        if self._n_lines > _LONG_ROWS:
            # Feeders, causes and counts repeat, and take a fifth of the memory as codes.
            end = data.find(b"\n", start + _SAMPLE_BYTES)
            first = self._parsed(text[: end - start] if end > 0 else text, types)
            for name in types if first else ():
                if len(first[name].unique()) < len(first) / 4:
                    types[name] = pa.dictionary(pa.int32(), pa.large_string())
        table = self._parsed(text, types)
        return table.columns if table and len(table) == self._n_lines - skipped else None

    def _parsed(self, text: pa.Buffer, types: dict[str, pa.DataType]) -> pa.Table:
        """Return a table, which is empty if the rows are uneven."""
        try:
            return pyarrow.csv.read_csv(
                text,
                pyarrow.csv.ReadOptions(
                    column_names=list(types), use_threads=False, block_size=_SAMPLE_BYTES
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self._separator, newlines_in_values=True, ignore_empty_lines=False
                ),
                pyarrow.csv.ConvertOptions(column_types=types),
            )
        except pa.ArrowInvalid:
            return pa.table({})

    def _parse_ragged(self, n_above: int, width: int) -> list[pa.ChunkedArray]:
        chunks: list[list[pa.Array]] = [[] for _ in range(width)]
        rows = self._evened_rows(n_above, width)
        while batch := list(islice(rows, _BATCH_ROWS)):
            for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
                column.append(pa.array(cells, pa.large_string()))
        return [pa.chunked_array(column, pa.large_string()) for column in chunks]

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
    return pd.arrays.ArrowStringArray(cells)


def _checked(separator: str) -> str:
    separator = _SPELLED_OUT.get(separator.lower(), separator)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise InputError(
            f"{setting('separator')} must be one character, or 'tab', not {separator!r}."
        )
    return separator


def _sniff(data: bytes, names: Sequence[str]) -> str:
    """Choose the separator that reveals the named columns, then the most even rows."""
    sample = data[:_SNIFFED_BYTES].decode(errors="ignore")
    keys = {column_key(name) for name in names}

    def merit(separator: str) -> tuple[int, int, int]:
        if separator not in sample:
            return 0, 0, 0
        reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        try:
            rows = [row for row in islice(reader, HEAD_ROWS) if len(row) > 1]
        except csv.Error:
            return 0, 0, 0
        n_named = max((len(keys & set(map(column_key, row))) for row in rows[:30]), default=0)
        width, count = max(
            Counter(map(len, rows)).items(), key=lambda item: item[::-1], default=(0, 0)
        )
        return n_named, count, width

    return max(_SEPARATORS, key=merit)
