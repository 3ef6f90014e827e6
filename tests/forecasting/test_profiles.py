from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import forecast, predict
from feeder_rbf.forecasting.explanation import reasons as effects
from feeder_rbf.forecasting.explanation.past import past_totals
from feeder_rbf.forecasting.explanation.profiles import profile
from feeder_rbf.model.remedy_effects import RemedyEffects
from scripts.make_sample import FEATURES, simulate
from tests.known_models import known_model

TABLE = simulate(120)


def by_trees(rows):
    return 0.003 * rows["tree_density"]


def monthly(n_feeders=150, n_years=4, seed=0):
    """Return months in which each feeder keeps a hidden multiplier, and their true means."""
    rng = np.random.default_rng(seed)
    months = pd.period_range("2020-01", periods=12 * n_years, freq="M").astype(str)
    table = simulate(n_feeders, range(2020, 2021)).drop(columns="year")
    table = table.merge(pd.DataFrame({"year": months}), how="cross")
    table["failures"] = rng.poisson(by_trees(table) * table["miles"] * table["lasting_effect"])
    return table


def effects_by_name(profiles):
    return {reason.name or reason.kind: reason.effects for reason in profiles.reasons}


def assert_reasons_multiply_up(profiles):
    product = np.prod([reason.effects for reason in profiles.reasons], axis=0)
    np.testing.assert_allclose(profiles.start * product, profiles.table["expected_failures"])


def test_reasons_multiply_a_typical_feeder_up_to_each_prediction():
    profiles = profile(predict(known_model(TABLE, by_trees), TABLE))
    rows, found = TABLE.iloc[profiles.table.index], effects_by_name(profiles)
    trees, miles = TABLE["tree_density"].median(), TABLE["miles"].median()
    np.testing.assert_allclose(found["tree_density"], rows["tree_density"] / trees)
    np.testing.assert_allclose(found["miles"], rows["miles"] / miles)
    np.testing.assert_allclose(found["wind_index"], 1)
    assert profiles.start == pytest.approx(0.003 * trees * miles)
    np.testing.assert_allclose(found["rest"], 1)
    assert_reasons_multiply_up(profiles)


def test_two_inputs_that_act_together_get_their_shapley_values():
    def rate(trees, age):
        return 0.003 * trees + 0.05 * age

    model = known_model(TABLE, lambda rows: rate(rows["tree_density"], rows["years_since_trim"]))
    profiles = profile(predict(model, TABLE))
    inputs = ["tree_density", "years_since_trim"]
    (trees, age), (usual_trees, usual_age) = (
        TABLE[inputs].iloc[profiles.table.index].to_numpy().T,
        TABLE[inputs].median(),
    )
    first = rate(trees, usual_age) / rate(usual_trees, usual_age)
    last = rate(trees, age) / rate(usual_trees, age)
    found = effects_by_name(profiles)
    np.testing.assert_allclose(found["tree_density"], np.sqrt(first * last))
    np.testing.assert_allclose(found["rest"], 1)
    assert_reasons_multiply_up(profiles)


def test_past_and_given_work_are_reasons():
    table = monthly(20)
    hardened, buried = table["feeder"].unique()[:2]
    table["treated_hardening"] = np.where(table["feeder"] == hardened, 0.8, 0)
    model = known_model(table, by_trees)
    model = replace(
        model,
        roles=replace(model.roles, treated=("treated_hardening",)),
        remedies=RemedyEffects(("treated_hardening",), np.log([0.25]), np.array([0.1])),
    )
    work = pd.DataFrame({"feeder": [buried], "year": 2024, "remedy": "burial", "effect": 0.1})
    profiles = profile(forecast(model, table, work=work))
    found = pd.DataFrame(effects_by_name(profiles), profiles.table["name"])
    assert found.loc[hardened, "hardening"] == pytest.approx(0.2 + 0.8 * 0.25)
    assert found.loc[buried, "work"] == pytest.approx(0.1)
    np.testing.assert_allclose(found["rest"], 1)
    assert_reasons_multiply_up(profiles)


def test_a_gale_that_is_given_for_every_feeder_is_a_reason():
    table = monthly(10)
    table["wind_index"] = pd.factorize(table["year"])[0] % 3 + 1.0
    table.loc[table["year"] > "2023-09", ["wind_index", "failures"]] = 3, np.nan
    model = known_model(table, lambda rows: 0.1 * rows["wind_index"])
    (wind,) = (own for own in profile(forecast(model, table)).reasons if own.name == "wind_index")
    np.testing.assert_allclose(wind.effects, 3 / 2)
    assert not wind.assumed.any()


def test_of_many_inputs_only_the_strongest_are_followed(monkeypatch):
    monkeypatch.setattr(effects, "_MOST_INPUTS", 0)
    model = known_model(TABLE, by_trees)
    profiles = profile(forecast(model, TABLE))
    assert {curve.name for curve in profiles.curves} == set(FEATURES) - {"tree_density"}
    assert profiles.unexamined == 1
    assert_reasons_multiply_up(profiles)
    monkeypatch.setattr(effects, "_MOST_INPUTS", 1)
    assert profile(forecast(model, TABLE)).curves[0].name == "tree_density"


def test_a_thinned_sample_still_gives_every_feeder_its_reasons(monkeypatch):
    monkeypatch.setattr(effects, "_MOST_SAMPLED", 1)
    table = monthly(20)
    profiles = profile(forecast(known_model(table, by_trees), table))
    trees = table.groupby("feeder")["tree_density"].first()[profiles.table["name"]]
    np.testing.assert_allclose(effects_by_name(profiles)["tree_density"], trees / trees.median())


def test_curves_follow_the_formula_and_the_strongest_comes_first():
    profiles = profile(forecast(known_model(TABLE, by_trees), TABLE))
    trees, *others = profiles.curves
    assert trees.name == "tree_density"
    np.testing.assert_allclose(trees.ratios, trees.ratios.index / TABLE["tree_density"].median())
    assert [it.strength for it in others] == pytest.approx([1, 1, 1])
    assert profiles.doubled_length == pytest.approx(2)


def test_a_feeder_comes_once_and_its_interval_holds_its_year():
    table = monthly(400)
    past, later = table[table["year"] < "2023"], table[table["year"] >= "2023"]
    result = forecast(known_model(past, by_trees), past)
    feeders = profile(result).table.set_index("name")
    sums = result.table.groupby("feeder")["expected_failures"].sum()
    np.testing.assert_allclose(feeders["expected_failures"], sums.sort_values(ascending=False))
    np.testing.assert_allclose(feeders["rate"] * feeders["exposure"], feeders["expected_failures"])
    recorded = past.groupby("feeder")["failures"].sum()[feeders.index]
    np.testing.assert_allclose(feeders["past_average"], recorded / 3)
    outcome = later.groupby("feeder")["failures"].sum()[feeders.index]
    assert outcome.between(feeders["lower"], feeders["upper"]).mean() > 0.9
    # Months' luck partly cancels, so adding their intervals up would be far too cautious.
    widths = [(it["upper"] - it["lower"]).sum() for it in (feeders, result.table)]
    assert widths[0] < 0.6 * widths[1]


def test_a_record_holds_only_earlier_failures_added_up_by_span():
    table = monthly(20)
    row = table[table["year"] == "2022-03"].head(1)
    records = profile(predict(known_model(table, by_trees), row)).records
    own = table[(table["feeder"] == row["feeder"].item()) & (table["year"] < "2022-03")]
    assert records.spans == ["2020", "2021", "2022", "2023"]
    assert records.periods.tolist() == [[12, 12, 2, 0]]
    assert (
        records.counts[0, :3].tolist()
        == own.groupby(own["year"].str[:4])["failures"].sum().tolist()
    )


def test_missing_feeders_and_partial_periods_do_not_lower_a_past_total():
    steady = TABLE.assign(miles=TABLE["miles"].round() + 1, observed_coverage=1.0)
    steady["failures"] = 2 * steady["miles"] * steady["tree_density"]
    steady.loc[steady["year"] == 2019, ["failures", "miles", "observed_coverage"]] *= 0.5
    longest = steady["miles"] > steady["miles"].quantile(0.8)
    kept = steady[~(longest & (steady["year"] == 2020)) & (steady["year"] > 2017)]
    kept = pd.concat([kept, steady.head(1)])
    totals = past_totals(forecast(known_model(TABLE, by_trees), kept, no_history=True))
    assert len(totals) == 6  # one feeder cannot speak for 2017
    np.testing.assert_allclose(totals["recorded"], kept.groupby("year")["failures"].sum()[1:])
    np.testing.assert_allclose(totals["whole"], totals["recorded"].iloc[-1])
    assert (totals["share"] < 1).tolist() == [False, True, True, False, False, False]


def test_the_chance_of_passing_a_count_agrees_with_the_interval_and_with_simulation():
    result = forecast(known_model(TABLE), TABLE)
    (total,) = result.totals.itertuples()

    def chance_above(count):
        return profile(result, count).subtotals.series.coming["chance"].item()

    assert chance_above(total.upper) <= 0.05 < chance_above(total.upper - 1)
    drawn = result.sample(4000, seed=1).groupby("draw")["failures"].sum()
    chance = chance_above(total.expected_failures)
    assert chance == pytest.approx((drawn > total.expected_failures).mean(), abs=0.03)


def test_a_curves_band_holds_the_truth_and_narrows_with_more_records():
    def band(n_feeders, claimed_rise):
        table = simulate(n_feeders)
        table["failures"] = np.random.default_rng(0).poisson(by_trees(table) * table["miles"])
        model = known_model(
            table, lambda rows: by_trees(rows) * claimed_rise ** rows["years_since_trim"]
        )
        (ages,) = (it for it in profile(forecast(model, table)).curves if "trim" in it.name)
        return np.log(ages.band)

    lower, upper = band(600, claimed_rise=1.04)
    assert (lower <= 0).all()  # in truth there is no rise
    assert (upper >= 0).all()
    assert np.ptp(band(600, 1), axis=0).mean() < 0.5 * np.ptp(band(30, 1), axis=0).mean()


@pytest.mark.parametrize(("rise", "may_be_chance"), [(1.01, True), (1.5, False)])
def test_an_effect_within_its_error_may_be_chance(rise, may_be_chance):
    table = simulate(40)
    model = known_model(table, lambda it: 0.2 * rise ** it["years_since_trim"])
    (ages,) = (it for it in profile(forecast(model, table)).curves if "trim" in it.name)
    assert ages.may_be_chance == may_be_chance
