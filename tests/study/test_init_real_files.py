"""The sample and the public files need no edits to `init`'s study, up to the training itself."""

import re

import pytest

import feeder_rbf as fr
from feeder_rbf._doubts import Unsettled
from feeder_rbf.forecasting.timeline import timeline_of
from feeder_rbf.study import running
from feeder_rbf.study.study_file import read_study


class ReachedTraining(Exception):
    pass


@pytest.fixture
def panel_learned(tmp_path, monkeypatch):
    def stop(panel, *_):
        raise ReachedTraining(panel)

    def run(files, edit=str):
        study = tmp_path / "study.toml"
        study.write_text(edit(fr.init(files, out=study).text), "utf-8")
        with pytest.raises(ReachedTraining) as reached:
            fr.run(study, out=tmp_path / "out")
        return reached.value.args[0]

    monkeypatch.setattr(running, "train_panel", stop)
    return run


def test_the_sample(root, panel_learned):
    miles = fr.read_table(root / "data" / "raw" / "inventory.csv")["OH Miles"]
    assert len(panel_learned(root / "data" / "raw").feeders.names) == (miles > 0).sum()


def test_massachusetts_keeps_the_feeders_that_skip_a_trim_year(public_data, panel_learned):
    panel = panel_learned(public_data / "massachusetts")
    assert panel.counts.sum() == 16_635
    assert timeline_of(panel, None, None).n_feeders == 539  # four have no row after 2017


def test_the_three_workbooks_of_pge(public_data, panel_learned, tmp_path):
    panel = panel_learned(sorted((public_data / "pge").glob("*.xlsx")))
    assert panel.counts[panel.recorded].sum() == pytest.approx(627 + 2375, rel=0.05)
    own = read_study(tmp_path / "study.toml").prepare
    assert (own.outage_start, own.outage_customers) == (["FNL"], ["CESO"])
    assert (own.inventory_sheet, own.inventory_miles) == ("1_Distribution", "Total OH Miles")


def test_bc_needs_its_regions_confirmed_and_its_zone(public_data, panel_learned, tmp_path):
    def edit(text):
        with pytest.raises(Unsettled, match=r"outage_feeder.*timezone"):
            fr.run(tmp_path / "study.toml", out=tmp_path / "out")
        text = re.sub("# timezone = .*", 'timezone = "America/Vancouver"', text)
        return re.sub("(outage_feeder = .*)# CHECK.*", r"\1", text)

    folder = public_data / "bc"
    panel = panel_learned([folder / "outages.csv.gz", *sorted(folder.glob("vancouver*"))], edit)
    assert panel.calendar.noun == "day"
