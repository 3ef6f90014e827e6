"""Islam, Mashrur-E-Elahi and Hashem's section III.A."""

import threading

import numpy as np
import pytest
from joblib import parallel_config

from feeder_rbf import moea
from feeder_rbf.moea.algorithms import dnesa
from tests.moea.scripted import started, tell

SMALL = {"population_size": 4, "subpopulation_size": 2}


def subpopulations(algorithm):
    return algorithm.best().F.reshape(-1, algorithm.subpopulation_size, 2).tolist()


def test_one_order_by_weighted_sum_is_cut_into_subpopulations():
    one = tell(started("dnesa", weights=[1, 3], **SMALL), (0, 3), (4, 0), (8, 0), (0, 1))
    assert subpopulations(one) == [[[0, 1], [4, 0]], [[8, 0], [0, 3]]]


def test_children_compete_with_their_parents_across_subpopulations():
    one = tell(started("dnesa", weights=[1, 0], **SMALL), (1, 0), (3, 0), (5, 0), (7, 0))
    tell(one, (9, 0), (4, 0), (0, 0), (3, 0))
    assert subpopulations(one) == [[[0, 0], [1, 0]], [[3, 0], [4, 0]]]


def test_the_feasible_come_first_in_the_order():
    one = started("dnesa", weights=[1, 0], **SMALL)
    tell(one, (0, 0), (1, 0), (2, 0), (3, 0), violation=[2, 1, 0, 0])
    assert one.best().F[:, 0].tolist() == [2, 3, 1, 0]


@pytest.mark.parametrize(("overlap", "second"), [(False, [4, 2]), (True, [1, 1])])
def test_rows_of_weights_pick_in_turn_and_share_a_member_only_if_they_may(overlap, second):
    two = started("dnesa", weights=np.eye(2), overlap=overlap, **SMALL)
    tell(two, (1, 1), (0, 5), (5, 0), (4, 2))
    assert subpopulations(two) == [[[0, 5], [1, 1]], [[5, 0], second]]


def test_every_member_of_a_run_is_distinct():
    algorithm = moea.get_algorithm("dnesa")
    moea.minimize(moea.get_problem("zdt1"), algorithm, 2000)
    assert len(np.unique(algorithm.best().X, axis=0)) == 100


def test_sbmac_children_mirror_each_other_between_the_elite_and_the_mean_of_the_rest():
    rng = np.random.default_rng(0)
    children = dnesa.max_mean_crossover(rng, np.repeat([[0.0], [1], [2], [9]], 500, axis=1))
    np.testing.assert_allclose(children[:2] + children[2:], 4)
    assert np.percentile(children[0], [0, 25, 100]) == pytest.approx([0, 1, 4], abs=0.2)


def test_each_client_crosses_only_its_own_subpopulation():
    one = started("dnesa", weights=[1, 0], initial_step=0, **SMALL)
    children = tell(one, (50, 0), (0, 0), (60, 0), (2, 0)).ask(100)[:, 0].reshape(2, 2)
    assert children.sum(axis=1) == pytest.approx([2, 110])
    assert children[0, 0] not in (0, 2)
    assert children[0, 0] / 2 != pytest.approx((children[1, 0] - 50) / 10)  # nor shares its draws


@pytest.mark.parametrize(
    ("left", "spread"), [(10**9, 3**-0.5), (2000, (1 - 2 / 1.25 + 1 / 1.5) ** 0.5)]
)
def test_mutation_shrinks_as_the_budget_is_spent(left, spread):
    one = started("dnesa", population_size=2000, weights=[1, 0], initial_step=0.01, decay=2)
    assert tell(one, *[(0, 0)] * 2000).ask(left).std() == pytest.approx(2 * spread, rel=0.07)


def test_workers_cross_mutate_and_evaluate_whole_subpopulations(monkeypatch):
    breeders, sizes, breed = [], [], dnesa.breed
    monkeypatch.setattr(
        dnesa, "breed", lambda *given: (breeders.append(threading.get_ident()), breed(*given))[1]
    )
    problem = moea.Problem(lambda X: (sizes.append(len(X)), X)[1], [0, 0], 1)
    with parallel_config(backend="threading"):
        moea.minimize(problem, moea.get_algorithm("dnesa", population_size=25), 50, n_jobs=2)
    assert len(breeders) == 5
    assert threading.get_ident() not in breeders
    assert sorted(sizes[2:]) == [10, 15]


@pytest.mark.parametrize("n_jobs", [2, 3, 7, 50])
def test_any_number_of_workers_gives_the_same_result(n_jobs):
    def solve(n):
        return moea.minimize(moea.get_problem("zdt1"), moea.get_algorithm("dnesa"), 433, n_jobs=n)

    with parallel_config(backend="threading"):
        assert np.array_equal(solve(n_jobs).X, solve(1).X)
