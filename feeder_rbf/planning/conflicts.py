"""Saying why no schedule fits."""

from itertools import combinations_with_replacement

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf.planning.problem import Problem
from feeder_rbf.tables.names import listing


def money(amount: float) -> str:
    return f"{amount:,.2f}".removesuffix(".00")


def explain_conflict(problem: Problem) -> str:
    """Name the rules, feeders and years that the budget cannot meet, and the way out."""
    spans = combinations_with_replacement(range(len(problem.years)), 2)
    for first, last in sorted(spans, key=lambda span: span[1] - span[0]):
        trims = _fewest_trims(problem, slice(first, last + 1))
        cost, budget = trims @ problem.costs, problem.budgets[first : last + 1].sum()
        if cost > budget:
            when = " to ".join(map(str, dict.fromkeys(problem.years[[first, last]])))
            return _message(
                problem,
                trims > 0,
                f"in {when}. That costs {money(cost)}, and the budget for then is {money(budget)}",
            )
    bound = _fewest_trims(problem, slice(None)) > 0
    if (too_dear := bound & (problem.costs > problem.budgets.max())).any():
        cost = money(problem.costs[too_dear].max())
        return _message(problem, too_dear, f"at up to {cost} each, which is over any year's budget")
    return _message(
        problem,
        bound,
        "within the plan. A feeder is trimmed whole, and these do not fit into the yearly budgets",
    )


def _fewest_trims(problem: Problem, years: slice) -> np.ndarray:
    trims = problem.patterns[:, years].sum(axis=1)
    return np.where(problem.allowed, trims, len(problem.years)).min(axis=1)


def _message(problem: Problem, feeders: np.ndarray, trouble: str) -> str:
    rules = []
    if (feeders & (problem.must | problem.must_in.any(axis=1))).any():
        rules.append(f"{setting('must_trim')}")
    if (feeders & (problem.ages + len(problem.years) > (problem.max_cycle or np.inf))).any():
        rules.append(f"{setting('max_cycle')} {problem.max_cycle}")
    dearest_first = problem.names[feeders][np.argsort(-problem.costs[feeders], kind="stable")]
    return (
        f"No plan is possible. Under {' and '.join(rules)}, {listing(dearest_first, 5)} must be"
        f" trimmed {trouble}. Raise {setting('budget')}, or ease {' or '.join(rules)}."
    )
