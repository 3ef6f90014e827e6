"""The ranked table and the map, in a browser."""

import numpy as np
import pandas as pd
import pytest

import feeder_rbf as fr
from scripts.make_sample import simulate
from tests.known_models import COLUMNS, known_model

MARKUP = "</script><img src=x onerror=alert(1)>"
PLACES = {"COAST": (41.0, -73.0), "FOREST": (42.0, -71.0)}  # the others lie between


def placed(n_feeders, years=range(2020, 2024)):
    """Return simulated feeders with a district each, whose feeders share one place."""
    table = simulate(n_feeders, years).drop(columns="lasting_effect")
    table["district"] = table["feeder"].str.split("-").str[1]
    codes = pd.factorize(table["district"])[0]
    table["latitude"], table["longitude"] = 41.2 + codes / 10, -72.4 + codes / 10
    for district, place in PLACES.items():
        table.loc[table["district"] == district, ["latitude", "longitude"]] = place
    return table


def trained(table):
    return fr.train(table, **COLUMNS, max_iter=2)


@pytest.fixture(scope="module")
def model():
    return trained(placed(90))


@pytest.fixture(scope="module")
def mapped(model, tmp_path_factory):
    table = placed(90)
    table.loc[table["feeder"] == table["feeder"][0], ["latitude", "longitude"]] = np.nan
    result = fr.forecast(model, table)
    feeders = result.table.assign(district=result.table["feeder"].str.split("-").str[1])
    path = fr.write_report(result, tmp_path_factory.mktemp("map") / "page.html")
    return path, feeders.sort_values("rank")


def names(page):
    return page.locator(".feeder button").all_text_contents()


def corner(page, *, north_east):
    """Return the point of the map at which the outermost feeders should be."""
    box = page.locator("#map").bounding_box()
    wide = 2 * np.cos(np.radians(41.5))
    scale = min((box["width"] - 80) / wide, box["height"] - 80)
    side = 1 if north_east else -1
    return {"x": (box["width"] + side * scale * wide) / 2, "y": (box["height"] - side * scale) / 2}


def colour_at(page, point):
    return page.evaluate(
        """async ({x, y}) => {
            await new Promise(requestAnimationFrame);
            const map = document.getElementById("map"), ratio = map.width / map.clientWidth;
            return [...map.getContext("2d").getImageData(x * ratio, y * ratio, 1, 1).data];
        }""",
        point,
    )


def test_a_click_on_the_map_lists_the_feeders_at_that_place(mapped, open_page):
    path, feeders = mapped
    visit = open_page(path)
    page = visit.page
    assert "1 feeder with no usable coordinates" in page.inner_text("#unplaced")
    for district, north_east in (("FOREST", True), ("COAST", False)):
        there = feeders[feeders["district"] == district]
        page.click("#map", position=corner(page, north_east=north_east))
        assert names(page) == there["feeder"].head(20).tolist()
        assert page.inner_text("#tip").startswith(f"{there['feeder'].iloc[0]} and {len(there) - 1}")
    page.click("#chosen")
    assert page.inner_text("#count") == "Showing 20 of 90."
    assert visit.problems == visit.undrawn_figures() == []


def test_a_search_greys_the_other_dots_and_the_map_zooms_and_returns(mapped, open_page):
    page = open_page(mapped[0]).page
    forest, coast = corner(page, north_east=True), corner(page, north_east=False)
    before = colour_at(page, forest), colour_at(page, coast)
    assert all(red > blue + 50 for red, _, blue, _ in before)
    page.fill("#search", "forest")
    red, _, blue, _ = colour_at(page, coast)
    assert red < blue
    assert colour_at(page, forest) == before[0]
    page.click("#zoom-in")
    assert colour_at(page, forest)[3] == 0
    page.click("#zoom-all")
    assert colour_at(page, forest) == before[0]


def test_a_districts_total_is_its_feeders_and_a_click_lists_them(mapped, open_page):
    path, feeders = mapped
    page = open_page(path).page
    hills = feeders[feeders["district"] == "HILLS"]
    row = page.locator(".areas tr", has_text="HILLS")
    _, count, expected, interval, _ = row.locator("td").all_text_contents()
    lower, upper = map(int, interval.split(" to "))
    assert int(count) == len(hills)
    assert float(expected) == pytest.approx(hills["expected_failures"].sum(), rel=0.005)
    assert hills["lower"].sum() < lower < float(expected) < upper < hills["upper"].sum()
    row.locator("button").click()
    assert names(page) == hills["feeder"].head(20).tolist()


def test_twenty_thousand_feeders_sort_and_search_in_a_small_document(model, open_page, tmp_path):
    table = placed(20_000, range(2022, 2024))
    table["latitude"] += table.groupby("feeder").ngroup() / 1e5
    result = fr.forecast(model, table)
    path, feeders = fr.write_report(result, tmp_path / "page.html"), result.table
    visit = open_page(path)
    page = visit.page
    assert path.stat().st_size < 6e6
    assert page.locator("*").count() < 1500
    assert names(page) == feeders.sort_values("rank")["feeder"].head(20).tolist()
    for ascending in (False, True):
        page.locator("th button", has_text="Failures per mile").click()
        rates = feeders.set_index("feeder")["rate"]
        np.testing.assert_allclose(
            rates[names(page)], rates.sort_values(ascending=ascending)[:20], rtol=1e-5
        )
    page.click("#more")
    assert page.inner_text("#count") == "Showing 220 of 20,000."
    page.fill("#search", " valley-1999")
    assert sorted(names(page)) == [f"SIM-VALLEY-1999{digit}" for digit in range(10)]
    page.fill("#search", "nowhere")
    assert page.inner_text("#count") == "No feeder matches."
    assert visit.problems == []


def test_a_feeder_opens_to_its_reasons_and_earlier_record_on_a_phone(open_page, tmp_path):
    table = simulate(30)
    rows = table.iloc[7:21].assign(tree_density=2000)
    path = fr.write_report(fr.predict(known_model(table), rows), tmp_path / "page.html")
    visit = open_page(path, width=375)
    page = visit.page
    page.select_option("#period", "2020")
    page.fill("#search", "003")
    assert page.locator(".feeder .flag").all_text_contents() == ["extrapolated"]
    page.click(".feeder button")
    reasons, record = page.locator(".detail section").all()
    for reason in ("2000 (beyond training)", "own record", "length"):
        assert reason in reasons.inner_text()
    shown = record.locator("td:nth-child(3)").all_text_contents()
    assert shown == rows["failures"].iloc[7:10].astype(str).tolist()
    assert not visit.scrolls_sideways()
    page.click(".feeder button")
    assert page.locator(".detail").count() == 0
    assert visit.problems == []


def test_markup_in_names_stays_text(open_page, tmp_path):
    table = placed(24).rename(columns={"tree_density": "<b>trees"})
    table["feeder"], table["district"] = MARKUP + table["feeder"], MARKUP + table["district"]
    visit = open_page(fr.write_report(fr.forecast(trained(table), table), tmp_path / "page.html"))
    visit.page.click(".areas button >> nth=0")
    assert MARKUP in visit.page.inner_text("#chosen")
    visit.page.click(".feeder button >> nth=0")
    assert all(name.startswith(MARKUP) for name in names(visit.page))
    assert "<b>trees" in visit.page.inner_text(".detail")
    assert visit.problems == visit.undrawn_figures() == []
