import pickle
import statistics

import numpy as np
import pytest

from feeder_rbf import moea
from feeder_rbf.moea.algorithms import ALGORITHMS
from feeder_rbf.moea.archives.swarm import DELETIONS, SELECTIONS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SETTINGS = [(name, {}) for name in ALGORITHMS] + [
    ("paes", {"n_offspring": 6}),
    ("paes", {"n_parents": 4, "n_offspring": 6}),
    ("dnesa", {"overlap": True}),
    ("dops", {"deletion": "grid", "selection": "anti_clustering", "archive_size": 20}),
    ("dops", {"deletion": "sampled_distance", "selection": "success", "archive_size": 20}),
]


@pytest.fixture(params=SETTINGS, ids=lambda s: "-".join([s[0], *map(str, s[1].values())]))
def algorithm(request):
    name, options = request.param
    return moea.get_algorithm(name, **options)


def bowls(X):
    """Optimal on the line from (0, 0) to (1, 0)."""
    return np.column_stack([(X**2).sum(axis=1), (X[:, 0] - 1) ** 2 + X[:, 1] ** 2])


def solve(algorithm, evaluate=bowls, budget=600, lower=(-2, -2), upper=2, **options):
    return moea.minimize(moea.Problem(evaluate, lower, upper, **options), algorithm, budget)


@pytest.mark.parametrize("units", [(1, 1), (1e6, 1e-6)])
def test_finds_a_whole_front_whatever_the_units(algorithm, units):
    result = solve(algorithm, lambda X: bowls(X) * units, 2000)
    front = bowls(np.linspace([0, 0], [1, 0], 100))
    assert moea.igd_plus(result.F / units, front) < 0.025
    assert np.array_equal(result.F, bowls(result.X) * units)
    assert (np.diff(result.F, axis=0) * (1, -1) > 0).all()


@pytest.mark.parametrize("budget", [1, 2, 7, 101, 333])
def test_the_budget_is_counted_and_never_exceeded(algorithm, budget):
    seen = []
    result = solve(algorithm, lambda X: (seen.extend(X), bowls(X))[1], budget)
    assert budget - 1 <= len(seen) == result.n_evaluations <= budget
    assert len(result.F) > 0
    assert np.abs(seen).max() <= 2


def test_a_pickled_run_continues_exactly(algorithm):
    problem, saved = moea.Problem(lambda X: bowls(X), [-2, -2], 2), []

    def save(running, spent):
        if spent >= 250 and not saved:
            saved.append(pickle.dumps(running))

    whole = moea.minimize(problem, algorithm, 777, seed=5, callback=save)
    resumed = moea.minimize(problem, pickle.loads(saved[0]), 777, resume=True)
    again, other = (moea.minimize(problem, algorithm, 777, seed) for seed in (5, 6))
    assert np.array_equal(whole.X, resumed.X)
    assert whole.n_evaluations == resumed.n_evaluations
    assert np.array_equal(whole.X, again.X)
    assert not np.array_equal(whole.X, other.X)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_invalid_values_are_infeasible_and_counted(algorithm, bad):
    seen = []

    def evaluate(X):
        seen.extend(X[:, 0] < 0.5)
        return np.where((X[:, :1] < 0.5) & (True, False), bad, bowls(X))

    result = solve(algorithm, evaluate, 400)
    assert result.n_invalid == sum(seen) > 0
    assert result.X[:, 0].min() >= 0.5
    assert "NaN or infinite" in result.message


def test_a_tiny_valid_corner_is_found(algorithm):
    result = solve(algorithm, lambda X: np.where(X.min(1)[:, None] > 1.7, bowls(X), np.nan), 1000)
    assert result.X.min() > 1.7


def test_constraints_lead_to_a_small_feasible_region(algorithm):
    result = solve(algorithm, budget=1500, constraints=lambda X: abs(X - 1).sum(axis=1) - 0.1)
    assert abs(result.X - 1).sum(axis=1).max() <= 0.1


def test_no_feasible_point_gives_an_empty_result_that_says_why(algorithm):
    broken = solve(algorithm, budget=300, constraints=lambda X: 3 + X[:, :1] * 0)
    assert (broken.X.shape, broken.F.shape) == ((0, 2), (0, 2))
    assert "broke the constraints by 3" in broken.message
    invalid = solve(algorithm, lambda X: X * np.nan, 300)
    assert (invalid.F.shape, invalid.n_invalid) == ((0, 2), invalid.n_evaluations)
    assert invalid.message.startswith("No feasible solution")


def test_constant_objectives_and_duplicates_leave_one_of_each(algorithm):
    assert solve(algorithm, lambda X: bowls(X) * (1, 0), 1000).F[:, 0] == pytest.approx(
        [0], abs=0.02
    )
    assert solve(algorithm, np.ones_like, 300).F.tolist() == [[1, 1]]
    steps = solve(algorithm, lambda X: np.round(X[:, :1] / 2) * (1, -1), 300).F
    assert len(steps) == len(set(steps[:, 0])) > 1


def test_huge_penalties_do_not_overflow(algorithm):
    result = solve(algorithm, lambda X: np.where(X[:, 1:] > 0, 1e300, bowls(X)), 400)
    assert result.F.max() < 100


def test_equal_bounds_fix_a_variable(algorithm):
    assert (solve(algorithm, budget=300, lower=(-2, 0.3), upper=(2, 0.3)).X[:, 1] == 0.3).all()
    assert solve(algorithm, budget=250, lower=(1, 2), upper=(1, 2)).X.tolist() == [[1, 2]]


def test_one_variable_and_many_objectives(algorithm):
    result = solve(algorithm, lambda X: (X - np.arange(12)) ** 2, 300, [0], [11], n_objectives=12)
    assert result.F.shape[1] == 12
    assert np.ptp(result.X) > 3


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "smsemoa", "spea2", "pesa", "npga", "paes"])
def test_whole_and_mixed_variables(name):
    def solved(integer):
        evaluate = lambda X: bowls(X / (3, 1))  # noqa: E731
        return solve(moea.get_algorithm(name), evaluate, 1500, (-9, -9), 9, integer=integer).X

    assert solved(True).dtype == np.int64
    assert solved(True).tolist() == [[0, 0], [1, 0], [2, 0], [3, 0]]
    mixed = solved([True, False])
    assert mixed[:, 0].tolist() == [0, 1, 2, 3]
    assert (mixed[:, 1] % 1).any()


@pytest.mark.parametrize("name", ["moes", "dops", "dnesa"])
@pytest.mark.parametrize(
    "problem", [moea.get_problem("paes_f5"), moea.Problem(bowls, [0, 0], 2, integer=True)]
)
def test_real_only_algorithms_refuse_whole_numbers(name, problem):
    with pytest.raises(ValueError, match=f"{name} takes real variables only"):
        moea.minimize(problem, moea.get_algorithm(name))


@pytest.mark.parametrize(("name", "least"), [("nsga2", 0.869), ("spea2", 0.869), ("paes", 0.81)])
def test_hypervolume_on_zdt1(name, least):
    problem = moea.get_problem("zdt1")
    fronts = [moea.minimize(problem, moea.get_algorithm(name), 25_000, s).F for s in range(3)]
    assert statistics.median(moea.hypervolume(F, [1.1, 1.1]) for F in fronts) >= least
    assert max(map(len, fronts)) == 100


@pytest.mark.parametrize("deletion", DELETIONS)
@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("size", [1, 5])
def test_every_dops_archive_keeps_to_its_size(deletion, selection, size):
    dops = moea.get_algorithm("dops", deletion=deletion, selection=selection, archive_size=size)
    assert len(solve(dops).F) == size


def test_npga_fills_a_population_that_a_small_budget_cut_short():
    problem, npga = moea.get_problem("zdt1"), moea.get_algorithm("npga", population_size=20)
    moea.minimize(problem, npga, 3)
    moea.minimize(problem, npga, 60, resume=True)
    assert len(npga.best()) == 20


def test_a_starting_population_is_evaluated_first_and_bred_from(algorithm):
    seen = []
    start = np.linspace([0, 0], [1, 0], 3)
    # Nothing else is valid but their neighbourhood, which random points would not find.
    near = lambda X: np.where(abs(X[:, 1:]) < 1e-9, bowls(X), np.nan)  # noqa: E731
    problem = moea.Problem(lambda X: (seen.extend(X), near(X))[1], [-2, -2], 2)
    result = moea.minimize(problem, algorithm, 300, initial=start)
    assert np.array_equal(seen[:3], start)
    assert moea.coverage(result.F, bowls(start)) == 1


def test_a_start_larger_than_the_population_is_all_evaluated_and_its_best_survive(algorithm):
    start = np.vstack([np.linspace([-2, 2], [2, 2], 150), np.linspace([0, 0], [1, 0], 5)])
    problem = moea.Problem(bowls, [-2, -2], 2)
    assert np.array_equal(moea.minimize(problem, algorithm, 155, initial=start).X, start[150:])
    assert moea.minimize(problem, algorithm, 400, resume=True).n_evaluations >= 399


def test_dnesa_with_one_set_of_weights_finds_that_weighted_optimum():
    result = solve(moea.get_algorithm("dnesa", population_size=20, weights=[1, 3]), budget=2000)
    np.testing.assert_allclose(result.X - (0.75, 0), 0, atol=1e-3)


def test_moes_pays_for_both_twins_and_adapts_its_steps():
    sizes = []
    problem = moea.Problem(lambda X: (sizes.append(len(X)), bowls(X)[:, [0, 0]])[1], [-2, -2], 2)
    result = moea.minimize(problem, moea.get_algorithm("moes"), 20 + 50 * 120)
    assert sizes == [20] + [120] * 50
    assert result.F.max() < 1e-8


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("ngsa2", {}, "Did you mean 'nsga2'"),
        ("nsga2", {"pop_size": 5}, "population_size"),
        ("nsga2", {"population_size": 2.5}, "whole number"),
        ("spea2", {"crossover_rate": 2}, "from 0 to 1"),
        ("spea2", {"population_size": 10**6}, "at most 5,000"),
        ("dnesa", {"population_size": 10**6}, "at most 5,000"),
        ("paes", {"bisections": 99}, "from 1 to 16"),
        ("paes", {"ties": "child"}, "mutant, parent"),
        ("paes", {"mutation_index": -1}, "at least 0"),
        ("nsga2", {"crossover_index": "15"}, "must be a number"),
        ("nsga3", {"directions": [[1, -1]]}, "none negative"),
        ("smsemoa", {"population_size": 10**6}, "at most 5,000"),
        ("dnesa", {"overlap": "no"}, "True or False"),
        ("moes", {"n_offspring": 5}, "at least 20"),
        ("dops", {"deletion": 1}, "grid, distance"),
        ("dnesa", {"population_size": 12}, "multiple"),
        ("dnesa", {"weights": [1, 2, 3]}, "of 2 numbers"),
    ],
)
def test_bad_names_and_options_are_explained(name, options, message):
    with pytest.raises(ValueError, match=message):
        solve(moea.get_algorithm(name, **options))
