"""The settings of `prepare` and `indices`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from feeder_rbf.settings.base import Kind, option
from feeder_rbf.settings.kinds import (
    Column,
    Columns,
    Input,
    Inputs,
    Lists,
    Name,
    NamedLists,
    Names,
    OptionalSwitch,
    TableOutput,
    split_names,
)
from feeder_rbf.settings.logs import FailureSettings, OutageSettings

EVERY_FILE = ""
"""The key in `wind_unit` of the unit for files in general."""


def _as_wind_units(value: Any) -> dict[str, str]:
    """Read `UNIT` or `FILE=UNIT`, a list of those, or a mapping of files to units."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        items = value if isinstance(value, list | tuple) else [value]
        pairs = [(file, unit) for file, _, unit in (str(item).rpartition("=") for item in items)]
    units: dict[str, str] = {}
    for name, spelled in pairs:
        file, unit = str(name).strip(), str(spelled).strip()
        if file == EVERY_FILE and units.get(file, unit) != unit:
            raise ValueError("each unit with its file, such as north.csv=m/s")
        units[file] = unit
    return units


def _as_renames(value: Any) -> dict[str, str]:
    """Read `OLD=NEW,OLD=NEW`, a list of those, or a mapping of old names to new."""
    if isinstance(value, Mapping):
        pairs = [[str(old), str(new)] for old, new in value.items()]
    else:
        items = value if isinstance(value, list | tuple) else [value]
        pairs = [pair.split("=") for item in items for pair in split_names(str(item))]
    if not all(len(pair) == 2 and all(map(str.strip, pair)) for pair in pairs):
        raise ValueError("an old name and its new one, such as Elm 9=Elm 3")
    return {old.strip(): new.strip() for old, new in pairs}


_Renames = Annotated[
    dict[str, str], BeforeValidator(_as_renames), Kind(str, "OLD=NEW", repeats=True)
]
_WindUnits = Annotated[
    dict[str, str], BeforeValidator(_as_wind_units), Kind(str, "[FILE=]UNIT", repeats=True)
]


class LogSettings(OutageSettings):
    inventory: Input = option("The list of feeders.")
    inventory_feeder: Column = option("The inventory's feeder names. A+B joins two columns.")
    inventory_customers: Column = option("Each feeder's customers.")
    inventory_year: Column = option("The year, if feeders have a row a year.")
    inventory_in_service: Column = option("When each feeder entered service.")
    inventory_retired: Column = option("When each feeder was retired, or whether it is.")
    inventory_sheet: Name = option("The inventory's sheet, layer, table or query.")
    inventory_drop: NamedLists = option("Leave out rows with these values: Status=Proposed.", {})
    sum_segments: OptionalSwitch = option(
        "The inventory lists segments: add them up to feeders. Default: only a GIS layer's.",
        flags="--sum-segments/--no-sum-segments",
    )
    partial_inventory: OptionalSwitch = option("Go on though it lacks many feeders or lengths.")
    renamed: _Renames = option("A feeder's or station's old name, and its new one.", {})


class IndicesSettings(LogSettings):
    major_days_out: TableOutput = option("Write the major event days.")


class PrepareSettings(FailureSettings, LogSettings):
    period: Annotated[Literal["year", "quarter", "month", "day"] | None, Kind(str)] = option(
        "A row's length: year (the default), quarter, month or day."
    )
    table: Input = option("A ready table in place of logs, to join trims, work and weather to.")
    table_sheet: Name = option("Its sheet, table or query.")
    table_feeder: Column = option("Its feeder names.")
    table_period: Column = option("Its periods.")
    table_miles: Column = option("Its overhead lengths.")
    table_failures: Column = option("Its failures. Later periods that have none are to come.")
    inventory_miles: Column = option("Each feeder's overhead miles. Default: a GIS layer's.")
    features: Lists = option("Inventory columns to carry over.", [])
    trims: Inputs = option("Tree trimming records, for years_since_trim.", [])
    trim_feeder: Columns = option("The trim records' feeder names. A+B joins two columns.", [])
    trim_date: Columns = option("The date, or year, of each trim.", [])
    trim_sheet: Names = option("The trim records' sheet, table or query.", [])
    trim_drop: NamedLists = option("Leave out trims with these values: Status=Deferred.", {})
    trims_complete: OptionalSwitch = option("No trim is missing, though the records pause.")
    work: Inputs = option("Records of other work, such as covered conductor, for treated_KIND.", [])
    work_feeder: Columns = option("The work records' feeder names. A+B joins two columns.", [])
    work_date: Columns = option("The date, or year, of each job.", [])
    work_kind: Columns = option("Its kind. With none, the name of the sheet or file.", [])
    work_miles: Columns = option("The miles that it treated. With none, the whole feeder.", [])
    work_sheet: Names = option("The work records' sheet, table or query.", [])
    work_drop: NamedLists = option("Leave out jobs with these values: Status=Deferred.", {})
    partial_work: OptionalSwitch = option("Go on though many trims or jobs cannot be used.")
    weather: Inputs = option("NOAA's, Environment Canada's or plain daily weather.", [])
    weather_sheet: Names = option("The weather's sheet, table or query.", [])
    wind_unit: _WindUnits = option(
        "mph, knots, km/h, m/s or tenths-m/s, for files that do not say.", {}
    )
    inventory_station: Column = option("Each feeder's weather station.")
    station_map: Input = option("Or a table of feeder and station.")
    weather_date: Columns = option("A weather table's dates.", [])
    weather_station: Columns = option("Its stations.", [])
    weather_thunder: Columns = option("Its thunder: yes or no, or a count.", [])
    weather_wind: Columns = option("Its highest wind speed of the day.", [])
    weather_sum: Lists = option("Its columns to carry over, summed for each period.", [])
    weather_mean: Lists = option("Its columns to carry over, averaged.", [])
    weather_max: Lists = option("Its columns to carry over, at their highest.", [])
    weather_out: TableOutput = option("Write each station's weather in each period.")
