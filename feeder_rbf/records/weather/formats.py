"""Weather files of every format, read into one form.

That form has a row a station and day: `station`, `name`, `day`, `thunder` (1, 0, or NaN if not
reported), and `gust` and `sustained` (the day's highest, in mph, or NaN).
"""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.export import Export, date_names
from feeder_rbf.records.weather.noaa import noaa_reader
from feeder_rbf.records.weather.plain import read_plain
from feeder_rbf.tables.table_file import open_tables

_MISSING_CODES = ("-9999", "9999", "-999", "999", "999.9", "9999.9")


def read_days(path: Path, settings: Settings, notes: list[str]) -> pd.DataFrame:
    reading = replace(settings.reading, missing=[*settings.reading.missing, *_MISSING_CODES])
    files = open_tables(path, [date_names(settings)], reading)
    parts = [(noaa_reader(file) or read_plain)(Export(file, settings, notes)) for file in files]
    days = pd.concat(parts, ignore_index=True)
    if days.empty:
        raise InputError(f"{path} has a header but no days of weather.")
    return days.assign(station=days["station"].where(days["station"] != "", days["name"]))
