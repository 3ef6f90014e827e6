"""The usual spellings of a date and time.

Arrow splits each cell into its date, hour, minute and so on. A million cells have few distinct
values of each part, and plain Python reads those.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from feeder_rbf.tables.cells import tidy
from feeder_rbf.tables.times import HOURS_AHEAD

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {it[:n]: at for at, it in enumerate(_MONTHS.split(), 1) for n in range(3, 10)}
_NAME = r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_DATES = [
    r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d?)",
    rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_YEAR}",
    rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
    rf"{_DAY}[-/ ]?{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[-/ ]?{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0)?",
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
    r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
    rf"{_NAME}[-/, ]+(?P<year>\d{{4}})",
]
_ANY_DATE = re.sub(r"\?P<\w+>", "?:", "|".join(_DATES))
_SPELLING = (
    rf"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?(?P<date>{_ANY_DATE})"
    r"(?:(?:t|,? +(?:at )?)(?P<hour>\d\d?)"
    r"(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,:]\d+)?)?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?| ?(?:hrs|uhr))?"
    r" ?(?P<zone>(?:z|utc|[a-z]{1,3}t)? ?(?:[-+]\d\d?(?::?\d\d)?)?)$"
)
_RESPELLINGS = {
    r"^(\d{8})(\d{4})": r"\1 \2",  # 202401311430
    r"^([^ :]+\d|[^:]*\d{4}):(\d\d?[:.]\d\d)": r"\1 \2",  # 31JAN2024:14:30
    r"^(.* \d\d?) (\d\d?:\d\d.*) (\d{4})$": r"\1 \3 \2",  # Wed Nov 15 10:00:00 PST 2023
}
_ISO_DAY = r"\d{4}-\d\d-\d\d"
_NUMBER = r"^(?:\d{5}(?:[.,]\d+)?|\d{9,19}(?:\.\d+)?)$"
_SECONDS_A_DAY = 86_400
_SERIAL_OF_1970, _SERIAL_OF_1904 = 25_569, 1_462
# From 1980 to 2200. An earlier one in milliseconds could be a date and time, as 202401311430 is.
_UNIX_SECONDS = 315_532_800, 7_258_118_400
_DATE_AND_HOUR = r"^(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d[0-2]\d$"


class Parsed(NamedTuple):
    """Seconds since 1970 by the clock, on each order of day and month; NaN for what is no date."""

    month_first: np.ndarray
    day_first: np.ndarray
    ahead: np.ndarray
    """The stated seconds ahead of UTC, or NaN."""

    abbreviations: frozenset[str]


def is_date(text: str) -> bool:
    parts = re.match(_SPELLING, text.lower()) if len(text) < 64 else None
    return parts is not None and not np.isnan(_days(parts["date"])).all()


def parse_dates(texts: pa.Array, *, from_1904: bool = False) -> Parsed:
    """Read a column of texts, by the quickest way that each allows."""
    first = texts[0].as_py() if len(texts) else ""
    if re.fullmatch(_ISO_DAY + r"[ T\d:]*", first):
        with suppress(pa.ArrowInvalid):
            times = pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.timestamp("s"))
            seconds = times.cast(pa.int64()).to_numpy(zero_copy_only=False).astype(float)
            return Parsed(seconds, seconds, np.full(len(texts), nan), frozenset())
    # Cells that all differ still have few days and few times of day, so the two are read apart.
    halves = pc.split_pattern(texts, "T" if re.match(_ISO_DAY + "T", first) else " ", max_splits=1)
    is_split = np.diff(halves.offsets.to_numpy()) == 2
    values, zones = _read(pc.list_element(halves, 0), from_1904)
    is_day = is_split & (np.fmax(values[0], values[1]) % _SECONDS_A_DAY == 0) & np.isnan(values[2])
    clocks, zones_of_clocks = _read(pc.list_element(halves.filter(is_day), 1), day="1970-01-01 ")
    days = slice(None) if is_day.all() else is_day
    values[:2, days] += clocks[0]
    values[2, days] = clocks[2]
    rest = (is_split & ~is_day) | np.isnan(values[:2]).all(axis=0)
    whole = pc.utf8_normalize(tidy(texts.filter(rest)), "NFKC")
    values[:, rest], other_zones = _read(whole, from_1904)
    return Parsed(values[0], values[1], values[2], zones | zones_of_clocks | other_zones)


def _read(
    texts: pa.Array, from_1904: bool = False, day: str = ""
) -> tuple[np.ndarray, frozenset[str]]:
    """Return the three arrays of `Parsed` and its abbreviations, for texts that follow `day`."""
    encoded = texts.dictionary_encode()
    distinct = pc.binary_replace_slice(pc.ascii_lower(encoded.dictionary), 0, 0, day)
    values, zones = _from_numbers(distinct, from_1904), set()
    for pattern, spelling in [(None, None), *_RESPELLINGS.items()]:
        if not len(unread := np.flatnonzero(np.isnan(values[:2]).all(axis=0))):
            break
        cells = distinct.take(unread)
        if pattern:
            cells = pc.replace_substring_regex(cells, pattern, spelling)
        parts = [it.fill_null("") for it in pc.extract_regex(cells, _SPELLING).flatten()]
        values[:, unread] = _from_parts(*parts)
        zones |= set(parts[-1].unique().to_pylist())
    return values.take(encoded.indices.to_numpy(), axis=1), frozenset(zones & set(HOURS_AHEAD))


def _from_numbers(texts: pa.Array, from_1904: bool) -> np.ndarray:
    """Read a spreadsheet's count of days, or Unix time in seconds or in any thousandth of them."""
    numeric = pc.if_else(pc.match_substring_regex(texts, _NUMBER), texts, None)
    numbers = pc.replace_substring(numeric, ",", ".").cast(pa.float64()).to_numpy(False)
    days = numbers - _SERIAL_OF_1970 + _SERIAL_OF_1904 * from_1904
    seconds = np.where(numbers < 100_000, np.rint(days * _SECONDS_A_DAY), nan)
    ahead = np.full(len(texts), nan)
    # 2024013114 is a Unix time too, but a column of such numbers alone is not trusted to be.
    is_doubtful = pc.all(pc.match_substring_regex(numeric, _DATE_AND_HOUR)).as_py()
    for per_second in () if is_doubtful else (1, 1e3, 1e6, 1e9):
        unix = np.floor(numbers / per_second)
        fits = (unix >= _UNIX_SECONDS[0]) & (unix < _UNIX_SECONDS[1])
        seconds[fits], ahead[fits] = unix[fits], 0
    return np.array([seconds, seconds, ahead])


def _from_parts(*parts: pa.Array) -> np.ndarray:
    days = _each(parts[0], _days).reshape(-1, 2).T
    hour, minute, second = (_each(it, lambda text: float(text or nan)) for it in parts[1:4])
    half = _each(parts[4], lambda text: {"a": 0, "p": 12}.get(text, nan))
    # A day with no time is the same day in every zone.
    ahead = np.where(np.isnan(hour), nan, _each(parts[5], _seconds_ahead))
    # "2024-01-31 5" is no time, and "2024-01-31-08" has no offset.
    is_signed = _each(parts[5], lambda text: "-" in text or "+" in text) > 0
    is_loose = np.where(np.isnan(hour), is_signed, np.isnan(minute) & np.isnan(half))
    hour = np.where((hour <= 12) & (half >= 0), hour % 12 + half, hour)
    hour, minute, second = np.nan_to_num([hour, minute, second])
    clock = 3600 * hour + 60 * minute + second
    clock[is_loose | (clock > _SECONDS_A_DAY) | (minute > 59) | (second > 60)] = nan
    return np.vstack([days * _SECONDS_A_DAY + clock, ahead])


def _each(texts: pa.Array, read: Callable[[str], object]) -> np.ndarray:
    encoded = texts.dictionary_encode()
    values = np.array([read(text) for text in encoded.dictionary.to_pylist()], dtype=float)
    return values[encoded.indices.to_numpy()]


@lru_cache(maxsize=65_536)
def _days(text: str) -> tuple[float, float]:
    """Return the days since 1970 if months come first, and if days do."""
    match = next(filter(None, (re.fullmatch(pattern, text) for pattern in _DATES)), None)
    if match is None:
        return nan, nan
    parts = match.groupdict()
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900

    def count(month: str, day: str) -> float:
        number = _MONTH_NUMBERS.get(month, month)
        with suppress(ValueError):
            return (date(year, int(number), int(day)) - date(1970, 1, 1)).days
        return nan

    if "first" in parts:
        return count(parts["first"], parts["second"]), count(parts["second"], parts["first"])
    return (count(parts["month"], parts.get("day", "1")),) * 2


def _seconds_ahead(zone: str) -> float:
    if offset := re.search(r"([-+])(\d\d??):?(\d\d)?$", zone):
        return int(offset[1] + "60") * (60 * int(offset[2]) + int(offset[3] or 0))
    return 3600 * HOURS_AHEAD.get(zone, nan)
