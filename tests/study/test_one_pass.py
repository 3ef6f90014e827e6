"""A run reads each file once, parses its table once, and draws no total twice."""

import sys
from collections import Counter

import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf.forecasting import timeline
from feeder_rbf.model.distribution import Distribution
from feeder_rbf.panel import parsing
from feeder_rbf.tables import sources
from tests.study import studies


@pytest.fixture
def spy(monkeypatch):
    """Record what each call of a function returns and is given, wherever it was imported."""

    def watch(module, name):
        calls, real = [], getattr(module, name)

        def watched(*arguments, **keywords):
            result = real(*arguments, **keywords)
            calls.append((result, *arguments))
            return result

        for other in [module, *sys.modules.values()]:
            if vars(other).get(name) is real:
                monkeypatch.setattr(other, name, watched)
        return calls

    assert fr.run
    return watch


def test_the_sample_is_read_parsed_and_drawn_once(spy, root, tmp_path):
    opened, parsed = spy(sources, "open_source"), spy(parsing, "_parse_keys")
    timelines, drawn = spy(timeline, "timeline_of"), spy(Distribution, "sums")
    fr.run(root / "data" / "study.toml", tmp_path)
    kinds = ("outages", "inventory", "trims", "work", "weather", "remedies")
    assert Counter(call[1].name for call in opened) == {f"{kind}.csv": 1 for kind in kinds}
    assert len(parsed) == 1
    spans = Counter(call[0].panel.span(call[0].periods) for call in timelines)
    # The forecast, the plan, and the earlier years on which the worst list's chances are checked.
    earlier = {str(year): 1 for year in range(2019, 2024)}
    assert spans == {"2024": 1, "2024 to 2027": 1, **earlier}
    coming = [call for call in drawn if call[1].rows.times.min() >= 2024]
    # The system and two columns of areas, in the forecast and in three cases; and the worst list.
    assert len(coming) == 3 * (1 + 3) + 1


def test_a_ready_table_is_read_once_for_every_section(spy, tmp_path):
    table, text = studies.days_before_a_storm()
    table["crew"] = table["region"].astype("category").cat.codes.mod(2).map({0: "1.1", 1: "1.10"})
    text += 'outcomes = ["crew"]\n[forecast]\nby = "crew"\n[storm]\nby = "crew"\n'
    study = studies.written(tmp_path, table, f"{text}[worst]\nno_chance = true\n")
    opened, parsed = spy(sources, "open_source"), spy(parsing, "_parse_keys")
    timelines = spy(timeline, "timeline_of")
    fr.run(study, tmp_path / "out")
    assert (len(opened), len(parsed), len(timelines)) == (1, 1, 1)
    sheets = pd.read_excel(tmp_path / "out/results.xlsx", None, dtype=object, engine="openpyxl")
    assert "Worst feeders" in sheets
    for name in ("Totals by label", "Storm, regions"):
        assert set(sheets[name]["crew"]) == {"1.1", "1.10"}


def test_a_studys_reading_options_reach_its_other_files(tmp_path):
    remedies = "remedy,cost_per_mile,effect,life\nspacer cable,9000,0.5,tbd\n"
    (tmp_path / "remedies.csv").write_text(remedies)
    plan = '[plan]\nbudget = 1e5\nremedies = "remedies.csv"\n'
    with pytest.raises(ValueError, match="'tbd'"):
        fr.run(studies.written(tmp_path, studies.years(12), studies.TRAIN + plan), tmp_path / "out")
    text = studies.TRAIN + 'missing = ["tbd"]\n' + plan
    run = fr.run(studies.written(tmp_path, studies.years(12), text), tmp_path / "out")
    assert run._findings.plan is not None


def test_a_run_has_one_figure_for_no_work_even_if_the_effect_is_assumed(tmp_path):
    text = studies.TRAIN + studies.PLAN + 'trim_effect = "15%"\n'
    run = fr.run(studies.written(tmp_path, studies.years(12), text), tmp_path / "out")
    assert "no_work_differs" not in {note.code for note in run.notes}
    columns = ["expected_failures", "lower", "upper"]
    ours, theirs = run._findings.plan.forecast(0).totals, run._findings.forecast.totals
    assert ours[columns].iloc[0].tolist() == pytest.approx(theirs[columns].iloc[0].tolist())
