"""Guessing which sheets are weather, and which of their columns to use."""

from collections.abc import Sequence

from feeder_rbf.panel import words
from feeder_rbf.panel.profiles import ColumnProfile, choose, choose_by_header
from feeder_rbf.panel.units import SPEED
from feeder_rbf.records.weather.formats import is_headerless, official_reader
from feeder_rbf.study.drafting.draft import (
    Draft,
    Use,
    distinct,
    guess_of_columns,
    one_or_all,
    suggestion,
)
from feeder_rbf.study.drafting.sheets import InputSheet

WEATHER = Use("weather", ("weather_",))


def looks_like_weather(sheet: InputSheet) -> bool:
    if _is_official(sheet):
        return True
    has_weather = any(column.n_distinct > 1 for column in sheet.columns_saying(words.WEATHER))
    is_log = sheet.columns_saying(words.NEVER_IN_WEATHER) or sheet.is_called(words.OUTAGE)
    return has_weather and bool(sheet.date_columns) and not is_log


def _is_official(sheet: InputSheet) -> bool:
    """Tell a weather service's own format, which needs no settings for its columns."""
    file = sheet.file
    return bool(official_reader(file) or is_headerless(file) or file.find("element", "datatype"))


def station_column(sheet: InputSheet, weather: Sequence[InputSheet]) -> ColumnProfile | None:
    """Find a column that mostly names the weather's stations, or is headed so and names some."""
    stations = {
        station
        for source in weather
        for column in source.name_columns
        if column.says(words.STATION_NAME)
        for station in column.labels.names
    }
    for column in sheet.name_columns:
        least = 0 if column.says(words.STATION) else 0.5
        if column.is_among(stations).mean() > least:
            return column
    return None


def put_weather(draft: Draft, sheets: Sequence[InputSheet], period: str) -> None:
    for sheet in sheets:
        draft.read_unnamed.update(_read_unasked(sheet))
    draft.put(
        "prepare",
        weather=distinct(sheet.path for sheet in sheets),
        weather_sheet=one_or_all(sheet.file.sheet for sheet in sheets),
    )
    exports = [sheet for sheet in sheets if not _is_official(sheet)]
    if len(exports) < len(sheets):
        draft.put("prepare", wind_unit=suggestion("mph", "for files that do not say"))

    def measures(*patterns: str) -> list[str]:
        return distinct(
            column.name
            for sheet in exports
            for column in sheet.columns
            if column.says(*patterns) and not column.says(words.MINOR_WEATHER) and column.total
        )

    dates = [choose_by_header(sheet.date_columns, words.DATE) for sheet in exports]
    stations = [
        choose(column for column in sheet.name_columns if column.says(words.STATION))
        for sheet in exports
    ]
    draft.put(
        "prepare", weather_date=guess_of_columns(dates), weather_station=guess_of_columns(stations)
    )
    # The wind index needs a unit, and suits long periods. The highest speed needs none.
    winds = measures(words.GUST) or measures(words.WIND)
    has_unit = len(winds) == 1 and SPEED.unit_in(winds[0])
    if has_unit:
        draft.put("prepare", weather_wind=winds[0])
    if period == "day" or not has_unit:
        draft.put("prepare", weather_max=measures(words.GUST, words.WIND) or None)
    rain = measures(words.PRECIPITATION) or measures(words.RAIN)
    draft.put("prepare", weather_sum=[*rain, *measures(words.SNOW)] or None)


def _read_unasked(sheet: InputSheet) -> list[ColumnProfile]:
    """Return the columns that the weather's readers find for themselves."""
    official = sheet.columns_saying(words.OFFICIAL_WEATHER) if _is_official(sheet) else []
    return official + [
        column
        for column in sheet.columns
        if column.says(words.GUST, words.THUNDER) and not column.says(words.MINOR_WEATHER)
    ]
