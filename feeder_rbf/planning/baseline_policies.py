"""The usual ways to spend a trimming budget, for comparison. They obey the same rules."""

from collections.abc import Callable

import numpy as np

from feeder_rbf.planning.problem import Problem


def required_trims(problem: Problem, schedule: np.ndarray) -> np.ndarray:
    """Strip a schedule that obeys the rules down to the trims that the rules need."""
    needed = schedule.copy()
    for year in range(len(problem.years)):
        without = needed.copy()
        without[:, year] = False
        needed[:, year] &= ~problem.obeys(without)
    return needed


def fixed_cycle(problem: Problem, required: np.ndarray, cycle: float) -> np.ndarray:
    """Each year, trim the feeders that have gone longest without."""
    return _fill(problem, required, cycle, lambda ages, year: ages)


def worst_first(
    problem: Problem, required: np.ndarray, cycle: float, rates: np.ndarray
) -> np.ndarray:
    """Each year, trim the feeders whose `rates[feeder, year]`, if left alone, are highest."""
    return _fill(problem, required, cycle, lambda ages, year: rates[:, year])


def _fill(
    problem: Problem,
    required: np.ndarray,
    cycle: float,
    urgency: Callable[[np.ndarray, int], np.ndarray],
) -> np.ndarray:
    """Go down the list, passing over what no longer fits.

    Feeders within half a cycle of another trim, past or required, come last.
    """
    schedule, rest = required.copy(), np.nan_to_num(cycle) / 2
    for year, budget in enumerate(problem.budgets):
        costs, ages = problem.quotes(schedule)[:, year], problem.ages_under(schedule)[:, year]
        left = budget - costs @ schedule[:, year]
        resting = (ages < rest) | schedule[:, year : year + int(np.ceil(rest))].any(axis=1)
        order = np.lexsort([-urgency(ages, year), resting])
        for feeder in order[(problem.open & ~schedule)[order, year]]:
            if 0 < costs[feeder] <= left:
                schedule[feeder, year] = True
                left -= costs[feeder]
    return schedule
