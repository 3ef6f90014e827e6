"""Bartz-Beielstein et al.'s equation 1. Their archives' equations are in test_archives.py."""

import numpy as np
import pytest
from scipy import stats

from tests.moea.scripted import held, population, started

D = 500


def swarm(**options):
    """Return two particles, at 0 and at 10, of which the second leads."""
    dops = started("dops", d=D, population_size=2, **options)
    dops.tell(population([(5, 5), (1, 1)], X=[[0] * D, [10] * D]))
    return dops


def fly(dops, *F):
    """Return the first particle's next position, and give the swarm these objectives there."""
    X = dops.ask(2).copy()
    dops.tell(population(F or [(9, 9), (9, 9)], X=X))
    return X[0]


def uniform(values, top):
    return stats.kstest(values / top, "uniform").statistic < 0.08


def test_a_particle_is_drawn_to_the_swarms_best_by_a_random_share_in_each_variable():
    assert uniform(fly(swarm(social=0.7)) / 10, 0.7)


def test_a_particle_is_drawn_back_to_its_own_best():
    dops = swarm(inertia=0, cognitive=0.6)
    away = fly(dops)
    dops.social = 0
    assert uniform((fly(dops) - away) / (0 - away), 0.6)


def test_a_better_position_becomes_the_particles_own_best():
    dops = swarm(inertia=0)
    better = fly(dops, (4, 4), (9, 9))
    dops.social = 0
    assert np.array_equal(fly(dops), better)


def test_the_two_pulls_have_their_own_random_numbers():
    dops = swarm(inertia=0)
    dops._X[0] = 5  # halfway, where equal random numbers would cancel
    assert fly(dops).std() == pytest.approx(5 / 6**0.5, rel=0.1)


def test_inertia_keeps_a_share_of_the_last_velocity():
    dops = swarm(inertia=0.3, cognitive=0)
    first = fly(dops)
    dops.social = 0
    np.testing.assert_allclose(fly(dops) - first, 0.3 * first)


def test_a_particle_stops_at_a_bound():
    dops = swarm(inertia=0.5, cognitive=0, social=1e9)
    assert (fly(dops) == 100).all()
    assert (dops._velocity[0] == 100).all()


def test_the_result_is_the_swarms_archive_not_its_last_positions():
    dops = swarm()
    fly(dops, (0, 3), (9, 9))
    fly(dops)
    assert held(dops) == {(1, 1), (0, 3)}


def test_a_guide_is_credited_when_its_follower_enters_the_archive():
    dops = swarm(selection="success")
    fly(dops, (0, 9), (9, 9))
    assert (dops._shared.chosen.sum(), dops._shared.successes.sum()) == (2, 1)
    assert dops._own.successes.sum(axis=1).tolist() == [1, 0]
