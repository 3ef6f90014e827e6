"""Dantzig-Wolfe decomposition: a shadow price for each limit, and a bound on the best plan.

Only the limits tie feeders together. With a price on each, the *pricing subproblem* finds every
feeder's best work by itself, which gives a *Lagrangian bound* and new columns. The *restricted
master problem*, a linear programme, mixes the columns so far, and its duals are the next prices.

A feeder's best trims are the longest path through a network. Arc [p, t] leaves a trim in year
p - 1 (or the start, if p is 0) for a trim in year t (or the end, if t is the number of years).
Arrays of arcs have shape (years + 1, years + 1, feeders). Ten years have 1,024 patterns of trims,
but only 66 arcs.
"""

import time
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from feeder_rbf.forecasting.work.trim_effect import latest_trims
from feeder_rbf.planning.problem import Choice, PlanProblem, TrimProblem, earlier_trims

_MOST_ARCS_AT_ONCE = 2_000_000
# Feeders share their columns in about this many groups, which keeps the master problem small.
_GROUPS, _FEWEST_GROUPS_IN_A_CLASS = 60, 10
# The master problem may pass a limit at this price, in scaled units, so it is always feasible.
_BIG_M = 1e5
_EXACT_TOLERANCE = 1e-6
# With only budgets, the master problem drops a column that it has not used for this many steps.
_IDLE_STEPS = 4
TINY = 1e-9  # in scaled units, no more than a solver's noise


def arc_values(problem: TrimProblem) -> np.ndarray:
    """Return each arc's gain, or -inf if it breaks a rule."""
    n_feeders, end = problem.ages.shape
    is_open, on_cycle = problem.open, problem.on_cycle
    values = np.full((end + 1, end + 1, n_feeders), -np.inf)
    for p, t in combinations_with_replacement(range(end + 1), 2):
        ages = np.arange(1, t - p + 1) if p else problem.ages[:, :t]
        overdue = problem.too_old(ages) & on_cycle[:, p:t]
        allowed = ~(overdue | problem.must_in[:, p:t]).any(axis=1)
        gain = problem.gains[:, p - 1, p - 1 : t].sum(axis=1) if p else np.zeros(n_feeders)
        if t < end:
            age_at_trim = t - p + 1 if p else problem.ages[:, t]
            allowed &= is_open[:, t] & ~problem.too_soon(age_at_trim, t)
            gain = gain - problem.yearly_charges[t] * problem.costs[:, p, t]
        elif p:
            gain = gain + problem.terminal_values[:, p - 1]
        else:
            allowed &= ~problem.must
        values[p, t] = np.where(allowed, gain, -np.inf)
    return values


def arc_costs(problem: TrimProblem) -> np.ndarray:
    return np.pad(problem.costs.transpose(1, 2, 0), [(0, 1), (0, 1), (0, 0)]).copy(order="C")


def arcs_of(schedule: np.ndarray) -> np.ndarray:
    """Mark the arcs that a schedule takes."""
    n_feeders, end = schedule.shape
    feeders, years = np.nonzero(schedule)
    taken = np.zeros((end + 1, end + 1, n_feeders), bool)
    taken[earlier_trims(schedule)[feeders, years] + 1, years, feeders] = True
    taken[latest_trims(schedule)[:, -1] + 1, end, np.arange(n_feeders)] = True
    return taken


def path_profits(profits: np.ndarray) -> np.ndarray:
    """Return the profit of each feeder's longest path; -inf if it has none."""
    return _profits_to_go(profits)[0]


def _profits_to_go(profits: np.ndarray) -> np.ndarray:
    """Return, in shape (years + 2, feeders), the most profit from each node to the end."""
    to_go = np.zeros((len(profits) + 1, profits.shape[2]))
    for p in reversed(range(len(profits))):
        to_go[p] = (profits[p, p:] + to_go[p + 1 :]).max(axis=0)
    return to_go


def _longest_paths(profits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each feeder's longest path, as a schedule, and its profit."""
    to_go, end = _profits_to_go(profits), len(profits) - 1
    schedule = np.zeros((end + 1, profits.shape[2]), bool)
    for p in range(end):
        here = np.flatnonzero(schedule[p - 1] | (p == 0))
        # Of equal paths, take the one that waits longest.
        onward = profits[p, p:][:, here] + to_go[p + 1 :, here]
        schedule[end - onward[::-1].argmax(axis=0), here] = True
    return schedule[:end].T, to_go[0]


def arc_reduced_costs(profits: np.ndarray) -> np.ndarray:
    """Return by how much the longest path through each arc falls short of the longest of all."""
    to_go, so_far = _profits_to_go(profits), np.zeros(profits.shape[1:])
    for p in range(1, len(profits)):
        so_far[p] = (so_far[:p] + profits[:p, p - 1]).max(axis=0)
    return to_go[0] - (so_far[:, None] + profits + to_go[None, 1:])


@dataclass(frozen=True)
class Networks:
    """A network of arcs for each of some pairs of a package and a feeder."""

    packages: np.ndarray  # (pairs,)
    feeders: np.ndarray  # (pairs,)
    values: np.ndarray  # (years + 1, years + 1, pairs)
    costs: np.ndarray  # (years + 1, years + 1, pairs)
    miles: np.ndarray  # (years + 1, pairs)

    def profits(self, unit_prices: np.ndarray) -> np.ndarray:
        """Return each arc's value, less the price of what its trim uses."""
        of_trims = np.pad(unit_prices[self.feeders, :, 0], [(0, 0), (0, 0), (0, 1)])
        of_money, of_a_mile = of_trims.transpose(1, 2, 0)
        return self.values - of_money * self.costs - of_a_mile * self.miles


@dataclass(frozen=True)
class PricedChoice:
    """The pricing subproblem's answer to some shadow prices."""

    choice: Choice
    profits: np.ndarray  # (feeders,)
    unit_prices: np.ndarray  # in the shape of usage
    package_profits: np.ndarray  # (packages, feeders): with no trims
    upper_bounds: np.ndarray  # (packages, feeders): no trims bring the profit above this


@dataclass(frozen=True)
class PricingSubproblem:
    problem: PlanProblem

    def networks(self, packages: np.ndarray, feeders: np.ndarray) -> Networks:
        return self._networks(packages, feeders, self.problem.trims_given(packages, feeders))

    @cached_property
    def trims_alone(self) -> Networks:
        """Every feeder's network with no lasting work."""
        feeders = np.arange(self.problem.n_feeders)
        return self._networks(np.zeros_like(feeders), feeders, self.problem.trims)

    def _networks(self, packages: np.ndarray, feeders: np.ndarray, trims: TrimProblem) -> Networks:
        values, costs = arc_values(trims), arc_costs(trims)
        # A trim that is over its year's budget is out, unless burying a part could cheapen it.
        if not self.problem.packages.buries.any():
            values[costs > np.append(trims.budgets, 0)[:, None]] = -np.inf
        return Networks(packages, feeders, values, costs, np.pad(trims.miles.T, [(0, 1), (0, 0)]))

    def solve(self, shadow_prices: np.ndarray) -> PricedChoice:
        """Find each feeder's best package and trims.

        Lasting work only takes from the gain of trims, so most packages are ruled out by a bound.
        """
        limits, packages = self.problem.limits, self.problem.packages
        by_class = (shadow_prices @ limits.weights).reshape(-1, *self.problem.usage_shape)
        unit_prices = by_class[limits.classes]
        arc_profits = self.trims_alone.profits(unit_prices)
        trims, best = _longest_paths(arc_profits)
        chosen = np.zeros(len(best), int)

        charges = (packages.usage * unit_prices[:, :, 1:]).sum(axis=1).reshape(len(best), -1)
        package_profits = packages.values - packages.members.reshape(packages.count, -1) @ charges.T
        upper_bounds = package_profits + best
        for year in np.flatnonzero(np.diff(packages.buries, prepend=False).any(axis=0)):
            # Burying also saves the trims from then on, so bound it by free ones.
            free = arc_profits.copy()
            free[:, year:-1] = np.maximum(arc_profits, self._uncharged_values)[:, year:-1]
            starting = packages.buries[:, year] & ~packages.buries[:, :year].any(axis=1)
            upper_bounds[starting] = package_profits[starting] + path_profits(free)

        batch = _MOST_ARCS_AT_ONCE // len(arc_profits) ** 2
        # Each feeder's likeliest package goes first, since its profit rules most others out.
        for only_likeliest in (True, False):
            promising = upper_bounds > best + 1e-12 * np.abs(best)
            if only_likeliest:
                promising &= np.arange(packages.count)[:, None] == upper_bounds.argmax(axis=0)
            pairs = np.argwhere(promising)
            for start in range(0, len(pairs), batch):
                tried, feeders = pairs[start : start + batch].T
                paths, found = _longest_paths(self.networks(tried, feeders).profits(unit_prices))
                found = found + package_profits[tried, feeders]
                upper_bounds[tried, feeders] = found
                # In rising order, so that of a feeder's several the best is written last.
                better = np.flatnonzero(found > best[feeders])
                better = better[np.argsort(found[better], kind="stable")]
                best[feeders[better]] = found[better]
                chosen[feeders[better]] = tried[better]
                trims[feeders[better]] = paths[better]
        choice = Choice.of(trims, chosen, packages.count)
        return PricedChoice(choice, best, unit_prices, package_profits, upper_bounds)

    @cached_property
    def _uncharged_values(self) -> np.ndarray:
        charges = np.append(self.problem.trims.yearly_charges, 0)[:, None]
        return self.trims_alone.values + charges * self.trims_alone.costs


@dataclass(frozen=True)
class Scaling:
    """Units in which the solvers' numbers are near 1."""

    value: float
    limits: np.ndarray  # (limits,)
    floor: float  # below every plan's value, so a bound under it proves that there is no plan


def scaling_of(subproblem: PricingSubproblem) -> Scaling:
    problem, trims = subproblem.problem, subproblem.problem.trims
    of_arcs, of_packages = (
        np.where(np.isfinite(values), values, 0)
        for values in (subproblem.trims_alone.values, problem.packages.values)
    )
    value = max(np.abs(of_arcs).max(), np.abs(of_packages).max()) or 1.0

    usage = problem.whole_usage.mean(axis=0)
    # The cheapest kind of job sets the unit of money, and the shortest that of miles.
    units = np.array([jobs[jobs > 0].min(initial=jobs.max() or 1) for jobs in usage])
    weights = problem.limits.weights
    column_resources = np.arange(weights.shape[1]) // usage[0].size % 2
    limit_resources = (abs(weights) @ column_resources > 0).astype(int)

    most_charged = trims.costs.max(axis=1).sum(axis=0) @ trims.yearly_charges
    floor = of_packages.min(axis=0).sum() - most_charged - 1e-6 * value
    return Scaling(value, units[limit_resources], floor)


@dataclass(frozen=True)
class Relaxation:
    shadow_prices: np.ndarray  # (limits,): those that gave the bound
    priced: PricedChoice  # at those prices
    bound: float  # the Lagrangian bound: no plan is worth more
    support: list[Choice]  # each obeys the rules, and some mix of them the limits
    converged: bool  # False if the time ran out


def generate_columns(
    subproblem: PricingSubproblem, scaling: Scaling, deadline: float, tolerance: float
) -> Relaxation:
    """Find the prices that give the tightest bound: exactly, if budgets are the only limits."""
    problem, limits = subproblem.problem, subproblem.problem.limits
    if not problem.side_limits.count:
        tolerance = _EXACT_TOLERANCE
    groups = _groups(limits.classes)
    guess = np.where(np.arange(limits.count) < problem.n_years, problem.trims.shadow_price, 0)
    prices = np.minimum(guess, _BIG_M * scaling.value / scaling.limits)
    choices, values, uses = [], [], []  # each choice makes a column for each group
    weights = np.ones((1, groups.max() + 1))
    idle = np.zeros((0, groups.max() + 1), int)
    bound, reached, best = np.inf, -np.inf, None
    converged = False
    while not converged:
        priced = subproblem.solve(prices)
        use = limits.use_by_group(problem.usage(priced.choice), groups)
        choices.append(priced.choice)
        values.append((np.bincount(groups, priced.profits) + prices @ use) / scaling.value)
        uses.append(sparse.csc_array(use / scaling.limits[:, None]))
        lagrangian = float(priced.profits.sum() + prices @ limits.bounds)
        if lagrangian < bound:
            bound, best = lagrangian, (prices, priced)
        if bound < scaling.floor or time.monotonic() > deadline:
            break
        idle = np.pad(idle, [(0, 1), (0, 0)])
        kept = (idle < _IDLE_STEPS) | (problem.side_limits.count > 0)
        master = _restricted_master(np.array(values), uses, kept, limits.bounds / scaling.limits)
        if master is None:
            break
        has_improved = master[1] > reached + TINY  # only such steps count, or it could cycle
        weights, reached, duals = master
        idle = np.where(weights > TINY, 0, idle + has_improved)
        previous, prices = prices, duals * scaling.value / scaling.limits
        is_tight = bound - reached * scaling.value <= tolerance * abs(bound)
        converged = is_tight or np.array_equal(prices, previous)
    assert best is not None
    return Relaxation(*best, bound, _support(choices, weights, groups), converged)


def _groups(classes: np.ndarray) -> np.ndarray:
    """Deal each class's feeders out among its groups."""
    fewest = _FEWEST_GROUPS_IN_A_CLASS if classes.max() < _GROUPS else 1
    per_class = max(_GROUPS // (classes.max() + 1), fewest)
    place_in_class = pd.Series(classes).groupby(classes).cumcount()
    return pd.factorize(classes * per_class + place_in_class % per_class)[0]


def _restricted_master(
    values: np.ndarray, uses: list[sparse.csc_array], kept: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Return the columns' best weights, the value that they reach, and the limits' duals.

    `values`, `kept` and the weights have shape (choices, groups), and `uses` (limits, groups).
    """
    n_groups, n_limits, columns = values.shape[1], len(bounds), np.flatnonzero(kept)
    entries = np.ones(len(columns)), (columns % n_groups, np.arange(len(columns)))
    result = linprog(
        np.append(-values[kept], np.full(n_limits, _BIG_M)),
        A_ub=sparse.hstack([sparse.hstack(uses, "csc")[:, columns], -sparse.eye_array(n_limits)]),
        b_ub=bounds,
        A_eq=sparse.csr_array(entries, (n_groups, len(columns) + n_limits)),
        b_eq=np.ones(n_groups),
    )
    if not result.success:
        return None
    duals = np.maximum(-result.ineqlin.marginals, 0)
    weights = np.zeros(values.shape)
    weights[kept] = result.x[:-n_limits]
    return weights, -result.fun, duals


def _support(choices: list[Choice], weights: np.ndarray, groups: np.ndarray) -> list[Choice]:
    """Join each group's heaviest column into one choice, its next into a second, and so on.

    A group that has run out of columns with any weight repeats its heaviest.
    """
    ranked = np.argsort(-weights, axis=0, kind="stable")
    ranked = np.where(np.take_along_axis(weights, ranked, 0) > TINY, ranked, ranked[0])
    depth = (weights > TINY).sum(axis=0).max()
    trims = np.array([choice.trims for choice in choices])
    packages = np.array([choice.packages for choice in choices])
    feeders, n_packages = np.arange(len(groups)), choices[0].shares.shape[1]
    return [
        Choice.of(trims[picks, feeders], packages[picks, feeders], n_packages)
        for picks in ranked[:depth, groups]
    ]
