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
from feeder_rbf._results import warning
from feeder_rbf.records.columns import listed_columns
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.weather.export import (
    MPH_PER,
    Export,
    check_usual_peak,
    date_names,
    plausible,
    settle_unit,
    stated_units,
)
from feeder_rbf.records.weather.formats import (
    is_headerless,
    noaa_reader,
    official_reader,
    read_plain,
    widened,
)
from feeder_rbf.tables import Source, TableFile, open_tables
from feeder_rbf.tables.names import column_key

_GUST_FACTOR = 1.25

# Thunder comes in spells, so these are well above what chance alone would need.
_MISSED_THUNDER_DAYS, _MISSED_OTHER_DAYS = 15, 20
_SHORTEST_LAPSE = 120
_FEW_DAYS = 10
_LIKELY_ENOUGH = 3


@dataclass(frozen=True)
class Carried:
    """A column that the user asked for."""

    header: str
    how: str
    """One of sum, mean and max."""

    name: str
    """In the table: the header, with `how` added if that column is asked for in several ways."""


def read_days(
    settings: RecordSettings, notes: list[str]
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


def _open(source: Source, name: str, settings: RecordSettings) -> list[TableFile]:
    sheets = settings.weather_sheet
    try:
        return open_tables(source, [date_names(settings)], settings, sheets, name)
    except InputError:
        files = open_tables(source, [], settings, sheets, name)
        if not all(map(is_headerless, files)):
            raise
        return files


def _carried(settings: RecordSettings, files: Sequence[TableFile]) -> list[Carried]:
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


def without_lapses(days: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Return `thunder`, unreported wherever a station seems to have stopped reporting it.

    The signs are a silence in what is its thunder season in other years, or months with no
    `other_weather` either. The days of each station are in order.
    """
    thunder = days["thunder"].copy()
    for station, own in days[thunder.notna()].groupby("station"):
        day, heard = own["day"].dt, own["thunder"] > 0
        in_live_year = heard.groupby(day.year).transform("any")
        lapsed = _lapses(
            heard,
            heard.where(in_live_year).groupby(day.month).transform("mean"),
            _MISSED_THUNDER_DAYS,
        )
        if (other := own["other_weather"] > 0).sum() >= _FEW_DAYS:
            seen = heard | other
            pace = seen[seen.groupby([day.year, day.month]).transform("any")].mean()
            lapsed |= _lapses(seen, pd.Series(pace, own.index), _MISSED_OTHER_DAYS)
        if lapsed.any():
            thunder[own.index[lapsed]] = np.nan
            first, last = own["day"][lapsed].iloc[[0, -1]].dt.date
            notes.append(
                warning(
                    f"The weather station{f' {station!r}' if station else ''} seems not to report"
                    f" thunder on {lapsed.sum():,} days from {first} to {last}. They are taken as"
                    " unreported, not as free of thunder."
                )
            )
    return thunder


def _lapses(seen: pd.Series, chances: pd.Series, missed: float) -> pd.Series:
    """Mark long silences that should have had `missed` events, less their unsurprising ends."""
    silences = seen.cumsum()
    expected = chances.astype(float).fillna(0).where(~seen, 0).groupby(silences)
    so_far, total = expected.cumsum(), expected.transform("sum")
    long = (total >= missed) & (expected.transform("size") >= _SHORTEST_LAPSE)
    past_start = (so_far > _LIKELY_ENOUGH) | (silences == 0)
    short_of_end = (total - so_far > _LIKELY_ENOUGH) | (silences == silences.iloc[-1])
    return long & past_start & short_of_end & ~seen
