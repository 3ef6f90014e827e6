import os
import subprocess
import sys

import numpy as np
import pytest

from feeder_rbf import moea
from feeder_rbf.moea.algorithms import ALGORITHMS


def solve(evaluate=np.copy, lower=(0, 0), upper=1, **options):
    problem = moea.Problem(evaluate, lower, upper, **options)
    return moea.minimize(problem, moea.get_algorithm("nsga2"), 200)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluate": lambda X: X[:, 0]}, r"shape \(100,\).*expected \(100, 2\)"),
        ({"evaluate": lambda X: (X[:, 0], X[:, 1])}, "column_stack"),
        ({"evaluate": lambda X: None}, r"shape \(\)"),
        ({"evaluate": lambda X: [X[:, 0], 1]}, "array of numbers"),
        ({"n_objectives": 3}, "n_objectives"),
        ({"n_objectives": 1}, "at least 2"),
        ({"constraints": lambda X: X.T}, r"constraints returned shape \(2, 100\)"),
        ({"constraints": lambda X: X > 0}, "True or False"),
        ({"constraints": [np.copy]}, "one function"),
        ({"lower": (0, 2)}, "variable 1, 2 and 1, are the wrong way round"),
        ({"upper": np.inf}, "finite"),
        ({"upper": (1, 1, 1)}, "2 values and upper 3"),
        ({"lower": []}, "list of numbers"),
        ({"lower": None}, "both"),
        ({"lower": None, "upper": None}, "needs a problem with lower and upper"),
        ({"lower": (0.2, 0), "upper": 0.8, "integer": True}, "no whole number"),
        ({"integer": [0, 1]}, "True, False"),
        ({"categorical": ["a", "b"]}, "categorical must be True, False"),
        ({"evaluate": lambda X: (X, X.T)}, r"constraints returned shape \(2, 100\)"),
    ],
)
def test_a_faulty_problem_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        solve(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"seed": -1}, "seed"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"algorithm": "nsga2"}, "get_algorithm"),
        ({"problem": "zdt1"}, "get_problem"),
        ({"callback": 3}, "callback"),
        ({"stop": 3}, "stop must be a function"),
        ({"initial": np.zeros((2, 29))}, "a row of 30 numbers"),
        ({"initial": "best"}, "a row of 30 numbers"),
        ({"initial": np.eye(30)[:4] * (np.arange(30) // 3 + 1)}, "Row 3 .* 2.0 for variable 3"),
        ({"initial": np.full(30, np.nan)}, "has nan"),
        ({"initial": np.zeros((9, 30)), "max_evaluations": 8}, "max_evaluations is 8"),
        ({"initial": np.zeros((5001, 30))}, "at most 5,000"),
        ({"initial": np.zeros(30), "resume": True}, "cannot go with resume"),
        ({"resume": True}, "nothing to resume"),
    ],
)
def test_a_faulty_call_is_explained(options, message):
    usual = {"problem": moea.get_problem("zdt1"), "algorithm": moea.get_algorithm("paes")}
    with pytest.raises(ValueError, match=message):
        moea.minimize(**usual | options)


def test_an_objective_may_spoil_its_argument_and_reuse_its_output():
    buffer = np.empty((100, 2))

    def evaluate(X):
        buffer[:] = X * (1, -1)
        X[:] = 99
        return buffer

    result = solve(evaluate)
    assert np.array_equal(result.F, result.X * (1, -1))


def test_a_finished_run_can_be_given_a_larger_budget():
    problem, algorithm = moea.get_problem("zdt1"), moea.get_algorithm("nsga2")
    whole = moea.minimize(problem, algorithm, 900)
    moea.minimize(problem, algorithm, 400)
    assert np.array_equal(moea.minimize(problem, algorithm, 900, resume=True).X, whole.X)


@pytest.mark.parametrize("other", ["zdt4", "dtlz2"])
def test_a_run_is_not_resumed_on_another_problem(other):
    algorithm = moea.get_algorithm("nsga2")
    moea.minimize(moea.get_problem("zdt1", n_variables=10), algorithm, 100)
    with pytest.raises(ValueError, match="other bounds or objectives"):
        moea.minimize(moea.get_problem(other, n_variables=10), algorithm, 200, resume=True)


def test_masked_values_count_as_invalid():
    result = solve(lambda X: np.ma.masked_less(X, 0.5))
    assert result.X.min() >= 0.5
    assert result.n_invalid > 0


class Counting(moea.Algorithm):
    """Offers the words "a", "aa", ... in pairs, whatever its limit."""

    def start(self, problem, max_evaluations, rng):
        self.told = []

    def ask(self, limit):
        return np.array(["a" * (2 * len(self.told) + n) for n in (1, 2)], dtype=object)

    def tell(self, evaluated):
        self.told.append(evaluated)

    def best(self):
        return sum(self.told[1:], self.told[0])


def test_genomes_may_be_objects_and_an_algorithm_may_not_overspend():
    problem = moea.Problem(lambda words: [(len(w), abs(len(w) - 3)) for w in words], None, None)
    assert moea.minimize(problem, Counting(), 6).X.tolist() == ["a", "aa", "aaa"]
    with pytest.raises(ValueError, match="limit was 1"):
        moea.minimize(problem, Counting(), 5)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_two_workers_run_a_lambda_to_the_same_result(name):
    problem = moea.Problem(
        lambda X: np.sin(X[:, :2] * X[:, 2:]), [0] * 4, 3, constraints=lambda X: X[:, 0] - 2
    )
    budget = 110 if name in ("npga", "pesa") else 301
    one, two = (moea.minimize(problem, moea.get_algorithm(name), budget, 0, n) for n in (1, 2))
    assert np.array_equal(one.X, two.X)


def test_the_work_really_goes_to_other_processes():
    problem = moea.Problem(lambda X: np.full(X.shape, os.getpid()), [0, 0], 1)
    assert moea.minimize(problem, moea.get_algorithm("nsga2"), 100, n_jobs=2).F[0, 0] != os.getpid()


def test_importing_the_engine_loads_no_heavy_library():
    heavy = {"pandas", "scipy", "joblib", "matplotlib"}
    code = f"import sys, feeder_rbf.moea; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
