"""The usual ways to spend a trimming budget, for comparison. They obey the same rules."""

from collections.abc import Callable

import numpy as np

from feeder_rbf.planning.portfolio import Portfolio
from feeder_rbf.planning.problem import Problem


def required_trims(problem: Problem, schedule: np.ndarray) -> np.ndarray:
    """Strip a schedule that obeys the rules down to the trims that the rules need."""
    needed = schedule.copy()
    for year in range(len(problem.years)):
        without = needed.copy()
        without[:, year] = False
        needed[:, year] &= ~problem.obeys(without)
    return needed


def fixed_cycle(portfolio: Portfolio, required: np.ndarray, cycle: float) -> np.ndarray:
    """Each year, trim the feeders that have gone longest without."""
    return _fill(portfolio, required, cycle, lambda ages, year: ages)


def worst_first(
    portfolio: Portfolio, required: np.ndarray, cycle: float, rates: np.ndarray
) -> np.ndarray:
    """Each year, trim the feeders whose `rates[feeder, year]`, if left alone, are highest."""
    return _fill(portfolio, required, cycle, lambda ages, year: rates[:, year])


def _fill(
    portfolio: Portfolio,
    required: np.ndarray,
    cycle: float,
    urgency: Callable[[np.ndarray, int], np.ndarray],
) -> np.ndarray:
    """Go down the list, passing over what no longer fits.

    Feeders within half a cycle of another trim, past or required, come last.
    """
    problem, limits = portfolio.trims, portfolio.limits
    schedule, rest = required.copy(), np.nan_to_num(cycle) / 2
    for year in range(len(problem.years)):
        costs, ages = problem.quotes(schedule)[:, year], problem.ages_under(schedule)[:, year]
        room = limits.bounds - portfolio.use(portfolio.only(schedule))
        resting = (ages < rest) | schedule[:, year : year + int(np.ceil(rest))].any(axis=1)
        order = np.lexsort([-urgency(ages, year), resting])
        trimmed = schedule | (np.arange(len(problem.years)) == year)
        allowed = (problem.open & ~schedule)[:, year] & problem.obeys(trimmed) & (costs > 0)
        on_money, on_miles = _ceilings(portfolio, year)
        order, left, is_limited = (
            order[allowed[order]],
            float(room[year]),
            len(portfolio.others.bounds),
        )
        for feeder, cost in zip(order.tolist(), costs[order].tolist(), strict=True):
            if cost > left:
                continue
            if is_limited:
                own = limits.classes[feeder]
                use = on_money[own] * cost + on_miles[own] * problem.miles[feeder, year]
                if (use > room.clip(0)).any():
                    continue
                room = room - use
            schedule[feeder, year], left = True, left - cost
    return schedule


def _ceilings(portfolio: Portfolio, year: int) -> list[np.ndarray]:
    """Return the weights of a trim's money and of its miles, in shape (classes, limits)."""
    weights = portfolio.limits.weights
    cells = np.arange(weights.shape[1]).reshape(-1, *portfolio.cells)[:, :, 0, year]
    return [weights[:, it].toarray().T.clip(0) for it in cells.T]
