"""When a log's outages began by the feeders' clocks, and how long they lasted."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.tables import Table, Times, as_times, cell_error
from feeder_rbf.tables.cells import to_labels
from feeder_rbf.tables.table import set_aside
from feeder_rbf.tables.times import HOURS_AHEAD

_CLOCK = re.compile(
    r"(?:\S+[-/]\d+[ t])?(\d\d?)(?:[:h]?([0-5]\d)|(?= ?[ap]))(?::?([0-5]\d)(?:[.,]\d+)?)?"
    r" ?(?:([ap])\.? ?m?\.?|h|hrs)?"
)
_ZONE = re.compile(rf"(?<=[\dm]) ?({'|'.join(HOURS_AHEAD)}|(?<=:\d\d)[-+]\d\d:?\d\d)$")
_DAY = 86_400
_MANY = 10


def read_times(
    cells: Table, names: dict[str, str], zone: ZoneInfo | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the starts; and if the log has ends, the minutes to them, or NaN where not known."""
    if names.get("end") == names["start"] and "end_time" not in names:
        raise InputError(
            f"{cells.source}: column {names['end']!r} is both {setting('outage_start')}"
            f" and {setting('outage_end')}, so no outage would have a length. Give each its own."
        )
    start = _times(cells, names["start"], names.get("start_time"), zone, notes, blank=0)
    if zone is None and start.is_utc:
        notes.append(
            warning(
                f"{cells.source} has its times in UTC, so its days are UTC's too. Give"
                f" {setting('timezone')} to count by the feeders' own."
            )
        )
    end = None
    if "end" in names or "end_time" in names:
        dates = names.get("end", names["start"])
        end = _times(cells, dates, names.get("end_time"), zone, notes, blank=np.nan)
        if dates == names["start"]:
            end = _after_midnight(start, end, cells, notes)
    start = start.in_zone(zone) if zone else start
    if end is None:
        return start.clock, None
    return start.clock, _elapsed(start, end.in_zone(zone, start) if zone else end, cells, notes)


def _times(
    cells: Table,
    dates: str,
    times: str | None,
    zone: ZoneInfo | None,
    notes: list[str],
    *,
    blank: float,
) -> Times:
    """Read dates, and perhaps a column of times in which a gap stands for `blank` seconds."""
    days = as_times(cells, dates, notes)
    if times is None:
        # Dates that are all kept as midnight in some zone are dates still.
        are_dates = len(cells) >= _MANY and _are_days(days)
        return replace(
            days, stated=days.stated & (not are_dates), ahead=days.ahead * (not are_dates)
        )
    codes, texts = to_labels(cells[times], cells.conventions.missing_values)
    parts = [_ZONE.split(text.lower()) for text in _padded(texts.tolist())]
    seconds = np.array([*(_seconds_past_midnight(it[0]) for it in parts), blank])[codes]
    if len(stray := np.flatnonzero(np.isnan(seconds) & (codes >= 0))):
        n_read = int((codes >= 0).sum()) - len(stray)
        if not set_aside(cells, times, stray, n_read, "being no time of day", notes):
            complaint = "is not a time of day. Write it like 14:30, 2:30 PM or 1430."
            raise cell_error(cells, times, stray[0], complaint)
        seconds[stray] = blank
    # A database may keep a date as the moment of local midnight.
    days = days.in_zone(zone) if zone and not _are_days(days) else days
    clock = days.clock.astype("datetime64[D]") + seconds * np.timedelta64(1, "s")
    suffixes = [f"2000-01-01 00:00 {''.join(it[1:])}" for it in [*parts, []]]
    zones = as_times(Table(pd.DataFrame({times: suffixes})), times)
    return Times(clock, zones.ahead[codes], zones.stated[codes], zones.abbreviations)


def _padded(texts: list[str]) -> list[str]:
    """Put back the zeros that times such as 0005 lose as numbers. The largest shows their form."""
    numbers = [int(text) for text in texts if text.isdecimal()]
    if len(numbers) > 2 and max(numbers) <= 24 and max(map(len, texts)) <= 2:
        return [f"{text}:00" for text in texts]
    width = 6 if max(numbers, default=0) > 2400 and max(map(len, texts)) > 4 else 4
    return [text.zfill(width) if text.isdecimal() else text for text in texts]


def _seconds_past_midnight(text: str) -> float:
    if re.fullmatch(r"0[.,]\d+|\d(?:[.,]\d+)?e-\d+", text):
        # A spreadsheet's fraction of a day.
        return round(float(text.replace(",", ".")) * _DAY)
    if "1899" in text and ":" not in text and len(text) == 10:
        # Midnight, as a time on a database's day zero.
        return 0
    if (clock := _CLOCK.fullmatch(text)) is None:
        return np.nan
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4] and hour <= 12:
        hour = hour % 12 + 12 * (clock[4] == "p")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if seconds <= _DAY else np.nan


def _after_midnight(start: Times, end: Times, cells: Table, notes: list[str]) -> Times:
    """Where one date serves both times, an earlier end is on the next day."""
    notes.append(f"{cells.source} has no end dates, so each outage is taken to end within a day.")
    return replace(end, clock=end.clock + (end.clock < start.clock) * np.timedelta64(1, "D"))


def _elapsed(start: Times, end: Times, cells: Table, notes: list[str]) -> np.ndarray:
    elapsed, source = end.minutes_since(start), cells.source
    if _are_days(end) and (elapsed <= 0).any():
        notes.append(
            warning(
                f"{source} gives dates with no time of day, so outages within a day have no length."
                f" Give {setting('outage_start_time')} and {setting('outage_end_time')}, or"
                f" {setting('outage_minutes')}."
            )
        )
        elapsed[elapsed <= 0] = np.nan
    if (backwards := elapsed < 0).any():
        notes.append(
            warning(
                f"{source}: outages that end before they start, so that their length is unknown:"
                f" {backwards.sum():,}, the first in row {cells.index[backwards.argmax()]}.",
                backwards.mean(),
            )
        )
        elapsed[backwards] = np.nan
    return elapsed


def _are_days(times: Times) -> bool:
    return not (times.clock > times.clock.astype("datetime64[D]")).any()
