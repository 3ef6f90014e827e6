"""The settings of `prepare` and `indices`."""

from typing import Annotated

from feeder_rbf.settings.base import option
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
    Names,
    OptionalNumber,
    OptionalSwitch,
    Pairs,
    TableOutput,
)
from feeder_rbf.settings.reading import Reading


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
    outage_drop: Pairs = option("Leave out records with these values: Type=Planned.", [])
    timezone: Name = option("The zone of the feeders' clocks, such as America/Chicago.")
    inventory: Input = option("The list of feeders.")
    inventory_feeder: Column = option("The inventory's feeder names. A+B joins two columns.")
    inventory_customers: Column = option("Each feeder's customers.")
    inventory_year: Column = option("The year, if feeders have a row a year.")
    inventory_in_service: Column = option("When each feeder entered service.")
    inventory_retired: Column = option("When each feeder was retired, or whether it is.")
    inventory_sheet: Name = option("The inventory's sheet, layer, table or query.")
    inventory_drop: Pairs = option("Leave out rows with these values: Status=Proposed.", [])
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
    major_day: Days = option("A known major event day.", [])
    major_day_threshold: OptionalNumber = option(
        "The daily SAIDI, in minutes, that makes a major event day. Default: by IEEE 1366."
    )


class IndicesSettings(LogSettings):
    major_days_out: TableOutput = option("Write the major event days.")


class PrepareSettings(LogSettings):
    period: Name = option("A row's length: year (the default), quarter, month or day.")
    inventory_miles: Column = option("Each feeder's overhead miles. Default: a GIS layer's.")
    features: Lists = option("Inventory columns to carry over.", [])
    cause_group: Pairs = option(
        "Also count these causes in a column: trees=Tree*,Wind*.", [], metavar="NAME=A,B"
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
    trim_drop: Pairs = option("Leave out trims with these values: Status=Deferred.", [])
    work: Inputs = option("Records of other work, such as covered conductor, for treated_KIND.", [])
    work_feeder: Columns = option("The work records' feeder names. A+B joins two columns.", [])
    work_date: Columns = option("The date, or year, of each job.", [])
    work_kind: Columns = option("Its kind. Default: the name of the sheet or file.", [])
    work_miles: Columns = option("The miles that it treated. Default: the whole feeder.", [])
    work_sheet: Names = option("The work records' sheet, table or query.", [])
    work_drop: Pairs = option("Leave out jobs with these values: Status=Deferred.", [])
    weather: Inputs = option("NOAA's, Environment Canada's or plain daily weather.", [])
    weather_sheet: Names = option("The weather's sheet, table or query.", [])
    wind_unit: Pairs = option(
        "mph, knots, km/h, m/s or tenths-m/s, for files that do not say.", [], metavar="[FILE=]UNIT"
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
