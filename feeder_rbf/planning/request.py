"""A planner's request, read and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.forecasting.work.jobs import Jobs, read_jobs
from feeder_rbf.forecasting.work.remedies import TRIM
from feeder_rbf.forecasting.work.trimming import (
    Figures,
    Trimming,
    assumed_curve,
    figures_in,
    roles_for_work,
)
from feeder_rbf.model.model import FeederModel
from feeder_rbf.options.commands import PlanOptions, reading_in
from feeder_rbf.options.declaration import refusal
from feeder_rbf.panel.roles import Roles, listed
from feeder_rbf.planning.costs import CostTable, read_costs
from feeder_rbf.planning.limits import LimitTable, read_limits
from feeder_rbf.planning.money import amount
from feeder_rbf.planning.offers import MOST_MONEY, Offer, read_offers

MONEY = "outage_cost"
GOALS = {
    "failures": "failures",
    "customers": "customer_interruptions",
    "minutes": "customer_minutes",
    "money": MONEY,
}
VALUES = {
    "customer_interruptions": "cost_per_interruption",
    "customer_minutes": "cost_per_minute",
    "failures": "cost_per_failure",
}
_TARGETS = {"saidi": "minutes", "saifi": "customers", "failures": "failures"}
_MOST_SCENARIOS = 9
_USUAL_DISCOUNT = 0.035


@dataclass(frozen=True)
class Request:
    roles: Roles  # the model's, in which the trims' column ages
    budgets: Sequence[float]  # one for every year, or one for each; none if it is to be found
    targets: Mapping[str, float]  # for the average year, which that budget must meet
    n_years: int
    objective: str
    values: Mapping[str, float]  # what one unit of each measure costs
    discount: float
    scenarios: Sequence[float]  # in rising order, 1 among them
    trimming: Trimming | None
    trim_prices: float | str | CostTable | None  # a figure or a column for each mile, or a table
    offers: Sequence[Offer]  # of lasting remedies
    must_trim: Sequence[str]  # NAME, or NAME=YEAR
    exclude: Sequence[str]
    committed: Jobs | None
    limits: LimitTable | None
    max_cycle: int | None
    min_cycle: int | None
    overdue_after: int | None
    history: bool
    gap: float
    seconds: float
    notes: Sequence[str]

    def __post_init__(self) -> None:
        if len(self.budgets) not in (0, 1, self.n_years):
            raise InputError(
                f"{setting('budget')} is given {len(self.budgets)} times, and"
                f" {setting('years')} is {self.n_years}."
                " Give it once for all years, or once for each."
            )
        for budget in self.budgets:
            _check("budget", budget, 0 <= budget <= MOST_MONEY, "an amount from 0 to 1e15")
        if isinstance(cost := self.trim_prices, float):
            _check("cost_per_mile", cost, 0 < cost <= MOST_MONEY, "an amount above 0")
        for multiple in self.scenarios:
            _check(
                "scenarios", multiple, 0 <= multiple <= 20, "multiples up to 20, as in 0.7,1,1.3"
            )
        if len(self.scenarios) > _MOST_SCENARIOS:
            raise InputError(f"Give {setting('scenarios')} at most {_MOST_SCENARIOS} multiples.")
        if self.goal == MONEY and not self.values:
            raise InputError(
                f"{setting('objective', 'money')} needs your values. Give any of"
                f" {', '.join(map(setting, VALUES.values()))}."
            )
        if (self.min_cycle or 0) > (self.max_cycle or np.inf):
            raise InputError(f"{setting('min_cycle')} is longer than the longest cycle allowed.")
        if not self.trimming and (self.must_trim or self.max_cycle or self.min_cycle):
            raise InputError(f"Rules for trims need their price. Give {setting('cost_per_mile')}.")

    @property
    def goal(self) -> str:
        return GOALS[self.objective]

    @property
    def assumed(self) -> Sequence[float] | None:
        return self.trimming.assumed if self.trimming else None

    @property
    def causes(self) -> Sequence[str]:
        return self.trimming.causes if self.trimming else ()


def request_in(model: FeederModel, options: PlanOptions) -> Request:
    reading, scenarios, effect = reading_in(options), options["scenarios"], options["trim_effect"]
    offers, notes = list[Offer](), list[str]()
    if options["remedies"] is not None:
        offers, notes = read_offers(options["remedies"], reading)
    trims = [it for it in offers if it.remedy.name == TRIM]
    prices = [it for it in (options["cost_per_mile"], options["costs"]) if it is not None]
    if len(prices) + len(trims) > 1 or not (prices or offers):
        raise InputError(
            f"Give either {setting('cost_per_mile')} or {setting('costs')} for trims, or else a row"
            f" for them in {setting('remedies')}."
        )
    causes = listed(options["trim_causes"]) or (trims[0].remedy.causes if trims else [])
    asked = Trimming(options["trim"], causes, None if effect is None else assumed_curve(effect))
    roles, trimming = roles_for_work(model, asked if prices or trims else None, options)
    price: float | str | CostTable | None = trims[0].cost_per_mile if trims else None
    if options["cost_per_mile"] is not None:
        price = amount(options["cost_per_mile"])
    elif trimming and options["costs"] is not None:
        price = read_costs(options["costs"], trimming.column, roles.time, reading)

    budgets, targets = _budgets_in(options["budget"]), _targets_in(options)
    cycle = int(targets.pop("cycle", 0))
    given = {name: options.get(it) for name, it in VALUES.items()}
    values = {name: float(it) for name, it in given.items() if it}  # type: ignore[arg-type]
    offers = [it for it in offers if it not in trims]
    usual = _USUAL_DISCOUNT if values or offers else 0.0
    committed, limits = options["committed"], options["limits"]
    return Request(
        roles=roles,
        budgets=budgets,
        targets=targets,
        n_years=options["years"],
        objective=_TARGETS[next(iter(targets))] if targets else options["objective"],
        values=values,
        discount=usual if options["discount"] is None else options["discount"],
        scenarios=sorted({1.0, *figures_in("scenarios", 1 if scenarios is None else scenarios)}),
        trimming=trimming,
        trim_prices=price,
        offers=offers,
        must_trim=[
            it for names in listed(options["must_trim"]) or [] for it in listed(names) or []
        ],
        exclude=listed(options["exclude"]) or [],
        committed=None if committed is None else read_jobs(committed, roles, reading),
        limits=None if limits is None else read_limits(limits, roles.time, reading),
        max_cycle=min(filter(None, [cycle, options["max_cycle"]]), default=None),
        min_cycle=options["min_cycle"],
        overdue_after=options["overdue_after"],
        history=not options["no_history"],
        gap=options["gap"],
        seconds=options["time_limit"],
        notes=notes,
    )


def _check(name: str, value: object, right: bool, wanted: str) -> None:
    if not right:
        raise refusal(name, value, wanted)


def _budgets_in(given: Figures | None) -> list[float]:
    budgets = [] if given is None else [amount(it) for it in np.atleast_1d(np.array(given, object))]
    for budget in budgets:
        _check("budget", budget, isinstance(budget, float), "one amount, such as 500000 or 9M")
    return list(map(float, budgets))


def _targets_in(options: PlanOptions) -> dict[str, float]:
    targets: dict = dict(options["meet"] or {})  # type: ignore[arg-type]
    if bool(targets) == (options["budget"] is not None):
        raise InputError(f"Give either {setting('budget')}, or {setting('meet')} to find one.")
    for name, value in targets.items():
        if name not in (known := ["cycle", *_TARGETS]):
            hint = did_you_mean(name, known)
            raise InputError(f"{setting('meet')} names {name!r}.{hint} Give {', '.join(known)}.")
        whole = value in range(1, 101) or (name != "cycle" and 0 <= value < np.inf)
        _check("meet", f"{name}={value:g}", whole, "a cycle of 1 to 100 years, or a figure from 0")
    if len(targets.keys() - {"cycle"}) > 1:
        raise InputError(f"Give {setting('meet')} only one of {', '.join(_TARGETS)}.")
    return targets
