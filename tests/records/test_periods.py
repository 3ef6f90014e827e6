"""Periods of every length, the days that the logs cover, and what is known of later ones."""

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import indices, prepare
from feeder_rbf._doubts import Unsettled
from tests.records.notes import noted

NAMES = {"outage_feeder": "feeder", "outage_start": "start"}
INVENTORY = pd.DataFrame({"feeder": ["Oak", "City"], "miles": [4, 0], "customers": [500, 200]})
LISTED = {"inventory": INVENTORY, "inventory_feeder": "feeder", "inventory_miles": "miles"}


def log_of(starts):
    return pd.DataFrame({"feeder": "Oak", "start": pd.to_datetime(starts)})


def poisson_log(first, last, rate, seed=0):
    """`rate` gives the outages a day, from the days."""
    days, rng = pd.date_range(first, last), np.random.default_rng(seed)
    starts = days.repeat(rng.poisson(rate(days), len(days)))
    return log_of(starts + pd.to_timedelta(rng.integers(86_400, size=len(starts)), "s"))


def covered(log, **options):
    table = prepare(outages=log, **NAMES, **options).table
    return table.set_index(table.columns[1])["observed_coverage"].astype(float).to_dict()


@pytest.mark.parametrize(
    ("options", "column", "label"),
    [
        ({}, "year", lambda day: day.year),
        (
            {"year_starts": "04-01"},
            "year",
            lambda day: f"{(year := day.year - (day.month < 4))}/{year - 1999}",
        ),
        ({"period": "quarter"}, "period", lambda day: f"{day.year}-Q{day.quarter}"),
        ({"period": "month"}, "period", lambda day: f"{day:%Y-%m}"),
        ({"period": "day"}, "period", lambda day: f"{day:%Y-%m-%d}"),
    ],
)
def test_counts_and_exposure_agree_with_a_plain_count(options, column, label):
    log, days = poisson_log("2019-11-11", "2021-05-20", lambda _: 1), ("2019-11-11", "2021-05-20")
    table = prepare(outages=log, from_=days[0], to=days[1], **NAMES, **LISTED, **options).table
    table, every_day = table.set_index(column), pd.Series(pd.date_range("2018", "2023"))
    shares = every_day.between(*days).groupby(every_day.map(label)).mean()
    assert table["miles"].to_dict() == pytest.approx((4 * shares[shares > 0]).to_dict(), abs=1e-5)
    counts = table["failures"][table["failures"] > 0]
    assert counts.to_dict() == log["start"].map(label).value_counts().to_dict()


def test_a_fiscal_year_is_stated_and_reported_by_its_start():
    log = log_of(["2020-03-31", "2020-04-01", "2021-03-31"]).assign(n=10, minutes=60)
    sizes = {"outage_customers": "n", "outage_minutes": "minutes", "customers_served": 100}
    table = indices(
        outages=log, year_starts="04-01", from_=2019, to="2020/21", **NAMES, **sizes
    ).table
    assert table[["year", "coverage", "saifi"]].values.tolist() == [
        ["2019/20", 1, 0.1],
        ["2020/21", 1, 0.2],
    ]


@pytest.mark.parametrize("strays", [[], ["06-25"], ["04-10", "04-11", "07-01", "07-20", "09-09"]])
def test_months_of_silence_in_a_busy_log_are_a_hole_despite_strays(strays):
    log = poisson_log("2021-01-01", "2023-12-31", lambda _: 10)
    log = log[~log["start"].between("2022-03-01", "2022-11-01")]
    log = pd.concat([log, log_of([f"2022-{day}" for day in strays])])
    assert covered(log) == pytest.approx({2021: 1, 2022: 120 / 365, 2023: 1}, abs=1e-6)
    assert "2022-06" not in covered(log, period="month")
    with pytest.raises(Unsettled, match=r"2022-02-28 and 2022-11-01.*keep_silences"):
        covered(log, from_=2021, to=2023)
    assert covered(log, from_=2021, to=2023, keep_silences=False) == covered(log)
    assert covered(log, keep_silences=True) == {2021: 1, 2022: 1, 2023: 1}


@pytest.mark.parametrize("summer", [1, 5])
def test_a_part_year_weighs_by_the_logs_own_season(summer):
    log = poisson_log(
        "2019-01-01", "2023-05-31", lambda days: np.where(days.quarter == 3, 4 * summer, 4)
    )
    share = 151 / (365 + 92 * (summer - 1))
    assert covered(log)[2023] == pytest.approx(share, rel=0.04 if summer > 1 else 1e-5)


@pytest.mark.parametrize(
    "rate",
    [
        lambda days: 0.05,
        lambda days: 0.5,
        lambda days: 5 * days.month.isin([5, 6, 7, 8, 9]),
        lambda days: 10 * np.sin(np.pi * days.day_of_year / 366) ** 6,
    ],
    ids=["sparse", "steady", "one season", "fading winters"],
)
def test_chance_and_the_seasons_make_no_hole(rate):
    for seed in range(3):
        log = poisson_log("2019-01-01", "2022-12-31", rate, seed)
        assert covered(log) == dict.fromkeys(range(2019, 2023), 1)


def test_a_log_that_stops_at_full_pace_ends_there():
    log = poisson_log("2021-01-01", "2021-12-27", lambda _: 20)
    assert list(covered(log, period="day"))[-1] == "2021-12-27"
    assert covered(log, period="month")["2021-12"] == pytest.approx(27 / 31, abs=1e-6)
    with pytest.raises(Unsettled, match="keep_silences"):
        covered(log, from_=2021, to="2022-03")


YEAR = {"outages": log_of(pd.date_range("2020-01-01", "2020-12-31", freq="2D")), **NAMES, **LISTED}


def trimmed(*days):
    trims = pd.DataFrame({"feeder": "Oak", "done": days})
    return {"trims": trims, "trim_feeder": "feeder", "trim_date": "done"}


def test_a_later_trim_adds_rows_to_forecast():
    options = YEAR | trimmed("2018-01-01", "2022-07-02") | {"inventory_customers": "customers"}
    prepared = prepare(**options)
    columns = ["year", "miles", "failures", "years_since_trim", "observed_years_since_trim_at_end"]
    assert prepared.table[columns].fillna(-1).values.tolist() == [
        [2020, 4, 183, 2, 3],
        [2021, 4, -1, 3, 4],
        [2022, 4, -1, 0, 1],
    ]
    assert prepared.table["observed_system_customers"].tolist() == [700] * 3
    assert "2021 to 2022" in noted(prepared, "coming_periods")


def test_a_trim_in_the_rest_of_the_last_period_adds_no_row():
    table = prepare(**YEAR | trimmed("2018-01-01", "2020-10-02"), to="2020-06").table
    assert table["observed_years_since_trim_at_end"].tolist() == [0.25]


def test_a_mistyped_year_adds_no_rows():
    prepared = prepare(**YEAR | trimmed("2018-01-01", "2081-01-01"), partial_work=True)
    assert len(prepared.table) == 1
    assert "'Oak'" in noted(prepared, "jobs_far_ahead")


def test_ages_go_by_elapsed_time():
    table = prepare(**YEAR | trimmed("2019-07-01", "2020-05-15"), period="quarter").table
    expected = np.array([184, 275, 47, 139]) / 365.25
    assert table["years_since_trim"].tolist() == pytest.approx(expected, abs=1e-4)


def test_a_later_edition_lists_the_feeders_to_forecast():
    editions = pd.DataFrame(
        {"feeder": ["Oak", "Oak", "Ash"], "year": [2020, 2021, 2021], "miles": [4, 5, 1]}
    )
    table = prepare(**YEAR | {"inventory": editions}, inventory_year="year").table
    assert table[["feeder", "year", "miles", "failures"]].fillna(-1).values.tolist() == [
        ["Oak", 2020, 4, 183],
        ["Oak", 2021, 5, -1],
        ["Ash", 2021, 1, -1],
    ]
    table = prepare(**YEAR | {"inventory": editions}, inventory_year="year", period="month").table
    assert table["failures"].isna().sum() == 2 * 12


def test_forecast_weather_adds_its_days():
    weather = pd.DataFrame(
        {"date": pd.date_range("2020-12-31", periods=4), "rain": [1, 2, 3, None]}
    )
    options = {"weather": weather, "weather_sum": "rain", "from_": "2020-12-30", "to": 2020}
    daily = prepare(**YEAR, **options, period="day").table
    assert daily[["period", "failures", "rain"]].fillna(-1).values.tolist() == [
        ["2020-12-30", 1, -1],
        ["2020-12-31", 0, 1],
        ["2021-01-01", -1, 2],
        ["2021-01-02", -1, 3],
    ]
    assert prepare(**YEAR, **options, period="month").table["rain"].isna().tolist() == [True] * 13
