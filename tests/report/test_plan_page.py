import pytest

import feeder_rbf
from scripts.make_sample import simulate, true_rate
from tests.known_models import known_model


@pytest.mark.parametrize("flat", [False, True])
def test_the_page_has_its_schedule_figures_and_cautions(flat, open_page, tmp_path):
    table = simulate(15)
    table["feeder"] = "<img src=x onerror=alert(1)>" + table["feeder"]
    model = known_model(table, (lambda rows: 0.2 + 0 * rows["wind_index"]) if flat else true_rate)
    plan = feeder_rbf.plan(model, table, budget=40, cost_per_mile=1, years=2)
    feeder_rbf.write_report(plan, tmp_path / "plan.html")
    visit = open_page(tmp_path / "plan.html", width=375)
    page = visit.page
    scheduled = page.locator("#schedule td:first-child").all_text_contents()
    assert scheduled == plan.trims()["feeder"].tolist()
    assert bool(scheduled) != flat
    assert "association, not cause" in page.inner_text("#caution")
    assert not flat or "FLAT" in page.inner_text("[role=alert]")
    assert page.locator("img").count() == 2
    assert visit.problems == visit.undrawn_figures() == []
    assert not visit.scrolls_sideways()
