"""The best schedule, by mixed-integer programming: each feeder takes one pattern of years.

The linear relaxation settles nearly every feeder, and bounds the optimum. So `milp` first gets just
the closest calls, and more of them only while the gap to that bound is too wide.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from feeder_rbf.planning.problem import Problem

DEFAULT_GAP = 0.01
DEFAULT_SECONDS = 30.0
# With no more alternatives than this, the optimum is sought whatever gap is asked for.
_FIRST_ALTERNATIVES = 150
# Among the closest calls a much smaller gap usually comes cheap. The node limit is for when not.
_CLOSE_GAP = 2e-4
_CLOSE_NODES = 300
_INFEASIBLE = 2


@dataclass(frozen=True)
class Solution:
    schedule: np.ndarray
    gap: float  # the share of the best possible gain that the schedule may fall short by


class Infeasible(Exception):
    """No schedule obeys the rules within the budgets."""


class OutOfTime(Exception):
    """The time ran out before any schedule was found."""


def solve(
    problem: Problem,
    gap: float = DEFAULT_GAP,
    seconds: float = DEFAULT_SECONDS,
    *,
    polish: bool = True,
) -> Solution:
    """Return a schedule within `gap` of the best, and with `polish`, nearer if that is cheap."""
    deadline = time.monotonic() + seconds
    choices = _worthwhile(problem)
    if not choices.any(axis=1).all():
        raise Infeasible
    values = problem.pattern_values / (problem.pattern_values.max() or 1)
    regrets, relaxed = _relax(problem, values, choices, seconds)
    best = np.zeros(len(choices), int) if choices[:, 0].all() else None
    best_value, bound = 0.0, relaxed
    for most_regret, options in _rounds(regrets, gap, polish):
        if (left := deadline - time.monotonic()) <= 0:
            break
        offered = choices & (regrets <= most_regret)
        picks, proved = _choose(problem, values, offered, options | {"time_limit": left})
        if (
            picks is not None
            and (value := values[np.arange(len(picks)), picks].sum()) >= best_value
        ):
            best, best_value = picks, value
        # A schedule that takes a pattern which was held back loses at least that much.
        bound = min(bound, max(proved, relaxed - most_regret))
        if bound == -np.inf:
            raise Infeasible
        if best is not None and best_value >= (1 - gap) * bound:
            break
    if best is None:
        raise OutOfTime
    return Solution(problem.patterns[best], max(1 - best_value / bound, 0) if bound > 1e-9 else 0.0)


def _rounds(
    regrets: np.ndarray, gap: float, polish: bool
) -> Iterator[tuple[float, dict[str, float]]]:
    """Yield the most regret that a pattern may have in each round, and the solver's options."""
    alternatives = np.sort(regrets[np.isfinite(regrets)])[len(regrets) :]
    size = _FIRST_ALTERNATIVES
    close_gap = min(_CLOSE_GAP, gap / 2) if polish else gap / 2
    while size < len(alternatives):
        yield alternatives[size], {"mip_rel_gap": close_gap, "node_limit": _CLOSE_NODES}
        size *= 4
    exact = polish and len(alternatives) <= _FIRST_ALTERNATIVES
    yield np.inf, {"mip_rel_gap": 0.0 if exact else gap}


def _worthwhile(problem: Problem) -> np.ndarray:
    """Mark the allowed, affordable patterns that gain more than any allowed part of themselves."""
    patterns, values = problem.patterns, problem.pattern_values
    too_dear = problem.costs[:, None] > problem.budgets * (1 + 1e-12)
    choices = problem.allowed & ~(too_dear @ patterns.T)
    for at, pattern in enumerate(patterns):
        parts = (patterns <= pattern).all(axis=1) & (patterns != pattern).any(axis=1)
        as_good = problem.allowed[:, parts] & (values[:, parts] >= values[:, [at]])
        choices[:, at] &= ~as_good.any(axis=1)
    return choices


def _matrices(
    problem: Problem, choices: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Return which feeder each choice is for, what it spends each year, and the budgets."""
    feeders, patterns = np.nonzero(choices)
    unit = problem.costs.mean() or 1
    owners = sparse.csr_array((np.ones(len(feeders)), (feeders, np.arange(len(feeders)))))
    return (
        owners,
        problem.patterns[patterns].T * problem.costs[feeders] / unit,
        problem.budgets / unit,
    )


def _relax(
    problem: Problem, values: np.ndarray, choices: np.ndarray, seconds: float
) -> tuple[np.ndarray, float]:
    """Price each year's budget. Return each choice's loss beside its feeder's best, and a bound."""
    owners, spending, budgets = _matrices(problem, choices)
    relaxed = linprog(
        -values[choices],
        A_ub=sparse.csr_array(spending),
        b_ub=budgets,
        A_eq=owners,
        b_eq=np.ones(len(choices)),
        method="highs-ipm",
        options={"time_limit": seconds, "presolve": False},
    )
    if relaxed.status == _INFEASIBLE:
        raise Infeasible
    # Any prices that are not negative give a valid bound, so a failed solve only weakens it.
    prices = np.maximum(-relaxed.ineqlin.marginals, 0) if relaxed.success else 0 * budgets
    profits = np.full(choices.shape, -np.inf)
    profits[choices] = values[choices] - prices @ spending
    most = profits.max(axis=1, keepdims=True)
    return most - profits, float(most.sum() + prices @ budgets)


@contextmanager
def _muted() -> Iterator[None]:
    """HiGHS prints debugging lines to standard output, where the schedule may be going."""
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@_muted()
def _choose(
    problem: Problem, values: np.ndarray, choices: np.ndarray, options: dict[str, float]
) -> tuple[np.ndarray | None, float]:
    """Return each feeder's best pattern among `choices`, if any fit, and a bound on their value."""
    owners, spending, budgets = _matrices(problem, choices)
    result = milp(
        -values[choices],
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(owners, 1, 1), LinearConstraint(spending, ub=budgets)],
        options=options,
    )
    if result.x is None:
        return None, -np.inf if result.status == _INFEASIBLE else np.inf
    return np.nonzero(choices)[1][result.x > 0.5], -result.mip_dual_bound
