"""Laplace kernels on the training rows: their algebra, and when a fit takes them."""

import json
import pickle

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from sklearn.metrics import root_mean_squared_error

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf import rough
from feeder_rbf.rbf.losses import SquaredError
from feeder_rbf.rbf.metric import LEAST_RIDGE, Likelihood, Metric
from feeder_rbf.rbf.network import expand
from feeder_rbf.rbf.regressor import refit
from feeder_rbf.rbf.rows import Rows
from tests.rbf.saving import from_state, to_state

EFFECTS = np.random.default_rng(0).normal(0, 0.4, 150)


def truth(X):
    """Smooth effects of two inputs, and one for each level of the other."""
    return X[:, 0] ** 2 + np.sin(3 * X[:, 2]) + EFFECTS[np.rint(X[:, 1] * len(EFFECTS)).astype(int)]


def inputs(n, rng):
    X = rng.random((n, 3))
    X[:, 1] = rng.integers(len(EFFECTS), size=n) / len(EFFECTS)
    return X


def table(n, loss="squared_error"):
    rng = np.random.default_rng(n)
    X, weight = inputs(n, rng), rng.uniform(50, 150, n)
    if loss == "poisson":
        return X, rng.poisson(np.exp(truth(X)) * weight) / weight, weight
    if loss == "gamma":
        return X, np.exp(truth(X)) * rng.gamma(weight, 1 / weight), weight
    y = truth(X) + rng.normal(size=n) / np.sqrt(weight)
    if loss == "huber":
        y[::100] = 1e6
    return X, y, weight


NEW = inputs(500, np.random.default_rng(1))


@pytest.fixture(scope="module", params=[700, 2600], ids=["solved", "nearby"])
def model(request):
    return RBFRegressor(monotonic_cst=[1, 0, 0], random_state=0).fit(*table(request.param))


@pytest.mark.parametrize("mixes", [False, True])
def test_the_likelihoods_gradient_is_its_finite_difference(mixes):
    X, y, weight = table(300)
    likelihood = Likelihood(X.T, y, weight / 100, np.array([1, 1, 0.1]), mixes)
    at = np.random.default_rng(0).normal(0, 0.2, len(likelihood.steps))
    steps = 3e-3 * np.eye(len(at))
    expected = [(likelihood(at + step)[0] - likelihood(at - step)[0]) / 6e-3 for step in steps]
    np.testing.assert_allclose(likelihood(at)[1], expected, rtol=0.01, atol=0.03)


@pytest.mark.parametrize(("solved", "tolerance"), [(400, 1e-9), (100, 0.05)])
def test_a_layer_is_the_mean_of_a_gaussian_process(solved, tolerance, monkeypatch):
    monkeypatch.setattr(rough, "SOLVED_CENTRES", solved)
    X, y, weight = table(400)
    line = np.tile([0.0, 1.0], (2, 1))
    metric = Metric(np.arange(2), line, line, 5 * np.eye(2), ridge=2.0)
    rows = Rows(expand(X.T), y, weight, np.arange(400), SquaredError())
    layer = rough.fit_layer(metric, False, rows, np.zeros(400), 400)
    kernel, noises = Matern(0.2, nu=0.5) + ConstantKernel(), 2 / weight + LEAST_RIDGE
    peer = GaussianProcessRegressor(kernel, alpha=noises, optimizer=None).fit(X[:, :2], y)
    found = layer.means(NEW.T, np.zeros(len(NEW)), rows.loss)
    np.testing.assert_allclose(found, peer.predict(NEW[:, :2]), atol=tolerance)


def test_pooling_gives_the_cells_asked_for_and_parts_no_equal_points():
    points = np.tile(NEW[:100], (3, 1))
    cells = rough.pool_labels(points, 37)
    assert set(cells) == set(range(37))
    np.testing.assert_array_equal(cells[:100], cells[200:])
    assert rough.pool_labels(points, 1000).max() == 99


@pytest.mark.parametrize("loss", ["squared_error", "poisson", "gamma", "huber"])
def test_a_jagged_effect_is_followed_under_every_loss(loss):
    model = RBFRegressor(loss, max_iter=12, random_state=0).fit(*table(1200, loss))
    link = np.log if loss in ("poisson", "gamma") else np.asarray
    smooth = model.pareto_front_.query("n_kernels <= 128").n_kernels.max()
    own, smooth = (
        root_mean_squared_error(truth(NEW), link(model.predict(NEW, size)))
        for size in (None, smooth)
    )
    assert own < min(0.2, smooth / 1.5)


def test_the_front_is_a_pareto_set_from_four_kernels_to_one_on_every_row(model):
    front = model.pareto_front_
    assert front.n_kernels.iloc[0] == 4
    assert front.n_kernels.iloc[-1] == model.n_kernels_ > len(model.validation_mask_)
    assert (np.diff(front.n_kernels) > 0).all()
    assert (np.diff(front.train_loss) < 0).all()
    (_, y, weight), held = table(len(model.validation_mask_)), model.validation_mask_
    error = root_mean_squared_error(
        y[held], model.validation_predictions_, sample_weight=weight[held]
    )
    assert front.validation_loss.iloc[-1] == pytest.approx(error**2, rel=1e-3)


def test_every_member_keeps_a_direction_and_survives_saving(model):
    lines = np.repeat(NEW[:10], 30, axis=0)
    lines[:, 0] = np.tile(np.linspace(-1, 2, 30), 10)
    copies = from_state(json.loads(json.dumps(to_state(model)))), pickle.loads(pickle.dumps(model))
    for size in model.pareto_front_.n_kernels:
        found = model.predict(lines, size, return_std=True)
        assert (np.diff(found[0].reshape(10, 30)) >= -1e-9).all()
        for copy in copies:
            np.testing.assert_array_equal(copy.predict(lines, size, return_std=True), found)


@pytest.mark.parametrize(
    ("name", "damage"),
    [("inputs", [0]), ("knots", []), ("values", [1.0]), ("noises", [1.0]), ("share", 2.0)],
)
def test_a_damaged_layer_is_refused(model, name, damage):
    state = to_state(model)
    state["rough_networks"][-1]["layers"][0][name] = damage
    with pytest.raises(ValueError, match="layers"):
        from_state(state)


def test_a_refit_moves_the_rough_kernels_too(model):
    X, y, weight = table(len(model.validation_mask_))
    moved = refit(model, X, 2 * X[:, 0] ** 2 - y, weight)
    assert root_mean_squared_error(2 * NEW[:, 0] ** 2 - truth(NEW), moved.predict(NEW)) < 0.2


@pytest.mark.parametrize(
    ("settings", "most"), [({"max_kernels": 300}, 300), ({"rough_kernels": False}, 128)]
)
def test_the_size_can_be_limited(settings, most):
    model = RBFRegressor(max_iter=6, random_state=0, **settings).fit(*table(700))
    assert model.pareto_front_.n_kernels.max() <= most
    assert (model.n_kernels_ > 128) == (most > 128)


def test_noise_gets_a_small_network_even_if_its_groups_share_it():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(200), 5)
    X = rng.random((200, 3))[groups] + rng.normal(0, 1e-3, (1000, 3))
    y = rng.normal(size=200)[groups] + rng.normal(0, 0.1, 1000)
    assert RBFRegressor(random_state=0).fit(X, y, groups=groups).n_kernels_ < 30
    assert RBFRegressor(random_state=0).fit(X, rng.normal(size=1000)).n_kernels_ < 30
