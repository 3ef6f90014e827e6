"""A reader for each format of weather file.

These are NOAA's GSOD, GHCN-Daily and LCD, Environment Canada's daily export, and a plain table.
Each gives a row's `station`, `name`, `day`, `thunder`, `other_weather`, `gust` and `sustained`.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf.records.columns import words_of
from feeder_rbf.records.weather.export import Export, Unit, unit_in_header
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Table, TableFile, as_numbers, open_table, tidy_text

_GHCN_GUSTS, _GHCN_SUSTAINED = ("WSF5", "WSFG", "WSFI"), ("WSF2", "WSF1", "WSFM")
_GHCN_TYPES = tuple(f"WT{number:02}" for number in range(1, 23))
_LCD_WEATHER = ("DailyWeather", "HourlyPresentWeatherType")
_LCD_DAILY_WIND = ("DailyPeakWindSpeed", "DailySustainedWindSpeed")
_LCD_HOURLY_WIND = ("HourlyWindGustSpeed", "HourlyWindSpeed")
_LCD_PRESSURE = "HourlyAltimeterSetting"
_LCD_HOURS_A_DAY = 18
_LOWEST_MILLIBARS = 200

GUST = "Spd of Max Gust (km/h)"
_FLAG = "Spd of Max Gust Flag"
_OTHERS = ("Max Temp (°C)", "Max Temp (C)", "Total Precip (mm)")
# A gust is given from 31 km/h up.
_CALM = "30"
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
# A header with a word that starts like one of these tells something else about wind or thunder.
_BESIDE_THE_POINT = (
    *("dir", "deg", "bearing", "chill", "mean", "av", "min", "time", "flag", "attr", "qual"),
    *("prob", "chance", "risk", "pct", "percent", "dist", "factor", "source", "run"),
)
_OF_A_PEAK = {"wind", "winds", "windspeed", "speed", "spd", "max", "maximum", "peak", "highest"}
_OF_A_PEAK |= {"top", "fastest", "high", "daily", "day", "of", "in", "at", "tenths"}
_OF_A_PEAK |= {"mph", "knots", "knot", "kt", "kts", "kn", "km", "kmh", "kph", "kmph", "h", "hr"}
_OF_A_PEAK |= {"m", "s", "ms", "mps"}


def official_reader(file: TableFile) -> Callable[[Export], pd.DataFrame] | None:
    """Return the reader for a weather service's own format, if the columns reveal one."""
    return read_canada if file.find(GUST) else noaa_reader(file)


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


def in_year_with(rows: pd.DataFrame, marked: np.ndarray, offset: int = 0) -> np.ndarray:
    """Mark the rows whose station has a marked row in that year, or `offset` years on."""
    keys = pd.factorize(rows["station"])[0] * 10_000 + rows["day"].dt.year.to_numpy()
    return np.isin(keys + offset, keys[marked])


def read_canada(export: Export) -> pd.DataFrame:
    thunder, gust = thunder_column(export), export.named_wind or GUST
    rows = export.load(GUST, _FLAG, *_OTHERS, thunder)
    export.unit = Unit("km/h")
    written = export.text(GUST)
    days = rows.assign(heard=rows["day"].where(written != "")).sort_values("day")
    before, after = (days.groupby("station")["heard"].transform(it) for it in ("ffill", "bfill"))
    own = days.groupby("station")["day"]
    lull = after.fillna(own.transform("max")) - before.fillna(own.transform("min"))
    is_working = ((lull <= _LONGEST_CALM) & (before.notna() | after.notna())).sort_index()
    if others := [export.text(it) != "" for it in _OTHERS if export.file.find(it)]:
        # An export of this year has a blank row for each day to come.
        is_working &= np.any(others, axis=0)
    calm = written.str.startswith("<") | ((written == "") & (export.text(_FLAG) == "") & is_working)
    if calm.any():
        export.overwrite(GUST, calm, _CALM)
        export.notes.append(
            f"{export.file.source}: {counted(calm.sum(), 'day')} with gusts too light to report"
            f" are taken at {_CALM} km/h."
        )
    return rows.assign(
        thunder=as_thunder(export, thunder),
        other_weather=False,
        gust=export.numbers(gust),
        sustained=np.nan,
    )


def is_headerless(file: TableFile) -> bool:
    start = r"(?i)[A-Z]{2}\w{9}\|[\d/.-]{8,10}\|[A-Z][A-Z\d]{3}\|"
    return bool(re.match(start, "|".join(file.first_row)))


def widened(file: TableFile, reading: Reading) -> tuple[TableFile, Unit]:
    """Return a file with a column for each element, and its unit. Pass other files through."""
    if is_headerless(file):
        file = file.headed(_ELEMENT_HEADER[: len(file.first_row)])
    names = {
        role: name
        for role, spellings in _ELEMENT_COLUMNS.items()
        if (name := file.find(*spellings))
    }
    if not {"DATE", "element", "value"} <= set(names):
        return file, Unit()
    cells = file.cells(names.values())
    rows = pd.DataFrame({role: tidy_text(cells[name]) for role, name in names.items()})
    rows["element"] = rows["element"].str.upper()
    if "failed" in rows:
        # A value that failed NOAA's quality checks has a letter here.
        rows["value"] = rows["value"].mask(rows["failed"].str.fullmatch("[A-Z]"), "")
    keys = [role for role in ("STATION", "DATE") if role in rows]
    rows = rows.drop_duplicates([*keys, "element"])
    wide = rows.pivot(index=keys, columns="element", values="value").reset_index()
    return open_table(Table(wide, file.source), [], reading), Unit(
        "tenths-m/s" if file.find("data value") else None
    )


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
