"""Text files of separated values, which Arrow parses."""

import io
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import mode

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import decode_text
from feeder_rbf._results import Note
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import limits
from feeder_rbf.tables.cells import clean, matches
from feeder_rbf.tables.grid import HEAD_ROWS, Grid
from feeder_rbf.tables.numbers import is_number

# The comma is last, so that it loses a tie: it is the likeliest to stand inside a cell.
_SEPARATORS = "\t;|,"
_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(rb'"?sep=([!-~\t])"?[ ,;\t]*(?=\n)', re.IGNORECASE)
_FIRST_LINES = re.compile(rb"(?:.*\n?){0,%d}" % HEAD_ROWS)
_BLOCK_BYTES = 2**22
_LONG_ROWS = 200_000
_CODED = pa.dictionary(pa.int32(), pa.string())


class TextGrid(Grid):
    def __init__(self, data: bytes, source: str, reading: Reading) -> None:
        self.source = source
        # To decode a long log of plain ASCII would hold it three times over.
        if not data.isascii():
            text, is_assumed = decode_text(data, reading.encoding, source)
            if is_assumed and (word := re.search(r"\b\w*[^\0-\x7f]\w*|[^\0-\x7f]", text)):
                remark = (
                    f"{source} was read as cp1252, which gives {word[0][:40]!r}. If that is"
                    f" wrong, name the code page with {setting('encoding')}."
                )
                self.notes = [Note.info("code_page_assumed", remark)]
            data = text.encode()
        # Without its zeros, plain ASCII that was saved as UTF-16 is itself again.
        data = data.replace(b"\0", b"").removesuffix(b"\x1a")
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if re.match(rb"(?i)\s*(?:%pdf|<!doctype|<html|<\?xml)", data):
            raise InputError(f"{source} is a document, not a table. Save it as CSV or .xlsx.")
        if hint := _EXCEL_HINT.match(data):
            self._separator, data = hint[1].decode(), data[hint.end() :]
        else:
            self._separator = _find_separator(_first_lines(data).decode(), reading.separator)
        self.point_is_usual = self._separator != ";"
        self._data = _unpadded(data, self._separator) or b"\n"
        self._n_lines = data.count(b"\n") + (not data.endswith(b"\n"))
        start = _first_lines(self._data)
        widths = [line.count(self._separator.encode()) + 1 for line in start.splitlines()]
        limits.refuse_large(self._n_lines - 1, max(widths), source)
        self._usual_width = mode(widths)
        rows = map(dict.values, self._parse(start).to_pylist())
        self.head = [[clean(cell) for cell in row if cell is not None] for row in rows]

    def body(self, n_above: int, width: int) -> pd.DataFrame:
        table = self._parse(self._data, self._repeating_columns())
        self._refuse_open_quotations(table, width)
        columns, numbers = table.columns, pd.RangeIndex(1, len(table) + 1)
        del self._data, table
        for position in range(len(columns)):  # In place, so that no file is held twice.
            columns[position] = _as_column(columns[position])
            limits.release_memory()
        rows = pd.DataFrame(dict(enumerate(columns)), numbers, copy=False).iloc[n_above:]
        has_more = (rows.iloc[:, width:] != "").any(axis=1)
        if has_more.any():
            raise InputError(
                f"{self.source}, row {has_more.idxmax()}: it has more cells than the header's"
                f" {width}. Put quotation marks around a value that holds {self._separator!r},"
                f" or name the right {setting('separator')}."
            )
        return rows.iloc[:, :width]

    def _repeating_columns(self) -> list[str]:
        """In a long log feeders, causes and counts take a fifth of the memory as categories."""
        if self._n_lines < _LONG_ROWS:
            return []
        start = self._parse(self._data[: self._data.rfind(b"\n", 0, _BLOCK_BYTES) + 1])
        return [name for name in start.column_names if len(start[name].unique()) < len(start) / 4]

    def _parse(self, text: bytes, coded: Sequence[str] = ()) -> pa.Table:
        """Return every row, padded with nulls to the widest."""
        ragged: dict[int, dict[int, str]] = defaultdict(dict)

        def put_aside(row: csv.InvalidRow) -> str:
            ragged[row.actual_columns][row.number - 1] = row.text
            return "skip"

        def parse(text: bytes, width: int) -> pa.Table:
            names = [str(position) for position in range(width)]
            types = {name: _CODED if name in coded else pa.string() for name in names}
            return csv.read_csv(
                pa.py_buffer(text),
                csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
                csv.ParseOptions(
                    delimiter=self._separator,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=put_aside,
                ),
                csv.ConvertOptions(column_types=types, check_utf8=False),
            )

        try:
            table = parse(text, self._usual_width)
        except pa.ArrowInvalid:  # A row is longer than a block.
            is_odd = [line.count(b'"') % 2 for line in io.BytesIO(text)]
            raise self._never_closed(int(np.argmax(is_odd)) + 1) from None
        if ragged:
            # Arrow reads one width at a time, so titles and footnotes are put back afterwards.
            parts = [parse("\n".join(rows.values()).encode(), n) for n, rows in ragged.items()]
            aside = [position for rows in ragged.values() for position in rows]
            even = np.delete(np.arange(len(table) + len(aside)), aside)
            table = pa.concat_tables([table, *parts], promote_options="default")
            table = table.take(np.argsort(np.append(even, aside), kind="stable"))
        return table

    def _refuse_open_quotations(self, table: pa.Table, width: int) -> None:
        """Find a row that never ends, or that would be several whole rows without its quotes."""
        mark = self._separator
        first = 0 if len(table) < self._n_lines else len(table) - 1
        texts = (cells.cast(pa.string()).fill_null("") for cells in table[first:].columns)
        rows = pc.binary_join_element_wise(*texts, mark)
        for position in np.flatnonzero(matches(rows, "\n")).tolist():
            *counts, last = (line.count(mark) for line in rows[position].as_py().split("\n"))
            are_rows = width > 2 and set(counts) == {width - 1} and last >= width - 1
            # Only a quotation that is still open takes in the empty rows that are added here.
            is_last = position == len(rows) - 1
            if are_rows or (is_last and len(self._parse(self._data + b"\n\n")) == len(table)):
                raise self._never_closed(first + position + 1)

    def _never_closed(self, row: int) -> InputError:
        return InputError(
            f"{self.source}, row {row}: a quotation mark is never closed, so the rows below run"
            " into this one. Close it or delete it."
        )


def _as_column(cells: pa.ChunkedArray) -> pd.api.extensions.ExtensionArray:
    whole = cells.combine_chunks()
    whole = whole.fill_null("") if whole.null_count else whole
    if whole.type != _CODED:
        return pd.arrays.ArrowExtensionArray(whole)
    return pd.Categorical.from_codes(whole.indices, pd.arrays.ArrowExtensionArray(whole.dictionary))


def _unpadded(data: bytes, separator: str) -> bytes:
    """Take out spaces before an opening quotation mark, which Arrow would take for a letter."""
    ends = re.escape(separator.encode()) + b"\n"
    padding = rb'([%b]) +(?="(?!"[^%b]))' % (ends, ends)
    is_padded = data.find(b' "', 0, data.rfind(b'"') + 1) >= 0
    return re.sub(padding, rb"\1", data) if is_padded else data


def _first_lines(data: bytes) -> bytes:
    return next(_FIRST_LINES.finditer(data))[0]


def _has_loose_comma(line: str) -> bool:
    """Tell whether a line has a comma that is not just the mark in a number, as in Elm;1,5."""
    return any("," in cell and not is_number(cell) for cell in re.split("[\t;|]", line))


def _find_separator(sample: str, stated: str | None) -> str:
    """Return the stated separator, or else the one that splits most lines alike."""
    lines = re.sub(r'"[^"]*"', '""', sample).splitlines()

    def n_alike(mark: str) -> int:
        split = [line for line in lines if mark in line and (mark != "," or _has_loose_comma(line))]
        return max(Counter(line.count(mark) for line in split).values(), default=0)

    if stated is not None:
        stated = _SPELLED_OUT.get(stated.lower(), stated)
        if len(stated) != 1 or not stated.isascii() or stated in '"\r\n':
            raise InputError(f"{setting('separator', stated)} must be one character, or 'tab'.")
    found = max(_SEPARATORS, key=n_alike)
    if not n_alike(found):
        return stated or ","
    if stated is None or stated not in sample:
        return found
    # The option holds for all the files of a command, and this one may plainly have another.
    counts = {line.count(found) for line in lines if found in line or stated in line}
    return found if len(counts) == 1 and n_alike(found) > n_alike(stated) else stated
