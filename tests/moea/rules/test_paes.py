"""Knowles and Corne's Figure 2. The grid has 4 x 4 cells, each 4 wide."""

import numpy as np
import pytest

from tests.moea.scripted import held, population, started

ENDS = [(0, 16), (16, 0)]
CROWD = [(5, 11), (6, 10)]


def tell(paes, *F):
    """A genome repeats its objectives, so that a mutant still shows whose it is."""
    paes.tell(population(F, X=np.repeat(F, 10, axis=1)))


def parents(paes):
    return [tuple(row) for row in np.median(paes.ask(10**6).reshape(-1, 2, 10), axis=2).tolist()]


def after(*mutants, **options):
    """Return PAES, begun at (0, 16) beside the crowd, after these mutants."""
    paes = started("paes", d=20, bisections=2, **options)
    tell(paes, *ENDS, *CROWD)
    assert parents(paes) == [(0, 16)]
    for mutant in mutants:
        tell(paes, mutant)
    return paes


def test_a_mutant_in_a_fuller_cell_is_archived_but_not_followed():
    paes = after((7, 9))
    assert (7, 9) in held(paes)
    assert parents(paes) == [(0, 16)]


def test_a_mutant_that_dominates_a_member_replaces_it_and_is_followed_into_a_crowd():
    paes = after((6, 9))
    assert held(paes) == {*ENDS, (5, 11), (6, 9)}
    assert parents(paes) == [(6, 9)]


def test_a_mutant_in_an_emptier_cell_is_followed():
    assert parents(after((6, 9), (10, 6), ties="parent")) == [(10, 6)]


def test_a_mutant_that_only_the_archive_dominates_is_rejected_even_from_an_empty_cell():
    paes = after((10, 11))
    assert held(paes) == {*ENDS, *CROWD}
    assert parents(paes) == [(0, 16)]


@pytest.mark.parametrize(("options", "winner"), [({}, (10, 6)), ({"ties": "parent"}, (0, 16))])
def test_a_tie_in_the_grid_follows_the_option(options, winner):
    assert parents(after((10, 6), **options)) == [winner]


def outside_the_archive():
    paes = started("paes", d=20, bisections=2, archive_size=2)
    tell(paes, *ENDS)
    tell(paes, (14, 5))
    assert (held(paes), parents(paes)) == (set(ENDS), [(14, 5)])
    return paes


def test_a_mutant_that_only_its_parent_dominates_is_rejected():
    tell(paes := outside_the_archive(), (15, 6))
    assert parents(paes) == [(14, 5)]


def test_a_mutant_that_dominates_only_its_parent_is_followed_into_a_fuller_cell():
    tell(paes := outside_the_archive(), (14, 3))
    assert parents(paes) == [(14, 3)]


def test_a_mutant_is_never_its_parent_again():
    paes = started("paes", d=20, bound=16)
    paes.tell(population([(0, 0)], X=[[16] * 20]))
    assert all((paes.ask(1) != 16).any() for _ in range(100))


@pytest.mark.parametrize(
    ("mutants", "winner"),
    [
        ([(10, 6), (6, 9)], (6, 9)),  # dominating a member beats an emptier cell
        ([(10, 11), (7, 9)], (0, 16)),  # being dominated loses, even from an empty cell
        ([(7, 9), (10, 6)], (10, 6)),  # then the emptier cell, and a mutant in a tie
    ],
)
def test_one_plus_lambda_follows_the_best_of_its_mutants(mutants, winner):
    paes = started("paes", d=20, bisections=2, n_offspring=2)
    tell(paes, *ENDS, *CROWD)
    tell(paes, *mutants)
    assert parents(paes) == [winner] * 2


def test_one_plus_lambda_can_keep_its_parent_in_a_tie():
    paes = started("paes", d=20, bisections=2, n_offspring=2, ties="parent")
    tell(paes, *ENDS, *CROWD)
    tell(paes, (7, 9), (10, 6))
    assert parents(paes) == [(0, 16)] * 2


def test_of_infeasible_mutants_the_least_violation_is_followed():
    paes = started("paes", d=20, n_parents=2, n_offspring=100)
    paes.tell(population([(0, 0)], [9], X=[[0] * 20]))
    paes.tell(population([(0, 0)] * 3, [3, 2, 1], X=np.repeat([[3], [2], [1]], 20, axis=1)))
    assert set(parents(paes)) == {(1, 1), (2, 2)}


def test_mu_plus_lambda_picks_parents_by_tournament():
    paes = started("paes", d=20, bisections=2, n_parents=2, n_offspring=2000)
    tell(paes, *ENDS, *CROWD)
    tell(paes, (6, 9))
    assert parents(paes).count((6, 9)) / 2000 == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize("n_offspring", [1, 5])
def test_the_mutation_index_sets_the_step(n_offspring):
    paes = started("paes", mutation_index=10_000, n_offspring=n_offspring)
    paes.tell(population([(0, 0)], X=[(0, 0)]))
    assert 0 < abs(np.vstack([paes.ask(9) for _ in range(50)])).max() < 0.5
