"""Plans with remedies and limits, against every pattern of trims and a plain linear programme."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from feeder_rbf.planning import solver
from feeder_rbf.planning.problem import Limits, Packages, PlanProblem
from feeder_rbf.planning.solver import Infeasible, solve
from tests.planning.test_solver import random_problem


def random_portfolio(seed, n, years):
    """Two remedies, of which the second buries; two districts; ceilings, and sometimes a floor."""
    rng, problem = np.random.default_rng(seed), random_problem(seed, n, years, rules=False)
    problem = replace(problem, min_cycle=[None, 2][seed % 2], charges=0.2 * (seed % 3 == 0))
    members = np.vstack([np.zeros(2 * years), np.eye(2 * years)]).reshape(-1, 2, years) > 0
    begun = np.pad(members.any(axis=1), [(0, 0), (0, 1)]).cumsum(axis=1)[:, None] > 0
    packages = Packages(
        members=members,
        values=rng.normal(3, 2, (len(members), n)) * members.any(axis=(1, 2))[:, None],
        kept=np.where(begun, rng.uniform(0.1, 1, (len(members), n, 1)), 1),
        buries=members[:, 1].cumsum(axis=1) > 0,
        usage=rng.uniform(1, 6, (n, 2, 2, years)),
        buriable=np.ones((n, years)),
    )
    weights = np.zeros((3, 2, 2, 3, years))
    weights[0, 0, 0, :, 0], weights[1, :, 1, 1, -1], weights[2, 1, 0, :, -1] = 1, 1, -1
    bounds = np.array([rng.uniform(1, 4), rng.uniform(0, 2), -rng.uniform(0, 5) * (seed % 4 > 1)])
    limits = Limits(np.arange(n) % 2, sparse.csr_array(weights.reshape(3, -1)), bounds)
    return PlanProblem.of(problem, packages, limits)


def walk(portfolio, feeder, package, trims):
    """Return the value and usage of one feeder's whole length, or None if it trims too soon."""
    problem, own = portfolio.trims, portfolio.packages
    usage = np.zeros(portfolio.usage_shape)
    usage[:, 1:] = own.usage[feeder] * own.members[package]
    value, last, kept = own.values[package, feeder], None, own.kept[package, feeder]
    for year, trimmed in enumerate(trims):
        if trimmed:
            age = problem.ages[feeder, year] if last is None else year - last
            if age < (problem.min_cycle or 0):
                return None
            if not own.buries[package, year]:
                usage[:, 0, year] = problem.costs[feeder, 0 if last is None else last + 1, year], 1
            last = year
        counts = last is not None and not own.buries[package, last]
        value += problem.gains[feeder, last, year] * kept[year] if counts else 0
    value += problem.terminal_values[feeder, last] * kept[-1] if counts else 0
    return value - problem.charges * usage[0, 0].sum(), usage


def brute_force(portfolio):
    (n, years), n_packages = portfolio.trims.ages.shape, len(portfolio.packages.values)
    weights, best = portfolio.side_limits.weights.toarray().reshape(3, 2, -1), None
    for patterns in product(product([0, 1], repeat=years), repeat=n):
        pairs = list(product(range(n), range(n_packages)))
        walked = [walk(portfolio, feeder, package, patterns[feeder]) for feeder, package in pairs]
        if None in walked:
            continue
        uses = [
            [*usage[0].sum(axis=0), *weights[:, feeder % 2] @ usage.ravel()]
            for (feeder, _), (_, usage) in zip(pairs, walked, strict=True)
        ]
        result = linprog(
            [-value for value, _ in walked],
            A_ub=np.transpose(uses),
            b_ub=[*portfolio.trims.budgets, *portfolio.side_limits.bounds],
            A_eq=np.kron(np.eye(n), np.ones(n_packages)),
            b_eq=np.ones(n),
        )
        if result.success and (best is None or -result.fun > best):
            best = -result.fun
    return best


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("n", "years"), [(5, 1), (3, 2), (2, 3)])
def test_the_plan_equals_brute_force(seed, n, years):
    portfolio = random_portfolio(seed, n, years)
    if (best := brute_force(portfolio)) is None:
        with pytest.raises(Infeasible):
            solve(portfolio, gap=0, seconds=30)
        return
    solution = solve(portfolio, gap=0, seconds=30)
    assert portfolio.allows(solution.choice)
    assert portfolio.value(solution.choice) == pytest.approx(best, rel=1e-4)
    assert solution.bound == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("seed", [0, 1, 4, 5])
def test_the_bound_is_true_when_packages_are_held_back(seed, monkeypatch):
    portfolio = random_portfolio(seed, 3, 2)
    best = solve(portfolio, gap=0, seconds=30).bound
    monkeypatch.setattr(solver, "_MOST_PACKAGES_TRIED", 2)
    solution = solve(portfolio, gap=0, seconds=30)
    assert portfolio.value(solution.choice) <= best + 1e-4 <= solution.bound + 2e-4


def with_job_costs(portfolio, fixed, least):
    """Make part of each whole job's cost a fixed one. A trim takes one mile."""
    packages = replace(portfolio.packages, job_costs=np.array(fixed), least_miles=least)
    return replace(portfolio, packages=packages)


def brute_force_with_job_costs(portfolio):
    """For one year, try every set of jobs. Given the set, the shares are a linear programme."""
    n, own, charge = portfolio.n_feeders, portfolio.packages, portfolio.trims.charges
    weights, best = portfolio.side_limits.weights.toarray().reshape(3, 2, -1), None

    def use(feeder, usage):
        return np.array([usage[0].sum(), *weights[:, feeder % 2] @ usage.ravel()])

    for begun in product(product([0, 1], repeat=3), repeat=n):
        values, uses, fixed_value, room = [], [], 0.0, portfolio.limits.bounds.copy()
        sizes, least = np.zeros((n, 3, n, 3)), np.zeros((n, 3))
        for feeder, jobs in enumerate(begun):
            fixed = np.zeros(portfolio.usage_shape)
            fixed[0, :, 0] = own.job_costs * jobs
            fixed_value, room = fixed_value - charge * fixed.sum(), room - use(feeder, fixed)
            for package in range(3):
                value, usage = walk(portfolio, feeder, package, jobs[:1]) or (-1e6, 0 * fixed)
                sizes[feeder, :, feeder, package] = usage[1, :, 0]
                included = fixed * (usage[1] > 0)
                values.append(value + charge * included.sum())
                uses.append(use(feeder, usage - included))
            least[feeder] = np.minimum([1, *own.usage[feeder, 1, :, 0]], own.least_miles) * jobs
        result = linprog(
            np.negative(values),
            A_ub=np.vstack([np.transpose(uses), -sizes.reshape(3 * n, -1)]),
            b_ub=[*room, *-least.ravel()],
            A_eq=np.kron(np.eye(n), np.ones(3)),
            b_eq=np.ones(n),
            bounds=[(0, most) for jobs in begun for most in (1, *jobs[1:])],
        )
        if result.success and (best is None or fixed_value - result.fun > best):
            best = fixed_value - result.fun
    return best


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 9, 12])
@pytest.mark.parametrize(("fixed", "least"), [([0.4, 0.7, 0.9], 0), ([0.4, 0.3, 0], 0.6)])
def test_the_plan_equals_brute_force_with_fixed_costs_and_a_least_job(seed, fixed, least):
    portfolio = random_portfolio(seed, 2, 1)
    portfolio = replace(portfolio, trims=replace(portfolio.trims, budgets=np.array([4.5])))
    portfolio = with_job_costs(portfolio, fixed, least)
    if (best := brute_force_with_job_costs(portfolio)) is None:
        with pytest.raises(Infeasible):
            solve(portfolio, gap=0, seconds=30)
        return
    choice = solve(portfolio, gap=0, seconds=30).choice
    miles = portfolio.usage(choice)[:, 1]
    assert portfolio.allows(choice)
    assert (miles[miles > 0] >= least).all()
    assert portfolio.value(choice) == pytest.approx(best, rel=1e-4)
