"""Dated jobs on feeders, and what they give: years since a trim, and the share treated."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import (
    as_amounts,
    as_days,
    as_feeders,
    feeder_columns,
    pool_names,
    wanted_for,
)
from feeder_rbf.records.duplicates import hashes
from feeder_rbf.records.inventory import Inventory
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.statuses import (
    CANCELLED,
    UNDONE,
    Statuses,
    note_unheeded,
    rows_with,
    stated_statuses,
)
from feeder_rbf.tables import Table, TableFile, as_labels, open_all

TRIM = "trim"
MOST_KINDS = 30
_PLAIN_TRIM = re.compile(r"((routine|cycle|tree)_)*(trim|trims|trimming|prune|pruning)|cycle")

_YEAR = np.timedelta64(round(365.25 * 24), "h")
# In days. A feeder's records are one trim's if they follow closely, and within a year in all.
_LONGEST_PAUSE, _LONGEST_TRIM = 62, 366
# A silence is judged by the pace of at least this many days beside it.
_BESIDE, _SHORTEST_SILENCE = 3 * 366, 183
_MUCH_LONGER, _LEAST_MISSED = 1.4, 7

# Lengths are rounded, so a job on a whole feeder can seem a little longer than it.
_ROUNDING = 1.01


def kind_of(name: str) -> str:
    """Spell a kind of work in lower case with underscores. Any plain trimming is `trim`."""
    kind = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_")
    return TRIM if _PLAIN_TRIM.fullmatch(kind) else kind


def read_jobs(settings: RecordSettings, inventory: Inventory, notes: list[str]) -> pd.DataFrame:
    """Return each job's `feeder` (its position), `day`, `kind` and `miles` (inf for them all)."""
    parts = [
        _read_all(settings, option, prefix, inventory, notes)
        for option, prefix in {"trims": TRIM, "work": "work"}.items()
        if settings.has(option)
    ]
    empty = pd.DataFrame(columns=["feeder", "day", "kind", "miles"])
    return pd.concat(parts, ignore_index=True) if parts else empty


def _read_all(
    settings: RecordSettings, option: str, prefix: str, inventory: Inventory, notes: list[str]
) -> pd.DataFrame:
    feeder, date, sheet, drop = (f"{prefix}_{it}" for it in ("feeder", "date", "sheet", "drop"))
    given = vars(settings)
    settings.require(feeder, date, purpose=f" to read the {option}")
    wanted = [wanted_for(*given[feeder]), given[date]]
    files = open_all(given[option], wanted, settings, given[sheet], sheet, option)
    for names in (settings.work_kind, settings.work_miles) if prefix != TRIM else ():
        # A file may do without these, but a name that no file has is a mistake.
        if names and not any(file.find(*names) for file in files):
            files[0].require(*names)
    stated = stated_statuses(given[drop], drop, files, notes)
    parts = [_read(file, prefix, stated, settings, notes) for file in files]
    names = pool_names([it["feeder"].array for it in parts])
    jobs = pd.concat([it.drop(columns="feeder") for it in parts], ignore_index=True)
    jobs["feeder"] = inventory.positions_of(names, joined=settings.joins_names)

    unknown = jobs["feeder"].to_numpy() < 0
    strangers = names[unknown].dropna().unique()
    faults = {
        f"on feeders that are not in the inventory ({listing(strangers, 5) or 'no name'})": unknown,
        "with no date": jobs["day"].isna(),
        "with no kind": jobs["kind"] == "",
        "whose miles cannot be read": jobs["miles"].isna(),
        # A repeated trim does no harm, but repeated miles would add up.
        "that repeat another in every column": jobs.duplicated() & (jobs["kind"] != TRIM),
    }
    used = np.ones(len(jobs), dtype=bool)
    said: list[str] = []
    for fault, marked in faults.items():
        if n_marked := (used & marked).sum():
            said.insert(0, f"{n_marked:,} {fault}")
        used &= ~np.asarray(marked)
    if not used.any():
        raise InputError(
            f"{files[0].source} has no dated {prefix} on a known feeder."
            f" Check {setting(feeder)} and {setting(date)}."
        )
    said.insert(0, f"{len(jobs):,} {prefix} records read: {used.sum():,} used")
    hint = did_you_mean(strangers[0], inventory.feeders) if len(strangers) else ""
    notes.append((str if used.all() else warning)(f"{', '.join(said)}.{hint}"))
    return jobs[used].drop(columns="others")


def _read(
    file: TableFile, prefix: str, stated: Statuses, settings: RecordSettings, notes: list[str]
) -> pd.DataFrame:
    feeder = feeder_columns(file, *getattr(settings, f"{prefix}_feeder"))
    date = file.require(*getattr(settings, f"{prefix}_date"))
    kind, miles = (
        None if prefix == TRIM else file.find(*it)
        for it in (settings.work_kind, settings.work_miles)
    )
    named = [*feeder, date, *filter(None, [kind, miles])]
    cells = file.cells(named)
    notes += cells.notes
    dropped = {own: values for name, values in stated.items() if (own := file.find(name))}
    note_unheeded(file, UNDONE.found_among(file, [*named, *dropped]), f"{prefix}_drop", notes)
    for name, values in CANCELLED.found_among(file, named).items():
        # Naming a column with no values keeps all its rows.
        if dropped.get(name) != []:
            dropped[name] = list(dict.fromkeys([*dropped.get(name, []), *values]))
    cells = cells.take(~rows_with(file, cells.index, dropped, notes))
    jobs = pd.DataFrame(
        {
            "feeder": as_feeders(cells, feeder),
            "day": as_days(cells, date, notes, month=7),  # a year alone stands for its middle
            "kind": TRIM,
            "miles": np.inf,
            "others": np.uint64(0),
        }
    )
    if prefix == TRIM:
        return jobs
    jobs["kind"] = _kinds(cells, kind) if kind else _kind_by_name(file, notes)
    if miles:
        jobs["miles"] = _miles(cells, miles, jobs["kind"].to_numpy() == TRIM, notes)
    if len(cells) and (others := [it for it in file.header.positions if it not in named]):
        whole = file.whole_rows(cells.index.to_numpy(), others)
        jobs["others"] = sum(hashes(whole[it]) for it in whole)
    return jobs


def _kinds(cells: Table, name: str) -> np.ndarray:
    labels = as_labels(cells, name)
    kinds = [kind_of(it) for it in labels.categories]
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


def _kind_by_name(file: TableFile, notes: list[str]) -> str:
    kind = kind_of(name_of(file))
    notes.append(f"{file.source}: with no {setting('work_kind')}, all its work is {kind!r}.")
    return kind


def _miles(cells: Table, name: str, is_trim: np.ndarray, notes: list[str]) -> np.ndarray:
    blank = as_labels(cells, name).codes < 0
    if n_whole := (blank & ~is_trim).sum():
        notes.append(
            warning(
                f"{cells.source}: jobs with no {name!r} are taken to cover their whole"
                f" feeder: {n_whole:,}."
            )
        )
    return np.where(blank | is_trim, np.inf, as_amounts(cells, name, notes))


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


def treated_shares(
    jobs: pd.DataFrame,
    calendar: Calendar,
    periods: np.ndarray,
    n_logged: int,
    miles: np.ndarray,
    feeders: list[str],
    notes: list[str],
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return, for each kind, the share treated as each period starts, and ends.

    Both are (feeders, periods), as `miles` is. A job counts from the next period, since this one's
    failures may have prompted it. After the first `n_logged` periods none can have.
    """
    shares = {}
    for kind, own in jobs.groupby("kind"):
        days = own["day"].to_numpy("M8[D]")
        done = np.zeros((len(miles), len(periods) + 2))
        bounds = calendar.starts(np.append(periods, periods[-1] + 1))
        np.add.at(done, (own["feeder"], np.searchsorted(bounds, days, "right")), own["miles"])
        done = done.cumsum(axis=1)[:, :-1]
        lengths = np.where(miles > 0, miles, np.nan)
        at_start, at_end = done[:, :-1] / lengths, done[:, 1:] / lengths
        at_start[:, n_logged:] = at_end[:, n_logged:]
        shares[str(kind)] = np.minimum(at_start, 1).round(6), np.minimum(at_end, 1).round(6)

        n_treated = own["feeder"].nunique()
        notes.append(
            f"treated_{kind} comes from {counted(len(own), 'job')} on"
            f" {counted(n_treated, 'feeder')}, dated {days.min()} to {days.max()}. No such work is"
            " taken to be done before or since."
        )
        if len(over := np.flatnonzero((np.isfinite(at_end) & (at_end > _ROUNDING)).any(axis=1))):
            said = (
                f"The miles of {kind} add up to more than the length of"
                f" {counted(len(over), 'feeder')} ({listing([feeders[it] for it in over], 3)}),"
                " whose share stops at 1."
            )
            unit = f" Check that {setting('work_miles')} is in the inventory's unit."
            notes.append(warning(said + unit) if len(over) > n_treated / 2 else said)
    return shares
