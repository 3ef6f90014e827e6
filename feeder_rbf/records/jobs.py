"""Dated jobs on feeders, and what they give: years since a trim, and the share treated.

A job counts from the next period, since its own period's failures may have prompted it. After the
logs' end none can have, so there it counts from its period's start, as in a plan.
"""

import re
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.work_kinds import TRIM, kind_of
from feeder_rbf.records.columns import (
    as_amounts,
    as_days,
    as_feeders,
    as_hashes,
    feeder_columns,
    feeder_headers,
    other_columns,
    pool_names,
    require_in_some,
)
from feeder_rbf.records.inventory import NEVER, Inventory
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.statuses import (
    CANCELLED,
    UNDONE,
    Statuses,
    check_statuses,
    in_file,
    note_kept_statuses,
    rows_with,
)
from feeder_rbf.tables import Table, TableFile, as_labels, open_tables

MOST_KINDS = 30
_MID_YEAR = 7  # the month that a year alone stands for
# Lengths are rounded, so a job on a whole feeder can seem this much longer than it.
_ROUNDING = 1.01

_YEAR = np.timedelta64(round(365.25 * 24), "h")
_YEAR_DAYS = 366
# A feeder's records are one trim's if they follow within so many days, and a year in all.
_LONGEST_PAUSE = 62
# A gap in the trim records lasts half a year or more, is much longer than any pause of the three
# years before it, and would have held several trims at their rate.
_SHORTEST_GAP = 183
_DAYS_COMPARED = 3 * _YEAR_DAYS
_MUCH_LONGER = 1.4
_LEAST_MISSED = 7


def read_jobs(settings: RecordSettings, inventory: Inventory, notes: list[Note]) -> pd.DataFrame:
    """Return each job's `feeder` (its position), `day`, `kind` and `miles` (inf for them all)."""
    parts = [
        _read_files(settings, option, prefix, inventory, notes)
        for option, prefix in (("trims", "trim"), ("work", "work"))
        if settings.has(option)
    ]
    if not parts:
        return pd.DataFrame(columns=["feeder", "day", "kind", "miles"])
    return pd.concat(parts, ignore_index=True)


def _read_files(
    settings: RecordSettings, option: str, prefix: str, inventory: Inventory, notes: list[Note]
) -> pd.DataFrame:
    """Read the files of `option`, whose other settings start with `prefix`."""
    feeder, date, sheet, drop = (f"{prefix}_{name}" for name in ("feeder", "date", "sheet", "drop"))
    given = dict(settings)
    settings.require(feeder, date, purpose=f"to read the {option}")
    wanted = [feeder_headers(*given[feeder]), given[date]]
    files = open_tables(given[option], wanted, settings, given[sheet], option, sheet)
    if prefix == "work":
        require_in_some(files, settings.work_kind)
        require_in_some(files, settings.work_miles)
    check_statuses(given[drop], drop, files, notes)
    parts = [_read_file(file, prefix, settings, notes) for file in files]
    names = pool_names([part.pop("feeder").array for part in parts])
    jobs = pd.concat(parts, ignore_index=True)
    jobs["feeder"] = inventory.positions_of(names, joined=settings.joins_names)

    is_unknown = jobs["feeder"].to_numpy() < 0
    unknown = names[is_unknown].dropna().unique()
    unlisted = f"on feeders that are not in the inventory ({listing(unknown, 5) or 'no name'})"
    faults = {
        unlisted: is_unknown,
        "with no date": jobs["day"].isna(),
        "with no kind": jobs["kind"] == "",
        "whose miles cannot be read": jobs["miles"].isna(),
        # A repeated trim does no harm, but repeated miles would add up.
        "that repeat another in every column": jobs.duplicated() & (jobs["kind"] != TRIM),
    }
    used = np.ones(len(jobs), dtype=bool)
    left_out = []
    for fault, marked in faults.items():
        if n_marked := (used & marked).sum():
            left_out.append(f"{n_marked:,} {fault}")
        used &= ~np.asarray(marked)
    if not used.any():
        raise InputError(
            f"{files[0].source} has no dated {prefix} on a known feeder."
            f" Check {setting(feeder)} and {setting(date)}."
        )
    text = f"{counted(len(jobs), f'{prefix} record')} read: {used.sum():,} used"
    if left_out:
        hint = did_you_mean(unknown[0], inventory.feeders) if len(unknown) else ""
        notes.append(Note.warning("jobs_left_out", f"{text}, {', '.join(left_out)}.{hint}"))
    else:
        notes.append(Note.info("jobs_read", f"{text}."))
    return jobs[used].drop(columns="other_cells")


def _read_file(
    file: TableFile, prefix: str, settings: RecordSettings, notes: list[Note]
) -> pd.DataFrame:
    is_work = prefix == "work"
    feeder = feeder_columns(file, *getattr(settings, f"{prefix}_feeder"))
    date = file.require(*getattr(settings, f"{prefix}_date"))
    kind = file.find(*settings.work_kind) if is_work else None
    miles = file.find(*settings.work_miles) if is_work else None
    named = [name for name in (*feeder, date, kind, miles) if name]
    cells = file.cells(named)
    notes += cells.notes
    dropped = _statuses_to_drop(file, named, f"{prefix}_drop", settings, notes)
    cells = cells.take(~rows_with(file, cells.index, dropped, notes))
    jobs = pd.DataFrame(
        {
            "feeder": as_feeders(cells, feeder),
            "day": as_days(cells, date, notes, month=_MID_YEAR),
            "kind": TRIM,
            "miles": np.inf,
            "other_cells": np.uint64(0),
        }
    )
    if not is_work:
        return jobs
    jobs["kind"] = _as_kinds(cells, kind) if kind else _kind_by_name(file, notes)
    if miles:
        jobs["miles"] = _as_miles(cells, miles, jobs["kind"].to_numpy() == TRIM, notes)
    others = other_columns(file, named)
    if others and len(cells):
        rest = file.whole_rows(cells.index.to_numpy(), others)
        jobs["other_cells"] = sum(as_hashes(rest[name]) for name in rest)
    return jobs


def _statuses_to_drop(
    file: TableFile, named: list[str], option: str, settings: RecordSettings, notes: list[Note]
) -> Statuses:
    """Add the cancelled jobs to those that the user leaves out."""
    dropped = in_file(getattr(settings, option), file)
    note_kept_statuses(file, UNDONE.found_among(file, [*named, *dropped]), option, notes)
    for name, values in CANCELLED.found_among(file, named).items():
        # Naming a column with no values keeps all its rows.
        if dropped.get(name) != []:
            dropped[name] = list(dict.fromkeys([*dropped.get(name, []), *values]))
    return dropped


def _as_kinds(cells: Table, name: str) -> np.ndarray:
    labels = as_labels(cells, name)
    kinds = [kind_of(label) for label in labels.categories]
    if len(set(kinds)) > MOST_KINDS:
        raise InputError(
            f"{cells.source}: column {name!r} has {len(set(kinds)):,} kinds of work, such"
            f" as {listing(labels.categories, 3)}, and the limit is {MOST_KINDS}."
            f" Check {setting('work_kind')}."
        )
    return np.array([*kinds, ""], dtype=object)[labels.codes]


def name_of(file: TableFile) -> str:
    """Return the sheet's name, or the file's if that tells nothing."""
    if file.sheet and re.fullmatch(r"(?!(?i:sheet|select ))\D.*", file.sheet):
        return file.sheet
    return PurePath(file.source).name.partition(".")[0] if "." in file.source else "work"


def _kind_by_name(file: TableFile, notes: list[Note]) -> str:
    kind = kind_of(name_of(file))
    text = f"{file.source}: with no {setting('work_kind')}, all its work is {kind!r}."
    notes.append(Note.info("work_kind_from_name", text))
    return kind


def _as_miles(cells: Table, name: str, is_trim: np.ndarray, notes: list[Note]) -> np.ndarray:
    is_blank = as_labels(cells, name).isna()
    if n_whole := (is_blank & ~is_trim).sum():
        text = (
            f"{cells.source}: jobs with no {name!r} are taken to cover their whole feeder:"
            f" {n_whole:,}."
        )
        notes.append(Note.warning("work_without_miles", text))
    return np.where(is_blank | is_trim, np.inf, as_amounts(cells, name, notes))


# Years since each feeder's trees were trimmed


@dataclass(frozen=True)
class Trims:
    feeders: np.ndarray
    days: np.ndarray
    gaps: list[tuple[np.datetime64, np.datetime64]]
    """For each stretch that the records do not cover: the trim before it, and its first day."""

    def ages(
        self,
        calendar: Calendar,
        periods: np.ndarray,
        n_logged: int,
        has_row: np.ndarray,
        notes: list[Note],
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the years since the last trim as each period starts, and ends; NaN if unknown.

        Both are (feeders, periods), as `has_row` is, and the logs cover the first `n_logged`.
        Only the first is a feature. The second tells a forecast of the next period about a trim.
        """
        trimmed_in = calendar.periods_of(self.days)
        is_coming = (trimmed_in > periods[n_logged - 1]) & (trimmed_in <= periods[-1])
        days = np.where(is_coming, calendar.starts(trimmed_in), self.days)

        def ages_on(dates: np.ndarray) -> np.ndarray:
            latest = np.full((len(has_row), len(dates) + 1), NEVER)
            np.fmax.at(latest, (self.feeders, np.searchsorted(dates, days, "right")), days)
            latest = np.fmax.accumulate(latest, axis=1)[:, :-1]
            years = (dates - latest) / _YEAR
            for before, start in self.gaps:
                years[(latest <= before) & (dates > start)] = np.nan
            return years.round(2 if calendar.unit == "year" else 4)

        at_start = ages_on(calendar.starts(periods))
        at_start[self.feeders[is_coming], np.searchsorted(periods, trimmed_in[is_coming])] = 0
        if n_unknown := np.isnan(at_start[has_row]).sum():
            or_gap = ", or none since a gap in it" if self.gaps else ""
            text = (
                f"years_since_trim is left empty in {n_unknown:,} of {has_row.sum():,} rows, which"
                f" have no earlier trim on record{or_gap}."
            )
            notes.append(Note.info("trim_age_unknown", text))
        return at_start, ages_on(calendar.starts(periods + 1))


def trims_of(jobs: pd.DataFrame, end: np.datetime64, notes: list[Note]) -> Trims:
    """Join the records of each trim, for logs that run to the day `end`."""
    feeders = jobs["feeder"].to_numpy()
    ends = last_days(feeders, jobs["day"].to_numpy("datetime64[D]"))
    trims = pd.DataFrame({"feeder": feeders, "day": ends}).drop_duplicates()
    if len(trims) < len(jobs):
        text = (
            f"The {len(jobs):,} records of trimming are {counted(len(trims), 'trim')}, some"
            " repeated or in several parts."
        )
        notes.append(Note.info("trims_joined", text))
    days = trims["day"].to_numpy("datetime64[D]")
    return Trims(trims["feeder"].to_numpy(), days, _gaps_in_record(days, end, notes))


def last_days(feeders: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return, for each record, the day on which its trim ended. One trim may be billed in parts."""
    order = np.lexsort([days, feeders])
    ordered = pd.Series(days[order].astype(np.int64))
    is_first = (ordered.diff() > _LONGEST_PAUSE) | (pd.Series(feeders[order]).diff() != 0)
    trims = ordered.groupby(is_first.cumsum())
    first, last = trims.transform("min"), trims.transform("max")
    ends = np.empty_like(days)
    ends[order] = last.where(last - first <= _YEAR_DAYS, ordered).to_numpy().astype(days.dtype)
    return ends


def _gaps_in_record(
    days: np.ndarray, end: np.datetime64, notes: list[Note]
) -> list[tuple[np.datetime64, np.datetime64]]:
    """Find where steady trimming stops for longer than its rate and its usual pauses explain."""
    trims = np.sort(days[days <= end]).astype(np.int64)
    dates = np.append(np.unique(trims), end.astype(np.int64))
    pauses = np.diff(dates)
    # The trims of the year before each pause. Lone old dates have long pauses too.
    n_before = np.searchsorted(trims, dates[:-1], "right")
    n_before -= np.searchsorted(trims, dates[:-1] - _YEAR_DAYS)
    gaps = []
    for index in np.flatnonzero(pauses >= _SHORTEST_GAP):
        before, length = dates[index], pauses[index]
        recent = trims[(trims > before - max(length, _DAYS_COMPARED)) & (trims <= before)]
        waits = np.diff(np.unique(recent))
        # A record of a few months may be one campaign, after which nothing was due.
        if len(waits) < 2 or waits.sum() <= _YEAR_DAYS:
            continue
        n_missed = len(recent) * length / (waits.sum() + waits.mean())
        # A utility that trims in rounds has the same pause after each.
        is_alike = (pauses < _MUCH_LONGER * length) & (length < _MUCH_LONGER * pauses)
        is_routine = (is_alike & (n_before >= n_before[index] / 2)).sum() > 1
        if is_routine or n_missed < _LEAST_MISSED or length <= _MUCH_LONGER * waits.max():
            continue
        bounds = [before, dates[index + 1], before + waits.max()]
        first, last, start = np.array(bounds, "datetime64[D]")
        gaps.append((first, start))
        text = (
            f"The trim records have nothing from {first} to {last}, far longer than their usual"
            f" pauses. So after {start} a feeder's years since trimming are unknown until its next"
            " trim on record, and a plan cannot tell which are due. Add the missing records."
        )
        notes.append(Note.warning("gap_in_trims", text))
    return gaps


# The share of each feeder that each kind of lasting work has treated


def treated_shares(
    jobs: pd.DataFrame,
    calendar: Calendar,
    periods: np.ndarray,
    n_logged: int,
    miles: np.ndarray,
    feeders: list[str],
    notes: list[Note],
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return, for each kind, the share treated as each period starts, and ends.

    Both are (feeders, periods), as `miles` is, and the logs cover the first `n_logged` periods.
    """
    shares = {}
    bounds = calendar.starts(np.append(periods, periods[-1] + 1))
    for kind, work in jobs.groupby("kind"):
        days = work["day"].to_numpy("datetime64[D]")
        done = np.zeros((len(miles), len(bounds) + 1))
        np.add.at(done, (work["feeder"], np.searchsorted(bounds, days, "right")), work["miles"])
        done = done.cumsum(axis=1)[:, :-1]
        lengths = np.where(miles > 0, miles, np.nan)
        at_start, at_end = done[:, :-1] / lengths, done[:, 1:] / lengths
        at_start[:, n_logged:] = at_end[:, n_logged:]
        shares[str(kind)] = np.minimum(at_start, 1).round(6), np.minimum(at_end, 1).round(6)

        n_treated = work["feeder"].nunique()
        text = (
            f"treated_{kind} comes from {counted(len(work), 'job')} on"
            f" {counted(n_treated, 'feeder')}, dated {days.min()} to {days.max()}. No such work is"
            " taken to be done before or since."
        )
        notes.append(Note.info("treated_share", text))
        is_over = (np.isfinite(at_end) & (at_end > _ROUNDING)).any(axis=1)
        if is_over.any():
            names = [feeders[feeder] for feeder in np.flatnonzero(is_over)]
            notes.append(_overtreated_note(str(kind), names, n_treated))
    return shares


def _overtreated_note(kind: str, feeders: list[str], n_treated: int) -> Note:
    text = (
        f"The miles of {kind} add up to more than the length of {counted(len(feeders), 'feeder')}"
        f" ({listing(feeders, 3)}), whose share stops at 1."
    )
    if len(feeders) <= n_treated / 2:
        return Note.info("work_exceeds_length", text)
    advice = f"Check that {setting('work_miles')} is in the inventory's unit."
    return Note.warning("work_exceeds_length", f"{text} {advice}")
