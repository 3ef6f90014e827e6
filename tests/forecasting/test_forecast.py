import numpy as np
import pandas as pd
import pytest
from scipy import stats

from feeder_rbf import forecast as forecast_of
from scripts.make_sample import simulate, true_rate
from tests.known_models import known_model, saved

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
    for seed in range(20):
        table = simulate(80, range(2017, 2025), seed)
        past = table[table["year"] < 2024]
        unknown = dict.fromkeys(["failures", "wind_index", "lightning_days"], np.nan)
        known = pd.concat([past, table[table["year"] == 2024].assign(**unknown)])
        system = forecast_of(known_model(past), known).system
        total = table["failures"].sum() - past["failures"].sum()
        inside += system.lower <= total <= system.upper
        lower, upper = stats.poisson.interval(0.9, system.expected)
        inside_poisson += lower <= total <= upper
    assert inside >= 16 > inside_poisson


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
    assert forecast.system.figures["customer_interruptions"] == pytest.approx(interruptions)
    assert forecast.system.figures["saifi"] == pytest.approx(interruptions / SERVED[::7].sum())


def test_saifi_is_over_all_the_systems_customers(model):
    table = TABLE.assign(
        observed_customers_served=100, observed_customer_interruptions=TABLE["failures"]
    )
    overhead = forecast_of(model, table)
    everyone = forecast_of(model, table.assign(observed_system_customers=60_000))
    assert everyone.system.figures["saifi"] == pytest.approx(everyone.system.expected / 60_000)
    assert "over 60,000 customers" in everyone.summary()[-1]
    assert "over 15,000 customers" in overhead.summary()[-1]


def sizes_of(model, table):
    feeders = forecast_of(model, table).table.set_index("feeder")
    return feeders["customer_interruptions"] / feeders["expected_failures"]


def test_a_feeders_own_outage_size_counts_more_with_more_failures(model):
    failures = TABLE.groupby("feeder")["failures"].sum()
    large = TABLE["feeder"].isin([failures.idxmax(), failures.index[failures == 1][0]])
    table = TABLE.assign(
        observed_customer_interruptions=np.where(large, 500, 50) * TABLE["failures"]
    )
    sizes = sizes_of(model, table)
    assert sizes[failures.idxmax()] > 450 > 350 > sizes[failures == 1].iloc[0] > 100


def test_one_huge_outage_does_not_mark_its_feeder(model):
    interrupted = TABLE["failures"] * np.random.default_rng(0).gamma(4, 25, len(TABLE))
    unlucky = (TABLE["failures"] == 2).idxmax()
    interrupted[unlucky] = 20_000
    sizes = sizes_of(model, TABLE.assign(observed_customer_interruptions=interrupted))
    assert sizes[TABLE["feeder"][unlucky]] < 1.2 * sizes.median()


def test_saidi_is_the_minutes_over_all_the_systems_customers(model):
    table = TABLE.assign(
        observed_customers_served=SERVED,
        lost=40 * SERVED * TABLE["failures"],
        observed_system_customers=1e6,
    )
    forecast = forecast_of(model, table, minutes="lost")
    feeders = forecast.table
    np.testing.assert_allclose(feeders["saidi"], 40 * feeders["expected_failures"])
    assert forecast.system.figures["saidi"] == pytest.approx(
        feeders["customer_minutes"].sum() / 1e6
    )
    (total,) = forecast.totals.itertuples()
    said = (
        f"SAIDI of {total.saidi:.3g} ({total.saidi_lower:.3g} to {total.saidi_upper:.3g}) over 1,0"
    )
    assert said in forecast.summary()[-1]
    assert "saidi" not in forecast_of(model, table).table


@pytest.mark.parametrize("likeness", [3, 1000])
def test_causes_add_up_and_their_shares_beat_own_and_system_shares(model, likeness, tmp_path):
    rng = np.random.default_rng(0)
    truth = rng.beta(0.4 * likeness, 0.6 * likeness, 150)
    trees = rng.binomial(TABLE["failures"], np.repeat(truth, 7))
    table = TABLE.assign(observed_trees_failures=trees)
    forecast = forecast_of(model, saved(table, tmp_path / "t.csv"))
    feeders = forecast.table
    parts = feeders[["expected_trees_failures", "expected_other_failures"]]
    np.testing.assert_allclose(parts.sum(axis=1), feeders["expected_failures"])
    np.testing.assert_allclose(forecast.system.by_cause[["trees", "other"]], parts.sum())
    sums = table.groupby("feeder")[["observed_trees_failures", "failures"]].sum().to_numpy()
    shares = parts.iloc[:, 0] / feeders["expected_failures"]
    own, system = sums[:, 0] / np.maximum(sums[:, 1], 1), trees.sum() / TABLE["failures"].sum()
    pooled, *plain = (np.mean((it - truth) ** 2) for it in (shares, own, system))
    assert pooled < 1.1 * min(plain)


def test_customers_alone_give_an_upper_bound_and_say_so(model):
    forecast = forecast_of(model, TABLE.assign(observed_customers_served=SERVED))
    np.testing.assert_allclose(forecast.table["saifi"], forecast.table["expected_failures"])
    assert any("upper bounds" in note for note in forecast.notes)
