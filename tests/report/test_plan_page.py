import pandas as pd

import feeder_rbf
from scripts.make_sample import simulate
from tests.known_models import known_model


def visited(plan, open_page, folder):
    visit = open_page(feeder_rbf.write_report(plan, folder / "plan.html", currency="CAD"), 375)
    assert visit.page.locator(".job .name").all_text_contents() == plan.table["feeder"].tolist()
    assert " nan" not in " ".join(visit.page.text_content("main").split())
    assert "association, not cause" in visit.page.inner_text("main")
    assert visit.problems == visit.undrawn_figures() == []
    assert not visit.scrolls_sideways()
    return visit.page


def test_a_plan_with_no_work_says_why(open_page, tmp_path):
    table = simulate(30)
    model = known_model(table, lambda rows: 0.2 + 0 * rows["wind_index"])
    page = visited(feeder_rbf.plan(model, table, budget=100, cost_per_mile=1), open_page, tmp_path)
    assert "FLAT" in page.inner_text("[role=alert]")
    assert page.inner_text("#schedule-count") == "The plan has no work here."


def test_remedies_come_with_their_money_values_and_limits(open_page, tmp_path):
    table = simulate(30)
    plan = feeder_rbf.plan(
        known_model(table),
        table,
        budget=100,
        remedies=pd.DataFrame({"remedy": ["tree_wire"], "cost_per_mile": 2, "effect": 0.4}),
        limits=pd.DataFrame({"max_miles": [30]}),
        objective="money",
        cost_per_failure=12.5,
    )
    page = visited(plan, open_page, tmp_path)
    cells = page.locator("#by-remedy td").all_inner_texts()
    assert cells[:5] == ["Tree wire", "40%", "Assumed", "30.0", "CAD\N{NO-BREAK SPACE}60.0"]
    assert "12.50 for a repair. Later years are discounted at 3.5%" in page.inner_text("#values")
    assert "At most 30.0 miles" in page.inner_text("#limits")
    assert "overdue" not in page.text_content("main")
