"""Choosing survivors front by front."""

from itertools import pairwise

import numpy as np

from feeder_rbf.moea.density import crowding_distance
from feeder_rbf.moea.dominance import non_dominated, pareto_ranks
from feeder_rbf.moea.population import Population


def fronts_needed(pool: Population, n: int) -> list[np.ndarray]:
    """Return the positions in each of the best fronts, until they hold `n` members or all.

    Copies of non-dominated members form a front of their own, after the first. No front mixes
    the feasible with the infeasible.
    """
    best = non_dominated(pool)
    if np.count_nonzero(best) >= n:
        return [best.nonzero()[0]]
    ranks = pareto_ranks(pool) + ~best
    order = ranks.argsort(kind="stable")
    ends = [0, *np.bincount(ranks).cumsum().tolist()]
    return [order[start:end] for start, end in pairwise(ends) if start < min(end, n)]


def crowded_order(pool: Population, n: int) -> np.ndarray:
    """Return the positions of the best `n`, best first: by front, then by crowding distance."""
    ordered = []
    for front in fronts_needed(pool, n):
        if len(front) > 2 and not pool.violation[front[0]]:
            front = front[(-crowding_distance(pool.F.take(front, axis=0))).argsort(kind="stable")]
        ordered.append(front)
    return np.concatenate(ordered)[:n]


def at_most(pool: Population, n: int) -> Population:
    """Return the best `n` of a pool, or all of it in its own order if they fit."""
    return pool if len(pool) <= n else pool[crowded_order(pool, n)]
