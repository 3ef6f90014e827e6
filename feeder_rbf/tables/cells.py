"""Single cells: tidying their text, telling which are missing, and naming one in a message."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.tables.formulas import unguard
from feeder_rbf.tables.names import source_of

MISSING_TEXT = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "nat", "null", "(null)", "\\n"}
    | {"-", "--", "---", "\u2013", "\u2014", "?", ".", "(blank)", "<null>"}
    | {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!"}
)
# These could be the name of a category, but never a number or a date.
_MISSING_VALUE = MISSING_TEXT | {"none", "missing", "unknown", "no data", "not available", "n/d"}

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0b-\x1f\x7f-\x9f\u200b\u2060\ufeff]")
_ODD_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), " ")
# How exporters make a spreadsheet keep leading zeros.
_FORCED_TEXT = re.compile(r'="([^"]*)"')
_MAY_BE_UNTIDY = "[^ -~]|^ | $|['=]"
# The share of a column's cells that may be unreadable, and still be set aside.
_FEW_STRAYS = 0.1

TEXT = pd.StringDtype("pyarrow")
"""A column of text with no Python string for each cell. An empty cell is ""."""


@dataclass(frozen=True)
class Merged:
    """A cell that only continues a merged one above it."""

    value: object

    def __str__(self) -> str:
        return clean(self.value)


def as_cell(value: object) -> str | float:
    """Return a sheet's or a DataFrame's value as text, or as a float, which has no decimal mark."""
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return float(str(value))
    if isinstance(value, Decimal):
        return _from_decimal(value)
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bytes):
        text = value.decode(errors="surrogateescape")
        # Bytes that are no text, such as a GUID's, must stay distinct.
        return text if "".join(text.split()).isprintable() else value.hex()
    return str(value).removesuffix(" 00:00:00") if isinstance(value, date) else str(value)


def _from_decimal(value: Decimal) -> str | float:
    """Keep as text what a float would round, as it would a long id."""
    text = f"{value:f}"
    if "." not in text:
        return text
    text = text.rstrip("0").removesuffix(".")
    return text if "." not in text or abs(value) >= 10**12 else float(text)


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
    return unguard(text)


def tidy_text(column: pd.Series) -> pd.Series:
    """Return `clean` of every cell, as `TEXT`. A missing one is ""."""
    return pd.Series(pd.arrays.ArrowStringArray(tidy(as_arrow(column))), column.index)


def as_arrow(cells: pd.Series | pd.Index) -> pa.Array:
    """Return cells of any type as text, which may be untidy. A missing one is ""."""
    if cells.dtype.kind == "M":
        cells = cells.astype(str).astype(TEXT).where(cells.notna())
    if isinstance(cells.dtype, pd.StringDtype):
        texts = pa.array(cells.array, pa.large_string()).fill_null("")
        return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    codes, distinct = factorized(cells)
    if distinct.dtype == TEXT and not (codes < 0).any():
        return as_arrow(distinct).take(codes)
    spelled = [it if isinstance(it, str) else clean(as_cell(it)) for it in distinct.tolist()]
    return pa.array([*spelled, ""], pa.large_string()).take(codes % (len(spelled) + 1))


def tidy(texts: pa.Array) -> pa.Array:
    """Apply `clean` to the few texts that may need it."""
    if _are_plain(texts) or not (untidy := matches(texts, _MAY_BE_UNTIDY)).any():
        return texts
    cleaned = pa.array(map(clean, texts.filter(untidy).to_pylist()), texts.type)
    return pc.replace_with_mask(texts, untidy, cleaned)


def _are_plain(texts: pa.Array) -> bool:
    """Clear a long column of ids by its bytes, which is much quicker than cell by cell."""
    data = np.frombuffer(texts.buffers()[2] or b"", np.uint8)
    return len(data) == 0 or (
        data.min() > ord("'") and data.max() <= ord("~") and ord("=") not in data
    )


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def is_among(texts: pa.Array, words: Collection[str]) -> np.ndarray:
    """Mark the texts that, in lower case, are one of the words."""
    among = pc.is_in(pc.utf8_lower(texts), pa.array(list(words), texts.type))
    return among.to_numpy(zero_copy_only=False)


def texts_of(rows: pd.DataFrame) -> list[list[str]]:
    return [[clean(as_cell(cell)) for cell in row] for row in rows.to_numpy(object).tolist()]


def is_filled(column: pd.Series) -> np.ndarray:
    return np.asarray(column.array != "" if column.dtype.kind == "O" else column.notna(), bool)


def missing_words(table: pd.DataFrame, *, of_text: bool = False) -> frozenset[str]:
    """Return the spellings of "missing", in lower case, with those that the user added."""
    return (MISSING_TEXT if of_text else _MISSING_VALUE) | set(table.attrs.get("missing", ()))


def factorized(cells: pd.Series | pd.Index) -> tuple[np.ndarray, pd.Index]:
    """Like `pd.factorize`, and categories give their values back their own type."""
    codes, distinct = pd.factorize(cells)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.categories[distinct.codes]
    return codes, distinct


def distinct_cells(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's code, or -1 for NaN, and the distinct cells."""
    codes, distinct = pd.factorize(column)
    return codes, distinct.to_numpy(dtype=object)


def to_labels(column: pd.Series, missing: Collection[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's code, or -1 if it is missing, and the distinct tidy texts."""
    codes, distinct = factorized(column)
    texts = tidy(written := as_arrow(distinct))
    if (gaps := is_among(texts, missing)).any() or distinct.dtype != TEXT or texts is not written:
        encoded = pc.if_else(gaps, None, texts).dictionary_encode()
        codes = np.append(encoded.indices.fill_null(-1), -1)[codes]
        texts = encoded.dictionary
    return codes, texts.to_numpy(zero_copy_only=False)


def cell_error(table: pd.DataFrame, name: str, position: int, complaint: str) -> InputError:
    """Name the file, row, column and content of a cell, and say what is wrong with it."""
    place = f"{source_of(table)}, row {table.index[position]}, column {name!r}"
    return InputError(f"{place}: {listing([clean(table[name].iloc[position])])} {complaint}")


def set_aside(
    table: pd.DataFrame, name: str, stray: np.ndarray, n_read: int, fault: str, notes: list[str]
) -> bool:
    """Warn that the cells at positions `stray` count as empty, unless they are too many for that.

    A word such as TBC hides no value, so such cells need only be fewer than the `n_read` others.
    """
    texts = tidy(as_arrow(table[name].iloc[stray]))
    if len(stray) >= n_read or matches(texts, r"\d").sum() > _FEW_STRAYS * (n_read + len(stray)):
        return False
    pairs = zip(table.index[stray[:3]], texts[:3].to_pylist(), strict=True)
    shown = ", ".join(f"{listing([text])} in row {row}" for row, text in pairs)
    more = f" and {len(stray) - 3:,} more" if len(stray) > 3 else ""
    notes.append(
        warning(f"{source_of(table)}, column {name!r}: taken as empty, {fault}: {shown}{more}.")
    )
    return True


def and_others(count: int) -> str:
    """Return a sentence on the other cells that share a fault; or nothing."""
    if count <= 1:
        return ""
    return " Nor is one other cell." if count == 2 else f" Nor are {count - 1:,} other cells."
