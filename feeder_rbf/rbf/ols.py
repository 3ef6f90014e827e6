"""Orthogonal least squares (eqs. 8 and 9), worked on Gram matrices instead of rows."""

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.optimize import lsq_linear

# Covers the rounding of a Gram matrix that was summed in single precision.
_JITTER = 1e-6
_TINY = 1e-12


def stabilise(gram: np.ndarray, ridge: np.ndarray | float = 0.0) -> np.ndarray:
    """Return a Gram matrix in double precision, with a ridge that makes it positive definite."""
    stable = gram.astype(float)
    diagonal = stable.reshape(-1)[:: len(stable) + 1]
    diagonal *= 1 + _JITTER
    diagonal += ridge + _TINY
    return stable


def solve(gram: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """Solve the normal equations (eq. 6)."""
    _, solution, failed = dposv(gram, moment)
    return np.linalg.lstsq(gram, moment, rcond=10 * _JITTER)[0] if failed else solution


def solve_signed(gram: np.ndarray, moment: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Solve the normal equations so that no value goes against its sign. Zero leaves it free."""
    solution = solve(gram, moment)
    if (solution * signs >= 0).all():
        return solution
    values, vectors = np.linalg.eigh(gram)
    roots = np.sqrt(np.maximum(values, _TINY * values[-1]))
    bounds = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)
    return lsq_linear((vectors * roots).T, moment @ vectors / roots, bounds, "bvls").x.clip(*bounds)


def forward_select(
    grams: np.ndarray, moments: np.ndarray, n_steps: int, signs: np.ndarray | None = None
) -> np.ndarray:
    """Pick columns one at a time, each the one that then lowers the squared error most.

    Many problems are solved at once, since the time goes to the steps and not to their size.
    A smaller problem is padded with zeros, which are picked last.

    Parameters
    ----------
    grams : (b, m, m) array, the columns' inner products
    moments : (b, m) array, their inner products with the target
    signs : (b, m) array, optional. A column gains nothing by a weight against its sign.

    Returns
    -------
    (b, n_steps) array of column numbers, in the order picked
    """
    n_problems, n_columns = moments.shape
    problems = np.arange(n_problems)
    # What is left of each column, and of its product with the target, after Gram-Schmidt.
    norms = np.einsum("bii->bi", grams).copy()
    rounding = 10 * _JITTER * norms + _TINY
    moments = moments.copy()
    barred = np.zeros_like(moments)
    factor = np.empty((n_problems, n_steps, n_columns))
    order = np.empty((n_problems, n_steps), dtype=np.intp)
    for step in range(n_steps):
        norms[norms < rounding] = np.inf  # nothing is left of these, so they gain nothing
        useful = moments if signs is None else np.maximum(moments * signs, 0)
        order[:, step] = picks = (useful * useful / norms + barred).argmax(axis=1)
        barred[problems, picks] = -np.inf
        length = np.sqrt(norms[problems, picks])[:, None]
        explained = (factor[problems, :step, picks][:, None] @ factor[:, :step])[:, 0]
        factor[:, step] = row = (grams[problems, picks] - explained) / length
        moments -= row * (moments[problems, picks][:, None] / length)
        norms -= row * row
    return order


def backward_eliminate(
    gram: np.ndarray, moment: np.ndarray, optional: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Drop the `optional` columns one at a time, each the one that is then missed least.

    Each step updates the inverse in place of a new solve. Returns the columns in the order
    dropped, and the rise in squared error at each step.
    """
    inverse = solve(gram, np.eye(len(gram)))
    weights, inverse = (inverse @ moment)[optional], inverse[np.ix_(optional, optional)]
    order, rises = np.empty(len(optional), np.intp), np.empty(len(optional))
    for step in range(len(optional)):
        variances = np.maximum(inverse.diagonal(), _TINY**2)
        costs = weights**2 / variances
        costs[order[:step]] = np.inf
        order[step] = gone = costs.argmin()
        rises[step] = costs[gone]
        shares = inverse[gone] / variances[gone]
        weights -= weights[gone] * shares
        inverse -= np.outer(shares, inverse[gone])
    return optional[order], rises
