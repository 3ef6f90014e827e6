import re
from dataclasses import replace

import pandas as pd
import pytest

from feeder_rbf.report.cases import cases_of
from feeder_rbf.report.headline import Headline
from tests.planning.plans import plan_of


@pytest.fixture(scope="module")
def plan():
    return plan_of(budget=600, scenarios=[0.5])


@pytest.fixture(scope="module")
def cases(plan):
    return cases_of(plan.forecast(0), plan)


def said_of(cases, year):
    return Headline(cases, "$").views()[""][""][year][0]


@pytest.mark.parametrize("year", [0, 1, 2], ids=["first", "last", "average"])
def test_a_cuts_harm_has_the_plans_own_interval_rounded_outwards(plan, cases, year):
    cut = pd.concat([plan.scenarios, plan.budgets]).query("scenario == 0.5").iloc[year]
    found = re.search(r"brings (\S+) more failures \((\S+) to (\S+)\)", said_of(cases, year))
    gap, lower, upper = map(float, found.groups())
    assert lower <= cut["failures_change_lower"] < lower + 1
    assert upper - 1 < cut["failures_change_upper"] <= upper
    assert lower <= gap <= upper


def test_the_plans_gain_has_the_interval_of_what_it_avoids(plan, cases):
    avoided = plan.rivals.iloc[0][["failures_avoided_lower", "failures_avoided_upper"]] / 2
    ends = re.search(r"fewer \((\S+) to (\S+)\) than with no work", said_of(cases, 2)).groups()
    assert [*map(float, ends)] == pytest.approx(avoided.tolist(), abs=1)


def test_failures_of_another_name_are_explained(cases):
    assert Headline(cases, "$").measures[1] == ("failures", "Failures", "")
    assert "ignitions" in Headline(replace(cases, counted="ignitions"), "$").measures[1][2]
