"""NSGA-III and SMS-EMOA."""

import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.algorithms.moo import nsga3 as pymoo_nsga3
from pymoo.util.ref_dirs import get_reference_directions

from feeder_rbf import moea
from feeder_rbf.moea.algorithms import nsga3
from feeder_rbf.moea.survival import thin_by_hypervolume
from feeder_rbf.moea.weights import reference_directions
from tests.moea.scripted import breeding, held, shares, started, tell


def rows(array):
    return sorted(map(tuple, np.round(array, 9).tolist()))


def on_sphere(rng, n, m):
    points = abs(rng.normal(size=(n, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("size", "m", "layers"), [(92, 3, [12]), (212, 5, [6]), (156, 8, [3, 2]), (276, 10, [3, 2])]
)
def test_reference_directions_are_the_published_layers(size, m, layers):
    expected = [
        get_reference_directions("das-dennis", m, n_partitions=steps, scaling=scale)
        for steps, scale in zip(layers, (1, 0.5), strict=False)
    ]
    assert rows(reference_directions(size, m)) == rows(np.vstack(expected))


def test_points_join_the_nearest_line_as_in_pymoo():
    rng = np.random.default_rng(0)
    points, lines = rng.random((60, 4)), on_sphere(rng, 9, 4)
    niches, distances, _ = pymoo_nsga3.associate_to_niches(points, lines, np.zeros(4), np.ones(4))
    ours = nsga3.associate(points, lines)
    assert np.array_equal(ours[0], niches)
    np.testing.assert_allclose(ours[1], distances**2)


def test_objectives_are_scaled_by_the_ideal_point_and_the_plane_through_the_extremes():
    F = np.array([(8, 0, 1), (1, 8, 0), (0, 1, 8), (3, 3, 2)], dtype=float)
    scaled = started("nsga3", m=3)._normalise(F * (1, 100, 0.01) + (5, -7, 0), 4)
    np.testing.assert_allclose(scaled, F / 9, atol=1e-9)


def test_the_ideal_and_extreme_points_are_remembered():
    algorithm = started("nsga3")
    algorithm._normalise(np.array([(0.0, 10), (20, 0)]), 2)
    later = algorithm._normalise(np.array([(4.0, 4), (5, 3)]), 2)
    np.testing.assert_allclose(later, [(0.2, 0.4), (0.25, 0.3)])


def test_of_points_all_but_on_an_axis_the_converged_one_is_the_extreme():
    points = np.array([(5, 0), (1, 1e-4), (0, 1)])
    assert nsga3.extreme_points(points).tolist() == [1, 2]


@pytest.mark.parametrize("extremes", [[(1, 1), (1, 1)], [(1, 0), (2, 1)]])
def test_a_plane_that_misses_an_axis_leaves_the_scale_of_the_front(extremes):
    assert nsga3.intercepts(np.array(extremes, dtype=float)).tolist() == [1, 1]


def test_the_emptiest_niche_goes_next_with_its_nearest_point_only_if_it_is_empty():
    niches = np.array([0, 0, 1, 0, 1, 1, 2, 2])
    distances = np.array([0, 0, 0, 0, 1, 2, 4, 3.0])
    rng = np.random.default_rng(0)
    orders = np.array([nsga3.niching(rng, niches, distances, 3) + 3 for _ in range(100)])
    assert set(orders[:, 0]) == {7}
    assert set(orders[:, 1]) == set(orders[:, 2]) == {4, 5, 6}
    assert set(orders[:, 3]) == {3, 4, 5}


def test_nsga3_keeps_the_point_nearest_each_direction_from_parents_and_children():
    algorithm = tell(started("nsga3", population_size=3), (0, 10), (2, 8), (4.5, 5.5))
    assert held(tell(algorithm, (7, 3), (10, 0), (6, 6))) == {(0, 10), (4.5, 5.5), (10, 0)}


def test_nsga3_fills_from_the_last_front_the_direction_that_the_others_leave_empty():
    algorithm = started("nsga3", population_size=3)
    tell(algorithm, (0, 10), (10, 0), (0, 30), (30, 0), (12, 11))
    assert held(algorithm) == {(0, 10), (10, 0), (12, 11)}


def test_nsga3_follows_the_users_directions():
    algorithm = started("nsga3", population_size=2, directions=[(1, 4), (7, 3)])
    assert held(tell(algorithm, (0, 10), (2, 8), (5, 5), (7, 3), (10, 0))) == {(2, 8), (7, 3)}


@pytest.mark.parametrize(("violation", "share"), [([0, 0], 0.5), ([0, 1], 0.75)])
def test_nsga3_picks_parents_at_random_unless_one_is_infeasible(violation, share):
    children = tell(breeding("nsga3"), (0, 0), (1, 1), violation=violation).ask(4000)
    assert shares(children, (0, 0)) == pytest.approx([share], abs=0.03)


def one_at_a_time(points, reference, n_kept):
    left = list(range(len(points)))
    while len(left) > n_kept:
        without = [np.delete(points[left], at, axis=0) for at in range(len(left))]
        del left[np.argmax([moocore.hypervolume(rest, ref=reference) for rest in without])]
    return left


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(2, 30), st.integers(1, 30))
def test_thinning_by_hypervolume_matches_its_definition(seed, m, n, n_kept):
    rng = np.random.default_rng(seed)
    points, reference, n_kept = on_sphere(rng, n, m), np.full(m, 2.0), min(n, n_kept)
    kept = thin_by_hypervolume(points, reference, n_kept, rng)
    assert kept.tolist() == one_at_a_time(points, reference, n_kept)


def test_estimated_contributions_mostly_keep_what_exact_ones_do():
    rng, reference, n_alike = np.random.default_rng(0), np.full(6, 1.3), 0
    for _ in range(10):
        # Close pairs add little while both are there, and much once one has left.
        points = np.repeat(on_sphere(rng, 8, 6), 2, axis=0) + rng.uniform(0, 0.03, (16, 6))
        kept = thin_by_hypervolume(points, reference, 5, rng) // 2
        n_alike += len(set(kept) & set(np.array(one_at_a_time(points, reference, 5)) // 2))
    assert n_alike >= 47


@pytest.mark.parametrize("seed", range(3))
def test_estimated_contributions_weigh_a_thin_box_as_a_volume(seed):
    # The first box holds 0.049, and the second, which most rays find longer, 0.016.
    points, rng = 1 - np.array([[2, 2, 2, 2, 0.055, 0.055], [0.5] * 6]), np.random.default_rng(seed)
    assert thin_by_hypervolume(points, np.ones(6), 1, rng).tolist() == [0]


def test_smsemoa_drops_the_least_contributor_not_the_most_crowded():
    algorithm = tell(started("smsemoa", population_size=4), (0, 10), (1, 5), (2, 3), (10, 0))
    assert held(tell(algorithm, (6, 2.9))) == {(0, 10), (1, 5), (2, 3), (10, 0)}


def test_smsemoa_drops_from_the_worst_front_and_keeps_its_ends():
    algorithm = started("smsemoa", population_size=4)
    tell(algorithm, (0, 10), (10, 0), (1, 14), (12, 12), (14, 1))
    assert held(algorithm) == {(0, 10), (10, 0), (1, 14), (14, 1)}


def test_smsemoa_tournaments_prefer_the_better_front():
    children = tell(breeding("smsemoa"), (1, 1), (0, 0)).ask(4000)
    assert shares(children, (0, 0)) == pytest.approx([0.75], abs=0.03)


@pytest.mark.parametrize(("name", "m", "least"), [("nsga3", 5, 1.22), ("smsemoa", 3, 0.75)])
def test_hypervolume_on_dtlz2(name, m, least):
    problem = moea.get_problem("dtlz2", n_objectives=m)
    F = moea.minimize(problem, moea.get_algorithm(name), 15_000).F
    assert moea.hypervolume(F, [1.1] * m) > least
