"""`init`: from a user's files to a study file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import atomic_write, refuse_overwriting
from feeder_rbf._formatting import listing
from feeder_rbf._results import Result, as_notes, warning
from feeder_rbf._urls import Url, located
from feeder_rbf.records.columns import says
from feeder_rbf.settings.reading import Reading
from feeder_rbf.study import accounts, inventories, logs, ready, weather, work
from feeder_rbf.study.draft import TITLE, Choice, Draft, Guess
from feeder_rbf.study.feeders import feeder_among, naming_of
from feeder_rbf.study.survey import Field, Sheet, survey
from feeder_rbf.study.trims import put_spending, put_trims

FilePath = str | os.PathLike[str]

_TABLE_ENDINGS = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"}
_TABLE_ENDINGS |= {".gz", ".zip", ".db", ".sqlite", ".sqlite3", ".gpkg", ".shp", ".gdb", ".geojson"}
# A shell's * also brings the study file, notes, and the other parts of a shapefile.
_BESIDE_TABLES = {".toml", ".md", ".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix"}
_STEPS = ("prepare", "train", "forecast", "plan")
_FEWEST_YEARS = 3
_FEW_UNITS = 30
# No record tells what an outage is worth, so these are only shown.
_IN_MONEY = {
    "objective": Guess("money", "with values of your own in the next four lines", used=False),
    "cost_per_interruption": Guess(25, "for each customer interrupted", used=False),
    "cost_per_minute": Guess(0.6, "for each customer minute", used=False),
    "cost_per_failure": Guess(3000, "for each repair", used=False),
    "discount": Guess(0.035, "a year", used=False),
}


@dataclass(frozen=True, eq=False, repr=False)
class Drafted(Result):
    """`table` has each guess: its `step`, `key`, `value`, `remark` and whether it is `doubtful`."""

    text: str


def init(
    files: FilePath | Sequence[FilePath],
    *,
    out: FilePath | None = None,
    **reading: Any,
) -> Drafted:
    """Guess a study's settings from logs, inventories, trims, work and weather, or a ready table.

    Parameters
    ----------
    files : Files, folders of them, or databases' URLs.
    out : Where to write the study file, whose text the result also has. It is never replaced.
    **reading : As for `read_table`. They are written into the study.
    """
    checked = Reading.of(reading)
    notes: list[str] = []
    paths = _tables_in([files] if isinstance(files, str | os.PathLike) else files, notes)
    refuse_overwriting([out], paths)
    if out is not None and Path(out).is_file() and Path(out).stat().st_size:
        raise InputError(
            f"{out} exists, and may hold your edits. Delete it, or give another {setting('out')}."
        )
    sheets = []
    for path in paths:
        try:
            sheets += survey(path, checked, notes)
        except InputError as error:
            if len(paths) == 1 or isinstance(path, Url) or not path.exists():
                raise
            notes.append(warning(f"Not used: {error}"))
    draft = Draft({step: {} for step in _STEPS})
    try:
        used = _guess(draft, sheets)
    except InputError as error:
        # The file that was needed may be one that could not be read.
        raise InputError(" ".join([str(error), *notes])) from None
    draft.put("prepare" if draft.steps["prepare"] else "train", **reading)
    is_made_up = any(says(" ".join(it.file.first_row), "simulated|synthetic") for it in used)
    draft.put("report", title=TITLE + " (simulated data)" * is_made_up)
    draft.steps = {step: guesses for step, guesses in draft.steps.items() if guesses}
    draft.found = [*accounts.describe_used(draft, used)]
    notes += accounts.describe_unused(sheets, used)
    notes += [
        warning(said) for it in paths if isinstance(it, Url) and (said := it.variables_to_set())
    ]
    table = pd.DataFrame(
        [
            (step, key, it.value, it.remark, it.doubtful)
            for step, own in draft.steps.items()
            for key, it in own.items()
            if it.used or it.doubtful
        ],
        columns=["step", "key", "value", "remark", "doubtful"],
    )
    notes += [
        warning(f"Check {it.key} in [{it.step}]{it.remark and ': ' + it.remark}.")
        for it in table.itertuples()
        if it.doubtful
    ]
    text = draft.as_toml(Path(out or "study.toml").resolve().parent)
    if out is not None:
        with atomic_write(out) as stream:
            stream.write(text)
    return Drafted(table, as_notes([*draft.found, *notes]), text)


def _tables_in(given: Sequence[FilePath], notes: list[str]) -> list[Path | Url]:
    paths: list[Path | Url] = []
    for path in map(located, given):
        if isinstance(path, Url):
            paths.append(path)
        elif path.is_dir() and path.suffix.lower() != ".gdb":
            inside = [it for it in sorted(path.iterdir()) if it.name[0] not in ".~"]
            paths += [it for it in inside if it.suffix.lower() in _TABLE_ENDINGS]
            known = _TABLE_ENDINGS | _BESIDE_TABLES
            if others := [it.name for it in inside if it.suffix.lower() not in known]:
                notes.append(f"Not read, being no tables by their names: {listing(others, 100)}.")
        elif path.suffix.lower() not in _BESIDE_TABLES:
            paths.append(path)
    if not paths:
        raise InputError("There is no table among those files. Name CSV files or workbooks.")
    return list(dict.fromkeys(paths))


def _guess(draft: Draft, sheets: list[Sheet]) -> dict[Sheet, str]:
    """Fill the draft in, and return what each sheet was taken for."""
    for_plan = {key: it for it in sheets if (key := work.plan_table(it))}
    draft.put("plan", **{key: it.alone for key, it in for_plan.items()})
    every, sheets = sheets, [it for it in sheets if not work.plan_table(it)]
    works = [own for it in sheets if (own := work.read_work(it))]
    sheets = [it for it in sheets if all(it is not own.sheet for own in works)]
    used = {it: accounts.WEATHER for it in sheets if weather.looks_like_weather(it)}
    tables = [table for it in sheets if (table := ready.read_ready(it))]
    counted = {it.sheet: it for it in tables if not it.target.doubtful}
    found = [it for it in sheets if it not in (*used, *counted) and logs.looks_like_log(it)]
    # A sheet with a log's headers is one too, however few or odd its rows.
    found = [it for it in sheets if any(set(it.headers) == set(log.headers) for log in found)]
    if found:
        used |= dict.fromkeys(found, accounts.LOG)
        _guess_records(draft, found, sheets, works, used)
    elif tables := [it for it in tables if it.sheet not in used]:
        table = max(tables, key=lambda it: (it.sheet in counted, it.sheet.n_rows))
        ready.put_ready(draft, table)
        used = {table.sheet: "a row for each feeder and period"}
    else:
        seen = "; ".join(
            f"{it.title} has {listing(field.name for field in it.fields)}" for it in every[:6]
        )
        raise InputError(
            "Found neither an outage log, which needs a column of feeders and one of dates, nor a"
            f" table of failures with a row for each feeder and period. {seen}."
        )
    used |= {sheet: f"the plan's {key}" for key, sheet in for_plan.items()}
    _guess_plan(draft, [it for it in sheets if it not in used], used)
    return used


def _guess_records(
    draft: Draft,
    found: list[Sheet],
    sheets: list[Sheet],
    works: list[work.Work],
    used: dict[Sheet, str],
) -> None:
    rest = [it for it in sheets if it not in used]
    skies = [it for it in sheets if used.get(it) == accounts.WEATHER]
    inventory = inventories.find_inventory(rest, found)
    choices = [
        feeder_among(it, inventory.feeder if inventory else None) or feeder_among(it, None)
        for it in (logs.longest_like(sheet, found) for sheet in found)
    ]
    if not all(choices):
        raise InputError(
            f"{found[choices.index(None)].title} has no column that could name its feeders."
        )
    feeders: list[Choice] = [it for it in choices if it]
    first_log = logs.longest_like(found[0], found)
    listed = (inventory.sheet, inventory.feeder) if inventory else (first_log, feeders[0].field)
    naming, read = naming_of(*listed, first_log), logs.read_logs(found)
    has_remedies = bool(works) or "remedies" in draft.steps["plan"]
    logs.put_logs(draft, read, feeders, naming.guess_for(found, feeders), has_remedies=has_remedies)
    starts = np.concatenate([it.starts for it in read])
    first, last = np.quantile(starts.astype(np.int64), [0.001, 0.999]).astype("M8[s]")
    period = (
        "year" if last - first > np.timedelta64(int(365 * (_FEWEST_YEARS - 0.1)), "D") else "month"
    )
    if inventory is None and skies and feeders[0].field.n_distinct <= _FEW_UNITS:
        period = "day"
    draft.put("prepare", period=Guess(period, "year, quarter, month or day"))
    stations = weather.stations_in(skies)
    if inventory is not None:
        station = _matching(inventory.sheet, stations)
        inventories.put_inventory(draft, inventory, naming, station, first.item().year)
        used[inventory.sheet] = accounts.INVENTORY
    others = [it for it in rest if it.path not in {log.path for log in found} or it.says(logs.TRIM)]
    trims = put_trims(draft, others, inventory, naming)
    for sheet in (it.sheet for it in trims):
        used[sheet] = accounts.INVENTORY_AND_TRIMS if sheet in used else accounts.TRIMS
    worked, more_trims = work.put_work(draft, works, naming)
    used |= dict.fromkeys(worked, accounts.WORK)
    if inventory is not None:
        billed = [it for it in (*trims, *more_trims) if it.sheet is not inventory.sheet]
        put_spending(draft, billed, inventory, naming)
    groups = draft.steps["prepare"].get("cause_group")
    if (trims or more_trims) and groups and "trees" in cast(dict, groups.value):
        draft.put("plan", trim_causes=Guess(["trees"], "the other causes serve as a check"))
    if skies:
        weather.put_weather(draft, skies, period)
    for sheet in rest:
        if sheet not in used and len(sheet.fields) == 2 and _matching(sheet, stations):
            draft.put("prepare", station_map=sheet.alone)
            used[sheet] = "each feeder's weather station"
    _put_date_order(draft, used)


def _put_date_order(draft: Draft, used: dict[Sheet, str]) -> None:
    """Settle a column such as 01/02/2024 as the other files do. Only a like sheet is proof."""
    for sheet, kind in used.items():
        named = accounts.named_columns(draft, kind)
        if field := next((it for it in sheet.dates if it.name in named and it.is_ambiguous), None):
            orders = {it: it.fields[0].cells.conventions.day_first for it in used}
            alike = {orders[it] for it in used if it.headers == sheet.headers} - {None}
            is_day_first = (alike or set(orders.values()) - {None}) == {True}
            remark = f"{field.name!r} in {sheet.title} could be day first or month first"
            draft.put("prepare", day_first=Guess(is_day_first, remark, doubtful=len(alike) != 1))


def _matching(sheet: Sheet, stations: Sequence[Field]) -> Field | None:
    known = {name for it in stations for name in it.labels.names}
    shares = {
        it: np.mean(it.labels.positions_in(sorted(known)) >= 0) for it in sheet.names if known
    }
    return next((it for it, share in shares.items() if share > 0.5), None)


def _guess_plan(draft: Draft, rest: list[Sheet], used: dict[Sheet, str]) -> None:
    plan = draft.steps["plan"]
    for sheet in rest:
        by_age = sum(it.name.isdigit() and it.total > 0 for it in sheet.fields) > 1
        if sheet.says(inventories.MONEY) and (by_age or sheet.saying(inventories.MONEY)):
            plan.pop("cost_per_mile", None)
            draft.put("plan", costs=sheet.alone)
            used[sheet] = "prices of trimming"
            break
    wanting = {
        "budget": Guess("2M", "a year: give it, and a price, to get a trimming plan", used=False)
    }
    if "costs" not in plan:
        wanting["cost_per_mile"] = Guess(5000, used=False)
    draft.put("plan", **{key: it for key, it in wanting.items() if key not in plan})
    if "remedies" in plan:
        draft.put("plan", **_IN_MONEY)
    draft.put("plan", years=4, scenarios=Guess([0.7, 1, 1.3], "multiples of the budget"))
