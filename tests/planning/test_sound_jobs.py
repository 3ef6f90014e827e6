"""Jobs that a crew could do, at what they would cost."""

import numpy as np
import pandas as pd
import pytest

import feeder_rbf
from feeder_rbf._errors import InputError
from tests.known_models import COLUMNS, known_model
from tests.planning.plans import FIRST, LATEST, SECOND, TABLE, notes_of, plan_of, warnings_of

BUSIEST = TABLE.groupby("feeder")["failures"].sum().idxmax()
MILES = LATEST["miles"]
WIRE = {"remedy": "tree_wire", "cost_per_mile": 10, "effect": 0.4}
BURIED = {"remedy": "underground", "cost_per_mile": 30, "effect": 0.1}


def remedies(*rows):
    return pd.DataFrame(rows)


@pytest.mark.parametrize("fraction", [0.001, 0.04])
def test_a_length_that_is_not_credible_gets_only_required_trims_at_a_credible_price(fraction):
    table = TABLE.assign(miles=TABLE["miles"] * np.where(TABLE["feeder"] == BUSIEST, fraction, 1))
    options = {"table": table, "model": known_model(table), "min_job_miles": 0}
    free = plan_of(remedies=remedies(WIRE), **options)
    assert BUSIEST in warnings_of(free)["lengths_too_short"]
    assert BUSIEST not in set(free.table["feeder"])
    forced = plan_of(must_trim=BUSIEST, **options).table.query("feeder == @BUSIEST")
    assert len(forced) == 1
    assert 0.5 < forced["cost"].sum() / MILES[BUSIEST] < 2


def test_true_lengths_are_not_doubted_though_a_long_feeder_fails_often():
    table = TABLE.assign(failures=TABLE["failures"] * np.where(TABLE["feeder"] == BUSIEST, 9, 1))
    assert not {"lengths_too_short", "feeders_under_least_job"} & set(notes_of(plan_of(table)))


@pytest.mark.parametrize(("given", "least"), [(None, 0.25), (6, 6)])
@pytest.mark.parametrize("budget", [7, 101, 333])
def test_no_job_is_under_the_least(budget, given, least):
    plan = plan_of(budget=budget, remedies=remedies(BURIED), min_job_miles=given)
    assert (plan.table["miles"] >= least).all()
    assert plan.table["cost"].sum() > 0.8 * 2 * budget or budget == 7


def test_no_job_is_bought_on_a_stub_for_the_far_tail_of_its_rate():
    rng = np.random.default_rng(1)
    miles = np.append(rng.lognormal(3, 0.8, 260), rng.uniform(0.02, 0.3, 40))
    table = pd.DataFrame({"feeder": np.arange(300).astype(str), "miles": miles})
    table = table.assign(spots=rng.poisson(0.3 * miles**0.5), canopy=rng.random(300))
    table = table.merge(pd.DataFrame({"year": range(2016, 2024)}), how="cross")
    table["failures"] = rng.poisson(0.3 * table.pop("spots"))
    model = feeder_rbf.train(table, **COLUMNS, max_iter=2)
    options = {"objective": "money", "cost_per_failure": 300, "min_job_miles": 0, "budget": 1e3}
    jobs = plan_of(table, model, cost_per_mile=None, remedies=remedies(BURIED), **options).table
    assert len(jobs)
    assert jobs.query("benefit_cost > 3")["chance_pays"].min() > 0.3


def test_each_job_pays_its_whole_fixed_cost():
    offers = remedies(WIRE | {"cost_per_job": 7}, BURIED)
    jobs = plan_of(budget=500, remedies=offers, cost_per_job="0.002k", cost_per_mile=0.5).table
    prices = jobs["remedy"].map({"trim": 0.5, "tree_wire": 10, "underground": 30})
    fixed = np.where(jobs["remedy"] == "tree_wire", 7, 2)
    assert {"trim", "tree_wire"} <= set(jobs["remedy"])
    np.testing.assert_allclose(jobs["cost"], prices * jobs["miles"] + fixed, atol=0.01)
    assert jobs.groupby("year")["cost"].sum().between(480, 500).all()


def test_trims_are_two_years_apart_unless_the_user_asks():
    fresh = LATEST["years_since_trim"].idxmin()
    usual, yearly = (plan_of(budget=1e6, min_cycle=gap).table for gap in (None, 1))
    assert (usual["years_since_trim"].min(), yearly["years_since_trim"].min()) == (2, 1)
    assert fresh in set(plan_of(must_trim=fresh, years=1).table["feeder"])


def test_an_effect_that_the_records_do_not_show_buys_nothing():
    flat = TABLE.assign(failures=np.random.default_rng(0).poisson(0.25 * TABLE["miles"]))
    plan = plan_of(flat, must_trim=FIRST)
    assert plan.table["feeder"].tolist() == [FIRST]
    assert "trim_effect=" in notes_of(plan)["no_trims_chosen"]
    assert len(plan_of(flat, trim_effect="6%").table) > 10


def test_a_committed_job_is_paid_at_its_own_cost():
    committed = pd.DataFrame(
        [
            {"feeder": FIRST, "year": 2024, "remedy": "tree_wire", "miles": 1, "cost": 90},
            {"feeder": FIRST, "year": 2024, "remedy": "tree_wire", "miles": 0.5},
            {"feeder": SECOND, "year": 2024, "remedy": "trim", "cost": 70},
        ]
    )
    jobs = plan_of(remedies=remedies(WIRE), committed=committed, years=1).table
    assert jobs.query("required").set_index("feeder")["cost"].to_dict() == {FIRST: 95, SECOND: 70}
    assert 30 < jobs.query("not required")["cost"].sum() <= 35


@pytest.mark.parametrize("objective", ["failures", "money"])
def test_a_least_spend_on_a_remedy_with_no_effect_is_met_and_not_passed(objective):
    offers = remedies({"remedy": "poles", "cost_per_mile": 4, "effect": 1})
    limits = pd.DataFrame({"remedy": ["poles"], "min_cost": 60})
    options = {"objective": objective, "cost_per_failure": 5, "budget": 5000}
    poles = plan_of(remedies=offers, limits=limits, **options).table.query("remedy == 'poles'")
    np.testing.assert_allclose(poles.groupby("year")["cost"].sum(), [60, 60], atol=0.1)
    assert (poles["benefit"] == 0).all()


def soonest_cycle(budget, cycle):
    """Trim by the mile, oldest first, which no schedule of whole feeders can beat."""
    order = LATEST.sort_values("years_since_trim", ascending=False)
    for year in range(cycle):
        due = order["miles"][order["years_since_trim"] + 1 + year >= cycle].sum()
        if due <= budget * (year + 1):
            return 2024 + year
    raise AssertionError


def test_a_backlog_is_caught_up_as_soon_as_the_money_allows():
    budget = 1.15 * MILES.sum() / 5
    plan, year = plan_of(budget=budget, max_cycle=5, years=5), soonest_cycle(budget, 5)
    missed = plan.scenarios.set_index("year")["missed_miles"]
    assert year > 2024
    assert missed.index[missed == 0].tolist() == [*range(year, 2029)]
    assert str(year) in warnings_of(plan)["backlog"]
    short = plan_of(budget=budget, max_cycle=5, years=1)
    assert 2024 + short.base.caught_up in (year, year + 1)
    assert np.average(short.table["required"], weights=short.table["cost"]) > 0.95


def test_a_budget_that_could_never_keep_the_cycle_is_told_what_would():
    with pytest.raises(InputError, match=f"max_cycle=5.* {MILES.sum() / 5:.0f} a year"):
        plan_of(budget=0.7 * MILES.sum() / 5, max_cycle=5)
