import numpy as np
import pandas as pd
import pytest
from scipy import stats

from feeder_rbf import forecast as forecast_of
from scripts.make_sample import simulate, true_rate
from tests.known_models import known_model

TABLE = simulate(150)
SERVED = 100.0 + 10 * pd.factorize(TABLE["feeder"])[0]


@pytest.fixture(scope="module")
def model():
    return known_model(TABLE)


def test_failures_are_the_mean_over_each_past_years_weather(model):
    aged = TABLE.assign(
        years_since_trim=TABLE.groupby("feeder")["years_since_trim"].transform("last") + 1
    )
    by_year = aged.assign(n=true_rate(aged) * aged["miles"]).pivot(
        index="feeder", columns="year", values="n"
    )
    forecast = forecast_of(model, TABLE, no_history=True)
    feeders, totals = forecast.table, by_year.sum()
    np.testing.assert_allclose(feeders["expected_failures"], by_year.mean(axis=1))
    np.testing.assert_allclose(feeders["mildest_failures"], by_year[totals.idxmin()])
    np.testing.assert_allclose(feeders["worst_failures"], by_year[totals.idxmax()])
    assert forecast.system.expected == pytest.approx(totals.mean())


def test_the_totals_interval_holds_though_weather_hits_all_feeders_at_once():
    inside = inside_poisson = 0
    for seed in range(30):
        table = simulate(80, range(2017, 2025), seed)
        past = table[table["year"] < 2024]
        unknown = dict.fromkeys(["failures", "wind_index", "lightning_days"], np.nan)
        known = pd.concat([past, table[table["year"] == 2024].assign(**unknown)])
        system = forecast_of(known_model(past), known).system
        total = table["failures"].sum() - past["failures"].sum()
        inside += system.lower <= total <= system.upper
        lower, upper = stats.poisson.interval(0.9, system.expected)
        inside_poisson += lower <= total <= upper
    assert inside >= 24 > inside_poisson


def test_storm_years_that_no_feature_explains_widen_the_total(model):
    stormy = TABLE.assign(failures=TABLE["failures"] * np.where(TABLE["year"] % 3 == 0, 2, 1))
    calm, wild = (forecast_of(one, TABLE).system for one in (model, known_model(stormy)))
    assert (wild.upper - wild.lower) / wild.expected > 1.5 * (
        calm.upper - calm.lower
    ) / calm.expected


def test_saifi_follows_from_outage_sizes(model):
    table = TABLE.assign(
        observed_customers_served=SERVED,
        observed_customer_interruptions=0.3 * SERVED * TABLE["failures"],
    )
    forecast = forecast_of(model, table)
    feeders = forecast.table
    np.testing.assert_allclose(feeders["saifi"], 0.3 * feeders["expected_failures"])
    interruptions = 0.3 * feeders["expected_failures"] @ SERVED[::7]
    assert forecast.system.customer_interruptions == pytest.approx(interruptions)
    assert forecast.system.saifi == pytest.approx(interruptions / SERVED[::7].sum())


def test_saifi_is_over_all_the_systems_customers(model):
    table = TABLE.assign(
        observed_customers_served=100, observed_customer_interruptions=TABLE["failures"]
    )
    overhead = forecast_of(model, table)
    everyone = forecast_of(model, table.assign(observed_system_customers=60_000))
    assert everyone.system.saifi == pytest.approx(everyone.system.expected / 60_000)
    assert "over 60,000 customers" in everyone.summary()[-1]
    assert "over 15,000 customers" in overhead.summary()[-1]


def test_a_feeders_own_outage_size_counts_more_with_more_failures(model):
    failures = TABLE.groupby("feeder")["failures"].sum()
    large = TABLE["feeder"].isin([failures.idxmax(), failures.index[failures == 1][0]])
    table = TABLE.assign(
        observed_customer_interruptions=np.where(large, 500, 50) * TABLE["failures"]
    )
    sizes = pd.Series(forecast_of(model, table).system.customers.outage_sizes, failures.index)
    assert sizes[failures.idxmax()] > 450 > 250 > sizes[failures == 1].iloc[0] > 100


def test_customers_alone_give_an_upper_bound_and_say_so(model):
    forecast = forecast_of(model, TABLE.assign(observed_customers_served=SERVED))
    np.testing.assert_allclose(forecast.table["saifi"], forecast.table["expected_failures"])
    assert any("upper bounds" in note for note in forecast.notes)
