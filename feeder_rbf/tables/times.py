"""Times by the clock with what they say of their zone, and lengths of time."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from math import nan
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.tables.cells import to_labels

HOURS_AHEAD = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2},
    **{"eet": 2, "eest": 3, "sast": 2, "jst": 9, "kst": 9, "nzst": 12, "nzdt": 13},
    **{"nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "est": -5, "edt": -4, "cst": -6, "cdt": -5},
    **{"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "hdt": -9},
    **{"awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11},
}
"""Zones' abbreviations. One with several meanings has the North American one."""

_SECOND = np.timedelta64(1, "s")
_DAY = np.timedelta64(1, "D")

_AMOUNT = r"(\d+(?:\.\d+|,\d\d?)?) ?"
_CLOCK = re.compile(
    r"(?:(\d+)(?: ?(?:d|days?),? ?|[ .:]))??(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
)
_WORDS = re.compile(
    rf"(?=.*\d)(?!p\d+m$)p?(?:{_AMOUNT}(?:d|days?),? ?)?t?(?:{_AMOUNT}(?:h|hrs?|hours?),? ?)?"
    rf"(?:{_AMOUNT}(?:m|mins?|minutes?),? ?)?(?:{_AMOUNT}(?:s|secs?|seconds?))?"
)
_MINUTES_IN = (1440, 60, 1, 1 / 60)
# In a cell formatted h:mm, a day or more is a date just after the workbook's day zero.
_EARLY_DATE = re.compile(r"190[04]-\d\d-\d\d(?: [\d:.]+)?")


@dataclass(frozen=True)
class Times:
    clock: np.ndarray
    """The times as written, to the second; NaT where missing."""

    ahead: np.ndarray
    """The seconds by which each is ahead of UTC, or 0 where that is not stated."""

    stated: np.ndarray
    """Which times state their offset. Unix times do: they are in UTC."""

    abbreviations: frozenset[str] = frozenset()
    """The zones' abbreviations among the cells, in lower case."""

    @property
    def is_utc(self) -> bool:
        return bool(self.stated.any() and not self.ahead.any())

    def minutes_since(self, start: "Times") -> np.ndarray:
        shift = np.where(self.stated & start.stated, self.ahead - start.ahead, 0)
        return ((self.clock - start.clock) / _SECOND - shift) / 60

    def in_zone(self, zone: ZoneInfo, after: "Times | None" = None) -> "Times":
        """Move stated times to a zone's clock, and give the others that zone's offset.

        Of an hour that comes twice the first is meant, unless it lies before `after`, which is in
        the zone already. A time that the clocks skipped has the offset from before the change.
        """
        stated = self.stated & (not self._means_another_zone(zone))
        before, later = (_ahead(self.clock + shift, zone) for shift in (-_DAY, _DAY))
        fits_before, fits_later = (
            _ahead(self.clock - offset * _SECOND, zone) == offset for offset in (before, later)
        )
        if after is not None:
            fits_before &= ~(self.clock - before * _SECOND < after.clock - after.ahead * _SECOND)
        ahead = np.where(fits_later & ~fits_before, later, before)
        clock = self.clock.copy()
        utc = clock[stated] - self.ahead[stated] * _SECOND
        ahead[stated] = _ahead(utc, zone)
        clock[stated] = utc + ahead[stated] * _SECOND
        return replace(self, clock=clock, ahead=ahead, stated=~np.isnat(clock))

    def _means_another_zone(self, zone: ZoneInfo) -> bool:
        """Tell whether the zone has its own meaning for an abbreviation, as China has for CST."""
        seasons = [datetime(2020, month, 1, tzinfo=zone) for month in (1, 7)]
        return any(
            time.utcoffset() != timedelta(hours=HOURS_AHEAD[name])
            for time in seasons
            if (name := str(time.tzname()).lower()) in self.abbreviations
        )


def _ahead(utc: np.ndarray, zone: ZoneInfo) -> np.ndarray:
    """Return the zone's offset at each moment. Only on days of a change is each one looked up."""

    def look_up(moments: np.ndarray) -> np.ndarray:
        local = pd.DatetimeIndex(moments, tz="UTC").tz_convert(zone).tz_localize(None)
        return np.nan_to_num((local.to_numpy() - moments) / _SECOND).astype(np.int32)

    codes, days = pd.factorize(utc.astype("datetime64[D]").view(np.int64))
    midnights = days.view("datetime64[D]").astype("datetime64[s]")
    at_first, at_last = look_up(midnights), look_up(midnights + _DAY)
    ahead, changing = at_first[codes], (at_first != at_last)[codes]
    ahead[changing] = look_up(utc[changing])
    return ahead


def seconds_ahead(zone: str) -> float:
    """Return the offset of a zone such as "pdt", "-08" or "utc+5:30"; NaN if it states none."""
    if offset := re.search(r"([-+])(\d\d??):?(\d\d)?$", zone):
        sign, hours, minutes = offset.groups("0")
        return (-60 if sign == "-" else 60) * (60 * int(hours) + int(minutes))
    return 3600 * HOURS_AHEAD.get(zone, nan)


def find_zone(name: str) -> ZoneInfo:
    """Return the zone with a name such as America/Vancouver, in any case."""
    zones = {zone.casefold(): zone for zone in available_timezones()}
    if (key := name.strip().replace(" ", "_").casefold()) in zones:
        return ZoneInfo(zones[key])
    raise InputError(
        f"{setting('timezone', name)} is not known.{did_you_mean(name, zones.values())}"
        " Name a place whose clocks are the same, like America/Los_Angeles."
    )


def spelled_minutes(column: pd.Series) -> np.ndarray:
    """Return the minutes in cells such as 36:00, 1 day 12:00:00 or 2h 30m; NaN for all others."""
    codes, texts = to_labels(column, missing=())
    return np.array([*(_minutes(text.lower()) for text in texts), nan])[codes]


def _minutes(text: str) -> float:
    if parts := _CLOCK.fullmatch(text) or _WORDS.fullmatch(text):
        amounts = [float(part.replace(",", ".")) for part in parts.groups("0")]
        return sum(amount * unit for amount, unit in zip(amounts, _MINUTES_IN, strict=True))
    if not _EARLY_DATE.fullmatch(text):
        return nan
    # Excel counts a 29 February 1900, which never was.
    zero = "1904-01-01" if text >= "1904" else "1899-12-30" if text >= "1900-03" else "1899-12-31"
    return (pd.to_datetime(text, errors="coerce") - pd.Timestamp(zero)).total_seconds() / 60
