"""What a schedule is said to be worth."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import feeder_rbf
from feeder_rbf._errors import InputError
from feeder_rbf.planning.valuation import LongRun
from tests.known_models import known_model
from tests.planning.plans import FIRST, LATEST, TABLE, plan_of

LINES = ["benefit", "later_cost_avoided"]
BURIED = pd.DataFrame([{"remedy": "underground", "cost_per_mile": 50, "effect": 0.1, "life": 20}])


@cache
def money_plan():
    return plan_of(objective="money", cost_per_failure=5, years=3, scenarios=0.5, budget=300)


def test_every_table_has_the_one_total_of_the_jobs():
    plan = money_plan()
    jobs = plan.table[["cost", *LINES]].div(1.035 ** (plan.table["year"] - 2024), axis=0).sum()
    net = jobs[LINES].sum() - jobs["cost"]
    for row in (plan.rivals.iloc[0], plan.budgets.iloc[1], plan.remedies.iloc[0]):
        own = row[["present_cost", *LINES, "net_benefit"]].tolist()
        assert own == pytest.approx([*jobs, net])


def test_each_schedule_is_set_against_no_work_and_current_practice():
    plan = money_plan()
    ways = plan.rivals.set_index("way")
    assert ways["net_benefit"]["No trimming"] == 0
    for table in (ways, plan.budgets):
        over = table["net_benefit"] - ways["net_benefit"]["Current practice"]
        np.testing.assert_allclose(table["net_over_practice"], over)
        for name in ("net_benefit", "net_over_practice"):
            assert table[name].between(table[f"{name}_lower"], table[f"{name}_upper"]).all()
    assert ways["net_benefit"].idxmax() == "This plan"
    assert ways["chance_beats_practice"]["This plan"] > 0.9
    others = ways.drop("Current practice")
    assert ((others["chance_beats_practice"] > 0.5) == (others["net_over_practice"] > 0)).all()
    assert plan.budgets["net_benefit"].is_monotonic_increasing


def test_current_practice_is_the_tables_cycle_and_is_scored_as_if_committed():
    table = TABLE.assign(years_since_trim=(TABLE["year"] + TABLE.index // 7) % 4, miles=10.0)
    model, options = known_model(table), {"cost_per_failure": 5, "years": 2, "budget": 1e4}
    practice = plan_of(table, model, **options).rivals.set_index("way").loc["Current practice"]
    ages = table.groupby("feeder")["years_since_trim"].last()
    due = (2024 + 3 - ages[ages >= 2]).rename("year").reset_index()
    own = plan_of(table, model, committed=due, **options | {"budget": 300}).rivals.iloc[0]
    columns = ["trims", "cost", "failures_avoided", *LINES, "net_benefit", "net_benefit_lower"]
    assert own["trims"] == len(due)
    assert practice[columns].tolist() == pytest.approx(own[columns].tolist())


def test_trimming_that_is_put_off_is_no_outage_avoided():
    plan = plan_of(objective="money", cost_per_failure=1e-6, max_cycle=5, budget=1e4, years=3)
    jobs = plan.table
    assert jobs["required"].all()
    assert jobs["benefit"].sum() < 1e-6 * 5 * jobs["failures_avoided"].sum()
    assert 0.3 < jobs["later_cost_avoided"].sum() / jobs["cost"].sum() < 1
    assert (jobs["benefit_cost"] < 1).all()
    assert plan.rivals["net_benefit_upper"][0] < 0
    assert plan.break_even == 0
    assert "does not pay" in " ".join(plan.summary())


@pytest.mark.parametrize("max_cycle", [None, 4])
def test_a_last_trims_worth_is_that_of_following_both_feeders_for_centuries(max_cycle):
    rng = np.random.default_rng(0)
    losses = rng.uniform(0, 1, (40, 8)).cumsum(axis=1) * rng.gamma(1, 1, (40, 1))
    costs = np.linspace(1, 1.6, 8) * rng.uniform(2, 9, (40, 1))
    ahead, ages = np.zeros_like(losses), np.arange(8)
    for _ in range(600):
        waiting = losses + 0.95 * ahead[:, np.minimum(ages + 1, 7)]
        trimming = costs + losses[:, :1] + 0.95 * ahead[:, 1:2]
        ahead = np.minimum(
            np.where(ages < (max_cycle or 9), waiting, np.inf), np.where(ages < 2, np.inf, trimming)
        )
    long_run = LongRun(losses, costs, max_cycle, min_cycle=2, discount=0.95)
    gains = long_run.gains(np.full(40, 5), np.array([1, 2]), price=1.0)
    np.testing.assert_allclose(gains, (ahead[:, 5:6] - ahead[:, 1:3]).clip(0), atol=1e-6)
    # Where no trim is ever worth its cost, all that a trim gains is outages.
    never = LongRun(losses, 1e3 * costs, discount=0.95)
    ages = np.full(40, 5), np.array([1, 2])
    np.testing.assert_allclose(never.losses_avoided(*ages, 1.0), never.gains(*ages, 1.0))


def test_a_trim_is_credited_with_what_it_takes_off_the_next():
    costs = pd.DataFrame({"age": [2, 3], "price": [1, 1.5]})
    committed = pd.DataFrame({"feeder": FIRST, "year": [2024, 2026]})
    others = LATEST.index.drop(FIRST).tolist()
    options = {"committed": committed, "exclude": others, "years": 3, "discount": 0, "max_cycle": 2}
    first, last = plan_of(costs=costs, cost_per_failure=1e-9, **options).table["later_cost_avoided"]
    miles = LATEST["miles"][FIRST]
    # With no work a trim at 1.5 falls due; with it, half of one at 1 is used up.
    assert (first, first + last) == pytest.approx((0.5 * miles, miles), abs=0.02)


def test_a_money_plan_chooses_no_job_that_loses_though_money_will_be_short():
    costs = pd.DataFrame({"age": [4, 6, 9], "price": [1, 1.3, 1.7]})
    budgets = [20, 20, 900]
    options = {"objective": "money", "cost_per_failure": 5, "years": 3}
    assert plan_of(costs=costs, budget=budgets, **options).table["benefit_cost"].min() >= 1


def test_burying_saves_the_usual_cycles_trims_for_the_rest_of_its_life():
    committed = pd.DataFrame([{"feeder": FIRST, "year": 2024, "remedy": "underground", "miles": 1}])
    options = {"remedies": BURIED, "committed": committed, "discount": 0, "years": 1, "budget": 50}
    plan = plan_of(cost_per_failure=5, **options)
    assert plan.table["later_cost_avoided"].tolist() == [
        pytest.approx(19 / plan.system.fleet.cycle)
    ]


def test_the_break_even_budget_is_where_more_money_stops_paying():
    options = {"objective": "money", "cost_per_failure": 5, "years": 3}
    budget = money_plan().break_even
    last = plan_of(budget=budget, scenarios=[0.8, 1.1], **options).budgets["last_benefit_cost"]
    assert last[0] > 1.001
    assert last[2] == pytest.approx(1)


def test_a_value_may_be_a_column_or_any_amount():
    wooded = TABLE["feeder"].map(LATEST["tree_density"] > LATEST["tree_density"].median())
    table = TABLE.assign(stake=np.where(wooded, 0, 2e7), level=2e7)
    by_column, by_amount, by_stake = (
        plan_of(table, objective="money", cost_per_failure=value).table
        for value in ("level", "20M", "stake")
    )
    pd.testing.assert_frame_equal(by_column, by_amount)
    assert len(by_stake)
    assert not by_stake["feeder"].isin(TABLE["feeder"][wooded]).any()


@pytest.mark.parametrize(
    ("value", "message"), [("stake", "row 6.*'stake'"), ("none", "'none'"), (-1, "-1")]
)
def test_a_value_that_is_unknown_is_never_zero(value, message):
    table = TABLE.assign(stake=np.where(TABLE["feeder"] == FIRST, np.nan, 5))
    with pytest.raises(InputError, match=message):
        plan_of(table, cost_per_failure=value)


def test_a_schedule_with_its_ledger_can_be_read_back():
    plan = plan_of(cost_per_failure=50, remedies=BURIED.assign(upkeep=1), budget=900)
    again = feeder_rbf.forecast(plan.outlook.model, TABLE, work=plan.table)
    assert again.system.expected == pytest.approx(plan.scenarios["failures"][0])
