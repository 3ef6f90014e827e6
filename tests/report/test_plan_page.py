import pytest

from feeder_rbf.forecasting.outlook import look_ahead
from feeder_rbf.planning.plan import make_plan
from feeder_rbf.planning.request import Request
from feeder_rbf.report.plan import write_plan_page
from scripts.make_sample import simulate, true_rate
from tests.known_models import known_model


@pytest.mark.parametrize("flat", [False, True])
def test_the_page_has_its_schedule_figures_and_cautions(flat, open_page, tmp_path):
    table = simulate(15)
    table["feeder"] = "<img src=x onerror=alert(1)>" + table["feeder"]
    model = known_model(table, (lambda rows: 0.2 + 0 * rows["wind_index"]) if flat else true_rate)
    plan = make_plan(look_ahead(model, table), Request([40.0], 1.0, 2))
    write_plan_page(tmp_path / "plan.html", plan, plan.budget_curve(), source="simulated.csv")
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
