"""`init`: from a user's files to a study file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import atomic_write
from feeder_rbf._results import Result, as_notes, warning
from feeder_rbf.study import inventories, logs, ready, weather
from feeder_rbf.study.draft import TITLE, Choice, Draft, Guess
from feeder_rbf.study.survey import Field, Sheet, says, survey
from feeder_rbf.tables import Reading, ReadingOptions, refuse_overwriting
from feeder_rbf.tables.names import listing

FilePath = str | os.PathLike[str]

_TABLE_ENDINGS = {
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
    ".parquet",
    ".gz",
    ".zip",
}
_STEPS = ("prepare", "train", "forecast", "plan")
_FEWEST_YEARS = 3
_FEW_UNITS = 30


@dataclass(frozen=True, eq=False, repr=False)
class Drafted(Result):
    """`table` has each guess: its `step`, `key`, `value`, `remark` and whether it is `doubtful`."""

    text: str


def init(
    files: FilePath | Sequence[FilePath],
    *,
    out: FilePath | None = None,
    **reading: Unpack[ReadingOptions],
) -> Drafted:
    """Guess a study's settings from outage logs, inventories, trims and weather, or a ready table.

    Parameters
    ----------
    files : Files, or folders of them.
    out : Where to write the study file, whose text the result also has. It is never replaced.
    **reading : As for `read_table`. They are written into the study.
    """
    paths = _tables_in([files] if isinstance(files, str | os.PathLike) else files)
    refuse_overwriting([out], paths)
    if out is not None and Path(out).is_file() and Path(out).stat().st_size:
        raise InputError(
            f"{out} exists, and may hold your edits. Delete it, or give another {setting('out')}."
        )
    notes: list[str] = []
    sheets = []
    for path in paths:
        try:
            sheets += survey(path, Reading(**reading))
        except InputError as error:
            if len(paths) == 1 or not path.exists():
                raise
            notes.append(warning(f"Not used: {error}"))
    draft = Draft({step: {} for step in _STEPS})
    used = _guess(draft, sheets)
    draft.put("prepare" if draft.steps["prepare"] else "train", **reading)
    is_made_up = any(says(" ".join(it.file.first_row), "simulated|synthetic") for it in used)
    draft.put("report", title=TITLE + " (simulated data)" * is_made_up)
    draft.steps = {step: guesses for step, guesses in draft.steps.items() if guesses}
    draft.found = [f"{sheet.title}: {kind}." for sheet, kind in used.items()]
    unused = [it for it in paths if it not in {sheet.path for sheet in used}]
    notes += [
        warning(f"Found no use for {it.name}.")
        for it in unused
        if it in {sheet.path for sheet in sheets}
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


def _tables_in(given: Sequence[FilePath]) -> list[Path]:
    paths = []
    for path in map(Path, given):
        inside = sorted(path.iterdir()) if path.is_dir() else []
        tables = [
            it for it in inside if it.suffix.lower() in _TABLE_ENDINGS and it.name[0] not in ".~"
        ]
        # A shell's * also brings the study file and the notes that lie beside the tables.
        paths += tables if path.is_dir() else [path] * (path.suffix.lower() not in (".toml", ".md"))
    if not paths:
        raise InputError("There is no table among those files. Name CSV files or workbooks.")
    return list(dict.fromkeys(paths))


def _guess(draft: Draft, sheets: list[Sheet]) -> dict[Sheet, str]:
    """Fill the draft in, and return what each sheet was taken for."""
    used = {it: "weather" for it in sheets if weather.looks_like_weather(it)}
    tables = [table for it in sheets if (table := ready.read_ready(it))]
    counted = {it.sheet: it for it in tables if not it.target.doubtful}
    found = [it for it in sheets if it not in (*used, *counted) and logs.looks_like_log(it)]
    if found:
        used |= dict.fromkeys(found, "an outage log")
        _guess_records(draft, found, sheets, used)
    elif tables := [it for it in tables if it.sheet not in used]:
        table = max(tables, key=lambda it: (it.sheet in counted, it.sheet.n_rows))
        ready.put_ready(draft, table)
        used = {table.sheet: "a row for each feeder and period"}
    else:
        seen = "; ".join(
            f"{it.title} has {listing(field.name for field in it.fields)}" for it in sheets[:6]
        )
        raise InputError(
            "Found neither an outage log, which needs a column of feeders and one of dates, nor a"
            f" table of failures with a row for each feeder and period. {seen}."
        )
    _guess_plan(draft, [it for it in sheets if it not in used], used)
    return used


def _guess_records(
    draft: Draft, found: list[Sheet], sheets: list[Sheet], used: dict[Sheet, str]
) -> None:
    rest = [it for it in sheets if it not in used]
    skies = [it for it in sheets if used.get(it) == "weather"]
    inventory = inventories.find_inventory(rest, found)
    choices = [
        inventories.feeder_among(it, inventory.feeder if inventory else None)
        or inventories.feeder_among(it, None)
        for it in found
    ]
    if not all(choices):
        raise InputError(
            f"{found[choices.index(None)].title} has no column that could name its feeders."
        )
    feeders: list[Choice] = [it for it in choices if it]
    joined = inventories.two_column_name(inventory, found[0]) if inventory else None
    read = [logs.read_log(it) for it in found]
    logs.put_logs(draft, read, [Guess(joined[1])] * len(found) if joined else feeders)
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
        inventories.put_inventory(
            draft, inventory, joined and joined[0], station, first.item().year
        )
        used[inventory.sheet] = "the inventory"
    names = inventory.feeder if inventory else feeders[0].field
    others = [it for it in rest if it.path not in {log.path for log in found} or it.says(logs.TRIM)]
    if trims := inventories.put_trims(draft, others, inventory, names):
        used[trims] = f"{used[trims]}, with the last trims" if trims in used else "trim records"
    if skies:
        weather.put_weather(draft, skies, period)
    for sheet in rest:
        if sheet not in used and len(sheet.fields) == 2 and _matching(sheet, stations):
            draft.put("prepare", station_map=sheet.path)
            used[sheet] = "each feeder's weather station"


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
            draft.put("plan", costs=sheet.path)
            used[sheet] = "prices of trimming"
            break
    wanting = {
        "budget": Guess("2M", "a year: give it, and a price, to get a trimming plan", used=False)
    }
    if "costs" not in plan:
        wanting["cost_per_mile"] = Guess(5000, used=False)
    draft.put("plan", **{key: it for key, it in wanting.items() if key not in plan})
    if {"cause_group", "trims"} <= draft.steps["prepare"].keys():
        draft.put("plan", trim_causes=Guess(["trees"], "the other causes serve as a check"))
    draft.put("plan", years=4, scenarios=Guess([0.7, 1, 1.3], "multiples of the budget"))
