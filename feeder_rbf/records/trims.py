"""Years since each feeder's trees were trimmed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar

_YEAR = np.timedelta64(round(365.25 * 24), "h")
# In days. A feeder's records are one trim's if they follow closely, and within a year in all.
_LONGEST_PAUSE, _LONGEST_TRIM = 62, 366
# A silence is judged by the pace of at least this many days beside it.
_BESIDE, _SHORTEST_SILENCE = 3 * 366, 183
_MUCH_LONGER, _LEAST_MISSED = 1.4, 7


@dataclass(frozen=True)
class Trims:
    feeders: np.ndarray
    days: np.ndarray
    silences: list[tuple[np.datetime64, np.datetime64]]
    """For each stretch that the records do not cover: the trim before it, and its first day."""

    def ages(
        self,
        calendar: Calendar,
        periods: np.ndarray,
        n_logged: int,
        needed: np.ndarray,
        notes: list[str],
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the years since the last trim as each period starts, and ends; NaN if unknown.

        Both are (feeders, periods). Only the first is a feature, since a period's failures may
        have prompted its trim. The second tells a forecast of the next period about that trim.
        After the first `n_logged` periods a trim counts from its period's start, as in a plan.
        """
        own = calendar.periods_of(self.days)
        coming = (own > periods[n_logged - 1]) & (own <= periods[-1])
        days = np.where(coming, calendar.starts(own), self.days)

        def on(dates: np.ndarray) -> np.ndarray:
            latest = np.full((len(needed), len(dates) + 1), np.datetime64("NaT", "D"))
            np.fmax.at(latest, (self.feeders, np.searchsorted(dates, days, "right")), days)
            latest = np.fmax.accumulate(latest, axis=1)[:, :-1]
            years = (dates - latest) / _YEAR
            for before, start in self.silences:
                years[(latest <= before) & (dates > start)] = np.nan
            return years.round(2 if calendar.unit == "year" else 4)

        at_start = on(calendar.starts(periods))
        at_start[self.feeders[coming], own[coming] - periods[0]] = 0
        if n_gaps := int(np.isnan(at_start[needed]).sum()):
            notes.append(
                f"years_since_trim is left empty in {n_gaps:,} of {needed.sum():,} rows, which have"
                f" no earlier trim on record{', or none since a gap in it' * bool(self.silences)}."
            )
        return at_start, on(calendar.starts(periods + 1))


def trims_of(jobs: pd.DataFrame, end: np.datetime64, notes: list[str]) -> Trims:
    """Join the records of each trim, for logs that run to the day `end`."""
    feeders = jobs["feeder"].to_numpy()
    ends = pd.DataFrame(
        {"feeder": feeders, "day": last_days(feeders, jobs["day"].to_numpy("M8[D]"))}
    )
    ends = ends.drop_duplicates()
    if len(ends) < len(jobs):
        notes.append(
            f"The {len(jobs):,} records of trimming are {len(ends):,} trims, some repeated or in"
            " several parts."
        )
    days = ends["day"].to_numpy("M8[D]")
    return Trims(ends["feeder"].to_numpy(), days, _silences(days, end, notes))


def last_days(feeders: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return, for each record, the day on which its trim ended. One trim may be billed in parts."""
    order = np.lexsort([days, feeders])
    ordered = pd.Series(days[order].astype(np.int64))
    is_first = (ordered.diff() > _LONGEST_PAUSE) | (pd.Series(feeders[order]).diff() != 0)
    first, last = (ordered.groupby(is_first.cumsum()).transform(it) for it in ("min", "max"))
    ends = np.empty_like(days)
    ends[order] = last.where(last - first <= _LONGEST_TRIM, ordered).to_numpy().astype(days.dtype)
    return ends


def _silences(
    days: np.ndarray, end: np.datetime64, notes: list[str]
) -> list[tuple[np.datetime64, np.datetime64]]:
    """Find where steady trimming stops for longer than its pace and its own lulls explain."""
    trims = np.sort(days[days <= end]).astype(np.int64)
    marks = np.append(np.unique(trims), end.astype(np.int64))
    lengths = np.diff(marks)
    # The trims of the year before each pause. Lone old dates have long pauses too.
    counts = np.searchsorted(trims, marks[:-1], "right") - np.searchsorted(trims, marks[:-1] - 366)
    found = []
    for at in np.flatnonzero(lengths >= _SHORTEST_SILENCE):
        before, length = marks[at], lengths[at]
        beside = trims[(trims > before - max(length, _BESIDE)) & (trims <= before)]
        lulls = np.diff(np.unique(beside))
        # A record of a few months may be one campaign, after which nothing was due.
        if len(lulls) < 2 or lulls.sum() <= 366:
            continue
        missed = len(beside) * length / (lulls.sum() + lulls.mean())
        # A utility that trims in rounds has the same pause after each.
        alike = (lengths < _MUCH_LONGER * length) & (length < _MUCH_LONGER * lengths)
        is_usual = (alike & (counts >= counts[at] / 2)).sum() > 1
        if missed >= _LEAST_MISSED and length > _MUCH_LONGER * lulls.max() and not is_usual:
            first, last, start = np.array([before, marks[at + 1], before + lulls.max()], "M8[D]")
            found.append((first, start))
            notes.append(
                warning(
                    f"The trim records have nothing from {first} to {last}, which their pace does"
                    f" not explain. So after {start} a feeder's years since trimming are unknown"
                    " until its next trim on record, and a plan cannot tell which are due. Add the"
                    " records that are missing."
                )
            )
    return found
