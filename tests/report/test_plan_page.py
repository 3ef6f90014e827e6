import pytest

import feeder_rbf
from scripts.make_sample import simulate, true_rate
from tests.known_models import known_model


@pytest.mark.parametrize("effect", ["learned", "flat"])
def test_a_plan_alone_has_its_schedule_and_cautions(effect, open_page, tmp_path):
    table = simulate(60)
    rate = true_rate if effect == "learned" else lambda rows: 0.2 + 0 * rows["wind_index"]
    plan = feeder_rbf.plan(known_model(table, rate), table, budget=100, cost_per_mile=1)
    path = feeder_rbf.write_report(plan, tmp_path / "plan.html", currency="CAD")
    visit = open_page(path, width=375)
    page = visit.page
    scheduled = page.locator(".job .name").all_text_contents()
    assert scheduled == plan.table["feeder"].tolist()
    assert bool(scheduled) != (effect == "flat")
    assert "CAD\N{NO-BREAK SPACE}100" in page.inner_text("#budgets")
    assert "association, not cause" in page.inner_text("#caution")
    assert effect != "flat" or "FLAT" in page.inner_text("[role=alert]")
    assert " nan" not in " ".join(page.text_content("main").split())
    assert visit.problems == visit.undrawn_figures() == []
    assert not visit.scrolls_sideways()
