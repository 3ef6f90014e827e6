from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import PoissonRegressor

import feeder_rbf
from feeder_rbf.forecasting.work.within import within_feeders
from feeder_rbf.model.intervals import Z
from feeder_rbf.planning.effects import trim_warnings
from scripts.make_sample import simulate, true_rate
from tests.known_models import COLUMNS, known_model
from tests.planning.plans import FIRST, LATEST, TABLE, notes_of, plan_of, warnings_of


def test_the_plain_estimate_is_a_glm_with_a_dummy_for_each_feeder_and_year():
    table = TABLE[TABLE.groupby("feeder")["failures"].transform("sum") > 0]
    evidence = plan_of(table).evidence
    ages = table["years_since_trim"].clip(upper=evidence["years_since_trim"].max())
    dummies = [pd.get_dummies(levels, drop_first=True) for levels in (ages, table["year"])]
    design = np.hstack([*dummies, pd.get_dummies(table["feeder"])]).astype(float)
    glm = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-10)
    glm.fit(design, table["failures"] / table["miles"], table["miles"])
    expected, k = glm.predict(design) * table["miles"].to_numpy(), len(evidence) - 1
    np.testing.assert_allclose(np.log(evidence["within_feeders"][1:]), glm.coef_[:k], atol=1e-6)
    bread = np.linalg.inv(design.T @ (design * expected[:, None]))
    scores = pd.DataFrame(design * (table["failures"].to_numpy() - expected)[:, None])
    scores = scores.groupby(table["feeder"].to_numpy()).sum().to_numpy()
    sandwich = bread @ scores.T @ scores @ bread * len(scores) / (len(scores) - 1)
    errors = np.log(evidence["within_feeders_upper"] / evidence["within_feeders"])[1:] / Z
    wider = max(sandwich[:k, :k], bread[:k, :k], key=np.trace)
    np.testing.assert_allclose(errors, np.sqrt(np.diag(wider)), rtol=1e-4)


def test_ages_that_never_restart_give_no_estimate():
    feeders, years = np.indices((30, 6)).reshape(2, -1)
    counts, ages = np.random.default_rng(0).poisson(5.0, 180), feeders % 4 + years
    assert within_feeders(ages[:, None] * 1.0, counts * 1.0, np.ones(180), feeders, years) is None


@pytest.mark.parametrize(
    ("rise", "doubt"), [(1.0, "flat"), (0.9, "backwards"), (1.1, None)], ids=str
)
def test_the_records_decide_whether_an_effect_is_flat_or_backwards(rise, doubt):
    means = 0.3 * rise ** TABLE["years_since_trim"] * TABLE["miles"]
    table = TABLE.assign(failures=np.random.default_rng(0).poisson(means))
    plan = plan_of(table, must_trim=[FIRST])
    assert plan.system.effect.doubt == doubt
    codes = {code for code in warnings_of(plan) if code.startswith("trim_effect")}
    assert codes == ({f"trim_effect_{doubt}"} if doubt else set())
    assert (plan.table["failures_avoided"] >= 0).all()
    assert plan_of(table, trim_effect="6%").system.effect.doubt is None


def test_a_curve_is_at_odds_with_a_plain_estimate_that_is_far_from_it():
    effect = plan_of().system.effect
    steep = replace(effect, curve=lambda ages: 1.5**ages)
    assert [note.code for note in trim_warnings("age", steep, assumed=False)] == [
        "trim_effect_at_odds"
    ]


def test_a_single_year_gives_no_interval_and_says_so():
    plan = plan_of(TABLE[TABLE["year"] == 2023], scenarios=0.5)
    assert "trim_effect_unchecked" in warnings_of(plan)
    assert plan.scenarios["failures_change_lower"].isna().all()
    assert "interval" not in " ".join(plan.summary())


def avoided_and_true(table, power=1.0):
    """Plan by the true formula, with its trim effect raised to a power."""

    def rate(rows):
        return true_rate(rows.assign(years_since_trim=3)) ** (1 - power) * true_rate(rows) ** power

    plan, latest = plan_of(table, known_model(table, rate), years=1), table.groupby("feeder").last()
    rows = table[table["feeder"].isin(plan.table["feeder"])]
    ages = rows["feeder"].map(latest["years_since_trim"]) + 1
    old, new = (true_rate(rows.assign(years_since_trim=age)) for age in (ages, 0))
    truth = (old - new) @ (rows["miles"] * rows["lasting_effect"]) / 7
    return *plan.rivals.filter(like="failures_avoided").iloc[0], truth


def test_the_interval_holds_the_truth():
    found = [avoided_and_true(simulate(100, seed=seed)) for seed in range(6)]
    assert sum(0 < low < truth < high for _, low, high, truth in found) >= 5


@pytest.mark.parametrize("power", [0.4, 2])
def test_the_records_mend_a_curve_that_is_too_flat_or_too_steep(power):
    stated, low, high, truth = avoided_and_true(simulate(600), power)
    assert stated == pytest.approx(truth, rel=0.2)
    assert low < truth < high


@pytest.mark.parametrize("stated", ["6%", 0.06, [1.06**age for age in range(11)]])
def test_an_assumed_effect_needs_no_learned_one_and_is_called_assumed(stated):
    model = feeder_rbf.train(TABLE, **COLUMNS, features="tree_density", max_iter=2)
    plan = plan_of(model=model, trim_effect=stated, years=1)
    trims = plan.table.set_index("feeder")
    usual = feeder_rbf.forecast(model, TABLE).table.set_index("feeder")["expected_failures"]
    expected = usual * (1 - 1.06 ** -(LATEST["years_since_trim"] + 1.0).clip(upper=10))
    np.testing.assert_allclose(trims["failures_avoided"], expected[trims.index], rtol=0.01)
    assert "trim_effect_assumed" in warnings_of(plan)
    assert plan.rivals["failures_avoided_lower"].isna().all()


def with_causes(others_rise):
    """Trees cause failures on half of the feeders, and rise by a quarter each year."""
    rng, table = np.random.default_rng(0), simulate(200)
    ages, wooded = table["years_since_trim"].clip(upper=5), table.index // 7 % 2
    trees = rng.poisson(0.3 * wooded * table["miles"] * 1.25 ** (ages - 3))
    others = rng.poisson((0.5 - 0.3 * wooded) * table["miles"] * others_rise ** (ages - 3))
    table = table.assign(failures=trees + others, observed_trees_failures=trees, wooded=wooded)

    def rate(rows):
        ages = rows["years_since_trim"].clip(upper=5) - 3
        return 0.15 * 1.25**ages + 0.35 * others_rise**ages

    return table, known_model(table, rate)


@pytest.mark.parametrize("others_rise", [1.0, 1.15])
def test_a_trim_acts_on_the_named_causes_and_the_others_are_a_control(others_rise):
    table, model = with_causes(others_rise)
    plan = plan_of(table, model, trim_causes="Trees", years=1)
    trims = plan.table.join(table.groupby("feeder")["wooded"].last(), on="feeder")
    assert np.average(trims["wooded"], weights=trims["cost"]) > 0.97
    truth = 0.3 * trims["miles"] * (1.25 ** trims["years_since_trim"].clip(upper=5) - 1) / 1.25**3
    assert trims["failures_avoided"].sum() == pytest.approx(truth.sum(), rel=0.2)
    assert ("trim_effect_suspect" in warnings_of(plan)) == (others_rise > 1)
    assert "trim_causes_unnamed" in notes_of(plan_of(table, model, years=1))
