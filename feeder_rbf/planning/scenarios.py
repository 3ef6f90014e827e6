"""The best plan for one budget, beside the usual ways to spend the same money."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import ratio
from feeder_rbf.forecasting.outlook import NO_WORK
from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.forecasting.work.response import Work
from feeder_rbf.forecasting.work.trim_effect import latest_trims
from feeder_rbf.planning.feasibility import solve_or_catch_up
from feeder_rbf.planning.formulation import Formulation
from feeder_rbf.planning.ledger import Ledger
from feeder_rbf.planning.outcomes import WorkOutcome
from feeder_rbf.planning.problem import MILES, Choice, PlanProblem, TrimProblem, ages_after
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.system import System, by_age

PLAN, CYCLE, WORST, NOTHING = "This plan", "Fixed cycle", "Worst first", "No trimming"
PRACTICE = "Current practice"
THE_PLAN = "The plan"
_COMPARED = ["failures", "saifi", "saidi"]
_MOST_YEARS_CATCHING_UP = 20
_AT_THE_END = ["overdue_miles", "backlog_cost"]


@dataclass(frozen=True)
class Scenario:
    multiple: float  # of the budget that was given
    budgets: np.ndarray  # (years,)
    ledgers: dict[str, Ledger]  # the plan's, then those that it is compared with
    required: np.ndarray  # the plan's trims that the rules need
    cycle: float  # the years in which this money would trim every feeder
    gap: float  # the share of the best possible gain that the plan may fall short by
    unfinished: bool  # the time ran out before the gap closed
    stand_in: str | None  # the baseline whose schedule the plan then had to take
    shadow_prices: np.ndarray  # of each year's budget, then of each limit; NaN if time ran out
    value: float  # of the plan, in the goal's unit
    soft_cycle: bool  # the money was too little to keep the longest cycle from the first year

    @property
    def outcomes(self) -> dict[str, WorkOutcome]:
        return {way: ledger.outcome for way, ledger in self.ledgers.items()}

    @property
    def plan(self) -> WorkOutcome:
        return self.outcomes[PLAN]

    def worth(self, way: str = PLAN) -> dict[str, float]:
        """Give a schedule's ledger, against no work and against current practice."""
        return self.ledgers[way].totals | self.ledgers[way].against(self.ledgers[PRACTICE])

    @property
    def marginal_gain(self) -> float:
        """What one more unit of money would gain; NaN if the time ran out."""
        if not self.budgets.any() or self.soft_cycle:
            return np.nan
        gain = np.average(self.shadow_prices[: len(self.budgets)], weights=self.budgets)
        if self.plan.system.request.goal != MONEY:
            return float(gain)
        discounts = self.plan.system.valuation.discounts(len(self.budgets))
        # The solver's price is net of the money itself, and as of the first year.
        return 1 + float(gain / np.average(discounts, weights=self.budgets))

    @property
    def last_interruption_cost(self) -> float:
        """Return what the last customer interruption avoided costs, over the life of its work."""
        plan, name = self.plan, "customer_interruptions"
        interruptions = plan.avoided(name).sum() if name in plan.system.response.sizes else 0
        if not (self.marginal_gain > 0 and interruptions > 0):
            return np.nan
        return plan.avoided(plan.system.request.goal).sum() / interruptions / self.marginal_gain

    @property
    def missed_miles(self) -> np.ndarray:
        """The miles in each year that are past the longest cycle."""
        plan, system = self.plan, self.plan.system
        late = plan.overdue(system.request.max_cycle or 0) & self.soft_cycle
        return (plan.overhead_miles * late)[~system.rules.excluded].sum(axis=0)

    @cached_property
    def caught_up(self) -> int | None:
        """The year, from 0, from which the longest cycle is kept. None if no end is in sight."""
        late_years = np.flatnonzero(self.missed_miles)
        if len(self.budgets) - 1 not in late_years:
            return int(late_years.max(initial=-1)) + 1
        return _year_caught_up(self.plan, float(self.budgets[-1]))

    def avoided(self, measure: str, way: str = PLAN) -> np.ndarray:
        """Return what a schedule avoids within the plan, and its interval."""
        return self.outcomes[NOTHING].change(self.outcomes[way], measure)[-1]

    def by_year(self, base: "Scenario") -> pd.DataFrame:
        table, rival = self.plan.by_year.copy(), self.outcomes[CYCLE].by_year
        table.insert(0, "scenario", self.multiple)
        table.insert(2, "budget", self.budgets)
        for name in table.columns.intersection(_COMPARED):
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
        for name in yearly.columns.intersection(_COMPARED):
            total = self.plan.change(base.plan, name)[-1]
            row |= dict(zip(with_ends(f"{name}_change"), total / len(yearly), strict=True))
            if_rising = self.plan.change_if_rising(base.plan, name)
            row[f"{name}_change_if_rising"] = if_rising / len(yearly)
        if self.plan.system.request.goal == MONEY:
            row["last_benefit_cost"] = self.marginal_gain
        if self.plan.system.request.trimming:
            trimmed = self.plan.usage[:, MILES, 0].sum(axis=0).mean()
            in_all = self.plan.overhead_miles[:, -1].sum()
            row["years_to_trim_all"] = in_all / trimmed if trimmed else np.nan
        row |= self.worth()
        cost = self.last_interruption_cost
        return row | {"cycle_years": self.cycle, "last_interruption_cost": cost, "gap": self.gap}

    def rivals(self) -> pd.DataFrame:
        """Give each way's totals over the plan."""
        rows = []
        for way, outcome in self.outcomes.items():
            yearly = outcome.by_year
            row = {"way": way, **{name: yearly[name].sum() for name in ("trims", "miles", "cost")}}
            for name in yearly.filter(regex=f"^(failures|customer_|{MONEY})"):
                row |= zip(with_ends(f"{name}_avoided"), self.avoided(name, way), strict=True)
            row["worth_later"] = self.ledgers[way].jobs["worth_later"].sum()
            rows.append(row | yearly[_AT_THE_END].iloc[-1].to_dict() | self.worth(way))
        return pd.DataFrame(rows)


def budget_name(multiple: float) -> str:
    if multiple in (0, 1):
        return THE_PLAN if multiple else NO_WORK
    return f"{100 * abs(multiple - 1):.3g}% {'cut' if multiple < 1 else 'more'}"


def references_of(formulation: Formulation) -> dict[str, WorkOutcome]:
    """Return what every budget is set against: current practice, and no work."""
    system, no_work = formulation.system, formulation.system.response.no_work
    practice = Work(current_practice(system), system.rules.committed)
    return {PRACTICE: WorkOutcome(system, practice), NOTHING: WorkOutcome(system, no_work)}


def scenario_of(
    formulation: Formulation,
    references: dict[str, WorkOutcome],
    given: np.ndarray,
    multiple: float,
    known: Choice | None = None,
) -> Scenario:
    system, request = formulation.system, formulation.system.request
    budgets = given if multiple == 1 else (given * multiple).round(system.decimals)
    problem, solution = solve_or_catch_up(formulation, budgets, known, must_afford=multiple == 1)

    for_rivals = problem
    if formulation.goal == MONEY:
        # The plan stops where work no longer pays, and its rivals get no more than it spends.
        spent = problem.use(solution.choice)[: request.n_years]
        for_rivals = replace(problem, trims=replace(problem.trims, budgets=spent))
    cycle = system.cycle(float(for_rivals.trims.budgets.mean()))
    choices = {PLAN: solution.choice} | _baselines(formulation, for_rivals, solution.choice, cycle)

    # A solver that was stopped early may hold less than a baseline gives.
    values = {
        way: problem.value(choice) for way, choice in choices.items() if problem.allows(choice)
    }
    top = max(values.values())
    best = next(way for way in values if values[way] >= top - 1e-9 * abs(top))
    choices[PLAN] = choices[best]
    bound = solution.bound
    gap = max(bound - top, 0) / abs(bound) if abs(bound) > 1e-9 else 0.0
    unfinished = gap > solution.gap + 1e-6

    outcomes = {
        way: WorkOutcome(system, formulation.work(problem, choice))
        for way, choice in choices.items()
    }
    overdue = problem.trims.too_old(outcomes[PLAN].ages_before) & choices[PLAN].trims
    terminal_values, _ = formulation.long_run(float(budgets.mean()))
    shadow_prices = solution.shadow_prices
    if shadow_prices is None:
        shadow_prices = np.full(problem.limits.count, np.nan)
    return Scenario(
        multiple=multiple,
        budgets=budgets,
        ledgers={
            way: Ledger(outcome, references[NOTHING], terminal_values)
            for way, outcome in (outcomes | references).items()
        },
        required=required_trims(problem.trims, choices[PLAN].trims) | overdue,
        cycle=cycle,
        gap=gap,
        unfinished=unfinished,
        stand_in=best if unfinished and best != PLAN else None,
        shadow_prices=shadow_prices,
        value=top,
        soft_cycle=problem.trims.cycle_from > 0,
    )


def _baselines(
    formulation: Formulation, problem: PlanProblem, plan: Choice, cycle: float
) -> dict[str, Choice]:
    """Spend the budget on trims in the usual ways, under the same rules."""
    system, required = formulation.system, required_trims(problem.trims, plan.trims)
    losses = system.response.measured(system.response.failures, formulation.goal)
    rates = ratio(losses, system.lengths.miles)
    # A job that is not sound is made only as the plan's own rules need it.
    needless = ~formulation.trimmable[:, None, None] & ~required[:, None]
    costs = np.where(needless, 0, problem.trims.costs)
    problem = replace(problem, trims=replace(problem.trims, costs=costs))
    return {
        CYCLE: problem.trims_only(fixed_cycle(problem, required, cycle)),
        WORST: problem.trims_only(worst_first(problem, required, cycle, rates)),
    }


def current_practice(system: System) -> np.ndarray:
    """Trim the oldest feeders first, at the pace of the table's own cycle, whatever that costs."""
    fleet, miles = system.fleet, system.trim_miles * ~system.rules.excluded[:, None]
    schedule, owed = np.zeros(miles.shape, bool), 0.0
    if not system.request.trimming:
        return schedule
    for year, may_trim in enumerate((fleet.open & (miles > 0)).T):
        owed += miles[:, year] @ (1 / fleet.cycle - fleet.booked[:, year])
        ages = ages_after(latest_trims(schedule), fleet.ages)[:, year]
        order = np.argsort(-ages, kind="stable")
        order = order[may_trim[order]]
        # A feeder is trimmed if its middle is reached, and the next year makes up the difference.
        lengths = miles[order, year]
        schedule[order[lengths.cumsum() - lengths / 2 <= owed], year] = True
        owed -= miles[:, year] @ schedule[:, year]
    return schedule


def _year_caught_up(plan: WorkOutcome, budget: float) -> int | None:
    """Go on past the plan, oldest first, until no feeder is past the longest cycle."""
    system, cycle = plan.system, plan.system.request.max_cycle or 0
    counted = (plan.overhead_miles[:, -1] > 0) & ~system.rules.excluded
    costs = system.later_trim_costs(np.arange(system.prices.shape[2]))[counted]
    ages, first = plan.ages[counted, -1], system.request.n_years
    for year in range(first, first + _MOST_YEARS_CATCHING_UP):
        ages = ages + 1
        order = np.argsort(-ages, kind="stable")
        ages[order[by_age(costs, ages)[order].cumsum() <= budget]] = 0
        if (ages < cycle).all():
            return year
    return None


def required_trims(problem: TrimProblem, schedule: np.ndarray) -> np.ndarray:
    """Strip a schedule that obeys the rules down to the trims that the rules need."""
    needed = schedule.copy()
    for year in range(len(problem.years)):
        without = needed.copy()
        without[:, year] = False
        needed[:, year] &= ~problem.obeys(without)
    return needed


def fixed_cycle(problem: PlanProblem, required: np.ndarray, cycle: float) -> np.ndarray:
    """Each year, trim the feeders that have gone longest without."""
    return _fill(problem, required, cycle, lambda ages, year: ages)


def worst_first(
    problem: PlanProblem, required: np.ndarray, cycle: float, rates: np.ndarray
) -> np.ndarray:
    """Each year, trim the feeders whose `rates[feeder, year]`, if left alone, are highest."""
    return _fill(problem, required, cycle, lambda ages, year: rates[:, year])


def _fill(
    problem: PlanProblem,
    required: np.ndarray,
    cycle: float,
    urgency: Callable[[np.ndarray, int], np.ndarray],
) -> np.ndarray:
    """Go down the list, passing over what no longer fits.

    Feeders within half a cycle of another trim, past or required, come last.
    """
    trims, limits = problem.trims, problem.limits
    has_side_limits = problem.side_limits.count > 0
    schedule, rest = required.copy(), np.nan_to_num(cycle) / 2
    for year in range(problem.n_years):
        costs, ages = trims.costs_under(schedule)[:, year], trims.ages_under(schedule)[:, year]
        resting = (ages < rest) | schedule[:, year : year + int(np.ceil(rest))].any(axis=1)
        trimmed = schedule | (np.arange(problem.n_years) == year)
        allowed = (trims.open & ~schedule)[:, year] & trims.obeys(trimmed) & (costs > 0)
        order = np.lexsort([-urgency(ages, year), resting])
        order = order[allowed[order]]
        room = limits.bounds - problem.use(problem.trims_only(schedule))
        money_left = float(room[year])
        on_money, on_miles = _ceiling_weights(problem, year)
        for feeder, cost in zip(order.tolist(), costs[order].tolist(), strict=True):
            if cost > money_left:
                continue
            if has_side_limits:
                its_class = limits.classes[feeder]
                use = on_money[its_class] * cost + on_miles[its_class] * trims.miles[feeder, year]
                if (use > room.clip(0)).any():
                    continue
                room = room - use
            schedule[feeder, year] = True
            money_left -= cost
    return schedule


def _ceiling_weights(problem: PlanProblem, year: int) -> list[np.ndarray]:
    """Return the weights of a trim's money and of its miles, in shape (classes, limits)."""
    weights = problem.limits.weights
    cells = np.arange(weights.shape[1]).reshape(-1, *problem.usage_shape)[:, :, 0, year]
    return [weights[:, columns].toarray().T.clip(0) for columns in cells.T]
