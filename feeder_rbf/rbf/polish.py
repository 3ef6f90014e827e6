"""Moving all of a network's parameters downhill at once, by L-BFGS with analytic gradients."""

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.optimize import fmin_l_bfgs_b

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.recipe import Prior
from feeder_rbf.rbf.rows import Rows, blocks, stride

_CURVATURE_ROWS = 4096
# These keep steps short along near-copies of a kernel, and along a feature that a kernel ignores.
_DAMPING = 1e-3
_LEAST_PRECISION = 0.02
# The Gaussian approximation of a shape's curvature runs high.
_CURVATURE_SHARE = 0.7
# A step that gains less log likelihood than this is the last.
_LEAST_GAIN = 0.1


def half_deviance(network: Network, rows: Rows) -> tuple[float, np.ndarray]:
    """Return half the weighted deviance, and its gradient in the order of `Network.flat`."""
    k, width = network.centres.shape
    d = rows.n_features
    value = 0.0
    by_term = np.zeros((k, 2 * width + 1))
    by_trend = np.zeros(d + 1)
    by_direction = np.zeros((width - d, d))
    by_flank = np.zeros((2, k, width))
    for block in blocks(len(rows)):
        terms, target, weight = rows.terms[:, block], rows.target[block], rows.weight[block]
        wide = network.with_mixtures(terms)
        flanks = list(network.flanks(wide))
        columns = network.columns(wide, flanks)
        mean = rows.loss.mean(network.combine(columns, terms))
        value += float((weight * rows.loss.deviance(target, mean)).sum(dtype=float))
        error = -weight * rows.loss.error(target, mean)
        columns *= error
        by_term += (wide @ columns.T).T
        by_trend += terms[d:] @ error
        if width > d:
            by_direction += network.pulls(columns, wide, d) @ terms[d:-1].T
        for position, sides, distances in flanks:
            pulled = columns * distances
            by_flank[:, :, position] += sides * (pulled @ terms[-1]), np.vecdot(pulled, distances)
    centres, sharpness = network.centres, network.sharpness
    squares, firsts, totals = by_term[:, :width], by_term[:, width:-1], by_term[:, -1:]
    offsets = firsts - centres * totals
    spreads = squares - centres * (firsts + offsets)
    if network.monotone:
        halved = np.flatnonzero(network.signs)
        offsets[:, halved], spreads[:, halved] = by_flank[:, :, halved]
        by_direction[:, halved] = 0
    common = 2 * network.weights[:, None] * sharpness
    parts = common * sharpness * offsets, -common * spreads, by_direction, totals, by_trend
    return value / 2, np.concatenate(parts, axis=None)


def _step_sizes(
    network: Network, rows: Rows, strengths: np.ndarray, dispersion: float, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what brings the curvature near 1: factors for shapes, and a matrix for weights.

    The matrix is for those of the weights and the trend that are `free`.
    """
    k, width = network.centres.shape
    d = rows.n_features
    n_shapes = len(strengths) - k - d - 1
    step = stride(len(rows), _CURVATURE_ROWS)
    terms = np.ascontiguousarray(rows.terms[:, ::step])
    wide = network.with_mixtures(terms)
    columns = network.columns(wide)
    by_row = rows.loss.curvature(rows.loss.mean(network.combine(columns, terms)))
    basis = np.vstack([columns, terms[d:]]) * np.sqrt(step * rows.weight[::step] * by_row)
    gram = ols.stabilise(basis @ basis.T, strengths[n_shapes:])
    gram += _DAMPING * np.diag(np.diag(gram))
    signs = np.append(np.zeros(k), network.signs)
    linear = _whitening(gram[np.ix_(free, free)], np.flatnonzero(signs[free]))

    moments = (basis[:k] ** 2 @ wide.T).astype(float)
    centres = network.centres
    mass = moments[:, -1:] + 1e-9
    squares, firsts = moments[:, :width], moments[:, width:-1]
    spread = np.abs(squares - 2 * centres * firsts + centres**2 * mass) / mass
    precision = network.sharpness**2 + _LEAST_PRECISION
    by_centre = 4 * network.weights[:, None] ** 2 * mass * precision**2 * spread
    by_sharpness = 8 * network.weights[:, None] ** 2 * mass * precision * spread**2
    by_direction = network.pulls(basis[:k], wide, d) ** 2 @ terms[:d].T
    curvature = _CURVATURE_SHARE * np.concatenate(
        [by_centre, by_sharpness, by_direction], axis=None
    )
    return 1 / np.sqrt(curvature + strengths[:n_shapes] + dispersion), linear


def _whitening(gram: np.ndarray, bounded: np.ndarray) -> np.ndarray:
    """Return a matrix that brings a curvature near the identity.

    Each `bounded` parameter is moved by one step alone, so that its bound is a bound on that step.
    """
    if not len(bounded):
        return dtrtri(np.linalg.cholesky(gram), lower=True)[0].T
    free = np.delete(np.arange(len(gram)), bounded)
    matrix = np.zeros_like(gram)
    among, across = gram[np.ix_(free, free)], gram[np.ix_(free, bounded)]
    share = ols.solve(among, across)
    matrix[bounded, bounded] = lengths = (gram[bounded, bounded] - (across * share).sum(0)) ** -0.5
    matrix[np.ix_(free, bounded)] = -share * lengths
    matrix[np.ix_(free, free)] = _whitening(among, bounded[:0])
    return matrix


def polish(network: Network, rows: Rows, prior: Prior, dispersion: float, n_steps: int) -> Network:
    """Lower the penalised deviance for at most `n_steps`. The penalty grows with the noise."""
    if n_steps == 0:
        return network
    start = network.flat
    # Along an input that a network ignores, nothing moves.
    looks, mixes = network.sharpness != 0, network.directions != 0
    shapes = np.concatenate([looks, looks, mixes], axis=None)
    free = np.concatenate([np.ones(len(network), bool), network.uses, [True]])
    moving = np.flatnonzero(np.append(shapes, free))
    strengths = dispersion * prior.cost(network)[1]
    factors, linear = _step_sizes(network, rows, strengths, dispersion, free)
    # L-BFGS first tries a step of length 1, which is now a change that the noise could cause.
    factors, linear = factors[shapes] * dispersion**0.5, linear * dispersion**0.5
    n_shapes = len(factors)
    bounds: list[tuple[float | None, float | None]] = [(None, None)] * len(moving)
    for position, sign in network.monotone:
        slope = -np.count_nonzero(free[len(network) + position :])
        to_zero = -network.trend[position] / linear[slope, slope]
        bounds[slope] = (to_zero, None) if sign > 0 else (None, to_zero)

    def moved(step: np.ndarray) -> np.ndarray:
        flat = start.copy()
        flat[moving] += np.concatenate([factors * step[:n_shapes], linear @ step[n_shapes:]])
        return flat

    def objective(step: np.ndarray) -> tuple[float, np.ndarray]:
        flat = moved(step)
        trial = network.with_flat(flat)
        value, gradient = half_deviance(trial, rows)
        cost, ridge = prior.cost(trial)
        gradient = (gradient / dispersion + ridge * flat)[moving]
        gradient = np.concatenate([factors * gradient[:n_shapes], gradient[n_shapes:] @ linear])
        return value / dispersion + cost, gradient

    step = fmin_l_bfgs_b(
        objective,
        np.zeros(len(moving)),
        bounds=bounds if network.monotone else None,
        maxfun=n_steps,
        pgtol=0.02,
        # This tolerance is relative, and the objective is about half the number of rows.
        factr=_LEAST_GAIN / (len(rows) / 2 * np.finfo(float).eps),
    )[0]
    polished = network.with_flat(moved(step))
    polished.trend[polished.trend * network.signs < 0] = 0  # rounding at a bound
    return polished
