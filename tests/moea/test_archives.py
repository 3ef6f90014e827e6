import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf.moea.archives import AgedArchive, CrowdingArchive, GridArchive, SwarmArchives
from feeder_rbf.moea.density import thin
from feeder_rbf.moea.dominance import dominates, keys_of, non_dominated, pareto_ranks
from tests.moea.scripted import on_line, population

small = st.integers(0, 3)
populations = st.lists(
    st.tuples(st.tuples(small, small, small), st.sampled_from([0, 0, 0, 1, 2, np.inf])), min_size=1
).map(lambda rows: population(*zip(*rows, strict=True)))


def distinct_keys(members):
    return sorted(map(tuple, keys_of(members).T))


@given(populations)
def test_dominance_and_ranks_follow_the_definition(members):
    def wins(a, b):
        if members.violation[a] or members.violation[b]:
            return members.violation[a] < members.violation[b]
        return all(members.F[a] <= members.F[b]) and any(members.F[a] < members.F[b])

    rows = range(len(members))
    expected = np.array([[wins(a, b) for b in rows] for a in rows])
    assert np.array_equal(dominates(members, members), expected)
    ranks = pareto_ranks(members)
    assert ranks.tolist() == [ranks[expected[:, b]].max(initial=-1) + 1 for b in rows]
    best = distinct_keys(members[non_dominated(members)])
    assert best == sorted(set(distinct_keys(members[ranks == 0])))


@given(populations)
def test_roomy_archives_hold_exactly_the_non_dominated(members):
    expected, rng = distinct_keys(members[non_dominated(members)]), np.random.default_rng(0)
    assert distinct_keys(CrowdingArchive(99, members).members) == expected
    assert distinct_keys(GridArchive(99, members, 3, rng).members) == expected
    swarm = SwarmArchives((1, 1, 3), 99, "grid", "uniform", 20, rng)
    for row in range(len(members)):
        swarm.offer(members.X[None, [row]], keys_of(members)[:, None, [row]])
    assert sorted(map(tuple, swarm.keys[:, swarm.used].T)) == expected


def test_the_most_crowded_leaves_a_full_crowding_archive():
    archive = CrowdingArchive(4, on_line(0, 0.1, 0.15, 1))
    assert archive.offer(on_line(0.6))
    assert sorted(archive.members.F[:, 0]) == [0, 0.15, 0.6, 1]
    assert not archive.offer(on_line(0.01))


def test_a_full_grid_takes_a_newcomer_only_into_an_emptier_cell():
    archive = GridArchive(5, on_line(0, 0.3, 0.35, 0.4, 1), 2, np.random.default_rng(0))
    assert archive.crowding(on_line(0.1, 0.45, 0.6, 1.5).F) == [1, 3, 0, 0]
    assert not archive.offer(on_line(0.45))
    assert archive.offer(on_line(0.6))
    assert archive.crowding(on_line(0.1, 0.45, 0.6, 0.9).F) == [1, 2, 1, 1]
    assert archive.standing(population([(0.5, 0.3), (0.7, 0.7), (0, 1)])).tolist() == [1, -1, 0]


def test_a_random_member_of_the_fullest_cell_leaves_but_never_an_end():
    left = set()
    for seed in range(30):
        members = on_line(0, 0.1, 0.2, 0.3, 0.4, 1)
        archive = GridArchive(6, members, 2, np.random.default_rng(seed))
        assert archive.offer(on_line(0.6))
        left |= set(members.F[:, 0]) - set(archive.members.F[:, 0])
    assert left == {0.1, 0.2}


def test_a_new_end_enters_a_full_grid_even_by_its_fullest_cell():
    archive = GridArchive(4, on_line(0.1, 0.15, 0.2, 1), 1, np.random.default_rng(0))
    assert archive.offer(on_line(0))
    assert {0, 1} < set(archive.members.F[:, 0])


@given(st.lists(st.tuples(*[st.integers(0, 30)] * 3), min_size=1, max_size=40))
def test_the_kept_map_of_the_grid_equals_one_made_afresh(points):
    rng, members = np.random.default_rng(0), population(points)
    archive = GridArchive(5, members[:1], 2, rng)
    for row in range(len(members)):
        archive.offer(members[row : row + 1])
        fresh = GridArchive(5, archive.members, 2, rng)
        assert archive.crowding(members.F) == fresh.crowding(members.F)


@given(st.lists(st.tuples(small, small), min_size=1, max_size=12), st.integers(1, 6))
def test_thinning_matches_spea2s_definition(points, n_kept):
    left, points = list(range(len(points))), np.array(points, dtype=float)
    while len(left) > n_kept:
        left.remove(min(left, key=lambda i: sorted(((points[left] - points[i]) ** 2).sum(axis=1))))
    assert thin(points, n_kept).tolist() == left


def test_the_dominated_leave_an_aged_archive_only_when_old_and_at_a_limited_rate():
    archive = AgedArchive(population([(n, n) for n in range(6)]), 3, capacity=9, min_age=2)
    sizes = []
    for _ in range(4):
        archive.decrease(n_chances=2)
        sizes.append(len(archive.members))
    assert sizes == [6, 4, 3, 3]
    assert archive.members.F.min() == 0


def test_an_aged_archive_admits_anyone_while_small_and_keeps_to_its_capacity():
    archive = AgedArchive(on_line(0), min_size=2, capacity=3, min_age=9)
    archive.increase(on_line(0.1, 0.2, 0.5, 1), np.array([False, False, True, True]))
    assert archive.members.F[:, 0].tolist() == [0, 0.1, 0.5, 1]
    archive.decrease(n_chances=1)
    assert archive.members.F[:, 0].tolist() == [0, 0.5, 1]


def swarm_of(members, deletion="distance", selection="uniform", capacity=9, k=1):
    swarm = SwarmArchives((k, 1, 2), capacity, deletion, selection, 2, np.random.default_rng(0))
    swarm.offer(np.tile(members.X, (k, 1, 1)), keys_of(members)[:, None].repeat(k, axis=1))
    return swarm


def test_deletion_fitness_follows_the_equations():
    x, first = np.array([0, 0.1, 0.2, 1]), np.array([0])
    assert swarm_of(on_line(*x), "grid").deletion_fitness(first)[0, :4].tolist() == [9, 9, 9, 1]
    expected = [sum((2**0.5 * abs(a - b)) ** -0.5 for b in x if b != a) for a in x]
    np.testing.assert_allclose(swarm_of(on_line(*x)).deletion_fitness(first)[0, :4], expected, 1e-5)
    sampled = swarm_of(on_line(*x), "sampled_distance", k=2000).deletion_fitness(np.arange(2000))
    np.testing.assert_allclose(sampled[:, :4].mean(axis=0), np.divide(expected, 2), rtol=0.05)


def test_the_swarms_grid_has_twice_as_many_divisions_as_particles():
    swarm = swarm_of(on_line(0, 0.2, 0.3, 1), "grid")
    assert swarm.deletion_fitness(np.array([0]))[0, :4].tolist() == [4, 4, 1, 1]


def test_deletion_is_a_roulette_wheel():
    swarm = swarm_of(on_line(0, 0.1, 0.2, 1), "grid", capacity=3, k=4000)
    deleted = 1 - swarm.used[:, :4].mean(axis=0)
    np.testing.assert_allclose(deleted, np.array([9, 9, 9, 1]) / 28, atol=0.02)


@pytest.mark.parametrize(
    ("selection", "fitness"),
    [
        ("uniform", [1, 1, 1, 1]),
        ("anti_clustering", [1 / 9, 1 / 9, 1 / 9, 1]),
        ("success", [2 / 3 + 0.5, 0.5, 0.5, 0.5]),
    ],
)
def test_guides_are_drawn_in_proportion_to_selection_fitness(selection, fitness):
    swarm = swarm_of(on_line(0, 0.1, 0.2, 1), "grid", selection)
    swarm.credit(np.array([[0, 0, 1]]), np.array([[True, True, False]]))
    shares = np.bincount(swarm.select(20_000)[0]) / 20_000
    np.testing.assert_allclose(shares, np.divide(fitness, sum(fitness)), atol=0.015)
