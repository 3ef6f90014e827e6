"""A feeder's trims as a path of steps, from the plan's start through each trim to its end.

Step [p, t] follows a trim in year p - 1 (or the start, if p is 0), and leads to a trim in year t
(or the end, if t is the number of years). Arrays of steps have shape (p, t, feeders). Ten years
have 1,024 patterns of trims but only 66 steps, and the best path is found year by year.
"""

from itertools import combinations_with_replacement

import numpy as np

from feeder_rbf.forecasting.work.trim_effect import latest_trims
from feeder_rbf.planning.problem import Problem, earlier_trims


def step_values(problem: Problem) -> np.ndarray:
    """Return each step's gain, or -inf if it breaks a rule."""
    n, end = problem.ages.shape
    values, is_open = np.full((end + 1, end + 1, n), -np.inf), problem.open
    for p, t in combinations_with_replacement(range(end + 1), 2):
        ages = np.arange(1, t - p + 1) if p else problem.ages[:, :t]
        overdue = (ages >= (problem.max_cycle or np.inf)) & is_open[:, p:t]
        allowed = ~(overdue | problem.must_in[:, p:t]).any(axis=1)
        gain = problem.gains[:, p - 1, p - 1 : t].sum(axis=1) if p else np.zeros(n)
        if t < end:
            allowed &= is_open[:, t] & ~problem.too_soon(t - p + 1 if p else problem.ages[:, t], t)
            gain = gain - problem.yearly_charges[t] * problem.costs[:, p, t]
        elif p:
            gain = gain + problem.later[:, p - 1]
        else:
            allowed &= ~problem.must
        values[p, t] = np.where(allowed, gain, -np.inf)
    return values


def step_costs(problem: Problem) -> np.ndarray:
    return np.pad(problem.costs.transpose(1, 2, 0), [(0, 1), (0, 1), (0, 0)]).copy(order="C")


def best_from(profits: np.ndarray) -> np.ndarray:
    """Return the most profit from each trim to the end. Row 0 is that of the whole best path."""
    best = np.zeros((len(profits) + 1, profits.shape[2]))
    for p in reversed(range(len(profits))):
        best[p] = (profits[p, p:] + best[p + 1 :]).max(axis=0)
    return best


def best_schedule(profits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each feeder's best path, as a schedule, and its profit."""
    best, end = best_from(profits), len(profits) - 1
    schedule = np.zeros((end + 1, profits.shape[2]), bool)
    for p in range(end):
        here = np.flatnonzero(schedule[p - 1] | (p == 0))
        # Of equal paths, take the one that waits longest.
        onward = profits[p, p:][:, here] + best[p + 1 :, here]
        schedule[end - onward[::-1].argmax(axis=0), here] = True
    return schedule[:end].T, best[0]


def regrets(profits: np.ndarray) -> np.ndarray:
    """Return how much less than its best a feeder can make on a path through each step."""
    best, up_to = best_from(profits), np.zeros(profits.shape[1:])
    for p in range(1, len(profits)):
        up_to[p] = (up_to[:p] + profits[:p, p - 1]).max(axis=0)
    return best[0] - (up_to[:, None] + profits + best[None, 1:])


def steps_of(schedule: np.ndarray) -> np.ndarray:
    """Mark the steps that a schedule takes."""
    n, end = schedule.shape
    taken, (feeders, years) = np.zeros((end + 1, end + 1, n), bool), np.nonzero(schedule)
    taken[earlier_trims(schedule)[feeders, years] + 1, years, feeders] = True
    taken[latest_trims(schedule)[:, -1] + 1, end, np.arange(n)] = True
    return taken
