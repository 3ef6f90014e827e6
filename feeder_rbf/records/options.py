"""Every setting of `prepare` and `indices`, declared once.

The keywords, their help, the commands' options and the keys of a TOML file all come from here.
"""

from typing import Annotated

from feeder_rbf.options.commands import Reading
from feeder_rbf.options.declaration import Flag
from feeder_rbf.options.kinds import (
    Column,
    Columns,
    ColumnValues,
    Day,
    Days,
    File,
    Groups,
    Lists,
    MonthDay,
    Name,
    Names,
    Number,
    OptionalSwitch,
    Table,
    Tables,
    Units,
)


class _Shared(Reading, total=False):
    config: Annotated[File, "A TOML file of these settings. Those given here win."]
    out: Annotated[File, "Write the table: .csv, .xlsx or .parquet."]
    rejected: Annotated[File, "Write each uncounted record, with its reason."]

    outages: Annotated[Tables, "An outage log."]
    outage_feeder: Annotated[Columns, "The log's feeder names. A+B joins two columns."]
    outage_start: Annotated[Columns, "When each outage began."]
    outage_end: Annotated[Columns, "When it ended."]
    outage_start_time: Annotated[Columns, "Start times, if apart from their dates."]
    outage_end_time: Annotated[Columns, "End times, if apart from their dates."]
    outage_minutes: Annotated[Columns, "How long it lasted."]
    outage_cause: Annotated[Columns, "Its cause."]
    outage_event: Annotated[Columns, "An id that merges restoration steps."]
    outage_customers: Annotated[Columns, "Customers interrupted."]
    outage_customer_minutes: Annotated[Columns, "Customer minutes lost."]
    outage_sheet: Annotated[Names, "The log's sheet, table or query."]
    outage_drop: Annotated[ColumnValues, "Leave out records with these values: Type=Planned."]
    timezone: Annotated[Name, "The zone of the feeders' clocks, such as America/Chicago."]

    inventory: Annotated[Table, "The list of feeders."]
    inventory_feeder: Annotated[Column, "The inventory's feeder names. A+B joins two columns."]
    inventory_customers: Annotated[Column, "Each feeder's customers."]
    inventory_year: Annotated[Column, "The year, if feeders have a row a year."]
    inventory_in_service: Annotated[Column, "When each feeder entered service."]
    inventory_retired: Annotated[Column, "When each feeder was retired, or whether it is."]
    inventory_sheet: Annotated[Name, "The inventory's sheet, layer, table or query."]
    inventory_drop: Annotated[ColumnValues, "Leave out rows with these values: Status=Proposed."]
    sum_segments: Annotated[OptionalSwitch, "The inventory lists segments: add them up to feeders."]
    partial_inventory: Annotated[
        OptionalSwitch, "Go on though most records are on unlisted feeders."
    ]

    from_: Annotated[Day, "The logs' first day, month or year."]
    to: Annotated[Day, "The logs' last day, month or year."]
    year_starts: Annotated[MonthDay, "The first day of a fiscal year, such as 04-01."]
    keep_cause: Annotated[Lists, "Count only these causes. * stands for any text."]
    drop_cause: Annotated[Lists, "Leave out these causes. * stands for any text."]
    keep_duplicates: Annotated[
        OptionalSwitch,
        "Count records that repeat others. Default: drop them.",
        Flag("--keep-duplicates/--drop-duplicates"),
    ]
    customers_served: Annotated[Number, "The whole system's customers."]
    major_day: Annotated[Days, "A known major event day."]
    major_day_threshold: Annotated[
        Number, "The daily SAIDI, in minutes, that makes a major event day. Default: by IEEE 1366."
    ]


class IndicesOptions(_Shared, total=False):
    major_days_out: Annotated[File, "Write the major event days."]


class PrepareOptions(_Shared, total=False):
    period: Annotated[Name, "A row's length: year (the default), quarter, month or day."]
    inventory_miles: Annotated[Column, "Each feeder's overhead miles. Default: a GIS layer's."]
    features: Annotated[Lists, "Inventory columns to carry over."]
    cause_group: Annotated[Groups, "Also count these causes in a column: trees=Tree*,Wind*."]
    drop_major_days: Annotated[
        OptionalSwitch,
        "Leave out major event days. Default: keep them.",
        Flag("--drop-major-days/--keep-major-days"),
    ]
    drop_momentary: Annotated[
        OptionalSwitch,
        "Leave out interruptions of five minutes or less. Default: keep them.",
        Flag("--drop-momentary/--keep-momentary"),
    ]

    trims: Annotated[Tables, "Tree trimming records, for years_since_trim."]
    trim_feeder: Annotated[Columns, "The trim records' feeder names. A+B joins two columns."]
    trim_date: Annotated[Columns, "The date, or year, of each trim."]
    trim_sheet: Annotated[Names, "The trim records' sheet, table or query."]
    trim_drop: Annotated[ColumnValues, "Leave out trims with these values: Status=Deferred."]

    work: Annotated[Tables, "Records of other work, such as covered conductor, for treated_KIND."]
    work_feeder: Annotated[Columns, "The work records' feeder names. A+B joins two columns."]
    work_date: Annotated[Columns, "The date, or year, of each job."]
    work_kind: Annotated[Columns, "Its kind. Default: the name of the sheet or file."]
    work_miles: Annotated[Columns, "The miles that it treated. Default: the whole feeder."]
    work_sheet: Annotated[Names, "The work records' sheet, table or query."]
    work_drop: Annotated[ColumnValues, "Leave out jobs with these values: Status=Deferred."]

    weather: Annotated[Tables, "NOAA's, Environment Canada's or plain daily weather."]
    weather_sheet: Annotated[Names, "The weather's sheet, table or query."]
    wind_unit: Annotated[Units, "mph, knots, km/h, m/s or tenths-m/s, for files that do not say."]
    inventory_station: Annotated[Column, "Each feeder's weather station."]
    station_map: Annotated[Table, "Or a table of feeder and station."]
    weather_date: Annotated[Columns, "A weather table's dates."]
    weather_station: Annotated[Columns, "Its stations."]
    weather_thunder: Annotated[Columns, "Its thunder: yes or no, or a count."]
    weather_wind: Annotated[Columns, "Its highest wind speed of the day."]
    weather_sum: Annotated[Lists, "Its columns to carry over, summed for each period."]
    weather_mean: Annotated[Lists, "Its columns to carry over, averaged."]
    weather_max: Annotated[Lists, "Its columns to carry over, at their highest."]
    weather_out: Annotated[File, "Write each station's weather in each period."]
