"""What to read and how to count it. Each setting is an option and a key of the TOML file."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.tables import Reading
from feeder_rbf.tables.decoding import to_utf8

# Python reserves the word `from`.
_RENAMED = {"from": "first_day", "to": "last_day"}
_OUTPUTS = {"out", "rejected", "weather_out", "major_days_out"}
_PASTED_SPACE = re.compile(r"(?m)^\xa0+|\xa0+(?==)|(?<==)\xa0+|\xa0+$")
_KIND_NAMES = {str: "text in quotes", Path: "a file name in quotes", bool: "true or false"}


@dataclass(frozen=True)
class Settings:
    """A log's column is a list of names: each log uses the first of them that it has."""

    outages: Sequence[Path] = ()
    outage_sheet: Sequence[str] = ()
    outage_feeder: Sequence[str] = ()
    outage_start: Sequence[str] = ()
    outage_end: Sequence[str] = ()
    outage_start_time: Sequence[str] = ()
    outage_end_time: Sequence[str] = ()
    outage_minutes: Sequence[str] = ()
    outage_cause: Sequence[str] = ()
    outage_event: Sequence[str] = ()
    outage_customers: Sequence[str] = ()
    outage_customer_minutes: Sequence[str] = ()

    inventory: Path | None = None
    inventory_sheet: str | None = None
    inventory_feeder: str | None = None
    inventory_miles: str | None = None
    inventory_customers: str | None = None
    inventory_year: str | None = None
    inventory_station: str | None = None
    features: Sequence[str] = ()
    customers_served: float | None = None

    first_day: str | None = None
    last_day: str | None = None
    keep_cause: Sequence[str] = ()
    drop_cause: Sequence[str] = ()
    keep_duplicates: bool = False
    drop_momentary: bool = False
    drop_major_days: bool = False
    major_day: Sequence[str] = ()
    major_day_threshold: float | None = None

    trims: Path | None = None
    trim_sheet: str | None = None
    trim_feeder: str | None = None
    trim_date: str | None = None

    weather: Sequence[Path] = ()
    wind_unit: str | None = None
    station_map: Path | None = None
    weather_date: str | None = None
    weather_station: str | None = None
    weather_thunder: str | None = None
    weather_wind: str | None = None

    reading: Reading = field(default_factory=Reading)

    @property
    def inputs(self) -> list[Path | None]:
        return [*self.outages, self.inventory, self.trims, *self.weather, self.station_map]

    def require(self, *names: str, purpose: str = "") -> None:
        """Stop if any of the named settings is not given."""
        if lacking := [_option(name) for name in names if not getattr(self, name)]:
            raise InputError(
                f"Give {', '.join(lacking)}{purpose}, as"
                f" {'an option' if len(lacking) == 1 else 'options'} or in a --config file."
            )


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def load_settings(config: Path | None, options: Mapping[str, Any]) -> Settings:
    """Combine a TOML file with the options given, which take its place one by one."""
    values = {**(_read_toml(config, options.get("encoding")) if config else {}), **options}
    reading = {it.name: values.pop(it.name) for it in fields(Reading) if it.name in values}
    return Settings(**values, reading=Reading(**reading))


def _read_toml(path: Path, encoding: str | None) -> dict[str, Any]:
    text, _ = to_utf8(path.read_bytes(), encoding, str(path))
    try:
        document = tomllib.loads(_PASTED_SPACE.sub(" ", text.decode()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, and a Windows path"
            " in single ones."
        ) from None
    hints = get_type_hints(Settings) | get_type_hints(Reading)
    del hints["reading"]
    values = {}
    for key, value in document.items():
        name = key.lower().lstrip("-").replace("-", "_")
        if name == "month_first" and isinstance(value, bool):
            name, value = "day_first", not value
        name = _RENAMED.get(name, name)
        if name in _OUTPUTS:
            raise InputError(f"{path}: give {_option(name)} on the command line, not in the file.")
        if name not in hints or isinstance(value, dict):
            keys = [_option(it)[2:] for it in [*hints, *_RENAMED] if it not in _RENAMED.values()]
            raise InputError(
                f"{path}: {key!r} is not a setting.{did_you_mean(key, keys)} The keys are the"
                " options' names, such as outage-feeder, with no [sections]."
            )
        values[name] = _as_hinted(value, hints[name], path, key)
    return values


def _as_hinted(value: Any, hint: Any, path: Path, key: str) -> Any:
    kind = next(iter(get_args(hint)), hint)
    if get_origin(hint) is Sequence:
        items = value if isinstance(value, list) else [value]
        return [_as_hinted(item, kind, path, key) for item in items]
    is_number = type(value) in (int, float)
    if kind is Path and isinstance(value, str):
        return path.parent / Path(value).expanduser()
    if kind is str and (is_number or isinstance(value, str | date)):
        return str(value)
    if (kind is float and is_number) or (kind is bool and isinstance(value, bool)):
        return value
    raise InputError(f"{path}: {key} must be {_KIND_NAMES.get(kind, 'a number')}, not {value!r}.")
