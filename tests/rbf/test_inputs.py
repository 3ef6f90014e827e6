import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kurtosis
from sklearn.preprocessing import minmax_scale, scale

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf.inputs import standard_scaling, unit_cube_scaling

RNG = np.random.default_rng(0)
N = 600
AGE, SOIL = RNG.uniform(0, 4, N), RNG.choice(["clay", "loam", "sand"], N)
UNKNOWN = RNG.random(N) < 0.2
TABLE = pd.DataFrame({"soil": pd.Categorical(SOIL), "age": np.where(UNKNOWN, np.nan, AGE)})
TRUTH = np.where(UNKNOWN, -3, AGE * np.where(SOIL == "loam", 1, 0.3)) + (SOIL == "sand")
Y = TRUTH + RNG.normal(0, 0.1, N)


def quick(**settings):
    return RBFRegressor(**{"max_iter": 6, "random_state": 0} | settings)


@pytest.fixture(scope="module")
def model():
    return quick(monotonic_cst={"age": 1}).fit(TABLE, Y)


def test_a_gap_and_each_label_have_effects_of_their_own(model):
    assert np.abs(model.predict(TABLE) - TRUTH).mean() < 0.06
    paper = quick(method="paper", max_iter=500).fit(TABLE, Y)
    assert paper.score(TABLE, Y) > 0.95


def test_a_constraint_follows_its_feature_past_the_labels():
    line = pd.DataFrame({"soil": "loam", "age": np.linspace(-50, 50, 300)})
    assert (np.diff(quick(monotonic_cst=[0, -1]).fit(TABLE, Y).predict(line)) <= 1e-12).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.assign(
            soil=table.soil.cat.reorder_categories(["sand", "loam", "clay"])
        ),
        lambda table: table.astype({"soil": object}),
        lambda table: table.astype({"soil": "string", "age": "Float64"}),
    ],
)
def test_labels_are_matched_by_value_whatever_the_dtype(model, change):
    table = change(TABLE)
    before = table.copy()
    np.testing.assert_array_equal(model.predict(table), model.predict(TABLE))
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize(
    "table",
    [
        TABLE.astype({"soil": object, "age": object}),
        TABLE.astype({"soil": "string"}),
        pl.from_pandas(TABLE),
        pl.from_pandas(TABLE).cast({"soil": pl.String}),
    ],
)
def test_text_is_labels_in_a_frame_of_pandas_or_polars(model, table):
    fitted = quick(monotonic_cst={"age": 1}).fit(table, Y)
    np.testing.assert_array_equal(fitted.predict(table), model.predict(TABLE))


def test_whole_numbers_stay_the_same_labels_as_floats():
    table = pd.DataFrame({"district": pd.Categorical(np.where(SOIL == "loam", 7, 2))})
    fitted = quick().fit(table, 5.0 * (SOIL == "loam"))
    found = fitted.predict(pd.DataFrame({"district": [7, 2, np.nan]}))
    np.testing.assert_allclose(found[:2], [5, 0], atol=0.01)


def test_a_new_label_gets_the_average_of_the_known_ones():
    y = (SOIL == "sand") + RNG.normal(0, 0.5, N)
    found = quick().fit(TABLE[["soil"]], y).predict(pd.DataFrame({"soil": ["peat", None]}))
    np.testing.assert_allclose(found, y.mean(), atol=0.1)


def test_a_gap_where_training_had_none_is_the_median():
    fitted = quick().fit(AGE[:, None], AGE**2)
    np.testing.assert_allclose(*fitted.predict([[np.nan], [np.median(AGE)]]), rtol=0.01)


@pytest.mark.filterwarnings("error")
def test_a_column_of_gaps_alone_is_ignored():
    fitted = quick().fit(np.column_stack([AGE, np.full(N, np.nan)]), AGE**2)
    np.testing.assert_allclose(*fitted.predict([[1, np.nan], [1, 99]]))


def test_labels_and_gaps_of_rows_without_weight_have_no_effect():
    weight = (SOIL != "clay") & ~UNKNOWN
    padded, alone = quick().fit(TABLE, Y, weight), quick().fit(TABLE[weight], Y[weight])
    np.testing.assert_array_equal(padded.predict(TABLE), alone.predict(TABLE))


def test_mistakes_are_named(model):
    with pytest.raises(ValueError, match="'soil' holds categories"):
        quick(monotonic_cst=[1, 0]).fit(TABLE, Y)
    with pytest.raises(ValueError, match="'name' has 600 categories"):
        quick().fit(TABLE.assign(name=pd.Categorical([f"F{n}" for n in range(N)])), Y)
    with pytest.raises(ValueError, match="same order"):
        model.predict(TABLE[["age", "soil"]])
    with pytest.raises(ValueError, match="infinity"):
        model.predict(TABLE.assign(age=np.inf))


rng = np.random.default_rng(0)
BELL, SKEWED = rng.normal(50, 7, (500, 1)), rng.lognormal(0, 2, (500, 1))


def scaled(X, compress=True):
    return standard_scaling(X, np.ones(len(X)), compress=compress).apply(X).T


def test_the_unit_cube_is_min_max_scaling():
    X = np.hstack([BELL, SKEWED])
    np.testing.assert_allclose(unit_cube_scaling(X).apply(X).T, minmax_scale(X) - 0.5, atol=1e-12)


def test_a_bell_curve_is_standardised():
    np.testing.assert_allclose(scaled(BELL), scale(BELL), rtol=0.03, atol=0.01)


def test_heavy_tails_are_compressed():
    assert kurtosis(scaled(SKEWED)) < 8 < 40 < kurtosis(scaled(SKEWED, compress=False))


def test_a_rare_flag_is_no_outlier():
    flag = (np.arange(5000) == 0).astype(float)[:, None]
    assert np.ptp(scaled(flag)) == pytest.approx(8)


@given(st.lists(st.floats(-1e9, 1e9).map(lambda x: round(x, 6)), min_size=2, max_size=30))
def test_order_is_kept_and_any_new_value_stays_bounded(values):
    X = np.sort(values)[:, None]
    inputs = standard_scaling(X, np.ones(len(X)), compress=True).apply(
        np.vstack([[-1e308], X, [1e308]])
    )
    assert (np.diff(inputs) >= 0).all()
    assert np.abs(inputs).max() <= 10 + 1e-9
