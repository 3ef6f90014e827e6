"""Dated jobs on feeders, and what they give: years since a trim, and the share treated.

A job counts from the next period, since its own period's failures may have prompted it. After the
logs' end none can have, so there it counts from its period's start, as in a plan.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, stop
from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import counted, figure, joined, listing
from feeder_rbf._results import Note
from feeder_rbf.panel import words
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.record_columns import find_job_columns, sample_of
from feeder_rbf.panel.roles import AGE_AT_END, TRIM_AGE
from feeder_rbf.panel.units import LENGTH
from feeder_rbf.panel.work_kinds import TRIM, kind_of
from feeder_rbf.records.columns import DAY, as_amounts, as_days, as_feeders, as_hashes
from feeder_rbf.records.files import RecordFile, open_record_files
from feeder_rbf.records.inventory import NEVER, Inventory, gate_unless
from feeder_rbf.records.inventory_file import length_doubt
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.statuses import CANCELLED, UNDONE, check_statuses, read_statuses
from feeder_rbf.tables import Table, TableFile, as_labels

_MOST_KINDS = 30
# A date further beyond the logs' end is more likely mistyped than planned.
FURTHEST_AHEAD = 3653 * DAY
_MID_YEAR = 7  # the month that a year alone stands for
_WHOLE_FEEDER = 1e9  # more miles than any has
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


def read_jobs(
    settings: RecordSettings, inventory: Inventory, end: np.datetime64, notes: list[Note]
) -> pd.DataFrame:
    """Return each job's `feeder` (its position), `day`, `kind` and `miles`, for logs to `end`."""
    parts = []
    for option in filter(settings.has, ("trims", "work")):
        sources = open_record_files(settings, option, ("date", "kind", "miles"), [["date"]], notes)
        check_statuses(sources)
        jobs = pd.concat([_read_file(source, inventory) for source in sources], ignore_index=True)
        parts.append(_usable(jobs, sources[0], inventory, end))
    if not parts:
        return pd.DataFrame(columns=["feeder", "day", "kind", "miles"])
    return pd.concat(parts, ignore_index=True)


def _find_columns(source: RecordFile, inventory: Inventory) -> None:
    if not inventory.is_given:
        source.names["miles"] = ""
    found = find_job_columns(sample_of(source.file), source.stated, inventory.feeders)
    if "kind" in found and found["kind"].doubtful:
        del found["kind"]  # a mere "Type" may be that of the crew or the contract
    # Lengths that are all blank, or unreadable, do not make each job a whole feeder's.
    has_lengths = any(words.says(name, words.LENGTH) for name in source.file.header.positions)
    source.take(found, "feeder", "date", *(["miles"] if has_lengths else []))


def _read_file(source: RecordFile, inventory: Inventory) -> pd.DataFrame:
    _find_columns(source, inventory)
    file, named, cells = source.file, source.names, source.read()
    cells = cells.take(read_statuses(source, cells.index, [CANCELLED, UNDONE], "work").isna())
    names = as_feeders(cells, source.feeder)
    # A fiscal year is named for its start.
    month = max(_MID_YEAR, source.settings.years.first_month)
    jobs = pd.DataFrame(
        {
            "name": names.astype(object),
            "feeder": inventory.positions_of(names),
            "day": as_days(cells, named["date"], source.notes, month=month),
            "kind": TRIM,
            "miles": _WHOLE_FEEDER,
            "other_cells": np.uint64(0),
        }
    )
    if source.prefix == "trim":
        return jobs
    jobs["kind"] = _as_kinds(cells, named["kind"]) if "kind" in named else kind_of(name_of(file))
    is_work = (jobs["kind"] != TRIM).to_numpy()
    if "miles" in named and is_work.any():
        miles = _as_miles(source, cells.take(is_work), jobs["feeder"][is_work], inventory)
        jobs.loc[is_work, "miles"] = miles
    if source.other_columns and len(cells):
        rest = file.whole_rows(cells.index.to_numpy(), source.other_columns)
        jobs["other_cells"] = sum(as_hashes(rest[name]) for name in rest)
    return jobs


def _as_kinds(cells: Table, name: str) -> np.ndarray:
    labels = as_labels(cells, name)
    kinds = [kind_of(label) for label in labels.categories]
    if len(set(kinds)) > _MOST_KINDS:
        cause = (
            f"{cells.source}: {name!r} has {len(set(kinds)):,} kinds of work, over {_MOST_KINDS}."
        )
        raise InputError(f"{cause} Check {setting('work_kind')}.")
    return np.array([*kinds, ""], dtype=object)[labels.codes]


def name_of(file: TableFile) -> str:
    """Return the sheet's name, or the file's if that tells nothing."""
    if file.sheet and re.fullmatch(r"(?!(?i:sheet|select ))\D.*", file.sheet):
        return file.sheet
    return PurePath(file.source).name.partition(".")[0] if "." in file.source else "work"


def _as_miles(
    source: RecordFile, cells: Table, feeders: pd.Series, inventory: Inventory
) -> np.ndarray:
    """The header gives the unit. Stop if the jobs' feeders, or their own unit, cast doubt on it."""
    name = source.names["miles"]
    column, values = f"{cells.source}: column {name!r}", as_amounts(cells, name, source.notes)
    miles = values * source.factor(LENGTH, "miles", values, measure="work")
    if source.unit_of(LENGTH, "miles"):
        return miles
    if not (LENGTH.unit_in(name) or inventory.is_in_miles):
        raise stop(length_doubt(f"{column} gives no unit, and the feeders' is not miles.", name))
    lengths = feeders.map(inventory.entries.groupby("feeder")["miles"].max())
    if inventory.entries["miles"].isna().all():
        raise InputError(f"Give {setting('table_miles')}, to turn {name!r} into shares of feeders.")
    usual = (miles / lengths.where(lengths > 0)).dropna().median()
    if usual > LENGTH.agreement[1]:
        raise stop(length_doubt(f"{column} is usually {figure(usual)} times its feeder.", name))
    return miles


def _usable(
    jobs: pd.DataFrame, source: RecordFile, inventory: Inventory, end: np.datetime64
) -> pd.DataFrame:
    """Leave out repeats, and take the jobs that lack something to the gate."""
    prefix, settings, notes = source.prefix, source.settings, source.notes
    n_read, noun = len(jobs), f"{prefix} record"
    is_unlisted, is_undated = jobs["feeder"] < 0, jobs["day"].isna()
    if (is_unlisted | is_undated).all():
        options = joined(setting(f"{prefix}_{role}") for role in ("feeder", "date", "drop"))
        raise InputError(f"No {noun} is done, dated and on a known feeder. Check {options}.")
    unknown = jobs["name"][is_unlisted].dropna().unique()
    hint = did_you_mean(unknown[0], inventory.feeders) if len(unknown) else ""
    faults = {
        "jobs_unlisted": (is_unlisted, f"no feeder of {inventory.source}"),
        "jobs_undated": (is_undated, "no date"),
        "jobs_far_ahead": (jobs["day"] > end + FURTHEST_AHEAD, "a date over ten years ahead"),
        "jobs_without_kind": (jobs["kind"] == "", "no kind"),
        "jobs_without_miles": (jobs["miles"].isna(), "no miles"),
    }
    # These lose nothing: the age of a feeder with no dated trim is unknown anyway, and one that
    # no log names has no rows.
    is_harmless = (jobs["kind"] == TRIM) & is_undated.groupby(jobs["feeder"]).transform("all")
    is_harmless |= is_unlisted & bool(settings.partial_inventory or not inventory.is_given)
    readings = {"Correct them, or go on without them": setting("partial_work", True)}
    is_used = pd.Series(True, jobs.index)
    for code, (marked, lack) in faults.items():
        met = marked & is_used
        if met.any():
            names = listing(jobs["name"][met].dropna().unique(), 3) or "no name"
            cause = f"{counted(met.sum(), noun).capitalize()} with {lack}: {names}."
            cause += hint if marked is is_unlisted else ""
            doubt = Doubt(code, cause, (met & ~is_harmless).mean(), "work", readings)
            gate_unless(settings.partial_work, doubt, notes)
        is_used &= ~marked
    # A repeated trim does no harm, but repeated miles would add up.
    jobs = jobs[is_used].drop(columns="name")
    is_repeat = jobs.duplicated() & (jobs["kind"] != TRIM)
    repeats = f", and {is_repeat.sum():,} repeat another in every column" if is_repeat.any() else ""
    text = f"{counted(n_read, noun)} read: {(~is_repeat).sum():,} used{repeats}."
    notes.append(Note.info("jobs_read", text))
    return jobs[~is_repeat].drop(columns="other_cells")


# The columns that jobs give a table


@dataclass(frozen=True)
class Rows:
    """A table's rows, each of a feeder (its position) and a period. Its logs run to `end`."""

    calendar: Calendar
    feeders: np.ndarray
    periods: np.ndarray
    miles: np.ndarray
    end: np.datetime64

    @cached_property
    def starts(self) -> np.ndarray:
        return self.calendar.starts(self.periods)

    @cached_property
    def ends(self) -> np.ndarray:
        """The day after each row's last."""
        return self.calendar.starts(self.periods + 1)

    def latest(self, jobs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Return the last job that counts as each row starts, and as it ends; or -1.

        The jobs are in order of feeder and day.
        """
        feeders = jobs["feeder"].to_numpy()
        keys = _in_order(feeders, jobs["day"].to_numpy("datetime64[D]"))
        found = []
        for days in (np.where(self.starts > self.end, self.ends, self.starts), self.ends):
            before = np.searchsorted(keys, _in_order(self.feeders, days)) - 1
            found.append(np.where(feeders[before] == self.feeders, before, -1))
        return found[0], found[1]


def _in_order(feeders: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Make one number that sorts by feeder, and then by day."""
    return (feeders.astype(np.int64) << 32) + days.view(np.int64)


def job_columns(
    jobs: pd.DataFrame, rows: Rows, settings: RecordSettings, names: list[str], notes: list[Note]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the ages and shares as each row starts, which are features; and as it ends.

    The second tells a forecast of the next period about the latest jobs.
    """
    at_start, at_end = {}, {}
    kinds = dict(list(jobs.sort_values(["feeder", "day"]).groupby("kind")))
    if TRIM in kinds:
        ages = _ages(kinds.pop(TRIM), rows, settings, notes)
        at_start[TRIM_AGE], at_end[AGE_AT_END.format(TRIM_AGE)] = ages
    for kind, work in kinds.items():
        name = f"treated_{kind}"
        at_start[name], at_end[AGE_AT_END.format(name)] = _shares(work, name, rows, names, notes)
    return pd.DataFrame(at_start), pd.DataFrame(at_end)


def _ages(
    records: pd.DataFrame, rows: Rows, settings: RecordSettings, notes: list[Note]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the years since the last trim as each row starts, and ends; NaN if unknown."""
    trims = records.assign(day=_last_days(records)).drop_duplicates(["feeder", "day"])
    days, calendar = trims["day"].to_numpy("datetime64[D]"), rows.calendar
    gaps = [] if settings.trims_complete else _gaps_in_record(days, rows.end, settings, notes)
    period_starts = calendar.starts(calendar.periods_of(days))
    days = np.append(np.where(period_starts > rows.end, period_starts, days), NEVER)

    def ages_on(dates: np.ndarray, latest: np.ndarray) -> np.ndarray:
        years = (dates - days[latest]) / _YEAR
        for before, start in gaps:
            years[(days[latest] <= before) & (dates > start)] = np.nan
        # A trim of 31 December must not round to 0, which is a trim of 1 January.
        is_rough = (calendar.unit == "year") & (years.round(2) > 0)
        return np.where(is_rough, years.round(2), years.round(4))

    at_start, at_end = map(ages_on, (rows.starts, rows.ends), rows.latest(trims))
    if n_unknown := np.isnan(at_start).sum():
        text = f"{TRIM_AGE} is empty in {counted(n_unknown, 'row')}, whose last trim is not known."
        notes.append(Note.info("trim_age_unknown", text))
    return at_start, at_end


def _last_days(records: pd.DataFrame) -> pd.Series:
    """Return the day on which each record's trim ended. One trim may be billed in parts."""
    days = records["day"]
    is_first = (days.diff().dt.days > _LONGEST_PAUSE) | (records["feeder"].diff() != 0)
    first, last = (days.groupby(is_first.cumsum()).transform(end) for end in ("min", "max"))
    return last.where((last - first).dt.days <= _YEAR_DAYS, days)


def _gaps_in_record(
    days: np.ndarray, end: np.datetime64, settings: RecordSettings, notes: list[Note]
) -> list[tuple[np.datetime64, np.datetime64]]:
    """Find where steady trimming stops for longer than its rate and its usual pauses explain.

    Return for each such gap the trim before it, and the day from which ages are unknown.
    """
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
        cause = f"The trim records have nothing from {first} to {last}, an unusually long pause."
        readings = {
            "If nothing was trimmed": setting("trims_complete", True),
            "Else add the records, or leave those ages empty": setting("partial_work", True),
        }
        doubt = Doubt("gap_in_trims", cause, n_missed / (n_missed + len(trims)), "work", readings)
        gate_unless(settings.partial_work, doubt, notes)
    return gaps


def _shares(
    work: pd.DataFrame, name: str, rows: Rows, feeders: list[str], notes: list[Note]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the share that one kind of lasting work has treated as each row starts, and ends."""
    done = np.append(work.groupby("feeder")["miles"].cumsum(), 0)
    first, last = rows.latest(work)
    lengths = np.where(rows.miles > 0, rows.miles, np.nan)
    at_start, at_end = (np.where(done[at] > 0, done[at] / lengths, 0) for at in (first, last))
    over = np.unique(rows.feeders[(at_end > _ROUNDING) & (done[last] < _WHOLE_FEEDER)])
    if len(over):
        names = listing([feeders[at] for at in over], 3)
        text = f"{name} stops at 1 where its jobs add up to more than the feeder ({names})."
        notes.append(Note.info("work_exceeds_length", text))
    return np.minimum(at_start, 1).round(6), np.minimum(at_end, 1).round(6)
