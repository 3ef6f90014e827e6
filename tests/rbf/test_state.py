import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf import RBFRegressor, load_model
from tests.rbf.saving import from_state, to_state

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.random((300, 3)), columns=["wind", "trees", "age"])
RATE = RNG.poisson(100 * np.exp(np.sin(6 * (X.wind - X.trees))))
X = X.assign(age=X.age.mask(X.age > 0.9), soil=pd.Categorical(RNG.choice(["clay", None], len(X))))
STATE = to_state(
    RBFRegressor(
        "poisson", monotonic_cst={"age": 1}, max_iter=1, max_kernels=6, random_state=0
    ).fit(X, RATE)
)
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "model_format_1"


@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
@pytest.mark.parametrize("method", ["refined", "paper"])
def test_every_member_predicts_the_same_after_json(loss, method):
    model = RBFRegressor(loss, method=method, max_iter=np.int64(6), random_state=1).fit(X, RATE)
    loaded = from_state(json.loads(json.dumps(to_state(model), allow_nan=False)))
    assert loaded.get_params() == model.get_params()
    pd.testing.assert_frame_equal(loaded.pareto_front_, model.pareto_front_)
    for size in [None, *model.pareto_front_.n_kernels]:
        np.testing.assert_array_equal(loaded.predict(X, size), model.predict(X, size))


def by_formula(state, x):
    """Predict from the saved values alone, as the manual does."""
    scale, target = state["inputs"], state["target"]
    z = (x - scale["origin"]) / scale["unit"]
    z = np.where(scale["compress"], np.arcsinh(z), z)
    z = np.clip((z - scale["shift"]) * scale["gain"], scale["lower"], scale["upper"])
    means = []
    chosen = [net for net in state["networks"] if len(net["weights"]) == state["selected"]]
    for net in chosen + state.get("companions", []):
        mixtures = z @ np.reshape(net.get("directions", []), (-1, z.shape[1])).T
        offsets = np.hstack([z, mixtures])[:, None] - net["centres"]
        signs = state.get("signs", [0] * z.shape[1]) + [0] * mixtures.shape[1]
        offsets[offsets * np.outer(net["weights"], signs) > 0] = 0
        kernels = np.exp(-((offsets * net["sharpness"]) ** 2).sum(axis=2))
        output = kernels @ net["weights"] + z @ net["trend"][:-1] + net["trend"][-1]
        means.append(np.exp(output) if state["settings"]["loss"] == "poisson" else output)
    return target["offset"] + target["unit"] * np.mean(means, axis=0)


def test_the_saved_values_give_the_predictions():
    rows = X.dropna(subset="age")
    inputs = np.column_stack(
        [rows.iloc[:, :3], rows.age.isna(), rows.soil.isna(), rows.soil.notna()]
    )
    assert STATE["encoding"][3]["labels"] == [None, "clay"]
    np.testing.assert_allclose(from_state(STATE).predict(rows), by_formula(STATE, inputs))


@pytest.mark.parametrize("name", ["counts", "rates"])
def test_format_1_predicts_by_its_formula_also_when_saved_again(name):
    state = json.loads((FORMAT_1 / f"{name}.json").read_text())["regressor"]
    loaded = load_model(FORMAT_1 / f"{name}.json").regressor
    scale = state["inputs"]
    rows = scale["origin"] + RNG.normal(size=(50, len(scale["origin"]))) * scale["unit"] / 30
    for model in loaded, from_state(to_state(loaded)):
        np.testing.assert_allclose(model.predict(rows), by_formula(state, rows), rtol=1e-8)


@pytest.mark.parametrize("part", ["networks", "companions"])
def test_a_network_that_goes_against_its_constraint_is_refused(part):
    for name, damage in ("trend", -1.0), ("directions", 0.5):
        state = copy.deepcopy(STATE)
        network = state[part][-1]
        (network["trend"] if name == "trend" else network["directions"][0])[2] = damage
        with pytest.raises(ValueError, match="goes against"):
            from_state(state)


@pytest.mark.parametrize("name", STATE)
def test_no_part_may_be_missing(name):
    with pytest.raises(ValueError, match=f"{name} is missing"):
        from_state({key: part for key, part in STATE.items() if key != name})


def places(value, path=()):
    if path:
        yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else {0, len(value) - 1} if value else []:
            yield from places(value[key], (*path, key))


@given(st.sampled_from([None, "x", [], {}, -1, 0, 1e308, 10**400, float("nan"), [[1]], True]))
def test_damage_anywhere_is_refused_or_harmless(damage):
    for *parents, key in places(STATE):
        holder = state = copy.deepcopy(STATE)
        for parent in parents:
            holder = holder[parent]
        holder[key] = damage
        try:
            model = from_state(state)
        except ValueError:
            continue
        names = getattr(model, "feature_names_in_", None)
        rates = model.predict(X.to_numpy() if names is None else X.set_axis(names, axis=1))
        assert (np.isfinite(rates) & (rates > 0)).all(), (parents, key)
