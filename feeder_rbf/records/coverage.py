"""The days that the logs cover, so that a part of a period is not taken for the whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.logs import Records
from feeder_rbf.records.settings import RecordSettings

Span = tuple[np.datetime64, np.datetime64]
"""A first and a last day."""

_DAY = np.timedelta64(1, "D")
_STRAY_SHARE = 0.02
_FEW_DAYS = 28

_FORTNIGHT, _HALF_YEAR, _YEAR = 14, 182, 365.25
# The pace beside a silence is that of twice its length, and of at least this many days.
_LEAST_BESIDE = 56
# A file has many silences, so one of them needs stronger evidence than one at its end does.
_UNLIKELY, _UNLIKELY_IN_A_FILE = 0.01, 1e-5
# A season is quiet if other years have under this share of the busy days that the pace would give.
_QUIET_SEASON = 0.25
# A stray has under the first share of the usual records around it; and the strays of a hole
# are under the second share of the records that it should hold.
_LONELY, _STRAYS = 0.1, 0.02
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
        starts, ends = (self.calendar.starts(self.periods + it) for it in (0, 1))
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
        return ", ".join(f"{label} ({share:.1%})" for label, share in pairs if share < 1)


@dataclass(frozen=True)
class Activity:
    days: np.ndarray
    """The busy days, in order."""

    counts: np.ndarray
    extents: Sequence[tuple[int, int]]
    """Each file's first and last day."""

    def holes(self) -> list[tuple[int, int]]:
        """Return the busy days on either side of each hole. Only strays lie between them."""
        around = self._records(self.days - _FORTNIGHT, self.days + _FORTNIGHT)
        is_steady = around > _LONELY * np.median(around)
        is_steady[[0, -1]] = True
        holes = [gap for gap in _gaps(self.days[is_steady]) if self._is_hole(*gap)]
        for before, after in _gaps(self.days):
            is_found = any(start <= before < end for start, end in holes)
            holes += [(before, after)] if not is_found and self._is_hole(before, after) else []
        return sorted(holes)

    def may_reach(self, day: int, edge: int) -> bool:
        """Tell whether a record is likely to go on from a first or last busy day to `edge`."""
        is_near = abs(edge - day) <= _HALF_YEAR
        if abs(edge - day) > self.days[-1] - self.days[0] and self.counts.sum() >= _ENOUGH_RECORDS:
            # The export of one storm has too few days to show a pace.
            return False
        return self._ends_in_season(day, edge) or (is_near and not self.stops_short(day, edge))

    def stops_short(self, day: int, edge: int) -> bool:
        """Tell whether the silence from a first or last busy day to `edge` is beyond chance."""
        length = abs(edge - day)
        # A log that is cut off stops at full pace; before a quiet season it thins out.
        is_abrupt = self._inward(day, edge, length // 3 + 2) > 0
        chance = self._chance(length, self._inward(day, edge, _beside(length)))
        return is_abrupt and chance < _UNLIKELY and not self._ends_in_season(day, edge)

    def _inward(self, day: int, edge: int, n_days: int) -> int:
        """Count the busy ones of some days next to `day`, on the side away from `edge`."""
        return (
            self._busy(day - n_days, day - 1) if edge > day else self._busy(day + 1, day + n_days)
        )

    def _ends_in_season(self, day: int, edge: int) -> bool:
        first, last = (day + 1, edge) if edge > day else (edge, day - 1)
        return self._is_quiet_season(first, last, self._inward(day, edge, _beside(abs(edge - day))))

    def _is_hole(self, before: int, after: int) -> bool:
        length = after - before - 1
        half = _beside(length) // 2
        sides = [(before - half + 1, before), (after, after + half - 1)]
        expected = sum(self._records(*side) for side in sides) * length / _beside(length)
        if self._records(before + 1, after - 1) > _STRAYS * expected:
            return False
        n_busy = sum(self._busy(*side) for side in sides)
        if any(start <= before and after <= end for start, end in self.extents):
            is_unlikely = self._chance(length, n_busy) < _UNLIKELY_IN_A_FILE
            is_unlikely &= length > _HALF_YEAR or length > 3 * self._long_wait
        else:
            is_unlikely = self._chance(length, n_busy) < _UNLIKELY
        return is_unlikely and not self._is_quiet_season(before + 1, after - 1, n_busy)

    def _chance(self, length: int, n_busy: int) -> float:
        """Return the chance of a silence, at the pace beside it or the whole record's if lower."""
        # A record of a week has no more than that week beside its ends.
        n_days = max(min(_beside(length), int(self.days[-1] - self.days[0])), n_busy)
        return max(_all_beside(length, n_days, n_busy), _all_beside(length, *self._pace))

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
        expected = n_busy * length / _beside(length)
        # The sum, so that two holes do not excuse each other beside a year with none.
        return length < _YEAR and sum(others) < _QUIET_SEASON * expected * len(others)

    @cached_property
    def _pace(self) -> tuple[int, int]:
        """The record's days and busy days, less its longest silences."""
        waits = np.diff(self.days)
        return int(waits[waits <= _HALF_YEAR].sum()), int((waits <= _HALF_YEAR).sum())

    @cached_property
    def _long_wait(self) -> int:
        """Outages come in spells, so a log's own lulls say more than chance alone does."""
        return np.quantile(np.diff(self.days), 0.99, method="lower")

    @cached_property
    def _totals(self) -> np.ndarray:
        return np.append(0, np.cumsum(self.counts))

    def _busy(self, first: int, last: int) -> int:
        return int(np.searchsorted(self.days, last, "right") - np.searchsorted(self.days, first))

    def _records(self, first: np.ndarray | int, last: np.ndarray | int) -> np.ndarray:
        start, end = np.searchsorted(self.days, first), np.searchsorted(self.days, last, "right")
        return self._totals[end] - self._totals[start]


def among(days: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return pd.Index(days.view(np.int64)).isin(chosen.view(np.int64))


def parse_day(text: str, name: str, years: Calendar, *, end: bool = False) -> np.datetime64:
    """Read YYYY-MM-DD. A month or a year stands for its first day, or with `end` its last."""
    if year := re.fullmatch(r"((?:18|19|20|21)\d\d)(?:/\d\d)?", text := text.strip()):
        if "/" not in text or years.first_month > 1:
            return years.starts(np.array([years.first_of(int(year[1])) + end]))[0] - end * _DAY
    elif re.fullmatch(r"(18|19|20|21)\d\d(-\d\d){1,2}", text):
        with suppress(ValueError):
            return (np.datetime64(text) + int(end)).astype("datetime64[D]") - end * _DAY
    raise InputError(f"{setting(name)}: {text!r} is not a date like 2024-01-31, or a year.")


def find_coverage(
    records: Records, days: np.ndarray, settings: RecordSettings, notes: list[str]
) -> Coverage:
    """Take the stated period, and infer from the records whatever is not stated."""
    if not (dated := ~np.isnat(days)).any():
        raise InputError(f"{records.logs[0].file.source}: no outage has a start time.")
    first = parse_day(settings.from_, "from_", settings.years) if settings.from_ else None
    last = parse_day(settings.to, "to", settings.years, end=True) if settings.to else None
    both = f"{setting('from_')} and {setting('to')}"
    if first is not None and last is not None and first > last:
        raise InputError(f"{setting('from_')} ({first}) is after {setting('to')} ({last}).")

    files = [days[own].view(np.int64) for _, own in records.by_log(np.flatnonzero(dated))]
    activity = activity_of(files)
    inferred = _infer_spans(activity, settings.calendar)
    spans = _clip(inferred, first, last)
    if first is not None and last is not None and ((days >= first) & (days <= last)).any():
        if spans and (len(spans) > 1 or _falls_short(activity, spans[0], (first, last))):
            notes.append(warning(f"The logs seem to cover only {_describe(spans)}."))
        return Coverage(np.arange(first, last + _DAY), settings.calendar)
    if not spans:
        raise InputError(
            f"No outage is in the stated period: the logs cover {_describe(inferred)}."
            f" Check {both}."
        )
    spans[0] = (spans[0][0] if first is None else first, spans[0][1])
    spans[-1] = (spans[-1][0], spans[-1][1] if last is None else last)
    covered = np.concatenate([np.arange(start, end + _DAY) for start, end in spans])
    notes.append(
        (warning if len(spans) > 1 or len(covered) < _FEW_DAYS else str)(
            f"Outages run from {days[dated].min()} to {days[dated].max()}, and by their pace the"
            f" logs are taken to cover {_describe(spans)}. If that is wrong, state the period with"
            f" {both}."
        )
    )
    strays = dated & ~among(days, covered)
    strays &= (True if first is None else days >= first) & (True if last is None else days <= last)
    if strays.any():
        notes.append(
            warning(
                f"{records.locate(strays)}: {days[strays.argmax()]} is far from all other outages,"
                f" and is taken for a mistake. If it is right, give {both}.",
                strays.mean(),
            )
        )
    return Coverage(covered, settings.calendar)


def _falls_short(activity: Activity, span: Span, stated: Span) -> bool:
    inferred, wanted = (np.array(it).view(np.int64) for it in (span, stated))
    busy = activity.days[(activity.days >= inferred[0]) & (activity.days <= inferred[1])]
    return len(busy) > 0 and any(
        end != edge and activity.stops_short(day, edge)
        for day, end, edge in zip(busy[[0, -1]], inferred, wanted, strict=True)
    )


def _describe(spans: list[Span]) -> str:
    return " and ".join(f"{first} to {last}" for first, last in spans)


def _clip(spans: list[Span], first: np.datetime64 | None, last: np.datetime64 | None) -> list[Span]:
    clipped = [
        (start if first is None else max(start, first), end if last is None else min(end, last))
        for start, end in spans
    ]
    return [(start, end) for start, end in clipped if start <= end]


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
        slight = abs(edge - day) / _DAY <= 7.5 / calendar.per_year
        return edge if slight or activity.may_reach(day.astype(int), edge.astype(int)) else day

    opening, closing = calendar.periods_of(firsts), calendar.periods_of(lasts)
    # A span cannot reach an end of its period across the next span.
    free = closing[:-1] != opening[1:]
    starts = np.where(np.append(True, free), calendar.starts(opening), firsts)
    ends = np.where(np.append(free, True), calendar.starts(closing + 1) - _DAY, lasts)
    return list(zip(map(reach, firsts, starts), map(reach, lasts, ends), strict=True))


def activity_of(files: Sequence[np.ndarray]) -> Activity:
    """Gather each file's records' days."""
    days = np.concatenate(files)
    counts = np.bincount(days - days.min())
    busy = np.flatnonzero(counts)
    return Activity(busy + days.min(), counts[busy], [(it.min(), it.max()) for it in files])


def _beside(length: int) -> int:
    return max(2 * length, _LEAST_BESIDE)


def _all_beside(length: int, n_days: int, n_busy: int) -> float:
    """Return the chance that busy days, dealt over `n_days` and a silence, all miss the silence."""
    left = n_days - np.arange(n_busy)
    return float(np.prod(left / (left + length)))


def _gaps(days: np.ndarray) -> list[tuple[int, int]]:
    """Return the days on either side of each silence of three days or more."""
    long = np.flatnonzero(np.diff(days) > 3)
    return list(zip(days[long].tolist(), days[long + 1].tolist(), strict=True))
