"""The settings of `train`, `compare`, `predict`, `forecast` and `export`."""

from typing import Annotated, Any, Literal

from feeder_rbf.settings.base import Kind, Settings, option, rule
from feeder_rbf.settings.kinds import (
    POSITIVE,
    Column,
    Count,
    Input,
    List,
    NamedColumn,
    NamedNumbers,
    Number,
    OptionalCount,
    Output,
    Switch,
    TableOutput,
    Year,
    between,
)
from feeder_rbf.settings.reading import SheetReading

DEFAULT_LEVEL = 0.9
TRIM_AGE = "years_since_trim"

_HIGHEST_LEVEL = 0.999999

LEVEL = rule(
    lambda share: 0 < share <= _HIGHEST_LEVEL, "a share between 0 and 1, such as 0.9 for 90%"
)
_Cores = Annotated[Count, rule(bool, "a number of cores, or -1 for all of them")]


class Intervals(Settings):
    level: Annotated[Number, LEVEL] = option(
        "The chance that an interval holds the outcome.", DEFAULT_LEVEL, metavar="SHARE"
    )


class CustomerColumns(Settings):
    customers: Column = option("Customers served. Default: observed_customers_served.")
    interruptions: Column = option(
        "The row's customer interruptions. Default: observed_customer_interruptions."
    )
    minutes: Column = option("The row's customer minutes. Default: observed_customer_minutes.")


class TrimColumn(Settings):
    trim: NamedColumn = option("The column that counts years since trimming.", TRIM_AGE)


class _ChangingFeatures(Settings):
    ageing: List = option(
        "Features that grow with time. Default: as train finds.", flags="--ageing --aging"
    )
    weather: List = option("Features that are weather. Default: as train finds.")


class Learning(_ChangingFeatures, SheetReading):
    exposure: Column = option("The row's overhead length. A header in km or feet is converted.")
    id: Column = option("The feeder's name. Default: as found; an empty name for none.")
    time: Column = option("The row's year, quarter, month or day. Default: likewise.")
    features: List = option("Columns to learn from. Default: the rest but observed_*.")
    target_is_rate: Switch = option("The target is already divided by `exposure`.", False)
    group: List = option("Labels that feeders share. Default: text with many values.")
    outcomes: List = option("Columns known only once the failures are: never inputs.")
    raises: List = option("Features known to raise the rate.")
    lowers: List = option("Features known to lower it.")
    seed: Annotated[Count, between(0, 2**32 - 1)] = option(
        "The same seed gives the same result.", 0
    )


class TrainSettings(Learning):
    place: List = option("The latitude and the longitude, if their names do not say.")
    treated: List = option("Each the share of a feeder that has a remedy. Default: treated_*.")
    method: Annotated[Literal["refined", "paper"], Kind(str)] = option(
        "paper is the published algorithm.", "refined"
    )
    max_iter: Annotated[Count, POSITIVE] = option("The most mutations to try.", 5000)
    jobs: _Cores = option("Cores for a large table; -1 is all of them.", 1)
    out: Output = option("Where to write the model.", metavar="MODEL.json")


class CompareSettings(Learning):
    models: List = option(
        "Any of rbf, mlp, fuzzy, glm, boosting, and the paper's rbf-paper, mlp-2, mlp-3, mlp-4,"
        " fuzzy-paper. Default: all, with the paper's in its own table alone. The flat rate and the"
        " five-year average always run."
    )
    trials: Annotated[Count, between(1, 100)] = option("Repeats, each with new folds and seeds.", 1)
    folds: Annotated[Count, between(2, 20)] = option("Folds of feeders, or of rows.", 4)
    origins: Annotated[Count, between(1, 100)] = option(
        "Times to train as the later periods go by. 1 omits that test.", 3
    )
    test_from: Annotated[Any, Kind(str, "PERIOD")] = option(
        "The first later period. Default: the last 30% are."
    )
    jobs: _Cores = option("Fits to run at once; -1 is one a core.", 1)


class _ModelUse(SheetReading):
    no_history: Switch = option("Use the features alone, not each feeder's own record.", False)
    out: TableOutput = option("Write the table: .csv, .xlsx or .parquet.")


class PredictSettings(Intervals, _ModelUse):
    kernels: OptionalCount = option("Use the front's network of this size.")


class OutlookSettings(TrimColumn, CustomerColumns, _ChangingFeatures, _ModelUse):
    threshold: NamedNumbers = option(
        "Give the chance of passing it: saidi=95, saifi or failures.", {}
    )


class ForecastSettings(Intervals, OutlookSettings):
    year: Year = option("Forecast this year's periods instead.")
    by: Column = option("Also give the totals for each label of this column, such as a district.")
    totals_out: TableOutput = option("Write the totals: the system's, or those for each label.")
    work: Input = option("Take these jobs as done, such as a plan's schedule.")


class ExportSettings(SheetReading):
    format: Annotated[Literal["opendss"], Kind(str)] = option("What to write.", "opendss")
    line: NamedColumn = option("Each line's name.", "line")
    feeder: NamedColumn = option("Each line's feeder.", "feeder")
    units: NamedColumn = option("Each line's length unit.", "units")
    rate_per: NamedColumn = option(
        "The unit that the rates are for, if they have no column rate_per.",
        "mi",
        metavar="UNIT",
    )
    year: Year = option("The year to use, if the rates have several.")
    out: Output = option("Write the script.", metavar="FILE.dss")
