"""What both baselines promise."""

from contextlib import suppress
from unittest import SkipTest

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.metrics import mean_poisson_deviance
from sklearn.utils.estimator_checks import estimator_checks_generator

from feeder_rbf import FuzzyRegressor, MLPBaseline
from feeder_rbf.baselines.boosting import TunedBoosting
from feeder_rbf.baselines.glm import ScaledGLM
from feeder_rbf.baselines.rows import checked_rows, merged

POISSON = [
    MLPBaseline(method="modern", loss="poisson", max_iter=15, random_state=0),
    FuzzyRegressor(loss="poisson", max_iter=40, random_state=0),
]
SQUARED = [MLPBaseline(max_iter=15, random_state=0), FuzzyRegressor(max_iter=40, random_state=0)]


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(300, 3))
    miles = rng.uniform(1, 20, 300)
    return X, rng.poisson(miles * np.exp(X[:, 0] - 2 * X[:, 1])) / miles, miles


@pytest.mark.parametrize("model", SQUARED + POISSON, ids=repr)
def test_passes_every_check_of_scikit_learn(model):
    # One check wants a good score, which takes the most steps. The others pass after two.
    for estimator, check in estimator_checks_generator(clone(model).set_params(max_iter=2)):
        with suppress(SkipTest):
            check(model if "check_regressors_train" in repr(check) else estimator)


@pytest.mark.parametrize("model", SQUARED + POISSON, ids=repr)
def test_the_units_of_inputs_target_and_weights_do_not_matter(model, counts):
    X, y, miles = counts
    units = [1e6, 1, 1e-3]
    plain = clone(model).fit(X, y, miles).predict(X)
    other = clone(model).fit(X * units, y * 1000, miles * 1.609).predict(X * units)
    np.testing.assert_allclose(other, plain * 1000, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("model", [*SQUARED, *POISSON, TunedBoosting("poisson", 0)], ids=repr)
def test_long_feeders_outweigh_short_ones(model):
    X = np.random.default_rng(0).uniform(size=(200, 1))
    y, miles = np.tile([1.0, 5.0], 100), np.tile([99.0, 1.0], 100)
    assert clone(model).fit(X, y, miles).predict(X).mean() == pytest.approx(1.04, abs=0.15)


@pytest.mark.parametrize("model", [*POISSON, ScaledGLM()], ids=repr)
def test_asking_transformers_for_frames_changes_nothing(model, counts):
    with config_context(transform_output="pandas"):
        framed = clone(model).fit(*counts).predict(counts[0])
    np.testing.assert_array_equal(framed, clone(model).fit(*counts).predict(counts[0]))


def test_boosting_goes_on_while_it_gains_and_keeps_a_stated_direction():
    X = pd.DataFrame({"up": np.linspace(0, 1, 90), "down": np.linspace(0, 1, 90) ** 2})
    assert TunedBoosting(random_state=0).fit(X, X["up"]).n_trees_ > 50
    held = TunedBoosting(random_state=0, directions={"up": -1, "down": -1}).fit(X, X["up"])
    assert np.ptp(held.predict(X)) == 0


def test_boosting_does_not_run_wild_on_very_short_feeders():
    rng = np.random.default_rng(0)
    miles = np.append(rng.uniform(5, 40, 900), rng.lognormal(-5, 1, 100))
    X = np.column_stack([np.log(miles), rng.normal(size=1000)])
    means = 0.3 * miles + 1
    model = TunedBoosting("poisson", 0).fit(X, rng.poisson(means) / miles, miles)
    assert mean_poisson_deviance(means, model.predict(X) * miles) < 0.15


@pytest.mark.parametrize("model", POISSON, ids=repr)
def test_poisson_rates_are_positive_and_finite_far_from_the_data(model, counts):
    rates = clone(model).fit(*counts).predict([[1e9, -1e9, 0], [-1e9, 1e9, 1e9]])
    assert np.all((rates > 0) & np.isfinite(rates))


@pytest.mark.parametrize("model", SQUARED + POISSON, ids=repr)
@pytest.mark.parametrize("level", [0.0, 3.0])
def test_a_constant_target_and_constant_columns_give_that_constant(model, level):
    X = np.column_stack([np.arange(60.0), np.ones(60)])
    model = clone(model).set_params(max_iter=40)
    for inputs in (X, X[:, 1:]):
        predicted = clone(model).fit(inputs, np.full(60, level)).predict(inputs)
        np.testing.assert_allclose(predicted, level, rtol=0.1, atol=1e-9)


@pytest.mark.parametrize("model", POISSON, ids=repr)
def test_the_poisson_loss_refuses_a_negative_target(model):
    with pytest.raises(ValueError, match="never negative"):
        clone(model).fit([[0.0], [1.0]], [1.0, -1.0])


@pytest.mark.parametrize("name", ["fuzzy", "paper's MLP", "modern MLP"])
def test_beats_a_flat_rate_on_unseen_feeders_of_the_sample(root, name):
    model = {
        "fuzzy": FuzzyRegressor(loss="poisson"),
        "paper's MLP": MLPBaseline(max_iter=30),
        "modern MLP": MLPBaseline(method="modern", loss="poisson", max_iter=20),
    }[name]
    assert sample_deviance(root, model) < 0.9 * sample_deviance(root, None)


def test_tuning_improves_the_expert_rule_base_on_the_sample(root):
    model = FuzzyRegressor(dict.fromkeys(range(4), 1), loss="poisson")
    assert sample_deviance(root, model) < sample_deviance(root, clone(model).set_params(max_iter=0))


def sample_deviance(root, model):
    table = pd.read_csv(root / "data" / "simulated_feeders.csv")
    X = table[["lightning_days", "tree_density", "years_since_trim", "wind_index"]]
    y, miles = table["failures"] / table["miles"], table["miles"]
    test = pd.factorize(table["feeder"])[0] % 2 == 0
    if model is None:
        rates = np.full(test.sum(), np.average(y[~test], weights=miles[~test]))
    else:
        model.set_params(random_state=0)
        rates = model.fit(X[~test], y[~test], miles[~test], table["feeder"][~test]).predict(X[test])
    return mean_poisson_deviance(y[test], np.maximum(rates, 1e-6), sample_weight=miles[test])


def test_the_validation_set_takes_whole_groups(counts):
    feeders = np.array([f"F{row % 40}" for row in range(300)])
    rows = merged(checked_rows(MLPBaseline(), *counts, feeders))
    train, validation = rows.split(0.25, np.random.RandomState(0))
    assert len(train) + len(validation) == 300
    assert len(set(validation.group)) == 10
    assert not set(train.group) & set(validation.group)


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_merging_equal_inputs_keeps_differences_of_loss(loss, counts):
    X, y, miles = counts
    rows = checked_rows(MLPBaseline(), X.round(), y, miles, None)
    gains = [
        r.loss(1 + r.X[:, 0], loss) - r.loss(2 - r.X[:, 1], loss) for r in (rows, merged(rows))
    ]
    assert len(merged(rows)) == 8
    assert gains[0] == pytest.approx(gains[1])
