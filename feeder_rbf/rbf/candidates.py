"""The new kernels that a mutation offers to OLS."""

from dataclasses import replace

import numpy as np

from feeder_rbf.rbf.linearised import Linearised
from feeder_rbf.rbf.network import Network

FAINT = 0.02
"""The sharpness along an input that is new to a kernel. At zero the polish could not raise it."""

# How many inputs a fresh shape looks at, drawn from these with equal odds.
_N_ACTIVE = [1, 1, 2, 2, 3]
_INACTIVE = 0.07  # its sharpness along the others
# The share of fresh shapes that look at a network's mixtures before its plain inputs.
_MIXTURES_FIRST = 0.75
# Single precision cannot place a narrower kernel.
_SHARPEST = 100.0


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
    shape, d = (count, len(is_open)), len(parent.trend) - 1
    turns = rng.random(shape) + 2 * ~is_open
    if len(parent.directions):
        turns[:, :d] += rng.random((count, 1)) < _MIXTURES_FIRST
    active = turns.argsort(axis=1).argsort(axis=1) < rng.choice(_N_ACTIVE, (count, 1))
    narrowing = max(len(parent), 4) ** (rng.random(shape) ** 2)
    return np.where(active, narrowing * rng.lognormal(-0.5, 0.5, shape), _INACTIVE)
