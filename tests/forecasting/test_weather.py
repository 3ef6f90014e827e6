"""Coming days whose weather is given in part, or is beyond the record."""

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr


@pytest.fixture(scope="module")
def past():
    """Gusts are 1.4 times the wind, and go unreported below 30."""
    rng, days = np.random.default_rng(0), pd.date_range("2020-01-01", "2022-12-31")
    gust = rng.gamma(5, 7, len(days)).clip(max=90)
    weather = {
        "gust": np.where(gust < 30, np.nan, gust),
        "wind": gust / 1.4 * rng.normal(1, 0.04, len(days)),
    }
    table = pd.DataFrame({"date": days.strftime("%Y-%m-%d"), "days": 1, **weather})
    spread = np.interp(gust, [30, 70], [0.1, 0.7])
    mean = np.exp(gust / 22 + spread * rng.normal(size=len(days)) - spread**2 / 2)
    counts = {"A": rng.poisson(3 * mean), "B": rng.poisson(2 * mean)}
    return pd.concat(
        table.assign(
            region=name,
            outages=it,
            observed_customers_served=1e5,
            observed_customer_interruptions=rng.gamma(it, 20 * mean**0.5),
        )
        for name, it in counts.items()
    )


@pytest.fixture(scope="module")
def tomorrow(past):
    model = fr.train(past, "outages", exposure="days", id="region", time="date", max_iter=30)

    def forecast(**weather):
        rows = pd.DataFrame({"region": ["A", "B"], "date": "2023-01-01", "days": 1, **weather})
        return fr.forecast(model, pd.concat([past, rows]))

    return forecast


@pytest.mark.parametrize(
    ("given", "filled", "value"), [({"wind": 55}, "gust", 77), ({"gust": 77}, "wind", 55)]
)
def test_a_missing_column_is_filled_from_days_like_this_one(tomorrow, given, filled, value):
    result = tomorrow(**given)
    assert result.outlook.weather.values[filled].mean() == pytest.approx(value, rel=0.04)
    assert result.system.expected == pytest.approx(
        tomorrow(wind=55, gust=77).system.expected, rel=0.15
    )
    assert any(
        note.startswith(f"Filled {filled!r} in 2 rows from 10 past") for note in result.notes
    )


def test_a_calm_days_missing_gust_stays_a_gap(tomorrow):
    assert np.isnan(tomorrow(wind=10).outlook.weather.values["gust"]).all()


def test_the_interval_grows_with_the_storm_and_beyond_the_record_there_is_a_warning(tomorrow):
    results = [tomorrow(gust=it, wind=it / 1.4) for it in (35, 75, 170)]
    calm, stormy, unheard_of = (it.system.upper / it.system.lower for it in results)
    assert 2 * calm < stormy < unheard_of / 2
    warned = [" ".join(note for note in it.notes if note.level == "warning") for it in results]
    assert "on record" not in warned[1]
    assert "'gust' reaches 170, and the highest on record is 90" in warned[2]


def test_a_storms_outages_are_larger_than_a_calm_days(tomorrow):
    calm, stormy = (
        tomorrow(gust=it, wind=it / 1.4).table.sum(numeric_only=True) for it in (33, 66)
    )
    sizes = [it["customer_interruptions"] / it["expected_failures"] for it in (calm, stormy)]
    np.testing.assert_allclose(
        sizes, [20 * np.exp(33 / 44), 20 * np.exp(66 / 44 + 0.75 * 0.64**2 / 2)], rtol=0.2
    )
