"""The days that the logs cover, so that a part of a period is not taken for the whole."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.logs import Records
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.silences import Activity, activity_of

Span = tuple[np.datetime64, np.datetime64]
"""A first and a last day."""

_DAY = np.timedelta64(1, "D")
_STRAY_SHARE = 0.02
_FEW_DAYS = 28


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
    records: Records, days: np.ndarray, settings: Settings, notes: list[str]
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
