"""Numbers as people write them: with either decimal mark, thousands marks, currency or percent."""

import re
import unicodedata
from collections.abc import Iterable
from math import isfinite, nan

import numpy as np
import pandas as pd
import pyarrow as pa

from feeder_rbf._errors import setting
from feeder_rbf._results import Note
from feeder_rbf.tables.cells import Merged, as_arrow, clean, factorized, matches
from feeder_rbf.tables.table import Table, cell_error, find_column, settle_strays

_DRESSED = re.compile(r"([-+]?)[$€£¥]? ?([-+]?)([0-9.,][0-9.,' ]*?)(e[-+]?[0-9]+)? ?([$€£¥%]?)")
_THOUSANDS_OF_MONEY = re.compile(r"[-(]?[$£] ?[0-9]+,")
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")
_AS_PROGRAMS_WRITE = r"^-?[0-9]{1,30}(?:\.[0-9]+(?:[eE][-+]?[0-9]{1,2})?)?$"
_POINT_MAY_BE_THOUSANDS = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$"


def _digits_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{thousands}' ])(?:\d{{2,3}}\1)*\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+")


_WITH_POINT = _digits_pattern(".", ",")
_WITH_COMMA = _digits_pattern(",", ".")
_POINT_TO_PLAIN = str.maketrans("", "", ",' ")
_COMMA_TO_PLAIN = str.maketrans(",", ".", ".' ")


def readings(cell: object) -> tuple[float, float]:
    """Return a cell's value if the decimal mark is a point, and if it is a comma; else NaN."""
    cell = cell.value if isinstance(cell, Merged) else cell
    if isinstance(cell, float):
        return (cell, cell) if isfinite(cell) else (nan, nan)
    text = clean(cell).lower()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    parts = _DRESSED.fullmatch(text) if len(text) < 400 else None
    if parts is None or (parts[1] and parts[2]):
        return nan, nan
    sign, digits, exponent = parts[1] or parts[2], parts[3], parts[4] or ""
    if parts[5] == "%":
        exponent = f"e{int(exponent[1:] or 0) - 2}"

    def value(pattern: re.Pattern[str], to_plain: dict[int, int | None]) -> float:
        if not pattern.fullmatch(digits):
            return nan
        number = float(sign + digits.translate(to_plain) + exponent)
        return number if isfinite(number) else nan

    return value(_WITH_POINT, _POINT_TO_PLAIN), value(_WITH_COMMA, _COMMA_TO_PLAIN)


def all_readings(cells: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Return `readings` of many cells. Arrow converts those that are spelled plainly."""
    point, comma = np.full((2, len(cells)), nan)
    plain = np.zeros(len(cells), dtype=bool)
    if isinstance(cells.dtype, pd.StringDtype):
        texts = as_arrow(cells)
        plain = matches(texts, _AS_PROGRAMS_WRITE)
        texts = texts.filter(plain)
        point[plain] = values = texts.cast(pa.float64()).to_numpy()
        is_whole, is_grouped = ~matches(texts, "[.]"), matches(texts, _POINT_MAY_BE_THOUSANDS)
        comma[plain] = np.select([is_whole, is_grouped], [values, np.rint(1000 * values)], nan)
    point[~plain], comma[~plain] = np.reshape([*map(readings, cells[~plain].tolist())], (-1, 2)).T
    return point, comma


def is_number(cell: object) -> bool:
    point, comma = readings(cell)
    return point == point or comma == comma


def decimal_shown_by(cells: Iterable[str]) -> str | None:
    """Return the decimal mark if some of the cells need it and none needs the other."""
    both = [readings(cell) for cell in set(cells) if "." in cell or "," in cell]
    point, comma = ~np.isnan(np.reshape(both, (-1, 2)).T)
    needs_point, needs_comma = (point & ~comma).any(), (comma & ~point).any()
    return None if needs_point == needs_comma else "point" if needs_point else "comma"


def as_numbers(
    table: Table, name: str, *, shared: bool = False, notes: list[Note] | None = None
) -> pd.Series:
    """Return a column as floats, or name the row of a value that is no number.

    A number merged over several rows counts once, unless it is `shared` by them, as a year is.
    Given `notes`, a few cells that are no number are named there, and count as empty.
    """
    name = find_column(table, name)
    values, stray = parse_numbers(table, name, shared=shared)
    values[stray] = nan
    n_read = int((~np.isnan(values)).sum())
    settle_strays(table, name, np.flatnonzero(stray), n_read, "number", "Correct it.", notes)
    return pd.Series(values, index=table.index, name=name, copy=False)


def parse_numbers(
    table: Table, name: str, *, shared: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return a column's values, and which cells are neither numbers nor missing."""
    column = table[name]
    if column.dtype.kind in "biuf":
        values = np.array(column.to_numpy(dtype=float, na_value=nan))
        stray = np.isinf(values)
    else:
        codes, cells = factorized(column)
        numbers = _settle_mark(table, name, codes, cells)
        missing = table.conventions.missing_values
        is_word = np.isnan(numbers)
        is_word[is_word] = [clean(cell).lower() not in missing for cell in cells[is_word]]
        if cells.dtype == object and not shared:
            numbers[[isinstance(cell, Merged) for cell in cells]] = nan
        values, stray = np.append(numbers, nan)[codes], np.append(is_word, False)[codes]
    for word in table.conventions.missing:
        values[values == readings(word)[0]] = nan
    return values, stray


def _settle_mark(table: Table, name: str, codes: np.ndarray, distinct: pd.Index) -> np.ndarray:
    """Return the values of a column's distinct cells, under the one decimal mark that it has."""
    point, comma = all_readings(distinct)
    needs_point = np.isnan(comma) & ~np.isnan(point)
    needs_comma = np.isnan(point) & ~np.isnan(comma)
    differs = np.abs(point - comma) > 0

    def first(marked: np.ndarray) -> int:
        return int((codes == marked.argmax()).argmax())

    if needs_point.any() and needs_comma.any():
        rare, usual = sorted([needs_comma, needs_point], key=np.sum)
        raise cell_error(
            table,
            name,
            first(rare),
            f"has another decimal mark than {clean(distinct[usual.argmax()])!r} in row"
            f" {table.index[first(usual)]}. Use one mark in the whole column, or name it with"
            f" {setting('text')} if it holds labels.",
        )
    if needs_point.any() or needs_comma.any() or not differs.any():
        return comma if needs_comma.any() else point
    decimal = table.conventions.decimal
    if decimal is None and table.conventions.point_is_usual:
        doubtful = [clean(cell) for cell in distinct[differs].tolist()]
        # No price has three decimals after a comma.
        is_money = all(map(_THOUSANDS_OF_MONEY.match, doubtful))
        has_comma = any("," in text for text in doubtful)
        # Whatever writes 35 with no decimals would not pad a fraction to 1.200.
        has_bare_numbers = (np.abs(point[~differs]) > 0).any()
        is_padded = has_bare_numbers and any(text.endswith("0") for text in doubtful)
        if is_money or not (has_comma or is_padded):
            decimal = "point"
    if decimal is None:
        at = differs.argmax()
        raise cell_error(
            table,
            name,
            first(differs),
            f"is ambiguous: it is {point[at]:g} with {setting('decimal', 'point')}, and"
            f" {comma[at]:g} with {setting('decimal', 'comma')}. Give one of them.",
        )
    return point if decimal == "point" else comma
