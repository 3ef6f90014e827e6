"""The settings of `plan`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from feeder_rbf.settings.base import Kind, option, rule
from feeder_rbf.settings.kinds import (
    MOST_MONEY,
    POSITIVE,
    Amounts,
    Count,
    Figures,
    Input,
    List,
    Lists,
    NamedNumbers,
    Number,
    OptionalCount,
    OptionalNumber,
    Price,
    TableOutput,
    Year,
    amount,
)
from feeder_rbf.settings.modelling import OutlookSettings

_MOST_SCENARIOS = 8  # beside the budget itself

_GAP = rule(lambda share: 0 <= share < 1, "a share below 1, such as 0.01 for 1%")
_DISCOUNT = rule(lambda rate: 0 <= rate < 0.5, "a share, such as 0.035 for 3.5%")
_SCENARIOS = rule(
    lambda multiples: (
        len({*multiples} - {1}) <= _MOST_SCENARIOS
        and all(0 <= multiple <= 20 for multiple in multiples)
    ),
    f"at most {_MOST_SCENARIOS + 1} multiples up to 20, as in 0.7,1,1.3",
)
_Cycle = Annotated[OptionalCount, rule(lambda years: 1 <= years <= 100, "1 to 100 years")]


def _as_worth(value: object) -> float | str:
    """Text that is no amount is a column's name."""
    worth = amount(str(value))
    if isinstance(value, bool) or (isinstance(worth, float) and not 0 <= worth <= MOST_MONEY):
        raise ValueError("an amount of 0 or more, such as 3000 or 20M")
    return worth


def _as_cost(value: object) -> float:
    if isinstance(cost := _as_worth(value), str):
        raise ValueError("an amount of 0 or more, such as 1500 or 2k")
    return cost


_Worth = Annotated[float | str | None, BeforeValidator(_as_worth), Kind(str, "AMOUNT|COL")]
_Cost = Annotated[float, BeforeValidator(_as_cost), Kind(str, "AMOUNT")]
_Miles = Annotated[OptionalNumber, rule(lambda miles: 0 <= miles < 1e6, "a length of 0 or more")]


class PlanSettings(OutlookSettings):
    budget: Amounts = option("Such as 9M: one for all years, or one for each.", [])
    meet: NamedNumbers = option("Or find the least yearly budget for cycle=5, or saidi=60.", {})
    cost_per_mile: Price = option("The cost of trimming a unit of exposure, or its column.")
    costs: Input = option("Or prices a mile by feeders' labels, year and age.")
    cost_per_job: _Cost = option("What any job costs, beside its miles.", 0.0)
    min_job_miles: _Miles = option("Choose no job that is shorter. Default: 0.25.")
    remedies: Input = option("Other work to choose from: each remedy and its cost_per_mile.")
    years: Annotated[Count, rule(lambda years: 1 <= years <= 10, "1 to 10 years")] = option(
        "How many years to plan, 1 to 10.", 1
    )
    start: Year = option("The first year. Default: the one after the table's last.")
    objective: Annotated[Literal["failures", "customers", "minutes", "money"], Kind(str)] = option(
        "Avoid the most failures, customer interruptions or minutes; or gain the most money.",
        "failures",
    )
    cost_per_interruption: _Worth = option("What one customer's interruption costs, or its column.")
    cost_per_minute: _Worth = option("What one customer minute costs, or its column.")
    cost_per_failure: _Worth = option("What one repair costs, or its column.")
    discount: Annotated[OptionalNumber, _DISCOUNT] = option(
        "The yearly rate. Default: 0.035 with money or remedies, or else 0."
    )
    scenarios: Annotated[Figures, _SCENARIOS] = option(
        "Multiples of the budget to plan for too, such as 0.7,1.3."
    )
    trim_causes: List = option("The cause groups that a trim acts on. The others are a check.")
    trim_effect: Figures = option(
        "Assume the effect: a rise each year, such as 6%, or rates at ages 0, 1, 2...",
        metavar="RISE|RATES",
    )
    must_trim: Lists = option(
        "Trim these in some year, or with NAME=2025 in that one.", [], metavar="A,B=YEAR"
    )
    max_cycle: _Cycle = option("Trim each feeder at least every N years.")
    min_cycle: _Cycle = option("Trim no feeder sooner than after N years. Default: 2.")
    limits: Input = option("Limits on money and miles, by feeders' labels, remedy and year.")
    exclude: List = option("Feeders that get no work.")
    committed: Input = option(
        "Jobs that must be in the plan: feeder, year, remedy, miles and cost."
    )
    overdue_after: _Cycle = option(
        "The age that is overdue. Default: `max_cycle`, or the table's cycle."
    )
    gap: Annotated[OptionalNumber, _GAP] = option(
        "Stop when proved this near to the best plan. Default: 0.01, or one trim of a long plan.",
        metavar="SHARE",
    )
    time_limit: Annotated[Number, POSITIVE] = option(
        "Or after this long, for each budget.", 30.0, metavar="SECONDS"
    )
    scenarios_out: TableOutput = option("Also write each budget's yearly figures.")
