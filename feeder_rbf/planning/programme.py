"""The mixed-integer programme over some steps: a flow of each feeder's miles along them."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Programme:
    portfolio: Portfolio
    steps: Steps
    scale: Scale
    deadline: float

    def choose(
        self, offered: np.ndarray, options: dict[str, float]
    ) -> tuple[Choice | None, float, bool]:
        """Return the best choice along the steps on offer, if any fits, and a bound on its value.

        It chooses again, with a little less, under any limit that the solver's tolerance passes.
        Last comes False if only that tolerance let any choice fit.
        """
        bounds, margin = self.portfolio.limits.bounds, 1e-6
        flows, proved = self._solved(offered, bounds, options)
        while flows is not None:
            if not (broken := self.portfolio.broken(choice := self._choice(flows))).any():
                return choice, proved, True
            bounds = bounds - (margin := 4 * margin) * self.scale.limits * broken
            flows, last = self._solved(offered, bounds, options)
            if flows is None:
                return None, proved, last > -np.inf
        return None, proved, proved > -np.inf

    def fractions(self, offered: np.ndarray) -> np.ndarray | None:
        """Return each step's flow if trims too could take part of a feeder. Few feeders split."""
        return self._solved(offered, self.portfolio.limits.bounds, None)[0]

    @_muted()
    def _solved(
        self, offered: np.ndarray, bounds: np.ndarray, options: dict[str, float] | None
    ) -> tuple[np.ndarray | None, float]:
        portfolio, steps, scale = self.portfolio, self.steps, self.scale
        (n, end), (p, t, pairs) = portfolio.trims.ages.shape, np.nonzero(offered)
        feeders, packages = steps.feeders[pairs], steps.packages[pairs]
        values = steps.values[p, t, pairs] + (p == 0) * portfolio.packages.values[packages, feeders]
        uses = sparse.diags_array(1 / scale.limits) @ _uses(portfolio, steps, p, t, pairs)
        shared = np.bincount(steps.feeders, offered.any(axis=(0, 1)), n) > 1
        free = (shared | (np.bincount(steps.feeders, (offered.sum(1) > 1).any(0), n) > 0))[feeders]
        flows, sources, whole = _flows(p[free], t[free], pairs[free], feeders[free], shared, end)
        extra = flows.shape[1] - free.sum()
        # The last variable stands for the settled feeders, so that the gap is the whole plan's.
        gains = np.concatenate([values[free], np.zeros(extra - 1), [values[~free].sum()]])
        result = milp(
            -gains / scale.worth,
            integrality=whole * (options is not None),
            bounds=Bounds(np.arange(len(whole)) == len(whole) - 1, 1),
            constraints=[
                LinearConstraint(flows, sources, sources),
                LinearConstraint(
                    sparse.hstack([uses[:, free], sparse.csr_array((len(bounds), extra))]),
                    ub=bounds / scale.limits - uses @ ~free,
                ),
            ],
            options=(options or {}) | {"time_limit": max(self.deadline - time.monotonic(), 1e-3)},
        )
        if result.x is None:
            return None, -np.inf if result.status == _INFEASIBLE else np.inf
        taken = offered.astype(float)
        taken[p[free], t[free], pairs[free]] = result.x[: free.sum()]
        return taken, -(result.mip_dual_bound or result.fun) * scale.worth

    def _choice(self, flows: np.ndarray) -> Choice:
        steps, n = self.steps, len(self.portfolio.trims.names)
        trims = np.array([np.bincount(steps.feeders, it, n) for it in flows.sum(axis=0)[:-1]])
        entries = flows[0].sum(axis=0), (steps.feeders, steps.packages)
        parts = sparse.csr_array(entries, (n, len(self.portfolio.packages.values)))
        return Choice(trims.T > 0.5, _rounded(parts))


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
