"""Columns of dates and times."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from feeder_rbf._errors import setting
from feeder_rbf.tables.cells import (
    and_others,
    as_arrow,
    cell_error,
    is_among,
    matches,
    missing_words,
    set_aside,
    tidy,
)
from feeder_rbf.tables.date_order import settle_order
from feeder_rbf.tables.date_spellings import Parsed, parse_dates
from feeder_rbf.tables.frames import as_cells
from feeder_rbf.tables.names import find_column
from feeder_rbf.tables.times import Times

_BLOCK = 1_000_000
_EARLIEST, _LATEST = np.array(["1800", "2201"], dtype="datetime64[s]").astype(float)
# What databases put where there is no date, as for an outage that is still open.
_NO_DATE = r"^(?:0000-00-00|0001-01-01|9999-12-31|(?:12/31|31[/.]12)[/.]9999|0?1/0?1/0001)"


def as_dates(table: pd.DataFrame, name: str, notes: list[str] | None = None) -> pd.Series:
    """Return a column as times by the clock, or name the row of a value that is no date.

    Given `notes`, a few such values count as empty and a spreadsheet's damage is undone, which
    they then say.
    """
    clock = as_times(table, name, notes).clock
    return pd.Series(clock, index=table.index, name=find_column(table, name))


def as_times(table: pd.DataFrame, name: str, notes: list[str] | None = None) -> Times:
    """Like `as_dates`, with what each cell says of its zone."""
    name = find_column(table, name)
    column, parsed = table[name], _parsed(table, name)
    seconds = settle_order(table, name, parsed.month_first, parsed.day_first, notes)
    seconds[(seconds < _EARLIEST) | (seconds >= _LATEST)] = np.nan

    unread = np.flatnonzero(np.isnan(seconds))
    texts = tidy(as_arrow(column.iloc[unread]))
    is_missing = is_among(texts, missing_words(table)) | matches(texts, _NO_DATE)
    if len(stray := unread[~is_missing]) and (
        notes is None
        or not set_aside(table, name, stray, len(column) - len(unread), "being no date", notes)
    ):
        raise cell_error(
            table,
            name,
            stray[0],
            f"is not a date.{and_others(len(stray))} Write it like 2024-01-31 14:30, or give it"
            f" with {setting('missing')} if it means that there is no value.",
        )
    if words := table.attrs.get("missing"):
        placeholders = _of_text(pd.Series(words), table.attrs.get("from_1904", False)).month_first
        seconds[np.isin(seconds, placeholders)] = np.nan
    return _as_times(seconds, parsed)


def rough_times(table: pd.DataFrame, name: str) -> Times:
    """Read each cell in whichever order it allows, months first, and refuse nothing."""
    parsed = _parsed(table, name)
    seconds = np.where(np.isnan(parsed.month_first), parsed.day_first, parsed.month_first)
    seconds[(seconds < _EARLIEST) | (seconds >= _LATEST)] = np.nan
    return _as_times(seconds, parsed)


def _parsed(table: pd.DataFrame, name: str) -> Parsed:
    column, from_1904 = table[name], table.attrs.get("from_1904", False)
    return _of_type(column) if column.dtype.kind == "M" else _of_text(column, from_1904)


def _as_times(seconds: np.ndarray, parsed: Parsed) -> Times:
    stated = ~np.isnan(parsed.ahead + seconds)
    ahead = np.where(stated, parsed.ahead, 0).astype(np.int32)
    clock = np.datetime64(0, "s") + seconds * np.timedelta64(1, "s")
    return Times(clock, ahead, stated, parsed.abbreviations)


def day_first_shown_by(cells: Iterable[str]) -> bool | None:
    """Tell whether the day comes first, if some of the cells need one order and none the other."""
    dates = [cell for cell in set(cells) if cell[:1].isdigit() and ("/" in cell or "-" in cell)]
    month_first, day_first = ~np.isnan(parse_dates(pa.array(dates, pa.large_string()))[:2])
    needs_day, needs_month = (day_first & ~month_first).any(), (month_first & ~day_first).any()
    return None if needs_day == needs_month else bool(needs_day)


def _of_text(column: pd.Series, from_1904: bool) -> Parsed:
    texts = as_arrow(column)
    values, zones = np.empty((3, len(column))), frozenset[str]()
    for start in range(0, len(column), _BLOCK):
        parsed = parse_dates(texts[start : start + _BLOCK], from_1904=from_1904)
        values[:, start : start + _BLOCK], zones = parsed[:3], zones | parsed.abbreviations
    return Parsed(values[0], values[1], values[2], zones)


def _of_type(column: pd.Series) -> Parsed:
    def seconds(times: pd.Series) -> np.ndarray:
        return (times.to_numpy("datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")

    times = as_cells(column).dt
    clock = seconds(times.tz_localize(None))
    utc = np.nan if times.tz is None else seconds(times.tz_convert(None))
    return Parsed(clock, clock, clock - utc, frozenset())
