"""The options of `train`, `compare`, `predict`, `forecast`, `plan` and `export`."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict

from feeder_rbf.options.declaration import Default, Flag, Kind, Rule, between, one_of
from feeder_rbf.options.kinds import (
    Amounts,
    Choice,
    Column,
    Count,
    Feeders,
    Figures,
    File,
    List,
    Name,
    NamedColumn,
    NamedNumbers,
    Number,
    OptionalCount,
    OptionalSwitch,
    Period,
    Price,
    Seconds,
    Share,
    Switch,
    Table,
    Year,
)

_MOST_SEED = 2**32 - 1
_CORES = Rule(lambda it: it != 0, "a number of cores, or -1 for all of them")
_CYCLE = Rule(lambda it: it in range(1, 101), "1 to 100 years")
_HORIZON = Rule(lambda it: it in range(1, 11), "1 to 10 years")
_GAP = Rule(lambda it: 0 <= it < 1, "a share below 1, such as 0.01 for 1%")
_WORTH = Rule(lambda it: 0 <= it < 1e15, "an amount of 0 or more")
_RATE = Rule(lambda it: 0 <= it < 0.5, "a share, such as 0.035 for 3.5%")
_DURATION = Rule(lambda it: 0 < it < math.inf, "seconds above 0")

_Seed = Annotated[
    Count, "The same seed gives the same result.", Default(0), Flag(min=0, max=_MOST_SEED)
]
_Level = Annotated[Share, "The chance that an interval holds the outcome.", Default(0.9)]


class Reading(TypedDict, total=False):
    """What settles an ambiguous file, for every command that reads a table."""

    encoding: Annotated[Name, "Code page of text that is not Unicode."]
    separator: Annotated[Name, "What parts the columns, if it is unusual.", Flag(metavar="CHAR")]
    decimal: Annotated[Name, "The decimal mark, to settle 1,234.", Flag(metavar="point|comma")]
    day_first: Annotated[OptionalSwitch, "Settles 01/02/2024.", Flag("--day-first/--month-first")]
    duplicate_headers: Annotated[
        str | None,
        Kind(str),
        "Of columns with one name, use the first or the last, or number them.",
        one_of("first", "last", "number"),
    ]
    missing: Annotated[
        Sequence[str], Kind(str, "WORD", repeats=True), "Another spelling of missing."
    ]
    text: Annotated[
        Sequence[str], Kind(str, "COL", repeats=True), "A column of labels, not numbers."
    ]


def reading_in(options: Mapping[str, Any]) -> Any:
    """Return the reading options that are given, as keywords for `read_table`."""
    return {name: it for name in Reading.__annotations__ if (it := options.get(name)) is not None}


class SheetReading(Reading, total=False):
    sheet: Annotated[Name, "The workbook's sheet. Default: the one with the columns."]


class _Changing(TypedDict, total=False):
    ageing: Annotated[
        List, "Features that grow with time. Default: as train finds.", Flag("--ageing", "--aging")
    ]
    weather: Annotated[List, "Features that are weather. Default: as train finds."]


class _Columns(TypedDict, total=False):
    exposure: Annotated[Column, "The row's overhead miles, or other length."]
    id: Annotated[Column, "The feeder's name."]
    time: Annotated[Column, "The row's year, quarter, month or day."]
    features: Annotated[List, "Columns to learn from. Default: the rest but observed_*."]
    target_is_rate: Annotated[Switch, "The target is already divided by `exposure`."]
    group: Annotated[List, "Labels that feeders share. Default: text with many values."]
    outcomes: Annotated[List, "Columns known only once the failures are: never inputs."]
    raises: Annotated[List, "Features known to raise the rate."]
    lowers: Annotated[List, "Features known to lower it."]


class TrainOptions(_Columns, _Changing, SheetReading, total=False):
    place: Annotated[List, "The latitude and the longitude, if their names do not say."]
    treated: Annotated[List, "Each the share of a feeder that has a remedy. Default: treated_*."]
    method: Annotated[
        Choice, "paper is the published algorithm.", Default("refined"), one_of("refined", "paper")
    ]
    max_iter: Annotated[Count, "The most mutations to try.", Default(5000), Flag(min=1)]
    seed: _Seed
    jobs: Annotated[
        Count, "Cores for a large table; -1 is all of them.", Default(1), _CORES, Flag(min=-1)
    ]
    out: Annotated[File, "Where to write the model.", Flag(metavar="MODEL.json", default=...)]


class CompareOptions(_Columns, _Changing, SheetReading, total=False):
    models: Annotated[
        List,
        "Any of rbf, mlp, fuzzy, glm, boosting, and the paper's rbf-paper, mlp-2, mlp-3, mlp-4,"
        " fuzzy-paper. Default: all. The flat rate and the five-year average always run.",
    ]
    trials: Annotated[Count, "Repeats, each with new folds and seeds.", Default(3), between(1, 100)]
    folds: Annotated[Count, "Folds of feeders, or of rows.", Default(4), between(2, 20)]
    origins: Annotated[
        Count,
        "Times to train as the later periods go by. 1 omits that test.",
        Default(3),
        between(1, 100),
    ]
    test_from: Annotated[Period, "The first later period. Default: the last 30% are."]
    seed: Annotated[_Seed, between(0, _MOST_SEED)]
    jobs: Annotated[
        OptionalCount, "Fits to run at once; -1 is one a core.", _CORES, Flag(min=-1, default=-1)
    ]


class _ModelUse(SheetReading, total=False):
    no_history: Annotated[Switch, "Use the features alone, not each feeder's own record."]
    out: Annotated[File, "Write the table: .csv, .xlsx or .parquet."]


class PredictOptions(_ModelUse, total=False):
    level: _Level
    kernels: Annotated[OptionalCount, "Use the front's network of this size."]


class CustomerColumns(TypedDict, total=False):
    customers: Annotated[Column, "Customers served. Default: observed_customers_served."]
    interruptions: Annotated[
        Column, "The row's customer interruptions. Default: observed_customer_interruptions."
    ]
    minutes: Annotated[Column, "The row's customer minutes. Default: observed_customer_minutes."]


class OutlookOptions(_Changing, _ModelUse, CustomerColumns, total=False):
    trim: Annotated[
        NamedColumn, "The feature that counts years since trimming.", Default("years_since_trim")
    ]
    threshold: Annotated[
        NamedNumbers, "Give the chance of passing it: saidi=95, saifi or failures."
    ]


class ForecastOptions(OutlookOptions, total=False):
    year: Annotated[Year, "Forecast this year's periods instead."]
    level: _Level
    by: Annotated[Column, "Also give the totals for each label of this column, such as a district."]
    totals_out: Annotated[File, "Write the totals: the system's, or those for each label."]
    work: Annotated[Table, "Take these jobs as done, such as a plan's schedule."]


class PlanOptions(OutlookOptions, total=False):
    budget: Annotated[Amounts, "Such as 9M: one for all years, or one for each."]
    meet: Annotated[NamedNumbers, "Or find the least yearly budget for cycle=5, or saidi=60."]
    cost_per_mile: Annotated[Price, "The cost of trimming a unit of exposure, or its column."]
    costs: Annotated[Table, "Or prices a mile by feeders' labels, year and age."]
    remedies: Annotated[Table, "Other work to choose from: each remedy and its cost_per_mile."]
    years: Annotated[Count, "How many years to plan, 1 to 10.", Default(1), _HORIZON]
    start: Annotated[Year, "The first year. Default: the one after the table's last."]
    objective: Annotated[
        Choice,
        "Avoid the most failures, customer interruptions or minutes; or gain the most money.",
        Default("failures"),
        one_of("failures", "customers", "minutes", "money"),
    ]
    cost_per_interruption: Annotated[Number, "What one customer's interruption costs.", _WORTH]
    cost_per_minute: Annotated[Number, "What one customer minute costs.", _WORTH]
    cost_per_failure: Annotated[Number, "What one repair costs.", _WORTH]
    discount: Annotated[
        Number, "The yearly rate. Default: 0.035 with money or remedies, or else 0.", _RATE
    ]
    scenarios: Annotated[Figures, "Multiples of the budget to plan for too, such as 0.7,1.3."]
    trim_causes: Annotated[List, "The cause groups that a trim acts on. The others are a check."]
    trim_effect: Annotated[
        Figures,
        NamedNumbers,
        "Assume the effect: a rise each year, such as 6%, or rates at ages 0, 1, 2...",
        Flag(metavar="RISE|RATES"),
    ]
    must_trim: Annotated[Feeders, "Trim these in some year, or with NAME=2025 in that one."]
    max_cycle: Annotated[
        OptionalCount, "Trim each feeder at least every N years.", _CYCLE, Flag(min=1, max=100)
    ]
    min_cycle: Annotated[OptionalCount, "Trim no feeder sooner than after N years.", _CYCLE]
    limits: Annotated[Table, "Limits on money and miles, by feeders' labels, remedy and year."]
    exclude: Annotated[List, "Feeders that get no work."]
    committed: Annotated[Table, "Jobs that must be in the plan: feeder, year, remedy and miles."]
    overdue_after: Annotated[
        OptionalCount,
        "The age that is overdue. Default: `max_cycle`, or the table's cycle.",
        _CYCLE,
    ]
    gap: Annotated[Share, "Stop when proved this near to the best plan.", Default(0.01), _GAP]
    time_limit: Annotated[Seconds, "Or after this long, for each budget.", Default(30.0), _DURATION]
    scenarios_out: Annotated[File, "Also write each budget's yearly figures."]


class ExportOptions(SheetReading, total=False):
    format: Annotated[Choice, "What to write.", Default("opendss"), one_of("opendss")]
    line: Annotated[NamedColumn, "Each line's name.", Default("line")]
    feeder: Annotated[NamedColumn, "Each line's feeder.", Default("feeder")]
    units: Annotated[NamedColumn, "Each line's length unit.", Default("units")]
    rate_per: Annotated[
        str, Kind(str, "UNIT"), "The unit of the exposure that was trained on.", Default("mi")
    ]
    year: Annotated[Year, "The year to use, if the rates have several."]
    out: Annotated[File, "Write the script.", Flag(metavar="FILE.dss")]
