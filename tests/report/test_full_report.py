"""The one report, and the pages that are made of its parts."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf._results import warning
from feeder_rbf.report.full import write_full_report
from scripts.make_sample import simulate
from tests.known_models import COLUMNS


def text_of(path):
    page = re.sub(r"<(script|style)\b.*?</\1>", "", path.read_text(), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.fixture(scope="module")
def study(root):
    settings = root / "data" / "raw" / "settings.toml"
    prepared, indices = fr.prepare(config=settings), fr.indices(config=settings)
    model = fr.train(prepared.table, **COLUMNS, max_iter=2)
    model = replace(model, notes=(*model.notes, warning("It is a poor model.")))
    return {
        "prepared": prepared,
        "indices": indices,
        "model": model,
        "forecast": fr.forecast(model, prepared.table),
        "plan": fr.plan(model, prepared.table, budget=3e5, cost_per_mile=5000, years=2),
    }


def test_the_first_screen_has_the_forecast_its_track_record_and_warnings(
    study, open_page, tmp_path
):
    path = write_full_report(tmp_path / "r.html", title="A <study>", sources=["a.csv"], **study)
    visit, system = open_page(path), study["forecast"].system
    page = visit.page
    assert page.inner_text("h1") == "A <study>"
    tile = page.inner_text(".tile")
    assert f"{system.expected:,.0f}" in tile
    assert f"{system.lower:,} to {system.upper:,}" in tile
    for part in ("#totals img", "#track-record", ".warning"):
        assert page.locator(part).first.bounding_box()["y"] < 600
    assert text_of(path).count("It is a poor model.") == 1
    sections = ["Where", "Why", "What to do", "Past reliability", "Data and method"]
    assert page.locator("h2").all_text_contents() == sections
    total = study["prepared"].accounts["records"].sum()
    assert f"Read in all {total:,}" in text_of(path)
    assert visit.problems == visit.undrawn_figures() == []
    assert not open_page(path, width=360).scrolls_sideways()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 900})  # A4, less the margins
    assert page.is_hidden("#search")
    assert not visit.scrolls_sideways()


@pytest.mark.parametrize("kept", [None, "prepared", "indices", "model", "plan"])
def test_any_result_may_be_absent(study, kept, tmp_path):
    results = {kept: study[kept]} if kept else {}
    skipped = {"forecast": "The table has one year."}
    path = write_full_report(tmp_path / "r.html", title="T", sources=[], skipped=skipped, **results)
    assert "There is no forecast. The table has one year." in text_of(path)
    assert ("Track record" in text_of(path)) == (kept in ("model", "plan"))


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


def test_a_daily_report_gives_each_days_chance_of_passing_a_count(tmp_path):
    rng, days = np.random.default_rng(0), pd.date_range("2023-01-01", "2023-07-19")
    table = pd.DataFrame({"area": np.repeat(["A", "B"], len(days)), "day": np.tile(days, 2)})
    table["gust"], table["days"] = np.tile(rng.gamma(9, 3, len(days)), 2), 1
    table["outages"] = rng.poisson(np.exp(table["gust"] / 15)).astype(float)
    table.loc[table["day"] > "2023-07-16", "outages"] = np.nan
    model = fr.train(table, "outages", exposure="days", id="area", time="day", max_iter=2)
    forecast = fr.forecast(model, table)
    page = {"path": tmp_path / "r.html", "title": "T", "sources": [], "forecast": forecast}
    usual = table.dropna().groupby("day")["outages"].sum().quantile(0.95)
    assert f"Chance of more than {usual:.0f} " in text_of(write_full_report(**page))
    first = forecast.totals.iloc[0]
    count = round(first["expected_failures"])
    chance = fr.forecast(model, table, threshold={"failures": count}).totals["failures_chance"][0]
    assert 0.2 < chance < 0.6
    text = text_of(write_full_report(**page, threshold=count))
    assert re.search(
        rf"Mon 17 Jul 2023 \S+ {first['lower']} to {first['upper']} {chance:.0%}", text
    )
