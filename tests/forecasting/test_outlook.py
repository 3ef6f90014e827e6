import numpy as np
import pandas as pd
import pytest

from feeder_rbf import forecast
from feeder_rbf._errors import InputError
from scripts.make_sample import simulate
from tests.known_models import known_model

TABLE = simulate(6)
LATEST = TABLE[TABLE["year"] == 2023]


@pytest.fixture(scope="module")
def model():
    return known_model(TABLE)


def look_ahead(model, table, year=None, **options):
    return forecast(model, table, year=year, **options).outlook


def rolled(outlook, name):
    coming = outlook.coming
    values = coming.exposure if name == "miles" else coming.features[name]
    return values[np.argsort(coming.feeders.codes)]


def test_the_latest_row_is_aged_whatever_the_order_of_rows(model):
    outlook = look_ahead(model, TABLE.sample(frac=1, random_state=0), 2026)
    np.testing.assert_array_equal(
        rolled(outlook, "years_since_trim"), LATEST["years_since_trim"] + 3
    )
    np.testing.assert_array_equal(rolled(outlook, "tree_density"), LATEST["tree_density"])
    assert set(outlook.coming.headings["year"]) == {2026}


def test_a_gap_takes_the_feeders_last_value_and_ages_it(model):
    table = TABLE.copy()
    table.loc[LATEST.index, ["years_since_trim", "tree_density", "miles"]] = np.nan
    outlook, before = look_ahead(model, table), TABLE[TABLE["year"] == 2022]
    np.testing.assert_array_equal(
        rolled(outlook, "years_since_trim"), before["years_since_trim"] + 2
    )
    np.testing.assert_array_equal(rolled(outlook, "tree_density"), before["tree_density"])
    np.testing.assert_array_equal(rolled(outlook, "miles"), before["miles"])


@pytest.mark.parametrize(("year", "ages"), [(2023, [6, 6]), (2024, [0.25, 7]), (2026, [2.25, 9])])
def test_a_trim_during_the_last_year_counts_from_the_next(model, year, ages):
    table = LATEST.head(2).assign(
        years_since_trim=6, observed_years_since_trim_at_end=[0.25, np.nan]
    )
    assert rolled(look_ahead(model, table, year), "years_since_trim").tolist() == ages


def test_naming_other_columns_says_what_is_no_longer_aged(model):
    notes = look_ahead(model, TABLE, ageing=["tree_density"]).notes
    assert "Kept 'years_since_trim' at its last value (see ageing=)." in notes


def test_a_partly_covered_year_is_rolled_forward_whole(model):
    coverage = np.where(TABLE["year"] == 2023, 0.25, 1)
    table = TABLE.assign(observed_coverage=coverage, miles=TABLE["miles"] * coverage)
    np.testing.assert_allclose(rolled(look_ahead(model, table), "miles"), LATEST["miles"])


def test_a_past_year_sees_neither_its_own_weather_nor_later_rows(model):
    outlook = look_ahead(model, TABLE, 2020)
    assert outlook.weather.names == ["2017", "2018", "2019"]
    assert set(outlook.coming.index) == set(TABLE.index[TABLE["year"] == 2020])
    assert "Ignored 18 rows after 2020." in outlook.notes


def test_unreported_weather_follows_the_other_feeders_that_year(model):
    table = TABLE.assign(wind_index=np.where(TABLE["year"] == 2019, 40.0, 20.0))
    wind = look_ahead(model, table.drop(index=2)).weather.scenario(2)["wind_index"]
    assert wind[0] == pytest.approx(40, abs=3)


def test_an_inventory_without_years_describes_the_year_before(model):
    outlook = look_ahead(model, LATEST.drop(columns="year"))
    assert set(outlook.coming.headings["year"]) == {2024}
    np.testing.assert_array_equal(
        rolled(outlook, "years_since_trim"), LATEST["years_since_trim"] + 1
    )


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"year": 24}, "runs from 2017 to 2023"),
        (TABLE, {"ageing": ["miles"]}, "not a number that the model learns from"),
        (TABLE, {"ageing": "wind_index", "weather": "wind_index"}, "both ageing= and weather="),
        (pd.concat([TABLE, LATEST]), {}, "already has a row for that year"),
        (TABLE.assign(feeder=None), {}, "names no feeder"),
        (TABLE.assign(year=np.nan), {}, "has no 'year'"),
    ],
)
def test_what_cannot_be_rolled_forward_is_explained(model, table, options, message):
    with pytest.raises(InputError, match=message):
        look_ahead(model, table, **options)
