import numpy as np
import pytest

import feeder_rbf
from feeder_rbf import load_model
from feeder_rbf._errors import InputError
from feeder_rbf.planning.plan import OLDEST, PLAN, WORST
from scripts.benchmarks.planning import plan_share, truly_avoided
from scripts.make_sample import simulate
from tests.known_models import known_model

TABLE = simulate(120)
FIRST, SECOND = TABLE["feeder"].unique()[:2]


@pytest.fixture(scope="module")
def model():
    return known_model(TABLE)


def plan_of(model, table=TABLE, **options):
    return feeder_rbf.plan(
        model, table, **{"budget": 200, "cost_per_mile": 1, "years": 2} | options
    )


def test_on_the_sample_the_plan_truly_beats_both_habits(root):
    sample = simulate()
    plan = plan_share(load_model(root / "models" / "simulated_feeders.json"), sample, 3, 0.15)
    avoided = {way: truly_avoided(plan, sample, way) for way in plan.schedules}
    assert avoided[PLAN] > max(avoided[OLDEST], avoided[WORST])
    assert np.ptp(plan.comparison()["cost"]) < 0.01 * plan.comparison()["cost"].max()
    assert plan.effect.warning is None


def test_failures_avoided_are_those_of_the_true_formula(model):
    table = TABLE[TABLE.groupby("feeder")["years_since_trim"].transform("last") < 4]
    plan = plan_of(model, table, no_history=True)
    truth = truly_avoided(plan, table.assign(lasting_effect=1.0), PLAN)
    assert plan.trims()["failures_avoided"].sum() == pytest.approx(truth)
    assert plan.by_year()["avoided"].sum() == pytest.approx(truth)


def test_a_rise_at_ages_that_few_feeders_reach_is_not_banked_on():
    oldest = TABLE["years_since_trim"].quantile(0.9)
    model = known_model(TABLE, lambda rows: 0.2 + 5 * (rows["years_since_trim"] > oldest))
    assert plan_of(model).trims().empty


def test_rules_budgets_and_a_cost_column_are_honoured(model):
    table = TABLE.assign(price=np.where(TABLE["tree_density"] > 80, 2.0, 1.0))
    must = [FIRST.lower(), f"{SECOND}=2025"]
    options = {"budget": [500.0, 300.0], "cost_per_mile": "price", "must_trim": must}
    trims = plan_of(model, table, max_cycle=8, **options).trims()
    latest = table.groupby("feeder").last()
    np.testing.assert_allclose(trims["cost"], (latest["miles"] * latest["price"])[trims["feeder"]])
    assert (trims.groupby("year")["cost"].sum() <= [500.001, 300.001]).all()
    assert {FIRST, *latest.index[latest["years_since_trim"] >= 6]} <= set(trims["feeder"])
    assert trims.query("feeder == @SECOND and year == 2025")["required"].tolist() == [True]


def test_each_objective_wins_on_its_own_measure(model):
    table = TABLE.assign(observed_customers_served=1e5 / TABLE["tree_density"] ** 2)
    failures, customers = (
        plan_of(model, table, objective=goal).trims() for goal in ("failures", "customers")
    )
    assert failures["failures_avoided"].sum() > customers["failures_avoided"].sum()
    name = "customer_interruptions_avoided"
    assert customers[name].sum() > failures[name].sum()


@pytest.mark.parametrize(("slope", "word"), [(0, "FLAT"), (0.002, "FLAT"), (-0.015, "BACKWARDS")])
def test_a_flat_or_backwards_effect_warns_and_never_counts_as_harm(slope, word):
    model = known_model(TABLE, lambda rows: 0.25 + slope * rows["years_since_trim"])
    plan = plan_of(model, must_trim=[FIRST])
    assert word in plan.effect.warning
    assert (plan.trims()["failures_avoided"] >= 0).all()
    assert slope > 0 or plan.trims()["feeder"].tolist() == [FIRST]


def test_the_curve_rises_and_the_plan_leads_all_along_it(model):
    curve = plan_of(model).budget_curve()
    assert curve[PLAN].is_monotonic_increasing
    assert (curve[PLAN] >= curve[[OLDEST, WORST]].max(axis=1)).all()
    assert curve.loc[0].tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 6}, "1 to 5 years"),
        ({"budget": [1.0, 2.0, 3.0]}, "once for each"),
        ({"budget": [float("nan")]}, "budget= is nan"),
        ({"cost_per_mile": -1.0}, "above 0"),
        ({"cost_per_mile": "years_since_trim"}, "is no cost"),
        ({"trim": "age"}, "trim= names 'age'"),
        ({"must_trim": [FIRST + "x"]}, f"Did you mean '{FIRST}'"),
        ({"must_trim": [FIRST + "=2030"]}, "outside the plan"),
        ({"max_cycle": 2}, "No plan is possible. Under max_cycle= 2"),
        ({"objective": "customers"}, "customers="),
    ],
)
def test_a_bad_request_is_explained(model, options, message):
    with pytest.raises(InputError, match=message):
        plan_of(model, **options)
