"""Weather files of every format, read into one form.

That form has a row a station and day: `station`, `name`, `day`, `thunder` (1, 0, or NaN if not
reported), `other_weather` (whether the file tells of fog, rain or the like), `peak` (the highest
gust, in mph, or NaN), and the user's own columns by their positions.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.columns import listed_columns
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.canada import GUST, read_canada
from feeder_rbf.records.weather.elements import is_headerless, widened
from feeder_rbf.records.weather.export import Export, date_names
from feeder_rbf.records.weather.noaa import noaa_reader
from feeder_rbf.records.weather.plain import read_plain
from feeder_rbf.records.weather.units import (
    MPH_PER,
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
    sources = {
        f"weather {number}" if isinstance(source, pd.DataFrame) else str(source): source
        for number, source in enumerate(settings.weather, 1)
    }
    general, by_file = stated_units(settings.wind_unit, list(sources))
    exports = [
        Export(name, *widened(file, settings), settings, notes)
        for name, source in sources.items()
        for file in _open(source, name, settings)
    ]
    carried = _carried(settings, [export.file for export in exports])
    tables = {export: _read_rows(export, carried) for export in exports}
    unsettled = [
        export
        for export, rows in tables.items()
        if export.name not in by_file and rows[["gust", "sustained"]].notna().any(axis=None)
    ]
    is_spare = all(export.unit.name for export in unsettled)
    results = []
    for export, rows in tables.items():
        unit = by_file.get(export.name, "mph")
        if export in unsettled:
            unit = settle_unit(export.unit, general, is_spare, export.name, notes)
        days = _by_day(rows, unit, carried, export)
        # NOAA's stations stand in the open, so their usual speeds are known.
        strict = export in unsettled and unit != export.unit.name and bool(noaa_reader(export.file))
        check_usual_peak(days["peak"].dropna().to_numpy(), unit, export.name, notes, strict=strict)
        results.append((export.name, days))
    return results, carried


def official_reader(file: TableFile) -> Callable[[Export], pd.DataFrame] | None:
    """Return the reader for a weather service's own format, if the columns reveal one."""
    return read_canada if file.find(GUST) else noaa_reader(file)


def _open(source: Source, name: str, settings: Settings) -> list[TableFile]:
    sheets = settings.weather_sheet
    try:
        return open_tables(source, [date_names(settings)], settings, sheets, name)
    except InputError:
        files = open_tables(source, [], settings, sheets, name)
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
            and (names not in named or not all(map(official_reader, files)))
        ):
            files[0].require(*names)
    uses = Counter(column_key(header) for header, _ in asked)
    return [
        Carried(header, how, header if uses[column_key(header)] == 1 else f"{header}_{how}")
        for header, how in asked
    ]


def _read_rows(export: Export, carried: list[Carried]) -> pd.DataFrame:
    export.carried = [it.header for it in carried if export.file.find(it.header)]
    rows = (official_reader(export.file) or read_plain)(export)
    if rows.empty:
        raise InputError(f"{export.file.source} has a header but no days of weather.")
    for position, column in enumerate(carried):
        # A trace of rain or snow is too little to measure.
        export.overwrite(column.header, export.text(column.header).isin(["T", "Trace"]), "0")
        values = (export.amounts if column.how == "sum" else export.numbers)(column.header)
        is_hourly = column.header.lower().startswith("hourly")
        if export.routine is not None and is_hourly and column.how != "max":
            values = np.where(export.routine, values, np.nan)
        rows[position] = values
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
    return days.reset_index()
