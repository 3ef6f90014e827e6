import itertools

import numpy as np
import pytest

from feeder_rbf.moea.algorithms.moes import n_angles, rotate
from feeder_rbf.moea.spaces import Box, Choices, cross


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def crossed(space, rng, a, b, *index):
    return np.split(cross(np.array([a, b]), space.draw_crossovers(rng, len(a), *index)), 2)


def test_sbx_keeps_the_mean_and_has_the_published_spread(rng):
    a, b = np.zeros((20_000, 2)), np.ones((20_000, 2))
    first, second = crossed(Box([-9, -9], 9), rng, a, b)
    np.testing.assert_allclose(first + second, 1)
    spread = abs(first - second)[first != 0]
    assert len(spread) / a.size == pytest.approx(0.5, abs=0.01)
    assert (spread < 0.9).mean() == pytest.approx(0.9**16 / 2, abs=0.01)
    assert (spread > 1.1).mean() == pytest.approx(1.1**-16 / 2, abs=0.01)


def test_polynomial_steps_have_the_published_distribution(rng):
    steps = Box([0], [10]).draw_mutations(rng, np.ones((20_000, 1), dtype=bool))
    assert (steps > 0.5).mean() == pytest.approx(0.95**21 / 2, abs=0.01)
    assert (steps < -0.5).mean() == pytest.approx(0.95**21 / 2, abs=0.01)


def test_whole_numbers_are_drawn_evenly_and_a_mutation_always_moves_one(rng):
    box = Box([-0.5, 4], [2.9, 4], integer=True)
    assert np.bincount(box.sample(rng, 9000)[:, 0]) == pytest.approx([3000] * 3, rel=0.05)
    assert set(map(tuple, box.mutate(rng, np.tile([1, 4], (200, 1))))) == {(0, 4), (2, 4)}


def test_one_point_crossover_swaps_tails(rng):
    first, second = crossed(Choices(4, np.ones(2)), rng, np.zeros((50, 4)), np.ones((50, 4)))
    assert set(map(tuple, first)) == {(0, 1, 1, 1), (0, 0, 1, 1), (0, 0, 0, 1)}
    assert (first + second == 1).all()


@pytest.mark.parametrize("d", [1, 2, 3, 7])
def test_rotating_in_waves_equals_rotating_plane_by_plane(rng, d):
    steps, angles = rng.normal(size=(5, d)), rng.uniform(-3, 3, (5, n_angles(d)))
    planes = list(itertools.combinations(range(d), 2))
    stored = sorted(planes, key=sum)
    expected = steps.copy()
    for i, j in planes:
        turned = (expected[:, i] + 1j * expected[:, j]) * np.exp(
            1j * angles[:, stored.index((i, j))]
        )
        expected[:, i], expected[:, j] = turned.real, turned.imag
    np.testing.assert_allclose(rotate(steps, angles), expected)


@pytest.mark.parametrize("index", [2, 40])
def test_the_indices_set_the_spread_of_crossover_and_the_size_of_steps(rng, index):
    box = Box([-9], [1])
    first, second = crossed(box, rng, np.zeros((40_000, 1)), np.ones((40_000, 1)), index)
    assert (abs(first - second)[first != 0] < 0.95).mean() == pytest.approx(
        0.95 ** (index + 1) / 2, abs=0.01
    )
    steps = box.draw_mutations(rng, np.ones((20_000, 1), dtype=bool), index)
    assert (abs(steps) > 0.5).mean() == pytest.approx(0.95 ** (index + 1), abs=0.01)


def test_sbx_gives_a_child_either_parents_side(rng):
    first, _ = crossed(Box([-9], 9), rng, np.zeros((20_000, 1)), np.ones((20_000, 1)))
    assert (first[first != 0] > 0.5).mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("start", [3, 5, 7])
def test_a_category_mutates_to_any_other_with_equal_odds(rng, start):
    mutants = Box([3], [7], categorical=True).mutate(rng, np.full((8000, 1), start))
    expected = [2000 * (value != start) for value in range(3, 8)]
    assert np.bincount(mutants[:, 0] - 3, minlength=5) == pytest.approx(expected, rel=0.08)


def test_crossover_swaps_categories_and_never_blends_them(rng):
    box = Box([0, 0], 99, categorical=[True, False])
    first, second = crossed(box, rng, np.full((500, 2), 10.0), np.full((500, 2), 90.0))
    assert set(zip(first[:, 0], second[:, 0], strict=True)) == {(10, 90), (90, 10)}
    assert len(set(first[:, 1])) > 100
