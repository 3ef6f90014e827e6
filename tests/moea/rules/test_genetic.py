"""NSGA-II, SPEA2, PESA and NPGA, and the breeding that they share."""

import numpy as np
import pytest

from feeder_rbf.moea.algorithms.spea2 import density, raw_fitness
from feeder_rbf.moea.density import crowding_distance
from tests.moea.scripted import breeding, held, population, shares, started, tell


def children_of_two(**options):
    nsga2 = started("nsga2", d=10, n_offspring=4000, **options)
    nsga2.tell(population([(0, 1), (1, 0)], X=[[0] * 10, [1] * 10]))
    return nsga2.ask(4000)


def test_pairs_are_crossed_at_the_crossover_rate():
    new = children_of_two(crossover_rate=0.6, mutation_rate=0) % 1 != 0
    assert new.any(axis=1).mean() == pytest.approx(0.6 * 2 * 0.75 * 0.25, abs=0.03)


@pytest.mark.parametrize(("rate", "expected"), [(None, 0.1), (0.3, 0.3)])
def test_variables_mutate_at_the_mutation_rate(rate, expected):
    new = children_of_two(crossover_rate=0, mutation_rate=rate) % 1 != 0
    assert new.mean() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "options",
    [{"crossover_index": 1e5, "mutation_rate": 0}, {"mutation_index": 1e6, "crossover_rate": 0}],
)
def test_a_large_index_keeps_children_near_their_parents(options):
    children = children_of_two(**options)
    assert 0 < abs(children - children.round()).max() < 0.01


def test_steps_of_any_size_each_get_fresh_variation():
    nsga2 = started("nsga2", d=10, mutation_rate=1)
    nsga2.tell(population([(0, 1)], X=[[0] * 10]))
    sizes = [100, 7, 100, 1] * 30
    children = np.vstack([nsga2.ask(n) for n in sizes])
    assert len(np.unique(children, axis=0)) == sum(sizes)


def test_crowding_distance_sums_the_scaled_gaps_between_neighbours():
    F = np.array([(0, 100), (1, 60), (4, 50), (10, 0)])
    assert crowding_distance(F) == pytest.approx([np.inf, 0.4 + 0.5, 0.9 + 0.6, np.inf])


def test_nsga2_keeps_whole_fronts_of_parents_and_children_then_the_least_crowded():
    nsga2 = tell(started("nsga2", population_size=5), (0, 1), (1, 20), (2, 19), (30, 30))
    tell(nsga2, (1, 0), (10, 10), (20, 1))
    assert held(nsga2) == {(0, 1), (1, 0), (1, 20), (10, 10), (20, 1)}


@pytest.mark.parametrize("size", [3, 4])
def test_nsga2_gives_a_copy_no_place_in_the_first_front(size):
    nsga2 = tell(started("nsga2", population_size=size), (0, 9), (0, 9), (9, 0), (9, 0), (5, 5))
    assert held(nsga2) == {(0, 9), (5, 5), (9, 0)}


def test_nsga2_tournaments_prefer_the_better_front_then_the_more_room():
    members = [(0, 9), (9, 0), (5, 5), (1, 8), (20, 20)]
    children = tell(breeding("nsga2"), *members[::-1]).ask(4000)
    assert shares(children, *members[2:]) == pytest.approx([5 / 25, 3 / 25, 1 / 25], abs=0.02)


def test_spea2s_raw_fitness_sums_the_strengths_of_dominators():
    pool = population([[0, 2], [2, 0], [1, 3], [3, 3], [4, 4], [4, 4]])
    assert raw_fitness(pool).tolist() == [0, 0, 4, 10, 12, 12]


def test_spea2s_density_is_set_by_the_kth_neighbour():
    points = np.array([[0.0], [1], [3], [7]])
    assert density(points, points) == pytest.approx(1 / (2 + np.array([3, 2, 3, 6])))


def test_spea2_thins_too_many_non_dominated_by_distance():
    spea2 = tell(started("spea2", archive_size=3), (0, 10), (4, 6))
    assert held(tell(spea2, (10, 0), (3, 7), (50, 50))) == {(0, 10), (4, 6), (10, 0)}


def test_spea2_fills_its_archive_by_raw_fitness_and_then_by_density():
    spea2 = started("spea2", archive_size=2)
    assert held(tell(spea2, (0, 0), (1, 3), (2, 2), (9, 1), (30, 30))) == {(0, 0), (9, 1)}


@pytest.mark.parametrize(
    ("members", "capacity"),
    [([(0, 0), (1, 1), (2, 2)], 5), ([(10, 0), (0, 10), (1, 9)], 3)],
    ids=["strength", "density"],
)
def test_spea2_tournaments_prefer_the_fitter(members, capacity):
    children = tell(breeding("spea2", archive_size=capacity), *members[::-1]).ask(4000)
    assert shares(children, members[0]) == pytest.approx([5 / 9], abs=0.03)


def test_pesa_breeds_from_its_archive_and_prefers_an_emptier_cell():
    pesa = tell(breeding("pesa", bisections=1), (0, 10), (1, 9), (20, 20))
    children = tell(pesa, (2, 8), (10, 0)).ask(4000)
    assert shares(children, (10, 0), (20, 20)) == pytest.approx([7 / 16, 0], abs=0.03)


def npga_of(*members, violation=None, **options):
    options = {"population_size": len(members), "tournament_size": 2} | options
    return tell(breeding("npga", **options), *members, violation=violation)


def test_an_npga_contestant_that_the_comparison_set_dominates_loses_even_if_alone():
    children = npga_of((0, 0.1), (0.1, 0), (50, 50)).ask(4000)
    assert shares(children, (50, 50)) == pytest.approx([1 / 9], abs=0.02)


def test_npga_compares_with_only_a_sample_of_the_population():
    npga = npga_of((0, 0), (50, 50), comparison_size=1)
    assert shares(np.vstack([npga.ask(20) for _ in range(200)]), (50, 50)) == pytest.approx(
        [(1 / 4 + 1 / 2) / 2], abs=0.04
    )


@pytest.mark.parametrize(("radius", "share"), [(0.3, 5 / 9), (0.1, 1 / 3)])
def test_npga_breaks_a_tie_by_the_count_within_the_niche_radius(radius, share):
    children = npga_of((0, 10), (1, 9), (10, 0), niche_radius=radius).ask(4000)
    assert shares(children, (10, 0)) == pytest.approx([share], abs=0.03)


def test_npga_prefers_less_violation():
    children = npga_of((0, 0), (1, 1), (2, 2), violation=[2, 1, 0]).ask(4000)
    assert shares(children, (0, 0), (2, 2)) == pytest.approx([1 / 9, 5 / 9], abs=0.03)


def test_an_npga_child_replaces_the_loser_of_a_tournament():
    npga = npga_of((0, 1), (9, 9), (1, 0), tournament_size=50)
    npga.ask(1)
    assert held(tell(npga, (20, 20))) == {(0, 1), (1, 0), (20, 20)}
