"""Saying why no schedule fits."""

from itertools import combinations_with_replacement

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing
from feeder_rbf.planning.limits import described
from feeder_rbf.planning.money import money
from feeder_rbf.planning.paths import best_from, step_costs, step_values
from feeder_rbf.planning.problem import Problem
from feeder_rbf.planning.rules import Rules

_MOST_NAMED = 5


def explain_conflict(problem: Problem, committed: bool = False) -> str:
    """Name the rules, feeders and years that the budget cannot meet, and the way out."""
    allowed, costs = np.isfinite(step_values(problem)), step_costs(problem)
    years = np.arange(len(allowed))[:, None]
    if (stuck := np.isinf(best_from(step_values(problem))[0])).any():
        return (
            f"No plan is possible. {listing(problem.names[stuck], 5)} cannot be trimmed when the"
            f" rules ask, under {setting('min_cycle', problem.min_cycle)}. Ease one of them."
        )

    def least_costs(first: int, last: int) -> np.ndarray:
        counted = costs * ((first <= years) & (years <= last))
        return -best_from(np.where(allowed, -counted, -np.inf))[0]

    spans = combinations_with_replacement(range(len(problem.years)), 2)
    for first, last in sorted(spans, key=lambda span: span[1] - span[0]):
        least, budget = least_costs(first, last), problem.budgets[first : last + 1].sum()
        if least.sum() > budget:
            when = " to ".join(map(str, dict.fromkeys(problem.years[[first, last]])))
            trouble = f"That costs {money(least.sum())}, and the budget for then is {money(budget)}"
            return _message(problem, committed, least, f"in {when}. {trouble}")
    least = least_costs(0, len(problem.years))
    cheapest = np.where(allowed & (costs > 0), costs, np.inf).min(axis=(0, 1))
    if (too_dear := (least > 0) & (cheapest > problem.budgets.max())).any():
        trouble = (
            f"at up to {money(cheapest[too_dear].max())} each, which is over any year's budget"
        )
        return _message(problem, committed, least * too_dear, trouble)
    return _message(
        problem,
        committed,
        least,
        "within the plan. A feeder is trimmed whole, and these do not fit into the yearly budgets",
    )


def _message(problem: Problem, committed: bool, costs: np.ndarray, trouble: str) -> str:
    rules, feeders = [], costs > 0
    if (feeders & (problem.must | problem.must_in.any(axis=1))).any():
        rules.append(setting("committed" if problem.must_in.any() and committed else "must_trim"))
    if (problem.ages[feeders] >= (problem.max_cycle or np.inf)).any():
        rules.append(setting("max_cycle", problem.max_cycle))
    dearest_first = problem.names[feeders][np.argsort(-costs[feeders], kind="stable")]
    return (
        f"No plan is possible. Under {' and '.join(rules)}, {listing(dearest_first, 5)} must be"
        f" trimmed {trouble}. Raise {setting('budget')}, or ease {' or '.join(rules)}."
    )


def explain_limits(rules: Rules, prices: np.ndarray | None, n_years: int) -> str:
    """Name the limits that clash, by the prices at which the relaxation gave up."""
    own = np.zeros(n_years + len(rules.limit_rows)) if prices is None else prices
    clashing = own > 1e-3 * own.max()
    rows = rules.limit_rows[clashing[n_years:] | ~clashing[n_years:].any()]
    named = "; ".join(described(it) for _, it in rows.head(_MOST_NAMED).iterrows())
    more = f"; and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
    budget = f"{setting('budget')}, " * bool(clashing[:n_years].any())
    return (
        f"No plan is possible. In {setting('limits')}, {named}{more} cannot be kept, given"
        f" {budget}the other limits and the work that can or must be done. Ease one of them."
    )
