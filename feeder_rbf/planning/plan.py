"""A trimming plan, beside the usual ways to spend the same money."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Result, as_notes, counted, warning
from feeder_rbf.forecasting.customers import Customers
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.planning.conflicts import explain_conflict, money
from feeder_rbf.planning.effect import TrimEffect, oldest_trusted, trim_effect
from feeder_rbf.planning.habits import oldest_first, required_trims, worst_first
from feeder_rbf.planning.problem import Problem, latest_trims, yearly_gains
from feeder_rbf.planning.request import Request, check_size, pose, trim_feature
from feeder_rbf.planning.solver import Infeasible, OutOfTime, solve

PLAN, OLDEST, WORST = "This plan", "Oldest first", "Worst first"
CAUTION = (
    "The model sees association, not cause. Utilities trim their worst feeders first, which can"
    " hide or distort what trimming does, so check the plan against field experience."
)
_BUDGET_SHARES = (0, 0.125, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    outlook: Outlook
    request: Request
    problem: Problem
    effect: TrimEffect
    outage_sizes: np.ndarray | None
    schedules: dict[str, np.ndarray]  # the plan's, then those that it is compared with
    gap: float

    @property
    def goal(self) -> str:
        return "customer interruptions" if self.request.for_customers else "failures"

    def avoided(self, schedule: np.ndarray) -> np.ndarray:
        """Return the failures avoided on each feeder in each year."""
        return yearly_gains(np.maximum(self.effect.changes, 0), schedule)

    def trims(self) -> pd.DataFrame:
        """List each trim, by year and then by gain, with what it avoids until the next."""
        problem, schedule = self.problem, self.schedules[PLAN]
        feeders, years = np.nonzero(schedule)
        credited = latest_trims(schedule)[feeders] == years[:, None]
        avoided = (self.avoided(schedule)[feeders] * credited).sum(axis=1)
        after = replace(problem, ages=self.effect.ages).ages_under(schedule)
        ages = np.column_stack([self.effect.ages, after[:, :-1] + 1]).round(2)
        table = pd.DataFrame(
            {
                "feeder": problem.names[feeders],
                "year": problem.years[years],
                "miles": self.effect.exposure[feeders],
                "cost": problem.costs[feeders].round(2),
                "years_since_trim": ages[feeders, years],
                "failures_avoided": avoided,
            }
        )
        if self.outage_sizes is not None:
            table["customer_interruptions_avoided"] = avoided * self.outage_sizes[feeders]
        table["required"] = required_trims(problem, schedule)[feeders, years]
        return table.iloc[np.lexsort([-avoided, years])]

    def comparison(self) -> pd.DataFrame:
        """Give each schedule's trims, cost and gain."""
        problem = self.problem
        rows = [
            (schedule.sum(), (problem.costs @ schedule).sum(), problem.value(schedule))
            for schedule in self.schedules.values()
        ]
        return pd.DataFrame(rows, index=list(self.schedules), columns=["trims", "cost", "avoided"])

    def by_year(self) -> pd.DataFrame:
        problem, schedule = self.problem, self.schedules[PLAN]
        columns = {
            "trims": schedule.sum(axis=0),
            "miles": self.effect.exposure @ schedule,
            "cost": problem.costs @ schedule,
            "budget": problem.budgets,
            "untrimmed": self.effect.untrimmed.sum(axis=0),
            "avoided": self.avoided(schedule).sum(axis=0),
        }
        return pd.DataFrame(columns, index=problem.years)

    def budget_curve(self) -> pd.DataFrame:
        """Give each way's gain at other total budgets, except those too small for the rules."""
        points = {self.problem.budgets.sum(): self.comparison()["avoided"].to_dict()}
        weights = _weights(self.request, self.outage_sizes, len(self.problem.names))
        for share in _BUDGET_SHARES:
            problem = replace(self.problem, budgets=share * self.problem.budgets)
            if (total := problem.budgets.sum()) in points:
                continue
            with suppress(Infeasible, OutOfTime):
                best = solve(problem, self.request.gap, self.request.seconds / 4, polish=False)
                schedules = _with_habits(problem, best.schedule, self.effect, weights)
                points[total] = {name: problem.value(one) for name, one in schedules.items()}
        return pd.DataFrame(points).T.sort_index()

    def summary(self) -> list[str]:
        totals, years = self.comparison(), self.problem.years
        when = " to ".join(map(str, dict.fromkeys(years[[0, -1]])))
        avoided = totals["avoided"]
        return [
            f"The plan for {when} makes {counted(totals['trims'][PLAN], 'trim')} for"
            f" {money(round(totals['cost'][PLAN]))}, and avoids an expected {avoided[PLAN]:,.1f}"
            f" {self.goal}.",
            f"On the same budget, oldest first would avoid {avoided[OLDEST]:,.1f} and worst first"
            f" {avoided[WORST]:,.1f}.",
            f"The optimality gap is {self.gap:.2%}: under this model, no plan is better by more.",
        ]


def make_plan(outlook: Outlook, request: Request, customers: Customers | None = None) -> Plan:
    """Choose the trims. `outlook` must age the trim column."""
    check_size(outlook)
    sizes = None if customers is None else customers.sizes.get("customer_interruptions")
    weights = _weights(request, sizes, outlook.timeline.n_feeders)
    trim = trim_feature(outlook.model, request.trim)
    effect = trim_effect(outlook, trim, request.n_years, history=request.history)
    problem = pose(outlook, request, effect, weights)
    try:
        best = solve(problem, request.gap, request.seconds)
    except Infeasible:
        raise InputError(explain_conflict(problem)) from None
    except OutOfTime:
        raise InputError(
            f"No plan that obeys the rules was found in {request.seconds:g} seconds."
            f" Raise {setting('time_limit')} or {setting('budget')}."
        ) from None
    schedules = _with_habits(problem, best.schedule, effect, weights)
    notes = [*outlook.notes, *(customers.notes if customers else [])]
    if (oldest := oldest_trusted(trim)) < effect.ages.max() + request.n_years - 1:
        notes.append(
            f"Rates are held level beyond {oldest:.3g} years since trimming, where the model has"
            f" seen too few feeders, so totals may differ from `forecast`'s. Use"
            f" {setting('max_cycle')} to force the oldest into the plan."
        )
    if best.gap > request.gap + 1e-6:
        notes.append(f"The time ran out before the gap closed. Raise {setting('time_limit')}.")
    notes += [warning(effect.warning)] if effect.warning else []
    made = Plan(
        pd.DataFrame(),
        as_notes(notes),
        outlook,
        request,
        problem,
        effect,
        sizes,
        schedules,
        best.gap,
    )
    return replace(made, table=made.trims())


def _weights(request: Request, outage_sizes: np.ndarray | None, n_feeders: int) -> np.ndarray:
    if not request.for_customers:
        return np.ones(n_feeders)
    if outage_sizes is None:
        raise InputError(
            f"{setting('objective', 'customers')} needs customers or past outage sizes."
            f" Name a column with {setting('customers')} or {setting('interruptions')}."
        )
    return outage_sizes


def _with_habits(
    problem: Problem, schedule: np.ndarray, effect: TrimEffect, weights: np.ndarray
) -> dict[str, np.ndarray]:
    required = required_trims(problem, schedule)
    habits = {
        OLDEST: oldest_first(problem, required),
        WORST: worst_first(problem, required, effect.untrimmed_rates * weights[:, None]),
    }
    # A solver that was stopped early may hold less than a habit gives.
    return {
        PLAN: max(schedule, *habits.values(), key=lambda one: round(problem.value(one), 9))
    } | habits
