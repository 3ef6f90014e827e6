import pytest

import feeder_rbf
from scripts.make_sample import simulate, true_rate
from tests.known_models import known_model


@pytest.mark.parametrize("effect", ["learned", "flat", "assumed"])
def test_the_page_has_its_answer_schedule_and_cautions(effect, open_page, tmp_path):
    table = simulate(60).assign(observed_customers_served=500)
    table["feeder"] = "<img src=x onerror=alert(1)>" + table["feeder"]
    table["observed_customer_minutes"] = 6000 * table["failures"]
    rate = true_rate if effect == "learned" else lambda rows: 0.2 + 0 * rows["wind_index"]
    options = {"trim_effect": "6%"} if effect == "assumed" else {}
    options |= {"budget": 150, "cost_per_mile": 1, "years": 2, "scenarios": [0.7, 1.3]}
    plan = feeder_rbf.plan(known_model(table, rate), table, **options)
    visit = open_page(feeder_rbf.write_report(plan, tmp_path / "plan.html"), width=375)
    page = visit.page
    scheduled = page.locator(".schedule td:first-child").all_text_contents()
    assert scheduled == plan.table["feeder"].tolist()
    assert bool(scheduled) != (effect == "flat")
    assert plan.summary()[0] in page.inner_text("#budget-answer")
    assert ("assumed" in page.inner_text("#budget-answer")) == (effect == "assumed")
    assert "association, not cause" in page.inner_text("#caution")
    assert effect != "flat" or "FLAT" in page.inner_text("[role=alert]")
    assert page.locator("#track-record").count() == 1
    assert " nan" not in " ".join(page.text_content("main").split())
    assert page.locator("img").count() == 4
    assert visit.problems == visit.undrawn_figures() == []
    assert not visit.scrolls_sideways()
