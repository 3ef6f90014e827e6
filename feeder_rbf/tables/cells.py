"""Single cells: tidying their text, and keeping it from running as a spreadsheet's formula."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from math import isnan

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pd.StringDtype("pyarrow")
"""A column of text with no Python string for each cell. An empty cell is ""."""

FILE_TEXT = pd.ArrowDtype(pa.string())
"""The same in four bytes less a cell, for a text file's columns, which stay in memory."""

SPREADSHEET_ERRORS = frozenset(
    {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!"}
)
"""In lower case. A workbook's error cell is read as this text, as a CSV file has it."""

MISSING_TEXT = SPREADSHEET_ERRORS | (
    {"", "na", "n/a", "n.a.", "n.a", "#na", "<na>", "nan", "nat", "null", "(null)", "\\n"}
    | {"-", "--", "---", "\u2013", "\u2014", "?", ".", "(blank)", "<null>"}
)
# These could be the name of a category, but never a number or a date.
MISSING_VALUE = MISSING_TEXT | {"none", "missing", "unknown", "no data", "not available", "n/d"}

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0b-\x1f\x7f-\x9f\u200b\u2060\ufeff]")
_ODD_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), " ")
# How exporters make a spreadsheet keep leading zeros.
_FORCED_TEXT = re.compile(r'="([^"]*)"')
_MAY_BE_UNTIDY = "[^ -~]|^ | $|['=]"
# A spreadsheet set to split at semicolons or tabs starts a new cell after one of those too.
_CELL_START = r"(^|[;\t\r\n])"
_FORMULA_AHEAD = r"""(?=['"\s]*[=+\-@\uff1d\uff0b\uff0d\uff20])"""
_UNGUARDED = re.compile(_CELL_START + _FORMULA_AHEAD)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA_AHEAD)


@dataclass(frozen=True)
class Merged:
    """A cell that only continues a merged one above it."""

    value: object

    def __str__(self) -> str:
        return clean(self.value)


def guard(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would evaluate. `clean` takes it off."""
    return _UNGUARDED.sub(r"\1'", text)


def as_cell(value: object) -> str | float:
    """Return a sheet's or a DataFrame's value as text, or as a float, which has no decimal mark."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return "" if isnan(value) else float(value)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, np.floating):
        return float(str(value))
    if isinstance(value, Decimal):
        text = f"{value:f}"
        text = text.rstrip("0").removesuffix(".") if "." in text else text
        # A float would round a long id.
        return float(text) if "." in text and abs(value) < 10**12 else text
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bytes):
        text = value.decode(errors="surrogateescape")
        # Bytes that are no text, such as a GUID's, must stay distinct.
        return text if "".join(text.split()).isprintable() else value.hex()
    return str(value).removesuffix(" 00:00:00") if isinstance(value, date) else str(value)


def clean(cell: object) -> str:
    """Return a cell as the text that a person sees in it."""
    if isinstance(cell, float):
        return "" if cell != cell else str(cell).removesuffix(".0")
    text = str(cell)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).translate(_ODD_SPACES)
    text = text.strip()
    if text.startswith("=") and (forced := _FORCED_TEXT.fullmatch(text)):
        return forced[1].strip()
    return _GUARDED.sub(r"\1", text) if "'" in text else text


def texts_of(rows: pd.DataFrame) -> list[list[str]]:
    return [[clean(as_cell(cell)) for cell in row] for row in rows.to_numpy(object).tolist()]


def as_arrow(cells: pd.Series | pd.Index) -> pa.Array:
    """Return cells of any type as text, which may be untidy. A missing one is ""."""
    if cells.dtype.kind == "M":
        cells = cells.astype(str).astype(TEXT).where(cells.notna())
    if isinstance(cells.dtype, pd.StringDtype) or cells.dtype == FILE_TEXT:
        texts = pa.array(cells.array).cast(pa.large_string()).fill_null("")
        return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    codes, distinct = factorized(cells)
    if distinct.dtype == TEXT and not (codes < 0).any():
        return as_arrow(distinct).take(codes)
    spelled = [
        cell if isinstance(cell, str) else clean(as_cell(cell)) for cell in distinct.tolist()
    ]
    return pa.array([*spelled, ""], pa.large_string()).take(codes % (len(spelled) + 1))


def tidy(texts: pa.Array) -> pa.Array:
    """Apply `clean` to the few texts that may need it."""
    # A long column of ids is cleared by its bytes, which is much quicker than cell by cell.
    data = np.frombuffer(texts.buffers()[2] or b"", np.uint8)
    if not len(data) or (data.min() > ord("'") and data.max() <= ord("~") and ord("=") not in data):
        return texts
    untidy = matches(texts, _MAY_BE_UNTIDY)
    if not untidy.any():
        return texts
    cleaned = pa.array(map(clean, texts.filter(untidy).to_pylist()), texts.type)
    return pc.replace_with_mask(texts, untidy, cleaned)


def tidy_text(column: pd.Series) -> pd.Series:
    """Return `clean` of every cell, as `TEXT`. A missing one is ""."""
    return pd.Series(pd.arrays.ArrowStringArray(tidy(as_arrow(column))), column.index)


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def is_among(texts: pa.Array, words: Collection[str]) -> np.ndarray:
    """Mark the texts that, in lower case, are one of the words."""
    among = pc.is_in(pc.utf8_lower(texts), pa.array(list(words), texts.type))
    return among.to_numpy(zero_copy_only=False)


def factorized(cells: pd.Series | pd.Index) -> tuple[np.ndarray, pd.Index]:
    """Like `pd.factorize`, and the distinct cells are `TEXT` however text was held."""
    codes, distinct = pd.factorize(cells)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.categories[distinct.codes]
    return codes, distinct.astype(TEXT) if distinct.dtype == FILE_TEXT else distinct


def to_labels(column: pd.Series, missing: Collection[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's code, or -1 if it is missing, and the distinct tidy texts."""
    codes, distinct = factorized(column)
    written = as_arrow(distinct)
    texts = tidy(written)
    gaps = is_among(texts, missing)
    is_respelled = distinct.dtype != TEXT or texts is not written
    if gaps.any() or is_respelled:
        encoded = pc.if_else(gaps, None, texts).dictionary_encode()
        codes = np.append(encoded.indices.fill_null(-1), -1)[codes]
        texts = encoded.dictionary
    return codes, texts.to_numpy(zero_copy_only=False)
