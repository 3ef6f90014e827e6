import numpy as np
import pandas as pd
import pytest

from feeder_rbf._errors import InputError
from scripts.make_sample import simulate, true_rate
from tests.known_models import known_model

TABLE = simulate(60)


@pytest.fixture(scope="module")
def model():
    return known_model(TABLE)


def test_rows_keep_their_order_and_are_ranked_by_expected_failures(model):
    table = TABLE.sample(frac=1, random_state=0)
    predicted = model.predict(table, history=False)
    assert predicted.index.equals(table.index)
    np.testing.assert_allclose(predicted["expected_failures"], true_rate(table) * table["miles"])
    ranked = predicted.sort_values("rank")
    assert ranked["rank"].tolist() == list(range(1, len(table) + 1))
    assert ranked["expected_failures"].is_monotonic_decreasing


def test_neither_the_target_nor_the_order_of_columns_matters(model):
    other = TABLE.drop(columns="failures").iloc[:, ::-1].rename(columns=str.upper)
    pd.testing.assert_frame_equal(model.predict(other), model.predict(TABLE))


def test_history_comes_from_earlier_years_only(model):
    first = TABLE["year"] == 2017
    with_history, without = model.predict(TABLE), model.predict(TABLE, history=False)
    columns = ["rate", "lower", "upper"]
    pd.testing.assert_frame_equal(with_history[first][columns], without[first][columns])
    assert (with_history["rate"] != without["rate"])[~first].all()


def test_history_finds_the_feeders_hidden_effects(model):
    latest = TABLE[TABLE["year"] == 2023].assign(year=2024)
    factors = model.predict(latest)["rate"] / true_rate(latest)
    assert factors.corr(latest["lasting_effect"]) > 0.6


def test_a_row_without_exposure_keeps_its_rate(model):
    predicted = model.predict(TABLE.head(3).assign(miles=[np.nan, 0, 2]))
    assert (predicted["rate"] > 0).all()
    assert predicted.iloc[0][["expected_failures", "upper", "rank"]].isna().all()
    assert predicted.iloc[1][["expected_failures", "upper", "rank"]].tolist() == [0, 0, 2]


def test_only_values_beyond_the_training_range_are_extrapolated(model):
    most = TABLE["tree_density"].max()
    table = TABLE.head(3).assign(tree_density=[most, most + 1, np.nan])
    assert model.predict(table)["extrapolated"].tolist() == [False, True, False]


def test_a_higher_level_widens_the_interval(model):
    narrow, wide = (model.predict(TABLE, level=level) for level in (0.5, 0.99))
    assert (wide["lower"] <= narrow["lower"]).all()
    assert wide["upper"].sum() > 1.5 * narrow["upper"].sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"level": 90}, "such as 0.9"), ({"level": np.nan}, "level="), ({"n_kernels": 3}, "are 4")],
)
def test_bad_options_are_explained(model, options, message):
    with pytest.raises(InputError, match=message):
        model.predict(TABLE, **options)
