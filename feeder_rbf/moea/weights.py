"""Evenly spread weights for the objectives."""

from itertools import combinations, count
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf._errors import InputError


def simplex_lattice(n_points: int, n_objectives: int) -> np.ndarray:
    """Return the coarsest Das-Dennis lattice with at least `n_points` rows, each summing to 1."""
    if n_objectives == 2:
        share = np.linspace(0, 1, max(n_points, 2))
        return np.column_stack([share, 1 - share])
    steps = 1
    while _size(steps, n_objectives) < n_points:
        steps += 1
    return _lattice(steps, n_objectives)


def reference_directions(most: int, n_objectives: int) -> np.ndarray:
    """Return the finest lattice of at most `most` rows, but no fewer than the axes.

    If all of it lies on the boundary, a second one of half the width fills the inside, as far as
    there is room (Deb and Jain, 2014).
    """
    steps = max(_most_steps(most, n_objectives), 1)
    outer = _lattice(steps, n_objectives)
    if steps >= n_objectives or len(outer) >= most:
        return outer
    inner_steps = _most_steps(most - len(outer), n_objectives)
    centre = np.full((1, n_objectives), 1 / n_objectives)
    inner = (_lattice(inner_steps, n_objectives) + centre) / 2 if inner_steps else centre
    return np.vstack([outer, inner])


def checked_weights(name: str, weights: ArrayLike, most: int, n_objectives: int) -> np.ndarray:
    try:
        rows = np.array(weights, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        rows = np.empty((0, 0))
    fits = rows.shape[1:] == (n_objectives,) and 1 <= len(rows) <= most
    if not (fits and np.isfinite(rows).all() and (rows >= 0).all() and rows.any(axis=1).all()):
        raise InputError(
            f"{name} must be 1 to {most} rows of {n_objectives} numbers, none negative and not "
            "all zero. More rows need a larger population_size."
        )
    return rows


def _size(steps: int, m: int) -> int:
    return comb(steps + m - 1, m - 1)


def _most_steps(most: int, m: int) -> int:
    return next(steps for steps in count() if _size(steps + 1, m) > most)


def _lattice(steps: int, m: int) -> np.ndarray:
    bars = np.array(list(combinations(range(steps + m - 1), m - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=steps + m - 1) - 1) / steps
