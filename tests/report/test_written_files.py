"""What a run writes and prints beside its page."""

import json

import pytest


def test_the_workbook_and_the_printout_say_what_each_figure_assumes(planned):
    sheets, said = planned.sheets, planned.run.summary()
    for name in ("Forecast", "Totals", "By district", "Side by side", "Schedule", "Budgets"):
        assert sheets[name]["assumes"].notna().all()
        assert {"year", "years"} & set(sheets[name])
    assert set(sheets["Contents"]["sheet"]) == set(sheets) - {"Summary", "Contents"}
    schedule, cases = sheets["Schedule"], sheets["Side by side"]
    assert schedule["district"].tolist() == planned.last["district"][schedule["feeder"]].tolist()
    by = cases.groupby(["year", "assumes", "by"])["expected_failures"].sum().unstack()
    assert by["district"].tolist() == pytest.approx(by["Whole system"].tolist())
    assert [it.split(" in ")[1].split(". ")[0].rstrip(".") for it in said[:3]] == [
        "2024, with no work",
        "2024, with the plan (£2.00M)",
        "2024, with a cut of 30% (£1.40M)",
    ]
    assert len(said) == 4


def test_one_bad_coordinate_costs_only_its_own_point(planned):
    features = json.loads((planned.path.parent / "forecast.geojson").read_text("utf-8"))["features"]
    lost = [it["properties"]["feeder"] for it in features if it["geometry"] is None]
    assert lost == [planned.last.index[-1]]
    assert "filler_values" in {note.code for note in planned.run.notes}


def test_the_workbooks_changes_are_from_the_plan(planned):
    system = planned.sheets["Side by side"].query("by == 'Whole system'")
    planned_failures = system.query("assumes == 'The plan'").set_index("year")["expected_failures"]
    gaps = system["expected_failures"] - system["year"].map(planned_failures)
    assert system["failures_change"].tolist() == pytest.approx(gaps.tolist(), abs=1e-6)
