"""Columns of dates and times.

A million cells that all differ still have few days and few times of day. So each cell is split in
two, and pandas reads the distinct days with each of the usual formats in turn. It is never asked to
guess one: `format="mixed"` reads 01.02.2024 month first, and flips UTC+5:30.

Cells are read to an array of shape (3, n): the seconds since 1970 by the clock if the month comes
first, the same if the day does, and the seconds ahead of UTC. NaN stands for what a cell does not
say. The whole column then settles the order.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from math import nan

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from feeder_rbf._doubts import Unsettled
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

_DAY_AND_CLOCK = (
    r"^(?P<day>.*?\d)(?:z| utc| [a-z]{2}t"  # A day with no time is the same in every zone.
    r"|(?:[t:]|,? +(?:at )?)(?P<clock>\d\d?(?:[:.]\d\d| ?[ap]\.?m).*))?$"
)
_CLOCK = (
    r"^(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)?(?:[.,:]\d+)?)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)? ?(?P<zone>(?:z|utc|[a-z]{1,3}t)? ?(?:[-+]\d\d?(?::?\d\d)?)?)$"
)
_ALL_DIGITS = r"^(\d{8})(\d\d)(\d\d)(\d\d)?$"  # 202401311430
_LIKE_A_DATE = re.compile(
    rf"(?i)(?:{_WEEKDAY})?(?:\d+[-/.] ?\d\d?[-/.] ?\d+|\d{{4}}[-/]\d\d?$|\d\d?[-/]\d{{4}}$"
    rf"|\d+\w*[-/. ]*(?:{_MONTH})[-/., ]*\d+|(?:{_MONTH})[-/., ]+(?:\d\w*[-/, ]+\d\d|\d\d)\d*\b)"
    r"(?:$|[t:, ]+\d|z$)"
)
# What databases put where there is no date, as for an outage that is still open.
_NO_DATE = (
    r"^(?:0000-00-00|0001-01-01|9999-12-31|(?:12/31|31[/.]12)[/.]9999|0?1/0?1/0001|-?infinity)"
)

_NUMBER = r"^(?:\d{5}(?:[.,]\d+)?|\d{9,19}(?:\.\d+)?)$"
_DATE_AND_HOUR = r"^(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d[0-2]\d$"
_SERIAL_OF_1970, _SERIAL_OF_1904 = 25_569, 1_462
_DAYS_SINCE = re.compile(r"(?i)days since (19\d\d)")
# From 1980 to 2200. An earlier one in milliseconds could be a date and time, as 202401311430 is.
_FIRST_UNIX_TIME, _LAST_UNIX_TIME = 315_532_800, 7_258_118_400
_EARLIEST, _LATEST = np.array(["1800", "2201"], dtype="datetime64[s]").astype(float)
_DAY = 86_400
_BLOCK_ROWS = 500_000  # read at a time, to bound the memory
_ZONE_CELLS = 1_000  # enough to show which abbreviations a column uses
# One cell in the other order is a slip. More would mean that some of the ambiguous cells are too.
_SLIPS = 0.01
# It takes this many different dates of each kind to show that a spreadsheet swapped some.
_LEAST_DATES = 6


class AmbiguousDates(InputError):
    """Only the user can say whether the day or the month comes first."""


def as_times(table: Table, name: str, notes: list[Note] | None = None) -> Times:
    """Return a column as times with their zones, or name the row of a value that is no date.

    Given `notes`, a few such values are named there, and count as empty.
    """
    name = find_column(table, name)
    conventions = table.conventions
    month_first, day_first, ahead = _read_column(table[name], conventions)
    seconds = _settle_order(table, name, month_first, day_first, allow_slips=notes is not None)
    seconds += _shift_of_day_counts(table, name, seconds)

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
        seconds[np.isin(seconds, placeholders[0])] = nan
    return _times(table[name], seconds, ahead)


def as_dates(table: Table, name: str, notes: list[Note] | None = None) -> pd.Series:
    """Like `as_times`, with just the times by the clock."""
    return pd.Series(as_times(table, name, notes).clock, table.index, name=find_column(table, name))


def rough_times(table: Table, name: str) -> Times:
    """Read each cell in whichever order it allows, months first, and refuse nothing."""
    month_first, day_first, ahead = _read_column(table[name], table.conventions)
    np.copyto(month_first, day_first, where=np.isnan(month_first))
    return _times(table[name], month_first, ahead)


def looks_like_date(text: str) -> bool:
    """Tell a date from a column's name, at a glance."""
    return _LIKE_A_DATE.match(text) is not None


def day_first_shown_by(cells: Iterable[str]) -> bool | None:
    """Tell whether the day comes first, if some of the cells need one order and none the other."""
    dates = [cell for cell in set(cells) if re.match(r"\d\d?[-/]\d\d?[-/]", cell)]
    month_first, day_first, _ = np.isnan(_read_spelled(pa.array(dates, pa.large_string())))
    needs_day, needs_month = (month_first & ~day_first).any(), (day_first & ~month_first).any()
    return None if needs_day == needs_month else bool(needs_day)


def _times(column: pd.Series, seconds: np.ndarray, ahead: np.ndarray) -> Times:
    stated = ~np.isnan(ahead + seconds)
    clock = np.datetime64(0, "s") + seconds * np.timedelta64(1, "s")
    first_cells = " ".join(map(clean, column.iloc[np.flatnonzero(stated)[:_ZONE_CELLS]]))
    zones = frozenset(re.findall("[a-z]+", first_cells.lower())).intersection(HOURS_AHEAD)
    return Times(clock, np.where(stated, ahead, 0).astype(np.int32), stated, zones)


# Reading cells


def _read_column(column: pd.Series, conventions: Conventions) -> np.ndarray:
    readings = np.full((3, len(column)), nan)
    if column.dtype.kind == "M":
        times = pd.DatetimeIndex(pa.array(column).to_pandas(date_as_object=False))
        readings[:2] = _seconds(times.tz_localize(None))
        if times.tz is not None:
            readings[2] = readings[0] - _seconds(times.tz_convert(None))
    else:
        for start in range(0, len(column), _BLOCK_ROWS):
            texts = as_arrow(column.iloc[start : start + _BLOCK_ROWS])
            readings[:, start : start + _BLOCK_ROWS] = _read_texts(texts, conventions.from_1904)
        if conventions.date_format and not _DAYS_SINCE.fullmatch(conventions.date_format):
            _apply_format(readings, tidy(as_arrow(column)), conventions.date_format)
    for seconds in readings[:2]:
        seconds[(seconds < _EARLIEST) | (seconds >= _LATEST)] = nan
    return readings


def _read_texts(texts: pa.Array, from_1904: bool) -> np.ndarray:
    """Read the usual spellings, by the quickest way that all the cells allow."""
    with suppress(pa.ArrowInvalid):
        iso = pc.if_else(pc.equal(texts, ""), None, texts)
        # Arrow is slow to fail on many cells, so it tries a few first.
        iso[:100].cast(pa.timestamp("s"))
        seconds = _floats(iso.cast(pa.timestamp("s")).cast(pa.int64()))
        return np.array([seconds, seconds, np.full(len(texts), nan)])
    for mark in " T":
        if matches(texts, rf"^(?:[\d/.-]{{6,10}}{mark}\d+:.*|\D*)$").all():
            # The added mark gives two halves to a cell that has no date.
            padded = pc.binary_join_element_wise(texts.cast(pa.string()), "", mark)
            halves = pc.split_pattern(padded, mark, max_splits=1)
            clocks = pc.utf8_slice_codeunits(pc.list_element(halves, 1), 0, -1)
            return _read_halves(pc.list_element(halves, 0), clocks)
    encoded = texts.dictionary_encode()
    distinct = tidy(encoded.dictionary)
    readings = _read_spelled(distinct)
    gaps = np.isnan(readings[:2]).all(axis=0)
    readings[:, gaps] = _read_numbers(distinct.filter(gaps), from_1904)
    return readings[:, encoded.indices.to_numpy()]


def _read_spelled(texts: pa.Array) -> np.ndarray:
    texts = pc.replace_substring_regex(pc.ascii_lower(texts), _ALL_DIGITS, r"\1 \2:\3:\4")
    days, clocks = pc.extract_regex(texts, _DAY_AND_CLOCK).flatten()
    return _read_halves(days.fill_null(""), clocks.fill_null(""))


def _read_halves(days: pa.Array, clocks: pa.Array) -> np.ndarray:
    days, clocks = days.dictionary_encode(), clocks.dictionary_encode()
    month_first, day_first = _read_days(days.dictionary)[:, days.indices.to_numpy()]
    seconds, ahead = _read_clocks(tidy(clocks.dictionary))[:, clocks.indices.to_numpy()]
    return np.array([month_first + seconds, day_first + seconds, ahead])


def _read_days(texts: pa.Array) -> np.ndarray:
    """Return the seconds to each day's start if months come first, and if days do."""
    # pandas takes "now" and "today" for dates, whatever the format, and is slow to refuse numbers.
    is_like = matches(texts, r"^[\w ,./-]*\d$") & ~matches(texts, _NUMBER)
    days = pd.Series(texts.filter(is_like).to_pylist(), np.flatnonzero(is_like), dtype=object)
    for pattern, spelling in _RESPELLINGS.items():
        days = days.str.replace(pattern, spelling, regex=True).str.strip()
    seconds = np.full((2, len(texts)), nan)
    for order, formats in enumerate([_MONTH_FIRST_FORMATS, _DAY_FIRST_FORMATS]):
        unread = days
        for form in [*_PLAIN_FORMATS, *formats]:
            times = pd.to_datetime(unread, format=form, errors="coerce")
            seconds[order, unread.index] = _seconds(times)
            unread = unread[times.isna()]
            if unread.empty:
                break
    return seconds


def _read_clocks(texts: pa.Array) -> np.ndarray:
    """Return the seconds past midnight, and ahead of UTC."""
    *numbers, half, zones = pc.extract_regex(pc.ascii_lower(texts), _CLOCK).flatten()
    hour, minute, second = (_floats(pc.if_else(pc.equal(part, ""), None, part)) for part in numbers)
    is_am, is_pm = is_among(half, ["a"]), is_among(half, ["p"])
    hour = np.where((is_am | is_pm) & (hour <= 12), hour % 12 + 12 * is_pm, hour)
    minute, second = np.nan_to_num(minute), np.nan_to_num(second)
    seconds = 3600 * hour + 60 * minute + second
    seconds[(seconds > _DAY) | (minute > 59) | (second > 60)] = nan
    seconds[is_among(texts, [""])] = 0
    zones = zones.fill_null("").dictionary_encode()
    ahead = np.array([seconds_ahead(name) for name in zones.dictionary.to_pylist()], float)
    return np.array([seconds, ahead[zones.indices.to_numpy()]])


def _read_numbers(texts: pa.Array, from_1904: bool) -> np.ndarray:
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
    return np.array([seconds, seconds, ahead])


def _shift_of_day_counts(table: Table, name: str, seconds: np.ndarray) -> float:
    """Return the seconds to add to bare numbers of days, which were read as a spreadsheet's.

    If all fall before 1980, they may count from another year. Later ones would then be past 2049.
    """
    read = np.flatnonzero(~np.isnan(seconds))
    if not len(read) or seconds[read].max() >= _FIRST_UNIX_TIME:
        return 0
    if not matches(tidy(as_arrow(table[name].iloc[read])), _NUMBER).all():
        return 0
    if (stated := _DAYS_SINCE.fullmatch(table.conventions.date_format or "")) is None:
        complaint = (
            "is a number of days, but from which year? As R and Unix count:"
            f" {setting('date_format', 'days since 1970')}. As SAS and Stata do:"
            f" {setting('date_format', 'days since 1960')}. As a spreadsheet does, which puts every"
            f" date before 1980: {setting('date_format', 'days since 1900')}."
        )
        raise Unsettled(str(cell_error(table, name, read[0], complaint)), "day_count")
    if stated[1] == "1900":
        return 0
    own_zero = (_SERIAL_OF_1904 if table.conventions.from_1904 else 0) - _SERIAL_OF_1970
    return (np.datetime64(stated[1], "D").astype(int) - own_zero) * _DAY


def _apply_format(readings: np.ndarray, texts: pa.Array, form: str) -> None:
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
    month_first, day_first = readings[:2]
    leading = re.findall("%[dmbByYG]", form)[0]
    either = np.where(month_first == day_first, month_first, nan)
    others = {"%d": day_first, "%m": month_first}.get(leading, either)
    month_first[:] = day_first[:] = np.where(fits, clock, others)
    readings[2, fits] = ahead[fits]


def _seconds(times: pd.Series | pd.DatetimeIndex) -> np.ndarray:
    return (times.to_numpy("datetime64[s]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _floats(values: pa.Array) -> np.ndarray:
    return values.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)


# Whether the day or the month comes first


def _settle_order(
    table: Table, name: str, month_first: np.ndarray, day_first: np.ndarray, *, allow_slips: bool
) -> np.ndarray:
    """Choose between a column's two readings: by its own cells, or else by the conventions."""
    needs_day = np.isnan(month_first) & ~np.isnan(day_first)
    needs_month = np.isnan(day_first) & ~np.isnan(month_first)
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
