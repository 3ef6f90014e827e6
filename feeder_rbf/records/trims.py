"""Years since each feeder's trees were trimmed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import as_days
from feeder_rbf.records.inventory import Inventory
from feeder_rbf.records.names import as_feeders, feeder_columns, pool_names, wanted_for
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.statuses import (
    CANCELLED,
    UNDONE,
    Statuses,
    note_unheeded,
    rows_with,
    stated_statuses,
)
from feeder_rbf.tables import TableFile, open_all
from feeder_rbf.tables.names import listing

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
        self, calendar: Calendar, periods: np.ndarray, needed: np.ndarray, notes: list[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the years since the last trim as each period starts, and ends; NaN if unknown.

        Both are (feeders, periods). Only the first is a feature, since a period's failures may
        have prompted its trim. The second tells a forecast of the next period about that trim.
        """

        def on(dates: np.ndarray) -> np.ndarray:
            latest = np.full((len(needed), len(dates) + 1), np.datetime64("NaT", "D"))
            np.fmax.at(
                latest, (self.feeders, np.searchsorted(dates, self.days, "right")), self.days
            )
            latest = np.fmax.accumulate(latest, axis=1)[:, :-1]
            years = (dates - latest) / _YEAR
            for before, start in self.silences:
                years[(latest <= before) & (dates > start)] = np.nan
            return years.round(2 if calendar.unit == "year" else 4)

        at_start = on(calendar.starts(periods))
        if n_gaps := int(np.isnan(at_start[needed]).sum()):
            notes.append(
                f"years_since_trim is left empty in {n_gaps:,} of {needed.sum():,} rows, which have"
                f" no earlier trim on record{', or none since a gap in it' * bool(self.silences)}."
            )
        return at_start, on(calendar.starts(periods + 1))


def read_trims(
    settings: Settings, inventory: Inventory, end: np.datetime64, notes: list[str]
) -> Trims:
    """Read the trims of logs that run to the day `end`."""
    settings.require("trim_feeder", "trim_date", purpose=" to read the trims")
    wanted = [wanted_for(*settings.trim_feeder), settings.trim_date]
    sheets = settings.trim_sheet, "trim_sheet"
    files = open_all(settings.trims, wanted, settings.reading, *sheets, "trims")
    stated = stated_statuses(settings.trim_drop, "trim_drop", files, notes)
    parts = [_read(file, stated, settings, notes) for file in files]
    names, days = pool_names([it for it, _ in parts]), np.concatenate([it for _, it in parts])

    trimmed = inventory.positions_of(names, joined=settings.joins_names)
    unknown, undated = trimmed < 0, (trimmed >= 0) & np.isnat(days)
    used = ~unknown & ~undated
    if not used.any():
        raise InputError(
            f"{files[0].source} has no dated trim on a known feeder."
            f" Check {setting('trim_feeder')} and {setting('trim_date')}."
        )
    ends = pd.DataFrame({"feeder": trimmed[used], "day": last_days(trimmed[used], days[used])})
    ends = ends.drop_duplicates()
    said, hint = [f"{len(days):,} trim records read: {used.sum():,} used"], ""
    if len(ends) < used.sum():
        said[0] += f" (they are {len(ends):,} trims, some repeated or in several parts)"
    if undated.any():
        said.append(f"{undated.sum():,} with no date")
    if unknown.any():
        strangers = names[unknown].dropna().unique()
        shown = listing(strangers, 5) or "no name"
        said.append(f"{unknown.sum():,} on feeders that are not in the inventory ({shown})")
        hint = did_you_mean(strangers[0], inventory.feeders) if len(strangers) else ""
    notes.append((str if used.all() else warning)(f"{', '.join(said)}.{hint}"))
    days = ends["day"].to_numpy().astype("datetime64[D]")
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


def _read(
    file: TableFile, stated: Statuses, settings: Settings, notes: list[str]
) -> tuple[pd.Categorical, np.ndarray]:
    feeder, date = feeder_columns(file, *settings.trim_feeder), file.require(*settings.trim_date)
    cells = file.cells([*feeder, date])
    notes += cells.attrs["notes"]
    taken = [*feeder, date, *filter(None, map(file.find, stated))]
    cells = cells[~rows_with(file, cells.index, CANCELLED.found_among(file, taken) | stated, notes)]
    note_unheeded(file, UNDONE.found_among(file, taken), "trim_drop", notes)
    # A year alone stands for its middle.
    return as_feeders(cells, feeder), as_days(cells, date, notes, month=7)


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
                    f" not explain. So after {start} a feeder's years_since_trim is unknown until"
                    " its next trim on record, and a plan cannot tell which are due. Add the"
                    " records that are missing."
                )
            )
    return found
