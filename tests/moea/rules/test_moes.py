"""Yang, Shao and Luo's equations 2 to 8 and Figures 1 to 8."""

import numpy as np
import pytest
from scipy import stats

from feeder_rbf.moea.algorithms.moes import rotate
from tests.moea.scripted import held, population, started, tell

N, D = 2000, 4
STILL = {"shared_rate": 0, "own_rate": 0, "angle_rate": 0, "initial_step": 1e-6}
STEP = 200 * 1e-6
TWINS = pytest.mark.parametrize(("half", "law"), [(0, "norm"), (1, "cauchy")])


def twins_of_the_origin(**options):
    """Return the (2, N, ...) positions, step sizes and angles of Gaussian and Cauchy twins."""
    moes = started("moes", d=D, n_parents=1, n_offspring=N, **STILL | options)
    moes.tell(population([(0, 0)], X=np.zeros((1, D))))
    moes.ask(2 * N)
    return np.split(moes._twins.reshape(2, N, -1), [D, 2 * D], axis=2)


def follows(values, law):
    return stats.kstest(values.ravel(), law).statistic < 0.04


@TWINS
def test_one_twin_moves_by_gaussian_noise_and_one_by_cauchy(half, law):
    assert follows(twins_of_the_origin()[0][half] / STEP, law)


@TWINS
def test_step_sizes_change_by_a_shared_factor_and_by_one_each(half, law):
    shared, own = (
        np.log(twins_of_the_origin(**{rate: 0.01})[1][half] / 1e-6) / 0.01
        for rate in ("shared_rate", "own_rate")
    )
    assert follows(shared[:, 0], law)
    assert follows(own, law)
    assert np.ptp(shared, axis=1).max() == 0 < np.ptp(own, axis=1).min()


def test_the_default_rates_follow_equation_5():
    change = np.log(twins_of_the_origin(shared_rate=None, own_rate=None)[1][0] / 1e-6)
    covariance = np.cov(change.T)
    assert covariance[0, 1] == pytest.approx(1 / (2 * D), rel=0.15)
    assert covariance[0, 0] - covariance[0, 1] == pytest.approx(1 / (2 * D**0.5), rel=0.15)


@TWINS
def test_angles_turn_by_the_same_noise_and_stay_within_a_circle(half, law):
    angles = twins_of_the_origin(angle_rate=0.0873)[2][half]
    assert follows(angles / 0.0873, law)
    assert abs(angles).max() <= np.pi + 1e-3


def test_the_move_is_scaled_by_the_new_step_sizes_and_turned_by_the_new_angles():
    plain = twins_of_the_origin()[0][0]
    X, steps, angles = (part[0] for part in twins_of_the_origin(own_rate=0.5, angle_rate=1))
    np.testing.assert_allclose(X, rotate(plain * steps / 1e-6, angles), atol=1e-8)


def test_each_variable_comes_from_either_parent_and_twins_are_recombined_apart():
    moes = started("moes", d=40, n_parents=2, n_offspring=200, **STILL)
    moes.tell(population([(0, 1), (1, 0)], X=[[-50] * 40, [50] * 40]))
    twins = moes.ask(400).reshape(2, 200, 40)
    assert np.median(abs(abs(twins) - 50)) < 1e-3
    sides = (twins > 0).mean(axis=2)
    mixed = (sides[0] > 0) & (sides[0] < 1)
    assert sides[0, mixed].mean() == pytest.approx(0.5, abs=0.03)
    assert ((twins[0] > 0) == (twins[1] > 0))[mixed].mean() == pytest.approx(0.5, abs=0.03)


def test_mates_come_from_parents_and_archive_and_the_first_never_dominates_the_second():
    moes = tell(started("moes", n_parents=3, n_offspring=500), (0, 1), (1, 0), (2, 2))
    moes.ask(1000)
    assert len(moes._pool) == 3 + 2
    first, second = moes._pool.F[moes._couples]
    assert (first == 2).any()
    assert not (second == 2).any()


POOL = [(0, 10), (1, 9), (2, 8), (10, 0)]


def generation(gaussian, cauchy, couple=(0, 0), **options):
    """Return MOES after one generation from POOL, with these twins."""
    n = len(gaussian)
    options = {"n_parents": n, "min_archive_size": 0} | options
    moes = tell(started("moes", n_offspring=n, **options), *POOL)
    moes.ask(2 * n)
    moes._couples = np.repeat(np.array(couple)[:, None] + len(POOL), n, axis=1)
    return tell(moes, *gaussian, *cauchy)


def parents(moes):
    return list(map(tuple, moes._parents.F.tolist()))


@pytest.mark.parametrize("swap", [1, -1])
@pytest.mark.parametrize(
    ("winner", "loser"),
    [((1, 8), (7, 9)), ((6, 4), (1.5, 8.5))],
    ids=["dominance before room", "then the sparser"],
)
def test_the_better_twin_is_the_offspring(winner, loser, swap):
    assert parents(generation(*[[winner], [loser]][::swap])) == [winner]


def test_equation_8_keeps_the_sparsest_of_the_non_dominated():
    offspring = [(0, 10), (0.5, 9.5), (1, 9), (6, 4), (10, 0), (40, 40)]
    assert parents(generation(offspring, offspring, n_parents=2)) == [(10, 0), (6, 4)]


def test_equation_8_averages_over_as_many_neighbours_as_objectives():
    offspring = [(0, 10), (1, 9), (2, 8), (3, 7), (9.9, 0.1), (10, 0)]
    assert parents(generation(offspring, offspring, n_parents=1)) == [(10, 0)]


def test_offspring_replace_even_better_parents_and_the_result_keeps_the_best_of_both():
    moes = generation([(20, 20)], [(20, 20)])
    assert parents(moes) == [(20, 20)]
    assert held(moes) == set(POOL)
    assert held(generation([(1.5, 8.5)], [(1.5, 8.5)], (3, 1))) == {*POOL, (1.5, 8.5)}


@pytest.mark.parametrize(
    ("offspring", "couple", "admitted"),
    [
        ((0.9, 8.9), (3, 1), True),  # dominates one parent, though more crowded than both
        ((7, 6), (3, 1), True),  # sparser than one parent
        ((1.5, 8.5), (3, 1), False),
        ((0.9, 8.9), (3, 3), False),  # dominates only a member that is not its parent
    ],
)
def test_the_archive_admits_what_improves_on_a_parent(offspring, couple, admitted):
    archive = generation([offspring], [offspring], couple)._archive
    assert (list(offspring) in archive.members.F.tolist()) == admitted


def test_each_generation_ages_the_archive_and_removes_as_many_as_there_are_offspring():
    moes = generation([(-1, -1)] * 2, [(-1, -1)] * 2, min_age=1)
    assert len(moes._archive.members) == len(POOL) + 2 - 2
