"""A study of a gale on one day, and of a possible direct hit on the next."""

import base64
import re
from types import SimpleNamespace

import pandas as pd
import pytest

import feeder_rbf as fr
from scripts.benchmarks._storms import simulate_storms
from tests.study import studies

GALE, HIT = "2017-02-04", "2017-02-05"
WEATHER = pd.DataFrame(
    {
        "scenario": ["miss", "miss", "hit", "hit"],
        "weight": [6, 6, 1, 1],
        "date": [GALE, HIT] * 2,
        "gust_mph": [52, 20, 52, 66],
    }
)


@pytest.fixture(scope="module")
def storm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("storm")
    WEATHER.to_csv(folder / "weather.csv", index=False)
    table, text = studies.days_before_a_storm()
    text += '[storm]\nscenarios = "weather.csv"\njobs_per_shift = 1\nconfidence = 0.98\n'
    run = fr.run(studies.written(folder, table.dropna(), text), folder / "out")
    sheets = pd.read_excel(folder / "out" / "results.xlsx", sheet_name=None, engine="openpyxl")
    return SimpleNamespace(run=run, folder=folder, days=sheets["Storm, totals"], sheets=sheets)


def cells(page, table):
    return [row.split("\t") for row in page.locator(f"{table} tbody tr").all_inner_texts()]


def test_each_figure_of_the_headline_has_its_own_day(storm, open_page):
    (gale, hit), said = storm.days.itertuples(), open_page(storm.run.report).page
    assert gale.expected_failures > hit.expected_failures
    assert gale.crews < hit.crews
    said = said.inner_text("#storm-answer")
    assert f"{gale.expected_failures:.0f} outages on {GALE}" in said
    assert f"{gale.crews} crews that day, and {hit.crews} crews on {HIT}" in said


def test_the_forecast_and_the_storm_have_the_given_weather_alike(storm, open_page):
    page = open_page(storm.run.report).page
    alone = fr.storm(storm.folder / "out/model.json", storm.folder / "t.csv", scenarios=WEATHER)
    expected = alone.totals["expected_failures"].tolist()
    by_day = storm.run.table.groupby("date")["expected_failures"].sum()
    assert by_day.tolist() == pytest.approx(expected)
    columns = ["expected_failures", "lower", "upper", "saidi_upper"]
    pd.testing.assert_frame_equal(storm.sheets["Totals"][columns], storm.days[columns])
    for table in ("#periods", "#storm-days"):
        shown = [float(row[1].split()[0]) for row in cells(page, table)]
        assert shown == pytest.approx(expected, abs=0.5)


def test_weather_that_was_filled_in_is_not_shown_as_forecast(storm, open_page):
    rows = cells(open_page(storm.run.report).page, "#storm-similar")
    forecasts = [row[-2:] for row in rows if row[1] == "Forecast"]
    assert forecasts == [["52.0", "not given"], [f"{(6 * 20 + 66) / 7:.1f}", "not given"]]


def test_a_phone_has_the_storm_on_its_first_screen_and_labels_to_read(storm, open_page):
    visit = open_page(storm.run.report, 360)
    first = visit.page.locator("#storm-first")
    assert f"outages on {GALE}" in first.inner_text()
    assert first.bounding_box()["y"] < 500
    source, scale = visit.page.locator("#storm img").evaluate(
        "image => [image.currentSrc, image.width / image.naturalWidth]"
    )
    svg = base64.b64decode(source.partition(",")[2]).decode()
    points = min(map(float, re.findall(r"font(?:-size)?: ([\d.]+)px", svg)))
    assert points * 4 / 3 * scale >= 12
    assert not visit.scrolls_sideways()
    assert not visit.problems


def test_the_runs_folder_can_be_reviewed_with_its_intervals(storm):
    later = simulate_storms(402, seed=1)
    review = fr.review(storm.folder / "out", later)
    assert review.totals["upper"].tolist() == storm.days["upper"].tolist()
    assert "not_reproduced" not in {note.code for note in review.notes}
