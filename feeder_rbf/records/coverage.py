"""The days that the logs cover, so that a part of a period is not taken for the whole."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, gate
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import exact_percent
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import DAY
from feeder_rbf.records.logs import Records
from feeder_rbf.records.settings import RecordSettings

_YEAR_DIGITS = r"(?:18|19|20|21)\d\d"
_YEAR = 365.25
# A silence is taken for a hole in the logs if it is this long, and has less than this chance
# anywhere in them. Where a log ends, that its outages stop is no surprise, and less will do.
_SHORTEST_HOLE, _UNLIKELY_IN_A_LOG, _UNLIKELY_AT_AN_END = 28, 0.001, 0.01
# Logs reach the end of a period if they come within this many days of it, for a year's length.
_NEAR_THE_END = 7.5
# Records on so few days, and so small a share, with silence on each side have mistyped dates.
_STRAY_DAYS, _STRAY_SHARE = 3, 0.02
_ENOUGH_RECORDS = 30
# Months differ by more than chance (1 in 2,000) if the F ratio of their days' outages is over this.
_SEASONAL = 3
_STORM_QUANTILE = 0.99  # a day counts for no more than this, or one storm would make a season
_LEAST_WEIGHT = 0.01  # of the mean month's, so that no covered day is worth nothing


@dataclass(frozen=True)
class Coverage:
    days: np.ndarray
    """Every covered day, in order."""

    calendar: Calendar
    season: np.ndarray | None = None
    """The outages of a day in each month of the year, if the months differ."""

    @cached_property
    def periods(self) -> np.ndarray:
        """The periods that have a covered day."""
        return np.unique(self.calendar.periods_of(self.days))

    def daily(self, days: np.ndarray, marked: np.ndarray) -> np.ndarray:
        """Count the `marked` records on each covered day. Their `days` must all be covered."""
        offsets = days[marked].view(np.int64)
        offsets -= self.days[0].view(np.int64)  # in place, since there may be millions
        covered = (self.days - self.days[0]).view(np.int64)
        return np.bincount(offsets, minlength=covered[-1] + 1)[covered]

    def shares(self, since: np.ndarray | None = None) -> np.ndarray:
        """Return the covered share of each period's usual outages, or from each date `since`."""
        starts, ends = self.calendar.starts(self.periods), self.calendar.starts(self.periods + 1)
        days = np.arange(starts[0], ends[-1])
        weights = np.ones(len(days)) if self.season is None else self.season[_months(days)]

        def total(weights: np.ndarray, firsts: np.ndarray) -> np.ndarray:
            sums = np.append(0, np.cumsum(weights))
            return sums[np.searchsorted(days, ends)] - sums[np.searchsorted(days, firsts)]

        firsts = starts if since is None else np.fmax(starts, since[:, None])
        covered = np.maximum(total(weights * self.holds(days), firsts), 0)
        return (covered / total(weights, starts)).round(6)

    def with_season(self, outages: np.ndarray) -> "Coverage":
        """Learn the season from some outages' days, if every month is seen and they differ."""
        daily = self.daily(outages, self.holds(outages))
        daily = np.minimum(daily, max(np.quantile(daily, _STORM_QUANTILE), 1))
        months = _months(self.days)
        n_days = np.bincount(months, minlength=12)
        if n_days.min() < _SHORTEST_HOLE:
            return self
        means = np.bincount(months, daily) / n_days
        between = (n_days * (means - daily.mean()) ** 2).sum() / 11
        if between <= _SEASONAL * np.var(daily - means[months], ddof=12):
            return self
        return replace(self, season=np.maximum(means, _LEAST_WEIGHT * means.mean()))

    def holds(self, days: np.ndarray) -> np.ndarray:
        return among(days, self.days)

    def positions(self, days: np.ndarray) -> np.ndarray:
        """Return the position in `periods` of each covered day."""
        starts = self.calendar.starts(self.periods).view(np.int64)
        # Whatever comes before the second period is in the first.
        return np.searchsorted(starts[1:], days.view(np.int64), side="right")

    def partial_notes(self, consequence: str) -> list[Note]:
        shares = pd.Series(self.shares(), self.calendar.labels(self.periods))
        parts = [
            f"{at} ({exact_percent(round(share, 3))})" for at, share in shares[shares < 1].items()
        ]
        text = f"Partly covered {self.calendar.noun}s, {consequence}: {', '.join(parts)}."
        return [Note.info("partial_periods", text)] if parts else []


def _months(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[M]").view(np.int64) % 12


def among(days: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return pd.Index(days.view(np.int64), copy=False).isin(chosen.view(np.int64))


def find_coverage(
    records: Records, days: np.ndarray, settings: RecordSettings, notes: list[Note]
) -> Coverage:
    """Take the stated period, and infer from the records whatever is not stated."""
    dated = ~np.isnat(days)
    if not dated.any():
        raise InputError(f"{records.logs[0].file.source}: no outage has a start time.")
    files = (days[dated & (records["log"] == number)] for number in range(len(records.logs)))
    activity = _activity_of([file.view(np.int64) for file in files if len(file)])
    calendar, years = settings.calendar, settings.years
    inferred = _days_of(activity.runs(with_holes=not settings.keep_silences), activity, calendar)
    first = _parse_span(settings.from_, "from_", years)[0] if settings.from_ else inferred[0]
    last = _parse_span(settings.to, "to", years)[1] if settings.to else inferred[-1]
    both, is_stated = f"{setting('from_')} and {setting('to')}", settings.from_ and settings.to
    if is_stated and first > last:
        raise InputError(f"{setting('from_')} ({first}) is after {setting('to')} ({last}).")
    wanted = np.arange(first, last + DAY)
    covered = np.intersect1d(inferred, wanted)
    if not len(covered) and not (is_stated and among(days, wanted).any()):
        raise InputError(f"The logs cover only {_describe(inferred)}. Check {both}.")
    if settings.keep_silences or not len(covered) or (is_stated and dated.sum() < _ENOUGH_RECORDS):
        return Coverage(wanted, calendar)

    # The logs reach a stated end, unless they are surely silent before it.
    for rest in (wanted[wanted < covered[0]], wanted[wanted > covered[-1]]):
        if not activity.is_silent(rest.view(np.int64)):
            covered = np.union1d(covered, rest)
    if settings.keep_silences is None and (is_stated or covered[0] > first or covered[-1] < last):
        cause = f"The logs cover only {_describe(covered)}, though {first} to {last} is wanted."
        readings = {
            "If the rest is not on record": setting("keep_silences", False),
            "If it had no outage": setting("keep_silences", True),
        }
        share = 1 - len(covered) / len(wanted)
        gate(Doubt("coverage_short_of_stated", cause, share, "days", readings), notes)
    else:
        text = f"The logs cover {_describe(covered)}. If that is wrong, give {both}."
        notes.append(Note.info("coverage_inferred", text))

    strays = dated & ~among(days, covered)
    if settings.from_:
        strays &= days >= first
    if settings.to:
        strays &= days <= last
    if strays.any():
        cause = f"{records.locate(strays)}: {days[strays.argmax()]} is far from all other outages."
        readings = {"If it is right": f"give {both}, and {setting('keep_silences', True)}"}
        gate(Doubt("stray_dates", cause, strays.mean(), "failures", readings), notes)
    return Coverage(covered, calendar)


def _parse_span(text: str, option: str, years: Calendar) -> tuple[np.datetime64, np.datetime64]:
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


def _describe(days: np.ndarray) -> str:
    runs = np.split(days, np.flatnonzero(np.diff(days) > DAY) + 1)
    return " and ".join(f"{run[0]} to {run[-1]}" for run in runs)


# The days on which the logs are silent beyond chance


@dataclass(frozen=True)
class _Activity:
    """The busy days, which are those with any record: one storm brings hundreds of records.

    Days are whole numbers here.
    """

    days: np.ndarray
    counts: np.ndarray
    extents: Sequence[tuple[int, int]]
    """Each file's first and last day."""

    def runs(self, *, with_holes: bool) -> list[np.ndarray]:
        """Split the busy days at each hole, and leave out the strays between holes."""
        long = np.flatnonzero(np.diff(self.days) > _SHORTEST_HOLE).tolist()
        cuts = [at + 1 for at in long if self._is_hole(self.days[at] + 1, self.days[at + 1] - 1)]
        return [self.days[run] for run in self._without_strays(cuts if with_holes else [])]

    def near_the_rest(self) -> "_Activity":
        """Leave out mistyped years, and blanks that were saved as 1900-01-01."""
        cuts = np.flatnonzero(np.diff(self.days) > _YEAR) + 1
        kept = np.concatenate(self._without_strays(cuts.tolist()))
        return replace(self, days=self.days[kept], counts=self.counts[kept])

    def is_silent(self, days: np.ndarray) -> bool:
        return len(days) >= _SHORTEST_HOLE and self._chance(days[0], days[-1]) < self._unlikely

    def may_reach(self, day: int, edge: int) -> bool:
        """Tell whether the logs may well go on from a first or last busy day to `edge`."""
        if abs(edge - day) > self.days[-1] - self.days[0] and self.counts.sum() >= _ENOUGH_RECORDS:
            return False  # the export of one storm has too few days to show a rate
        at = np.searchsorted(self.days, day)
        pauses = np.diff(self.days, prepend=self.days[0], append=self.days[-1])
        if abs(edge - day) <= min(2 * pauses[at if edge > day else at + 1], _SHORTEST_HOLE):
            return True  # the log had thinned out, as in a quiet season
        gap = (day + 1, edge) if edge > day else (edge, day - 1)
        return self._chance(*gap) >= _UNLIKELY_AT_AN_END

    @property
    def _unlikely(self) -> float:
        return _UNLIKELY_IN_A_LOG / len(self.days)

    def _without_strays(self, cuts: list[int]) -> list[np.ndarray]:
        runs = np.split(np.arange(len(self.days)), cuts)
        few = _STRAY_SHARE * self.counts.sum()
        return [
            run for run in runs if len(run) > _STRAY_DAYS or self.counts[run].sum() > few
        ] or runs

    def _is_hole(self, first: int, last: int) -> bool:
        is_in_a_file = any(start < first and last < end for start, end in self.extents)
        return self._chance(first, last) < (self._unlikely if is_in_a_file else _UNLIKELY_AT_AN_END)

    def _chance(self, first: int, last: int) -> float:
        """Return the chance of a silence: the higher by the days beside it, and by its season."""
        length = last - first + 1
        window = max(length, 2 * _SHORTEST_HOLE)
        # The busy days that bound it are no evidence, since every silence has them.
        beside = [(first - 1 - window, first - 2), (last + 2, last + 1 + window)]
        shifts = [round(years * _YEAR) for years in range(-10, 11) if years]
        by_season = self._chance_among(
            length, [(first + by, last + by) for by in shifts], length / 2
        )
        by_neighbours = self._chance_among(length, beside, 1)
        return float(np.nan_to_num(np.fmax(by_season, by_neighbours), nan=1))

    def _chance_among(self, length: int, windows: list[tuple[int, int]], least: float) -> float:
        """Return the chance that some windows' busy days, dealt anew, all miss so many more days.

        It is NaN if the logs run through fewer than `least` of the windows' days.
        """
        firsts, lasts = np.array(windows).T
        firsts, ends = np.clip([firsts, lasts + 1], self.days[0], self.days[-1] + 1)
        n_days = (ends - firsts).sum()
        if n_days < least:
            return np.nan
        n_busy = (np.searchsorted(self.days, ends) - np.searchsorted(self.days, firsts)).sum()
        left = n_days - np.arange(n_busy)
        return float(np.prod(left / (left + length)))


def _activity_of(files: Sequence[np.ndarray]) -> _Activity:
    days = np.concatenate(files)
    counts = np.bincount(days - days.min())
    busy = np.flatnonzero(counts)
    extents = [(file.min(), file.max()) for file in files]
    return _Activity(busy + days.min(), counts[busy], extents).near_the_rest()


def _days_of(runs: list[np.ndarray], activity: _Activity, calendar: Calendar) -> np.ndarray:
    """Take each run of busy days out to the ends of its periods, where it may well reach them."""
    firsts, lasts = np.array([run[[0, -1]] for run in runs]).T.astype("datetime64[D]")

    def reach(day: np.datetime64, edge: np.datetime64) -> np.datetime64:
        is_near = abs(edge - day) / DAY <= _NEAR_THE_END / calendar.per_year
        return edge if is_near or activity.may_reach(day.astype(int), edge.astype(int)) else day

    opening, closing = calendar.periods_of(firsts), calendar.periods_of(lasts)
    # A span cannot reach an end of its period across the next span.
    free = closing[:-1] != opening[1:]
    starts = np.where(np.append(True, free), calendar.starts(opening), firsts)
    ends = np.where(np.append(free, True), calendar.starts(closing + 1) - DAY, lasts)
    spans = zip(map(reach, firsts, starts), map(reach, lasts, ends), strict=True)
    return np.concatenate([np.arange(first, last + DAY) for first, last in spans])
