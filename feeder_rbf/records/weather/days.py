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
from feeder_rbf._results import Note
from feeder_rbf.records.columns import listed_names, require_in_some
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.weather.files import WeatherFile, date_names, peaks_in_mph, units_by_file
from feeder_rbf.records.weather.formats import is_headerless, official_reader, read_plain, widened
from feeder_rbf.tables import Source, TableFile, open_tables
from feeder_rbf.tables.names import column_key

# Thunder comes in spells, so these are well above what chance alone would need.
_MISSED_THUNDER_DAYS, _MISSED_OTHER_DAYS = 15, 20
_SHORTEST_LAPSE = 120  # days
_FEW_DAYS = 10
# A lapse starts and ends so many expected events from the last and next that were reported.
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
    settings: RecordSettings, notes: list[Note]
) -> tuple[list[tuple[str, pd.DataFrame]], list[Carried]]:
    """Return each table's file name and days, and the columns to carry over."""
    sources = {
        f"weather {number}" if hasattr(source, "columns") else str(source): source
        for number, source in enumerate(settings.weather, 1)
    }
    units = units_by_file(settings.wind_unit, list(sources))
    files = [
        WeatherFile(name, *widened(file, settings), settings, notes)
        for name, source in sources.items()
        for file in _open(source, name, settings)
    ]
    carried = _carried(settings, [weather.file for weather in files])
    results = []
    for weather in files:
        rows = _read_rows(weather, carried)
        rows["peak"] = peaks_in_mph(weather, rows, units)
        results.append((weather.name, _by_day(rows, carried)))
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
    def exists(name: str) -> bool:
        return any(file.find(name) for file in files)

    asked = [
        (header, how)
        for how in ("sum", "mean", "max")
        for header in dict.fromkeys(listed_names(getattr(settings, f"weather_{how}"), exists))
    ]
    # A weather service's own format needs none of these to be named.
    if not all(map(official_reader, files)):
        for names in (settings.weather_wind, settings.weather_thunder, settings.weather_station):
            require_in_some(files, names)
    for header, _ in asked:
        require_in_some(files, [header])
    uses = Counter(column_key(header) for header, _ in asked)
    return [
        Carried(header, how, header if uses[column_key(header)] == 1 else f"{header}_{how}")
        for header, how in asked
    ]


def _read_rows(weather: WeatherFile, carried: list[Carried]) -> pd.DataFrame:
    weather.carried = [column.header for column in carried if weather.file.find(column.header)]
    read = official_reader(weather.file) or read_plain
    rows = read(weather)
    if rows.empty:
        raise InputError(f"{weather.file.source} has a header but no days of weather.")
    for position, column in enumerate(carried):
        # A trace of rain or snow is too little to measure.
        weather.overwrite(column.header, weather.text(column.header).isin(["T", "Trace"]), "0")
        convert = weather.amounts if column.how == "sum" else weather.numbers
        values = convert(column.header)
        is_hourly = column.header.lower().startswith("hourly")
        if weather.routine is not None and is_hourly and column.how != "max":
            values = np.where(weather.routine, values, np.nan)
        rows[position] = values
    return rows[~rows.assign(time=weather.times).duplicated()]


def _by_day(rows: pd.DataFrame, carried: list[Carried]) -> pd.DataFrame:
    """A table may have several rows a day."""
    groups = rows.groupby(["station", "day"])
    days = groups.agg({"name": "first", "thunder": "max", "other_weather": "max", "peak": "max"})
    for position, column in enumerate(carried):
        days[position] = groups[position].agg(column.how).where(groups[position].count() > 0)
    return days.reset_index()


def without_lapses(days: pd.DataFrame, notes: list[Note]) -> pd.Series:
    """Return `thunder`, unreported wherever a station seems to have stopped reporting it.

    The signs are a gap in what is its thunder season in other years, or months with no
    `other_weather` either. The days of each station are in order.
    """
    thunder = days["thunder"].copy()
    for station, reported in days[thunder.notna()].groupby("station"):
        year, month = reported["day"].dt.year, reported["day"].dt.month
        heard = reported["thunder"] > 0
        year_has_thunder = heard.groupby(year).transform("any")
        monthly_chance = heard.where(year_has_thunder).groupby(month).transform("mean")
        lapsed = _lapses(heard, monthly_chance, _MISSED_THUNDER_DAYS)
        other = reported["other_weather"] > 0
        if other.sum() >= _FEW_DAYS:
            seen = heard | other
            chance = seen[seen.groupby([year, month]).transform("any")].mean()
            lapsed |= _lapses(seen, pd.Series(chance, reported.index), _MISSED_OTHER_DAYS)
        if lapsed.any():
            thunder[reported.index[lapsed]] = np.nan
            first, last = reported["day"][lapsed].iloc[[0, -1]].dt.date
            text = (
                f"{station or 'The weather station'} seems not to report thunder from {first} to"
                f" {last}. Those {lapsed.sum():,} days are taken as unreported, not as free of it."
            )
            notes.append(Note.warning("thunder_unreported", text))
    return thunder


def _lapses(seen: pd.Series, chances: pd.Series, missed: float) -> pd.Series:
    """Mark long gaps that should have had `missed` events, less their unsurprising ends."""
    gaps = seen.cumsum()
    expected = chances.astype(float).fillna(0).where(~seen, 0).groupby(gaps)
    so_far, total = expected.cumsum(), expected.transform("sum")
    is_long = (total >= missed) & (expected.transform("size") >= _SHORTEST_LAPSE)
    past_start = (so_far > _LIKELY_ENOUGH) | (gaps == 0)
    short_of_end = (total - so_far > _LIKELY_ENOUGH) | (gaps == gaps.iloc[-1])
    return is_long & past_start & short_of_end & ~seen
