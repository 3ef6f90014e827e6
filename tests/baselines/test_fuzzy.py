import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from feeder_rbf import FuzzyRegressor
from feeder_rbf.baselines.sugeno import Inference, RuleBase


def table(n_inputs, n_rows=300):
    X = np.random.default_rng(0).uniform(10, 50, (n_rows, n_inputs))
    X = pd.DataFrame(X, columns=[f"c{at}" for at in range(n_inputs)])
    return X, X["c0"] * X["c1"] / 100 + (X.iloc[:, -1] - 30) ** 2 / 20


def follow_the_sentences(model, X):
    """Textbook Sugeno inference, from nothing but what the model prints."""
    total, strengths, added, factor = 0, 0, 0, 1
    for rule in model.rules_:
        conditions, action, number = re.fullmatch(r"If (.*), then (\w+) .* (\S+)\.", rule).groups()
        strength, number = 1, float(number)
        for name, size in re.findall(r"(\w+) is (\w+)", conditions):
            strength *= np.interp(X[name], model.sets_.loc[name], model.sets_.columns == size)
        if action == "the":
            total += strength * (np.log(number) if model.loss == "poisson" else number)
            strengths += strength
        elif action == "multiply":
            factor *= number**strength
        else:
            added += strength * number * {"raise": 1, "lower": -1}[action]
    mean = total / strengths
    return np.exp(mean) * factor if model.loss == "poisson" else mean + added


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
@pytest.mark.parametrize("n_inputs", [2, 6])
def test_the_printed_rules_are_the_model(loss, n_inputs):
    X, y = table(n_inputs)
    model = FuzzyRegressor(loss=loss, max_iter=60, random_state=0).fit(X, y)
    wider = X * 1.5 - 15
    np.testing.assert_allclose(
        follow_the_sentences(model, wider), model.predict(wider), rtol=2e-3, atol=2e-2
    )


@pytest.mark.parametrize("n_grid_inputs", [1, 2, 3, 4])
def test_the_gradient_matches_finite_differences(n_grid_inputs):
    rng = np.random.default_rng(0)
    X, by_answer = rng.uniform(-0.2, 1.2, (50, 4)), rng.normal(size=50)
    peaks = np.array([0, 0.5, 1]) + rng.normal(0, 0.05, (4, 3))
    offsets = rng.normal(size=(3,) * n_grid_inputs)
    rules = RuleBase(peaks, np.array(0.3), rng.normal(size=(4, 3)), offsets)
    for name, exact in Inference(rules, X).gradient(by_answer)._asdict().items():

        def loss(values, name=name, shape=exact.shape):
            return Inference(rules._replace(**{name: values.reshape(shape)}), X).answers @ by_answer

        numeric = approx_fprime(getattr(rules, name).ravel(), loss)
        np.testing.assert_allclose(exact.ravel(), numeric, atol=1e-4)


def test_tuning_moves_the_sets_as_well_as_the_conclusions():
    x = np.linspace(0, 10, 200)[:, None]
    model = FuzzyRegressor(random_state=0).fit(x, np.abs(x[:, 0] - 3))
    assert model.sets_.loc["x0", "medium"] == pytest.approx(3, abs=0.15)
    assert model.score(x, np.abs(x[:, 0] - 3)) > 0.99


@pytest.mark.parametrize(("directions", "sign"), [(None, 1), ({"c0": -1}, -1), ({0: -1}, -1)])
def test_knowledge_seeds_the_rules_and_else_the_data_does(directions, sign):
    X, y = table(3)
    model = FuzzyRegressor(directions, max_iter=0).fit(X, y)
    assert np.all(np.sign(model.predict(X.assign(c0=45)) - model.predict(X.assign(c0=15))) == sign)


@pytest.mark.parametrize(
    ("n_inputs", "max_rules", "n_rules"),
    [(4, 150, 81), (20, 150, 129), (20, 100, 78), (60, 150, 150), (4, 3, 3)],
)
def test_the_rule_count_is_bounded(n_inputs, max_rules, n_rules):
    model = FuzzyRegressor(max_rules=max_rules, max_iter=2).fit(*table(n_inputs))
    assert len(model.rules_) == n_rules


def test_the_inputs_that_matter_form_the_grid():
    model = FuzzyRegressor(max_iter=0).fit(*table(20))
    assert {"c0", "c1", "c19"} <= set(model.sets_.index[:4])


@pytest.mark.parametrize(
    ("directions", "message"),
    [({"cc0": 1}, "Did you mean 'c0'"), ({7: 1}, "no column"), ({"c0": 2}, "must be 1, -1 or 0")],
)
def test_wrong_directions_are_named(directions, message):
    with pytest.raises(ValueError, match=message):
        FuzzyRegressor(directions).fit(*table(3))
