"""Choosing survivors front by front, and thinning a front by crowding or by hypervolume."""

from itertools import pairwise

import moocore
import numpy as np

from feeder_rbf.moea.density import crowding_distance, least_first
from feeder_rbf.moea.dominance import non_dominated, pareto_ranks
from feeder_rbf.moea.population import Population

_MOST_SWEPT = 3  # objectives, for which moocore finds all contributions in one sweep
_MOST_EXACT = 5  # past this, exact volumes cost several times more with each objective
_MOST_AT_ONCE = 40
_N_RAYS = 4096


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


def thin_by_hypervolume(
    points: np.ndarray, reference: np.ndarray, n_kept: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the positions left when the least contributor leaves, one at a time."""
    if points.shape[1] <= _MOST_SWEPT:
        return _by_sweeps(points, reference, n_kept)
    if points.shape[1] <= _MOST_EXACT:
        return _by_volumes(points, reference, n_kept)
    return _by_rays(points, reference, n_kept, rng)


def _by_sweeps(points: np.ndarray, reference: np.ndarray, n_kept: int) -> np.ndarray:
    """After each sweep, all leave at once that would surely have left one by one."""
    rows = np.arange(len(points))
    while excess := len(rows) - n_kept:
        rows = rows[moocore.hv_contributions(points.take(rows, axis=0), reference).argsort()]
        n = min(excess, _MOST_AT_ONCE)
        rows = np.concatenate([rows[:n][_may_gain(points.take(rows, axis=0), n)], rows[n:]])
    return np.sort(rows)


def _may_gain(ranked: np.ndarray, n: int) -> np.ndarray:
    """Say which of the first `n` points could gain volume from the leaving of an earlier one.

    A point gains nothing from another if some later point covers the corner that they share.
    """
    values = ranked.T.copy()
    later = np.arange(len(ranked))[:, None] > np.arange(n)
    # For each objective and each of the n points, the set of points that are no worse, as bits.
    no_worse = np.packbits(values[:, :, None] <= values[:, None, :n], axis=1)
    covering = np.bitwise_and.reduce(no_worse[..., None] | no_worse[:, :, None])
    hidden = np.bitwise_or.reduce(covering & np.packbits(later, axis=0)[..., None])
    return (later[:n] & (hidden == 0)).any(axis=1)


def _by_volumes(points: np.ndarray, reference: np.ndarray, n_kept: int) -> np.ndarray:
    """A contribution is a point's box, less what the others cover of it."""
    kept, volume = np.ones(len(points), dtype=bool), moocore.Hypervolume(ref=reference)
    boxes = (reference - points).prod(axis=1)

    def contribution(position: int) -> float:
        others = kept.copy()
        others[position] = False
        return boxes[position] - volume(
            moocore.filter_dominated(np.maximum(points[others], points[position]))
        )

    for leaving in least_first([-np.inf] * len(points), contribution, len(points) - n_kept):
        kept[leaving] = False
    return kept.nonzero()[0]


def _by_rays(
    points: np.ndarray, reference: np.ndarray, n_kept: int, rng: np.random.Generator
) -> np.ndarray:
    """Estimate contributions along random rays from the reference point.

    In polar coordinates, a volume is the mean over the rays of their length in it, to the power m.
    """
    n, m = points.shape
    rays = np.abs(rng.standard_normal((m, _N_RAYS), dtype=np.float32)) + 1e-9
    rays /= np.linalg.norm(rays, axis=0)
    lengths = np.full((n, _N_RAYS), np.inf, dtype=np.float32)
    for depth, ray in zip((reference - points).T.astype(np.float32), rays, strict=True):
        np.minimum(lengths, depth[:, None] / ray, out=lengths)
    reach = (lengths / lengths.max()) ** m
    kept, winners = np.ones(n, dtype=bool), reach.argmax(axis=0)

    def contribution(position: int) -> float:
        won = np.sort(reach[:, winners == position], axis=0)
        return float((won[-1] - won[-2]).sum())

    for leaving in least_first([-np.inf] * n, contribution, n - n_kept):
        kept[leaving], reach[leaving] = False, 0
        winners[winners == leaving] = reach[:, winners == leaving].argmax(axis=0)
    return kept.nonzero()[0]
