"""Reading a study file. Each section is a function, and its keys are that function's keywords."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._results import Note, warning
from feeder_rbf.outlook.api import forecast
from feeder_rbf.planning.api import plan
from feeder_rbf.records.options import OUTPUTS, PrepareOptions, declared
from feeder_rbf.records.settings import read_toml
from feeder_rbf.study.draft import CHECK
from feeder_rbf.tables import ReadingOptions
from feeder_rbf.training.api import train

_READING = get_type_hints(ReadingOptions)
_MARKED = re.compile(
    rf"(?P<off>#\s*)?(?P<key>[\w-]+)\s*=\s*(?P<value>.*?)\s*# {CHECK}\b:?(?P<why>.*)"
)


def _keywords(function: Callable[..., object], *supplied: str) -> dict[str, Any]:
    hints = get_type_hints(function)
    unasked = ("return", "reading", "progress", "model", *supplied)
    return {key: it for key, it in hints.items() if key not in unasked and not key.endswith("out")}


# The type of each section's keys. `prepare` checks its own.
_KEYS: dict[str, dict[str, Any]] = {
    "prepare": {
        key: object for key in [*declared(PrepareOptions), *_READING] if key not in OUTPUTS
    },
    "train": _keywords(train) | _READING,
    "forecast": _keywords(forecast, "table", "sheet"),
    "plan": _keywords(plan, "table", "sheet"),
    "report": {"title": str, "threshold": float},
}
_FILES = {
    "table",
    "costs",
    *(key for key, it in declared(PrepareOptions).items() if it.kind.type is Path),
}


@dataclass(frozen=True)
class Study:
    path: Path
    steps: dict[str, dict[str, Any]]  # every section, empty if the file lacks it
    files: list[Path]
    notes: list[Note]


def read_study(path: str | os.PathLike[str]) -> Study:
    path = Path(path)
    document, text = read_toml(path)
    steps: dict[str, dict[str, Any]] = {step: {} for step in _KEYS}
    files: list[Path] = []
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
        for spelled, value in given.items():
            if (key := _keyword(spelled)) not in _KEYS[step]:
                raise InputError(f"{path}: [{step}] has no key {spelled!r}.{_hint(spelled, step)}")
            if not _fits(value, _KEYS[step][key]):
                raise InputError(
                    f"{path}: {spelled} in [{step}] cannot be {value!r}.{_quoting(value)}"
                )
            is_file = key in _FILES and (step == "prepare" or key != "weather")
            steps[step][key] = _located(value, path.parent, files) if is_file else value
    if bool(steps["prepare"]) == ("table" in steps["train"]):
        raise InputError(
            f"{path} needs either a [prepare] section, for outage logs, or a table in [train]."
            " `feeder-rbf init FILES` writes one."
        )
    return Study(path, steps, files, _unchecked(path, text))


def as_key(name: str, value: object) -> str:
    """Spell a setting as a line of a study file."""
    shown = str(value).lower() if isinstance(value, bool) else f'"{value}"'
    return f"`{name.rstrip('_')}`" if value is None else f"`{name.rstrip('_')} = {shown}`"


def _keyword(spelled: str) -> str:
    key = spelled.lower().replace("-", "_").strip("_")
    return {"from": "from_", "aging": "ageing"}.get(key, key)


def _hint(spelled: str, step: str) -> str:
    if homes := [f"[{it}]" for it, keys in _KEYS.items() if _keyword(spelled) in keys]:
        return f" It belongs in {' or '.join(homes)}."
    if _keyword(spelled).endswith("out"):
        return " A run names its own outputs."
    everywhere = (key for keys in _KEYS.values() for key in keys)
    return did_you_mean(spelled, _KEYS.get(step, ())) or did_you_mean(spelled, everywhere)


def _fits(value: object, hint: Any) -> bool:
    origin, inner = get_origin(hint) or hint, get_args(hint)
    if origin in (Union, UnionType):
        return any(_fits(value, it) for it in inner)
    if origin is float:
        return type(value) in (int, float)
    if origin is not str and isinstance(origin, type) and issubclass(origin, Iterable) and inner:
        if issubclass(origin, Mapping):
            return isinstance(value, dict)
        return isinstance(value, list) and all(_fits(it, inner[0]) for it in value)
    return origin is object or type(value) is origin


def _quoting(value: object) -> str:
    return (
        " Leave out the quotes."
        if isinstance(value, str)
        else " Text goes in quotes." * (not isinstance(value, list | dict))
    )


def _located(value: object, folder: Path, files: list[Path]) -> object:
    """Files are named from where the study file is."""
    if isinstance(value, list):
        return [_located(it, folder, files) for it in value]
    if not isinstance(value, str):
        return value
    files.append(folder / Path(value).expanduser())
    return files[-1]


def _unchecked(path: Path, text: str) -> list[Note]:
    notes = []
    for match in filter(None, map(_MARKED.match, text.splitlines())):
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
