"""The mixed-integer programme over a subset of the arcs, as `milp` takes it."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from feeder_rbf.planning.decomposition import Networks, Scaling
from feeder_rbf.planning.problem import COST, MILES, Choice, PlanProblem

_INFEASIBLE = 2  # a status of `milp`
_PARTS = 1e7  # of a feeder, to which a package's share is rounded down
SHARE_NOISE = 2e-6  # of a feeder: a little over the tolerance of `milp` for a whole number


@contextmanager
def _muted() -> Iterator[None]:
    """HiGHS prints debugging lines to standard output, where the schedule may be going.

    The whole process shares that output, so it is left alone while any other thread lives.
    """
    if threading.active_count() > 1:
        yield
        return
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@dataclass(frozen=True)
class _ArcJobs:
    arcs: np.ndarray  # (jobs,)
    cells: np.ndarray  # (3, jobs): the feeder, the kind, of which a trim is 0, and the year
    usage: np.ndarray  # (2, jobs)


def _widened(matrix: sparse.sparray, n_columns: int) -> sparse.csr_array:
    """Add columns of zeros."""
    wider = sparse.csr_array(matrix, copy=True)
    wider.resize(matrix.shape[0], n_columns)
    return wider


@dataclass(frozen=True)
class RestrictedMilp:
    """The mixed-integer programme over some arcs: a flow of each feeder's miles along them."""

    problem: PlanProblem
    networks: Networks
    scaling: Scaling
    deadline: float

    def solve(
        self, offered: np.ndarray, options: dict[str, float]
    ) -> tuple[Choice | None, float, bool]:
        """Return the best choice along the arcs on offer, if any fits, and a bound on its value.

        It chooses again, with a little less, under any limit that the solver's tolerance passes.
        Last comes False if no choice fits, or only that tolerance let one.
        """
        bounds, margin = self.problem.limits.bounds, 1e-6
        flows, proved = self._flows(offered, bounds, options)
        last_proved = proved
        while flows is not None:
            choice = self._choice(flows)
            violated = self.problem.violated(choice)
            if not violated.any():
                return choice, proved, True
            margin *= 4
            bounds = bounds - margin * self.scaling.limits * violated
            flows, last_proved = self._flows(offered, bounds, options)
        return None, proved, last_proved > -np.inf

    def linear_flows(self, offered: np.ndarray) -> np.ndarray | None:
        """Return each arc's flow if trims too could take part of a feeder."""
        return self._flows(offered, self.problem.limits.bounds, {}, integral=False)[0]

    @_muted()
    def _flows(
        self,
        offered: np.ndarray,
        bounds: np.ndarray,
        options: dict[str, float],
        *,
        integral: bool = True,
    ) -> tuple[np.ndarray | None, float]:
        """Return each arc's flow, and the proved bound: -inf if infeasible, inf if unknown."""
        problem, networks, scaling = self.problem, self.networks, self.scaling
        p, t, pairs = np.nonzero(offered)
        feeders, packages = networks.feeders[pairs], networks.packages[pairs]
        # A path's first arc carries its package.
        values = (
            networks.values[p, t, pairs] + (p == 0) * problem.packages.values[packages, feeders]
        )
        jobs = self._jobs(p, t, pairs)
        uses = self._uses(jobs, len(p))

        # A feeder that is offered only one path is fixed, and needs no variables.
        n_networks = np.bincount(networks.feeders, offered.any(axis=(0, 1)), problem.n_feeders)
        forks = (offered.sum(axis=1) > 1).any(axis=0)
        has_fork = np.bincount(networks.feeders, forks, problem.n_feeders) > 0
        shared = n_networks > 1
        free = (shared | has_fork)[feeders]
        balance, supply, is_integer = _flow_balance(
            p[free], t[free], pairs[free], feeders[free], shared, problem.n_years
        )
        n_links = len(is_integer) - free.sum() - 1
        # The last variable is 1, and stands for the fixed feeders, so the gap is the whole plan's.
        gains = np.concatenate([values[free], np.zeros(n_links), [values[~free].sum()]])
        lowest = np.append(np.zeros(len(gains) - 1), 1)
        room = bounds - uses @ ~free
        uses = _widened(uses[:, free], len(gains))

        # After those comes a switch for each job that may take part of a feeder.
        cells, done, least = self._partial_jobs(jobs, free, shared & integral)
        n_variables = len(gains) + len(least)
        switches = sparse.eye_array(len(least), n_variables, k=len(gains))
        undone = switches - _widened(done, n_variables)  # of a job that is begun, or else 0
        fixed_costs = sparse.diags_array(problem.job_costs[cells[1]]) @ undone
        gains = (
            np.pad(gains, (0, len(least))) - problem.trims.yearly_charges[cells[2]] @ fixed_costs
        )
        uses = _widened(uses, n_variables) + self._weights(COST, *cells) @ fixed_costs
        result = milp(
            -gains / scaling.value,
            integrality=np.append(is_integer, np.ones(len(least))) if integral else None,
            bounds=Bounds(np.pad(lowest, (0, len(least))), 1),
            constraints=[
                LinearConstraint(_widened(balance, n_variables), supply, supply),
                LinearConstraint(
                    sparse.diags_array(1 / scaling.limits) @ uses, ub=room / scaling.limits
                ),
                LinearConstraint(undone, lb=0),
                LinearConstraint(undone - sparse.diags_array(1 - least) @ switches, ub=0),
            ],
            options=options | {"time_limit": max(self.deadline - time.monotonic(), 1e-3)},
        )
        if result.x is None:
            return None, -np.inf if result.status == _INFEASIBLE else np.inf
        flows = offered.astype(float)
        flows[p[free], t[free], pairs[free]] = result.x[: free.sum()]
        return flows, -(result.mip_dual_bound or result.fun) * scaling.value

    def _jobs(self, p: np.ndarray, t: np.ndarray, pairs: np.ndarray) -> _ArcJobs:
        """List the trim at each arc's end, and the package's remedies on a path's first arc."""
        problem, networks = self.problem, self.networks
        feeders, packages = networks.feeders[pairs], networks.packages[pairs]
        trims = np.flatnonzero(t < problem.n_years)
        trim_usage = np.array([networks.costs[p, t, pairs], networks.miles[t, pairs]])[:, trims]
        starts = np.flatnonzero((p == 0) & (packages > 0))
        start, remedies, years = np.nonzero(problem.packages.members[packages[starts]])
        lasting_usage = problem.packages.usage[feeders[starts[start]], :, remedies, years].T
        arcs = np.append(trims, starts[start])
        kinds = np.append(np.zeros_like(trims), 1 + remedies)
        cells = np.array([feeders[arcs], kinds, np.append(t[trims], years)])
        return _ArcJobs(arcs, cells, np.hstack([trim_usage, lasting_usage]))

    def _weights(
        self, resource: int, feeders: np.ndarray, kinds: np.ndarray, years: np.ndarray
    ) -> sparse.csr_array:
        """Return, in shape (limits, jobs), what a unit of money or a mile uses of each limit."""
        limits, shape = self.problem.limits, self.problem.usage_shape
        cells = np.ravel_multi_index((np.full_like(kinds, resource), kinds, years), shape)
        return limits.weights[:, cells + limits.classes[feeders] * np.prod(shape)]

    def _uses(self, jobs: _ArcJobs, n_arcs: int) -> sparse.csc_array:
        """Return, in shape (limits, arcs), what each arc uses of each limit."""
        places, shape = (np.arange(len(jobs.arcs)), jobs.arcs), (len(jobs.arcs), n_arcs)
        money, miles = (
            self._weights(resource, *jobs.cells)
            @ sparse.csr_array((jobs.usage[resource], places), shape)
            for resource in (COST, MILES)
        )
        return (money + miles).tocsc()

    def _partial_jobs(
        self, jobs: _ArcJobs, free: np.ndarray, shared: np.ndarray
    ) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
        """Find the jobs on shared feeders that have a fixed cost or a least size.

        Return their cells, the share of each that each free arc does, and their least shares.
        """
        problem, (feeders, kinds, years) = self.problem, jobs.cells
        wholes = problem.whole_usage[feeders, MILES, kinds, years]
        may_be_buried = np.isin(feeders, feeders[(kinds == 0) & (jobs.usage[MILES] < wholes)])
        matters = (problem.job_costs[kinds] > 0) | (problem.packages.least_miles > 0)
        partial = shared[feeders] & matters & (wholes > 0) & ((kinds > 0) | may_be_buried)
        cells, firsts, rows = np.unique(
            jobs.cells[:, partial], axis=1, return_index=True, return_inverse=True
        )
        wholes, columns = wholes[partial], free.cumsum()[jobs.arcs[partial]] - 1
        entries = jobs.usage[MILES, partial] / wholes, (rows.ravel(), columns)
        least = problem.packages.least_miles / wholes[firsts]
        # A little more, since shares are rounded down.
        least = np.minimum(least + SHARE_NOISE * (least > 0), 1)
        return cells, sparse.csr_array(entries, (len(firsts), free.sum())), least

    def _choice(self, flows: np.ndarray) -> Choice:
        networks, n_feeders = self.networks, self.problem.n_feeders
        into_trims = flows.sum(axis=0)[:-1]  # (years, pairs)
        trims = np.array([np.bincount(networks.feeders, flow, n_feeders) for flow in into_trims])
        entries = flows[0].sum(axis=0), (networks.feeders, networks.packages)
        shares = sparse.csr_array(entries, (n_feeders, self.problem.packages.count))
        return Choice(trims.T > 0.5, _rounded_down(shares))


def _flow_balance(
    p: np.ndarray,
    t: np.ndarray,
    pairs: np.ndarray,
    feeders: np.ndarray,
    shared: np.ndarray,
    n_years: int,
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Return the equations of some arcs' flows, their right sides, and the integer variables.

    All of a feeder leaves its start, and as much leaves each trim as reaches it. Where packages
    share a feeder, a linking variable for each year says whether the whole of it is trimmed.
    """
    n_arcs, n_feeders, n_nodes = len(p), len(shared), n_years + 1
    arcs, is_trim = np.arange(n_arcs), t < n_years
    is_linked = is_trim & shared[feeders]
    link_keys, link_of_arc = np.unique((feeders * n_nodes + t)[is_linked], return_inverse=True)
    links = np.arange(len(link_keys))
    # The equations are numbered: each feeder's start, each network's nodes, and then the links.
    first_node = n_feeders + pairs * n_nodes
    first_link = first_node.max(initial=0) + n_nodes
    entries = [
        (np.where(p == 0, feeders, first_node + p), arcs, 1),
        ((first_node + t + 1)[is_trim], arcs[is_trim], -1),
        (first_link + link_of_arc, arcs[is_linked], 1),
        (first_link + links, n_arcs + links, -1),
    ]
    numbers, columns, signs = np.hstack([np.broadcast_arrays(*entry) for entry in entries])
    equations, rows = np.unique(numbers, return_inverse=True)
    balance = sparse.csr_array((signs, (rows, columns)), (len(equations), n_arcs + len(links) + 1))
    return balance, equations < n_feeders, np.append(~shared[feeders], np.ones(len(links) + 1))


def _rounded_down(shares: sparse.csr_array) -> sparse.csr_array:
    """Clear the solver's noise away, never upwards, and give the rest to the empty package."""
    is_whole = shares.data > 1 - 2 / _PARTS
    shares.data = np.where(is_whole, 1, np.floor(shares.data * _PARTS) / _PARTS)
    shares.data[(shares.data < SHARE_NOISE) | (shares.indices == 0)] = 0
    feeders = np.arange(shares.shape[0])
    rest = (1 - shares.sum(axis=1)).clip(0)
    shares = shares + sparse.csr_array((rest, (feeders, np.zeros_like(feeders))), shares.shape)
    shares.eliminate_zeros()
    return shares
