import itertools
import pickle

import numpy as np
import pytest
from pymoo.problems import get_problem as pymoo_problem

from feeder_rbf import moea
from feeder_rbf.moea.problems import PROBLEMS, dtlz, routing

ALIKE = {
    **{name: {} for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "kursawe")},
    "dtlz1": {"n_var": 7},
    "dtlz2": {"n_var": 12},
}


def sample(problem, n=50):
    return problem.space.sample(np.random.default_rng(0), n)


@pytest.mark.parametrize("name", ALIKE)
def test_bounds_and_objectives_agree_with_pymoo(name):
    ours, theirs = moea.get_problem(name), pymoo_problem(name, **ALIKE[name])
    assert np.array_equal([ours.lower, ours.upper], [theirs.xl, theirs.xu])
    X = sample(ours)
    np.testing.assert_allclose(ours.evaluate(X), theirs.evaluate(X), rtol=1e-10)


@pytest.mark.parametrize("name", ["dtlz1", "dtlz2"])
@pytest.mark.parametrize("m", [2, 5])
def test_dtlz_scales_as_in_pymoo(name, m):
    ours = moea.get_problem(name, n_objectives=m, n_variables=9)
    X = sample(ours)
    np.testing.assert_allclose(ours.evaluate(X), pymoo_problem(name, n_var=9, n_obj=m).evaluate(X))


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"])
def test_zdt_fronts_agree_with_pymoo(name):
    ours, theirs = moea.get_problem(name).pareto_front(5000), pymoo_problem(name).pareto_front()
    assert moea.convergence(theirs, ours) < 3e-4
    assert moea.convergence(ours, theirs) < 0.02
    np.testing.assert_allclose(ours.min(axis=0), theirs.min(axis=0), atol=1e-3)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if "kursawe" not in name][:-1])
def test_a_search_nears_the_true_front_and_never_passes_it(name):
    problem = pickle.loads(pickle.dumps(moea.get_problem(name)))
    front = problem.pareto_front(500)
    found = moea.minimize(problem, moea.get_algorithm("nsga2", population_size=20), 2000).F
    assert moea.coverage(found + 1e-6, front) == 0
    assert moea.igd_plus(found, front) < moea.igd_plus(problem.evaluate(sample(problem, 20)), front)


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("paes_f1", [1, 2, 3], [14, 14]),
        ("paes_f2", [3], [9, 1]),
        ("paes_f3", [-2], [2, 49]),
        ("paes_f3", [2.5], [0.5, 6.25]),
        ("paes_f3", [3.25], [0.75, 3.0625]),
        ("paes_f3", [6], [2, 1]),
        ("paes_f4", [1, -1], [0, 1 - np.exp(-8)]),
        ("paes_f5", range(16), [0, 15]),
        ("paes_f5", [0, 1, 0] + [5] * 13, [14, 14]),
        ("dnesa_p1", [2, 0], [4, 6.6]),
        ("dnesa_p5", [0.5, 0.2, 0, 0.5, 0.5, 0.5, 0.5], [0.0625, 0.25, 0.3125]),
        ("kursawe_dops", [np.pi / 2] * 10, [-90 * np.exp(-0.2 * np.pi / 2**0.5), 64.3515]),
    ],
)
def test_values_worked_out_from_the_papers(name, x, expected):
    np.testing.assert_allclose(moea.get_problem(name).evaluate(np.array([x])), [expected], 1e-5)


def test_dtlz9_gives_each_variable_to_one_objective():
    problem = moea.get_problem("dtlz9", n_objectives=3, n_variables=6)
    X = np.array([[0.1, 0.2, 0.3, 0.4, 0.0, 0.5]]) ** 10
    np.testing.assert_allclose(problem.evaluate(X), [[0.3, 0.7, 0.5]])
    np.testing.assert_allclose(problem.constraints(X), [[0.66, 0.26]])


@pytest.mark.parametrize(
    ("name", "distance"), [("dtlz1", dtlz.distance_to_plane), ("dtlz2", dtlz.distance_to_sphere)]
)
def test_exact_distances_match_a_dense_front(name, distance):
    F = 2 * np.random.default_rng(0).random((40, 3)) ** 2
    front = moea.get_problem(name).pareto_front(20_000)
    np.testing.assert_allclose(distance(F).mean(), moea.convergence(F, front), atol=5e-4)


def test_an_unknown_front_is_said_to_be_unknown():
    with pytest.raises(ValueError, match="not known"):
        moea.get_problem("kursawe").pareto_front()


def test_delta_evaluation_matches_the_papers_sums_in_any_order():
    problem = moea.get_problem("routing")
    network, X = problem.evaluate.network, sample(problem, 3)
    assert (len(problem.lower), set(network.capacity)) == (150, {16, 64})
    X = np.vstack([X, problem.space.mutate(np.random.default_rng(1), X[[-1, -1]])])
    expected = []
    for genome in X:
        routes = [network.paths[call, k] for call, k in enumerate(genome)]
        load = sum(np.outer(*call) for call in zip(routes, network.demand, strict=True))
        cost = sum(r @ network.cost * h.sum() for r, h in zip(routes, network.demand, strict=True))
        capacity = network.capacity[:, None]
        expected.append(
            [(load - capacity).clip(0).sum(), cost, (load - capacity / 2).clip(0).sum()]
        )
    assert np.array_equal(problem.evaluate(X), expected)
    assert np.array_equal([problem.evaluate(x[None])[0] for x in X[::-1]], expected[::-1])


def test_shortest_paths_match_an_exhaustive_search():
    costs = np.triu(np.random.default_rng(0).integers(1, 50, (6, 6)), 1).astype(float)
    costs += costs.T
    routes = ([0, *via, 5] for n in range(5) for via in itertools.permutations(range(1, 5), n))
    lengths = sorted(costs[route[:-1], route[1:]].sum() for route in routes)
    found = routing.shortest_paths(costs, 0, 5, 8)
    assert ((found * costs).sum(axis=(1, 2)) / 2).tolist() == lengths[:8]


def test_routes_are_drawn_with_a_negative_exponential_bias():
    counts = np.bincount(sample(moea.get_problem("routing"), 400).ravel())
    np.testing.assert_allclose(counts[1:5] / counts[:4], np.exp(-0.5), rtol=0.06)


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6"])
def test_a_genome_has_the_same_values_alone_as_in_a_batch(name):
    problem = moea.get_problem(name)
    X = problem.space.sample(np.random.default_rng(0), 50)
    alone = np.vstack([problem.evaluate(genome[None]) for genome in X])
    np.testing.assert_array_equal(alone, problem.evaluate(X))
