"""Inputs that carry nothing are left out, and no others."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf.losses import SquaredError
from feeder_rbf.rbf.network import Network, expand
from feeder_rbf.rbf.regressor import refit
from feeder_rbf.rbf.relevance import missed_inputs
from feeder_rbf.rbf.rows import Rows
from tests.rbf.saving import from_state, to_state

RNG = np.random.default_rng(0)
X, NOISE = RNG.normal(size=(600, 16)), RNG.normal(0, 0.2, 600)
Y = np.cos(2 * X[:, 0]) + np.tanh(X[:, 1]) * np.tanh(X[:, 2]) + 0.1 * X[:, 3] + NOISE


def fit(X, y, **settings):
    return RBFRegressor(max_iter=6, random_state=0, **settings).fit(X, y)


def without_effect(model, X):
    """Find by trial the columns whose order changes no prediction."""
    usual, found = model.predict(X), []
    for at in range(X.shape[1]):
        turned = pd.DataFrame(X).copy()
        turned.isetitem(at, turned.iloc[::-1, at].array)
        if np.array_equal(model.predict(turned if hasattr(X, "iloc") else turned.values), usual):
            found.append(at)
    return found


def test_columns_of_noise_are_left_out_also_after_saving_or_a_refit():
    model = fit(X, Y)
    unused = model.unused_features_.tolist()
    assert min(unused) > 3
    assert len(unused) >= 10
    for version in model, from_state(to_state(model)), refit(model, X, Y + X[:, 0]):
        assert version.unused_features_.tolist() == without_effect(version, X) == unused


def test_a_feature_is_unused_only_if_all_its_inputs_are():
    table = pd.DataFrame(
        {
            "soil": pd.Categorical(RNG.choice(["clay", "sand", "rock"], 600)),
            "same": 7.0,
            "surveyed": np.where(X[:, 4] > 0, 1.0, np.nan),
            "wind": X[:, 0],
        }
    )
    y = np.cos(2 * table.wind) + (table.soil == "rock") + table.surveyed.isna() + NOISE
    for method in "refined", "paper":
        model = fit(table, y, method=method)
        assert model.unused_features_.tolist() == without_effect(model, table) == [1]


def test_an_input_with_a_known_direction_is_kept_however_weak():
    signs = [0] * 4 + [1] * 2 + [0] * 10
    assert fit(X, Y, monotonic_cst=signs).unused_features_.min() > 5


def test_a_faint_signal_loses_no_input():
    assert not len(fit(X, 0.03 * X[:, :8].sum(axis=1) + NOISE).unused_features_)


def test_nothing_is_unused_before_a_fit():
    with pytest.raises(NotFittedError):
        _ = RBFRegressor().unused_features_


@pytest.mark.parametrize(
    ("effect", "inputs"),
    [
        (0 * NOISE, []),
        (30.0 * (np.arange(600) == X[:, 5].argmax()), []),
        (0.1 * np.cos(3 * X[:, 5]), [5]),
        (0.1 * np.sign(X[:, 5] * X[:, 9]), [5, 9]),
    ],
    ids=["noise", "one wild row", "a wave", "a pure interaction"],
)
def test_a_pattern_in_the_errors_opens_an_input(effect, inputs):
    rows = Rows(expand(X.T), effect + NOISE, np.ones(600), np.arange(600), SquaredError())
    missed = missed_inputs(Network.empty(np.empty((0, 16))), rows, np.ones(16, bool))
    assert np.flatnonzero(missed).tolist() == inputs
