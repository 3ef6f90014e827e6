from functools import cache

import numpy as np
import pandas as pd
import pytest

import feeder_rbf
from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.work.cause_sizes import relative_sizes
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.benchmarks import _remedies as simulation
from tests.planning.plans import warnings_of

WORLD = simulation.world(0, 120, {"covered": 0.3})
TABLE = WORLD.table.assign(district=np.where(WORLD.table.index % 2, "North", "South"))
LATEST = TABLE.groupby("feeder").last()
FIRST = LATEST.query("treated_covered == 0").index[0]
GUARDS = {"remedy": "guards", "cost_per_mile": 3000, "life": 20, "causes": "animals", "effect": 0.4}
COVERED = {"remedy": "covered", "cost_per_mile": 60_000, "life": 40}
BURIED = {"remedy": "underground", "cost_per_mile": 200_000, "life": 50, "effect": 0.1}


@cache
def model():
    return simulation.trained(TABLE, max_iter=4)


def plan_of(*remedies, table=TABLE, **options):
    usual = {"budget": None if "meet" in options else 2e6, "remedies": pd.DataFrame(remedies)}
    return feeder_rbf.plan(model(), table, **usual | options)


@cache
def whole_plan():
    trims = {"cost_per_mile": 5000, "trim_causes": "trees", "years": 3, "scenarios": 0.5}
    return plan_of(GUARDS, COVERED, BURIED, objective="money", **simulation.VALUES, **trims)


@pytest.mark.parametrize("effect", [0.5, 1.0])
def test_an_effect_is_recovered_though_the_worst_feeders_were_treated(effect, tmp_path):
    table = simulation.world(1, 400, {"x": effect}).table
    simulation.trained(table, max_iter=1).save(tmp_path / "model.json")
    learned = feeder_rbf.load_model(tmp_path / "model.json")
    assert np.exp(learned.remedies.logs[0]) == pytest.approx(effect, abs=0.1)
    assert "treated_x" not in learned.roles.features
    rates = [
        learned.predict(table.tail(3).assign(treated_x=share))["rate"] for share in (0, 0.5, 1)
    ]
    np.testing.assert_allclose(rates[1], (rates[0] + rates[2]) / 2, rtol=0.02)


def test_the_forecast_of_a_schedule_is_the_plans_own(tmp_path):
    plan, names = whole_plan(), ["expected_failures", "saifi", "saidi"]
    assert {"trim", "guards"} <= set(plan.table["remedy"])
    own = plan.scenarios.query("scenario == 1")[["failures", "saifi", "saidi"]].to_numpy()
    np.testing.assert_allclose(plan.forecast().totals[names], own, rtol=1e-6)
    plan.table.to_csv(tmp_path / "schedule.csv", index=False)
    for at, year in enumerate([None, 2025, 2026]):
        again = feeder_rbf.forecast(model(), TABLE, work=tmp_path / "schedule.csv", year=year)
        np.testing.assert_allclose(again.totals[names].iloc[0], own[at], rtol=2e-3)
    alone = feeder_rbf.forecast(model(), TABLE).totals[names]
    np.testing.assert_allclose(plan.forecast(0).totals[names][:1], alone, rtol=1e-6)
    np.testing.assert_allclose(
        feeder_rbf.forecast(model(), TABLE, work=plan.table[:0]).totals[names], alone
    )


def test_an_assumed_curve_travels_with_the_schedule():
    plan = feeder_rbf.plan(model(), TABLE, budget=2e6, cost_per_mile=5000, trim_effect="1,1.2,1.7")
    again = feeder_rbf.forecast(model(), TABLE, work=plan.table)
    assert again.system.expected == pytest.approx(plan.scenarios["failures"][0])


def test_recording_the_work_as_done_gives_the_plans_figure():
    plan = plan_of(COVERED, budget=5e6)
    added = (plan.table.set_index("feeder")["miles"] / LATEST["miles"]).fillna(0)
    done = (LATEST["treated_covered"] + added).clip(upper=1)
    table = TABLE.assign(observed_treated_covered_at_end=TABLE["feeder"].map(done))
    expected = feeder_rbf.forecast(model(), table).system.expected
    assert expected == pytest.approx(plan.scenarios["failures"][0])
    assert expected < feeder_rbf.forecast(model(), TABLE).system.expected - 5
    assert ((LATEST["treated_covered"] + added) < 1 + 1e-9).all()


def test_the_jobs_add_up_to_the_plan_and_each_pays():
    plan = whole_plan()
    totals = ["cost", "failures_avoided", "customer_minutes_avoided", "worth_later"]
    np.testing.assert_allclose(plan.rivals[totals].iloc[0], plan.table[totals].sum(), rtol=1e-6)
    assert (plan.table.groupby("year")["cost"].sum() <= 2e6).all()
    assert plan.table["benefit_cost"].min() > 0.999
    assert plan.remedies["source"].tolist() == ["learned", "assumed", "learned", "assumed"]
    assert plan.budgets["last_benefit_cost"].is_monotonic_decreasing
    assert "25 for a customer interruption" in " ".join(plan.summary())


def test_a_benefit_is_the_annuity_of_the_outages_avoided_and_upkeep_is_a_cost():
    remedy = GUARDS | {"upkeep": "2%"}
    plan = plan_of(remedy, objective="money", discount=0.05, budget=1e9, **simulation.VALUES)
    jobs, annuity = plan.table, (1 - 1.05**-20) / (1 - 1 / 1.05)
    avoided = jobs.filter(regex="(failures|customer.*)_avoided").to_numpy() @ [3000, 25, 0.6]
    np.testing.assert_allclose(jobs["benefit"], annuity * avoided, rtol=1e-6)
    np.testing.assert_allclose(jobs["upkeep"], annuity * 60 * jobs["miles"])
    outlay = jobs["cost"] + jobs["upkeep"]
    np.testing.assert_allclose(jobs["benefit_cost"], jobs["benefit"] / outlay)
    assert 0 < len(jobs) < len(LATEST)
    chances = jobs.sort_values("benefit_cost")["chance_pays"]
    assert 0.3 < chances.iloc[0] < 0.7 < chances.iloc[-1]
    assert plan.break_even == pytest.approx(jobs["cost"].sum())
    # The true size of an animal's outage is 4,000 minutes, and the mean of all is eight times that.
    assert jobs["customer_minutes_avoided"].sum() / jobs["failures_avoided"].sum() < 12_000


def test_remedies_for_one_cause_share_its_failures_and_a_buried_mile_needs_no_trim():
    both = plan_of(GUARDS, GUARDS | {"remedy": "covers"}, budget=1e9).table
    one = plan_of(GUARDS, budget=1e9).table
    assert both["failures_avoided"].sum() == pytest.approx(1.4 * one["failures_avoided"].sum())
    buried = plan_of(BURIED, budget=1e10, cost_per_mile=5000, max_cycle=2, years=3)
    assert set(buried.table["remedy"]) == {"underground"}
    assert buried.scenarios["overdue_miles"].sum() == 0


def test_a_remedy_stops_working_when_its_life_ends():
    job = pd.DataFrame({"feeder": [FIRST], "year": 2024, "remedy": "x", "effect": 0.5, "life": 2})
    own, alone = (
        [
            feeder_rbf.forecast(model(), TABLE, work=work, year=year).table.set_index("feeder")
            for year in (2025, 2026)
        ]
        for work in (job, None)
    )
    ratios = [a["rate"][FIRST] / b["rate"][FIRST] for a, b in zip(own, alone, strict=True)]
    assert ratios == pytest.approx([0.5, 1])


def test_limits_exclusions_and_committed_work_are_kept():
    limits = pd.DataFrame(
        [
            {"district": "north", "max_cost": "300k", "Remarks": "Two crews"},
            {"remedy": "Guards", "year": 2025, "max_miles": 20},
            {"district": "South", "remedy": "trim", "min_cost": 900_000},
        ]
    )
    best = whole_plan().table["feeder"][0]
    committed = pd.DataFrame({"feeder": [FIRST], "year": 2025, "remedy": "underground", "miles": 1})
    rules = {"limits": limits, "exclude": [best], "committed": committed, "min_cycle": 2}
    plan = plan_of(GUARDS, BURIED, cost_per_mile=5000, years=2, **rules)
    jobs = plan.table.join(LATEST["district"], on="feeder")
    assert (jobs.query("district == 'North'").groupby("year")["cost"].sum() <= 300_000).all()
    assert jobs.query("remedy == 'guards' and year == 2025")["miles"].sum() <= 20
    south = jobs.query("district == 'South' and remedy == 'trim'").groupby("year")["cost"].sum()
    assert (south >= 899_990).tolist() == [True, True]
    assert (jobs.groupby("year")["cost"].sum() <= 2e6).all()
    assert best not in set(jobs["feeder"])
    assert jobs["years_since_trim"].min() >= 2
    assert jobs.query("required")[["feeder", "cost"]].to_numpy().tolist() == [[FIRST, 200_000]]
    assert 0 < plan.limits_cost < 1


def test_a_limits_price_is_what_easing_it_gains():
    def plan(most):
        return plan_of(GUARDS, limits=pd.DataFrame({"district": ["North"], "max_miles": most}))

    own, eased = plan(100), plan(100.1)
    assert own.limits[["used", "binds"]].iloc[0].tolist() == [pytest.approx(100), True]
    gained = eased.base.value - own.base.value
    assert gained == pytest.approx(0.1 * own.limits["gain_per_unit"][0], rel=0.05)


def test_the_least_budget_meets_its_target_and_a_smaller_one_misses():
    trims = {"cost_per_mile": 5000, "years": 2, "scenarios": 0.97}
    cycle = feeder_rbf.plan(model(), TABLE, meet={"cycle": 7}, **trims)
    missed = cycle.scenarios.groupby("scenario")["missed_miles"].sum()
    assert missed[1] == 0 < missed[0.97]
    assert "cannot pay for a 7-year cycle" in " ".join(cycle.summary())
    target = 0.93 * feeder_rbf.forecast(model(), TABLE).totals["saidi"][0]
    saidi = plan_of(GUARDS, meet=f"saidi={target}", **trims).budgets["saidi"]
    assert saidi[1] <= target < saidi[0]


def test_records_that_cannot_tell_are_not_planned_on_until_there_is_a_prior():
    table = TABLE.assign(treated_rare=0.05 * ((TABLE["feeder"] == FIRST) & (TABLE["year"] > 2021)))
    own, rare = simulation.trained(table, max_iter=1), {"remedy": "rare", "cost_per_mile": 1}
    prior = {"effect": 0.5, "effect_lower": 0.4, "effect_upper": 0.6}
    alone, told = (
        feeder_rbf.plan(own, table, budget=100, remedies=pd.DataFrame(rows))
        for rows in ([rare], [rare | prior, COVERED | prior])
    )
    assert alone.table.empty
    assert "'rare'" in warnings_of(alone)["remedy_effect_unproven"]
    assumed, both = told.remedies.to_dict("records")
    assert (assumed["source"], assumed["effect"], both["source"]) == ("assumed", 0.5, "both")
    assert min(both["learned"], 0.5) < both["effect"] < max(both["learned"], 0.5)


def test_a_fall_in_causes_that_the_work_should_not_touch_is_suspect():
    table = simulation.world(2, 300, {"x": 0.3}).table
    remedies = pd.DataFrame({"remedy": ["x"], "cost_per_mile": 1, "causes": "trees"})
    plan = feeder_rbf.plan(
        simulation.trained(table, max_iter=1), table, budget=9, remedies=remedies
    )
    assert "remedy_effect_suspect" in warnings_of(plan)
    assert plan.remedies["other_causes_upper"][0] < 1
    assert plan.table.empty


def test_causes_sizes_are_found_from_their_sums():
    rng = np.random.default_rng(0)
    feeders, counts = np.arange(100).repeat(10), rng.poisson([2, 5], (1000, 2))
    totals = counts @ [400, 50] * rng.gamma(2, 1, 100)[feeders] * rng.gamma(10, 0.1, 1000)
    assert np.divide(*relative_sizes(feeders, counts, totals)) == pytest.approx(8, rel=0.15)


def limits(**columns):
    return {"limits": pd.DataFrame({"max_cost": [1e5, 1e5]} | columns)}


@pytest.mark.parametrize(
    ("remedy", "options", "message"),
    [
        ({"remedy": "coverd", "effect": None}, {}, "row 0 names .* Did you mean 'covered'"),
        ({"cost_per_mile": -5}, {}, "row 0, column 'cost_per_mile': '-5'"),
        ({"effect": 40}, {}, "row 0, column 'effect': '40'"),
        ({"effect_lower": 0.6, "effect_upper": 0.7}, {}, "column 'effect_lower'"),
        ({"causes": "birds"}, {}, "row 0, column 'causes', names 'birds'"),
        ({}, limits(district=["North", "Nort"]), "row 1, column 'district'.*Did you mean"),
        ({}, limits(remedy=["guards", "paint"]), "row 1, column 'remedy'"),
        ({}, limits(region=["A", "B"]), "has a column 'region'"),
        ({}, limits(min_cost=[0, 2e5]), "row 1, column 'min_cost'"),
        ({}, limits(max_cost=[1e5, None], min_cost=[None, 2e5]), "row 0 .*; row 1 .* cannot be"),
        ({}, {"exclude": "nobody"}, "exclude= names 'nobody'"),
        ({}, {"objective": "money"}, "cost_per_failure="),
        ({}, {"meet": "saidi=0"}, "meet= saidi=0"),
        ({}, {"meet": "saidi=9", "budget": 5}, "budget=.*meet="),
        (
            {},
            {
                "committed": pd.DataFrame(
                    [{"feeder": FIRST, "year": 2024, "miles": 999, "remedy": "guards"}]
                )
            },
            "row 0 treats 999 miles",
        ),
    ],
)
def test_a_bad_table_or_option_is_named(remedy, options, message):
    with pytest.raises(InputError, match=message):
        plan_of(GUARDS | remedy, **options)


def test_a_share_that_is_given_a_direction_stays_an_input():
    stated = Stated("failures", "miles", "feeder", "year", lowers="treated_covered", treated=None)
    assert "treated_covered" in learning_panel(TABLE, stated).roles.features
