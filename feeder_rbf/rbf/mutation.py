"""The refined mutation: OLS on the working response, then a polish of the whole network.

OLS picks among the parent's kernels and new candidates. Mixtures of the inputs ("directions") let
kernels follow effects that lie across the axes.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.polish import polish
from feeder_rbf.rbf.recipe import Recipe
from feeder_rbf.rbf.rows import Linearised, Rows, stride

_CANDIDATES_PER_KERNEL = 8
_NEW_DIRECTION_ODDS = 0.25

FAINT = 0.02
"""The sharpness along an input that is new to a kernel. At zero the polish could not raise it."""

# How many inputs a fresh shape looks at, drawn from these with equal odds.
_N_ACTIVE = [1, 1, 2, 2, 3]
_INACTIVE = 0.07  # its sharpness along the others
# The share of fresh shapes that look at a network's mixtures before its plain inputs.
_MIXTURES_FIRST = 0.75
# Single precision cannot place a narrower kernel.
_SHARPEST = 100.0

_SAMPLE_ROWS = 4096
# A mixture is idle if no kernel is sharper than this along it.
_IDLE = 0.1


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
    near = Linearised.near(parent, rows)
    parent = opened(parent, open_inputs)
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
    detrended_gram = gram[:k, :k] - share @ gram[k:, :k]
    detrended_moment = moment[:k] - share @ moment[k:]
    # Under a monotone constraint a kernel's weight may not change its sign.
    sides = np.where(pool.weights < 0, -1, 1) if pool.monotone else np.zeros(k, int)
    (kept,) = ols.forward_select(
        detrended_gram[None], detrended_moment[None], size, sides if pool.monotone else None
    )
    used = np.append(kept, np.arange(k, len(gram)))
    signs = np.append(sides[kept], pool.signs)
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


def opened(network: Network, open_inputs: np.ndarray) -> Network:
    """Let the kernels and mixtures look at these inputs, if only faintly as yet."""
    is_open = np.append(open_inputs, np.ones(len(network.directions), bool))
    mixable = open_inputs & (network.signs[:-1] == 0)
    return replace(
        network,
        sharpness=np.where(network.sharpness == 0, FAINT * is_open, network.sharpness),
        directions=np.where(network.directions == 0, 1e-9 * mixable, network.directions),
    )


def with_candidates(
    parent: Network,
    near: Linearised,
    open_inputs: np.ndarray,
    count: int,
    inherited: float,
    rng: np.random.Generator,
) -> Network:
    """Add `count` kernels, centred on rows that are fitted badly.

    A share takes the shapes of the parent's kernels, a little narrower. A shape that paid in one
    place is likely to pay in another, so the draw follows what the search has found.
    """
    is_open = np.append(open_inputs, np.ones(len(parent.directions), bool))
    cumulative = np.cumsum(np.abs(near.errors, dtype=float) ** 1.5)
    drawn = cumulative.searchsorted(rng.random(count) * cumulative[-1])
    centres = parent.with_mixtures(near.rows.terms[:, drawn])[len(is_open) : -1].T
    sharpness = _fresh_shapes(parent, is_open, count, rng)
    if len(parent):
        heirs = int(inherited * count)
        sharpness[:heirs] = parent.sharpness[rng.integers(len(parent), size=heirs)]
        sharpness[:heirs] *= rng.lognormal(0.2, 0.3, (heirs, 1))
    return replace(
        parent,
        centres=np.vstack([parent.centres, centres]),
        sharpness=np.vstack([parent.sharpness, sharpness.clip(-_SHARPEST, _SHARPEST) * is_open]),
        # A weight's sign says which half of a bell a monotone input gets.
        weights=np.append(parent.weights, 1e-30 * np.sign(near.errors[drawn], dtype=float)),
    )


def _fresh_shapes(
    parent: Network, is_open: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw sharpness along a few inputs.

    The larger the parent, the narrower a kernel may be. Offered too soon, narrow kernels win by
    fitting noise, and take the places that the broad effects need.
    """
    shape = count, len(is_open)
    d = len(parent.trend) - 1
    turns = rng.random(shape) + 2 * ~is_open
    if len(parent.directions):
        turns[:, :d] += rng.random((count, 1)) < _MIXTURES_FIRST
    active = turns.argsort(axis=1).argsort(axis=1) < rng.choice(_N_ACTIVE, (count, 1))
    narrowing = max(len(parent), 4) ** (rng.random(shape) ** 2)
    return np.where(active, narrowing * rng.lognormal(-0.5, 0.5, shape), _INACTIVE)


def main_directions(network: Network, rows: Rows, most: int) -> np.ndarray:
    """Return the (r, d) mixtures of free inputs along which a network's kernels vary most.

    They are the leading eigenvectors of the mean outer product of its gradient, each scaled to
    unit variance on the rows.
    """
    d = rows.n_features
    free = network.sees & (network.signs[:-1] == 0)
    terms = np.ascontiguousarray(rows.terms[:, :: stride(len(rows), _SAMPLE_ROWS)])
    wide = network.with_mixtures(terms)
    pulls = network.pulls(network.columns(wide), wide, 0).astype(float)
    gradients = (pulls[:d] + network.directions.T @ pulls[d:])[free]
    vectors = np.linalg.eigh(gradients @ gradients.T)[1].T[::-1][:most]
    directions = np.zeros((len(vectors), d))
    directions[:, free] = vectors
    return directions / np.maximum((directions @ terms[d:-1]).std(axis=1, keepdims=True), 0.3)


def with_new_direction(network: Network, rows: Rows, errors: np.ndarray, faint: float) -> Network:
    """Add the mixture along which the errors curve most. The kernels all but ignore it as yet."""
    free = network.sees & (network.signs[:-1] == 0)
    inputs = rows.inputs[free]
    spread = ols.stabilise(inputs @ inputs.T / len(rows), 0.05)
    curvatures, vectors = eigh((inputs * (errors - errors.mean())) @ inputs.T, spread)
    direction = np.zeros(rows.n_features)
    direction[free] = vectors[:, np.abs(curvatures).argmax()]
    column = np.ones((len(network), 1))
    return replace(
        network,
        centres=np.hstack([network.centres, 0 * column]),
        sharpness=np.hstack([network.sharpness, faint * column]),
        directions=np.vstack([network.directions, direction]),
    )


def without_idle_directions(network: Network) -> Network:
    """Drop the mixtures that no kernel looks at."""
    d = len(network.trend) - 1
    if not len(network.directions):
        return network
    lengths = np.linalg.norm(network.directions, axis=1)
    used = np.abs(network.sharpness[:, d:]).max(axis=0) * lengths > _IDLE
    kept = np.append(np.ones(d, bool), used)
    return replace(
        network,
        centres=network.centres[:, kept],
        sharpness=network.sharpness[:, kept],
        directions=network.directions[used],
    )
