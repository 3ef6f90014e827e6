"""The refined mutation: OLS on the working response, then a polish of the whole network."""

from dataclasses import replace

import numpy as np

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.candidates import FAINT, opened, with_candidates
from feeder_rbf.rbf.directions import with_new_direction, without_idle_directions
from feeder_rbf.rbf.linearised import Linearised
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.polish import polish
from feeder_rbf.rbf.recipe import Recipe
from feeder_rbf.rbf.rows import Rows

_CANDIDATES_PER_KERNEL = 8
_NEW_DIRECTION_ODDS = 0.25


def mutate(
    parent: Network,
    size: int,
    rows: Rows,
    open_inputs: np.ndarray,
    recipe: Recipe,
    rng: np.random.Generator,
) -> Network:
    """Return a child of `size` kernels, picked from the parent's and from new ones.

    `open_inputs` is the mask of inputs that kernels may look at.
    """
    near, parent = Linearised.near(parent, rows), opened(parent, open_inputs)
    if 0 < len(parent.directions) < recipe.most_directions and rng.random() < _NEW_DIRECTION_ODDS:
        parent = with_new_direction(parent, rows, near.errors, FAINT)
    count = int(np.clip(_CANDIDATES_PER_KERNEL * len(parent), *recipe.n_candidates))
    count = max(count, size - len(parent))
    pool = with_candidates(parent, near, open_inputs, count, recipe.inherited, rng)
    child = _best_subset(pool, size, *near.equations(pool, recipe.prior.ridge(pool, size)))
    child = polish(child, rows, recipe.prior, near.noise, recipe.polish_steps)
    return without_idle_directions(child)


def _best_subset(pool: Network, size: int, gram: np.ndarray, moment: np.ndarray) -> Network:
    """Keep the kernels that OLS picks once the trend is taken out, with ridge weights."""
    k = len(pool)
    share = ols.solve(gram[k:, k:], gram[k:, :k]).T
    left = gram[:k, :k] - share @ gram[k:, :k], moment[:k] - share @ moment[k:]
    sides = np.where(pool.weights < 0, -1, 1) * bool(pool.monotone)
    (kept,) = ols.forward_select(
        left[0][None], left[1][None], size, sides if pool.monotone else None
    )
    used, signs = np.append(kept, np.arange(k, len(gram))), np.append(sides[kept], pool.signs)
    weights, trend = np.split(
        ols.solve_signed(gram[np.ix_(used, used)], moment[used], signs), [size]
    )
    return replace(
        pool,
        centres=pool.centres[kept],
        sharpness=pool.sharpness[kept],
        weights=weights,
        trend=trend,
    )
