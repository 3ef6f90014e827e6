"""The days that the logs cover, so that a part of a period is not taken for the whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import exact_percent
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import DAY
from feeder_rbf.records.logs import Records
from feeder_rbf.records.settings import RecordSettings

Span = tuple[np.datetime64, np.datetime64]
"""A first and a last day."""

# Up to this share of the records, where there should be none, are strays with mistyped dates.
_STRAY_SHARE = 0.02
_FEW_DAYS = 28  # logs that cover fewer may be the export of one storm
_YEAR_DIGITS = r"(?:18|19|20|21)\d\d"
# Logs reach the end of a period if they come within this many days of it, for a year's length.
_NEAR_THE_END = 7.5

_FORTNIGHT, _HALF_YEAR, _YEAR = 14, 182, 365.25
# Busy days that are further apart than this have a gap between them.
_LONGEST_WAIT = 3
# The rate around a gap is that of twice its length, and of at least this many days.
_LEAST_WINDOW = 56
# A file has many gaps, so one of them needs stronger evidence than one at its end does.
_UNLIKELY, _UNLIKELY_IN_A_FILE = 0.01, 1e-5
# A season is quiet if other years have under this share of the busy days that the rate would give.
_QUIET_SEASON = 0.25
# A day is a stray if the weeks around it have under this share of the usual records.
_ISOLATED = 0.1
_ENOUGH_RECORDS = 30


@dataclass(frozen=True)
class Coverage:
    days: np.ndarray
    """Every covered day, in order."""

    calendar: Calendar

    @cached_property
    def periods(self) -> np.ndarray:
        """The periods that have a covered day."""
        return np.unique(self.calendar.periods_of(self.days))

    def count_days(self, since: np.ndarray | None = None) -> np.ndarray:
        """Count each period's covered days; or, for each date in `since`, those from it on."""
        starts, ends = self.calendar.starts(self.periods), self.calendar.starts(self.periods + 1)
        starts = starts if since is None else np.fmax(starts, since[:, None])
        return np.maximum(np.searchsorted(self.days, ends) - np.searchsorted(self.days, starts), 0)

    def shares(self, since: np.ndarray | None = None) -> np.ndarray:
        return (self.count_days(since) / self.calendar.lengths(self.periods)).round(6)

    def holds(self, days: np.ndarray) -> np.ndarray:
        return among(days, self.days)

    def positions(self, days: np.ndarray) -> np.ndarray:
        """Return the position in `periods` of each covered day."""
        starts = self.calendar.starts(self.periods).view(np.int64)
        # Whatever comes before the second period is in the first.
        return np.searchsorted(starts[1:], days.view(np.int64), side="right")

    def describe_partial_periods(self) -> str:
        """List the partly covered periods, with their shares; or return nothing."""
        pairs = zip(self.calendar.labels(self.periods), self.shares(), strict=True)
        parts = [
            f"{label} ({exact_percent(round(share, 3))})" for label, share in pairs if share < 1
        ]
        return ", ".join(parts)


def among(days: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return pd.Index(days.view(np.int64)).isin(chosen.view(np.int64))


def find_coverage(
    records: Records, days: np.ndarray, settings: RecordSettings, notes: list[Note]
) -> Coverage:
    """Take the stated period, and infer from the records whatever is not stated."""
    dated = ~np.isnat(days)
    if not dated.any():
        raise InputError(f"{records.logs[0].file.source}: no outage has a start time.")
    first = _parse_span(settings.from_, "from_", settings.years)[0] if settings.from_ else None
    last = _parse_span(settings.to, "to", settings.years)[1] if settings.to else None
    both = f"{setting('from_')} and {setting('to')}"
    if first is not None and last is not None and first > last:
        raise InputError(f"{setting('from_')} ({first}) is after {setting('to')} ({last}).")
    is_wanted = dated.copy()
    if first is not None:
        is_wanted &= days >= first
    if last is not None:
        is_wanted &= days <= last

    by_log = records.by_log(np.flatnonzero(dated))
    activity = _activity_of([days[positions].view(np.int64) for _, positions in by_log])
    inferred = _infer_spans(activity, settings.calendar)
    spans = _clip(inferred, first, last)
    if first is not None and last is not None and is_wanted.any():
        if len(spans) > 1 or (spans and _falls_short(activity, spans[0], (first, last))):
            text = f"The logs seem to cover only {_describe(spans)}."
            notes.append(Note.warning("coverage_short_of_stated", text))
        return Coverage(np.arange(first, last + DAY), settings.calendar)
    if not spans:
        raise InputError(
            f"No outage is in the stated period: the logs cover {_describe(inferred)}."
            f" Check {both}."
        )
    if first is not None:
        spans[0] = (first, spans[0][1])
    if last is not None:
        spans[-1] = (spans[-1][0], last)
    covered = np.concatenate([np.arange(start, end + DAY) for start, end in spans])
    text = (
        f"The logs cover {_describe(spans)}, judging by their outages, which run from"
        f" {np.nanmin(days)} to {np.nanmax(days)}. If that is wrong, state the period with {both}."
    )
    if len(spans) > 1 or len(covered) < _FEW_DAYS:
        notes.append(Note.warning("coverage_doubtful", text))
    else:
        notes.append(Note.info("coverage_inferred", text))
    strays = is_wanted & ~among(days, covered)
    if strays.any():
        text = (
            f"{records.locate(strays)}: {days[strays.argmax()]} is far from all other outages, and"
            f" is taken for a mistake. If it is right, give {both}."
        )
        notes.append(Note.warning("stray_dates", text, strays.mean()))
    return Coverage(covered, settings.calendar)


def _parse_span(text: str, option: str, years: Calendar) -> Span:
    """Return the first and last day of 2024-01-31, 2024-01, 2024, or a fiscal year like 2024/25."""
    text = text.strip()
    year = re.fullmatch(rf"({_YEAR_DIGITS})(/\d\d)?", text)
    is_fiscal = years.first_month > 1
    if year and (is_fiscal or not year[2]):
        start, next_start = years.starts(years.first_of(int(year[1])) + np.arange(2))
        return start, next_start - DAY
    if re.fullmatch(rf"{_YEAR_DIGITS}(-\d\d){{1,2}}", text):
        with suppress(ValueError):
            start, next_start = (np.datetime64(text) + np.arange(2)).astype("datetime64[D]")
            return start, next_start - DAY
    raise InputError(f"{setting(option)}: {text!r} is not a date like 2024-01-31, or a year.")


def _describe(spans: list[Span]) -> str:
    return " and ".join(f"{first} to {last}" for first, last in spans)


def _clip(spans: list[Span], first: np.datetime64 | None, last: np.datetime64 | None) -> list[Span]:
    clipped = [
        (start if first is None else max(start, first), end if last is None else min(end, last))
        for start, end in spans
    ]
    return [(start, end) for start, end in clipped if start <= end]


# Inferring from the outages' dates which days the logs cover


@dataclass(frozen=True)
class Activity:
    """Tells a hole in the logs from a quiet spell, by their own rate and season.

    Days are whole numbers here. The rate is that of the busy days, which are those with any
    record, since one storm brings hundreds of records.
    """

    days: np.ndarray
    """The busy days, in order."""

    counts: np.ndarray
    extents: Sequence[tuple[int, int]]
    """Each file's first and last day."""

    def holes(self) -> list[tuple[int, int]]:
        """Return the busy days on either side of each hole. Only strays lie between them."""
        around = self._records(self.days - _FORTNIGHT, self.days + _FORTNIGHT)
        is_steady = around > _ISOLATED * np.median(around)
        is_steady[[0, -1]] = True
        holes = [gap for gap in _gaps(self.days[is_steady]) if self._is_hole(*gap)]
        for before, after in _gaps(self.days):
            is_found = any(start <= before < end for start, end in holes)
            if not is_found and self._is_hole(before, after):
                holes.append((before, after))
        return sorted(holes)

    def may_reach(self, day: int, edge: int) -> bool:
        """Tell whether a record is likely to go on from a first or last busy day to `edge`."""
        is_near = abs(edge - day) <= _HALF_YEAR
        if abs(edge - day) > self.days[-1] - self.days[0] and self.counts.sum() >= _ENOUGH_RECORDS:
            # The export of one storm has too few days to show a rate.
            return False
        return self._ends_in_season(day, edge) or (is_near and not self.stops_short(day, edge))

    def stops_short(self, day: int, edge: int) -> bool:
        """Tell whether the gap from a first or last busy day to `edge` is beyond chance."""
        length = abs(edge - day)
        # A log that is cut off stops at full rate; before a quiet season it thins out.
        is_abrupt = self._busy_inside(day, edge, length // 3 + 2) > 0
        chance = self._chance(length, self._busy_inside(day, edge, _window(length)))
        return is_abrupt and chance < _UNLIKELY and not self._ends_in_season(day, edge)

    def _busy_inside(self, day: int, edge: int, n_days: int) -> int:
        """Count the busy ones of some days next to `day`, on the side away from `edge`."""
        if edge > day:
            return self._busy(day - n_days, day - 1)
        return self._busy(day + 1, day + n_days)

    def _ends_in_season(self, day: int, edge: int) -> bool:
        first, last = (day + 1, edge) if edge > day else (edge, day - 1)
        n_busy = self._busy_inside(day, edge, _window(abs(edge - day)))
        return self._is_quiet_season(first, last, n_busy)

    def _is_hole(self, before: int, after: int) -> bool:
        length = after - before - 1
        half = _window(length) // 2
        sides = [(before - half + 1, before), (after, after + half - 1)]
        expected = sum(self._records(*side) for side in sides) * length / _window(length)
        if self._records(before + 1, after - 1) > _STRAY_SHARE * expected:
            return False
        n_busy = sum(self._busy(*side) for side in sides)
        if any(start <= before and after <= end for start, end in self.extents):
            is_unlikely = self._chance(length, n_busy) < _UNLIKELY_IN_A_FILE
            is_unlikely &= length > _HALF_YEAR or length > 3 * self._long_wait
        else:
            is_unlikely = self._chance(length, n_busy) < _UNLIKELY
        return is_unlikely and not self._is_quiet_season(before + 1, after - 1, n_busy)

    def _chance(self, length: int, n_busy: int) -> float:
        """Return the chance of a gap, at the rate beside it or the whole record's if lower."""
        # A record of a week has no more than that week beside its ends.
        n_days = max(min(_window(length), int(self.days[-1] - self.days[0])), n_busy)
        return max(
            _chance_of_gap(length, n_days, n_busy), _chance_of_gap(length, *self._overall_rate)
        )

    def _is_quiet_season(self, first: int, last: int, n_busy: int) -> bool:
        length = last - first + 1
        # A file that opens a season may do so a little later than another.
        slack = min(length // 4, _FORTNIGHT)
        shifts = [round(years * _YEAR) for years in range(-10, 11) if years]
        others = [
            self._busy(first + shift, last + shift)
            for shift in shifts
            if any(
                start - slack <= first + shift and last + shift <= end + slack
                for start, end in self.extents
            )
        ]
        expected = n_busy * length / _window(length)
        # The sum, so that two holes do not excuse each other beside a year with none.
        return length < _YEAR and sum(others) < _QUIET_SEASON * expected * len(others)

    @cached_property
    def _overall_rate(self) -> tuple[int, int]:
        """The record's days and busy days, less its longest gaps."""
        waits = np.diff(self.days)
        return int(waits[waits <= _HALF_YEAR].sum()), int((waits <= _HALF_YEAR).sum())

    @cached_property
    def _long_wait(self) -> int:
        """Outages come in spells, so a log's own pauses say more than chance alone does."""
        return np.quantile(np.diff(self.days), 0.99, method="lower")

    @cached_property
    def _totals(self) -> np.ndarray:
        return np.append(0, np.cumsum(self.counts))

    def _busy(self, first: int, last: int) -> int:
        return int(np.searchsorted(self.days, last, "right") - np.searchsorted(self.days, first))

    def _records(self, first: np.ndarray | int, last: np.ndarray | int) -> np.ndarray:
        start, end = np.searchsorted(self.days, first), np.searchsorted(self.days, last, "right")
        return self._totals[end] - self._totals[start]


def _falls_short(activity: Activity, span: Span, stated: Span) -> bool:
    """Tell whether the outages start too late or stop too early for the stated period."""
    inferred, wanted = np.array([span, stated]).view(np.int64)
    busy = activity.days[(activity.days >= inferred[0]) & (activity.days <= inferred[1])]
    return len(busy) > 0 and any(
        end != edge and activity.stops_short(day, edge)
        for day, end, edge in zip(busy[[0, -1]], inferred, wanted, strict=True)
    )


def _infer_spans(activity: Activity, calendar: Calendar) -> list[Span]:
    """Cover all from the first outage's period to the last one's, but for holes."""
    days, counts = activity.days, activity.counts
    bounds = np.array([days[0], *(day for hole in activity.holes() for day in hole), days[-1]])
    bounds = bounds.reshape(-1, 2)
    # A lone day far from the rest is a mistyped year, or a blank saved as 1900-01-01.
    lone = counts[np.searchsorted(days, bounds[:, 0])] <= _STRAY_SHARE * counts.sum()
    lone &= bounds[:, 0] == bounds[:, 1]
    firsts, lasts = (bounds if lone.all() else bounds[~lone]).T.astype("datetime64[D]")

    def reach(day: np.datetime64, edge: np.datetime64) -> np.datetime64:
        is_near = abs(edge - day) / DAY <= _NEAR_THE_END / calendar.per_year
        return edge if is_near or activity.may_reach(day.astype(int), edge.astype(int)) else day

    opening, closing = calendar.periods_of(firsts), calendar.periods_of(lasts)
    # A span cannot reach an end of its period across the next span.
    free = closing[:-1] != opening[1:]
    starts = np.where(np.append(True, free), calendar.starts(opening), firsts)
    ends = np.where(np.append(free, True), calendar.starts(closing + 1) - DAY, lasts)
    return list(zip(map(reach, firsts, starts), map(reach, lasts, ends), strict=True))


def _activity_of(files: Sequence[np.ndarray]) -> Activity:
    """Gather each file's records' days."""
    days = np.concatenate(files)
    counts = np.bincount(days - days.min())
    busy = np.flatnonzero(counts)
    extents = [(file.min(), file.max()) for file in files]
    return Activity(busy + days.min(), counts[busy], extents)


def _window(length: int) -> int:
    """Return the number of days that give the rate around a gap."""
    return max(2 * length, _LEAST_WINDOW)


def _chance_of_gap(length: int, n_days: int, n_busy: int) -> float:
    """Return the chance that busy days, dealt over `n_days` and a gap, all miss the gap."""
    left = n_days - np.arange(n_busy)
    return float(np.prod(left / (left + length)))


def _gaps(days: np.ndarray) -> list[tuple[int, int]]:
    """Return the days on either side of each gap."""
    long = np.flatnonzero(np.diff(days) > _LONGEST_WAIT)
    return list(zip(days[long].tolist(), days[long + 1].tolist(), strict=True))
