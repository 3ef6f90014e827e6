"""A reader for each format of weather file.

These are NOAA's GSOD, GHCN-Daily and LCD, Environment Canada's daily export, and a plain table.
Each gives a row's `station`, `name`, `day`, `thunder`, `other_weather`, `gust` and `sustained`.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf.panel import words
from feeder_rbf.panel.units import SPEED, stated_unit
from feeder_rbf.records.weather.files import WeatherFile
from feeder_rbf.settings.reading import Reading
from feeder_rbf.settings.records import EVERY_FILE
from feeder_rbf.tables import Table, TableFile, as_numbers, open_table, tidy_text

_GHCN_GUSTS, _GHCN_SUSTAINED = ("WSF5", "WSFG", "WSFI"), ("WSF2", "WSF1", "WSFM")
_GHCN_TYPES = tuple(f"WT{number:02}" for number in range(1, 23))
_LCD_WEATHER = ("DailyWeather", "HourlyPresentWeatherType")
_LCD_DAILY_WIND = ("DailyPeakWindSpeed", "DailySustainedWindSpeed")
_LCD_HOURLY_WIND = ("HourlyWindGustSpeed", "HourlyWindSpeed")
_LCD_PRESSURE = "HourlyAltimeterSetting"
_LCD_HOURS_A_DAY = 18  # a day with fewer reports may have missed its peak
_LOWEST_MILLIBARS = 200
_HIGHEST_INCHES_OF_MERCURY = 100

_CANADA_GUST = "Spd of Max Gust (km/h)"
_CANADA_FLAG = "Spd of Max Gust Flag"
_CANADA_OTHERS = ("Max Temp (°C)", "Max Temp (C)", "Total Precip (mm)")
# A gust is given from 31 km/h up.
_CALM_KMH = "30"
# Many stations have no anemometer, or lose it for months, and leave the flag blank too.
_LONGEST_CALM = pd.Timedelta(days=45)

_ELEMENT_COLUMNS = {
    "STATION": ("id", "station", "station id"),
    "DATE": ("date", "datetime"),
    "element": ("element", "datatype"),
    "value": ("data value", "value"),
    "failed": ("q flag", "qflag"),
}
# The order in the by_station and by_year files, which have no header.
_ELEMENT_HEADER = ("id", "date", "element", "data value", "m flag", "q flag", "s flag", "obs time")

_ANSWERS = {"1": ("y", "yes", "true", "t", "x"), "0": ("n", "no", "false", "f")}


def official_reader(file: TableFile) -> Callable[[WeatherFile], pd.DataFrame] | None:
    """Return the reader for a weather service's own format, if the columns reveal one."""
    if file.find(_CANADA_GUST):
        return _read_canada
    if file.find("FRSHTT", "MXSPD"):
        return _read_gsod
    if file.find(*_LCD_WEATHER, *_LCD_DAILY_WIND, *_LCD_HOURLY_WIND):
        return _read_lcd
    if file.find(*_GHCN_GUSTS, *_GHCN_SUSTAINED, *_GHCN_TYPES):
        return _read_ghcn
    return None


# NOAA


def _other_thunder(weather: WeatherFile, *own: str) -> str | None:
    """Return a column of thunder that takes the place of the format's `own`."""
    present = [column for name in own if (column := weather.file.find(name))]
    uses_own = weather.named_thunder in present if weather.named_thunder else bool(present)
    return None if uses_own else _thunder_column(weather)


def _read_gsod(weather: WeatherFile) -> pd.DataFrame:
    other = _other_thunder(weather, "FRSHTT")
    gust = weather.named_wind or "GUST"
    rows = weather.load("FRSHTT", gust, "MXSPD", other)
    # Other programs keep these columns' names, and convert the speeds.
    is_untouched = weather.file.find("FRSHTT") or (weather.text("GUST") == "999.9").any()
    has_noaa_ids = rows["station"].str.fullmatch(r"\w{9,11}").all()
    if is_untouched or (has_noaa_ids and EVERY_FILE not in weather.settings.wind_unit):
        weather.unit = "knots"
    if (pressure := weather.file.find("STP")) and pressure in weather.cells:
        _restore_thousands(weather, pressure)
    # Six flags, of which thunder is the fifth. As a number, lost leading zeros do no harm.
    flags = weather.numbers("FRSHTT")
    thunder = np.where(_in_year_with(rows, flags > 0), flags // 10 % 10, np.nan)
    return rows.assign(
        thunder=_as_thunder(weather, other) if other else thunder,
        other_weather=(flags > 0) & (flags != 10) & (other is None),
        gust=weather.numbers(gust),
        sustained=weather.numbers("MXSPD"),
    )


def _restore_thousands(weather: WeatherFile, name: str) -> None:
    """GSOD's CSV files give a station's 1004.1 millibars as 004.1, and 9999.9 as 999.9."""
    # The attribute counts the observations behind the mean.
    weather.overwrite(name, weather.text(f"{name}_ATTRIBUTES") == "0")
    values = as_numbers(weather.cells, name, notes=weather.notes)
    weather.overwrite(name, values < _LOWEST_MILLIBARS, values.to_numpy() + 1000)


def _read_ghcn(weather: WeatherFile) -> pd.DataFrame:
    other = _other_thunder(weather, *_GHCN_TYPES)
    gusts = [weather.named_wind] if weather.named_wind else _GHCN_GUSTS
    rows = weather.load(*gusts, *_GHCN_SUSTAINED, *_GHCN_TYPES, other)
    # A blank is a day without thunder only in years when the station was recording it.
    thunder = weather.numbers("WT03") > 0
    others = np.fmax.reduce([weather.numbers(name) for name in _GHCN_TYPES if name != "WT03"]) > 0
    between_live_years = _in_year_with(rows, thunder, -1) & _in_year_with(rows, thunder, 1)
    recorded = _in_year_with(rows, thunder) | (between_live_years & _in_year_with(rows, others))
    return rows.assign(
        thunder=_as_thunder(weather, other) if other else np.where(recorded, thunder, np.nan),
        other_weather=others & (other is None),
        gust=np.fmax.reduce([weather.numbers(name) for name in gusts]),
        sustained=np.fmax.reduce([weather.numbers(name) for name in _GHCN_SUSTAINED]),
    )


def _read_lcd(weather: WeatherFile) -> pd.DataFrame:
    other = _other_thunder(weather, *_LCD_WEATHER)
    daily = (weather.named_wind or _LCD_DAILY_WIND[0], _LCD_DAILY_WIND[1])
    rows = weather.load(*_LCD_WEATHER, *daily, *_LCD_HOURLY_WIND, _LCD_PRESSURE, other)
    for name in weather.cells:
        if re.match("(?i)daily|hourly", name) and not re.search("(?i)weather", name):
            # NOAA marks a suspect value with an s, and a missing one with an M or a star.
            weather.overwrite(name, weather.text(name).str.contains(r"[sM*]$"))
    weather.unit = _lcd_unit(weather, rows["station"])
    weather.routine = _lcd_routine(weather)
    day = rows.groupby(["station", "day"], sort=False).ngroup().to_numpy()

    def of_day(values: np.ndarray | pd.Series, how: str = "max") -> pd.Series:
        return pd.Series(values).groupby(day).transform(how)

    summary = weather.text(_LCD_WEATHER[0])
    conditions = summary + weather.text(_LCD_WEATHER[1])
    thunder = of_day(conditions.str.contains("TS"))
    daily_gust, daily_speed = (of_day(weather.numbers(name)) for name in daily)
    gusts, speeds = (weather.numbers(name) for name in _LCD_HOURLY_WIND)
    has_wind = ~(np.isnan(gusts) & np.isnan(speeds))
    hours = np.where(has_wind, weather.times.astype("datetime64[h]").view(np.int64), np.nan)
    watched = of_day(hours, "nunique") >= _LCD_HOURS_A_DAY
    summarised = of_day(summary != "") | daily_gust.notna() | daily_speed.notna()
    known = _in_year_with(rows, (conditions != "").to_numpy()) & (watched | summarised | thunder)
    return rows.assign(
        thunder=_as_thunder(weather, other) if other else thunder.astype(float).where(known),
        other_weather=(conditions != "") & ~thunder & (other is None),
        gust=daily_gust.fillna(of_day(gusts).where(watched)),
        sustained=daily_speed.fillna(of_day(speeds).where(watched)),
    )


def _lcd_routine(weather: WeatherFile) -> np.ndarray:
    """Mark each hour's last routine report. A special one (FM-16) gives the hour's rain so far."""
    times = pd.Series(weather.times)
    if kind := weather.file.find("REPORT_TYPE"):
        # The exports have this column twice, which `cells` would refuse.
        kinds = tidy_text(weather.file.whole_rows(weather.cells.index.to_numpy(), [kind])[kind])
        is_routine = (kinds == "FM-15").to_numpy(bool)
    else:
        is_routine = times.dt.minute == times.dt.minute.mode().max()
    reports = pd.DataFrame(
        {"station": weather.stations, "hour": times.dt.floor("h"), "routine": is_routine}
    ).assign(time=times, is_summary=weather.text(_LCD_HOURLY_WIND[1]) == "")
    ranked = reports.sort_values(["routine", "is_summary", "time"], ascending=[False, True, False])
    return ~ranked.duplicated(["station", "hour"]).sort_index().to_numpy()


def _lcd_unit(weather: WeatherFile, stations: pd.Series) -> str | None:
    """Version 1 has numbers for stations, mph and inches of mercury; version 2 is metric."""
    first_letters = {station[:1].isalpha() for station in stations.unique() if station}
    signs = {"m/s" if is_letter else "mph" for is_letter in first_letters}
    pressures = weather.numbers(_LCD_PRESSURE)
    if not np.isnan(pressures).all():
        signs.add("m/s" if np.nanmedian(pressures) > _HIGHEST_INCHES_OF_MERCURY else "mph")
    return signs.pop() if len(signs) == 1 else None


def _in_year_with(rows: pd.DataFrame, marked: np.ndarray, offset: int = 0) -> np.ndarray:
    """Mark the rows whose station has a marked row in that year, or `offset` years on."""
    keys = pd.factorize(rows["station"])[0] * 10_000 + rows["day"].dt.year.to_numpy()
    return np.isin(keys + offset, keys[marked])


# Environment Canada


def _read_canada(weather: WeatherFile) -> pd.DataFrame:
    thunder = _thunder_column(weather)
    gust = weather.named_wind or _CANADA_GUST
    rows = weather.load(_CANADA_GUST, _CANADA_FLAG, *_CANADA_OTHERS, thunder)
    weather.unit = "km/h"
    written = weather.text(_CANADA_GUST)
    days = rows.assign(reported=rows["day"].where(written != "")).sort_values("day")
    stations = days.groupby("station")
    before, after = stations["reported"].ffill(), stations["reported"].bfill()
    first, last = stations["day"].transform("min"), stations["day"].transform("max")
    gap = after.fillna(last) - before.fillna(first)
    is_working = ((gap <= _LONGEST_CALM) & (before.notna() | after.notna())).sort_index()
    if others := [weather.text(name) != "" for name in _CANADA_OTHERS if weather.file.find(name)]:
        # The current year's file has a blank row for each day to come.
        is_working &= np.any(others, axis=0)
    is_blank = (written == "") & (weather.text(_CANADA_FLAG) == "")
    calm = written.str.startswith("<") | (is_blank & is_working)
    weather.overwrite(_CANADA_GUST, calm, _CALM_KMH)
    return rows.assign(
        thunder=_as_thunder(weather, thunder),
        other_weather=False,
        gust=weather.numbers(gust),
        sustained=np.nan,
    )


# GHCN-Daily's raw files, with a row for each station, day and element


def is_headerless(file: TableFile) -> bool:
    start = r"(?i)[A-Z]{2}\w{9}\|[\d/.-]{8,10}\|[A-Z][A-Z\d]{3}\|"
    return bool(re.match(start, "|".join(file.first_row)))


def widened(file: TableFile, reading: Reading) -> tuple[TableFile, str | None]:
    """Return a file with a column for each element, and its unit. Pass other files through."""
    if is_headerless(file):
        file = file.headed(_ELEMENT_HEADER[: len(file.first_row)])
    names = {
        role: name
        for role, spellings in _ELEMENT_COLUMNS.items()
        if (name := file.find(*spellings))
    }
    if not {"DATE", "element", "value"} <= set(names):
        return file, None
    cells = file.cells(names.values())
    rows = pd.DataFrame({role: tidy_text(cells[name]) for role, name in names.items()})
    rows["element"] = rows["element"].str.upper()
    if "failed" in rows:
        # A value that failed NOAA's quality checks has a letter here.
        rows["value"] = rows["value"].mask(rows["failed"].str.fullmatch("[A-Z]"), "")
    keys = [role for role in ("STATION", "DATE") if role in rows]
    rows = rows.drop_duplicates([*keys, "element"])
    wide = rows.pivot(index=keys, columns="element", values="value").reset_index()
    unit = "tenths-m/s" if file.find("data value") else None
    return open_table(Table(wide, file.source), [], reading), unit


# A plain table of daily weather


def read_plain(weather: WeatherFile) -> pd.DataFrame:
    file, settings = weather.file, weather.settings
    thunder, wind = _thunder_column(weather), _wind_column(weather)
    if not (thunder or wind or weather.carried):
        raise InputError(
            f"{file.source} is not a GSOD, GHCN-Daily or LCD export with thunder or peak wind, and"
            f" has no such columns of its own. Name them with {setting('weather_thunder')} and"
            f" {setting('weather_wind')}. Its columns are {listing(file.header.positions, 30)}."
        )
    sustained = _sustained_column(weather, wind) if wind and "gust" in wind.lower() else None
    rows = weather.load(thunder, wind, sustained)
    repeats = pd.Index(weather.times).duplicated().sum()
    if (rows["station"] == "").all() and repeats > len(rows) / 4:
        if settings.weather_station:
            file.require(*settings.weather_station)
        raise InputError(
            f"{file.source} has several rows for one time. Name the column that tells their"
            f" stations apart with {setting('weather_station')}."
        )
    weather.unit = SPEED.unit_in(stated_unit(settings.unit, wind) or wind) if wind else None
    return rows.assign(
        thunder=_as_thunder(weather, thunder),
        other_weather=False,
        gust=weather.numbers(wind),
        sustained=weather.numbers(sustained),
    )


def _thunder_column(weather: WeatherFile) -> str | None:
    found = _columns_of(weather, r"\w*thunder\w*") or _columns_of(weather, r"\w*lightning\w*")
    return weather.named_thunder or _only(weather, found, "weather_thunder")


def _as_thunder(weather: WeatherFile, name: str | None) -> np.ndarray:
    """Read yes and no, or counts of strikes, as 1 and 0."""
    if name:
        texts = weather.text(name).str.lower()
        for number, answers in _ANSWERS.items():
            weather.overwrite(name, texts.isin(answers), number)
    strikes = weather.amounts(name)
    return np.where(strikes >= 0, strikes > 0, np.nan)


def _wind_column(weather: WeatherFile) -> str | None:
    if weather.named_wind:
        return weather.named_wind
    gusts = _columns_of(weather, words.ANY_GUST)
    found = gusts or _columns_of(weather, words.ANY_WIND)
    is_clear = len(found) == 1 and (gusts or words.says(found[0], words.PEAK_WIND_ALONE))
    has_unit = is_clear and (SPEED.unit_in(found[0]) or weather.settings.wind_unit)
    if found and weather.carried and not has_unit:
        # The user came for other columns.
        options = f"{setting('weather_wind')} and {setting('wind_unit')}"
        weather.note("no_wind_index", f"there is no wind_index without {options}.")
        return None
    return _only(weather, found, "weather_wind", is_clear=bool(is_clear))


def _sustained_column(weather: WeatherFile, gust: str) -> str | None:
    """Many tables leave light gusts blank, and give the highest steady speed beside them."""
    found = [
        name
        for name in _columns_of(weather, words.PEAK_WIND_ALONE)
        if words.says(name, words.HIGHEST) and words.says(name, words.ANY_WIND)
    ]
    found = [name for name in found if SPEED.unit_in(name) == SPEED.unit_in(gust)]
    return found[0] if len(found) == 1 else None


def _columns_of(weather: WeatherFile, subject: str) -> list[str]:
    names = [name for name in weather.file.header.positions if words.says(name, subject)]
    return [name for name in names if not words.says(name, words.BESIDE_THE_WEATHER)]


def _only(weather: WeatherFile, found: list[str], option: str, is_clear: bool = True) -> str | None:
    source = weather.file.source
    if len(found) > 1 or (found and not is_clear):
        lines = " or ".join(setting(option, name) for name in found)
        raise InputError(f"{source} does not show which column is meant. Give {lines}, if it is.")
    if found:
        weather.note("weather_column_found", f"read with {setting(option, found[0])}.")
    return found[0] if found else None
