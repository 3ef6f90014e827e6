"""The refined mutation: OLS on the working response, then a polish of the whole network."""

from dataclasses import replace

import numpy as np

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.directions import with_new_direction, without_idle_directions
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.polish import polish
from feeder_rbf.rbf.recipe import Recipe
from feeder_rbf.rbf.rows import Rows

# How many features a new kernel looks at, drawn from these with equal odds.
_N_ACTIVE = [1, 1, 2, 2, 3]
_LOG_SHARPNESS = -0.2, 0.8  # the mean and deviation, for those features
# The others' sharpness. At zero its gradient would vanish, and the polish could never raise it.
_FAINT = 0.07
# The share of new kernels that look at a network's mixtures before its plain inputs.
_MIXTURES_FIRST = 0.75
_NEW_DIRECTION_ODDS = 0.25


def mutate(
    parent: Network, size: int, rows: Rows, recipe: Recipe, rng: np.random.Generator
) -> Network:
    """Return a child of `size` kernels, picked from the parent's and from new ones."""
    output = rows.output(parent)
    noise = rows.dispersion(output)
    weight, target = rows.linearise(output)
    errors = weight * (target - output)
    if 0 < len(parent.directions) < recipe.most_directions and rng.random() < _NEW_DIRECTION_ODDS:
        parent = with_new_direction(parent, rows, errors, _FAINT / 3)
    count = max(recipe.n_new_kernels, size - len(parent))
    pool = _with_new_kernels(parent, rows, errors, count, rng)
    ridge = noise * recipe.prior.cost(pool)[1][-len(pool) - len(pool.trend) :]
    child = _best_subset(pool, size, rows.terms, weight, target, ridge)
    return without_idle_directions(polish(child, rows, recipe.prior, noise, recipe.polish_steps))


def _with_new_kernels(
    parent: Network, rows: Rows, errors: np.ndarray, count: int, rng: np.random.Generator
) -> Network:
    """Add kernels on rows that are fitted badly. A third take the shape of a parent's kernel."""
    d, width = rows.n_features, parent.centres.shape[1]
    varies = np.append(rows.varies, np.ones(width - d, bool))
    cumulative = np.cumsum(np.abs(errors), dtype=float)
    drawn = cumulative.searchsorted(rng.random(count) * cumulative[-1])
    centres = parent.widen(rows.terms[:, drawn])[width:-1].T
    turns = rng.random((count, width)) + 2 * ~varies
    if width > d:
        turns[:, :d] += rng.random((count, 1)) < _MIXTURES_FIRST
    active = turns.argsort(axis=1).argsort(axis=1) < rng.choice(_N_ACTIVE, (count, 1))
    sharpness = np.where(active, rng.lognormal(*_LOG_SHARPNESS, (count, width)), _FAINT)
    if len(parent):
        heirs = count // 3
        sharpness[:heirs] = parent.sharpness[rng.integers(len(parent), size=heirs)]
        sharpness[:heirs] *= rng.lognormal(0.2, 0.3, (heirs, 1))
    return replace(
        parent,
        centres=np.vstack([parent.centres, centres]),
        sharpness=np.vstack([parent.sharpness, sharpness * varies]),
        # A weight's sign says which half of a bell a monotone input gets.
        weights=np.append(parent.weights, 1e-30 * np.sign(errors[drawn], dtype=float)),
    )


def _best_subset(
    pool: Network,
    size: int,
    terms: np.ndarray,
    weight: np.ndarray,
    target: np.ndarray,
    ridge: np.ndarray,
) -> Network:
    """Keep the kernels that OLS picks once the trend is taken out, with ridge weights."""
    k, root = len(pool), np.sqrt(weight)
    basis = np.vstack([pool.columns(pool.widen(terms)), terms[-len(pool.trend) :]])
    basis *= root
    gram, moment = ols.stabilise(basis @ basis.T, ridge), basis @ (root * target)
    share = ols.solve(gram[k:, k:], gram[k:, :k]).T
    left = gram[:k, :k] - share @ gram[k:, :k], moment[:k] - share @ moment[k:]
    sides = np.where(pool.weights < 0, -1, 1) * bool(pool.monotone)
    kept = ols.forward_select(left[0][None], left[1][None], size, sides if pool.monotone else None)[
        0
    ]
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
