"""NOAA's GSOD, GHCN-Daily and LCD exports."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from feeder_rbf.records.weather.export import Export
from feeder_rbf.records.weather.plain import as_thunder, thunder_column
from feeder_rbf.records.weather.thunder import in_year_with
from feeder_rbf.records.weather.units import Unit
from feeder_rbf.tables import TableFile, as_numbers, tidy_text

_GHCN_GUSTS, _GHCN_SUSTAINED = ("WSF5", "WSFG", "WSFI"), ("WSF2", "WSF1", "WSFM")
_GHCN_TYPES = tuple(f"WT{number:02}" for number in range(1, 23))
_LCD_WEATHER = ("DailyWeather", "HourlyPresentWeatherType")
_LCD_DAILY_WIND = ("DailyPeakWindSpeed", "DailySustainedWindSpeed")
_LCD_HOURLY_WIND = ("HourlyWindGustSpeed", "HourlyWindSpeed")
_LCD_PRESSURE = "HourlyAltimeterSetting"
_LCD_HOURS_A_DAY = 18
_LOWEST_MILLIBARS = 200


def noaa_reader(file: TableFile) -> Callable[[Export], pd.DataFrame] | None:
    """Return the reader for the format that the columns reveal, if any."""
    if file.find("FRSHTT", "MXSPD"):
        return _read_gsod
    if file.find(*_LCD_WEATHER, *_LCD_DAILY_WIND, *_LCD_HOURLY_WIND):
        return _read_lcd
    if file.find(*_GHCN_GUSTS, *_GHCN_SUSTAINED, *_GHCN_TYPES):
        return _read_ghcn
    return None


def _other_thunder(export: Export, *own: str) -> str | None:
    """Return a column of thunder that takes the place of the format's `own`."""
    named, present = export.named_thunder, set(map(export.file.find, own)) - {None}
    return None if named in present or (present and not named) else thunder_column(export)


def _read_gsod(export: Export) -> pd.DataFrame:
    other, gust = _other_thunder(export, "FRSHTT"), export.named_wind or "GUST"
    rows = export.load("FRSHTT", gust, "MXSPD", other)
    # Other programs keep these columns' names, and convert the speeds.
    if export.file.find("FRSHTT") or (export.text("GUST") == "999.9").any():
        export.unit = Unit("knots")
    elif rows["station"].str.fullmatch(r"\w{9,11}").all():
        export.unit = Unit("knots", is_guess=True, hint=" Its columns and station are GSOD's.")
    if (pressure := export.file.find("STP")) and pressure in export.cells:
        _restore_thousands(export, pressure)
    # Six flags, of which thunder is the fifth. As a number, lost leading zeros do no harm.
    flags = export.numbers("FRSHTT")
    thunder = np.where(in_year_with(rows, flags > 0), flags // 10 % 10, np.nan)
    return rows.assign(
        thunder=as_thunder(export, other) if other else thunder,
        other_weather=(flags > 0) & (flags != 10) & (other is None),
        gust=export.numbers(gust),
        sustained=export.numbers("MXSPD"),
    )


def _restore_thousands(export: Export, name: str) -> None:
    """GSOD's CSV files give a station's 1004.1 millibars as 004.1, and 9999.9 as 999.9."""
    # The attribute counts the observations behind the mean.
    export.overwrite(name, export.text(f"{name}_ATTRIBUTES") == "0")
    values = as_numbers(export.cells, name, notes=export.notes)
    export.overwrite(name, values < _LOWEST_MILLIBARS, values.to_numpy() + 1000)


def _read_ghcn(export: Export) -> pd.DataFrame:
    other = _other_thunder(export, *_GHCN_TYPES)
    gusts = [export.named_wind] if export.named_wind else _GHCN_GUSTS
    rows = export.load(*gusts, *_GHCN_SUSTAINED, *_GHCN_TYPES, other)
    if export.unit.name is None:
        export.unit = Unit(hint=" NOAA's standard exports are in mph, and metric ones in m/s.")
    # A blank is a day without thunder only in years when the station was recording it.
    thunder = export.numbers("WT03") > 0
    others = np.fmax.reduce([export.numbers(it) for it in _GHCN_TYPES if it != "WT03"]) > 0
    lull = in_year_with(rows, thunder, -1) & in_year_with(rows, thunder, 1)
    recorded = in_year_with(rows, thunder) | (lull & in_year_with(rows, others))
    return rows.assign(
        thunder=as_thunder(export, other) if other else np.where(recorded, thunder, np.nan),
        other_weather=others & (other is None),
        gust=np.fmax.reduce([export.numbers(name) for name in gusts]),
        sustained=np.fmax.reduce([export.numbers(name) for name in _GHCN_SUSTAINED]),
    )


def _read_lcd(export: Export) -> pd.DataFrame:
    other = _other_thunder(export, *_LCD_WEATHER)
    daily = (export.named_wind or _LCD_DAILY_WIND[0], _LCD_DAILY_WIND[1])
    rows = export.load(*_LCD_WEATHER, *daily, *_LCD_HOURLY_WIND, _LCD_PRESSURE, other)
    for name in export.cells:
        if re.match("(?i)daily|hourly", name) and not re.search("(?i)weather", name):
            # NOAA marks a suspect value with an s, and a missing one with an M or a star.
            export.overwrite(name, export.text(name).str.contains(r"[sM*]$"))
    export.unit, export.routine = _lcd_unit(export, rows["station"]), _lcd_routine(export)
    day = rows.groupby(["station", "day"], sort=False).ngroup().to_numpy()

    def of_day(values: np.ndarray | pd.Series, how: str = "max") -> pd.Series:
        return pd.Series(values).groupby(day).transform(how)

    summary, weather = export.text(_LCD_WEATHER[0]), export.text(_LCD_WEATHER[1])
    weather, thunder = summary + weather, of_day((summary + weather).str.contains("TS"))
    by_day, by_hour = (
        [of_day(export.numbers(it)) for it in names] for names in (daily, _LCD_HOURLY_WIND)
    )
    has_wind = ~np.isnan([export.numbers(it) for it in _LCD_HOURLY_WIND]).all(axis=0)
    hours = np.where(has_wind, export.times.astype("datetime64[h]").view(np.int64), np.nan)
    watched = of_day(hours, "nunique") >= _LCD_HOURS_A_DAY
    summarised = of_day(summary != "") | by_day[0].notna() | by_day[1].notna()
    known = in_year_with(rows, (weather != "").to_numpy()) & (watched | summarised | thunder)
    return rows.assign(
        thunder=as_thunder(export, other) if other else thunder.astype(float).where(known),
        other_weather=(weather != "") & ~thunder & (other is None),
        gust=by_day[0].fillna(by_hour[0].where(watched)),
        sustained=by_day[1].fillna(by_hour[1].where(watched)),
    )


def _lcd_routine(export: Export) -> np.ndarray:
    """Mark each hour's last routine report. A special one (FM-16) gives the hour's rain so far."""
    times = pd.Series(export.times)
    if kind := export.file.find("REPORT_TYPE"):
        # The exports have this column twice, which `cells` would refuse.
        kinds = tidy_text(export.file.whole_rows(export.cells.index.to_numpy(), [kind])[kind])
        is_routine = (kinds == "FM-15").to_numpy(bool)
    else:
        is_routine = times.dt.minute == times.dt.minute.mode().max()
    reports = pd.DataFrame(
        {"station": export.stations, "hour": times.dt.floor("h"), "routine": is_routine}
    ).assign(time=times, is_summary=export.text(_LCD_HOURLY_WIND[1]) == "")
    ranked = reports.sort_values(["routine", "is_summary", "time"], ascending=[False, True, False])
    return ~ranked.duplicated(["station", "hour"]).sort_index().to_numpy()


def _lcd_unit(export: Export, stations: pd.Series) -> Unit:
    """Version 1 has numbers for stations, mph and inches of mercury; version 2 is metric."""
    first_letters = {station[:1].isalpha() for station in stations.unique() if station}
    signs = {"m/s" if is_letter else "mph" for is_letter in first_letters}
    pressures = export.numbers(_LCD_PRESSURE)
    if has_pressure := not np.isnan(pressures).all():
        signs.add("m/s" if np.nanmedian(pressures) > 100 else "mph")
    hint = " LCD 1, whose stations are numbers, is in mph, and LCD 2 in m/s."
    return Unit(signs.pop() if len(signs) == 1 else None, not has_pressure, hint)
