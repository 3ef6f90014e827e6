"""A known direction holds everywhere, and costs no accuracy where it is true."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf.regressor import refit
from tests.rbf.saving import from_state, to_state

RNG = np.random.default_rng(0)
X = RNG.normal(size=(500, 4))
SIGNS = [1, -1, 0, 0]
MIXED = X[:, 2] + X[:, 3]
RATES = {
    "agrees": np.exp(np.tanh(2 * X[:, 0]) * np.exp(-(X[:, 2] ** 2)) - 0.3 * X[:, 1]),
    "opposes": np.exp(0.5 * X[:, 1] - 0.5 * X[:, 0]),
    "wavers": np.exp(np.sin(3 * X[:, 0]) + 0.3 * X[:, 1] * MIXED + np.sin(2 * MIXED)),
}
COUNTS = {name: RNG.poisson(20 * rate) for name, rate in RATES.items()}


@cache
def fitted(truth, loss):
    return RBFRegressor(loss, monotonic_cst=SIGNS, max_iter=6, random_state=0).fit(X, COUNTS[truth])


@cache
def variants(truth, loss):
    model = fitted(truth, loss)
    loaded = from_state(json.loads(json.dumps(to_state(model))))
    return model, loaded, refit(model, X, COUNTS["opposes"], whole_front=True)


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
@pytest.mark.parametrize("truth", RATES)
@given(arrays(float, 4, elements=st.floats(-4, 4) | st.floats(-1e12, 1e12)), st.data())
def test_no_network_goes_against_a_sign_anywhere(truth, loss, row, data):
    model = data.draw(st.sampled_from(variants(truth, loss)))
    size = data.draw(st.sampled_from([None, *model.pareto_front_.n_kernels]))
    far = np.geomspace(6, 1e300, 20)
    sweep = np.concatenate([-far[::-1], np.linspace(-5, 5, 200), far])
    for at in (0, 1):
        line = np.tile(row, (len(sweep), 1))
        line[:, at] = sweep
        predicted = model.predict(line, size)
        assert (SIGNS[at] * np.diff(predicted) >= -1e-12 * np.abs(predicted).max()).all()


def test_an_effect_that_bends_and_depends_on_other_inputs_is_learned():
    error = np.log(fitted("agrees", "poisson").predict(X) / (20 * RATES["agrees"]))
    assert np.abs(error).mean() < 0.1


def test_an_effect_against_its_sign_comes_out_level():
    predicted = fitted("opposes", "squared_error").predict(X * [1, 1, 0, 0])
    assert predicted.std() < 0.05 * COUNTS["opposes"].std()


def test_a_refit_frees_a_slope_that_was_held_at_zero():
    truth = 20 / RATES["opposes"]
    moved = refit(fitted("opposes", "poisson"), X, truth, steps=25)
    assert np.abs(np.log(moved.predict(X) / truth)).mean() < 0.05


def test_a_dict_by_name_is_the_same_as_a_list():
    frame = pd.DataFrame(X, columns=list("abcd"))
    named = RBFRegressor("poisson", monotonic_cst={"b": -1, "a": 1}, max_iter=6, random_state=0)
    named.fit(frame, COUNTS["wavers"])
    np.testing.assert_allclose(named.predict(frame), fitted("wavers", "poisson").predict(X))


@pytest.mark.parametrize(
    ("settings", "names", "message"),
    [
        ({"monotonic_cst": [1, 0]}, None, "X has 4 features"),
        ({"monotonic_cst": [2, 0, 0, 0]}, None, "only -1, 0 and 1"),
        ({"monotonic_cst": {"wind": 1}}, None, "must have column names"),
        ({"monotonic_cst": {"winds": 1}}, ["wind", "b", "c", "d"], "Did you mean 'wind'"),
        ({"monotonic_cst": SIGNS, "method": "paper"}, None, "no monotonic constraints"),
    ],
)
def test_mistakes_are_named(settings, names, message):
    with pytest.raises(ValueError, match=message):
        RBFRegressor(**settings).fit(pd.DataFrame(X, columns=names), MIXED)
