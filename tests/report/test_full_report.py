"""The one report, and the pages that are made of its parts."""

import copy
import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf._results import Note
from feeder_rbf.model.track_record import IntervalScore, TrackRecord, verdict_on
from feeder_rbf.rbf.front import front_table
from feeder_rbf.report.sections import Section
from scripts.make_sample import simulate
from tests.known_models import COLUMNS, known_model
from tests.report.pages import page_of

MINE = Section("mine", "Mine", "report/indices.html")


def text_of(path):
    page = re.sub(r"<(script|style)\b.*?</\1>", "", path.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def study(root):
    settings = root / "data" / "raw" / "settings.toml"
    prepared, indices = fr.prepare(config=settings), fr.indices(config=settings)
    model = fr.train(prepared.table, **COLUMNS, max_iter=2)
    model = replace(model, notes=(*model.notes, Note.warning("poor", "It is a poor model.")))
    return {
        "prepared": prepared,
        "indices": indices,
        "model": model,
        "forecast": fr.forecast(model, prepared.table),
    }


def test_warnings_are_ranked_and_a_small_one_stays_off_the_first_screen(study, open_page, tmp_path):
    notes = [
        Note.warning("little", "A little.", 0.02),
        Note.warning("much", "A lot. Give `x`.", 0.4),
        Note.warning("least", "Records of SIM-HILS-81.", 0.001),
    ]
    given = {"title": "A <study>", "sources": ["a.csv"], "notes": notes, **study}
    path = page_of(tmp_path / "r.html", **given, sections=[MINE])
    visit, system = open_page(path), study["forecast"].system
    page = visit.page
    assert page.inner_text("h1") == "A <study>"
    assert page.inner_text("#answer") == (
        f"With no work, expect {system.expected:,.0f} failures in 2024."
    )
    assert f"{system.lower:,} to {system.upper:,}" in page.inner_text(".tile")
    shown = page.locator("#warnings li").all_inner_texts()
    assert [it[:8] for it in shown] == ["A lot. G", "It is a ", "A little", "Records "]
    assert page.locator("#serious p").first.inner_text() == "Warning. A lot. Give x."
    assert "SIM-HILS-81" not in page.inner_text("#serious")
    sections = ["Feeders", "Mine", "Past reliability", "Why", "The model", "Data and notes"]
    assert page.locator("h2").all_text_contents() == sections
    assert page.locator("nav a").all_text_contents() == sections
    chosen = study["model"].pareto_front_.query("selected")["n_kernels"].item()
    assert f"The one of {chosen} was chosen" in page.get_attribute("#front img", "alt")
    assert "Five-year average" in page.get_attribute("#rivals img", "alt")
    total = study["prepared"].accounts["records"].sum()
    assert f"Read in all {total:,}" in text_of(path)
    assert visit.problems == visit.undrawn_figures() == []


@pytest.mark.parametrize(
    ("changes", "ending"),
    [
        ({}, "and better at picking the worst feeders."),
        ({"caught": 0.27}, "but worse at picking the worst feeders."),
        ({"caught": 0.291}, "but no better at picking the worst feeders."),
        ({"error": 120}, "but better at picking the worst feeders."),
        ({"expected": 800}, "Its total was 20% too low."),
        ({"flat_error": 80}, "One flat rate did as well."),
        ({"intervals": (IntervalScore("feeders", 300, 0.6, 1),)}, "were too narrow."),
    ],
)
def test_the_verdict_owns_to_each_test_that_was_lost(changes, ending):
    record = TrackRecord("2023", 300, 1000, 1000, 90, 100, 200, 0.9, 0.35, 0.29, False)
    won, said = verdict_on(replace(record, **changes))
    assert said.endswith(ending)
    assert won == (not changes)


@pytest.mark.parametrize("kept", [None, "prepared", "indices", "model"])
def test_any_result_may_be_absent(study, kept, tmp_path):
    results = {kept: study[kept]} if kept else {}
    skipped = {"forecast": Note.info("step_skipped", "The table has one year.")}
    path = page_of(tmp_path / "r.html", title="T", sources=[], skipped=skipped, **results)
    assert "There is no forecast. The table has one year." in text_of(path)
    assert ("Track record" in text_of(path)) == (kept == "model")


@pytest.mark.parametrize("name", ["model", "forecast", "prediction"])
def test_every_page_of_a_model_shows_its_track_record_and_warning(study, name, tmp_path):
    model = study["model"]
    result = study.get(name) or fr.predict(model, study["prepared"].table)
    text = text_of(fr.write_report(result, tmp_path / "page.html"))
    assert "Warning. It is a poor model." in text
    assert model.track_record.sentence() in text


@pytest.mark.parametrize("name", ["prepared", "indices"])
def test_a_plain_page_has_the_accounts_and_explains_its_columns(study, name, tmp_path):
    result = study[name]
    text = text_of(fr.write_report(result=result, path=tmp_path / "page.html"))
    assert all(sentence in text for sentence in result.summary())
    assert f"Counted {result.accounts['records'][0]:,}" in text
    assert "Customers supplied." in text


def test_a_table_is_no_result(tmp_path):
    with pytest.raises(TypeError, match="no page for a DataFrame"):
        fr.write_report(pd.DataFrame({"a": [1]}), tmp_path / "page.html")


def test_a_model_of_rates_has_a_page_with_no_totals(open_page, tmp_path):
    table = simulate(30).drop(columns="lasting_effect")
    model = fr.train(table, "failures", id="feeder", time="year", max_iter=2)
    result = fr.forecast(model, table)
    visit = open_page(fr.write_report(result, tmp_path / "page.html"))
    visit.page.click(".feeder button")
    top = result.table.sort_values("rank").iloc[0]
    assert top["feeder"] in visit.page.inner_text(".feeder")
    assert visit.page.locator(".tile").count() == 0
    assert visit.problems == []


def test_a_predicted_row_opens_to_its_reasons_and_earlier_record(open_page, tmp_path):
    table = simulate(30)
    rows = table.iloc[7:21].assign(tree_density=2000)
    path = fr.write_report(fr.predict(known_model(table), rows), tmp_path / "page.html")
    visit = open_page(path, width=375)
    page = visit.page
    page.select_option("#year", "2020")
    page.fill("#search", "003")
    assert page.locator(".feeder .flag").all_text_contents() == ["unusual"]
    page.click(".feeder button")
    reasons, record = page.locator(".detail section").all()
    for reason in ("2000 (unusual)", "own record", "length"):
        assert reason in reasons.inner_text()
    shown = record.locator("td:nth-child(3)").all_text_contents()
    assert shown == rows["failures"].iloc[7:10].astype(str).tolist()
    page.click(".feeder button")
    assert page.locator(".detail").count() == 0
    assert visit.problems == []


def test_a_daily_report_gives_each_days_chance_of_passing_a_count(tmp_path):
    rng, days = np.random.default_rng(0), pd.date_range("2023-01-01", "2023-07-19")
    table = pd.DataFrame({"area": np.repeat(["A", "B"], len(days)), "day": np.tile(days, 2)})
    table["gust"], table["days"] = np.tile(rng.gamma(9, 3, len(days)), 2), 1
    table["outages"] = rng.poisson(np.exp(table["gust"] / 15)).astype(float)
    table.loc[table["day"] > "2023-07-16", "outages"] = np.nan
    model = fr.train(table, "outages", exposure="days", id="area", time="day", max_iter=2)
    forecast = fr.forecast(model, table)
    page = {
        "path": tmp_path / "r.html",
        "title": "T",
        "sources": [],
        "forecast": forecast,
        "model": model,
    }
    usual = table.dropna().groupby("day")["outages"].sum().quantile(0.95)
    assert f"Chance of more than {usual:.0f} " in text_of(page_of(**page))
    assert "failures from 17 Jul 2023 to 19 Jul 2023." in text_of(page["path"])
    first = forecast.totals.iloc[0]
    count = round(first["expected_failures"])
    chance = fr.forecast(model, table, threshold={"failures": count}).totals["failures_chance"][0]
    assert 0.2 < chance < 0.6
    text = text_of(page_of(**page, threshold=count))
    assert re.search(
        rf"Mon 17 Jul 2023 \S+ {first['lower']} to {first['upper']} {chance:.0%}", text
    )


def test_a_sections_warning_stands_in_it_and_not_on_the_first_screen(study, open_page, tmp_path):
    notes = [Note.warning("tie", "<b> tie. Give `by`."), *study["model"].notes]
    given = {"title": "T", "sources": [], "sections": [replace(MINE, notes=notes)], **study}
    page = open_page(page_of(tmp_path / "r.html", **given)).page
    assert page.locator("#mine .warning p").all_inner_texts() == ["Warning. <b> tie. Give by."]
    assert page.inner_text("#mine code") == "by"
    assert "tie" not in page.inner_text("#serious")


@pytest.mark.parametrize(
    ("losses", "said"), [([1, 2], "is the lowest."), ([2, 1], "is within chance of the lowest.")]
)
def test_the_pareto_sets_caption_agrees_with_its_chart(study, losses, said, tmp_path):
    model = copy.deepcopy(study["model"])
    size = model.regressor.n_kernels_
    model.regressor.pareto_front_ = front_table([size, size + 1], [2, 1], losses, size)
    path = page_of(tmp_path / "r.html", title="T", sources=[], model=model)
    assert f"{size} kernels was chosen, and its held-out error {said}" in text_of(path)


def test_a_saved_models_warning_keeps_its_size(study, tmp_path):
    record = replace(study["model"].track_record, expected=700, observed=1000)
    model = replace(study["model"], track_record=record, notes=record.distribution_warnings()[:1])
    model.save(tmp_path / "model.json")
    assert [it.size for it in fr.load_model(tmp_path / "model.json").notes] == pytest.approx([0.3])


def test_the_printed_lists_are_whole_in_order_and_fit_the_paper(planned, open_page):
    """Only Chromium can lay a page out for print and still be asked about it."""
    visit, jobs = open_page(planned.path, 688), planned.plan.table  # A4, less the margins
    page = visit.page
    page.select_option("#year", "2024 to 2025")
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".job td.name button").all_text_contents() == jobs["feeder"].tolist()
    assert page.locator(".feeder td.name button").count() == 90
    subtotals = page.locator(".subtotal").all_inner_texts()
    for said, (year, own) in zip(subtotals, jobs.groupby("year"), strict=True):
        assert said.startswith(f"{year}: {len(own)} jobs\t")
        assert f"£{own['cost'].sum():,.0f}" in said
    assert page.is_visible("#plan")
    assert not visit.scrolls_sideways()
    page.evaluate("location.hash = 'by=district&area=COAST'")
    page.wait_for_selector("#plan", state="hidden")
    assert page.inner_text("#work .caption") == "District: COAST, 2024"
