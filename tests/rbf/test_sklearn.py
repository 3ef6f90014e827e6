"""The estimator among scikit-learn's tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.impute import SimpleImputer
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from feeder_rbf import RBFRegressor

REPEATS_DIFFER = "Repeating a row changes which rows are held out and drawn as centres."


@parametrize_with_checks(
    [
        RBFRegressor(max_iter=2, max_kernels=4),
        RBFRegressor("poisson", max_iter=2, max_kernels=4),
        RBFRegressor("gamma", max_iter=2, max_kernels=4),
        RBFRegressor("huber", max_iter=2, max_kernels=4),
        RBFRegressor(method="paper", max_iter=160),
    ],
    expected_failed_checks=lambda _: {
        "check_sample_weight_equivalence_on_dense_data": REPEATS_DIFFER
    },
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((120, 2)), columns=["wind", "trees"])
    return X, X.wind * X.trees + rng.normal(0, 0.01, 120)


def test_reordered_columns_are_an_error_also_after_pickling(table):
    X, y = table
    model = RBFRegressor(max_iter=2, random_state=0).fit(X, y)
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.predict(X), model.predict(X))
    with pytest.raises(ValueError, match="same order"):
        copy.predict(X[["trees", "wind"]])


def test_grid_search_over_a_pipeline(table):
    pipeline = make_pipeline(SimpleImputer(), RBFRegressor(max_iter=2, random_state=0))
    grid = {"rbfregressor__method": ["paper", "refined"]}
    assert GridSearchCV(pipeline, grid, cv=2).fit(*table).best_score_ > 0.99


def test_pandas_output_changes_nothing(table):
    pipeline = make_pipeline(SimpleImputer(), RBFRegressor(max_iter=2, random_state=0))
    usual = pipeline.fit(*table).predict(table[0])
    with sklearn.config_context(transform_output="pandas"):
        np.testing.assert_array_equal(pipeline.fit(*table).predict(table[0]), usual)


def test_score_is_weighted_r2_also_for_rates(table):
    X, rate, weight = table[0], table[1].abs(), np.arange(120)
    model = RBFRegressor("poisson", max_iter=2, random_state=0).fit(X, rate)
    assert model.score(X, rate, weight) == r2_score(rate, model.predict(X), sample_weight=weight)


def test_groups_and_weights_are_routed(table):
    groups, weights = np.arange(120) // 10, np.arange(120) % 2
    with sklearn.config_context(enable_metadata_routing=True):
        model = RBFRegressor(max_iter=2, random_state=0)
        model.set_fit_request(groups=True, sample_weight=True).set_score_request(
            sample_weight=False
        )
        metadata = {"groups": groups, "sample_weight": weights}
        folds = cross_validate(
            model, *table, cv=GroupKFold(2), params=metadata, return_estimator=True
        )
    for fitted in folds["estimator"]:
        held = fitted.validation_mask_.reshape(6, 10)
        assert held[held.any(axis=1)].tolist() == [[False, True] * 5]
