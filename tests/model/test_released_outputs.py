"""Models of format 1 give the expected counts that the release that trained them gave."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import forecast, load_model, predict

FOLDER = Path(__file__).parents[1] / "fixtures" / "released_outputs"
TABLE = FOLDER / "simulated_table.csv"


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.parametrize(
    ("name", "function", "options"),
    [
        ("year_predict", predict, {}),
        ("dated_predict", predict, {}),
        ("quarter_predict", predict, {}),
        ("year_forecast", forecast, {}),
        ("dated_forecast", forecast, {}),
        ("year_forecast_2022", forecast, {"year": 2022, "level": 0.8}),
        (
            "year_forecast_2027",
            forecast,
            {"year": 2027, "weather": "wind_index", "ageing": "tree_density"},
        ),
    ],
)
def test_the_released_output_is_repeated(name, function, options, saved_again, tmp_path):
    model = FOLDER / f"{name.split('_')[0]}.json"
    if saved_again:
        load_model(model).save(model := tmp_path / "model.json")
    released = pd.read_csv(FOLDER / f"{name}.csv")
    # Intervals and outage sizes are today's.
    today = ["lower", "upper", "customer_interruptions", "saifi"]
    released = released.drop(columns=today, errors="ignore")
    table = function(model, TABLE, **options).table.reset_index(drop=True)
    pd.testing.assert_frame_equal(table[released.columns], released, rtol=1e-7, check_dtype=False)


def test_a_model_of_quarters_forecasts_four():
    totals = forecast(FOLDER / "quarter.json", TABLE).totals
    assert totals["quarter"].tolist() == ["2023 Q2", "2023 Q3", "2023 Q4", "2024 Q1"]


@pytest.mark.parametrize(("name", "later"), [("year", 0.5), ("year", 0.99), ("quarter", 0.24)])
def test_it_does_not_matter_which_day_of_its_period_dated_a_record(name, later, tmp_path):
    document = json.loads((FOLDER / f"{name}.json").read_text())
    document["history"]["periods"] = [time + later for time in document["history"]["periods"]]
    (tmp_path / "m.json").write_text(json.dumps(document))
    released = pd.read_csv(FOLDER / f"{name}_predict.csv")
    found = predict(tmp_path / "m.json", TABLE).table
    np.testing.assert_allclose(found["expected_failures"], released["expected_failures"])
