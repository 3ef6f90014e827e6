"""Weather files of every format, read into one form.

That form has a row a station and day: `station`, `name`, `day`, `thunder` (1, 0, or NaN if not
reported), `other_weather` (whether the file tells of fog, rain or the like), `peak` (the highest
gust, in mph, or NaN), and the user's own columns by their positions.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.columns import listed_columns
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.elements import is_headerless, widened
from feeder_rbf.records.weather.export import Export, date_names
from feeder_rbf.records.weather.noaa import noaa_reader
from feeder_rbf.records.weather.plain import read_plain
from feeder_rbf.records.weather.units import (
    MPH_PER,
    Unit,
    check_usual_peak,
    plausible,
    settle_unit,
    stated_units,
)
from feeder_rbf.tables import Source, TableFile, open_tables
from feeder_rbf.tables.names import column_key

_GUST_FACTOR = 1.25


@dataclass(frozen=True)
class Carried:
    """A column that the user asked for."""

    header: str
    how: str
    """One of sum, mean and max."""

    name: str
    """In the table: the header, with `how` added if that column is asked for in several ways."""


def read_days(
    settings: Settings, notes: list[str]
) -> tuple[list[tuple[str, pd.DataFrame]], list[Carried]]:
    """Return each table's file name and days, and the columns to carry over."""
    names = [
        f"weather {number}" if isinstance(source, pd.DataFrame) else str(source)
        for number, source in enumerate(settings.weather, 1)
    ]
    general, by_file = stated_units(settings.wind_unit, names)
    files = [
        (name, *(widened(file, settings.reading) or (file, False)))
        for name, source in zip(names, settings.weather, strict=True)
        for file in _open(source, name, settings)
    ]
    carried = _carried(settings, [file for _, file, _ in files])
    exports = [Export(file, settings, [it.header for it in carried], notes) for _, file, _ in files]
    tables = [_read_rows(export, carried) for export in exports]
    for (_, _, is_raw), export in zip(files, exports, strict=True):
        export.unit = Unit("tenths-m/s") if is_raw else export.unit

    windy = [rows[["gust", "sustained"]].notna().any(axis=None) for rows in tables]
    items = list(zip((name for name, _, _ in files), exports, tables, windy, strict=True))
    is_spare = all(it.unit.name or name in by_file for name, it, _, has_wind in items if has_wind)
    results = []
    for name, export, rows, has_wind in items:
        unit = by_file.get(name) if has_wind else "mph"
        unit = unit or settle_unit(export.unit, general, is_spare, name, notes)
        results.append((name, _by_day(rows, unit, carried, export)))
    return results, carried


def _open(source: Source, name: str, settings: Settings) -> list[TableFile]:
    try:
        return open_tables(source, [date_names(settings)], settings.reading, (), name)
    except InputError:
        files = open_tables(source, [], settings.reading, (), name)
        if not all(map(is_headerless, files)):
            raise
        return files


def _carried(settings: Settings, files: Sequence[TableFile]) -> list[Carried]:
    def exists(*names: str) -> bool:
        return any(file.find(*names) for file in files)

    asked = [
        (header, how)
        for how in ("sum", "mean", "max")
        for header in dict.fromkeys(listed_columns(getattr(settings, f"weather_{how}"), exists))
    ]
    # A file may do without a column, but a name that no file has is a mistake.
    named = [settings.weather_wind, settings.weather_thunder, settings.weather_station]
    for names in [*named, *([header] for header, _ in asked)]:
        if (
            names
            and not exists(*names)
            and (names not in named or not all(map(noaa_reader, files)))
        ):
            files[0].require(*names)
    uses = Counter(column_key(header) for header, _ in asked)
    return [
        Carried(header, how, header if uses[column_key(header)] == 1 else f"{header}_{how}")
        for header, how in asked
    ]


def _read_rows(export: Export, carried: list[Carried]) -> pd.DataFrame:
    rows = (noaa_reader(export.file) or read_plain)(export)
    if rows.empty:
        raise InputError(f"{export.file.source} has a header but no days of weather.")
    for position, column in enumerate(carried):
        # A trace of rain or snow is too little to measure.
        export.overwrite(column.header, export.text(column.header).isin(["T", "Trace"]), "0")
        rows[position] = export.numbers(column.header)
    return rows[~rows.assign(time=export.times).duplicated()]


def _by_day(rows: pd.DataFrame, unit: str, carried: list[Carried], export: Export) -> pd.DataFrame:
    source, notes = export.file.source, export.notes
    speeds = plausible(rows[["gust", "sustained"]].to_numpy() * MPH_PER[unit], unit, source, notes)
    peak = np.where(np.isnan(speeds[:, 0]), _GUST_FACTOR * speeds[:, 1], speeds[:, 0])
    # A table may have several rows a day.
    groups = rows.assign(peak=peak).groupby(["station", "day"])
    days = groups.agg({"name": "first", "thunder": "max", "other_weather": "max", "peak": "max"})
    for position, column in enumerate(carried):
        days[position] = groups[position].agg(column.how).where(groups[position].count() > 0)
    check_usual_peak(days["peak"].dropna().to_numpy(), unit, source, notes)
    return days.reset_index()
