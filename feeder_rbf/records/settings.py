"""The settings of one run, from keywords and a TOML file, each in one form."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from datetime import date
from numbers import Real
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.options import OUTPUTS, IndicesOptions, Kind, PrepareOptions, declared
from feeder_rbf.tables import Reading, find_zone
from feeder_rbf.tables.decoding import to_utf8

_READING = {it.name: Kind(str, repeats=it.default == ()) for it in fields(Reading)}
KINDS = {
    **{name: it.kind for name, it in (declared(PrepareOptions) | declared(IndicesOptions)).items()},
    **_READING,
    "day_first": Kind(bool),
}
_PASTED_SPACE = re.compile(r"(?m)^\xa0+|\xa0+(?==)|(?<==)\xa0+|\xa0+$")
_KIND_NAMES = {str: "text in quotes", Path: "a file name in quotes", bool: "true or false"}


class Settings(SimpleNamespace):
    """Each option as an attribute: a list if it repeats, and otherwise None unless given."""

    def __init__(self, **given: Any) -> None:
        values: dict[str, Any] = {name: [] if it.repeats else None for name, it in KINDS.items()}
        values |= given
        super().__init__(**values, reading=Reading(**{name: values[name] for name in _READING}))

    @property
    def calendar(self) -> Calendar:
        return Calendar.named(self.period or "year", self.year_starts)

    @property
    def years(self) -> Calendar:
        """Editions of the inventory and major days' thresholds go by years, whatever the period."""
        return Calendar.named("year", self.year_starts)

    @property
    def zone(self) -> ZoneInfo | None:
        return find_zone(self.timezone) if self.timezone else None

    @property
    def joins_names(self) -> bool:
        """Tell whether some file names its feeders by several columns."""
        given = [*self.outage_feeder, self.inventory_feeder, self.trim_feeder]
        return any("+" in name for name in given if name)

    @property
    def inputs(self) -> list[object]:
        return [
            self.config,
            *self.outages,
            self.inventory,
            self.trims,
            *self.weather,
            self.station_map,
        ]

    def has(self, name: str) -> bool:
        value = getattr(self, name)
        return isinstance(value, pd.DataFrame) or bool(value)

    def require(self, *names: str, purpose: str = "") -> None:
        """Stop if any of the named settings is not given."""
        if lacking := [setting(name) for name in names if not self.has(name)]:
            raise InputError(f"Give {', '.join(lacking)}{purpose}.")


def load_settings(keywords: Mapping[str, Any], accepted: type) -> Settings:
    """Check a function's keywords, which take the place of its `config` file's one by one.

    One file serves both functions, so each passes over the keys that only the other has.
    """
    names = [*declared(accepted), *_READING]
    for name in keywords:
        if name not in names:
            raise TypeError(f"There is no keyword {name!r}.{did_you_mean(name, names)}")
    given = {
        name: _converted(value, KINDS[name], setting(name))
        for name, value in keywords.items()
        if value is not None
    }
    saved = _read_toml(given["config"], given.get("encoding")) if "config" in given else {}
    return Settings(**{name: it for name, it in (saved | given).items() if name in names})


def read_toml(path: Path, encoding: str | None = None) -> tuple[dict[str, Any], str]:
    """Return what a TOML file says, and its text, however an editor saved it."""
    text = _PASTED_SPACE.sub(" ", to_utf8(path.read_bytes(), encoding, str(path))[0].decode())
    try:
        return tomllib.loads(text), text
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, and a Windows path"
            " in single ones."
        ) from None


def _read_toml(path: Path, encoding: str | None) -> dict[str, Any]:
    document, _ = read_toml(path, encoding)
    names = {name.rstrip("_").replace("_", "-"): name for name in KINDS if name != "config"}
    values = {}
    for key, value in document.items():
        name = names.get(spelled := key.lower().replace("_", "-").strip("-"))
        if spelled == "month-first" and isinstance(value, bool):
            name, value = "day_first", not value
        if name in OUTPUTS:
            raise InputError(f"{path} cannot name an output. Give {setting(name)} instead.")
        if name is None or (isinstance(value, dict) and not _takes_pairs(KINDS[name])):
            raise InputError(
                f"{path}: {key!r} is not a setting.{did_you_mean(key, names)} The keys are the"
                " options' names, such as outage-feeder, with no [sections]."
            )
        values[name] = _converted(value, KINDS[name], f"{path}: {key}", path.parent)
    return values


def _takes_pairs(kind: Kind) -> bool:
    return "=" in (kind.metavar or "")


def _converted(value: Any, kind: Kind, label: str, folder: Path = Path()) -> Any:
    if not kind.repeats:
        return _one(value, kind, label, folder)
    if isinstance(value, Mapping) and _takes_pairs(kind):
        value = [f"{name}={_joined(items)}" for name, items in value.items()]
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping | pd.DataFrame)
    return [_one(item, kind, label, folder) for item in (value if several else [value])]


def _joined(items: Any) -> str:
    if not isinstance(items, list | tuple):
        return str(items)
    return ",".join('"{}"'.format(str(item).replace('"', '""')) for item in items)


def _one(value: Any, kind: Kind, label: str, folder: Path) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if kind.type is Path and isinstance(value, str | PathLike):
        return folder / Path(value).expanduser()
    if kind.metavar == "TABLE" and isinstance(value, pd.DataFrame):
        return value
    if kind.type is str and isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if kind.type is str and (is_number or isinstance(value, str | np.datetime64)):
        return str(value)
    if (kind.type is float and is_number) or (kind.type is bool and isinstance(value, bool)):
        return value
    wanted = _KIND_NAMES.get(kind.type, "a number")
    raise InputError(f"{label} must be {wanted}, not {repr(value)[:60]}.")
