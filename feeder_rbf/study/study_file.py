"""Reading a study file. Each section is a function, and its keys are that function's keywords."""

import os
import re
from collections.abc import Container
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypedDict

from feeder_rbf._config import option_for, read_keys, read_toml
from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._results import Note, warning
from feeder_rbf._urls import Url, without_passwords
from feeder_rbf.options.commands import (
    CustomerColumns,
    ForecastOptions,
    PlanOptions,
    SheetReading,
    TrainOptions,
)
from feeder_rbf.options.declaration import Option, declared, is_output
from feeder_rbf.options.kinds import Column, Name, Number, Table
from feeder_rbf.options.review import ReviewOptions, StormOptions, WorstOptions
from feeder_rbf.records.options import PrepareOptions
from feeder_rbf.study.draft import CHECK

CUSTOMER_COLUMNS = tuple(declared(CustomerColumns))
_MARKED = re.compile(
    rf"(?P<off>#\s*)?(?P<key>[\w-]+)\s*=\s*(?P<value>.*?)\s*# {CHECK}\b:?(?P<why>.*)"
)


class _Training(TrainOptions, total=False):
    table: Annotated[Table, "A ready table, in place of [prepare]."]
    target: Annotated[Column, "Its column of failures."]


class _Reviewing(ReviewOptions, total=False):
    earlier: Annotated[Table, "The folder of an earlier run, or a forecast's file."]


class _Reporting(TypedDict, total=False):
    title: Annotated[Name, "The report's title."]
    threshold: Annotated[Number, "Give each day's chance of more failures than this."]
    currency: Annotated[Name, "The sign or code that money is shown with. Default: $."]


def _keys(options: type, without: Container[str] = ()) -> dict[str, Option]:
    return {
        key: it
        for key, it in declared(options).items()
        if not is_output(key) and key not in without
    }


# [train] says how the table is read, for the later steps too.
_SETTLED = [*declared(SheetReading), *CUSTOMER_COLUMNS, "model", "plan", "target"]
_KEYS = {
    "prepare": _keys(PrepareOptions),
    "train": _keys(_Training),
    "forecast": _keys(ForecastOptions, without=declared(SheetReading)),
    "plan": _keys(PlanOptions, without=declared(SheetReading)),
    "review": _keys(_Reviewing, without=_SETTLED),
    "worst": _keys(WorstOptions, without=[*_SETTLED, "id", "time", "exposure"]),
    "storm": _keys(StormOptions, without=_SETTLED),
    "report": _keys(_Reporting),
}


@dataclass(frozen=True)
class Study:
    path: Path
    steps: dict[str, dict[str, Any]]  # every section, empty if the file lacks it
    files: list[Path | Url]
    notes: list[Note]


def read_study(path: str | os.PathLike[str]) -> Study:
    path = Path(path)
    document, text = read_toml(path)
    steps: dict[str, dict[str, Any]] = {step: {} for step in _KEYS}
    for section, given in document.items():
        if not isinstance(given, dict):
            raise InputError(
                f"{path}: {section!r} stands above the first section.{_hint(section, '')}"
            )
        if (step := section.lower()) not in _KEYS:
            raise InputError(
                f"{path}: [{section}] is not a step.{did_you_mean(section, _KEYS)}"
                f" The steps are {', '.join(_KEYS)}."
            )
        steps[step] |= read_keys(given, _KEYS[step], path, partial(_unknown, path, step), step)
    if bool(steps["prepare"]) == ("table" in steps["train"]):
        raise InputError(
            f"{path} needs either a [prepare] section, for outage logs, or a table in [train]."
            " `feeder-rbf init FILES` writes one."
        )
    if "work" in steps["forecast"] and steps["plan"].keys() & {"budget", "meet"}:
        raise InputError(
            f"{path}: a plan is set beside a forecast with no work, so [forecast] cannot have"
            f" {setting('work')} too. Give those jobs as {setting('committed')} in [plan]."
        )
    values = (it for keywords in steps.values() for it in keywords.values())
    items = (item for it in values for item in (it if isinstance(it, list) else [it]))
    files = [it for it in items if isinstance(it, Path | Url)]
    return Study(path, steps, files, _unchecked(path, text))


def as_key(name: str, value: object) -> str:
    """Spell a setting as a line of a study file."""
    shown = str(value).lower() if isinstance(value, bool) else f'"{value}"'
    return f"`{name.rstrip('_')}`" if value is None else f"`{name.rstrip('_')} = {shown}`"


def _unknown(path: Path, step: str, key: str) -> str:
    return f"{path}: [{step}] has no key {key!r}.{_hint(key, step)}"


def _hint(spelled: str, step: str) -> str:
    if homes := [f"[{it}]" for it, keys in _KEYS.items() if option_for(spelled, keys)]:
        return f" It belongs in {' or '.join(homes)}."
    if is_output(spelled.lower().replace("-", "_")):
        return " A run names its own outputs."
    everywhere = (key for keys in _KEYS.values() for key in keys)
    return did_you_mean(spelled, _KEYS.get(step, ())) or did_you_mean(spelled, everywhere)


def _unchecked(path: Path, text: str) -> list[Note]:
    notes = []
    for match in filter(None, map(_MARKED.match, map(without_passwords, text.splitlines()))):
        key, why = setting(match["key"]), match["why"].strip()
        said = (
            f"{key} is not set"
            if match["off"]
            else f"{key} is a guess, {match['value'].rstrip('[') or 'a list'}"
        )
        notes.append(
            warning(f"In {path.name}, {said}{why and f' ({why})'}. Check it, then delete its mark.")
        )
    return notes
