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


def oldest_first(problem: Problem, required: np.ndarray) -> np.ndarray:
    """Each year, trim the feeders that have gone longest without."""
    return _fill(problem, required, lambda schedule, year: problem.ages_under(schedule)[:, year])


def worst_first(problem: Problem, required: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Each year, trim the feeders whose `rates[feeder, year]`, if left alone, are highest."""
    return _fill(problem, required, lambda schedule, year: rates[:, year])


def _fill(
    problem: Problem, required: np.ndarray, urgency: Callable[[np.ndarray, int], np.ndarray]
) -> np.ndarray:
    """Go down the list, passing over what no longer fits. Second trims come last."""
    schedule = required.copy()
    for year, budget in enumerate(problem.budgets):
        left = budget - problem.costs @ schedule[:, year]
        order = np.lexsort([-urgency(schedule, year), schedule.sum(axis=1)])
        for feeder in order[~schedule[order, year]]:
            if 0 < problem.costs[feeder] <= left:
                schedule[feeder, year] = True
                left -= problem.costs[feeder]
    return schedule
