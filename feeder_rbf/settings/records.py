"""The settings of `prepare` and `indices`."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from feeder_rbf.settings.base import Kind, option, rule
from feeder_rbf.settings.kinds import (
    POSITIVE,
    Column,
    Columns,
    Day,
    Days,
    Input,
    Inputs,
    Lists,
    Name,
    NamedLists,
    Names,
    OptionalNumber,
    OptionalSwitch,
    TableOutput,
)
from feeder_rbf.settings.reading import Reading

WIND_UNITS = {
    "mph": "mph|mi/h",
    "knots": "knots?|kts?|kn",
    "km/h": "km[/ ]?hr?|kph|kmph",
    "m/s": "m[/ ]?s|mps|m ?s-1",
    "tenths-m/s": "tenths-m/s",
}
"""Each unit of wind speed, and the pattern of its spellings."""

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
        file, unit = str(name).strip(), _wind_unit(str(spelled))
        if file == EVERY_FILE and units.get(file, unit) != unit:
            raise ValueError("each unit with its file, such as north.csv=m/s")
        units[file] = unit
    return units


def _wind_unit(spelled: str) -> str:
    for unit, spellings in WIND_UNITS.items():
        if re.fullmatch(spellings, spelled.strip().lower()):
            return unit
    raise ValueError(f"one of {', '.join(WIND_UNITS)}")


def _as_cause_groups(given: dict[str, list[str]]) -> dict[str, list[str]]:
    """A group's name becomes part of a column's, so it takes underscores."""
    groups: dict[str, list[str]] = {}
    for name, causes in given.items():
        if not (re.fullmatch(r"[\w -]+", name) and causes):
            raise ValueError("a name and its causes, such as trees=Tree*,Wind*")
        groups.setdefault(re.sub(r"[ -]+", "_", name), []).extend(causes)
    return groups


def _as_dates(items: list[str]) -> list[str]:
    texts = [text.strip() for item in items for text in item.split(",")]
    try:
        return [date.fromisoformat(text).isoformat() for text in texts]
    except ValueError:
        raise ValueError("dates like 2024-01-31") from None


_DAILY_SAIDI = rule(lambda minutes: minutes > 0, "a daily SAIDI above 0, in minutes")
_WindUnits = Annotated[
    dict[str, str], BeforeValidator(_as_wind_units), Kind(str, "[FILE=]UNIT", repeats=True)
]


class LogSettings(Reading):
    config: Input = option("A TOML file of these settings, or a study. Those given here win.")
    out: TableOutput = option("Write the table: .csv, .xlsx or .parquet.")
    rejected: TableOutput = option("Write each uncounted record, with its reason.")
    outages: Inputs = option("An outage log.", [])
    outage_feeder: Columns = option("The log's feeder names. A+B joins two columns.", [])
    outage_start: Columns = option("When each outage began.", [])
    outage_end: Columns = option("When it ended.", [])
    outage_start_time: Columns = option("Start times, if apart from their dates.", [])
    outage_end_time: Columns = option("End times, if apart from their dates.", [])
    outage_minutes: Columns = option("How long it lasted.", [])
    outage_cause: Columns = option("Its cause.", [])
    outage_event: Columns = option("An id that merges restoration steps.", [])
    outage_customers: Columns = option("Customers interrupted.", [])
    outage_customer_minutes: Columns = option("Customer minutes lost.", [])
    outage_sheet: Names = option("The log's sheet, table or query.", [])
    outage_drop: NamedLists = option("Leave out records with these values: Type=Planned.", {})
    timezone: Name = option("The zone of the feeders' clocks, such as America/Chicago.")
    inventory: Input = option("The list of feeders.")
    inventory_feeder: Column = option("The inventory's feeder names. A+B joins two columns.")
    inventory_customers: Column = option("Each feeder's customers.")
    inventory_year: Column = option("The year, if feeders have a row a year.")
    inventory_in_service: Column = option("When each feeder entered service.")
    inventory_retired: Column = option("When each feeder was retired, or whether it is.")
    inventory_sheet: Name = option("The inventory's sheet, layer, table or query.")
    inventory_drop: NamedLists = option("Leave out rows with these values: Status=Proposed.", {})
    sum_segments: OptionalSwitch = option("The inventory lists segments: add them up to feeders.")
    partial_inventory: OptionalSwitch = option("Go on though most records are on unlisted feeders.")
    from_: Day = option("The logs' first day, month or year.")
    to: Day = option("The logs' last day, month or year.")
    year_starts: Name = option("The first day of a fiscal year, such as 04-01.", metavar="MM-01")
    keep_cause: Lists = option("Count only these causes. * stands for any text.", [])
    drop_cause: Lists = option("Leave out these causes. * stands for any text.", [])
    keep_duplicates: OptionalSwitch = option(
        "Count records that repeat others. Default: drop them.",
        flags="--keep-duplicates/--drop-duplicates",
    )
    customers_served: Annotated[OptionalNumber, POSITIVE] = option("The whole system's customers.")
    major_day: Annotated[Days, AfterValidator(_as_dates)] = option("A known major event day.", [])
    major_day_threshold: Annotated[OptionalNumber, _DAILY_SAIDI] = option(
        "The daily SAIDI, in minutes, that makes a major event day. Default: by IEEE 1366."
    )


class IndicesSettings(LogSettings):
    major_days_out: TableOutput = option("Write the major event days.")


class PrepareSettings(LogSettings):
    period: Annotated[Literal["year", "quarter", "month", "day"] | None, Kind(str)] = option(
        "A row's length: year (the default), quarter, month or day."
    )
    inventory_miles: Column = option("Each feeder's overhead miles. Default: a GIS layer's.")
    features: Lists = option("Inventory columns to carry over.", [])
    cause_group: Annotated[NamedLists, AfterValidator(_as_cause_groups)] = option(
        "Also count these causes in a column: trees=Tree*,Wind*.", {}, metavar="NAME=A,B"
    )
    drop_major_days: OptionalSwitch = option(
        "Leave out major event days. Default: keep them.",
        flags="--drop-major-days/--keep-major-days",
    )
    drop_momentary: OptionalSwitch = option(
        "Leave out interruptions of five minutes or less. Default: keep them.",
        flags="--drop-momentary/--keep-momentary",
    )
    trims: Inputs = option("Tree trimming records, for years_since_trim.", [])
    trim_feeder: Columns = option("The trim records' feeder names. A+B joins two columns.", [])
    trim_date: Columns = option("The date, or year, of each trim.", [])
    trim_sheet: Names = option("The trim records' sheet, table or query.", [])
    trim_drop: NamedLists = option("Leave out trims with these values: Status=Deferred.", {})
    work: Inputs = option("Records of other work, such as covered conductor, for treated_KIND.", [])
    work_feeder: Columns = option("The work records' feeder names. A+B joins two columns.", [])
    work_date: Columns = option("The date, or year, of each job.", [])
    work_kind: Columns = option("Its kind. Default: the name of the sheet or file.", [])
    work_miles: Columns = option("The miles that it treated. Default: the whole feeder.", [])
    work_sheet: Names = option("The work records' sheet, table or query.", [])
    work_drop: NamedLists = option("Leave out jobs with these values: Status=Deferred.", {})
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
