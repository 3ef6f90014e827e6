"""NOAA's GSOD, GHCN-Daily and LCD exports."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from feeder_rbf.records.columns import year_of
from feeder_rbf.records.weather.export import Export
from feeder_rbf.records.weather.units import (
    MPH_PER,
    stated_unit,
)
from feeder_rbf.tables import TableFile

_GHCN_GUSTS, _GHCN_SUSTAINED = ("WSF5", "WSFG", "WSFI"), ("WSF2", "WSF1", "WSFM")
_GHCN_TYPES = tuple(f"WT{number:02}" for number in range(1, 23))
_LCD_WEATHER = ("DailyWeather", "HourlyPresentWeatherType")
_LCD_DAILY_WIND = ("DailyPeakWindSpeed", "DailySustainedWindSpeed")
_LCD_HOURLY_WIND = ("HourlyWindGustSpeed", "HourlyWindSpeed")
_LCD_PRESSURE = "HourlyAltimeterSetting"
_LCD_HOURS_A_DAY = 18


def noaa_reader(file: TableFile) -> Callable[[Export], pd.DataFrame] | None:
    """Return the reader for the format that the columns reveal, if any."""
    if file.find("FRSHTT", "MXSPD"):
        return _read_gsod
    if file.find(*_LCD_WEATHER, *_LCD_DAILY_WIND, *_LCD_HOURLY_WIND):
        return _read_lcd
    if file.find(*_GHCN_GUSTS, *_GHCN_SUSTAINED, *_GHCN_TYPES):
        return _read_ghcn
    return None


def _in_year_with(days: pd.DataFrame, marked: np.ndarray, offset: int = 0) -> np.ndarray:
    """Mark the days whose station has a marked day in that year, or `offset` years on."""
    keys = pd.factorize(days["station"])[0] * 10_000 + year_of(days["day"].to_numpy())
    return np.isin(keys + offset, keys[marked])


def _read_gsod(export: Export) -> pd.DataFrame:
    days = export.load("FRSHTT", "GUST", "MXSPD")
    # Six flags, of which thunder is the fifth. As a number, lost leading zeros do no harm.
    flags = export.numbers("FRSHTT")
    return days.assign(
        thunder=np.where(_in_year_with(days, flags > 0), flags // 10 % 10, np.nan),
        gust=export.numbers("GUST") * MPH_PER["knots"],
        sustained=export.numbers("MXSPD") * MPH_PER["knots"],
    )


def _read_ghcn(export: Export) -> pd.DataFrame:
    speeds = [*_GHCN_GUSTS, *_GHCN_SUSTAINED]
    days = export.load(*speeds, *(f"{name}_ATTRIBUTES" for name in speeds), *_GHCN_TYPES)
    for name in speeds:
        # The second attribute is set when a value failed NOAA's quality checks.
        export.blank(name, export.text(f"{name}_ATTRIBUTES").str.match(r"[^,]*, ?[A-Z]"))
    gust, sustained = (
        np.fmax.reduce([export.numbers(name) for name in names])
        for names in (_GHCN_GUSTS, _GHCN_SUSTAINED)
    )
    scale = 1.0
    if not np.isnan([gust, sustained]).all():
        hint = " NOAA's standard exports are in mph, metric ones in m/s, and raw files in tenths."
        scale = MPH_PER[stated_unit(export.unit, export.file.source, hint)]

    # A blank is a day without thunder only in years when the station was recording it.
    thunder = export.numbers("WT03") > 0
    any_type = np.fmax.reduce([export.numbers(name) for name in _GHCN_TYPES]) > 0
    lull = _in_year_with(days, thunder, -1) & _in_year_with(days, thunder, 1)
    recorded = _in_year_with(days, thunder) | (lull & _in_year_with(days, any_type))
    return days.assign(
        thunder=np.where(recorded, thunder, np.nan), gust=gust * scale, sustained=sustained * scale
    )


def _read_lcd(export: Export) -> pd.DataFrame:
    speeds = [*_LCD_DAILY_WIND, *_LCD_HOURLY_WIND]
    rows = export.load(*_LCD_WEATHER, *speeds, _LCD_PRESSURE)
    for name in [*speeds, _LCD_PRESSURE]:
        # NOAA marks a suspect value with an s, and a missing one with an M or a star.
        export.blank(name, export.text(name).str.contains(r"[sM*]$"))
    weather = export.text(_LCD_WEATHER[0]) + export.text(_LCD_WEATHER[1])
    scale = MPH_PER[_lcd_unit(export, rows["station"])]
    rows = rows.assign(
        thunder=weather.str.contains("TS").astype(float),
        recorded=_in_year_with(rows, (weather != "").to_numpy()),
        has_summary=export.text(_LCD_WEATHER[0]) != "",
        **{name: export.numbers(name) * scale for name in speeds},
    )
    hours = export.times.astype("datetime64[h]").view(np.int64)
    rows["hour"] = np.where(rows[list(_LCD_HOURLY_WIND)].notna().any(axis=1), hours, np.nan)
    grouped = rows.groupby(["station", "day"], sort=False)
    days = grouped[["thunder", "recorded", "has_summary", *speeds]].max()
    watched = grouped["hour"].nunique() >= _LCD_HOURS_A_DAY
    summarised = days["has_summary"] | days[list(_LCD_DAILY_WIND)].notna().any(axis=1)
    gust, sustained = (
        days[daily].fillna(days[hourly].where(watched))
        for daily, hourly in zip(_LCD_DAILY_WIND, _LCD_HOURLY_WIND, strict=True)
    )
    known = days["recorded"] & (watched | summarised | (days["thunder"] > 0))
    columns = {"thunder": days["thunder"].where(known), "gust": gust, "sustained": sustained}
    return pd.DataFrame({"name": grouped["name"].first(), **columns}).reset_index()


def _lcd_unit(export: Export, stations: pd.Series) -> str:
    """Version 1 has numbers for stations, mph and inches of mercury; version 2 is metric."""
    first_letters = {station[:1].isalpha() for station in stations.unique() if station}
    signs = {"m/s" if is_letter else "mph" for is_letter in first_letters}
    pressures = export.numbers(_LCD_PRESSURE)
    if has_pressure := not np.isnan(pressures).all():
        signs.add("m/s" if np.nanmedian(pressures) > 100 else "mph")
    if len(signs) == 1 and (has_pressure or export.unit is None):
        return signs.pop()
    return stated_unit(export.unit, export.file.source, " LCD 1 is in mph, and LCD 2 in m/s.")
