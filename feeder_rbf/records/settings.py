"""The settings of one run, from keywords and a TOML file, each in one form."""

from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from feeder_rbf._config import read_keys, read_keyword, read_toml
from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.options.commands import reading_in
from feeder_rbf.options.declaration import as_flag, declared, is_output
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.options import IndicesOptions, PrepareOptions
from feeder_rbf.tables import Reading, find_zone

_OPTIONS = declared(PrepareOptions) | declared(IndicesOptions)


class Settings(SimpleNamespace):
    """Each option as an attribute: a list if it repeats, and otherwise None unless given."""

    def __init__(self, **given: Any) -> None:
        unset: dict[str, Any] = {
            name: [] if it.kind.repeats else None for name, it in _OPTIONS.items()
        }
        values = unset | given
        super().__init__(**values, reading=Reading(**reading_in(values)))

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
        given = [*self.outage_feeder, self.inventory_feeder, *self.trim_feeder, *self.work_feeder]
        return any("+" in name for name in given if name)

    @property
    def inputs(self) -> list[object]:
        return [
            self.config,
            *self.outages,
            self.inventory,
            *self.trims,
            *self.work,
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
    given = {
        name: read_keyword(value, _OPTIONS[name])
        for name, value in keywords.items()
        if value is not None
    }
    saved = _read_config(given["config"], given.get("encoding")) if "config" in given else {}
    names = declared(accepted)
    return Settings(**{name: it for name, it in (saved | given).items() if name in names})


def _read_config(path: Path, encoding: str | None) -> dict[str, Any]:
    options = {name: it for name, it in _OPTIONS.items() if name != "config"}

    def unknown(key: str) -> str:
        hint = did_you_mean(key, (as_flag(name).lstrip("-") for name in options))
        return (
            f"{path}: {key!r} is not a setting.{hint} The keys are the options' names, such as"
            " outage-feeder, with no [sections]."
        )

    saved = read_keys(read_toml(path, encoding)[0], options, path, unknown)
    if output := next(filter(is_output, saved), None):
        raise InputError(f"{path} cannot name an output. Give {setting(output)} instead.")
    return saved
