import re

import pandas as pd
import pytest

import feeder_rbf
from feeder_rbf._formatting import short_money
from scripts.make_sample import simulate
from tests.known_models import known_model
from tests.planning.plans import LATEST, plan_of


def visited(plan, open_page, folder):
    visit = open_page(feeder_rbf.write_report(plan, folder / "plan.html", currency="CAD"), 375)
    assert visit.page.locator(".job .name").all_text_contents() == plan.table["feeder"].tolist()
    assert " nan" not in " ".join(visit.page.text_content("main").split())
    assert "association, not cause" in visit.page.inner_text("main")
    assert visit.problems == visit.undrawn_figures() == []
    assert not visit.scrolls_sideways()
    return visit.page


def test_a_plan_with_no_work_says_why(open_page, tmp_path):
    table = simulate(30).assign(failures=2)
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
    assert cells[:5] == ["Tree wire", "40%", "Assumed", "30.0", "CAD\N{NO-BREAK SPACE}60"]
    assert "12.50 for a repair. Later years are discounted at 3.5%" in page.inner_text("#values")
    assert "At most 30.0 miles" in page.inner_text("#limits")
    assert "overdue" not in page.text_content("main")
    assert "assumed" in page.inner_text("#answer")
    assert "effect assumed" in page.inner_text(".job")


@pytest.mark.parametrize(
    ("value", "verdict"), [(None, "No money values"), (0.01, "does not pay"), (50, "plan pays")]
)
def test_the_first_screen_says_what_the_plan_is_worth(value, verdict, tmp_path):
    plan = plan_of(budget=5000, cost_per_failure=value)
    page = feeder_rbf.write_report(plan, tmp_path / "plan.html").read_text(encoding="utf-8")
    worth = re.search('(?s)<div id="worth".*?</div>', page)[0]
    assert verdict in worth
    assert f"leaves {short_money(10_000 - plan.table['cost'].sum(), '$')}" in worth
    assert "current practice" in worth.lower()
    pace = LATEST["miles"].sum() / (plan.table["miles"].sum() / 2)
    assert re.search(rf"every feeder once</td>\s*<td[^>]*>{pace:.1f}<", page)
