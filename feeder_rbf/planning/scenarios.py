"""The best plan for one budget, beside the usual ways to spend the same money."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf.forecasting.outlook import NO_WORK
from feeder_rbf.planning.baseline_policies import fixed_cycle, required_trims, worst_first
from feeder_rbf.planning.conflicts import explain_conflict, explain_limits
from feeder_rbf.planning.outcomes import Outcome
from feeder_rbf.planning.portfolio import Choice, Portfolio
from feeder_rbf.planning.posing import Posing
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.solver import Infeasible, OutOfTime, Solution, solve

PLAN, CYCLE, WORST, NOTHING = "This plan", "Fixed cycle", "Worst first", "No trimming"
THE_PLAN = "The plan"
_COMPARED = ("failures", "saifi", "saidi")
_AT_THE_END = ["overdue_miles", "backlog_cost"]


@dataclass(frozen=True)
class Scenario:
    multiple: float
    budgets: np.ndarray
    outcomes: dict[str, Outcome]  # the plan's, then those that it is compared with
    required: np.ndarray  # the plan's trims that the rules need
    cycle: float  # the years in which this money would trim every feeder
    gap: float  # the share of the best possible gain that the plan may fall short by
    unfinished: bool  # the time ran out before the gap closed
    stand_in: str | None  # the baseline whose schedule the plan then had to take
    prices: np.ndarray  # what a unit more of each year's money, then of each limit, would gain
    value: float  # of the plan, in the goal's unit
    cycle_bent: bool  # the money was too little for the longest cycle

    @property
    def plan(self) -> Outcome:
        return self.outcomes[PLAN]

    @property
    def price(self) -> float:
        """What one more unit of money would gain; NaN if the time ran out."""
        if not self.budgets.any() or self.cycle_bent:
            return np.nan
        gain = np.average(self.prices[: len(self.budgets)], weights=self.budgets)
        if self.plan.system.request.goal != MONEY:
            return float(gain)
        factors = self.plan.system.worth.factors(len(self.budgets))
        return 1 + float(gain / np.average(factors, weights=self.budgets))

    @property
    def last_interruption_cost(self) -> float:
        """Return what the last customer interruption avoided costs, over the life of its work."""
        plan, name = self.plan, "customer_interruptions"
        interruptions = plan.avoided(name).sum() if name in plan.system.response.sizes else 0
        if not (self.price > 0 and interruptions > 0):
            return np.nan
        return plan.avoided(plan.system.request.goal).sum() / interruptions / self.price

    @property
    def missed_miles(self) -> np.ndarray:
        """The miles in each year that are past the longest cycle."""
        plan, system = self.plan, self.plan.system
        late = plan.overdue(system.request.max_cycle or 0) & self.cycle_bent
        return (plan.overhead_miles * late)[~system.rules.excluded].sum(axis=0)

    def avoided(self, measure: str, way: str = PLAN) -> np.ndarray:
        """Return what a schedule avoids within the plan, and its interval."""
        return self.outcomes[NOTHING].change(self.outcomes[way], measure)[-1]

    def by_year(self, base: "Scenario") -> pd.DataFrame:
        table, rival = self.plan.by_year.copy(), self.outcomes[CYCLE].by_year
        table.insert(0, "scenario", self.multiple)
        table.insert(2, "budget", self.budgets)
        for name in filter(table.__contains__, _COMPARED):
            table[with_ends(f"{name}_change")] = self.plan.change(base.plan, name)[:-1]
        if self.plan.system.request.max_cycle:
            table["missed_miles"] = self.missed_miles
        kept = rival.columns.intersection([*_COMPARED, "overdue_miles"])
        return table.join(rival[kept].add_prefix("cycle_"))

    def in_brief(self, base: "Scenario") -> dict[str, float]:
        """Give the figures of `by_year` for a mean year, and the backlog in the last."""
        yearly = self.by_year(base).drop(columns="year")
        row = yearly.mean().to_dict() | {"scenario": self.multiple}
        row |= yearly[[*_AT_THE_END, "cycle_overdue_miles"]].iloc[-1].to_dict()
        for name in filter(row.__contains__, _COMPARED):
            total = self.plan.change(base.plan, name)[-1]
            row |= dict(zip(with_ends(f"{name}_change"), total / len(yearly), strict=True))
            row[f"{name}_change_if_rising"] = self.plan.change_if_rising(base.plan, name) / len(
                yearly
            )
        if self.plan.system.request.goal == MONEY:
            row["last_benefit_cost"] = self.price
        cost = self.last_interruption_cost
        return row | {"cycle_years": self.cycle, "last_interruption_cost": cost, "gap": self.gap}

    def rivals(self) -> pd.DataFrame:
        """Give each way's totals over the plan."""
        rows = []
        for way, outcome in self.outcomes.items():
            yearly = outcome.by_year
            row = {"way": way, **{it: yearly[it].sum() for it in ("trims", "miles", "cost")}}
            for name in yearly.filter(regex=f"^(failures|customer_|{MONEY})"):
                row |= zip(with_ends(f"{name}_avoided"), self.avoided(name, way), strict=True)
            row["worth_later"] = outcome.later(outcome.system.request.goal)
            rows.append(row | yearly[_AT_THE_END].iloc[-1].to_dict())
        return pd.DataFrame(rows)


def budget_name(multiple: float) -> str:
    if multiple in (0, 1):
        return THE_PLAN if multiple else NO_WORK
    return f"{100 * abs(multiple - 1):.3g}% {'cut' if multiple < 1 else 'more'}"


def with_ends(name: str) -> list[str]:
    return [name, f"{name}_lower", f"{name}_upper"]


def solved(
    posing: Posing, portfolio: Portfolio, seconds: float, known: Choice | None = None
) -> Solution:
    """Solve, or else say why that cannot be done."""
    request, rules = posing.system.request, posing.system.rules
    try:
        return solve(portfolio, request.gap, seconds, known)
    except Infeasible as clash:
        if len(portfolio.others.bounds):
            solved(posing, without_limits(portfolio), seconds)
            raise InputError(explain_limits(rules, clash.prices, request.n_years)) from None
        raise InputError(explain_conflict(portfolio.trims, bool(request.committed))) from None
    except OutOfTime:
        raise InputError(
            f"No plan that obeys the rules was found in {seconds:g} seconds."
            f" Raise {setting('time_limit')} or {setting('budget')}."
        ) from None


def without_limits(portfolio: Portfolio) -> Portfolio:
    return Portfolio.of(portfolio.trims, portfolio.packages)


def scenario_of(
    posing: Posing, given: np.ndarray, multiple: float, known: Choice | None = None
) -> Scenario:
    system, request = posing.system, posing.system.request
    budgets = given if multiple == 1 else (given * multiple).round(system.decimals)
    portfolio, bent = posing.portfolio(budgets), False
    try:
        solution = solved(posing, portfolio, request.seconds, known)
    except InputError:
        if multiple == 1 or not request.max_cycle:
            raise
        portfolio, bent = posing.portfolio(budgets, cycle_bends=True), True
        solution = solved(posing, portfolio, request.seconds)
    problem = rival = portfolio.trims
    if posing.goal == MONEY:
        # The plan stops where work no longer pays, and its rivals get no more than it spends.
        rival = replace(problem, budgets=portfolio.use(solution.choice)[: request.n_years])
    cycle = system.cycle(float(rival.budgets.mean()))
    baselines = _baselines(posing, replace(portfolio, trims=rival), solution.choice, cycle)
    choices = {PLAN: solution.choice} | baselines
    # A solver that was stopped early may hold less than a baseline gives.
    values = {way: portfolio.value(it) for way, it in choices.items() if portfolio.allows(it)}
    top = max(values.values())
    best = next(way for way in values if values[way] >= top - 1e-9 * abs(top))
    choices[PLAN], bound = choices[best], solution.bound
    gap = max(bound - top, 0) / abs(bound) if abs(bound) > 1e-9 else 0.0
    works = {way: posing.work(portfolio, it) for way, it in choices.items()}
    works[NOTHING], unfinished = system.response.no_work, gap > request.gap + 1e-6
    later, unknown = posing.later(float(budgets.mean()))[0], np.nan * portfolio.limits.bounds
    return Scenario(
        multiple=multiple,
        budgets=budgets,
        outcomes={way: Outcome(system, it, later) for way, it in works.items()},
        required=required_trims(problem, choices[PLAN].trims),
        cycle=cycle,
        gap=gap,
        unfinished=unfinished,
        stand_in=best if unfinished and best != PLAN else None,
        prices=unknown if solution.prices is None else solution.prices,
        value=top,
        cycle_bent=bent,
    )


def _baselines(
    posing: Posing, portfolio: Portfolio, choice: Choice, cycle: float
) -> dict[str, Choice]:
    system, required = posing.system, required_trims(portfolio.trims, choice.trims)
    harm = system.response.measured(system.response.failures, posing.goal)
    rates = harm / np.where(system.fleet.miles > 0, system.fleet.miles, 1)
    return {
        CYCLE: portfolio.only(fixed_cycle(portfolio, required, cycle)),
        WORST: portfolio.only(worst_first(portfolio, required, cycle, rates)),
    }
