"""GHCN-Daily's raw files, with a row for each station, day and element, made into columns."""

import re

import pandas as pd

from feeder_rbf.records.weather.units import Unit
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Table, TableFile, open_table, tidy_text

_ROLES = {
    "STATION": ("id", "station", "station id"),
    "DATE": ("date", "datetime"),
    "element": ("element", "datatype"),
    "value": ("data value", "value"),
    "failed": ("q flag", "qflag"),
}
# The order in the by_station and by_year files, which have no header.
_HEADER = ("id", "date", "element", "data value", "m flag", "q flag", "s flag", "obs time")


def is_headerless(file: TableFile) -> bool:
    start = r"(?i)[A-Z]{2}\w{9}\|[\d/.-]{8,10}\|[A-Z][A-Z\d]{3}\|"
    return bool(re.match(start, "|".join(file.first_row)))


def widened(file: TableFile, reading: Reading) -> tuple[TableFile, Unit]:
    """Return a file with a column for each element, and its unit. Pass other files through."""
    if is_headerless(file):
        file = file.headed(_HEADER[: len(file.first_row)])
    names = {role: name for role, spellings in _ROLES.items() if (name := file.find(*spellings))}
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
