from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import feeder_rbf
from feeder_rbf._errors import InputError
from feeder_rbf._results import Note
from feeder_rbf.forecasting.work.age_terms import AgeTerms
from feeder_rbf.planning.valuation import cost_to_go
from scripts.make_sample import simulate, true_rate
from tests.known_models import COLUMNS, known_model
from tests.planning.plans import (
    FIRST,
    LATEST,
    SECOND,
    TABLE,
    notes_of,
    plan_of,
    true_model,
    warnings_of,
)

OLDEST = LATEST["years_since_trim"].idxmax()
SERVED = TABLE.assign(
    observed_customers_served=1000,
    observed_customer_interruptions=80 * TABLE["failures"],
    observed_customer_minutes=9000 * TABLE["failures"],
    observed_system_customers=200_000,
)


def true_failures(table, trims, year):
    """Add the formula up over past weather, with each feeder at its age under a schedule."""
    since = year - trims[trims["year"] <= year].groupby("feeder")["year"].max()
    ages = since.reindex(LATEST.index).fillna(LATEST["years_since_trim"] + year - 2023)
    return true_rate(table.assign(years_since_trim=table["feeder"].map(ages))) @ table["miles"] / 7


def test_failures_and_those_avoided_are_the_true_formulas(monkeypatch):
    # The records' noise would move the curve a little from the formula.
    monkeypatch.setattr(AgeTerms, "factors", lambda _, rows: np.ones(len(rows)))
    table = TABLE[TABLE["feeder"].map(LATEST["years_since_trim"]) < 4]
    plan = plan_of(table, no_history=True)
    planned, alone = (
        [true_failures(table, trims, year) for year in (2024, 2025)]
        for trims in (plan.table, plan.table[:0])
    )
    np.testing.assert_allclose(plan.scenarios["failures"], planned)
    assert plan.table["failures_avoided"].sum() == pytest.approx(sum(alone) - sum(planned))


def test_plan_and_forecast_share_one_curve():
    table = TABLE.assign(years_since_trim=TABLE["years_since_trim"].mask(TABLE.index < 70))
    model = feeder_rbf.train(table, **COLUMNS, outcomes="lasting_effect", max_iter=4)
    expected = feeder_rbf.forecast(model, table).system.expected
    assert plan_of(table, model, budget=0).scenarios["failures"][0] == pytest.approx(expected)
    plan = plan_of(table, model, years=1)
    coming = LATEST.reset_index().assign(year=2024, failures=np.nan)
    coming = coming.assign(wind_index=np.nan, lightning_days=np.nan, years_since_trim=np.nan)
    coming.loc[coming["feeder"].isin(plan.table["feeder"]), "years_since_trim"] = 0
    trimmed = feeder_rbf.forecast(model, pd.concat([table, coming])).system.expected
    assert plan.scenarios["failures"][0] == pytest.approx(trimmed, rel=0.01)


def test_no_gain_rests_on_ages_that_the_table_lacks():
    table = TABLE.assign(years_since_trim=TABLE["years_since_trim"].clip(lower=1))
    oldest = table["years_since_trim"].quantile(0.9)
    model = known_model(
        table,
        lambda rows: (
            0.1 + 0.2 * rows["years_since_trim"].gt(0) + 5 * rows["years_since_trim"].gt(oldest)
        ),
    )
    assert not plan_of(table[table["year"] == 2023], model).table["failures_avoided"].any()


def test_rules_budgets_and_a_cost_column_are_honoured():
    table = TABLE.assign(price=np.where(TABLE["tree_density"] > 80, 2.0, 1.0))
    must = [FIRST.lower(), f"{SECOND}=2025"]
    options = {"budget": [500.0, 300.0], "cost_per_mile": "price", "must_trim": must}
    trims, latest = plan_of(table, max_cycle=8, **options).table, table.groupby("feeder").last()
    np.testing.assert_allclose(trims["cost"], (latest["miles"] * latest["price"])[trims["feeder"]])
    assert (trims.groupby("year")["cost"].sum().round(9) <= [500, 300]).all()
    assert {FIRST, *latest.index[latest["years_since_trim"] >= 6]} <= set(trims["feeder"])
    assert trims.query("feeder == @SECOND and year == 2025")["required"].tolist() == [True]


def test_each_objective_wins_on_its_own_measure():
    table = SERVED.assign(
        observed_customer_interruptions=TABLE["failures"] * 1e5 / TABLE["tree_density"] ** 2,
        observed_customer_minutes=TABLE["failures"] * TABLE["miles"] ** 2,
    )
    goals = ("failures", "customers", "minutes")
    gains = [plan_of(table, objective=goal).table.filter(like="_avoided").sum() for goal in goals]
    assert np.argmax(gains, axis=0).tolist() == [0, 1, 2]


def test_scenarios_are_the_plans_of_those_budgets_and_the_tables_agree():
    plan = plan_of(SERVED, scenarios="70%,1.3", years=3)
    yearly, budgets = plan.scenarios.set_index(["scenario", "year"]), plan.budgets
    shared = ["cost", "miles", "failures", "saifi", "saidi", "overdue_miles"]
    alone = plan_of(SERVED, budget=140, years=3).scenarios
    np.testing.assert_allclose(yearly.loc[0.7][shared], alone[shared])
    np.testing.assert_allclose(yearly["saifi"], yearly["failures"] * 80 / 200_000)
    np.testing.assert_allclose(yearly["saidi"], yearly["failures"] * 9000 / 200_000)
    np.testing.assert_allclose(
        yearly.loc[1][shared[:2]], plan.table.groupby("year")[shared[:2]].sum()
    )
    np.testing.assert_allclose(
        budgets["saidi_change"], budgets["saidi"] - budgets["saidi"][1], atol=1e-9
    )
    assert budgets["saidi_change_lower"][0] > 0 > budgets["saidi_change_upper"][2]
    totals = ["cost", "failures_avoided", "customer_minutes_avoided", "worth_later"]
    np.testing.assert_allclose(plan.rivals[totals].iloc[0], plan.table[totals].sum())
    np.testing.assert_allclose(budgets["cycle_years"], LATEST["miles"].sum() / budgets["budget"])
    assert (budgets["cycle_failures"] > budgets["failures"]).all()
    assert budgets["last_interruption_cost"].is_monotonic_increasing
    assert plan.summary()[0].startswith("Cutting the trimming budget by 30%, from 200 to 140")


def test_overdue_miles_and_their_cost_are_counted_after_the_years_trims():
    plan = plan_of(years=1, overdue_after=4, cost_per_mile=2)
    left = LATEST.drop(plan.table["feeder"]).query("years_since_trim >= 3")["miles"].sum()
    backlog = plan.scenarios.loc[0, ["overdue_miles", "backlog_cost"]]
    assert backlog.tolist() == pytest.approx([left, 2 * left])


def test_a_budget_too_small_for_the_rules_is_left_out_aloud():
    plan = plan_of(scenarios=[0, 2], must_trim=FIRST)
    assert plan.budgets["scenario"].tolist() == [1, 2]
    assert "scenario_left_out" in warnings_of(plan)
    assert "must_trim=" in notes_of(plan)["scenario_conflict"]


@pytest.mark.parametrize("max_cycle", [None, 4])
def test_the_cost_to_go_of_an_age_is_that_of_a_long_horizon(max_cycle):
    rng = np.random.default_rng(0)
    losses = rng.uniform(0, 1, (40, 8)).cumsum(axis=1) * rng.gamma(1, 1, (40, 1))
    costs = np.linspace(1, 1.6, 8) * rng.uniform(1, 3, (40, 1))
    to_go, price = cost_to_go(losses, costs, 35 if max_cycle else 20, max_cycle)
    ahead, older = np.zeros_like(losses), np.minimum(np.arange(8) + 1, 7)
    for _ in range(5000):  # damped value iteration, which settles though the best plan is periodic
        waiting = np.where(np.arange(8) < (max_cycle or 9), losses + ahead[:, older], np.inf)
        ahead = (ahead + np.minimum(waiting, price * costs + losses[:, :1] + ahead[:, 1:2])) / 2
    assert price > 0
    own, expected = (costs[:, 1:] - costs[:, 1:2] for costs in (to_go, ahead))
    assert np.mean(np.isclose(own, expected, atol=0.02).all(axis=1)) > 0.9


def test_a_short_plan_chooses_as_a_long_one_begins():
    costs = pd.DataFrame({"age": [4, 5, 6, 7, 8], "price": [1, 1.2, 1.4, 1.55, 1.64]})
    short, long = (plan_of(costs=costs, budget=300, years=years) for years in (1, 10))
    begun, own = long.table.query("year == 2024"), short.table
    assert own["cost"][own["feeder"].isin(begun["feeder"])].sum() > 0.75 * own["cost"].sum()
    assert own["worth_later"].sum() > 0.5 * own["failures_avoided"].sum()
    assert (long.scenarios["cost"] > 290).all()


def coming_rows(year, **columns):
    rows = LATEST.reset_index().assign(year=year, failures=np.nan)
    return rows.assign(years_since_trim=rows["years_since_trim"] + year - 2023).assign(**columns)


def test_a_trim_that_the_table_shows_is_not_scheduled_or_paid_for_again():
    rows = coming_rows(2024)
    at_end = (rows["years_since_trim"] + 1).mask(rows["feeder"] == OLDEST, 0.9)
    table = pd.concat([TABLE, rows.assign(observed_years_since_trim_at_end=at_end)])
    plan = plan_of(table, budget=1e6, max_cycle=3, must_trim=f"{OLDEST}=2024")
    assert OLDEST not in set(plan.table["feeder"])
    assert plan.scenarios["overdue_miles"].tolist() == [0, 0]
    assert OLDEST in notes_of(plan)["trims_booked"]


def test_a_feeder_that_enters_service_later_is_trimmed_only_then():
    new = coming_rows(2025).head(1).assign(feeder="NEW", years_since_trim=6)
    plan = plan_of(pd.concat([TABLE, new]), budget=1e6, start=2024, max_cycle=5)
    assert plan.table.query("feeder == 'NEW'")["year"].tolist() == [2025]


def test_a_feeder_with_no_trim_on_record_is_old_and_its_age_stays_a_gap():
    table = TABLE.assign(years_since_trim=TABLE["years_since_trim"].mask(TABLE["feeder"] == FIRST))
    own = plan_of(table, budget=1e6, max_cycle=7, years=1).table.set_index("feeder").loc[FIRST]
    assert own["required"]
    assert np.isnan(own["years_since_trim"])


def test_quarters_are_added_up_to_years():
    quarters = pd.concat(
        [
            TABLE.assign(
                year=TABLE["year"].astype(str) + f"-Q{at + 1}",
                years_since_trim=TABLE["years_since_trim"] + at / 4,
            )
            for at in range(4)
        ]
    )
    model = known_model(quarters)
    quarters = quarters[quarters["feeder"].map(LATEST["years_since_trim"]) < 3]
    plan = plan_of(quarters, model, budget=[0, 100])
    expected = feeder_rbf.forecast(model, quarters).system.expected
    assert plan.scenarios["failures"][0] == pytest.approx(expected)
    np.testing.assert_allclose(plan.table["cost"], LATEST["miles"][plan.table["feeder"]])
    assert set(plan.table["year"]) == {2025}


def test_fiscal_labels_and_an_age_in_months_change_nothing():
    table = TABLE.assign(year="FY" + TABLE["year"].astype(str).str[2:])
    table["years_since_trim"] *= 12
    model = known_model(
        table, lambda rows: true_rate(rows.assign(years_since_trim=rows["years_since_trim"] / 12))
    )
    own, usual = (
        plan_of(table, model, must_trim=f"{FIRST}=FY25"),
        plan_of(must_trim=f"{FIRST}=2025"),
    )
    assert set(own.table.pop("year")) == {"FY24", "FY25"}
    pd.testing.assert_frame_equal(own.table, usual.table.drop(columns="year"), rtol=1e-4)


def test_a_plan_that_timed_out_says_what_it_is():
    table = simulate(300)
    plan = plan_of(table, known_model(table), budget=400, time_limit=1e-9)
    assert warnings_of(plan)["plan_not_optimised"].size == plan.budgets["gap"][0]
    assert plan.summary()[0].startswith("The worst first schedule")
    assert 0.01 < plan.budgets["gap"][0] < 0.5


def test_the_models_own_warnings_reach_the_plan():
    doubt = Note.warning("lost_to_baseline", "It lost to the five-year average.")
    assert doubt in plan_of(model=replace(true_model(), notes=[doubt])).notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 11}, "years= is 11"),
        ({"budget": [1.0, 2.0, 3.0]}, "budget= .* years="),
        ({"budget": [float("nan")]}, "budget= is nan"),
        ({"budget": "9,00"}, "budget= is '9,00'"),
        ({"cost_per_mile": -1.0}, "cost_per_mile= is -1"),
        ({"cost_per_mile": None}, "cost_per_mile= or costs="),
        ({"cost_per_mile": "years_since_trim"}, "'years_since_trim'"),
        ({"scenarios": "70,130"}, "scenarios= "),
        ({"scenarios": "low"}, "scenarios= .*low"),
        ({"trim": "age"}, "trim= names 'age'"),
        ({"trim_effect": 6}, "trim_effect= .*6"),
        ({"trim_effect": "1,0.5"}, "trim_effect= .*1,0.5"),
        ({"trim_causes": "trees"}, "trim_causes= .*'trees'"),
        ({"must_trim": [FIRST + "x"]}, f"Did you mean '{FIRST}'"),
        ({"must_trim": [FIRST + "=2030"]}, "must_trim= .*2030"),
        ({"max_cycle": 2}, "max_cycle=2"),
        ({"objective": "customers"}, "customers="),
        ({"objective": "minutes"}, "minutes="),
    ],
)
def test_a_bad_request_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        plan_of(**options)


def test_a_budget_a_cent_short_is_too_small_and_not_out_of_time():
    cost = round(5000 * LATEST["miles"][[FIRST, SECOND]].sum(), 2)
    with pytest.raises(InputError, match="must_trim="):
        plan_of(budget=cost - 0.01, cost_per_mile=5000, must_trim=[FIRST, SECOND], years=1)


def test_where_trims_have_no_rows_a_feeder_that_stops_early_is_fresh():
    table = TABLE[TABLE["years_since_trim"] > 0]
    last = table.groupby("feeder").last().query("year == 2022 and years_since_trim >= 5")
    plan = plan_of(table, known_model(table), budget=1e6, years=1)
    ages = plan.table.set_index("feeder")["years_since_trim"].reindex(last.index)
    assert len(last) > 3
    assert not (ages > 1).any()
    assert "trims_in_gaps" in warnings_of(plan)


def test_massachusetts_feeders_whose_rows_stop_at_the_cycles_end_are_fresh(public_data):
    table = pd.read_csv(public_data / "massachusetts" / "feeder_years.csv")
    features = ["years_since_trim"]
    model = feeder_rbf.train(table, **COLUMNS, features=features, max_iter=1)
    coming = feeder_rbf.forecast(model, table).outlook.coming
    ages = pd.Series(coming.numbers("years_since_trim"), coming.feeders.texts)
    stopped = table.groupby("feeder")["year"].max().loc[lambda year: year == 2018].index
    assert set(ages[stopped]) == {1}
