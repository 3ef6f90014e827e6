import numpy as np
import pytest
from scipy.spatial.distance import cdist

from feeder_rbf.rbf.losses import LOSSES
from feeder_rbf.rbf.network import expand
from feeder_rbf.rbf.paper import PaperMethod, nearest_neighbour_widths
from feeder_rbf.rbf.rows import Rows

RNG = np.random.default_rng(0)
X = RNG.uniform(-0.5, 0.5, (300, 3)).astype(np.float32)
TARGET = np.sin(5 * X[:, 0]) + X[:, 1]
WEIGHT = RNG.uniform(0.5, 1.5, 300).astype(np.float32)
ROWS = Rows(expand(X.T), TARGET, WEIGHT, np.arange(300), LOSSES["squared_error"])


def nearest(centres):
    return np.sort(cdist(centres, centres), axis=1)[:, 1]


@pytest.fixture(scope="module")
def family():
    method, rng = PaperMethod(ROWS, 4, 50, map), np.random.default_rng(1)
    parent = next(one for one in method.initial_population(rng) if 8 <= len(one.network) <= 20)
    return parent, method.children([parent], 200, rng)


def test_widths_follow_equation_10_and_ignore_padding():
    centres = np.random.default_rng(2).uniform(-0.5, 0.5, (2, 9, 3))
    widths = nearest_neighbour_widths(centres, np.array([9, 5]), np.array([1.0, 7.0]))
    np.testing.assert_allclose(widths[0], nearest(centres[0]) / 3, rtol=1e-4)
    np.testing.assert_allclose(widths[1, :5], 7 * nearest(centres[1, :5]) / 5**0.5, rtol=1e-4)


def test_size_changes_by_up_to_two_either_way(family):
    parent, children = family
    assert {len(child.network) - len(parent.network) for child in children} == {-2, -1, 0, 1, 2}


def test_children_have_scaled_nearest_neighbour_widths_and_least_squares_weights(family):
    for child in family[1][:20]:
        centres, widths = child.network.centres, 1 / child.network.sharpness[:, 0]
        scales = widths * np.sqrt(len(centres)) / nearest(centres)
        np.testing.assert_allclose(scales, scales[0], rtol=1e-2)
        assert 1 <= scales[0] <= 10
        columns = np.exp(-cdist(X, centres, "sqeuclidean") / widths**2) * np.sqrt(WEIGHT)[:, None]
        target = TARGET * np.sqrt(WEIGHT)
        least = ((target - columns @ np.linalg.lstsq(columns, target)[0]) ** 2).sum() / WEIGHT.sum()
        assert child.loss == pytest.approx(least, rel=1e-2)


def test_large_parents_are_chosen_more_often():
    rng = np.random.default_rng(3)
    front = [PaperMethod(ROWS, size, size, map).initial_population(rng)[0] for size in (5, 20)]
    children = PaperMethod(ROWS, 4, 50, map).children(front, 400, rng)
    assert np.mean([len(child.network) > 10 for child in children]) == pytest.approx(0.8, abs=0.06)


def steps_of(child, parent):
    """Return each kernel's step from the nearest kernel of the parent."""
    centres, old = child.network.centres, parent.network.centres
    return centres - old[cdist(centres, old).argmin(axis=1)]


def test_equation_11_moves_kernels_by_a_cubed_share_of_their_width(family):
    parent, children = family
    shares = []
    for child in children:
        reach = 1 / child.network.sharpness / np.sqrt(X.shape[1])
        # Most kernels are the parent's, and half of a uniform step is within half of its reach.
        shares.append(2 * np.median(abs(steps_of(child, parent)) / reach))
    assert min(shares) > 0
    assert np.percentile(shares, [25, 50]) == pytest.approx([0.25**3, 0.5**3], rel=0.6)


def test_equation_11_moves_each_coordinate_either_way(family):
    parent, children = family
    steps = np.vstack([steps_of(child, parent) for child in children])
    assert (steps > 0).mean(axis=0) == pytest.approx([0.5] * 3, abs=0.05)


class Unmoved:
    """A generator whose draw for the reach of equation 11 is zero."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def __getattr__(self, name):
        return np.zeros if name == "random" else getattr(self.rng, name)


def test_a_child_gains_at_most_three_new_kernels(family):
    parent = family[0]
    children = PaperMethod(ROWS, 4, 50, map).children([parent], 200, Unmoved(0))
    assert max(steps_of(child, parent).any(axis=1).sum() for child in children) == 3


def test_ols_keeps_the_kernels_that_explain_the_target():
    parent = PaperMethod(ROWS, 10, 10, map).initial_population(np.random.default_rng(4))[0]
    centres, sharpness = parent.network.centres, parent.network.sharpness[:, 0]
    needed = [2, 7, 9]
    target = np.exp(-cdist(X, centres[needed], "sqeuclidean") * sharpness[needed] ** 2).sum(axis=1)
    rows = Rows(expand(X.T), target.astype(np.float32), WEIGHT, np.arange(300), ROWS.loss)
    children = PaperMethod(rows, 4, 8, map).children([parent], 50, Unmoved(0))
    kept = [cdist(centres[needed], child.network.centres).min(axis=1) == 0 for child in children]
    assert np.mean(kept) > 0.95


def test_sizes_keep_to_their_limits_and_widths_take_any_factor_from_1_to_10():
    method, rng = PaperMethod(ROWS, 4, 6, map), np.random.default_rng(5)
    initial = method.initial_population(rng)
    children = method.children(initial, 200, rng)
    for generation in (initial, children):
        assert {len(one.network) for one in generation} == {4, 5, 6}
    networks = [child.network for child in children]
    scales = [len(one) ** 0.5 / (one.sharpness[:, 0] * nearest(one.centres))[0] for one in networks]
    assert np.percentile(scales, [0, 50, 100]) == pytest.approx([1, 5.5, 10], abs=0.7)
