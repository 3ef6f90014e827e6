import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf.model.fitting import fit
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.reviewing.storm import crews_needed
from feeder_rbf.reviewing.storm_weather import _conversion
from scripts.benchmarks._storms import ROLES, simulate_storms

MINUTES = "observed_customer_minutes"
DAYS = ["2018-01-01", "2018-01-02"]


@pytest.fixture(scope="module")
def days():
    return simulate_storms(731, seed=0)


@pytest.fixture(scope="module")
def daily(days):
    panel = learning_panel(days, Stated(**ROLES))
    return TrainedModel(**vars(fit(panel, fr.RBFRegressor(max_iter=30, random_state=0))))


def weather(gust):
    return pd.DataFrame({"date": DAYS, "gust_mph": [25, gust], "rain_mm": [0, 8]})


def continued(days, gust):
    rows = weather(gust).merge(days[["region"]].drop_duplicates(), how="cross")
    return pd.concat([days, rows], ignore_index=True)


@pytest.fixture(scope="module")
def windy(daily, days):
    return fr.storm(daily, days, scenarios=weather(65), jobs_per_shift=3, confidence=0.8)


def test_the_outlook_is_the_forecasts_own_draws(windy, daily, days):
    forecast = fr.forecast(daily, continued(days, 65))
    np.testing.assert_allclose(
        windy.table["expected_failures"], forecast.table["expected_failures"]
    )
    for name in ("upper", "saidi", "saidi_upper"):
        np.testing.assert_allclose(windy.totals[name], forecast.totals[name], rtol=0.08)
    sums = (
        forecast.sample(4000, seed=1).groupby(["date", "draw"]).sum(numeric_only=True).loc[DAYS[1]]
    )
    logs = np.log(days.groupby("date")[MINUTES].sum().loc[lambda it: it > 0])
    major = np.mean(np.log(sums["customer_minutes"] + 1) > logs.mean() + 2.5 * logs.std())
    assert windy.totals["major_day_chance"].tolist() == pytest.approx([0, major], abs=0.03)
    assert major > 0.1
    assert windy.totals["crews"][1] == pytest.approx(sums["failures"].quantile(0.8) / 6, abs=1.5)


def test_a_storms_outages_last_as_much_longer_as_was_simulated(windy):
    calm, stormy = windy.totals["customer_minutes"] / windy.totals["customer_interruptions"]
    severity = 1 + ((65 - 35) / 14) ** 2 * (1 + 8 / 40)
    assert stormy / calm == pytest.approx(severity**0.3, rel=0.15)


def test_scenarios_are_a_mixture_and_not_an_average(windy, daily, days):
    parts = [
        weather(25).assign(scenario="calm", weight=3),
        weather(65).assign(scenario="bad", weight=1),
    ]
    mixed = fr.storm(daily, days, scenarios=pd.concat(parts)).totals
    calm = fr.storm(daily, continued(days, 25)).totals
    for name in ("expected_failures", "major_day_chance"):
        wanted = 0.75 * calm[name][1] + 0.25 * windy.totals[name][1]
        assert mixed[name][1] == pytest.approx(wanted, abs=0.015)
    assert mixed["upper"][1] > windy.totals["expected_failures"][1]
    assert mixed["lower"][1] <= calm["lower"][1] + 1


def test_scenarios_in_other_words_and_units_are_the_same(daily, days):
    both = pd.concat([weather(25).assign(scenario="miss"), weather(65).assign(scenario="hit")])
    theirs = both[["date", "scenario"]].assign(Probability=["95%", "95%", "5%", "5%"], notes="x")
    theirs["Gust (km/h)"], theirs["rain_in"] = both["gust_mph"] * 1.609344, both["rain_mm"] / 25.4
    ours, other = (
        fr.storm(daily, days, scenarios=scenarios).totals["expected_failures"]
        for scenarios in (both.assign(weight=[19, 19, 1, 1]), theirs)
    )
    np.testing.assert_allclose(other, ours)


def test_degrees_are_converted_about_their_zero():
    factor, shift = _conversion("low_f", "Low (°C)")
    assert [32 * factor + shift, 212 * factor + shift] == pytest.approx([0, 100])
    assert _conversion("mean_wind_kmh", "max_wind_mph") is None


def test_a_scenario_that_lacks_a_region_stops(daily, days):
    rows = continued(days, 40).tail(6)[["region", *weather(40)]]
    with pytest.raises(ValueError, match=f"lacks weather for '{rows['region'].iloc[-1]}'"):
        fr.storm(daily, days, scenarios=rows[:-1])


def test_similar_days_are_windy_ones_with_what_happened(windy, days):
    sums = days.groupby("date").agg(outages=("outages", "sum"), gust=("gust_mph", "mean"))
    like = windy.similar[windy.similar["date"] == DAYS[1]]
    assert like["failures"].tolist() == sums["outages"][like["similar_day"]].tolist()
    assert (sums["gust"][like["similar_day"]] > sums["gust"].quantile(0.97)).all()


@pytest.mark.parametrize("hours", [8, 24, 36, 72])
def test_crews_are_the_fewest_that_clear_a_queue_in_time(hours):
    outages = np.random.default_rng(hours).geometric(0.02, (5, 20))

    def in_time(jobs, crews):
        free = 0
        for day, count in enumerate(jobs):
            free = max(free, 24 * day) + count / (0.25 * crews)
            if free > 24 * day + hours + 1e-9:
                return False
        return True

    needed = crews_needed(outages, np.arange(5), hours, 0.25).max(axis=0)
    for jobs, crews in zip(outages.T, needed, strict=True):
        assert in_time(jobs, crews)
        assert not in_time(jobs, crews - 1)


def test_the_command_writes_a_page_and_a_workbook(daily, days, cli, tmp_path):
    daily.save(tmp_path / "model.json")
    days.iloc[:, :6].to_csv(tmp_path / "days.csv", index=False)
    arguments = ["--out", tmp_path / "storm.xlsx", "--report", tmp_path / "storm.html"]
    for gust in (50, 65):
        weather(gust).to_csv(tmp_path / f"{gust}.csv", index=False)
        arguments += ["--scenarios", tmp_path / f"{gust}.csv"]
    done = cli("storm", tmp_path / "model.json", tmp_path / "days.csv", *arguments)
    assert done.code == 0, done.err
    assert "pools 2 scenarios" in done.err
    assert "number of outages instead" in done.err
    assert len(pd.read_excel(tmp_path / "storm.xlsx", "Regions", engine="calamine")) == 6
    assert "most similar weather" in (tmp_path / "storm.html").read_text()


def test_worst_can_leave_major_days_out(days):
    sums = days.groupby("date")[MINUTES].sum()
    logs = np.log(sums[:"2016-12-31"].loc[lambda it: it > 0])
    ordinary = days["date"].map(sums) <= np.exp(logs.mean() + 2.5 * logs.std())
    kept = days[ordinary & (days["date"] > "2017")]
    found = fr.worst(days, drop_major_days=True, no_chance=True, **ROLES).feeders.set_index(
        "region"
    )
    assert found["customer_minutes"].to_dict() == kept.groupby("region")[MINUTES].sum().to_dict()
    assert len(kept) < 3 * 365


def test_part_of_a_year_of_days_gives_the_years_end(daily, days, tmp_path):
    def until(day):
        return days.assign(outages=days["outages"].where(days["date"] < day)).query("date > '2017'")

    result = fr.review(fr.forecast(daily, until("2017-12-20")), until("2017-12-25"))
    so_far = days.query("'2017' < date < '2017-12-25'")["outages"].sum()
    rest = result.year_end.set_index("measure").loc["failures", ["so_far", "expected"]] - so_far
    assert rest.tolist() == pytest.approx(
        [0, fr.forecast(daily, until("2017-12-25")).system.expected]
    )
    assert len(result.totals) == 5
    gap = until("2017-12-25").query("not '2017-03' < date < '2017-06'")
    filled = fr.review(fr.forecast(daily, until("2017-12-20")), gap).year_end.iloc[0]
    assert filled["so_far"] < 0.9 * so_far
    assert filled["expected"] == pytest.approx(so_far + rest.iloc[1], rel=0.1)
    fr.write_report(result, tmp_path / "page.html")
    assert "The year should end with SAIDI" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        (None, "no coming days"),
        ([weather(30), weather(40)[:1]], "the same days"),
        (weather(30).assign(region="Atlantis"), "'Atlantis' is not in"),
        (weather(30)[["date"]], "no rows of the model's weather"),
        (pd.concat([weather(30), weather(40)]), "already has a row"),
        (weather(30).assign(gust_khm=50), "'gust_khm'.*Did you mean 'gust_mph'"),
        (weather(30).assign(gust_kmh=50), "'gust_kmh'"),
        (weather("#REF!"), "row 1, column 'gust_mph'"),
        (weather(None)[["date", "gust_mph"]], "row 1.*no weather"),
        (weather(30).assign(probability=0.05), "'probability' adds up to 0.05"),
        ([weather(30).assign(weight=1), weather(40)], "every scenario"),
    ],
)
def test_bad_scenarios_are_named(daily, days, scenarios, message):
    with pytest.raises(ValueError, match=message):
        fr.storm(daily, days, scenarios=scenarios)


def test_a_model_of_years_is_refused(model, system):
    with pytest.raises(ValueError, match="a model of days"):
        fr.storm(model, system)


def test_regions_drawn_a_few_at_a_time_get_the_same_figures(daily, days, monkeypatch):
    options = {"scenarios": [weather(25), weather(65)], "jobs_per_shift": 1, "restore_hours": 48}
    at_once = fr.storm(daily, days, **options).table
    monkeypatch.setattr("feeder_rbf.reviewing.storm._MOST_CELLS_DRAWN", 4)
    monkeypatch.setattr("feeder_rbf.model.distribution._MOST_DRAWS_AT_ONCE", 1)
    monkeypatch.setattr("feeder_rbf.model.distribution._FEWEST_SUMS_AT_ONCE", 1)
    in_lots = fr.storm(daily, days, **options).table
    for name in ("expected_failures", "upper", "crews"):
        np.testing.assert_allclose(in_lots[name], at_once[name], rtol=0.08, atol=1)
