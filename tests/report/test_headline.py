import re
from dataclasses import replace

import pytest

import feeder_rbf as fr
from feeder_rbf.planning.cases import cases_of
from feeder_rbf.report.headline import Headline
from tests.planning.plans import TABLE, plan_of, true_model


@pytest.fixture(scope="module")
def plan():
    return plan_of(budget=600, scenarios=[0.5])


@pytest.fixture(scope="module")
def cases(plan):
    return cases_of(plan)


def said_of(cases, year):
    return Headline(cases, "$").views()[""][""][year][0]


@pytest.mark.parametrize("year", [0, 1, 2], ids=["first", "last", "average"])
def test_a_cuts_saving_and_harm_are_both_for_an_average_year(plan, cases, year):
    cut = plan.budgets.query("scenario == 0.5").iloc[-1]
    found = re.search(r"brings (\S+) more failures \((\S+) to (\S+)\)", said_of(cases, year))
    gap, lower, upper = map(float, found.groups())
    assert lower <= cut["failures_change_lower"] < lower + 1
    assert upper - 1 < cut["failures_change_upper"] <= upper
    assert lower <= gap <= upper
    saved = float(re.search(r"saves \$(\S+),", said_of(cases, year))[1])
    assert saved == pytest.approx(plan.budgets["cost"][1] - cut["cost"], abs=1)


def test_the_plans_gain_has_the_interval_of_what_it_avoids(plan, cases):
    avoided = plan.rivals.iloc[0][["failures_avoided_lower", "failures_avoided_upper"]] / 2
    ends = re.search(r"fewer \((\S+) to (\S+)\) than with no work", said_of(cases, 2)).groups()
    assert [*map(float, ends)] == pytest.approx(avoided.tolist(), abs=1)


def test_a_cut_that_breaks_the_required_cycle_says_so():
    cases = cases_of(plan_of(budget=2000, max_cycle=5, scenarios=0.2))
    assert "cannot pay for a 5-year cycle" in said_of(cases, 0)


def test_failures_of_another_name_are_explained(cases):
    assert Headline(cases, "$").measures[1] == ("failures", "Failures", "")
    assert "ignitions" in Headline(replace(cases, counted="ignitions"), "$").measures[1][2]


@pytest.mark.parametrize("work", ["the given work", "the plan", "a cut of 50%"])
def test_a_forecast_with_work_is_never_said_to_have_none(plan, work, open_page, tmp_path):
    if work == "the given work":
        forecast = fr.forecast(true_model(), TABLE, work=plan.table)
    else:
        forecast = plan.forecast(1 if work == "the plan" else 0.5)
    page = open_page(fr.write_report(forecast, tmp_path / "page.html")).page
    page.click(".feeder button")
    assert page.inner_text("#answer").startswith(f"With {work}, expect")
    assert f"with {work}:" in page.inner_text(".detail")
    assert not re.search("no (further )?work", page.inner_text("main"), re.IGNORECASE)
