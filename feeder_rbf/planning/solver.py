"""The best plan, by mixed-integer programming, with a proved gap.

The decomposition's shadow prices settle nearly every feeder, and bound the optimum. So `milp` first
gets only the arcs of least reduced cost, and more of them only while the gap is too wide.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from feeder_rbf.planning.decomposition import (
    TINY,
    Networks,
    PricingSubproblem,
    Relaxation,
    Scaling,
    arc_reduced_costs,
    arcs_of,
    generate_columns,
    path_profits,
    scaling_of,
)
from feeder_rbf.planning.problem import COST, MILES, Choice, PlanProblem

_FIRST_ARCS = 200  # in the first round
_EXACT_ARCS = 100  # with no more than this in all, the exact optimum comes quickly
_ARCS_FOR_EACH_LIMIT = 15
# HiGHS heeds its time limit only loosely in larger problems, which also take gigabytes.
_MOST_ARCS = 60_000
_MOST_PACKAGES_TRIED = 30_000
# Among few arcs a much smaller gap usually comes cheap. The node limit is for when it does not.
_CLOSE_GAP = 5e-4
_CLOSE_NODES = 100
# By default a plan is proved this near the best. But each year is a knapsack, and where there are
# many and one trim is much of the whole, a proof to within less than a trim takes very long.
_USUAL_GAP, _WIDEST_GAP = 0.01, 0.05
_MANY_YEARS = 4
_MANY_LIMITS = 10
_INFEASIBLE = 2  # a status of `milp`
_PARTS = 1e7  # of a feeder, to which a package's share is rounded down
_NOISE = 2e-6  # of a feeder: a little over the tolerance of `milp` for a whole number


@dataclass(frozen=True)
class Solution:
    choice: Choice
    bound: float  # no plan is worth more
    shadow_prices: np.ndarray | None  # of the budgets, then the side limits; None if time ran out
    gap: float  # that was sought


@dataclass
class Infeasible(Exception):
    """No plan obeys the rules within the limits."""

    shadow_prices: np.ndarray | None = None  # those of the limits that clash are by far the highest


class OutOfTime(Exception):
    """The time ran out before any plan was found."""


def solve(
    problem: PlanProblem,
    gap: float | None,
    seconds: float,
    known: Choice | None = None,
    enough: float | None = None,
) -> Solution:
    """Return a plan within `gap` of the best, and nearer if that is cheap; at worst the `known`.

    With `enough`, only ask whether a plan is worth that much, and give up on a hard question.
    """
    deadline = time.monotonic() + seconds
    subproblem = PricingSubproblem(problem)
    if np.isinf(path_profits(subproblem.trims_alone.values)).any():
        raise Infeasible
    scaling = scaling_of(subproblem)
    tolerance = (_USUAL_GAP if gap is None else gap) / 10
    relaxation = generate_columns(subproblem, scaling, deadline, tolerance)
    bound, one_trim = relaxation.bound, 0.0
    if gap is None:
        if problem.n_years >= _MANY_YEARS:
            one_trim = min(_share_of_one_trim(problem, relaxation), _WIDEST_GAP)
        gap = max(one_trim, _USUAL_GAP)
    incumbent, value = None, -np.inf

    def consider(choice: Choice) -> None:
        nonlocal incumbent, value
        if (its_value := problem.value(choice)) > value:
            incumbent, value = choice, its_value

    def within(share: float) -> bool:
        return incumbent is not None and value >= bound - share * abs(bound) - TINY * scaling.value

    def settled() -> bool:
        answered = enough is not None and incumbent is not None and value >= enough
        hopeless = bound < scaling.floor or (enough is not None and bound < enough)
        return within(0) or answered or hopeless or time.monotonic() >= deadline

    nothing = problem.trims_only(np.zeros(problem.trims.ages.shape, bool))
    for start in (nothing, relaxation.support[0], known):
        if start is not None and problem.allows(start):
            consider(start)

    networks, has_every_package = _likeliest_networks(subproblem, relaxation)
    reduced_costs = _reduced_costs(networks, relaxation)
    restricted = _RestrictedMilp(problem, networks, scaling, deadline)
    core = _arcs_in(relaxation.support, networks)
    if not settled():
        core = _arcs_for_rounding(restricted, core, reduced_costs)
    rounds = _rounds(problem, networks, reduced_costs / scaling.value, core, gap, one_trim)
    for offered, least_held_back, options in rounds:
        if settled():
            break
        if enough is not None and options["mip_rel_gap"]:
            any_plan_will_do = np.isinf(enough)
            options = _hurried(1.0 if any_plan_will_do else gap / 5)
        choice, proved, may_fit = restricted.solve(offered, options)
        if choice is not None:
            consider(choice)
        # A plan that takes an arc which was held back loses its reduced cost. That gives a bound,
        # unless packages let it take only a part of the arc.
        none_held_back = has_every_package and least_held_back == np.inf
        if problem.packages.count == 1 or none_held_back:
            if incumbent is None and not may_fit:
                proved = -np.inf
            bound = min(bound, max(proved, relaxation.bound - least_held_back * scaling.value))
        if within(gap):
            break

    if incumbent is None:
        if bound < scaling.floor:
            raise Infeasible(relaxation.shadow_prices * scaling.limits)
        raise OutOfTime
    shadow_prices = relaxation.shadow_prices if relaxation.converged else None
    choice = _without_idle_trims(problem, _with_least_losing_work(problem, incumbent))
    return Solution(choice, max(bound, value), shadow_prices, gap)


def _share_of_one_trim(problem: PlanProblem, relaxation: Relaxation) -> float:
    """Return an average trim's share of the best plan's value."""
    trims = relaxation.support[0].trims
    if not (trims.any() and relaxation.bound > 0):
        return 0.0
    return float(problem.trims.values(trims).sum() / trims.sum() / relaxation.bound)


def _likeliest_networks(
    subproblem: PricingSubproblem, relaxation: Relaxation
) -> tuple[Networks, bool]:
    """Return the networks of the packages of least reduced cost, and whether that is all."""
    priced, n_feeders = relaxation.priced, subproblem.problem.n_feeders
    least_costs = priced.profits - priced.upper_bounds  # (packages, feeders)
    # The empty package, and those in the master problem's solution, are always taken.
    least_costs[0] = -np.inf
    least_costs[[choice.packages for choice in relaxation.support], np.arange(n_feeders)] = -np.inf
    most = np.isneginf(least_costs).sum() + _MOST_PACKAGES_TRIED
    allowed = np.flatnonzero(least_costs < np.inf)
    likeliest = allowed[np.argsort(least_costs.flat[allowed], kind="stable")[:most]]
    packages, feeders = np.divmod(np.sort(likeliest), n_feeders)
    networks = subproblem.networks(packages, feeders) if packages.any() else subproblem.trims_alone
    return networks, len(allowed) <= most


def _reduced_costs(networks: Networks, relaxation: Relaxation) -> np.ndarray:
    """Return the least profit that a feeder gives up by taking each arc, with its package."""
    priced, feeders = relaxation.priced, networks.feeders
    profits = networks.profits(priced.unit_prices)
    package_profits = priced.package_profits[networks.packages, feeders]
    of_packages = priced.profits[feeders] - package_profits - path_profits(profits)
    return arc_reduced_costs(profits) + of_packages


def _arcs_in(choices: list[Choice], networks: Networks) -> np.ndarray:
    feeders, taken = networks.feeders, np.zeros(networks.values.shape, bool)
    for choice in choices:
        taken |= arcs_of(choice.trims[feeders]) & (networks.packages == choice.packages[feeders])
    return taken


def _arcs_for_rounding(
    restricted: "_RestrictedMilp", support: np.ndarray, reduced_costs: np.ndarray
) -> np.ndarray:
    """Mark the arcs of the linear relaxation, and all those of the few feeders that it splits."""
    if (flows := restricted.linear_flows(support)) is None:
        return support
    networks, taken = restricted.networks, flows > TINY
    fractional = (taken & (flows < 1 - TINY)).any(axis=(0, 1))
    split = np.isin(networks.feeders, networks.feeders[fractional])
    in_use = (networks.packages == 0) | taken.any(axis=(0, 1))
    return taken | (split & in_use & np.isfinite(reduced_costs))


def _rounds(
    problem: PlanProblem,
    networks: Networks,
    reduced_costs: np.ndarray,
    core: np.ndarray,
    gap: float,
    one_trim: float,
) -> Iterator[tuple[np.ndarray, float, dict[str, float]]]:
    """Yield ever more arcs to offer, the least reduced cost of any other, and `milp`'s options."""
    # Shuffled, so that ties are spread over the feeders and years.
    others = np.flatnonzero(np.isfinite(reduced_costs) & ~core)
    others = np.random.default_rng(0).permutation(others)
    others = others[np.argsort(reduced_costs.flat[others], kind="stable")]
    size = max(_FIRST_ARCS, _ARCS_FOR_EACH_LIMIT * problem.side_limits.count)
    # With packages, or with many limits that are each a knapsack, no closer gap comes cheap.
    many_limits = problem.side_limits.count > _MANY_LIMITS
    is_hard = many_limits or problem.packages.count > 1
    early_options = _hurried(max(one_trim, gap / 2 if is_hard else min(_CLOSE_GAP, gap / 2)))
    offered, threshold = core, 0.0
    if many_limits and len(others) > size:
        yield offered, threshold, early_options
    if _EXACT_ARCS < len(others) <= size:
        yield np.isfinite(reduced_costs), np.inf, early_options
    while size < min(len(others), _MOST_ARCS):
        threshold = reduced_costs.flat[others[size]]
        pairs = others[:size] % len(networks.feeders)
        unsettled = np.isin(networks.feeders, networks.feeders[pairs])
        offered = core | (unsettled & (reduced_costs <= threshold + TINY))
        yield offered, threshold, early_options
        size *= 4
    if len(others) > _MOST_ARCS:
        yield offered, threshold, {"mip_rel_gap": gap}
    else:
        # HiGHS's gap is a share of the plan's value, and ours of the bound.
        last_gap = 0.0 if len(others) <= _EXACT_ARCS else gap * (1 - gap)
        yield np.isfinite(reduced_costs), np.inf, {"mip_rel_gap": last_gap}


def _hurried(gap: float) -> dict[str, float]:
    return {"mip_rel_gap": gap, "node_limit": _CLOSE_NODES}


def _with_least_losing_work(problem: PlanProblem, choice: Choice) -> Choice:
    """Cut the lasting work that only a floor asks for down to it. The gap may hide much more."""
    packages, given = problem.packages, choice.shares.tocoo()
    losing = (packages.values[given.col, given.row] < 0) & ~packages.buries[given.col, -1]
    for feeder, package, share in zip(
        *(own[losing] for own in (*given.coords, given.data)), strict=True
    ):
        moved = sparse.csr_array(([1.0, -1.0], ([feeder, feeder], [0, package])), given.shape)
        use = problem.use(choice)
        room = (problem.limits.bounds - use).clip(0)
        spare = share
        if (problem.use(replace(choice, shares=choice.shares + share * moved)) - use > room).any():
            half = replace(choice, shares=choice.shares + share / 2 * moved)
            slopes = (problem.use(half) - use) / (share / 2)
            miles = packages.usage[feeder, MILES, packages.members[package]].min()
            over_least = share - packages.least_miles / miles - _NOISE
            spare = (room[slopes > 0] / slopes[slopes > 0]).min(initial=over_least)
        leaner = replace(choice, shares=choice.shares + spare * moved)
        if spare > _NOISE and not problem.violated(leaner).any():
            choice = leaner
    return choice


def _without_idle_trims(problem: PlanProblem, choice: Choice) -> Choice:
    """Drop the trims that gain nothing, save nothing, obey no rule and reach no floor."""
    trims, values = problem.trims, problem.values(choice)
    for year in np.flatnonzero(choice.trims.any(axis=0)):
        schedule = choice.trims
        without = schedule & (np.arange(problem.n_years) != year)
        no_dearer = trims.costs_under(without) * without <= trims.costs_under(schedule)
        as_good = problem.values(replace(choice, trims=without)) >= values - 1e-12 * abs(values)
        idle = schedule[:, year] & no_dearer.all(axis=1) & as_good & trims.obeys(without)
        leaner = replace(choice, trims=np.where(idle[:, None], without, schedule))
        if idle.any() and not problem.violated(leaner).any():
            choice = leaner
    return choice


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
class _RestrictedMilp:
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
        least = np.minimum(least + _NOISE * (least > 0), 1)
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
    shares.data[(shares.data < _NOISE) | (shares.indices == 0)] = 0
    feeders = np.arange(shares.shape[0])
    rest = (1 - shares.sum(axis=1)).clip(0)
    shares = shares + sparse.csr_array((rest, (feeders, np.zeros_like(feeders))), shares.shape)
    shares.eliminate_zeros()
    return shares
