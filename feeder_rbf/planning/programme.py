"""The mixed-integer programme over some steps: a flow of each feeder's miles along them."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from feeder_rbf.planning.portfolio import Choice, Portfolio
from feeder_rbf.planning.pricing import Steps
from feeder_rbf.planning.relaxation import Scale

_INFEASIBLE = 2
_PARTS = 1e7  # of a feeder, to which a package's share is rounded down


@contextmanager
def _muted() -> Iterator[None]:
    """HiGHS prints debugging lines to standard output, where the schedule may be going."""
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@_muted()
def choose(
    portfolio: Portfolio,
    steps: Steps,
    offered: np.ndarray,
    scale: Scale,
    bounds: np.ndarray,
    options: dict[str, float],
    deadline: float,
) -> tuple[Choice | None, float]:
    """Return the best choice along the steps on offer, if any fits, and a bound on its value."""
    (n, end), (p, t, pairs) = portfolio.trims.ages.shape, np.nonzero(offered)
    feeders, packages, starts = steps.feeders[pairs], steps.packages[pairs], p == 0
    values = steps.values[p, t, pairs] + starts * portfolio.packages.values[packages, feeders]
    uses = sparse.diags_array(1 / scale.limits) @ _uses(portfolio, steps, p, t, pairs)
    several = np.bincount(feeders[starts], minlength=n) > 1
    several[steps.feeders[(offered.sum(axis=1) > 1).any(axis=0)]] = True
    shared = np.bincount(steps.feeders, offered.any(axis=(0, 1)), n) > 1
    free = several[feeders]
    flows, sources, whole = _flows(p[free], t[free], pairs[free], feeders[free], shared, end)
    extra = flows.shape[1] - free.sum()
    # The last variable stands for the settled feeders, so that the gap is the whole plan's.
    result = milp(
        -np.concatenate([values[free], np.zeros(extra - 1), [values[~free].sum()]]) / scale.worth,
        integrality=whole,
        bounds=Bounds(np.arange(len(whole)) == len(whole) - 1, 1),
        constraints=[
            LinearConstraint(flows, sources, sources),
            LinearConstraint(
                sparse.hstack([uses[:, free], sparse.csr_array((len(bounds), extra))]),
                ub=bounds / scale.limits - uses @ ~free,
            ),
        ],
        options=options | {"time_limit": max(deadline - time.monotonic(), 1e-3)},
    )
    if result.x is None:
        return None, -np.inf if result.status == _INFEASIBLE else np.inf
    taken = np.ones(len(p))
    taken[free] = result.x[: free.sum()]
    trims = np.bincount(feeders * (end + 1) + t, taken, n * (end + 1)).reshape(n, -1)[:, :end] > 0.5
    shape = n, len(portfolio.packages.values)
    parts = sparse.csr_array((taken[starts], (feeders[starts], packages[starts])), shape)
    return Choice(trims, _rounded(parts)), -result.mip_dual_bound * scale.worth


def _uses(
    portfolio: Portfolio, steps: Steps, p: np.ndarray, t: np.ndarray, pairs: np.ndarray
) -> sparse.csc_array:
    """Return what each step uses of each limit. A path's first step carries its package."""
    packages, limits, feeders = portfolio.packages, portfolio.limits, steps.feeders[pairs]
    trims = np.flatnonzero(t < portfolio.cells[2])
    starts = np.flatnonzero((p == 0) & (steps.packages[pairs] > 0))
    at, remedies, years = np.nonzero(packages.members[steps.packages[pairs[starts]]])
    columns = np.append(trims, starts[at])
    amounts = np.hstack(
        [
            np.array([steps.costs[p, t, pairs], steps.miles[t, pairs]])[:, trims],
            packages.usage[feeders[starts[at]], :, remedies, years].T,
        ]
    )
    places = [[0], [1]], np.append(0 * trims, 1 + remedies), np.append(t[trims], years)
    cells = np.ravel_multi_index(places, portfolio.cells)
    cells = cells + limits.classes[feeders[columns]] * np.prod(portfolio.cells)
    entries = amounts.ravel(), (cells.ravel(), np.tile(columns, 2))
    return (limits.weights @ sparse.csr_array(entries, (limits.weights.shape[1], len(p)))).tocsc()


def _flows(
    p: np.ndarray,
    t: np.ndarray,
    pairs: np.ndarray,
    feeders: np.ndarray,
    shared: np.ndarray,
    end: int,
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Return the equations of the flows, their right sides, and which variables are whole.

    All of a feeder leaves its start, and as much leaves each trim as reaches it. Where packages
    share a feeder, one more variable for each year says whether the whole of it is trimmed.
    """
    at, trims, nodes = np.arange(len(p)), t < end, end + 1
    linked = trims & shared[feeders]
    links, places = np.unique((feeders * nodes + t)[linked], return_inverse=True)
    first = len(shared) + pairs * nodes
    beyond = first.max(initial=0) + nodes
    entries = [
        (np.where(p == 0, feeders, first + p), at, 1),
        ((first + t + 1)[trims], at[trims], -1),
        (beyond + places, at[linked], 1),
        (beyond + np.arange(len(links)), len(p) + np.arange(len(links)), -1),
    ]
    rows, columns, signs = np.hstack([np.broadcast_arrays(*it) for it in entries])
    names, rows = np.unique(rows, return_inverse=True)
    flows = sparse.csr_array((signs, (rows, columns)), (len(names), len(p) + len(links) + 1))
    return flows, names < len(shared), np.append(~shared[feeders], np.ones(len(links) + 1))


def _rounded(parts: sparse.csr_array) -> sparse.csr_array:
    """Clear the solver's noise away, never upwards, and give the rest to the empty package."""
    parts.data = np.where(parts.data > 1 - 2 / _PARTS, 1, np.floor(parts.data * _PARTS) / _PARTS)
    parts.data[(parts.data < 10 / _PARTS) | (parts.indices == 0)] = 0
    n = parts.shape[0]
    rest = sparse.csr_array(((1 - parts.sum(axis=1)).clip(0), (range(n), [0] * n)), parts.shape)
    (parts := parts + rest).eliminate_zeros()
    return parts
