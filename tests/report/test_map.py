"""The map, in a browser."""

import json

import numpy as np
import pytest

import feeder_rbf as fr
from feeder_rbf.forecasting.explanation import places
from tests.known_models import COLUMNS
from tests.report.pages import page_of
from tests.study import messy

in_each_browser = pytest.mark.parametrize("browser_name", ["chromium", "firefox"])


def names(page):
    return page.locator(".feeder button").all_text_contents()


def corner(page, *, north_east):
    """Return the point of the map at which the outermost feeders should be."""
    box = page.locator("#map").bounding_box()
    wide = 2 * np.cos(np.radians(41.5))
    scale = min((box["width"] - 80) / wide, box["height"] - 80)
    side = 1 if north_east else -1
    return {"x": (box["width"] + side * scale * wide) / 2, "y": (box["height"] - side * scale) / 2}


def middle(page, right=0, down=0):
    box = page.locator("#map").bounding_box()
    return {"x": box["width"] / 2 + right, "y": box["height"] / 2 + down}


def is_lit(page, point):
    """Tell whether a selected feeder's warm colour is drawn there."""
    red, _, blue, _ = page.evaluate(
        """async ({x, y}) => {
            await new Promise(requestAnimationFrame);
            const map = document.getElementById("map"), ratio = map.width / map.clientWidth;
            return [...map.getContext("2d").getImageData(x * ratio, y * ratio, 1, 1).data];
        }""",
        point,
    )
    return red > blue + 50


@in_each_browser
def test_a_click_lists_the_feeders_at_that_place_and_a_search_moves_there(planned, visit):
    page, ranked = visit.page, planned.run.table.sort_values("rank")["feeder"]
    assert "1 feeder with no usable coordinates" in page.inner_text("#unplaced")
    forest, coast = corner(page, north_east=True), corner(page, north_east=False)
    page.click("#map", position=coast)
    assert names(page) == [it for it in ranked if "COAST" in it][:10]
    assert (is_lit(page, coast), is_lit(page, forest)) == (True, False)
    page.click("#chips button")
    assert page.inner_text("#feeders-count") == "Showing 10 of 90."
    page.fill("#search", "coast")
    assert (is_lit(page, middle(page)), is_lit(page, coast)) == (True, False)
    page.click("#zoom-all")
    assert is_lit(page, coast)
    assert visit.problems == []


@pytest.mark.parametrize(
    ("browser_name", "by"),
    [
        ("chromium", "keyboard"),
        ("chromium", "finger"),
        ("firefox", "keyboard"),
        ("firefox", "mouse"),
    ],
)
def test_the_zoomed_map_pans(visit, by):
    page = visit.page
    page.select_option("#area", label="COAST")
    page.focus("#map")
    page.evaluate("document.getElementById('map').scrollIntoView({block: 'center'})")
    if by == "keyboard":
        page.keyboard.press("ArrowUp")
    elif by == "mouse":
        start, end = ({"x": 50, "y": it} for it in (50, 110))
        page.drag_and_drop("#map", "#map", source_position=start, target_position=end)
    else:
        box, touch = page.locator("#map").bounding_box(), page.context.new_cdp_session(page)
        touch.send("Emulation.setTouchEmulationEnabled", {"enabled": True})
        for kind, down in (("Start", 0), ("Move", 30), ("Move", 60), ("End", None)):
            points = [] if down is None else [{"x": box["x"] + 50, "y": box["y"] + 50 + down}]
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    assert (is_lit(page, middle(page)), is_lit(page, middle(page, down=60))) == (False, True)


@in_each_browser
def test_a_layers_lines_are_drawn_and_a_feeder_set_aside_gives_its_reason(open_page, tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"Feeder": name, "Miles": 3 * (n > 0)},
            "geometry": {"type": "LineString", "coordinates": [[n / 10, 45], [n / 10, 45.1]]},
        }
        for n, name in enumerate(messy.FEEDERS)
    ]
    layer = tmp_path / "lines.geojson"
    layer.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    log = {"outages": messy.simulate(0).log, "outage_feeder": "Feeder", "outage_start": "Start"}
    prepared = fr.prepare(
        **log, inventory=layer, inventory_feeder="Feeder", inventory_miles="Miles"
    )
    table = prepared.table[[*COLUMNS.values()]]
    forecast = fr.forecast(fr.train(table, **COLUMNS, max_iter=1), table)
    given = {
        "title": "T",
        "sources": [],
        "prepared": prepared,
        "forecast": forecast,
        "model": forecast.outlook.model,
    }
    visit = open_page(page_of(tmp_path / "r.html", **given))
    page = visit.page
    page.fill("#search", messy.FEEDERS[0])
    assert "has no forecast: it has no overhead miles." in page.inner_text("#found")
    page.fill("#search", messy.FEEDERS[5])
    assert all(is_lit(page, middle(page, down=it)) for it in (-120, -60, 60, 120))
    assert not is_lit(page, middle(page, right=20, down=60))
    page.click("#map", position=middle(page, down=60))
    assert page.locator(".open button").all_text_contents() == [messy.FEEDERS[5]]
    assert visit.problems == []


def test_many_lines_are_thinned_to_a_grid_that_keeps_their_course(monkeypatch):
    monkeypatch.setattr(places, "_MOST_POINTS", 100)
    walk = np.random.default_rng(0).normal(2e-4, 1e-4, (1000, 2)).cumsum(axis=0)
    walk += (-70, 44)
    step, (none, (part,)) = places.thinned_lines([None, {"coordinates": [walk.tolist()]}])
    points = step * np.reshape(part, (-1, 2)).cumsum(axis=0)
    assert none == []
    assert 25 < len(points) <= 100
    assert np.abs(walk[:, None] - points).max(axis=2).min(axis=1).max() <= step / 2 + 1e-9
