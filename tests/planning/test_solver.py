from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from feeder_rbf.planning import solver
from feeder_rbf.planning.conflicts import explain_conflict
from feeder_rbf.planning.habits import oldest_first, required_trims, worst_first
from feeder_rbf.planning.problem import Problem
from feeder_rbf.planning.solver import Infeasible, solve


def random_problem(seed, n, years, rules=True):
    rng = np.random.default_rng(seed)
    costs = rng.uniform(1, 5, n)
    return Problem(
        names=np.array([f"F{at}" for at in range(n)]),
        years=2024 + np.arange(years),
        ages=rng.integers(0, 5, n).astype(float),
        costs=costs,
        budgets=rng.uniform(0.25, 0.6, years) * costs.sum(),
        gains=np.maximum(rng.normal(1, 1.5, (n, years, years)), 0),
        must=rules & (rng.random(n) < 0.2),
        must_in=rules & (rng.random((n, years)) < 0.05),
        max_cycle=[None, 5, 3][seed % 3] if rules else None,
    )


def worth(problem, schedule):
    """Walk through the years. Return the gain, or None if a rule or a budget is broken."""
    total = 0.0
    for feeder, trims in enumerate(schedule):
        age, last = problem.ages[feeder] - 1, None
        for year, trimmed in enumerate(trims):
            age, last = (0, year) if trimmed else (age + 1, last)
            if age >= (problem.max_cycle or 99) or problem.must_in[feeder, year] > trimmed:
                return None
            total += 0 if last is None else problem.gains[feeder, last, year]
        if problem.must[feeder] and last is None:
            return None
    return total if (problem.costs @ np.array(schedule) <= problem.budgets + 1e-9).all() else None


def brute_force(problem):
    n, years = problem.must_in.shape
    worths = (worth(problem, one) for one in product(product([0, 1], repeat=years), repeat=n))
    return max((value for value in worths if value is not None), default=None)


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize(("n", "years"), [(9, 1), (5, 2), (4, 3), (2, 5)])
def test_the_plan_equals_brute_force(seed, n, years):
    problem = random_problem(seed, n, years)
    if (best := brute_force(problem)) is None:
        with pytest.raises(Infeasible):
            solve(problem)
        assert "No plan is possible. Under --m" in explain_conflict(problem)
        return
    solution = solve(problem)
    assert worth(problem, solution.schedule) == pytest.approx(best)
    assert problem.value(solution.schedule) == pytest.approx(best)
    assert solution.gap < 1e-5


@pytest.mark.parametrize("gap", [0, 0.05])
@pytest.mark.parametrize("seed", range(6))
def test_the_stated_gap_is_true_when_patterns_are_held_back(seed, gap, monkeypatch):
    problem = random_problem(3 * seed, 10, 2)
    best = problem.value(solve(problem).schedule)
    monkeypatch.setattr(solver, "_FIRST_ALTERNATIVES", 1)
    solution = solve(problem, gap)
    assert solution.gap <= gap + 1e-6
    assert worth(problem, solution.schedule) >= (1 - solution.gap) * best - 1e-6


def test_three_thousand_feeders_reach_the_gap_and_print_nothing(capfd):
    problem = random_problem(0, 3000, 3, rules=False)
    solution = solve(problem, seconds=600)
    assert solution.gap <= 0.01
    assert worth(problem, solution.schedule) > 0
    assert capfd.readouterr().out == ""


def test_nothing_is_spent_where_nothing_is_gained():
    problem = random_problem(0, 6, 3, rules=False)
    assert not solve(replace(problem, gains=0 * problem.gains)).schedule.any()


def test_running_out_of_time_is_owned_up_to():
    assert solve(random_problem(0, 200, 3, rules=False), seconds=1e-9).gap > 0.5


def test_the_habits_take_feeders_in_order_and_obey_the_rules():
    problem = replace(
        random_problem(0, 4, 2, rules=False),
        ages=np.array([1.0, 4, 3, 2]),
        costs=np.ones(4),
        budgets=np.array([2.0, 1]),
        must_in=np.array([[1, 0], [0, 0], [0, 0], [0, 0]], bool),
    )
    required = required_trims(problem, solve(problem).schedule)
    assert (required == problem.must_in).all()
    assert oldest_first(problem, required).tolist() == [[1, 0], [1, 0], [0, 1], [0, 0]]
    rates = np.array([[9.0, 9], [2, 2], [1, 1], [3, 3]])
    assert worst_first(problem, required, rates).tolist() == [[1, 0], [0, 1], [0, 0], [1, 0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"max_cycle": 4}, "--max-cycle 4, 'F1', 'F0' must be trimmed in 2024. That costs 7,"),
        (
            {"must": np.ones(3, bool)},
            "in 2024 to 2025. That costs 12, and the budget for then is 9",
        ),
        ({"must": np.array([0, 0, 1], bool)}, "'F2' must be trimmed at up to 5 each"),
    ],
)
def test_a_conflict_names_its_rule_feeders_and_cost(changes, message):
    problem = replace(
        random_problem(0, 3, 2, rules=False),
        ages=np.array([4.0, 5, 0]),
        costs=np.array([3.0, 4, 5]),
        budgets=np.array([4.5, 4.5]),
        **changes,
    )
    with pytest.raises(Infeasible):
        solve(problem)
    assert message in explain_conflict(problem)
