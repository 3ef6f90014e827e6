"""Which periods are forecast, and what is known of them."""

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from scripts.make_sample import FEATURES, simulate, true_rate
from tests.known_models import COLUMNS, known_model, saved

YEARS = simulate(12)


def by_period(frequency, n_periods):
    """Twelve feeders whose weather follows the season, and whose trims age by the day."""
    periods = pd.period_range("2021-01-01", periods=n_periods, freq=frequency)
    elapsed = (periods.start_time - periods.start_time[0]).days / 365.25
    weather = {
        "year": periods.astype(str),
        "wind_index": 10.0 + periods.quarter + 5 * (periods.year - 2021),
    }
    feeders = YEARS.groupby("feeder", as_index=False).first().drop(columns=list(weather))
    table = feeders.merge(pd.DataFrame(weather | {"elapsed": elapsed}), how="cross")
    table["years_since_trim"] += table.pop("elapsed")
    return table.assign(
        failures=np.random.default_rng(0).poisson(true_rate(table) * table["miles"])
    )


def test_quarters_add_up_to_a_year_each_in_its_own_seasons_weather_and_age():
    table = by_period("Q", 8)
    result = fr.forecast(known_model(table), table, no_history=True)
    assert result.totals["year"].tolist() == ["2023Q1", "2023Q2", "2023Q3", "2023Q4"]
    aged = table.assign(years_since_trim=table["years_since_trim"] + np.tile([2] * 4 + [1] * 4, 12))
    expected = (true_rate(aged) * aged["miles"]).to_numpy().reshape(12, 2, 4).mean(axis=1)
    np.testing.assert_allclose(result.table["expected_failures"], expected.ravel(), rtol=2e-3)
    np.testing.assert_allclose(result.totals["expected_failures"], expected.sum(axis=0), rtol=2e-3)
    assert result.system.expected == pytest.approx(result.totals["expected_failures"].sum())
    assert result.table.groupby("year")["rank"].max().tolist() == [12] * 4


def test_days_with_weather_and_no_failures_are_forecast_as_they_are_predicted():
    table = by_period("D", 60)
    coming = table["year"] > "2021-02-24"
    model = known_model(table[~coming])
    predicted = model.predict(table[coming]).drop(columns="rank").reset_index(drop=True)
    blanked = table.assign(failures=table["failures"].mask(coming))
    for given in (blanked, table[coming].drop(columns="failures")):
        result = fr.forecast(model, given)
        pd.testing.assert_frame_equal(result.table[predicted.columns], predicted, check_dtype=False)
        totals = result.totals
        assert len(totals) == 5
        assert totals["expected_failures"].between(totals["lower"], totals["upper"]).all()


def test_one_row_for_the_coming_year_does_not_skip_that_year():
    new = pd.DataFrame([{"feeder": "NEW", "year": 2024, "miles": 10, "years_since_trim": 0}])
    model = known_model(YEARS)
    plain, added = (fr.forecast(model, it).table for it in (YEARS, pd.concat([YEARS, new])))
    assert added["year"].tolist() == [2024] * 13
    np.testing.assert_allclose(added["expected_failures"][:12], plain["expected_failures"])


def test_a_plan_adds_shorter_periods_up_to_its_years():
    table = by_period("Q", 8)
    model = known_model(table, lambda rows: 0.1 + 0 * rows["wind_index"])
    plan = fr.plan(model, table, budget=1, cost_per_mile=1, years=2, no_history=True)
    miles = table.groupby("feeder")["miles"].last().sum()
    assert plan.scenarios.set_index("year")["failures"].to_dict() == pytest.approx(
        {2023: 0.4 * miles, 2024: 0.4 * miles}
    )


def test_python_and_the_command_agree_on_names_that_look_like_numbers(cli, tmp_path):
    number = pd.factorize(YEARS["feeder"])[0]
    table = YEARS.assign(
        feeder=[f"1.{n + 1:02}" for n in 2 * number + 1],
        kv=np.array(["4.16", "13.20", "34.50"])[number % 3],
        year="FY" + (YEARS["year"] % 100).astype(str),
    )
    path, features = saved(table, tmp_path / "t.csv"), [*FEATURES, "kv"]
    options = [it for role, name in COLUMNS.items() for it in (f"--{role}", name)]
    options += ["--features", ",".join(features), "--text", "kv", "--max-iter", 2]
    assert cli("train", path, *options, "--out", tmp_path / "m.json").code == 0
    written = cli("forecast", tmp_path / "m.json", path).out
    model = fr.train(table, **COLUMNS, features=features, text=["kv"], max_iter=2)
    assert fr.forecast(model, table).table.to_csv(index=False, lineterminator="\n") == written
    assert written.splitlines()[5].startswith("1.10,FY24,")
    as_numbers = model.predict(pd.read_csv(path))["rate"]
    np.testing.assert_allclose(as_numbers, model.predict(table)["rate"])


def test_results_display_with_their_warnings_and_no_markup():
    table = YEARS.assign(feeder="<b>" + YEARS["feeder"], **{"<i>": YEARS["failures"] * 1.5})
    model = fr.train(table, **COLUMNS, features=["<i>"], max_iter=2)
    for result in (model, fr.forecast(model, table)):
        html = result._repr_html_()
        assert "<b>Warning: The feature &#x27;&lt;i&gt;" in html
        assert "<b>SIM" not in html
    assert repr(result).startswith("Expect ")


def test_public_months_and_days_are_forecast(public_data):
    months = public_data / "pge" / "circuit_months.csv"
    roles = {"exposure": "overhead_miles", "id": "circuit", "time": "month"}
    table = fr.read_table(months).iloc[: 24 * 150]
    totals = fr.forecast(fr.train(table, "outages", **roles, max_iter=2), table).totals
    assert totals["month"].tolist() == [f"2024-{month:02}" for month in range(1, 13)]
    assert 0.5 < totals["expected_failures"].sum() / (table["outages"].sum() / 2) < 1.5

    days = fr.read_table(public_data / "bc" / "region_days.csv")
    last = sorted(set(days["date"]))[-5:]
    days["outages"] = days["outages"].mask(days["date"].isin(last))
    model = fr.train(days, "outages", exposure="days", id="region", time="date", max_iter=2)
    result = fr.forecast(model, days)
    assert result.totals["date"].tolist() == last
    predicted = model.predict(days[days["outages"].isna()])
    assert result.system.expected == pytest.approx(predicted["expected_failures"].sum())
