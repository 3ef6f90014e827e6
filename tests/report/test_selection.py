"""The page as a manager and a district's planner use it, in a browser."""

import json
import re

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe

from feeder_rbf.tables.formulas import guard

DESKTOP, PHONE = 1200, 360
either_width = pytest.mark.parametrize("width", [DESKTOP, PHONE])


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


def downloaded(page, name):
    with page.expect_download() as download:
        page.press(f"#{name}-download", "Enter")
    return pd.read_csv(download.value.path(), encoding="utf-8-sig")


def tab_to(page, selector):
    for _ in range(120):
        page.keyboard.press("Tab")
        if page.evaluate("it => document.activeElement.matches(it)", selector):
            return
    pytest.fail(f"Tab never reaches {selector}")


@either_width
def test_the_first_screen_sets_no_work_the_plan_and_the_cut_side_by_side(planned, open_page, width):
    visit = open_page(planned.path, width)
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
    assert visit.problems == visit.undrawn_figures() == []
    assert not visit.scrolls_sideways()


def test_one_selection_drives_the_totals_lists_and_download_and_is_kept(planned, open_page):
    visit, jobs = open_page(planned.path, PHONE), jobs_in(planned, "FOREST", 2025)
    page = visit.page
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
    work, feeders = downloaded(page, "schedule"), downloaded(page, "feeders")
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
    visit, jobs = open_page(planned.path, 688), planned.plan.table  # A4, less the margins
    page = visit.page
    page.select_option("#year", "2024 to 2025")
    assert len(listed(page, ".job")) < len(jobs)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert listed(page, ".job") == jobs["feeder"].tolist()
    assert len(listed(page, ".feeder")) == 90
    subtotals = page.locator(".subtotal").all_inner_texts()
    for said, (year, own) in zip(subtotals, jobs.groupby("year"), strict=True):
        assert said.startswith(f"{year}: {len(own)} jobs\t")
        assert f"£{own['cost'].sum():,.0f}" in said
    assert page.is_visible("#plan")
    assert not visit.scrolls_sideways()
    page.evaluate("location.hash = 'by=district&area=COAST'")
    page.wait_for_selector("#plan", state="hidden")
    assert page.inner_text("#work .caption") == "District: COAST, 2024"


def test_a_feeders_panel_has_its_last_trim_and_its_planned_work(planned, open_page):
    visit, job = open_page(planned.path, PHONE), jobs_in(planned, "FOREST", 2024).iloc[0]
    page, name = visit.page, job["feeder"]
    page.fill("#search", name.removeprefix("SIM-").replace("-", " ").lower())
    assert listed(page, ".feeder") == listed(page, ".job") == [name]
    page.click(".job button")
    page.reload()
    panel = page.inner_text(".detail")
    assert f"Last trim: {2023 - planned.last.loc[name, 'years_since_trim']:.0f}." in panel
    assert re.search(f"2024\tTrim, .* miles, £{job['cost']:,.0f}\t", panel)
    assert not visit.scrolls_sideways()


def test_the_keyboard_alone_selects_sorts_and_shows_more(planned, open_page):
    page = open_page(planned.path).page
    tab_to(page, "#area")
    page.keyboard.type("COAST")
    assert page.inner_text("#scope") == "District: COAST, 2024"
    page.keyboard.press("Home")
    tab_to(page, "[data-key=rate] button")
    page.keyboard.press("Enter")
    assert page.inner_text("#ranking") == "Feeders, 2024: by failures per mile, highest first"
    rates = planned.plan.forecast(0).table.query("year == 2024").set_index("feeder")["rate"]
    tab_to(page, "#feeders-more")
    page.keyboard.press("Enter")
    ranked = listed(page, ".feeder")
    assert rates[ranked].tolist() == pytest.approx(sorted(rates, reverse=True), rel=1e-3)
    assert page.evaluate("document.activeElement.textContent") == ranked[10]
    page.keyboard.press("Enter")
    assert page.locator(".detail").count() == 1


def test_odd_names_stay_text_on_the_page_in_the_link_and_in_downloads(planned, open_page):
    visit, district = open_page(planned.path), planned.odd_district
    page = visit.page
    page.select_option("#area", label=district)
    page.select_option("#year", "2024 to 2025")
    page.reload()
    assert page.inner_text("#work .caption") == f"District: {district}, 2024 to 2025"
    jobs = jobs_in(planned, district)["feeder"]
    assert set(jobs) >= set(planned.odd_names)
    assert listed(page, ".job") == jobs.tolist()
    work = downloaded(page, "schedule")
    assert work["feeder"].tolist() == [guard(it) for it in jobs]
    assert set(work["district"]) == {f"'{district}"}
    assert {"'=cmd|' /C calc'!A0", "'@a,\"b\";'-1"} < set(downloaded(page, "feeders")["feeder"])
    assert visit.problems == []


@either_width
def test_axe_finds_nothing_serious(planned, open_page, width):
    page = open_page(planned.path, width).page
    page.fill("#search", "forest")
    page.click(".feeder button")
    # Contrast is the slowest check, and the same at any width.
    rules = {"color-contrast": {"enabled": width == DESKTOP}}
    options = {"resultTypes": ["violations"], "rules": rules}
    found = Axe().run(page, options=options).response["violations"]
    serious = [it for it in found if it["impact"] in ("serious", "critical")]
    assert [(it["id"], it["nodes"][0]["html"]) for it in serious] == []


def test_the_workbook_and_the_printout_say_what_each_figure_assumes(planned):
    sheets, said = planned.sheets, planned.run.summary()
    for name in ("Forecast", "Totals", "By district", "Side by side", "Schedule", "Budgets"):
        assert sheets[name]["assumes"].notna().all()
        assert {"year", "years"} & set(sheets[name])
    assert set(sheets["Contents"]["sheet"]) == set(sheets) - {"Summary", "Contents"}
    schedule, cases = sheets["Schedule"], sheets["Side by side"]
    assert schedule["district"].tolist() == planned.last["district"][schedule["feeder"]].tolist()
    by = cases.groupby(["year", "assumes", "by"])["expected_failures"].sum().unstack()
    assert by["district"].tolist() == pytest.approx(by["Whole system"].tolist())
    assert [it.split(" in ")[1].split(". ")[0].rstrip(".") for it in said[:3]] == [
        "2024, with no work",
        "2024, with the plan (£2.00M)",
        "2024, with a cut of 30% (£1.40M)",
    ]
    assert len(said) == 4


def test_one_bad_coordinate_costs_only_its_own_point(planned):
    features = json.loads((planned.path.parent / "forecast.geojson").read_text("utf-8"))["features"]
    lost = [it["properties"]["feeder"] for it in features if it["geometry"] is None]
    assert lost == [planned.last.index[-1]]
    assert any(it.startswith("Left off the map") and lost[0] in it for it in planned.run.notes)
