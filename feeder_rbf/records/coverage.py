"""The days that the logs cover, so that a part of a year is not taken for the whole."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.columns import new_year, year_of
from feeder_rbf.records.logs import Records
from feeder_rbf.records.settings import Settings

Span = tuple[np.datetime64, np.datetime64]
"""A first and a last day."""

_DAY = np.timedelta64(1, "D")
_WEEK, _HALF_YEAR = 7, 182
# A silence is a gap in the records when chance would give one so long less often than this.
_CHANCE_AT_EDGE, _CHANCE_WITHIN = 0.01, 0.001
_STRAY_SHARE = 0.02


@dataclass(frozen=True)
class Coverage:
    spans: list[Span]
    years: np.ndarray
    days: np.ndarray
    """How many days of each year are covered."""

    @property
    def shares(self) -> np.ndarray:
        return self.days / ((new_year(self.years + 1) - new_year(self.years)) / _DAY)

    def holds(self, days: np.ndarray) -> np.ndarray:
        return np.logical_or.reduce(
            [(days >= first) & (days <= last) for first, last in self.spans]
        )

    def year_positions(self, days: np.ndarray) -> np.ndarray:
        """Return the position in `years` of each covered day."""
        return np.maximum(np.searchsorted(new_year(self.years), days, side="right") - 1, 0)

    def describe_partial_years(self) -> str:
        """List the partly covered years, with their shares; or return nothing."""
        pairs = zip(self.years, self.shares, strict=True)
        return ", ".join(f"{year} ({share:.1%})" for year, share in pairs if share < 1)


def parse_day(text: str, option: str, *, end: bool = False) -> np.datetime64:
    """Read YYYY-MM-DD. A month or a year stands for its first day, or with `end` its last."""
    if re.fullmatch(r"(18|19|20|21)\d\d(-\d\d){0,2}", text := text.strip()):
        with suppress(ValueError):
            period = pd.Period(str(np.datetime64(text)))
            return np.datetime64((period.end_time if end else period.start_time).date())
    raise InputError(f"{option}: {text!r} is not a date like 2024-01-31, or a year.")


def find_coverage(
    records: Records, days: np.ndarray, settings: Settings, notes: list[str]
) -> Coverage:
    """Take the stated period, and infer from the records whatever is not stated."""
    if np.isnat(days).all():
        raise InputError(f"{records.logs[0].file.source}: no outage has a start time.")
    inferred = _without_strays(_infer_spans(records, days), records, days, settings, notes)
    first = parse_day(settings.first_day, "--from") if settings.first_day else None
    last = parse_day(settings.last_day, "--to", end=True) if settings.last_day else None
    if first is not None and last is not None and first > last:
        raise InputError(f"--from {first} is after --to {last}.")
    spans = _clip(inferred, first, last)
    if not spans:
        raise InputError(
            f"No outage is in the stated period: the logs cover {_describe(inferred)}."
            " Change --from or --to."
        )
    if first is not None and last is not None:
        if len(spans) > 1:
            notes.append(f"Warning: the logs seem to cover only {_describe(spans)}.")
        spans = [(first, last)]
    else:
        spans[0] = (spans[0][0] if first is None else first, spans[0][1])
        spans[-1] = (spans[-1][0], spans[-1][1] if last is None else last)
        known = days[~np.isnat(days)]
        notes.append(
            f"Outages run from {known.min()} to {known.max()}, so the logs are taken to cover"
            f" {_describe(spans)}. If that is wrong, state the period with --from and --to."
        )
    covered = np.concatenate([np.arange(start, end + _DAY, _DAY) for start, end in spans])
    return Coverage(spans, *np.unique(year_of(covered), return_counts=True))


def _without_strays(
    spans: list[Span], records: Records, days: np.ndarray, settings: Settings, notes: list[str]
) -> list[Span]:
    """Leave out a lone day far from the rest: a mistyped year, or a blank saved as 1900-01-01."""
    if len(spans) == 1 or (settings.first_day and settings.last_day):
        return spans
    kept = []
    for first, last in spans:
        inside = np.flatnonzero((days >= first) & (days <= last))
        if (days[inside] != days[inside[0]]).any() or len(inside) > _STRAY_SHARE * len(days):
            kept.append((first, last))
            continue
        source = records.logs[records["log"][inside[0]]].file.source
        notes.append(
            f"Warning: {source}, row {records['row'][inside[0]]}: {days[inside[0]]} is far from all"
            " other outages, and is taken for a mistake. If it is right, give --from and --to."
        )
    return kept or spans


def _describe(spans: list[Span]) -> str:
    return " and ".join(f"{first} to {last}" for first, last in spans)


def _clip(spans: list[Span], first: np.datetime64 | None, last: np.datetime64 | None) -> list[Span]:
    clipped = [
        (start if first is None else max(start, first), end if last is None else min(end, last))
        for start, end in spans
    ]
    return [(start, end) for start, end in clipped if start <= end]


def _infer_spans(records: Records, days: np.ndarray) -> list[Span]:
    """Cover all from the first outage's year to the last one's, but for unlikely silences."""
    numbers = days[~np.isnat(days)].view(np.int64)
    busy = (np.flatnonzero(np.bincount(numbers - numbers.min())) + numbers.min()).view(days.dtype)
    waits = np.diff(busy) / _DAY
    long = waits > np.where(_between_logs(records, days, busy), _WEEK, _HALF_YEAR)
    breaks = np.flatnonzero(long & (_chance(waits, waits) < _CHANCE_WITHIN))
    firsts, lasts = busy[[0, *(breaks + 1)]], busy[[*breaks, -1]]
    # A span cannot reach an end of its year across the next span.
    free = year_of(lasts[:-1]) != year_of(firsts[1:])
    starts = _reach(firsts, new_year(year_of(firsts)), np.append(True, free), waits)
    ends = _reach(lasts, new_year(year_of(lasts) + 1) - _DAY, np.append(free, True), waits)
    return list(zip(starts, ends, strict=True))


def _between_logs(records: Records, days: np.ndarray, busy: np.ndarray) -> np.ndarray:
    """Mark the waits from one day with outages to the next that no single log spans."""
    between = np.ones(len(busy) - 1, dtype=bool)
    for number in range(len(records.logs)):
        if len(own := days[~np.isnat(days) & (records["log"] == number)]):
            between &= (busy[:-1] < own.min()) | (busy[1:] > own.max())
    return between


def _reach(days: np.ndarray, edges: np.ndarray, free: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """Move each day to its year's edge, if the silence between them may be chance."""
    silence = np.abs(edges - days) / _DAY
    likely = (silence <= _HALF_YEAR) & (_chance(silence, waits) >= _CHANCE_AT_EDGE)
    return np.where(free & (likely | (silence <= _WEEK)), edges, days)


def _chance(silence: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """Return how often a Poisson process, with a rate estimated from `waits`, pauses so long."""
    usual = waits[waits <= _HALF_YEAR]
    return (1 + silence / max(usual.sum(), 1)) ** -len(usual)
