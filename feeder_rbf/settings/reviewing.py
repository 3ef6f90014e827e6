"""The settings of `review`, `worst` and `storm`."""

from typing import Annotated, Literal

from feeder_rbf.settings.base import Kind, option, rule
from feeder_rbf.settings.kinds import (
    POSITIVE,
    Column,
    Count,
    Input,
    Inputs,
    NamedNumbers,
    Number,
    OptionalNumber,
    Switch,
    TableOutput,
    Year,
    between,
)
from feeder_rbf.settings.modelling import LEVEL, CustomerColumns, Intervals, TrimColumn
from feeder_rbf.settings.reading import SheetReading

_SHARE = rule(lambda share: 0 < share < 1, "a share between 0 and 1, such as 0.05 for 5%")


class LookingBack(TrimColumn, CustomerColumns, SheetReading):
    plan: Input = option("The schedule of work, as plan writes it.")


class ReviewSettings(LookingBack):
    model: Input = option(
        "The model behind a forecast's file, for the totals' intervals.", metavar="MODEL.json"
    )
    target: Column = option("The column of failures. Default: the model's, or failures.")
    by: Column = option("Give totals for each label. Default: the model's broadest area.")
    threshold: NamedNumbers = option(
        "Give the chance that the year ends above it: saidi=95, saifi or failures.", {}
    )
    out: TableOutput = option("Write the table. A workbook also has the other tables.")


class WorstSettings(LookingBack):
    by: Annotated[Literal["saidi", "saifi", "failures", "either"], Kind(str)] = option(
        "What to rank by. With either, SAIDI or SAIFI can list a feeder.", "saidi"
    )
    share: Annotated[OptionalNumber, _SHARE] = option(
        "List this share of the feeders. Default: 0.05."
    )
    multiple: Annotated[OptionalNumber, POSITIVE] = option(
        "Or those over this many times the average."
    )
    consecutive: Annotated[Count, between(1, 10)] = option(
        "List only those that qualify this many years running.", 1
    )
    min_customers: Annotated[Count, between(0, 10**9)] = option(
        "Rank only feeders with this many customers.", 0
    )
    year: Year = option("The year to file. Default: the last whole one on record.")
    within: Column = option("Make a list for each label of this column, such as a district.")
    drop_major_days: Switch = option("Leave out a daily table's major event days.", False)
    id: Column = option("The feeder's name. Default: as init finds it.")
    time: Column = option("The row's period. Default: as init finds it.")
    target: Column = option("The row's failures. Default: as init finds them.")
    exposure: Column = option("The row's overhead miles. Default: as init finds them.")
    model: Input = option(
        "For the chance of being listed again. Default: train one.", metavar="MODEL.json"
    )
    no_chance: Switch = option("Leave that chance out, and train nothing.", False)
    out: TableOutput = option("Write the list. A workbook has the whole filing.")


class StormSettings(Intervals, CustomerColumns, SheetReading):
    scenarios: Inputs = option(
        "The coming days' weather. Each file, or label under scenario, is one scenario.", []
    )
    by: Column = option("The regions. Default: the model's broadest area, or else its id.")
    threshold: NamedNumbers = option(
        "Give each day's chance of passing it: failures=200, saifi or saidi.", {}
    )
    major_day_threshold: Annotated[OptionalNumber, POSITIVE] = option(
        "The daily SAIDI of a major event day. Default: by IEEE 1366, from the table.",
        metavar="MINUTES",
    )
    jobs_per_shift: Annotated[OptionalNumber, POSITIVE] = option(
        "Outages that one crew restores in a shift."
    )
    shift_hours: Annotated[Number, POSITIVE] = option("A shift's length.", 12.0, metavar="HOURS")
    restore_hours: Annotated[Number, POSITIVE] = option(
        "Restore each day's outages within this.", 24.0, metavar="HOURS"
    )
    confidence: Annotated[Number, LEVEL] = option(
        "The chance that the crews are enough.", 0.9, metavar="SHARE"
    )
    out: TableOutput = option("Write the table. A workbook also has the other tables.")
