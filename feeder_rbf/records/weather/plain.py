"""A plain table of daily thunder and wind."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.weather.export import Export
from feeder_rbf.records.weather.units import (
    MPH_PER,
    stated_unit,
    unit_in_header,
)
from feeder_rbf.tables import TableFile
from feeder_rbf.tables.cells import clean
from feeder_rbf.tables.names import listing

_YES, _NO = ("y", "yes", "true", "t", "x"), ("n", "no", "false", "f")


def read_plain(export: Export) -> pd.DataFrame:
    file, settings = export.file, export.settings
    thunder = _plain_column(
        file, settings.weather_thunder, "--weather-thunder", "thunder", "lightning"
    )
    wind = _plain_column(file, settings.weather_wind, "--weather-wind", "gust", "wind")
    if thunder is None and wind is None:
        raise InputError(
            f"{file.source} is not a GSOD, GHCN-Daily or LCD export with thunder or peak wind, and"
            " has no such columns of its own. Name them with --weather-thunder and --weather-wind."
            f" Its columns are {listing(file.header.positions, 30)}."
        )
    if settings.weather_station:
        file.require(settings.weather_station)
    days = export.load(thunder, wind)
    if (
        not (days["station"] + days["name"]).any()
        and pd.Index(export.times).duplicated().sum() > len(days) / 4
    ):
        raise InputError(
            f"{file.source} has several rows for one time. Name the column that tells their"
            " stations apart with --weather-station."
        )
    if thunder:
        words = dict.fromkeys(_YES, "1") | dict.fromkeys(_NO, "0")
        cells = [words.get(clean(cell).lower(), cell) for cell in export.cells[thunder]]
        export.cells[thunder] = np.array(cells, dtype=object)
    unit = (unit_in_header(wind) or stated_unit(export.unit, file.source)) if wind else "mph"
    strikes = export.numbers(thunder)
    return days.assign(
        thunder=np.where(strikes >= 0, strikes > 0, np.nan),
        gust=export.numbers(wind) * MPH_PER[unit],
        sustained=np.nan,
    )


def _plain_column(file: TableFile, given: str | None, option: str, *words: str) -> str | None:
    """Return the named column; or else the only one whose name has the first word that fits."""
    if given:
        return file.require(given)
    unfit = ("dir", "chill", "mean", "av")
    names = [it for it in file.header.positions if not any(word in it.lower() for word in unfit)]
    for word in words:
        found = [name for name in names if word in name.lower()]
        if len(found) > 1:
            raise InputError(f"{file.source}: choose among {listing(found)} with {option}.")
        if found:
            return found[0]
    return None
