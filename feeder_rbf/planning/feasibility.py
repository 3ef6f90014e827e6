"""Whether a budget is enough: why no plan fits it, and the least one that meets a target."""

from contextlib import suppress
from itertools import combinations_with_replacement

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import exact_amount, figure, listing, rough
from feeder_rbf.planning.decomposition import arc_costs, arc_values, path_profits
from feeder_rbf.planning.formulation import Formulation
from feeder_rbf.planning.outcomes import WorkOutcome
from feeder_rbf.planning.problem import COST, Choice, PlanProblem, TrimProblem
from feeder_rbf.planning.rules import Rules, limit_name
from feeder_rbf.planning.solver import Infeasible, OutOfTime, Solution, solve
from feeder_rbf.planning.system import System

_MOST_NAMED = 5
_FAR_SHORT = 0.8  # of a cycle's yearly cost: with less, the cycle and the budget contradict
_BUDGET_PRECISION = 0.005


def solve_or_catch_up(
    formulation: Formulation, budgets: np.ndarray, known: Choice | None, *, must_afford: bool
) -> tuple[PlanProblem, Solution]:
    """Keep the longest cycle from the first year, or else from the soonest that the money allows.

    With `must_afford`, a budget that is far too small ever to keep it is an error.
    """
    system, request = formulation.system, formulation.system.request
    try:
        problem = formulation.problem(budgets)
        return problem, solve_or_explain(system, problem, known)
    except InputError as error:
        if not request.max_cycle:
            raise
        conflict = error
    for year in range(1, request.n_years):
        problem = formulation.problem(budgets, cycle_from=year)
        with suppress(Infeasible, OutOfTime):
            return problem, solve(problem, request.gap, request.seconds)
    problem = formulation.problem(budgets, cycle_from=request.n_years)
    solution = solve_or_explain(system, problem)  # which raises if other rules are at fault
    if must_afford and budgets.max() < _FAR_SHORT * (steady := system.cost_of_max_cycle):
        raise InputError(
            f"{conflict} Even with no backlog, that cycle costs {rough(steady)} a year."
        )
    return problem, solution


def solve_or_explain(system: System, problem: PlanProblem, known: Choice | None = None) -> Solution:
    request = system.request
    try:
        return solve(problem, request.gap, request.seconds, known)
    except Infeasible as clash:
        if not problem.side_limits.count:
            raise InputError(explain_conflict(problem.trims, bool(request.committed))) from None
        solve_or_explain(
            system, problem.without_side_limits()
        )  # which raises if rules are at fault
        why = _explain_limits(system.rules, clash.shadow_prices, request.n_years)
        raise InputError(why) from None
    except OutOfTime:
        raise InputError(
            f"No plan that obeys the rules was found in {request.seconds:g} seconds."
            f" Raise {setting('time_limit')} or {setting('budget')}."
        ) from None


def explain_conflict(problem: TrimProblem, committed: bool = False) -> str:
    """Name the rules, feeders and years that the budget cannot meet, and the way out."""
    values, costs, n_years = arc_values(problem), arc_costs(problem), len(problem.years)
    allowed, years = np.isfinite(values), np.arange(n_years + 1)[:, None]
    if (stuck := np.isinf(path_profits(values))).any():
        return (
            f"No plan is possible. {listing(problem.names[stuck], _MOST_NAMED)} cannot be trimmed"
            f" when the rules ask, under {setting('min_cycle', problem.min_cycle)}. Ease one of"
            " them."
        )

    def least_costs(first: int, last: int) -> np.ndarray:
        """Return the least that each feeder's rules make it cost within these years."""
        counted = costs * ((first <= years) & (years <= last))
        return -path_profits(np.where(allowed, -counted, -np.inf))

    spans = combinations_with_replacement(range(n_years), 2)
    for first, last in sorted(spans, key=lambda span: span[1] - span[0]):
        least, budget = least_costs(first, last), problem.budgets[first : last + 1].sum()
        if least.sum() > budget:
            when = " to ".join(map(str, dict.fromkeys(problem.years[[first, last]])))
            trouble = (
                f"in {when}. That costs {exact_amount(least.sum().round(2))}, and the budget for"
                f" then is {exact_amount(budget.round(2))}"
            )
            return _conflict(problem, committed, least, trouble)
    least = least_costs(0, n_years)
    cheapest = np.where(allowed & (costs > 0), costs, np.inf).min(axis=(0, 1))
    if (too_dear := (least > 0) & (cheapest > problem.budgets.max())).any():
        dearest = exact_amount(cheapest[too_dear].max())
        trouble = f"at up to {dearest} each, which is over any year's budget"
        return _conflict(problem, committed, least * too_dear, trouble)
    trouble = (
        "within the plan. A feeder is trimmed whole, and these do not fit into the yearly budgets"
    )
    return _conflict(problem, committed, least, trouble)


def _conflict(problem: TrimProblem, committed: bool, costs: np.ndarray, trouble: str) -> str:
    rules, feeders = [], costs > 0
    if (feeders & (problem.must | problem.must_in.any(axis=1))).any():
        rules.append(setting("committed" if problem.must_in.any() and committed else "must_trim"))
    if (problem.too_old(problem.ages) & problem.on_cycle)[feeders].any():
        rules.append(setting("max_cycle", problem.max_cycle))
    dearest_first = problem.names[feeders][np.argsort(-costs[feeders], kind="stable")]
    return (
        f"No plan is possible. Under {' and '.join(rules)}, {listing(dearest_first, _MOST_NAMED)}"
        f" must be trimmed {trouble}. Raise {setting('budget')}, or ease {' or '.join(rules)}."
    )


def _explain_limits(rules: Rules, shadow_prices: np.ndarray | None, n_years: int) -> str:
    """Name the limits that clash, by the shadow prices at which the decomposition gave up."""
    if shadow_prices is None:
        shadow_prices = np.zeros(n_years + len(rules.limit_rows))
    of_budgets, of_limits = np.split(shadow_prices > 1e-3 * shadow_prices.max(), [n_years])
    rows = rules.limit_rows[of_limits] if of_limits.any() else rules.limit_rows
    names = [limit_name(row) for _, row in rows.head(_MOST_NAMED).iterrows()]
    if len(rows) > _MOST_NAMED:
        names.append(f"and {len(rows) - _MOST_NAMED:,} more")
    budget = f"{setting('budget')}, " if of_budgets.any() else ""
    return (
        f"No plan is possible. In {setting('limits')}, {'; '.join(names)} cannot be kept, given"
        f" {budget}the other limits and the work that can or must be done. Ease one of them."
    )


def least_budget(formulation: Formulation) -> tuple[float, Choice]:
    """Find the least level yearly budget that keeps the rules and meets the target.

    It bisects, each time lowering the top to what the plan that was found really spends.
    """
    system, request = formulation.system, formulation.system.request
    dearest_mile = system.prices.max() + sum(offer.cost_per_mile for offer in system.offers)
    fixed = system.job_costs.sum() * len(system.fleet.names) + system.rules.contracts.costs.sum()
    ample = 2 * (dearest_mile * system.lengths.miles.sum(axis=0).max() + fixed)
    problem = formulation.problem(np.full(request.n_years, ample))
    best = solve_or_explain(system, problem).choice
    outcome = WorkOutcome(system, formulation.work(problem, best))
    enough = problem.value(best) - _slack(outcome)
    low, high = 0.0, _dearest_year(outcome)
    budget = low
    while high - low > max(_BUDGET_PRECISION * high, 10.0**-system.decimals):
        try:
            problem = formulation.problem(np.full(request.n_years, budget))
            choice = solve(problem, request.gap, request.seconds, enough=enough).choice
        except (InputError, Infeasible, OutOfTime):
            low = budget
        else:
            outcome = WorkOutcome(system, formulation.work(problem, choice))
            if _meets_target(outcome):
                high, best = min(_dearest_year(outcome), budget), choice
            else:
                low = budget
        budget = float(np.sqrt(low * high)) if low else high / 4
    return high, best


def _meets_target(outcome: WorkOutcome) -> bool:
    request = outcome.system.request
    return all(
        outcome.amounts(measure).sum() <= target * request.n_years
        for measure, target in request.targets.items()
    )


def _dearest_year(outcome: WorkOutcome) -> float:
    """Return the most that is spent in a year, rounded up."""
    unit, most = 10.0**outcome.system.decimals, outcome.usage[:, COST].sum(axis=(0, 1)).max()
    return float(np.ceil(most * unit * (1 - 1e-15)) / unit)


def _slack(best: WorkOutcome) -> float:
    """Return how much of its gain the best of all plans could give up, and meet the target."""
    system, request = best.system, best.system.request
    if not request.targets:
        return np.inf
    ((measure, target),) = request.targets.items()
    reached = best.amounts(measure).sum() / request.n_years
    if reached > target:
        raise InputError(
            f"No budget can meet {setting('meet')} {measure}={target:g}. With all of the work"
            f" that is allowed, an average year has {figure(reached)}."
        )
    unit = 1 if measure == request.goal else system.customers or 1
    return (target - reached) * request.n_years * unit
