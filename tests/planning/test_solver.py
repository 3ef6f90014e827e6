import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import milp

from feeder_rbf.planning import restricted_milp, solver
from feeder_rbf.planning.feasibility import explain_conflict
from feeder_rbf.planning.problem import PlanProblem, TrimProblem
from feeder_rbf.planning.scenarios import fixed_cycle, required_trims, worst_first
from feeder_rbf.planning.solver import Infeasible


def solve(problem, gap=0.01, seconds=30):
    return solver.solve(PlanProblem.of(problem), gap, seconds)


def value(problem, solution):
    return PlanProblem.of(problem).value(solution.choice)


def random_problem(seed, n, years, rules=True):
    """Make a problem in which costs depend on the trim before, and some years are closed."""
    rng = np.random.default_rng(seed)
    costs = rng.uniform(1, 5, (n, 1, 1)) * rng.uniform(0.8, 1.2, (n, years, years))
    ages = rng.integers(0, 5, (n, 1)) + np.arange(years, dtype=float)
    ages[:, 0][rules & (rng.random(n) < 0.1) & (years > 1)] = -np.inf
    return TrimProblem(
        names=np.array([f"F{number}" for number in range(n)]),
        years=2024 + np.arange(years),
        ages=ages,
        miles=np.ones((n, years)),
        costs=costs,
        budgets=rng.uniform(0.25, 0.6, years) * costs[:, 0, 0].sum(),
        gains=np.maximum(rng.normal(1, 1.5, (n, years, years)), 0),
        terminal_values=np.maximum(rng.normal(0, 1, (n, years)), 0),
        must=rules & (rng.random(n) < 0.2),
        must_in=rules & (rng.random((n, years)) < 0.05) & np.isfinite(ages),
        max_cycle=[None, 5, 3][seed % 3] if rules else None,
    )


def small_problem(ages, costs, budgets, **changes):
    n, years = len(ages), len(budgets)
    return replace(
        random_problem(0, n, years, rules=False),
        ages=np.add.outer(ages, np.arange(years, dtype=float)),
        costs=np.multiply.outer(costs, np.ones((years, years))),
        budgets=np.array(budgets, float),
        **changes,
    )


def worth(problem, schedule):
    """Walk through the years. Return the gain, or None if a rule or a budget is broken."""
    total, spent = 0.0, [0.0] * len(problem.years)
    for feeder, trims in enumerate(schedule):
        last = None
        for year, trimmed in enumerate(trims):
            if trimmed:
                spent[year] += problem.costs[feeder, 0 if last is None else last + 1, year]
                last = year
            age = problem.ages[feeder, year] if last is None else year - last
            if age >= (problem.max_cycle or 99) or problem.must_in[feeder, year] > trimmed:
                return None
            if trimmed and problem.ages[feeder, year] < 0:
                return None
            total += 0 if last is None else problem.gains[feeder, last, year]
        if problem.must[feeder] and last is None:
            return None
        total += 0 if last is None else problem.terminal_values[feeder, last]
    return total if (spent <= problem.budgets).all() else None


def gap_of(problem, solution):
    return 1 - worth(problem, solution.choice.trims) / solution.bound


def brute_force(problem):
    n, years = problem.must_in.shape
    worths = (worth(problem, one) for one in product(product([0, 1], repeat=years), repeat=n))
    return max((gain for gain in worths if gain is not None), default=None)


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize(("n", "years"), [(9, 1), (5, 2), (4, 3), (2, 5), (1, 10)])
def test_the_plan_equals_brute_force(seed, n, years):
    problem = random_problem(seed, n, years)
    if (best := brute_force(problem)) is None:
        with pytest.raises(Infeasible):
            solve(problem)
        assert re.search("must_trim=|max_cycle=", explain_conflict(problem))
        return
    solution = solve(problem)
    assert worth(problem, solution.choice.trims) == pytest.approx(best)
    assert value(problem, solution) == pytest.approx(best)
    assert solution.bound == pytest.approx(best, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("gap", [0, 0.05])
@pytest.mark.parametrize("seed", range(6))
def test_the_stated_gap_is_true_when_patterns_are_held_back(seed, gap, monkeypatch):
    problem = random_problem(3 * seed, 10, 2)
    best = value(problem, solve(problem))
    monkeypatch.setattr(solver, "_FIRST_ARCS", 1)
    solution = solve(problem, gap)
    assert gap_of(problem, solution) <= gap + 1e-6
    assert solution.bound >= best - 1e-6


def test_three_thousand_feeders_reach_the_gap_and_print_nothing(capfd):
    problem = random_problem(0, 3000, 10, rules=False)
    solution = solve(problem, seconds=600)
    assert 0 <= gap_of(problem, solution) <= 0.01
    assert capfd.readouterr().out == ""


def test_a_solve_in_a_thread_leaves_the_others_their_output(capfd, monkeypatch):
    def printing(*arguments, **options):
        os.write(1, b"heard")
        return milp(*arguments, **options)

    monkeypatch.setattr(restricted_milp, "milp", printing)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(solve, random_problem(0, 6, 3, rules=False)).result()
    assert "heard" in capfd.readouterr().out


def test_by_default_a_small_plan_is_proved_to_within_one_trim():
    problem = random_problem(0, 12, 8, rules=False)
    solution = solve(problem, gap=None)
    assert solution.gap == pytest.approx(1 / solution.choice.trims.sum(), rel=0.3)
    assert gap_of(problem, solution) <= solution.gap


def test_nothing_is_spent_where_nothing_is_gained():
    problem = random_problem(0, 6, 3, rules=False)
    assert not solve(
        replace(problem, gains=0 * problem.gains, terminal_values=0 * problem.terminal_values)
    ).choice.trims.any()


def test_thousands_of_equal_feeders_fill_every_year():
    n = 2000
    equal = {"gains": np.ones((n, 3, 3)) * np.eye(3), "terminal_values": np.zeros((n, 3))}
    problem = small_problem(np.ones(n), np.ones(n), [300.5] * 3, **equal)
    assert (solve(problem, seconds=600).choice.trims.sum(axis=0) >= 297).all()


@pytest.mark.parametrize("short", [1e-9, 1e-7, 1e-6])
def test_a_budget_is_not_exceeded_by_the_solvers_tolerance(short):
    gains = {"gains": np.ones((3, 1, 1)), "terminal_values": np.zeros((3, 1))}
    problem = small_problem(np.ones(3), np.full(3, 1e7), [2e7 * (1 - short)], **gains)
    assert solve(problem).choice.trims.sum() == 1


def test_the_bound_holds_when_time_runs_out():
    problem = random_problem(0, 200, 3, rules=False)
    hurried, best = solve(problem, seconds=1e-9), value(problem, solve(problem))
    assert value(problem, hurried) < best <= hurried.bound
    assert hurried.shadow_prices is None


def test_the_price_of_money_is_what_more_of_it_gains():
    problem = random_problem(0, 2000, 2, rules=False)
    own, more = solve(problem), solve(replace(problem, budgets=problem.budgets * 1.01))
    assert more.bound - own.bound == pytest.approx(
        own.shadow_prices @ problem.budgets / 100, rel=0.03
    )


def test_the_baselines_take_feeders_in_order_and_obey_the_rules():
    must_in = np.array([[1, 0], [0, 0], [0, 0], [0, 0]], bool)
    problem = small_problem([1, 4, 3, 2], np.ones(4), [2, 1], must_in=must_in)
    required = required_trims(problem, solve(problem).choice.trims)
    assert (required == problem.must_in).all()
    assert fixed_cycle(PlanProblem.of(problem), required, 3).tolist() == [
        [1, 0],
        [1, 0],
        [0, 1],
        [0, 0],
    ]
    rates = np.array([[9.0, 9], [2, 2], [1, 1], [3, 3]])
    assert worst_first(PlanProblem.of(problem), required, 3, rates).tolist() == [
        [1, 0],
        [0, 1],
        [0, 0],
        [1, 0],
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_cycle": 4}, r"max_cycle=4, 'F1', 'F0' \D*2024\D*7\b"),
        ({"must": np.ones(3, bool)}, r"2024 to 2025\D*12\D*9\b"),
        ({"must": np.array([0, 0, 1], bool)}, r"must_trim=, 'F2' \D*5 each"),
    ],
)
def test_a_conflict_names_its_rule_feeders_and_cost(changes, message):
    problem = small_problem([4, 5, 0], [3, 4, 5], [4.5, 4.5], **changes)
    with pytest.raises(Infeasible):
        solve(problem)
    assert re.search(message, explain_conflict(problem))
