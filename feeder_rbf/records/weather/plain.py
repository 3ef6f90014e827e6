"""A plain table of daily weather."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf.records.columns import words_of
from feeder_rbf.records.weather.export import Export
from feeder_rbf.records.weather.units import Unit, unit_in_header

_ANSWERS = {"1": ("y", "yes", "true", "t", "x"), "0": ("n", "no", "false", "f")}
# A header with a word that starts like one of these tells something else about wind or thunder.
_BESIDE_THE_POINT = (
    *("dir", "deg", "bearing", "chill", "mean", "av", "min", "time", "flag", "attr", "qual"),
    *("prob", "chance", "risk", "pct", "percent", "dist", "factor", "source", "run"),
)
_OF_A_PEAK = {"wind", "winds", "windspeed", "speed", "spd", "max", "maximum", "peak", "highest"}
_OF_A_PEAK |= {"top", "fastest", "high", "daily", "day", "of", "in", "at", "tenths"}
_OF_A_PEAK |= {"mph", "knots", "knot", "kt", "kts", "kn", "km", "kmh", "kph", "kmph", "h", "hr"}
_OF_A_PEAK |= {"m", "s", "ms", "mps"}


def read_plain(export: Export) -> pd.DataFrame:
    file, settings = export.file, export.settings
    thunder, wind = thunder_column(export), _wind_column(export)
    if not (thunder or wind or export.carried):
        raise InputError(
            f"{file.source} is not a GSOD, GHCN-Daily or LCD export with thunder or peak wind, and"
            f" has no such columns of its own. Name them with {setting('weather_thunder')} and"
            f" {setting('weather_wind')}. Its columns are {listing(file.header.positions, 30)}."
        )
    sustained = _sustained_column(export, wind) if wind and "gust" in wind.lower() else None
    rows = export.load(thunder, wind, sustained)
    repeats = pd.Index(export.times).duplicated().sum()
    if (rows["station"] == "").all() and repeats > len(rows) / 4:
        if settings.weather_station:
            file.require(*settings.weather_station)
        raise InputError(
            f"{file.source} has several rows for one time. Name the column that tells their"
            f" stations apart with {setting('weather_station')}."
        )
    export.unit = Unit(wind and unit_in_header(wind))
    return rows.assign(
        thunder=as_thunder(export, thunder),
        other_weather=False,
        gust=export.numbers(wind),
        sustained=export.numbers(sustained),
    )


def thunder_column(export: Export) -> str | None:
    found = _columns_of(export, "thunder") or _columns_of(export, "lightning")
    return export.named_thunder or _only(export, found, "weather_thunder", "thunder")


def as_thunder(export: Export, name: str | None) -> np.ndarray:
    """Read yes and no, or counts of strikes, as 1 and 0."""
    if name:
        texts = export.text(name).str.lower()
        for number, words in _ANSWERS.items():
            export.overwrite(name, texts.isin(words), number)
    strikes = export.amounts(name)
    return np.where(strikes >= 0, strikes > 0, np.nan)


def _wind_column(export: Export) -> str | None:
    if export.named_wind:
        return export.named_wind
    gusts = _columns_of(export, "gust")
    found = gusts or [it for it in _columns_of(export, "wind") if "window" not in it.lower()]
    is_clear = len(found) == 1 and (gusts or set(words_of(found[0])) <= _OF_A_PEAK)
    has_unit = is_clear and (unit_in_header(found[0]) or export.settings.wind_unit)
    if found and export.carried and not has_unit:
        # The user came for other columns.
        export.notes.append(
            f"{export.file.source} gives no wind_index without {setting('weather_wind')} and"
            f" {setting('wind_unit')}."
        )
        return None
    if len(found) == 1 and not is_clear:
        raise InputError(
            f"{export.file.source}: if {found[0]!r} is the day's highest wind speed, say so with"
            f" {setting('weather_wind', found[0])}. Otherwise rename it."
        )
    return _only(export, found, "weather_wind", "the day's highest wind speed")


def _sustained_column(export: Export, gust: str) -> str | None:
    """Many tables leave light gusts blank, and give the highest steady speed beside them."""
    found = [
        name
        for name in _columns_of(export, "wind")
        if (words := set(words_of(name))) <= _OF_A_PEAK | {"sustained"}
        and words & {"max", "maximum", "highest"}
        and unit_in_header(name) == unit_in_header(gust)
    ]
    meaning = "the highest sustained speed, where no gust is reported"
    return _only(export, found, "weather_wind", meaning) if len(found) == 1 else None


def _columns_of(export: Export, subject: str) -> list[str]:
    return [
        name
        for name in export.file.header.positions
        if subject in name.lower().replace("august", "")
        and not any(
            word.removeprefix(subject).startswith(_BESIDE_THE_POINT) for word in words_of(name)
        )
    ]


def _only(export: Export, found: list[str], option: str, meaning: str) -> str | None:
    source = export.file.source
    if len(found) > 1:
        raise InputError(f"{source}: choose among {listing(found)} with {setting(option)}.")
    export.notes += [f"{source}: column {name!r} is taken for {meaning}." for name in found]
    return next(iter(found), None)
