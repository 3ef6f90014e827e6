"""The best schedule, by mixed-integer programming.

Prices for each year's money settle nearly every feeder, and bound the optimum. So `milp` first gets
just the closest calls, and more of them only while the gap to that bound is too wide.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from feeder_rbf.planning.paths import best_from, regrets, step_costs, step_values, steps_of
from feeder_rbf.planning.problem import Problem
from feeder_rbf.planning.relaxation import Steps, relax

DEFAULT_GAP = 0.01
DEFAULT_SECONDS = 30.0
# With no more alternatives than this, the optimum is sought whatever gap is asked for.
_FIRST_ALTERNATIVES = 200
# HiGHS heeds its time limit only loosely in larger problems, which also take gigabytes.
_MOST_ALTERNATIVES = 60_000
# Among the closest calls a much smaller gap usually comes cheap. The node limit is for when not.
_CLOSE_GAP = 5e-4
_CLOSE_NODES = 100
_INFEASIBLE = 2
_TINY = 1e-9


@dataclass(frozen=True)
class Solution:
    schedule: np.ndarray
    bound: float  # no schedule is worth more
    prices: np.ndarray | None  # what more money would gain in each year; None if time ran out


class Infeasible(Exception):
    """No schedule obeys the rules within the budgets."""


class OutOfTime(Exception):
    """The time ran out before any schedule was found."""


def solve(problem: Problem, gap: float = DEFAULT_GAP, seconds: float = DEFAULT_SECONDS) -> Solution:
    """Return a schedule within `gap` of the best, and nearer if that is cheap."""
    deadline = time.monotonic() + seconds
    steps, worth, money = _scaled_steps(problem)
    relaxed = relax(steps, problem.price * money / worth, deadline)
    bound, nothing = relaxed.bound, np.zeros_like(relaxed.schedule)
    found = [
        it for it in (nothing, relaxed.schedule) if problem.obeys(it).all() and problem.fits(it)
    ]

    def within(share: float) -> bool:
        return any(problem.value(it) / worth >= (1 - share) * bound - _TINY for it in found)

    taken, losses = steps_of(relaxed.schedule), regrets(steps.profits(relaxed.prices))
    for offered, least_loss, options in _rounds(losses, taken, gap):
        if bound < -1e-6 or within(0) or time.monotonic() >= deadline:
            break
        schedule, proved = _choose_within_budgets(problem, steps, offered, options, deadline)
        found += [] if schedule is None else [schedule]
        # A schedule that takes a step which was held back loses at least that much.
        bound = min(bound, max(proved, relaxed.bound - least_loss))
        if within(gap):
            break
    if not found:
        raise Infeasible if bound < -1e-6 else OutOfTime
    best = _without_idle_trims(problem, max(found, key=problem.value))
    prices = relaxed.prices * worth / money if relaxed.settled else None
    return Solution(best, max(bound, 0) * worth, prices)


def _scaled_steps(problem: Problem) -> tuple[Steps, float, float]:
    """Return the affordable steps, and the units of their values and costs."""
    values, costs = step_values(problem), step_costs(problem)
    values[costs > np.append(problem.budgets, 0)[:, None]] = -np.inf
    if np.isinf(best_from(values)[0]).any():
        raise Infeasible
    worth, money = values.max() or 1.0, problem.costs[:, 0].mean() or 1.0
    budgets = np.minimum(problem.budgets, 2 * problem.costs.max(axis=1).sum(axis=0))
    return Steps(values / worth, costs / money, budgets / money), worth, money


def _rounds(
    losses: np.ndarray, taken: np.ndarray, gap: float
) -> Iterator[tuple[np.ndarray, float, dict[str, float]]]:
    """Yield the steps on offer, the least loss of any other, and the solver's options."""
    others = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(losses) & ~taken))
    others = others[np.argsort(losses.flat[others], kind="stable")]
    size, n = _FIRST_ALTERNATIVES, losses.shape[2]
    while size < min(len(others), _MOST_ALTERNATIVES):
        loss, free = losses.flat[others[size]], np.isin(np.arange(n), others[:size] % n)
        options = {"mip_rel_gap": min(_CLOSE_GAP, gap / 2), "node_limit": _CLOSE_NODES}
        offered = taken | (free & (losses <= loss + _TINY))
        yield offered, loss, options
        size *= 4
    if len(others) > _MOST_ALTERNATIVES:
        yield offered, loss, {"mip_rel_gap": gap}
    else:
        exact = len(others) <= _FIRST_ALTERNATIVES
        yield np.isfinite(losses), np.inf, {"mip_rel_gap": 0.0 if exact else gap * (1 - gap)}


def _choose_within_budgets(
    problem: Problem, steps: Steps, offered: np.ndarray, options: dict[str, float], deadline: float
) -> tuple[np.ndarray | None, float]:
    """Choose again, with a little less, in any year that the solver's tolerance overspends."""
    schedule, proved = _choose(steps, offered, options, deadline)
    margin = 1e-6
    while schedule is not None and not problem.fits(schedule):
        over, margin = problem.spending(schedule) > problem.budgets, 4 * margin
        steps = replace(steps, budgets=steps.budgets - margin * over)
        schedule, _ = _choose(steps, offered, options, deadline)
    return schedule, proved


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
    steps: Steps, offered: np.ndarray, options: dict[str, float], deadline: float
) -> tuple[np.ndarray | None, float]:
    """Return the best paths along the steps on offer, if any fit, and a bound on their value."""
    nodes, end = len(offered), len(offered) - 1
    free = (offered.sum(axis=1) > 1).any(axis=0)
    chosen, (p, t, feeders) = offered & ~free, np.nonzero(offered & free)
    left = steps.budgets - (steps.costs * chosen).sum(axis=(0, 2))[:end]
    first = (np.cumsum(free) - 1)[feeders] * nodes
    at, trims = np.arange(len(p)), t < end
    # One path leaves each feeder's start, and as many leave each trim as reach it.
    places = np.append(first + p, (first + t + 1)[trims]), np.append(at, at[trims])
    signs = np.append(np.ones(len(p)), -np.ones(trims.sum()))
    flows = sparse.csr_array((signs, places), shape=(free.sum() * nodes, len(p) + 1))
    starts = np.arange(flows.shape[0]) % nodes == 0
    spending = sparse.csr_array((steps.costs[p, t, feeders], (t, at)), shape=(nodes, len(p) + 1))
    # The last variable stands for the settled feeders, so that the gap is the whole schedule's.
    result = milp(
        -np.append(steps.values[p, t, feeders], steps.values[chosen].sum()),
        integrality=1,
        bounds=Bounds(np.append(0 * at, 1), 1),
        constraints=[
            LinearConstraint(flows, starts, starts),
            LinearConstraint(spending[:end], ub=left),
        ],
        options=options | {"time_limit": max(deadline - time.monotonic(), 1e-3)},
    )
    if result.x is None:
        return None, -np.inf if result.status == _INFEASIBLE else np.inf
    chosen[p, t, feeders] = result.x[:-1] > 0.5
    return chosen.any(axis=0)[:end].T, -result.mip_dual_bound


def _without_idle_trims(problem: Problem, schedule: np.ndarray) -> np.ndarray:
    """Drop the trims that gain nothing, save nothing and obey no rule."""
    for year in range(schedule.shape[1]):
        without = schedule & (np.arange(schedule.shape[1]) != year)
        no_dearer = (problem.quotes(without) * without <= problem.quotes(schedule)).all(axis=1)
        as_good = problem.values(without) >= problem.values(schedule) * (1 - 1e-12)
        schedule = np.where(
            (no_dearer & as_good & problem.obeys(without))[:, None], without, schedule
        )
    return schedule
