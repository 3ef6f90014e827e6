"""The best plan, by mixed-integer programming, with a proved gap.

The decomposition's shadow prices settle nearly every feeder, and bound the optimum. So `milp` first
gets only the arcs of least reduced cost, and more of them only while the gap is too wide.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from feeder_rbf.planning.decomposition import (
    TINY,
    Networks,
    PricingSubproblem,
    Relaxation,
    arc_reduced_costs,
    arcs_of,
    generate_columns,
    path_profits,
    scaling_of,
)
from feeder_rbf.planning.problem import MILES, Choice, PlanProblem
from feeder_rbf.planning.restricted_milp import SHARE_NOISE, RestrictedMilp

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
    restricted = RestrictedMilp(problem, networks, scaling, deadline)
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
    restricted: RestrictedMilp, support: np.ndarray, reduced_costs: np.ndarray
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
            over_least = share - packages.least_miles / miles - SHARE_NOISE
            spare = (room[slopes > 0] / slopes[slopes > 0]).min(initial=over_least)
        leaner = replace(choice, shares=choice.shares + spare * moved)
        if spare > SHARE_NOISE and not problem.violated(leaner).any():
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
