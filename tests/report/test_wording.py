"""Plurals, tiny figures, money, settings and selectors, as a reader sees them."""

import re
from dataclasses import replace

import pytest

import feeder_rbf as fr
from feeder_rbf._results import Note
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.full import write_full_report
from feeder_rbf.report.workbook import sheets_of
from feeder_rbf.study.explaining import explained
from tests.known_models import Formula
from tests.planning.plans import TABLE, plan_of, true_model


def test_one_failure_is_singular(open_page, tmp_path):
    plan = plan_of(budget=600, scenarios=[0.5], years=1)
    found = explained(Findings("T", model=true_model(), forecast=plan.forecast(0), plan=plan))
    totals = found.cases.totals.assign(expected_failures=[510.0, 500.0, 501.0], failures_chance=0.5)
    cases = replace(found.cases, totals=totals, limits={"failures": 1})
    page = open_page(write_full_report(tmp_path / "page.html", replace(found, cases=cases))).page
    assert "brings 1 more failure " in page.inner_text("#answer")
    assert "Chance of over 1 failure" in page.inner_text("#cases")
    assert not re.search(r"(?<![\d.,])1 (more |fewer )?\w{3,}s\b", page.inner_text("main"))


def test_next_to_no_failures_are_not_spelled_out(open_page, tmp_path):
    model = replace(true_model(), regressor=Formula(lambda rows: 1e-15 * rows["tree_density"]))
    page = open_page(fr.write_report(fr.forecast(model, TABLE), tmp_path / "page.html")).page
    page.click(".feeder button")
    assert page.inner_text("#answer") == "With no work, expect 0 failures in 2024."
    assert "0.0000" not in page.inner_text("main")


def test_a_budget_that_was_found_is_rounded_up_and_has_its_currency(open_page, tmp_path):
    plan = plan_of(budget=None, meet={"cycle": 6}, cost_per_mile=1234.56, years=1)
    least = plan.budgets["budget"].max()
    assert least % 1
    page = open_page(fr.write_report(plan, tmp_path / "page.html", currency="£")).page
    assert f"is £{least // 1 + 1:,.0f} a year" in page.inner_text("#budget-answer")


def test_a_setting_is_never_shown_in_backticks(planned, open_page):
    page = open_page(planned.path).page
    assert page.locator("main code").count() > 0
    assert "`" not in page.text_content("main")
    sheets = sheets_of(Findings("T", notes=[Note.info("advice", "Give `years = 2`.")]))[0]
    assert sheets["Notes"]["note"].tolist() == ["Give “years = 2”."]


@pytest.mark.parametrize(("box", "choice"), [("#year", "2024 to 2025"), ("#area", "Whole system")])
def test_a_phone_shows_all_of_what_is_selected(planned, open_page, box, choice):
    visit = open_page(planned.path, 320)
    visit.page.select_option(box, label=choice)
    shown = visit.page.locator(box).bounding_box()["width"]
    visit.page.add_style_tag(
        content="select { width: auto !important; max-width: none !important;"
        " field-sizing: content; }"
    )
    assert shown >= visit.page.locator(box).bounding_box()["width"]
    assert not visit.scrolls_sideways()
