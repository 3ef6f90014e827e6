"""The losses for skewed and wild noise, and the deviation of a new row."""

import numpy as np
import pytest
from sklearn.metrics import mean_gamma_deviance, root_mean_squared_error

from feeder_rbf import RBFRegressor

RNG = np.random.default_rng(0)
X, NEW = RNG.random((1500, 3)), RNG.random((2000, 3))
NORMAL = RNG.normal(size=len(X))


def truth(X):
    return np.sin(4 * X[:, 0]) + X[:, 1] * X[:, 2]


def fitted(loss, y, weight=None, **settings):
    return RBFRegressor(loss, random_state=0, **settings).fit(X, y, weight)


@pytest.mark.parametrize("wild", [50, 1e12])
def test_wild_targets_do_not_move_hubers_fit(wild):
    y = truth(X) + 0.1 * NORMAL
    clean = root_mean_squared_error(truth(NEW), fitted("squared_error", y).predict(NEW))
    y[::100] = wild
    found, deviations = fitted("huber", y).predict(NEW, return_std=True)
    assert root_mean_squared_error(truth(NEW), found) < 1.3 * clean
    assert np.median(deviations) == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_gamma_recovers_the_mean_and_spread_of_skewed_costs(method):
    y = 1e4 * np.exp(truth(X)) * np.random.default_rng(1).gamma(4, 1 / 4, len(X))
    model = fitted("gamma", y, method=method, max_iter=500)
    found, deviations = model.predict(NEW, return_std=True)
    assert np.abs(np.log(found / 1e4) - truth(NEW)).mean() < 0.08
    assert np.median(deviations / found) == pytest.approx(0.5, rel=0.1)
    held = mean_gamma_deviance(y[model.validation_mask_], model.validation_predictions_)
    assert model.pareto_front_.query("selected").validation_loss.item() == pytest.approx(held, 1e-3)


def test_the_deviation_follows_the_noise_and_is_that_of_weight_one():
    weight = np.random.default_rng(1).uniform(10, 50, len(X))
    model = fitted("squared_error", truth(X) + (0.5 + X[:, 1]) * NORMAL / weight**0.5, weight)
    deviations = model.predict(NEW, return_std=True)[1]
    assert np.abs(deviations / (0.5 + NEW[:, 1]) - 1).mean() < 0.1


def test_a_rates_deviation_is_that_of_a_count_on_one_unit_of_exposure():
    miles = np.random.default_rng(1).uniform(2, 20, len(X))
    y = np.random.default_rng(2).poisson(np.exp(truth(X)) * miles) / miles
    found, deviations = fitted("poisson", y, miles).predict(NEW, return_std=True)
    assert np.abs(deviations / found**0.5 - 1).mean() < 0.1


def test_no_deviation_is_given_without_held_out_rows():
    with pytest.raises(ValueError, match="return_std"):
        RBFRegressor().fit(X[:1], [1]).predict(NEW, return_std=True)
