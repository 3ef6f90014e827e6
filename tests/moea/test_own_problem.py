"""What a user's own problem needs: one call, a stopping rule, no repeats, categories, a picture."""

import pickle

import matplotlib
import numpy as np
import pytest
from joblib import parallel_config

from feeder_rbf import moea


def conflict(X):
    return np.column_stack([X.sum(axis=1), ((X - 3) ** 2).sum(axis=1)])


def recording(evaluate, seen):
    return lambda X: (seen.extend(map(tuple, X)), evaluate(X))[1]


def solve(problem, name="nsga2", budget=1000, **options):
    return moea.minimize(problem, moea.get_algorithm(name), budget, **options)


def test_one_call_for_objectives_and_constraints_equals_two():
    seen, limit = [], lambda X: 1 - X[:, 0]
    together = moea.Problem(recording(lambda X: (conflict(X), limit(X)), seen), [0, 0], 3)
    apart = moea.Problem(conflict, [0, 0], 3, constraints=limit)
    assert np.array_equal(solve(together).X, solve(apart).X)
    assert len(seen) == 1000


def test_constraints_of_both_kinds_hold_together_and_nan_in_one_is_invalid():
    def evaluate(X):
        return conflict(X), np.where(X[:, 0] > 2.5, np.nan, 1 - X[:, 0])

    result = solve(moea.Problem(evaluate, [0, 0], 3, constraints=lambda X: 2 - X[:, 1]))
    assert (result.X.min(axis=0) >= (1, 2)).all()
    assert result.X[:, 0].max() <= 2.5
    assert result.n_invalid > 0


def test_a_tuple_of_two_rows_is_not_taken_for_objectives_and_constraints():
    problem = moea.Problem(lambda X: tuple(conflict(X)), [0, 0], 3)
    assert np.array_equal(
        solve(problem, "npga", 120).F, solve(moea.Problem(conflict, [0, 0], 3), "npga", 120).F
    )


def test_a_stopping_rule_ends_a_run_that_can_then_resume_and_a_callback_cannot():
    problem, algorithm = moea.get_problem("zdt1"), moea.get_algorithm("nsga2")
    stopped = moea.minimize(problem, algorithm, 1000, stop=lambda _, spent: spent > 250)
    assert stopped.n_evaluations == 300
    resumed = moea.minimize(problem, algorithm, 1000, resume=True, callback=lambda *_: True)
    assert np.array_equal(resumed.X, solve(problem).X)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "smsemoa", "spea2", "pesa", "npga", "paes"])
def test_a_discrete_genome_is_evaluated_once(name):
    seen = []
    evaluate = recording(lambda X: (conflict(X), 1 - X[:, 0]), seen)
    result = solve(moea.Problem(evaluate, [0] * 3, 5, integer=True), name, 600)
    assert len(seen) == len(set(seen)) == result.n_evaluations - result.n_repeated
    assert (result.n_evaluations, result.X[:, 0].min()) == (600, 1)
    assert np.array_equal(result.F, conflict(result.X))
    assert f"{result.n_repeated} repeated" in result.message


def test_the_memory_of_genomes_outlives_a_pickle_and_is_shared_by_workers():
    seen, algorithm = [], moea.get_algorithm("nsga2")
    problem = moea.Problem(recording(conflict, seen), [0] * 3, 5, integer=True)
    with parallel_config(backend="threading"):
        moea.minimize(problem, algorithm, 200, n_jobs=3)
    resumed = moea.minimize(problem, pickle.loads(pickle.dumps(algorithm)), 500, resume=True)
    assert len(seen) == len(set(seen))
    assert np.array_equal(resumed.X, solve(problem, budget=500).X)


def test_a_start_for_whole_numbers_must_be_whole_and_stays_so():
    problem = moea.Problem(conflict, [0, 0], 3, integer=True)
    assert solve(problem, "paes", 1, initial=[1.0, 2.0]).X.tolist() == [[1, 2]]
    assert solve(problem, "paes", 9, initial=[1.0, 2.0]).X.dtype == np.int64
    with pytest.raises(ValueError, match=r"1\.5 for variable 0, which takes whole numbers"):
        solve(problem, initial=[1.5, 2])


def test_categories_in_no_order_are_searched_better_as_such():
    costs = np.random.default_rng(0).random((12, 40, 2))

    def volume(**kind):
        problem = moea.Problem(lambda X: costs[np.arange(12), X].mean(1), [0] * 12, 39, **kind)
        return np.median(
            [moea.hypervolume(solve(problem, "paes", 2000, seed=s).F, [1, 1]) for s in range(3)]
        )

    assert volume(categorical=True) > volume(integer=True)


def test_algorithms_are_compared_on_a_users_problem_alike_on_any_workers():
    problem = moea.Problem(lambda X: conflict(X), [0] * 4, 3)
    entrants = {
        "idle": moea.get_algorithm("nsga2", population_size=10, crossover_rate=0, mutation_rate=0),
        "usual": moea.get_algorithm("nsga2", population_size=10),
    }
    one, two = (moea.compare(problem, entrants, 300, runs=5, n_jobs=n) for n in (1, 2))
    assert one.table[["algorithm", "rank"]].to_numpy().tolist() == [["idle", 2], ["usual", 1]]
    assert set(one.tables["rank_tests"]["better"]) == {"usual"}
    assert one.tables["solutions"].equals(two.tables["solutions"])
    third = one.tables["solutions"].query("algorithm == 'usual' and seed == 3")
    assert np.array_equal(
        third.filter(like="x"), moea.minimize(problem, entrants["usual"], 300, 3).X
    )


def test_a_comparison_of_many_objectives_estimates_the_hypervolume():
    problem = moea.Problem(lambda X: np.ones((len(X), 12)), [0], 1, n_objectives=12)
    table = moea.compare(problem, ["nsga3"], 10, runs=1).table
    assert table["hypervolume"].item() == pytest.approx(1.1**12, rel=0.02)


@pytest.mark.parametrize(
    "algorithms", ["nsga2", [], {}, {"a": "nsga2"}, [moea.get_algorithm("paes")]]
)
def test_a_comparison_explains_what_algorithms_it_takes(algorithms):
    with pytest.raises(ValueError, match="a list of names"):
        moea.compare(moea.get_problem("zdt1"), algorithms)


@pytest.fixture
def pyplot():
    matplotlib.use("agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


@pytest.mark.parametrize("m", [2, 3])
def test_a_result_is_drawn_as_points(pyplot, tmp_path, m):
    result = solve(moea.get_problem("dtlz2", n_objectives=m), budget=100)
    figure = result.plot(["$ cost_$", "loss", "risk"][:m])
    figure.savefig(tmp_path / "front.png")
    (points,) = figure.axes[0].collections
    assert np.array_equal(points.get_offsets(), result.F[:, :2])
    assert figure.axes[0].get_xlabel() == "$ cost_$"
    assert m == 2 or np.array_equal(points.get_array(), result.F[:, 2])


def test_many_objectives_are_drawn_on_parallel_axes(pyplot):
    F = np.array([[0, 5, 7, 1], [2, 3, 7, 0.0]])
    lines = moea.Result(F, F, 2, 0, "").plot().axes[0].lines
    assert [line.get_ydata().tolist() for line in lines[:2]] == [[0, 1, 0, 1], [1, 0, 0, 0]]


def test_what_cannot_be_drawn_is_explained():
    with pytest.raises(ValueError, match="list of 2 names"):
        solve(moea.get_problem("zdt1"), budget=9).plot(["cost"])
    with pytest.raises(ValueError, match=r"nothing to draw\. No feasible"):
        solve(moea.Problem(lambda X: (X, X + 1), [0, 0], 1), budget=9).plot()
