"""Ageing past the record, on a simulated system that has kept a strict cycle."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import feeder_rbf
from feeder_rbf.model.ageing import growth
from feeder_rbf.model.mixed import fit_mixed

N, CYCLE, RISE = 60, 5, 0.12


@cache
def system(seed=0):
    rng = np.random.default_rng(seed)
    feeders, years = np.indices((N, 8)).reshape(2, -1)
    miles, trees = rng.uniform(10, 40, N).round(1), rng.uniform(10, 90, N).round()
    ages = (rng.integers(CYCLE, size=N)[feeders] + years) % CYCLE
    fresh = 0.5 * miles * np.exp((trees - 50) / 60)
    table = pd.DataFrame(
        {
            "feeder": [f"F{at:02}" for at in feeders],
            "year": 2016 + years,
            "miles": miles[feeders],
            "trees": trees[feeders],
            "years_since_trim": ages,
            "failures": rng.poisson(fresh[feeders] * np.exp(RISE * ages)),
        }
    )
    roles = {"exposure": "miles", "id": "feeder", "time": "year"}
    return table, feeder_rbf.train(table, "failures", **roles, max_iter=5), fresh


def plan_of(seed=0, **options):
    table, model, _ = system(seed)
    usual = {"budget": 300, "cost_per_mile": 1, "years": 8, "gap": 0.05, "scenarios": []}
    return feeder_rbf.plan(model, table, **usual | options)


def predicted(age):
    table, model, _ = system()
    return model.predict(table.tail(1).assign(years_since_trim=age, miles=2000)).iloc[0]


def test_the_rise_goes_on_between_stopping_and_compounding_and_never_explodes():
    middle, oldest, *later = (predicted(age)["rate"] for age in (2, 4, 5, 9, 30, 90))
    yearly = (oldest / middle) ** 0.5
    assert yearly > 1.05
    assert oldest * yearly**0.7 < later[0] < oldest * yearly
    assert oldest * yearly**2.5 < later[1] < oldest * yearly**5
    assert later[1] < later[2] == pytest.approx(later[3])
    assert growth(np.array([3.0]), np.array([100.0])) < 5


def test_a_forecast_is_less_sure_past_the_record():
    on_record, past = (row["upper"] / row["lower"] for row in map(predicted, (4, 16)))
    assert past > 1.5 * on_record


def test_a_plan_with_no_work_is_the_forecast_in_every_year():
    table, model, _ = system()
    no_work = plan_of(budget=0).scenarios["failures"]
    assert no_work.iloc[-1] > 1.3 * no_work.iloc[0]
    assert no_work.iloc[-1] == pytest.approx(
        feeder_rbf.forecast(model, table, year=2031).system.expected
    )


def test_the_ends_of_a_gain_are_the_truth_if_the_rise_stops_and_if_it_compounds():
    (table, _, fresh), plan = system(), plan_of()
    planned, alone = plan.outcomes[1], plan.outcomes[0]
    assert alone.ages[:, 0].tolist() == (table["years_since_trim"][7::8] + 1).tolist()
    truths = [
        fresh @ np.subtract(*np.exp(RISE * np.minimum([alone.ages, planned.ages], oldest)))
        for oldest in (CYCLE - 1, np.inf)
    ]
    ends = alone.change_at_ends(planned, "failures").sum(axis=0)
    np.testing.assert_allclose(ends, np.sum(truths, axis=1), rtol=0.25)
    _, lower, upper = alone.change(planned, "failures")[-1]
    assert lower < ends[0] < ends[1] < upper


def test_a_cuts_harm_is_also_given_for_a_rise_that_compounds():
    cut = plan_of(scenarios=0.3).budgets.iloc[0]
    assert 0 < cut["failures_change"] < cut["failures_change_if_rising"]


def test_a_released_model_is_level_up_to_its_greatest_age_and_rises_from_there(root):
    folder = root / "tests" / "fixtures" / "model_format_3"
    model, table = feeder_rbf.load_model(folder / "counts.json"), folder / "simulated_rows.csv"
    rows = pd.read_csv(table).tail(1)
    rates = [model.predict(rows.assign(years_since_trim=age))["rate"].item() for age in (7, 9, 12)]
    assert rates[0] == rates[1] < rates[2]


@pytest.mark.parametrize("seed", range(6))
def test_every_expected_figure_is_the_mean_of_its_draws_and_inside_its_interval(seed):
    rng = np.random.default_rng(seed)
    guards = {"effect": [0.4], "effect_lower": 0.3, "effect_upper": 0.9, "cost_per_mile": 5}
    options = {
        "budget": rng.uniform(50, 600),
        "years": int(rng.choice([1, 3, 10])),
        "scenarios": [rng.uniform(0.3, 2)],
        "remedies": pd.DataFrame({"remedy": "guards", **guards}) if seed % 2 else None,
        "cost_per_failure": 10,
    }
    plan = plan_of(seed % 2, **options)
    checked = 0
    for table in (plan.rivals, plan.budgets, plan.scenarios, plan.evidence, plan.remedies):
        for name in table.columns:
            if f"{name}_lower" in table:
                mean, lower, upper = (
                    table[[name, f"{name}_lower", f"{name}_upper"]].dropna().values.T
                )
                assert ((lower - 1e-9 <= mean) & (mean <= upper + 1e-9)).all(), name
                checked += len(mean)
    assert checked > 10
    planned, alone = plan.outcomes[1], plan.outcomes[0]
    np.testing.assert_allclose(
        alone.drawn_change(planned, "failures").mean(axis=1),
        alone.change(planned, "failures")[:-1, 0],
        rtol=0.003,
    )


@pytest.mark.parametrize("drift", [0, 0.15])
def test_the_mixed_model_finds_how_far_feeders_drift(drift):
    rng, (feeders, years) = np.random.default_rng(0), np.indices((300, 10)).reshape(2, -1)
    walks = rng.lognormal(0, drift, (300, 10)).cumprod(axis=1).ravel()
    counts = rng.poisson(20 * walks * rng.gamma(4, 1 / 4, 300)[feeders])
    steps = np.where(years[:, None] > np.arange(9), 9 * feeders[:, None] + np.arange(9), -1)
    ones = np.ones((len(counts), 1))
    mixed = fit_mixed(counts, 20 * ones[:, 0], ones, np.full(1, 0.01), [feeders, steps])
    assert np.sqrt(mixed.variances[1]) == pytest.approx(drift, abs=0.03)
