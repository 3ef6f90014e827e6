"""The options of `review`, `worst` and `storm`."""

import math
from typing import TYPE_CHECKING, Annotated, TypedDict, Union

from feeder_rbf.options.commands import CustomerColumns, SheetReading
from feeder_rbf.options.declaration import Default, Flag, Kind, Rule, between, one_of
from feeder_rbf.options.kinds import (
    Choice,
    Column,
    Count,
    File,
    NamedColumn,
    NamedNumbers,
    Number,
    Share,
    Switch,
    Table,
    Tables,
    Year,
)

if TYPE_CHECKING:
    from feeder_rbf._results import Result
    from feeder_rbf.model.model_file import Model

_SHARE = Rule(lambda it: 0 < it < 1, "a share between 0 and 1, such as 0.05 for 5%")
_POSITIVE = Rule(lambda it: 0 < it < math.inf, "a number above 0")

_Level = Annotated[Share, "The chance that an interval holds the outcome.", Default(0.9), _SHARE]
_Hours = Annotated[float, Kind(float, "HOURS"), _POSITIVE]
_Model = Annotated[Union["Model", None], Kind(str, "MODEL.json")]


class _Work(TypedDict, total=False):
    plan: Annotated[
        Union[Table, "Result"], Kind(str, "TABLE"), "The schedule of work, as plan writes it."
    ]
    trim: Annotated[
        NamedColumn, "The column that counts years since trimming.", Default("years_since_trim")
    ]


class ReviewOptions(SheetReading, CustomerColumns, _Work, total=False):
    model: Annotated[_Model, "The model behind a forecast's file, for the totals' intervals."]
    target: Annotated[Column, "The column of failures. Default: the model's, or failures."]
    by: Annotated[Column, "Give totals for each label. Default: the model's broadest area."]
    threshold: Annotated[
        NamedNumbers, "Give the chance that the year ends above it: saidi=95, saifi or failures."
    ]
    out: Annotated[File, "Write the table. A workbook also has the other tables."]


class WorstOptions(SheetReading, CustomerColumns, _Work, total=False):
    by: Annotated[
        Choice,
        "What to rank by. With either, SAIDI or SAIFI can list a feeder.",
        Default("saidi"),
        one_of("saidi", "saifi", "failures", "either"),
    ]
    share: Annotated[Number, "List this share of the feeders. Default: 0.05.", _SHARE]
    multiple: Annotated[Number, "Or those over this many times the average.", _POSITIVE]
    consecutive: Annotated[
        Count, "List only those that qualify this many years running.", Default(1), between(1, 10)
    ]
    min_customers: Annotated[
        Count, "Rank only feeders with this many customers.", Default(0), between(0, 10**9)
    ]
    year: Annotated[Year, "The year to file. Default: the last whole one on record."]
    within: Annotated[Column, "Make a list for each label of this column, such as a district."]
    drop_major_days: Annotated[Switch, "Leave out a daily table's major event days."]
    id: Annotated[Column, "The feeder's name. Default: as init finds it."]
    time: Annotated[Column, "The row's period. Default: as init finds it."]
    target: Annotated[Column, "The row's failures. Default: as init finds them."]
    exposure: Annotated[Column, "The row's overhead miles. Default: as init finds them."]
    model: Annotated[_Model, "For the chance of being listed again. Default: train one."]
    no_chance: Annotated[Switch, "Leave that chance out, and train nothing."]
    out: Annotated[File, "Write the list. A workbook has the whole filing."]


class StormOptions(SheetReading, CustomerColumns, total=False):
    scenarios: Annotated[
        Tables, "The coming days' weather. Each file, or label under scenario, is one scenario."
    ]
    by: Annotated[Column, "The regions. Default: the model's broadest area, or else its id."]
    level: _Level
    threshold: Annotated[
        NamedNumbers, "Give each day's chance of passing it: failures=200, saifi or saidi."
    ]
    major_day_threshold: Annotated[
        Number,
        "The daily SAIDI of a major event day. Default: by IEEE 1366, from the table.",
        _POSITIVE,
        Flag(metavar="MINUTES"),
    ]
    jobs_per_shift: Annotated[Number, "Outages that one crew restores in a shift.", _POSITIVE]
    shift_hours: Annotated[_Hours, "A shift's length.", Default(12.0)]
    restore_hours: Annotated[_Hours, "Restore each day's outages within this.", Default(24.0)]
    confidence: Annotated[Share, "The chance that the crews are enough.", Default(0.9), _SHARE]
    out: Annotated[File, "Write the table. A workbook also has the other tables."]
