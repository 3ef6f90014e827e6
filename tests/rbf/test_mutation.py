import numpy as np
from scipy.linalg import subspace_angles
from scipy.stats import ortho_group

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf.losses import SquaredError
from feeder_rbf.rbf.mutation import with_new_direction, without_idle_directions
from feeder_rbf.rbf.network import Network, expand
from feeder_rbf.rbf.rows import Rows

RNG = np.random.default_rng(0)
X, NOISE = RNG.normal(size=(1600, 5)), RNG.normal(0, 0.1, 1600)
PLANE = ortho_group.rvs(5, random_state=RNG)[:2]
U, V = PLANE @ X.T


def fit(y):
    return RBFRegressor(max_iter=24, random_state=0).fit(X[:800], (y + NOISE)[:800])


def test_an_oblique_effect_is_learned_to_within_the_noise():
    truth = np.cos(2 * U) + np.tanh(U) * np.tanh(V)
    assert np.std(fit(truth).predict(X[800:]) - truth[800:]) < 0.1


def test_an_effect_along_the_axes_gets_no_mixtures():
    front = fit(0.2 * np.cos(2 * X[:, 0]) + X[:, 1])._front
    assert not any(len(network.directions) for network in front.networks + front.companions)


def test_a_new_mixture_lies_where_the_errors_bend_and_is_dropped_while_idle():
    rows = Rows(expand(X.T), U**2, np.ones(len(X)), np.arange(len(X)), SquaredError())
    plain = Network(*np.ones((2, 1, 5)), np.ones(1), np.zeros(6), np.empty((0, 5)))
    wider = with_new_direction(plain, rows, rows.target, 0.01)
    assert subspace_angles(wider.directions.T, PLANE[:1].T) < 0.15
    np.testing.assert_array_equal(without_idle_directions(wider).flat, plain.flat)
