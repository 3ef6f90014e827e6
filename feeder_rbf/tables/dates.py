"""Columns of dates and times.

A million cells that all differ still have few days and few times of day. So each cell is split in
two, and pandas reads the distinct days with each of the usual formats in turn. It is never asked to
guess one: `format="mixed"` reads 01.02.2024 month first, and flips UTC+5:30.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note
from feeder_rbf.tables.cells import as_arrow, clean, is_among, matches, tidy
from feeder_rbf.tables.table import Conventions, Table, cell_error, find_column, settle_strays
from feeder_rbf.tables.times import HOURS_AHEAD, Times, seconds_ahead

_MONTH = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:tember|t)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
# Days are respelled so that a few formats serve: "Sept. 3rd, 1998" becomes "sep 3 1998".
_RESPELLINGS = {
    _WEEKDAY: "",
    r"(\d)(?:st|nd|rd|th)\b": r"\1",
    rf"\.? ?({_MONTH})\.?": lambda month: f" {month[1][:3]} ",
    r"^(\d{4})(\d\d)(\d\d)(?:\.0)?$": r"\1 \2 \3",
    r"\. ": ".",
    r"[-/, ]+": " ",
}
_PLAIN_FORMATS = [
    *("%Y %m %d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%d %b %Y", "%d %b %y", "%b %d %Y", "%b %d %y", "%Y %b %d"),
    *("%Y %m", "%m %Y", "%b %Y"),
]
_MONTH_FIRST_FORMATS = ["%m %d %Y", "%m %d %y"]
_DAY_FIRST_FORMATS = ["%d %m %Y", "%d %m %y"]

_ZONE = r"(?:z|utc|[a-z]{1,3}t)? ?(?:[-+]\d\d?(?::?\d\d)?)?"
_CLOCK = (
    r"^(?P<hour>\d\d?)(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,:]\d+)?)?)?"
    rf"(?: ?(?P<half>[ap])\.?m\.?| ?(?:hrs|uhr))? ?(?P<zone>{_ZONE})$"
)
# Ways to part the day from the time, where the first space does not.
_SPLITS = [
    r"^(?P<day>.*?\d)(?:t|,? +(?:at )?)(?P<clock>\d\d?(?:[:.]\d\d| ?[ap]\.?m).*)$",
    r"^(?P<day>[^ :]+\d)[:t](?P<clock>\d\d.*)$",  # 31JAN2024:14:30 and 20240131T1430
    r"^(?P<day>\d{8})(?P<clock>\d{4}|\d{6})$",
    r"^(?P<day>.*\d)(?: ?(?:z|utc|[a-z]{2,3}t))?(?P<clock>)$",  # A day is the same in every zone.
    r"^(?P<day>.*\d)[t ](?P<clock>\d{4}.*)$",  # 31 Jan 2024 1430
]
_ISO_DAY = r"\d{4}-\d\d-\d\d"
_LIKE_A_DATE = re.compile(
    rf"(?i)(?:{_WEEKDAY})?(?:\d+[-/.] ?\d\d?[-/.] ?\d+|\d{{4}}[-/]\d\d?$|\d\d?[-/]\d{{4}}$"
    rf"|\d+\w*[-/. ]*(?:{_MONTH})[-/., ]*\d+|(?:{_MONTH})[-/., ]+(?:\d\w*[-/, ]+\d\d|\d\d)\d*\b)"
    r"(?:$|[t:, ]+\d|z$)"
)
# What databases put where there is no date, as for an outage that is still open.
_NO_DATE = r"^(?:0000-00-00|0001-01-01|9999-12-31|(?:12/31|31[/.]12)[/.]9999|0?1/0?1/0001)"

_NUMBER = r"^(?:\d{5}(?:[.,]\d+)?|\d{9,19}(?:\.\d+)?)$"
_DATE_AND_HOUR = r"^(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d[0-2]\d$"
_SERIAL_OF_1970, _SERIAL_OF_1904 = 25_569, 1_462
# From 1980 to 2200. An earlier one in milliseconds could be a date and time, as 202401311430 is.
_FIRST_UNIX_TIME, _LAST_UNIX_TIME = 315_532_800, 7_258_118_400
_EARLIEST, _LATEST = np.array(["1800", "2201"], dtype="datetime64[s]").astype(float)
_DAY = 86_400
_BLOCK_ROWS = 1_000_000
# One cell in the other order is a slip. More would mean that some of the ambiguous cells are too.
_SLIPS = 0.01
# It takes this many different dates of each kind to show that a spreadsheet swapped some.
_LEAST_DATES = 6


class AmbiguousDates(InputError):
    """Only the user can say whether the day or the month comes first."""


class _Readings(NamedTuple):
    """Seconds since 1970 by the clock, on each order of day and month; NaN for what is no date."""

    month_first: np.ndarray
    day_first: np.ndarray
    ahead: np.ndarray  # the stated seconds ahead of UTC, or NaN
    abbreviations: set[str]  # of the zones that the cells name

    @classmethod
    def unread(cls, n_cells: int) -> "_Readings":
        month_first, day_first, ahead = np.full((3, n_cells), nan)
        return cls(month_first, day_first, ahead, set())

    def gaps(self) -> np.ndarray:
        return np.isnan(self.month_first) & np.isnan(self.day_first)

    def put(self, where: np.ndarray | slice, other: "_Readings") -> None:
        for own, values in zip(self[:3], other[:3], strict=True):
            own[where] = values
        self.abbreviations.update(other.abbreviations)


def as_times(table: Table, name: str, notes: list[Note] | None = None) -> Times:
    """Return a column as times with their zones, or name the row of a value that is no date.

    Given `notes`, a few such values are named there, and count as empty.
    """
    name = find_column(table, name)
    conventions = table.conventions
    readings = _read_column(table[name], conventions)
    seconds = _settle_order(table, name, readings, allow_slips=notes is not None)
    seconds[(seconds < _EARLIEST) | (seconds >= _LATEST)] = nan

    unread = np.flatnonzero(np.isnan(seconds))
    texts = tidy(as_arrow(table[name].iloc[unread]))
    is_missing = is_among(texts, conventions.missing_values) | matches(texts, _NO_DATE)
    advice = (
        f"Write it like 2024-01-31 14:30, or state its form with {setting('date_format')}, such as"
        " '%d %b %Y %Hh%M'."
    )
    settle_strays(table, name, unread[~is_missing], len(table) - len(unread), "date", advice, notes)
    if conventions.missing:
        placeholders = _read_column(pd.Series(conventions.missing), conventions)
        seconds[np.isin(seconds, placeholders.month_first)] = nan
    return _times(seconds, readings)


def as_dates(table: Table, name: str, notes: list[Note] | None = None) -> pd.Series:
    """Like `as_times`, with just the times by the clock."""
    return pd.Series(as_times(table, name, notes).clock, table.index, name=find_column(table, name))


def rough_times(table: Table, name: str) -> Times:
    """Read each cell in whichever order it allows, months first, and refuse nothing."""
    readings = _read_column(table[name], table.conventions)
    seconds = np.where(np.isnan(readings.month_first), readings.day_first, readings.month_first)
    seconds[(seconds < _EARLIEST) | (seconds >= _LATEST)] = nan
    return _times(seconds, readings)


def looks_like_date(text: str) -> bool:
    """Tell a date from a column's name, at a glance."""
    return _LIKE_A_DATE.match(text) is not None


def day_first_shown_by(cells: Iterable[str]) -> bool | None:
    """Tell whether the day comes first, if some of the cells need one order and none the other."""
    dates = [cell for cell in set(cells) if re.match(r"\d\d?[-/]\d\d?[-/]", cell)]
    readings = _read_texts(pa.array(dates, pa.large_string()), from_1904=False)
    needs_day, needs_month = (needs.any() for needs in _needed_orders(readings))
    return None if needs_day == needs_month else bool(needs_day)


def _times(seconds: np.ndarray, readings: _Readings) -> Times:
    stated = ~np.isnan(readings.ahead + seconds)
    ahead = np.where(stated, readings.ahead, 0).astype(np.int32)
    clock = np.datetime64(0, "s") + seconds * np.timedelta64(1, "s")
    return Times(clock, ahead, stated, frozenset(readings.abbreviations))


# Reading cells


def _read_column(column: pd.Series, conventions: Conventions) -> _Readings:
    if column.dtype.kind == "M":
        times = pd.DatetimeIndex(pa.array(column).to_pandas(date_as_object=False))
        clock = _seconds(times.tz_localize(None))
        utc = nan if times.tz is None else _seconds(times.tz_convert(None))
        return _Readings(clock, clock, clock - utc, set())
    texts = as_arrow(column)
    readings = _Readings.unread(len(texts))
    for start in range(0, len(texts), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        readings.put(block, _read_texts(texts[block], from_1904=conventions.from_1904))
    if conventions.date_format:
        _apply_format(readings, tidy(texts), conventions.date_format)
    return readings


def _read_texts(texts: pa.Array, *, from_1904: bool) -> _Readings:
    """Read the usual spellings, by the quickest way that each cell allows."""
    first = texts[0].as_py() if len(texts) else ""
    if re.fullmatch(_ISO_DAY + r"[ T\d:]*", first):
        with suppress(pa.ArrowInvalid):
            times = pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.timestamp("s"))
            seconds = _floats(times.cast(pa.int64()))
            return _Readings(seconds, seconds.copy(), np.full(len(texts), nan), set())

    readings = _Readings.unread(len(texts))
    halves = pc.split_pattern(texts, "T" if re.match(_ISO_DAY + "T", first) else " ", max_splits=1)
    is_split = _floats(pc.list_value_length(halves)) == 2
    halves = halves.filter(is_split)
    days = pc.list_element(halves, 0)
    # Words before the first space are part of a longer day, or of no date at all.
    if len(days) and looks_like_date(days[0].as_py()):
        readings.put(is_split, _read_halves(days, pc.list_element(halves, 1)))

    gaps = readings.gaps()
    rest = texts.filter(gaps).dictionary_encode()
    distinct = pc.ascii_lower(pc.utf8_normalize(tidy(rest.dictionary), "NFKC"))
    found = _read_numbers(distinct, from_1904=from_1904)
    for pattern in _SPLITS:
        fits = found.gaps() & matches(distinct, pattern)
        if fits.any():
            found.put(
                fits, _read_halves(*pc.extract_regex(distinct.filter(fits), pattern).flatten())
            )
    codes = rest.indices.to_numpy()
    month_first, day_first, ahead = (values[codes] for values in found[:3])
    readings.put(gaps, _Readings(month_first, day_first, ahead, found.abbreviations))
    return readings


def _read_halves(days: pa.Array, clocks: pa.Array) -> _Readings:
    days, clocks = days.dictionary_encode(), clocks.dictionary_encode()
    month_first, day_first = _read_days(days.dictionary)
    seconds, ahead, abbreviations = _read_clocks(clocks.dictionary)
    day, clock = days.indices.to_numpy(), clocks.indices.to_numpy()
    seconds = seconds[clock]
    return _Readings(
        month_first[day] + seconds, day_first[day] + seconds, ahead[clock], abbreviations
    )


def _read_days(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the seconds to each day's start if months come first, and if days do."""
    days = pd.Series(pc.ascii_lower(texts).to_pylist(), dtype=object)
    # pandas takes "now" and "today" for dates, whatever the format.
    days = days.where(matches(texts, r"^[\w ,./-]*\d$"), "")
    for pattern, spelling in _RESPELLINGS.items():
        days = days.str.replace(pattern, spelling, regex=True)
    days = days.str.strip()

    def read(formats: list[str], known: np.ndarray) -> np.ndarray:
        seconds = known.copy()
        for form in formats:
            gaps = np.isnan(seconds)
            if gaps.any():
                seconds[gaps] = _seconds(pd.to_datetime(days[gaps], format=form, errors="coerce"))
        return seconds

    plain = read(_PLAIN_FORMATS, np.full(len(days), nan))
    return read(_MONTH_FIRST_FORMATS, plain), read(_DAY_FIRST_FORMATS, plain)


def _read_clocks(texts: pa.Array) -> tuple[np.ndarray, np.ndarray, set[str]]:
    """Return the seconds past midnight and ahead of UTC, and the zones' abbreviations."""
    *numbers, half, zones = pc.extract_regex(pc.ascii_lower(texts), _CLOCK).flatten()
    hour, minute, second = (_floats(pc.if_else(pc.equal(part, ""), None, part)) for part in numbers)
    is_am, is_pm = is_among(half, ["a"]), is_among(half, ["p"])
    hour = np.where((is_am | is_pm) & (hour <= 12), hour % 12 + 12 * is_pm, hour)
    # "3 PM" is a time, but a bare "3" is none.
    minute = np.where(is_am | is_pm, np.nan_to_num(minute), minute)
    seconds = 3600 * hour + 60 * minute + np.nan_to_num(second)
    seconds[(seconds > _DAY) | (minute > 59) | (second > 60)] = nan
    seconds[is_among(texts, [""])] = 0

    zones = zones.fill_null("").dictionary_encode()
    names = zones.dictionary.to_pylist()
    ahead = np.array([seconds_ahead(name) for name in names], float)[zones.indices.to_numpy()]
    return seconds, ahead, set(names) & set(HOURS_AHEAD)


def _read_numbers(texts: pa.Array, *, from_1904: bool) -> _Readings:
    """Read a spreadsheet's count of days, or Unix time in seconds or in any thousandth of them."""
    numeric = pc.if_else(matches(texts, _NUMBER), texts, None)
    numbers = _floats(pc.replace_substring(numeric, ",", "."))
    days = numbers - _SERIAL_OF_1970 + (_SERIAL_OF_1904 if from_1904 else 0)
    seconds = np.where(numbers < 100_000, np.rint(days * _DAY), nan)
    ahead = np.full(len(texts), nan)
    # 2024013114 is a Unix time too, but a column of such numbers alone is not trusted to be.
    if not pc.all(pc.match_substring_regex(numeric, _DATE_AND_HOUR)).as_py():
        for per_second in (1, 1e3, 1e6, 1e9):
            unix = np.floor(numbers / per_second)
            fits = (unix >= _FIRST_UNIX_TIME) & (unix < _LAST_UNIX_TIME)
            seconds[fits], ahead[fits] = unix[fits], 0
    return _Readings(seconds, seconds.copy(), ahead, set())


def _apply_format(readings: _Readings, texts: pa.Array, form: str) -> None:
    """Let the user's format overrule the usual spellings, in a column where it fits any cell."""
    stated = setting("date_format", form)
    if not re.search("%[yYG]", form):
        raise InputError(f"{stated} has no year. Write it as strftime does, such as '%d/%m/%Y'.")
    cells = pc.if_else(matches(texts, r"\d"), texts, None).to_pandas()
    if re.fullmatch("(?:%[YymdHMS])+", form):
        # As a number, 01022024 has lost its first zero, and could be taken for 10 February.
        cells = cells.str.zfill(len(form) + 2 * form.count("%Y"))
    has_zone = "%z" in form.lower()
    try:
        zoneless = re.sub("(?i) ?%z.*", "", form)
        clock = _seconds(
            pd.to_datetime(cells, format=zoneless, exact=not has_zone, errors="coerce")
        )
        ahead = np.full(len(clock), nan)
        if has_zone:
            utc = pd.to_datetime(cells, format=form, utc=True, errors="coerce")
            ahead = clock - _seconds(utc.dt.tz_convert(None))
    except (ValueError, re.error) as error:
        raise InputError(f"{stated} is not a format as strftime spells it: {error}") from None
    fits = ~np.isnan(ahead if has_zone else clock)
    if not fits.any():
        return
    # The column's other cells, such as days with no time, must be in the format's own order.
    month_first, day_first = readings.month_first, readings.day_first
    leading = re.findall("%[dmbByYG]", form)[0]
    either = np.where(month_first == day_first, month_first, nan)
    others = {"%d": day_first, "%m": month_first}.get(leading, either)
    month_first[:] = day_first[:] = np.where(fits, clock, others)
    readings.ahead[fits] = ahead[fits]


def _seconds(times: pd.Series | pd.DatetimeIndex) -> np.ndarray:
    return (times.to_numpy("datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _floats(values: pa.Array) -> np.ndarray:
    return values.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)


# Whether the day or the month comes first


def _needed_orders(readings: _Readings) -> tuple[np.ndarray, np.ndarray]:
    """Mark the cells that are dates only if the day comes first, and only if the month does."""
    no_month_first, no_day_first = np.isnan(readings.month_first), np.isnan(readings.day_first)
    return no_month_first & ~no_day_first, no_day_first & ~no_month_first


def _settle_order(table: Table, name: str, readings: _Readings, *, allow_slips: bool) -> np.ndarray:
    """Choose between a column's two readings: by its own cells, or else by the conventions."""
    month_first, day_first = readings.month_first, readings.day_first
    needs_day, needs_month = _needed_orders(readings)
    rare, usual = sorted([needs_day, needs_month], key=np.sum)
    if rare.sum() > (_SLIPS * usual.sum() if allow_slips else 0):
        other = int(usual.argmax())
        complaint = (
            f"has its day and month in another order than {clean(table[name].iloc[other])!r} in"
            f" row {table.index[other]}. Use one order in the whole column."
        )
        raise cell_error(table, name, int(rare.argmax()), complaint)
    ambiguous = (month_first < day_first) | (month_first > day_first)
    if usual.any():
        seconds = day_first if usual is needs_day else month_first
        if ambiguous.sum() <= _SLIPS * usual.sum():
            _refuse_swapped(table, name, seconds, usual, ~usual & ~ambiguous & ~np.isnan(seconds))
        return seconds
    if ambiguous.any() and table.conventions.day_first is None:
        complaint = (
            "is ambiguous: no date shows whether the day or the month comes first."
            f" Give {setting('day_first', True)} or {setting('day_first', False)}."
        )
        raise AmbiguousDates(*cell_error(table, name, int(ambiguous.argmax()), complaint).args)
    return day_first if table.conventions.day_first else month_first


def _refuse_swapped(
    table: Table, name: str, seconds: np.ndarray, is_text: np.ndarray, is_date: np.ndarray
) -> None:
    """Stop at what a spreadsheet does to text whose days and months are in the other order.

    It makes true dates of the days 1 to 12, with day and month swapped. Later days stay text.
    """
    dates, texts = (
        pd.to_datetime(np.unique(seconds[rows] // _DAY), unit="D") for rows in (is_date, is_text)
    )
    if min((dates.day != dates.month).sum(), len(texts)) < _LEAST_DATES:
        return
    text_months = set(texts.to_period("M"))
    is_one_month = len(text_months | set(dates.to_period("M"))) == 1
    # Where only the month is known, its first day often stands for it.
    are_months = (dates.day == 1).all() and len(text_months) > 1
    if np.mean(dates.day > 12) > _SLIPS or is_one_month or are_months:
        return
    complaint = (
        "seems to have had its day and month swapped by a spreadsheet: the column's"
        f" {is_text.sum():,} dates after the 12th of a month are text, and its {is_date.sum():,}"
        " others are not. Use the file as it was exported, before a spreadsheet saved it."
    )
    raise cell_error(table, name, int(is_date.argmax()), complaint)
