"""Saying why no schedule fits."""

from itertools import combinations_with_replacement

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf.planning.money import money
from feeder_rbf.planning.paths import best_from, step_costs, step_values
from feeder_rbf.planning.problem import Problem
from feeder_rbf.tables.names import listing


def explain_conflict(problem: Problem) -> str:
    """Name the rules, feeders and years that the budget cannot meet, and the way out."""
    allowed, costs = np.isfinite(step_values(problem)), step_costs(problem)
    years = np.arange(len(allowed))[:, None]

    def least_costs(first: int, last: int) -> np.ndarray:
        counted = costs * ((first <= years) & (years <= last))
        return -best_from(np.where(allowed, -counted, -np.inf))[0]

    spans = combinations_with_replacement(range(len(problem.years)), 2)
    for first, last in sorted(spans, key=lambda span: span[1] - span[0]):
        least, budget = least_costs(first, last), problem.budgets[first : last + 1].sum()
        if least.sum() > budget:
            when = " to ".join(map(str, dict.fromkeys(problem.years[[first, last]])))
            trouble = f"That costs {money(least.sum())}, and the budget for then is {money(budget)}"
            return _message(problem, least, f"in {when}. {trouble}")
    least = least_costs(0, len(problem.years))
    cheapest = np.where(allowed & (costs > 0), costs, np.inf).min(axis=(0, 1))
    if (too_dear := (least > 0) & (cheapest > problem.budgets.max())).any():
        trouble = (
            f"at up to {money(cheapest[too_dear].max())} each, which is over any year's budget"
        )
        return _message(problem, least * too_dear, trouble)
    return _message(
        problem,
        least,
        "within the plan. A feeder is trimmed whole, and these do not fit into the yearly budgets",
    )


def _message(problem: Problem, costs: np.ndarray, trouble: str) -> str:
    rules, feeders = [], costs > 0
    if (feeders & (problem.must | problem.must_in.any(axis=1))).any():
        rules.append(setting("must_trim"))
    if (problem.ages[feeders] >= (problem.max_cycle or np.inf)).any():
        rules.append(setting("max_cycle", problem.max_cycle))
    dearest_first = problem.names[feeders][np.argsort(-costs[feeders], kind="stable")]
    return (
        f"No plan is possible. Under {' and '.join(rules)}, {listing(dearest_first, 5)} must be"
        f" trimmed {trouble}. Raise {setting('budget')}, or ease {' or '.join(rules)}."
    )
