"""Constrained Pareto dominance (Deb et al., 2002): less violation wins, then the objectives.

That is plain Pareto dominance on a solution's *key*: its violation, then its objectives, which
count as infinite where it is infeasible. Keys run down the first axis, and the rest broadcast.
"""

import moocore
import numpy as np

from feeder_rbf.moea.population import Population


def keys_of(population: Population) -> np.ndarray:
    """Return the (m + 1, n) keys."""
    keys = np.empty((population.F.shape[1] + 1, len(population)))
    keys[0] = population.violation
    keys[1:] = population.F.T
    if np.count_nonzero(population.violation):
        keys[1:, population.violation > 0] = np.inf
    return keys


def covers(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return where keys `a` dominate or equal keys `b`."""
    return np.logical_and.reduce(a <= b)


def beats(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return where keys `a` dominate keys `b`."""
    return covers(a, b) > covers(b, a)


def dominates(a: Population, b: Population) -> np.ndarray:
    """Return the (len(a), len(b)) mask of which member of `a` dominates which of `b`."""
    return beats(keys_of(a)[:, :, None], keys_of(b)[:, None])


def non_dominated(population: Population) -> np.ndarray:
    """Return the mask of members that nothing dominates, keeping one of any equals."""
    if len(population) and not np.count_nonzero(population.violation):
        return moocore.is_nondominated(population.F)
    mask = population.violation == 0
    if mask.any():
        mask[mask] = moocore.is_nondominated(population.F[mask])
    elif len(population):
        mask[population.violation.argmin()] = True
    return mask


def pareto_ranks(population: Population) -> np.ndarray:
    """Return each member's front: 0 if non-dominated, 1 if only front 0 dominates it, and so on."""
    feasible = population.violation == 0
    if feasible.all():
        return moocore.pareto_rank(population.F)
    ranks = np.full(len(population), -1)
    if feasible.any():
        ranks[feasible] = moocore.pareto_rank(population.F[feasible])
    _, by_violation = np.unique(population.violation[~feasible], return_inverse=True)
    ranks[~feasible] = ranks.max() + 1 + by_violation
    return ranks
