"""Choosing on rows that the caller gives, and moving a fitted estimator to new rows."""

import numpy as np
import pytest
from sklearn.metrics import mean_poisson_deviance

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf.regressor import averaged, refit

RNG = np.random.default_rng(0)
X, MILES = RNG.random((900, 2)), RNG.uniform(20, 60, 900)


def rates(slope):
    truth = np.exp(np.sin(4 * X[:, 0]) + slope * X[:, 1])
    return np.random.default_rng(1).poisson(truth * MILES) / MILES, truth


def quick(**settings):
    return RBFRegressor("poisson", max_iter=4, random_state=0, **settings)


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_a_given_validation_set_chooses_and_is_never_fitted(method):
    y = rates(1)[0]
    model, other = (
        quick(method=method, selection="best").fit(
            X[:600], y[:600], MILES[:600], X_val=X[600:], y_val=given, sample_weight_val=MILES[600:]
        )
        for given in (y[600:], 3 * y[:300])
    )
    front = model.pareto_front_
    assert not model.validation_mask_.any()
    loss = mean_poisson_deviance(y[600:], model.validation_predictions_, sample_weight=MILES[600:])
    assert front.validation_loss.min() == pytest.approx(loss, rel=1e-3)
    for size in front.n_kernels:
        np.testing.assert_array_equal(model.predict(X, size), other.predict(X, size))


def test_fits_to_the_same_rows_can_be_averaged():
    fits = [quick().set_params(random_state=seed).fit(X, rates(1)[0], MILES) for seed in (0, 1)]
    n_picks = [1 + len(fit._front.companions) for fit in fits]
    expected = np.average([fit.predict(X) for fit in fits], axis=0, weights=n_picks)
    np.testing.assert_allclose(averaged(fits[0], fits[1:]).predict(X), expected)


def test_half_a_validation_set_is_refused():
    with pytest.raises(ValueError, match="both X_val and y_val"):
        quick().fit(X, MILES, X_val=X)


@pytest.mark.parametrize("whole_front", [False, True])
def test_a_refit_follows_a_reversed_effect_and_leaves_the_original(whole_front):
    model = quick().fit(X, rates(-0.5)[0], MILES)
    before, (y, truth) = model.predict(X), rates(0.5)
    moved = refit(model, X, y, MILES, whole_front=whole_front)
    np.testing.assert_array_equal(model.predict(X), before)
    assert np.abs(np.log(moved.predict(X) / truth)).mean() < 0.03
    other = model.pareto_front_.query("not selected").n_kernels.iloc[0]
    assert np.array_equal(moved.predict(X, other), model.predict(X, other)) != whole_front
