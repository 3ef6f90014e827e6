import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from feeder_rbf.rbf import ols


def grow_by_brute_force(columns, target, n_steps):
    def squared_error(subset):
        fitted = columns[:, subset] @ np.linalg.lstsq(columns[:, subset], target)[0]
        return np.sum((target - fitted) ** 2)

    picked = []
    for _ in range(n_steps):
        others = [j for j in range(columns.shape[1]) if j not in picked]
        picked.append(min(others, key=lambda j: squared_error([*picked, j])))
    return picked


def select(columns, target, n_steps):
    gram, moment = columns.T @ columns, columns.T @ target
    return ols.forward_select(gram[None], moment[None], n_steps)[0].tolist()


@given(st.integers(0, 10_000), st.integers(1, 9))
def test_selection_equals_brute_force_subset_growth(seed, n_columns):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(40, n_columns)) + rng.normal(size=(40, 1))
    target = rng.normal(size=40)
    assert select(columns, target, n_columns) == grow_by_brute_force(columns, target, n_columns)


def test_padded_problems_are_solved_as_if_alone():
    rng = np.random.default_rng(0)
    grams, moments, alone = np.zeros((3, 8, 8)), np.zeros((3, 8)), []
    for at, size in enumerate([3, 8, 5]):
        columns, target = rng.normal(size=(30, size)), rng.normal(size=30)
        grams[at, :size, :size], moments[at, :size] = columns.T @ columns, columns.T @ target
        alone.append(grow_by_brute_force(columns, target, size))
    for order, expected in zip(ols.forward_select(grams, moments, 8), alone, strict=True):
        assert order[: len(expected)].tolist() == expected


def test_copies_and_empty_columns_come_last_and_only_once():
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(2, 30))
    order = select(np.column_stack([0 * a, a, a, b]), 3 * a + b, 4)
    assert order[:2] == [1, 3]
    assert sorted(order) == [0, 1, 2, 3]


def test_solve_agrees_with_least_squares():
    rng = np.random.default_rng(2)
    columns, target = rng.normal(size=(50, 6)), rng.normal(size=50)
    weights = ols.solve(ols.stabilise(columns.T @ columns), columns.T @ target)
    np.testing.assert_allclose(weights, np.linalg.lstsq(columns, target)[0], rtol=1e-4)


def test_solve_takes_a_singular_matrix():
    np.testing.assert_allclose(ols.solve(np.ones((2, 2)), np.array([2.0, 2.0])), [1, 1])


@given(st.integers(0, 10_000))
def test_a_signed_solution_is_the_non_negative_one_with_columns_turned(seed):
    rng = np.random.default_rng(seed)
    columns, target, signs = rng.normal(size=(30, 5)), rng.normal(size=30), rng.choice([-1, 1], 5)
    found = ols.solve_signed(columns.T @ columns, target @ columns, signs)
    np.testing.assert_allclose(found, signs * nnls(columns * signs, target)[0], atol=1e-8)


@given(st.integers(0, 10_000))
def test_elimination_equals_solving_again_without_each_column(seed):
    rng = np.random.default_rng(seed)
    columns, target = rng.normal(size=(40, 7)) + rng.normal(size=(40, 1)), rng.normal(size=40)

    def error(dropped):
        return np.linalg.lstsq(np.delete(columns, dropped, axis=1), target)[1].item()

    optional, dropped = np.array([1, 2, 4, 6]), []
    found = ols.backward_eliminate(columns.T @ columns, target @ columns, optional)
    for column, rise in zip(*found, strict=True):
        assert column == min(set(optional) - set(dropped), key=lambda j: error([*dropped, j]))
        assert np.isclose(rise, error([*dropped, column]) - error(dropped))
        dropped.append(column)
