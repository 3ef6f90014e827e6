"""A planner's request, read and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._results import Note
from feeder_rbf.forecasting.work.jobs import Jobs, read_jobs
from feeder_rbf.forecasting.work.trimming import (
    Trimming,
    assumed_curve,
    roles_for_work,
)
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.roles import Roles, listed
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.planning.side_tables import (
    CostTable,
    LimitTable,
    Offer,
    read_costs,
    read_limits,
    read_offers,
)
from feeder_rbf.settings.base import refusal
from feeder_rbf.settings.planning import PlanSettings

MONEY = "outage_cost"
# The measure that each objective avoids, and the setting that gives each measure a value.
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
_USUAL_DISCOUNT = 0.035


@dataclass(frozen=True)
class Request:
    roles: Roles  # the model's, in which the trims' column ages
    budgets: Sequence[float]  # one for every year, or one for each; none if it is to be found
    targets: Mapping[str, float]  # for the average year, which that budget must meet
    n_years: int
    objective: str
    values: Mapping[str, float]  # what one unit of each measure costs
    value_columns: Mapping[str, str]  # or the columns that say so, for each feeder
    discount: float
    scenarios: Sequence[float]  # the other multiples of the budget, in rising order
    trimming: Trimming | None
    trim_prices: float | str | CostTable | None  # a figure or a column for each mile, or a table
    cost_per_trim: float  # beside its miles
    offers: Sequence[Offer]  # of lasting remedies
    min_job_miles: float | None
    must_trim: Sequence[str]  # NAME, or NAME=YEAR
    exclude: Sequence[str]
    committed: Jobs | None
    limits: LimitTable | None
    max_cycle: int | None
    min_cycle: int | None
    overdue_after: int | None
    history: bool
    gap: float | None
    seconds: float
    notes: Sequence[Note]

    def __post_init__(self) -> None:
        if len(self.budgets) not in (0, 1, self.n_years):
            raise InputError(
                f"{setting('budget')} is given {len(self.budgets)} times, and"
                f" {setting('years')} is {self.n_years}."
                " Give it once for all years, or once for each."
            )
        if self.goal == MONEY and not (self.values or self.value_columns):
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


def request_in(model: FeederModel, settings: PlanSettings) -> Request:
    effect = settings.trim_effect
    offers, notes = list[Offer](), list[Note]()
    if settings.remedies is not None:
        offers, notes = read_offers(settings.remedies, settings)
    offers = [
        replace(offer, cost_per_job=settings.cost_per_job)
        if np.isnan(offer.cost_per_job)
        else offer
        for offer in offers
    ]
    trims = [offer for offer in offers if offer.remedy.name == TRIM]
    prices = [given for given in (settings.cost_per_mile, settings.costs) if given is not None]
    if len(prices) + len(trims) > 1 or not (prices or offers):
        raise InputError(
            f"Give either {setting('cost_per_mile')} or {setting('costs')} for trims, or else a row"
            f" for them in {setting('remedies')}."
        )
    causes = settings.trim_causes or (trims[0].remedy.causes if trims else [])
    asked = Trimming(settings.trim, causes, None if effect is None else assumed_curve(effect))
    roles, trimming = roles_for_work(model, asked if prices or trims else None, settings)
    price: float | str | CostTable | None = trims[0].cost_per_mile if trims else None
    if settings.cost_per_mile is not None:
        price = settings.cost_per_mile
    elif trimming and settings.costs is not None:
        price = read_costs(settings.costs, trimming.column, roles.time, settings)

    targets = _targets_in(settings)
    cycle = int(targets.pop("cycle", 0))
    given = {name: getattr(settings, option) for name, option in VALUES.items()}
    values = {name: value for name, value in given.items() if value and isinstance(value, float)}
    columns = {name: column for name, column in given.items() if isinstance(column, str)}
    offers = [offer for offer in offers if offer not in trims]
    usual = _USUAL_DISCOUNT if values or columns or offers else 0.0
    committed = limits = None
    if settings.committed is not None:
        committed = read_jobs(settings.committed, roles, settings, model.calendar)
    if settings.limits is not None:
        limits = read_limits(settings.limits, roles.time, settings.budget, settings)
    return Request(
        roles=roles,
        budgets=settings.budget,
        targets=targets,
        n_years=settings.years,
        objective=_TARGETS[next(iter(targets))] if targets else settings.objective,
        values=values,
        value_columns=columns,
        discount=usual if settings.discount is None else settings.discount,
        scenarios=sorted(set(settings.scenarios or ()) - {1}),
        trimming=trimming,
        trim_prices=price,
        cost_per_trim=trims[0].cost_per_job if trims else settings.cost_per_job,
        offers=offers,
        min_job_miles=settings.min_job_miles,
        must_trim=[name for names in settings.must_trim for name in listed(names) or []],
        exclude=settings.exclude or [],
        committed=committed,
        limits=limits,
        max_cycle=min(filter(None, [cycle, settings.max_cycle]), default=None),
        min_cycle=settings.min_cycle,
        overdue_after=settings.overdue_after,
        history=not settings.no_history,
        gap=settings.gap,
        seconds=settings.time_limit,
        notes=notes,
    )


def _targets_in(settings: PlanSettings) -> dict[str, float]:
    targets = dict(settings.meet)
    if bool(targets) == bool(settings.budget):
        raise InputError(f"Give either {setting('budget')}, or {setting('meet')} to find one.")
    for name, value in targets.items():
        if name not in (known := ["cycle", *_TARGETS]):
            hint = did_you_mean(name, known)
            raise InputError(f"{setting('meet')} names {name!r}.{hint} Give {', '.join(known)}.")
        is_valid = value in range(1, 101) or (name != "cycle" and 0 <= value < np.inf)
        if not is_valid:
            wanted = "a cycle of 1 to 100 years, or a figure from 0"
            raise refusal("meet", f"{name}={value:g}", wanted)
    if len(targets.keys() - {"cycle"}) > 1:
        raise InputError(f"Give {setting('meet')} only one of {', '.join(_TARGETS)}.")
    return targets
