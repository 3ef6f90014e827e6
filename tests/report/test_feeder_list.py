"""The list of feeders and their panels say only what is so, and keep what was asked for."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf.model.remedy_effects import RemedyEffects
from scripts.make_sample import simulate
from tests.known_models import known_model
from tests.planning.plans import TABLE, plan_of, true_model
from tests.report.pages import page_of


@pytest.fixture(scope="module")
def skipping(tmp_path_factory):
    """A plan on a table that has no row for the year of a trim, and its page."""
    table = simulate(260)
    table["years_since_trim"] = (table["year"] + pd.factorize(table["feeder"])[0]) % 5
    table = table[table["years_since_trim"] > 0]
    plan = plan_of(table, known_model(table), budget=5_000, trim_effect="20%")
    return plan, fr.write_report(plan, tmp_path_factory.mktemp("skipping") / "page.html")


def reasons_in(page):
    lines = page.locator(".detail section", has_text="What raises").locator("tbody tr")
    return {cells[0]: cells[1:] for cells in (line.split("\t") for line in lines.all_inner_texts())}


def test_a_trim_that_is_assumed_is_not_shown_as_recorded(skipping, open_page):
    visit = open_page(skipping[1])
    # The third feeder's rows stop in 2022, four years after its trim.
    stopped, trimmed = simulate(260)["feeder"].unique()[[2, 3]]
    visit.page.fill("#search", stopped)
    visit.page.click(".feeder button")
    said = visit.page.inner_text(".detail p")
    assert "Last trim on record: 2018. Another is assumed in 2023" in said
    assert reasons_in(visit.page)["years since trim"][0] == "1.5 (assumed)"  # over two years
    assert "(assumed)" in visit.page.inner_text(".detail tr:has-text('wind index')")
    visit.page.fill("#search", "")
    saved = pd.read_csv(visit.download("#feeders-download"), index_col="feeder")
    assert saved.loc[stopped, ["last_trim", "assumed_trim"]].tolist() == [2018, 2023]
    assert saved.loc[trimmed, "last_trim"] == 2022
    assert saved["assumed_trim"].notna().sum() == 260 / 5
    visit.page.select_option("#year", "2024 to 2025")
    jobs = pd.read_csv(visit.download("#schedule-download")).drop_duplicates("feeder")
    is_assumed = saved["assumed_trim"].notna()[jobs["feeder"]]
    assert is_assumed.any()
    assert jobs["years_since_trim"].isna().tolist() == is_assumed.tolist()


def test_the_reasons_on_show_multiply_to_the_forecast_with_past_work(open_page, tmp_path):
    table, model = TABLE.assign(treated_hardening=1.0), true_model()
    model = replace(
        model,
        roles=replace(model.roles, treated=("treated_hardening",)),
        remedies=RemedyEffects(("treated_hardening",), np.log([0.5]), np.array([0.1])),
    )
    forecast = fr.forecast(model, table)
    page = open_page(fr.write_report(forecast, tmp_path / "page.html")).page
    page.click(".feeder button")
    effects = {name: float(cells[2][1:]) for name, cells in reasons_in(page).items()}
    assert effects["past hardening"] == 0.5
    assert "past hardening" in page.inner_text(".feeder .reasons")
    start = float(re.search(r"typical feeder's (\S+)", page.inner_text(".detail"))[1])
    highest = forecast.table["expected_failures"].max()
    assert start * np.prod([*effects.values()]) == pytest.approx(highest, rel=0.04)


def test_a_low_ranked_job_opens_its_feeder_and_narrows_nothing(skipping, open_page):
    plan, path = skipping
    page, jobs = open_page(path).page, plan.table.query("year == 2024")["feeder"]
    ranks = plan.forecast(0).table.query("year == 2024").set_index("feeder")["rank"][jobs]
    assert ranks.max() > 210
    while page.is_visible("#schedule-more"):
        page.click("#schedule-more")
    page.click(f".job button:text-is('{ranks.idxmax()}')")
    assert page.inner_text(".feeder.open .name button") == ranks.idxmax()
    assert page.input_value("#search") == ""
    assert page.locator(".job").count() == len(jobs)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".job").count() == len(jobs)


def test_show_more_outlasts_other_clicks(skipping, open_page):
    page = open_page(skipping[1]).page
    page.click("#feeders-more")
    page.click("[data-key='name'] button")
    page.select_option("#year", "2025")
    assert page.locator(".feeder").count() == 210


@pytest.mark.parametrize("months_coming", [0, 3])
def test_a_monthly_plan_keeps_intervals_and_past_averages(months_coming, open_page, tmp_path):
    months = pd.period_range("2022-01", periods=24 + months_coming, freq="M").astype(str)
    table = simulate(12, range(2020, 2021)).drop(columns="year")
    table = table.merge(pd.DataFrame({"year": months}), how="cross")
    table["years_since_trim"] += pd.factorize(table["year"])[0] / 12
    table["failures"] = table["failures"].where(table["year"] < "2024")
    model = known_model(table)
    forecast, plan = fr.forecast(model, table), plan_of(table, model, years=1)
    visit = open_page(page_of(tmp_path / "page.html", model=model, forecast=forecast, plan=plan))
    assert re.fullmatch(r"\d+ to \d+", visit.page.inner_text(".feeder .upper"))
    assert visit.page.is_visible(".feeder .past_average")
    saved = pd.read_csv(visit.download("#feeders-download"), index_col="feeder")
    # Three months' interval stands beside their own forecast, and not beside the plan's year.
    beside = saved.iloc[:, saved.columns.get_loc("lower") - 1]
    expected = forecast.table.groupby("feeder")["expected_failures"].sum()[saved.index]
    np.testing.assert_allclose(beside, expected, rtol=1e-3)
    assert beside.between(saved["lower"], saved["upper"]).all()


def test_a_feeder_with_no_coordinates_has_no_location_and_leaves_the_map_in_colour(
    planned, open_page
):
    page = open_page(planned.path).page
    unplaced = planned.last["latitude"].idxmin()

    def drawn():
        return page.evaluate(
            "new Promise(requestAnimationFrame).then(() => byId('map').toDataURL())"
        )

    page.wait_for_function("byId('map').width > 300")
    before = drawn()
    page.fill("#search", unplaced)
    assert drawn() == before
    assert "the map is of the whole system" in page.inner_text("#unplaced")
    effects = page.evaluate("reasons.find(({ kind }) => kind === 'location').effects")
    names = page.evaluate("rows.name")
    assert [name for name, effect in zip(names, effects, strict=True) if not effect] == [unplaced]
