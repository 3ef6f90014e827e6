"""The page as a manager and a district's planner use it, in a browser."""

import re

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe

from feeder_rbf.tables.cells import guard

pytestmark = pytest.mark.parametrize("browser_name", ["chromium", "firefox"])


def jobs_in(planned, district, year=None):
    jobs = planned.plan.table
    own = jobs["feeder"].map(planned.last["district"]) == district
    return jobs[own & (jobs["year"] == year)] if year else jobs[own]


def listed(page, rows):
    return page.locator(f"{rows} td.name button").all_text_contents()


def line_of(page, measure):
    return page.locator(f"[data-measure={measure}] strong").all_text_contents()


def numbers(texts):
    return [float(re.sub(r"[^\d.]", "", it)) for it in texts]


def downloaded(visit, name):
    return pd.read_csv(visit.download(f"#{name}-download"), encoding="utf-8-sig")


def tab_to(page, selector, key="Tab"):
    for _ in range(120):
        page.keyboard.press(key)
        if page.evaluate("it => document.activeElement.matches(it)", selector):
            return
    pytest.fail(f"Tab never reaches {selector}")


def test_the_first_screen_sets_no_work_the_plan_and_the_cut_side_by_side(planned, visit):
    page, totals = visit.page, [planned.plan.forecast(it).totals.iloc[0] for it in (0, 1, 0.7)]
    assert page.locator("#cases thead th").all_text_contents() == ["No work", "The plan", "30% cut"]
    assert page.inner_text("#scope") == "Whole system, 2024"
    for measure, column in (("failures", "expected_failures"), ("saidi", "saidi")):
        none, plan, cut = numbers(line_of(page, measure))
        assert [none, plan, cut] == pytest.approx([it[column] for it in totals], rel=0.005)
        assert plan < cut < none
    assert f"{totals[1]['lower']:.0f} to {totals[1]['upper']:.0f}" in page.inner_text("#cases")
    assert line_of(page, "saidi_chance")[1] == f"{totals[1]['saidi_chance']:.0%}"
    assert line_of(page, "cost") == ["£0", "£2.00M", "£1.40M"]
    box = page.locator("#cases").bounding_box()
    assert box["y"] + box["height"] < 740
    text = page.inner_text("main")
    assert not re.search(r"\$|\bnan\b|optimality|years_since", text)
    assert "A cut of 30% saves £600,000," in page.inner_text("#answer")
    assert "Brackets" not in page.inner_text("#headline")
    assert "trim_effect" not in page.inner_text("#serious")
    assert "90% interval" not in page.inner_text("#budgets")  # the effect is assumed
    assert visit.problems == visit.undrawn_figures() == []
    assert not visit.scrolls_sideways()
    assert page.eval_on_selector("#work .scroll", "it => it.scrollWidth <= it.clientWidth")


def test_one_selection_drives_the_totals_lists_and_download_and_is_kept(planned, visit):
    page, jobs = visit.page, jobs_in(planned, "FOREST", 2025)
    page.select_option("#area", label="FOREST")
    page.select_option("#year", "2025")
    page.click("nav >> text=Feeders")
    page.click("#map", position={"x": 5, "y": 5})
    page.reload()
    shared = page.url
    page.goto("about:blank")
    page.goto(shared)
    assert page.inner_text("#scope") == "District: FOREST, 2025"
    rows = planned.plan.forecast(1).totals_by("district").set_index(["district", "year"])
    expected = rows.loc[("FOREST", 2025), "expected_failures"]
    assert numbers(line_of(page, "failures"))[1] == pytest.approx(expected, rel=0.005)
    assert numbers(line_of(page, "cost")[1:2]) == pytest.approx([jobs["cost"].sum()], rel=0.005)
    assert page.is_hidden("[data-measure=saidi_chance]")
    assert listed(page, ".job") == jobs["feeder"].tolist() != []
    work, feeders = downloaded(visit, "schedule"), downloaded(visit, "feeders")
    assert work["cost"].tolist() == pytest.approx(jobs["cost"].tolist())
    assert set(work["district"]) == set(feeders["district"]) == {"FOREST"}
    assert len(feeders) == (planned.last["district"] == "FOREST").sum()
    assert feeders["failures_with_the_plan"].sum() == pytest.approx(expected, rel=1e-3)
    assert (planned.path.parent / page.get_attribute("text=Workbook", "href")).exists()
    page.goto(shared.replace("FOREST", "GONE"))
    page.wait_for_selector("#stale")
    assert page.inner_text("#scope") == "Whole system, 2025"
    assert visit.problems == []


def test_print_has_every_row_of_the_selection_named_with_yearly_subtotals(planned, open_page):
    visit, jobs = open_page(planned.path), planned.plan.table
    page = visit.page
    page.select_option("#year", "2024 to 2025")
    assert len(listed(page, ".job")) < len(jobs)
    whole = visit.printed()
    assert "Choose one year for intervals." in whole
    assert f"Showing all {len(jobs)}." in whole
    assert "Showing all 90." in whole
    assert "What each budget buys" in whole
    for year, own in jobs.groupby("year"):
        subtotal = f"{year}: {len(own)} jobs {own['miles'].sum():,.1f} £{own['cost'].sum():,.0f}"
        assert subtotal in whole
    for job in jobs[jobs["feeder"].str.startswith("SIM")].itertuples():
        assert f"{job.feeder} {job.year} " in whole
    page.select_option("#area", label="COAST")
    district = visit.printed()
    assert "District: COAST, 2024 to 2025" in district
    assert all(it in district for it in planned.last.query("district == 'COAST'").index)
    assert "SIM-FOREST" not in district
    assert "What each budget buys" not in district


def test_areas_are_in_order_of_the_failures_shown(planned, open_page):
    page = open_page(planned.path).page
    page.select_option("#year", "2025")
    totals = planned.plan.forecast(0).totals_by("district").query("year == 2025")
    ranked = totals.sort_values("expected_failures", ascending=False)["district"]
    assert page.locator("#areas-0 td button").all_text_contents() == ranked.tolist()


def test_a_feeders_panel_has_its_last_trim_and_its_planned_work(planned, visit):
    job = jobs_in(planned, "FOREST", 2024).iloc[0]
    page, name = visit.page, job["feeder"]
    page.fill("#search", name.removeprefix("SIM-").replace("-", " ").lower())
    assert listed(page, ".feeder") == listed(page, ".job") == [name]
    page.click(".job button")
    page.reload()
    panel = page.inner_text(".detail")
    assert f"Last trim on record: {2023 - planned.last.loc[name, 'years_since_trim']:.0f}." in panel
    assert re.search(f"2024\tTrim .effect assumed., .* miles, £{job['cost']:,.0f}\t", panel)
    assert not visit.scrolls_sideways()


def test_the_keyboard_alone_selects_sorts_and_shows_more(planned, visit):
    page = visit.page
    tab_to(page, "#area")
    page.keyboard.type("COAST")
    assert page.inner_text("#scope") == "District: COAST, 2024"
    tab_to(page, "#schedule-download")
    work = downloaded(visit, "schedule")
    assert work["feeder"].tolist() == jobs_in(planned, "COAST", 2024)["feeder"].tolist() != []
    tab_to(page, "#area", "Shift+Tab")
    page.keyboard.press("Home")
    tab_to(page, "[data-key=planned] button")
    page.keyboard.press("Enter")
    assert page.inner_text("#ranking") == "Feeders, 2024: by failures with the plan, highest first"
    table = planned.plan.forecast(1).table.query("year == 2024")
    failures = table.set_index("feeder")["expected_failures"]
    tab_to(page, "#feeders-more")
    page.keyboard.press("Enter")
    ranked = listed(page, ".feeder")
    assert failures[ranked].tolist() == pytest.approx(sorted(failures, reverse=True), rel=1e-3)
    assert page.evaluate("document.activeElement.textContent") == ranked[10]
    page.keyboard.press("Enter")
    assert page.locator(".detail").count() == 1


def test_odd_names_stay_text_on_the_page_in_the_link_and_in_downloads(planned, visit):
    page, district = visit.page, planned.odd_district
    page.select_option("#area", label=district)
    page.select_option("#year", "2024 to 2025")
    page.reload()
    assert page.inner_text("#work .caption") == f"District: {district}, 2024 to 2025"
    jobs = jobs_in(planned, district)["feeder"]
    assert set(jobs) >= set(planned.odd_names)
    assert listed(page, ".job") == jobs.tolist()
    work = downloaded(visit, "schedule")
    assert work["feeder"].tolist() == [guard(it) for it in jobs]
    assert set(work["district"]) == {f"'{district}"}
    assert {"'=cmd|' /C calc'!A0", "'@a,\"b\";'-1"} < set(downloaded(visit, "feeders")["feeder"])
    assert visit.problems == []


def test_axe_finds_nothing_serious(visit):
    page = visit.page
    page.fill("#search", "forest")
    page.click(".feeder button")
    # Contrast is the slowest check, and the same at any width.
    rules = {"color-contrast": {"enabled": page.viewport_size["width"] > 1000}}
    options = {"resultTypes": ["violations"], "rules": rules}
    found = Axe().run(page, options=options).response["violations"]
    serious = [it for it in found if it["impact"] in ("serious", "critical")]
    assert [(it["id"], it["nodes"][0]["html"]) for it in serious] == []
