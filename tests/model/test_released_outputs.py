"""Models of format 1 give what the release that trained them gave."""

from pathlib import Path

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
    # Outage sizes are not saved in a model: they are estimated afresh from the table.
    released = released.drop(columns=["customer_interruptions", "saifi"], errors="ignore")
    table = function(model, TABLE, **options).table.reset_index(drop=True)
    pd.testing.assert_frame_equal(table[released.columns], released, rtol=1e-7, check_dtype=False)


def test_a_model_of_quarters_forecasts_four():
    totals = forecast(FOLDER / "quarter.json", TABLE).totals
    assert totals["quarter"].tolist() == ["2023 Q2", "2023 Q3", "2023 Q4", "2024 Q1"]
