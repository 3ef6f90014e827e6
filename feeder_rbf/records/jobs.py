"""Reading dated jobs on feeders: trim records, and records of any other work."""

import re
import unicodedata
from pathlib import PurePath

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.records.columns import as_amounts, as_days
from feeder_rbf.records.duplicates import hashes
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
from feeder_rbf.tables import Table, TableFile, as_labels, open_all

TRIM = "trim"
MOST_KINDS = 30
_PLAIN_TRIM = re.compile(r"((routine|cycle|tree)_)*(trim|trims|trimming|prune|pruning)|cycle")


def kind_of(name: str) -> str:
    """Spell a kind of work in lower case with underscores. Any plain trimming is `trim`."""
    kind = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_")
    return TRIM if _PLAIN_TRIM.fullmatch(kind) else kind


def read_jobs(settings: Settings, inventory: Inventory, notes: list[str]) -> pd.DataFrame:
    """Return each job's `feeder` (its position), `day`, `kind` and `miles` (inf for them all)."""
    parts = [
        _read_all(settings, option, prefix, inventory, notes)
        for option, prefix in {"trims": TRIM, "work": "work"}.items()
        if settings.has(option)
    ]
    empty = pd.DataFrame(columns=["feeder", "day", "kind", "miles"])
    return pd.concat(parts, ignore_index=True) if parts else empty


def _read_all(
    settings: Settings, option: str, prefix: str, inventory: Inventory, notes: list[str]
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
    file: TableFile, prefix: str, stated: Statuses, settings: Settings, notes: list[str]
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
