"""The best schedule for one budget, beside the usual ways to spend the same money."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf.planning.baseline_policies import fixed_cycle, required_trims, worst_first
from feeder_rbf.planning.conflicts import explain_conflict
from feeder_rbf.planning.outcomes import Outcome
from feeder_rbf.planning.problem import Problem
from feeder_rbf.planning.solver import Infeasible, OutOfTime, solve
from feeder_rbf.planning.system import System

PLAN, CYCLE, WORST, NOTHING = "This plan", "Fixed cycle", "Worst first", "No trimming"
_COMPARED = ("failures", "saifi", "saidi")
_AT_THE_END = ["overdue_miles", "backlog_cost"]


@dataclass(frozen=True)
class Scenario:
    multiple: float
    budgets: np.ndarray
    outcomes: dict[str, Outcome]  # the plan's, then those that it is compared with
    required: np.ndarray  # the plan's trims that the rules need
    later: dict[str, np.ndarray]  # what each feeder's last trim is worth after the last year
    cycle: float  # the years in which this money would trim every feeder
    gap: float  # the share of the best possible gain that the plan may fall short by
    unfinished: bool  # the time ran out before the gap closed
    stand_in: str | None  # the baseline whose schedule the plan then had to take
    price: float  # what one more unit of money would gain; NaN if the time ran out

    @property
    def plan(self) -> Outcome:
        return self.outcomes[PLAN]

    @property
    def last_interruption_cost(self) -> float:
        """Return what the last customer interruption avoided costs, over the life of its trim."""
        weights, avoided = self.plan.system.weights, self.plan.avoided.sum(axis=1)
        interruptions = weights.get("customer_interruptions", 0 * avoided) @ avoided
        if not (self.price > 0 and interruptions > 0):
            return np.nan
        return weights[self.plan.system.request.goal] @ avoided / interruptions / self.price

    def avoided(self, measure: str, way: str = PLAN) -> np.ndarray:
        """Return what a schedule avoids within the plan, and its interval."""
        return self.outcomes[NOTHING].change(self.outcomes[way], measure)[-1]

    def by_year(self, base: "Scenario") -> pd.DataFrame:
        table, rival = self.plan.by_year.copy(), self.outcomes[CYCLE].by_year
        table.insert(0, "scenario", self.multiple)
        table.insert(2, "budget", self.budgets)
        for name in filter(table.__contains__, _COMPARED):
            table[_with_ends(f"{name}_change")] = self.plan.change(base.plan, name)[:-1]
        kept = rival.columns.intersection([*_COMPARED, "overdue_miles"])
        return table.join(rival[kept].add_prefix("cycle_"))

    def in_brief(self, base: "Scenario") -> dict[str, float]:
        """Give the figures of `by_year` for a mean year, and the backlog in the last."""
        yearly = self.by_year(base).drop(columns="year")
        row = yearly.mean().to_dict() | {"scenario": self.multiple}
        row |= yearly[[*_AT_THE_END, "cycle_overdue_miles"]].iloc[-1].to_dict()
        for name in filter(row.__contains__, _COMPARED):
            total = self.plan.change(base.plan, name)[-1]
            row |= dict(zip(_with_ends(f"{name}_change"), total / len(yearly), strict=True))
        cost = self.last_interruption_cost
        return row | {"cycle_years": self.cycle, "last_interruption_cost": cost, "gap": self.gap}

    def rivals(self) -> pd.DataFrame:
        """Give each way's totals over the plan."""
        rows = []
        for way, outcome in self.outcomes.items():
            yearly = outcome.by_year
            row = {"way": way, **{it: yearly[it].sum() for it in ("trims", "miles", "cost")}}
            for name in yearly.filter(regex="^(failures|customer_)"):
                row |= zip(_with_ends(f"{name}_avoided"), self.avoided(name, way), strict=True)
            row["worth_later"] = self.later[way].sum()
            rows.append(row | yearly[_AT_THE_END].iloc[-1].to_dict())
        return pd.DataFrame(rows)


def _with_ends(name: str) -> list[str]:
    return [name, f"{name}_lower", f"{name}_upper"]


def scenario_of(system: System, multiple: float) -> Scenario:
    request, problem, cycle = system.request, system.problem(multiple), system.cycle(multiple)
    try:
        solution = solve(problem, request.gap, request.seconds)
    except Infeasible:
        raise InputError(explain_conflict(problem)) from None
    except OutOfTime:
        raise InputError(
            f"No plan that obeys the rules was found in {request.seconds:g} seconds."
            f" Raise {setting('time_limit')} or {setting('budget')}."
        ) from None
    schedules = {PLAN: solution.schedule} | _baselines(system, problem, solution.schedule, cycle)
    # A solver that was stopped early may hold less than a baseline gives.
    values = {way: problem.value(it) for way, it in schedules.items() if problem.fits(it)}
    best = next(way for way in values if values[way] >= max(values.values()) * (1 - 1e-9))
    schedules[PLAN], schedules[NOTHING] = schedules[best], np.zeros_like(solution.schedule)
    gap = max(1 - values[best] / solution.bound, 0) if solution.bound > 1e-9 else 0.0
    unfinished, price = gap > request.gap + 1e-6, np.nan
    if solution.prices is not None and problem.budgets.any():
        price = float(np.average(solution.prices, weights=problem.budgets))
    return Scenario(
        multiple=multiple,
        budgets=problem.budgets,
        outcomes={way: Outcome(system, it) for way, it in schedules.items()},
        required=required_trims(problem, schedules[PLAN]),
        later={way: problem.worth_later(it) for way, it in schedules.items()},
        cycle=cycle,
        gap=gap,
        unfinished=unfinished,
        stand_in=best if unfinished and best != PLAN else None,
        price=price,
    )


def _baselines(
    system: System, problem: Problem, schedule: np.ndarray, cycle: float
) -> dict[str, np.ndarray]:
    required, miles = required_trims(problem, schedule), system.fleet.miles
    harm = system.effect.untrimmed * system.weights[system.request.goal][:, None]
    return {
        CYCLE: fixed_cycle(problem, required, cycle),
        WORST: worst_first(problem, required, cycle, harm / np.where(miles > 0, miles, 1)),
    }
