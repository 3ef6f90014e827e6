import json
import shutil

import openpyxl
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf._errors import InputError
from scripts.make_sample import simulate
from tests.known_models import ROLES, saved

READY = """[train]
table = "t.csv"
target = "failures"
exposure = "miles"
id = "feeder"
time = "year"
max-iter = 2
"""
NAMES = ["007", "=1+1", "Côte", "1.10"]


@pytest.fixture
def study(tmp_path):
    table = simulate(12)
    table["feeder"] = table["feeder"].replace(
        dict(zip(table["feeder"].unique(), NAMES, strict=False))
    )
    saved(table, tmp_path / "t.csv")

    def write(text=READY):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return tmp_path / "study.toml"

    return write


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_two_commands_take_the_raw_sample_to_every_output(cli, root, tmp_path):
    raw, study, out = (
        shutil.copytree(root / "data" / "raw", tmp_path / "raw"),
        tmp_path / "s.toml",
        tmp_path / "out",
    )
    assert cli("init", *raw.iterdir(), "--out", study).code == 0
    text = study.read_text().replace("# budget =", "budget =")
    study.write_text(text.replace("years = 4", "years = 1"))
    done = cli("run", study, "--out", out)
    assert (done.code, done.err.count("Warning")) == (0, 0), done.err
    assert set(contents(out)) == {
        "report.html",
        "results.xlsx",
        "table.csv",
        "model.json",
        "forecast.parquet",
        "forecast.geojson",
    }

    page = (out / "report.html").read_text("utf-8")
    assert "(simulated data)" in page
    assert "SIM-HILS-81=SIM-HILLS-81" in page
    assert "A cut of 30% saves $" in page
    assert len(done.out.strip().splitlines()) == 4
    assert str(tmp_path) not in page

    own = fr.prepare(config=raw / "settings.toml").table
    assert pd.read_csv(out / "table.csv")["failures"].tolist() == own["failures"].tolist()
    expected = fr.forecast(out / "model.json", out / "table.csv").table.set_index("feeder")
    sheets = pd.read_excel(out / "results.xlsx", sheet_name=None, engine="openpyxl")
    assert {"Forecast", "Schedule", "Scenarios", "Indices", "Accounts", "Notes"} <= set(sheets)
    ranked = expected["expected_failures"].sort_values(ascending=False)
    assert sheets["Forecast"]["expected_failures"].tolist() == pytest.approx(ranked.tolist())

    points = json.loads((out / "forecast.geojson").read_text("utf-8"))["features"]
    places = own.groupby("feeder")[["Longitude", "Latitude"]].last()
    assert {it["properties"]["feeder"]: it["geometry"]["coordinates"] for it in points} == {
        name: list(place) for name, place in places.iterrows()
    }


@pytest.mark.parametrize(
    ("asked", "named"),
    [
        ("[plan]\nbudget = 1\ncost_per_mile = 1\ntrim = 'age'\n", "`trim` names"),
        ("[worst]\nwithin = 'county'\n", "'county'"),
    ],
)
def test_a_step_that_is_asked_for_and_cannot_be_made_stops_the_run(study, tmp_path, asked, named):
    with pytest.raises(ValueError, match=named):
        fr.run(study(READY + asked), out=tmp_path / "out")
    assert not (tmp_path / "out" / "report.html").exists()


def test_names_stay_text_and_a_step_that_is_not_asked_for_says_why(study, tmp_path):
    steps = []
    result = fr.run(study(READY), out=tmp_path / "out", progress=lambda *step: steps.append(step))
    skipped = [note for note in result.notes if note.code == "step_skipped"]
    assert any(note.level == "info" and "`budget`" in note for note in skipped)
    assert "<code>budget</code>" in result.report.read_text("utf-8")
    assert steps == sorted(steps)
    assert steps[-1] == (100, 100)
    sheet = openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")["Forecast"]
    cells = {cell.value: cell.data_type for row in sheet.iter_rows() for cell in row}
    assert [cells[name] for name in NAMES] == ["s"] * 4
    assert sheet.freeze_panes == "A2"


def test_a_failure_leaves_the_earlier_run_whole(study, tmp_path, monkeypatch):
    fr.run(study(), out=tmp_path / "out")
    before = contents(tmp_path / "out")
    with pytest.raises(InputError, match="no column 'mile'"):
        fr.run(study(READY.replace('"miles"', '"mile"')), out=tmp_path / "out")

    def full_disk(*_, **__):
        raise OSError("full")

    monkeypatch.setattr("feeder_rbf.study.outputs.write_full_report", full_disk)
    with pytest.raises(OSError, match="full"):
        fr.run(study(READY + "seed = 1\n"), out=tmp_path / "out")
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (READY + "exposur = 'x'", "Did you mean 'exposure'"),
        (READY + "budget = 1", r"It belongs in \[plan\]"),
        (READY + "[plans]", "Did you mean 'plan'"),
        ("seed = 1\n" + READY, r"above the first section. It belongs in \[train\]"),
        (READY + "seed = 'one'", ".train.: `seed` is 'one'"),
        (READY + "out = 'm.json'", "an output, as 'out'"),
        (READY + "jobs = 0", "`jobs` is 0"),
        ("[plan]\nyears = 2", "needs either"),
        ("[train\n", "not valid TOML"),
    ],
    ids=range(9),
)
def test_a_mistake_in_the_study_file_is_named(study, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        fr.run(study(text), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_input_is_never_overwritten(study, tmp_path):
    shutil.copy(tmp_path / "t.csv", tmp_path / "table.csv")
    with pytest.raises(InputError, match="also an input"):
        fr.run(study(READY.replace("t.csv", "table.csv")), out=tmp_path)


def test_a_later_run_reviews_an_earlier_one_and_lists_the_worst(tmp_path):
    table = simulate(40).assign(observed_customers_served=500)
    table["observed_customer_interruptions"] = 100 * table["failures"]
    table["observed_customer_minutes"] = 9000 * table["failures"]
    table = table[(table["feeder"] != table["feeder"].iloc[0]) | (table["year"] < 2020)]
    roles = 'target = "failures"\nexposure = "miles"\nid = "feeder"\ntime = "year"\nmax_iter = 2\n'
    for last, more in ((2022, ""), (2023, '[review]\nearlier = "out"\n[worst]\nshare = 0.1\n')):
        saved(table[table["year"] <= last], tmp_path / "table.csv")
        (tmp_path / "study.toml").write_text(f'[train]\ntable = "table.csv"\n{roles}{more}')
        page = fr.run(tmp_path / "study.toml", tmp_path / "out").report.read_text()
    assert all(f'<section id="{it}"' in page for it in ("review", "worst", "indices"))
    assert "The forecast is the one with no work." in page
    sheets = pd.read_excel(tmp_path / "out/results.xlsx", sheet_name=None, engine="calamine")
    came = table.query("year == 2023")["failures"]
    assert sheets["Review, totals"]["assumes"].tolist() == ["No work"]
    assert sheets["Review, totals"]["actual_failures"].tolist() == [came.sum()]
    assert sheets["Worst feeders"]["saidi"].head(4).tolist() == (18 * came.nlargest(4)).tolist()
    # The past keeps the feeder that has left service.
    by_year = table.groupby("year")["failures"].mean()
    assert sheets["Indices"]["saidi"].tolist() == pytest.approx((18 * by_year).tolist())


def test_a_study_says_that_its_forecast_has_work_and_refuses_a_plan_beside_it(tmp_path):
    table = simulate(15)
    saved(table, tmp_path / "table.csv")
    (tmp_path / "work.csv").write_text(f"feeder,year\n{table['feeder'][0]},2024\n")
    roles = 'target = "failures"\nexposure = "miles"\nid = "feeder"\ntime = "year"\nmax_iter = 2\n'
    study = f'[train]\ntable = "table.csv"\n{roles}[forecast]\nwork = "work.csv"\n'
    (tmp_path / "study.toml").write_text(study)
    assert "with the given work" in fr.run(tmp_path / "study.toml", tmp_path / "out").summary()[0]
    sheet = pd.read_excel(tmp_path / "out/results.xlsx", sheet_name="Forecast", engine="calamine")
    assert set(sheet["assumes"]) == {"The given work"}
    later = pd.concat([table, table[table["year"] == 2023].assign(year=2024)])
    assert fr.review(tmp_path / "out", later).assumes == "The given work"
    (tmp_path / "study.toml").write_text(f"{study}[plan]\nbudget = 1\ncost_per_mile = 1\n")
    with pytest.raises(ValueError, match="`committed` in"):
        fr.run(tmp_path / "study.toml", tmp_path / "out")


@pytest.mark.parametrize("column", ["feeder", "year"])
def test_an_empty_key_column_is_named_and_gives_no_traceback(column, cli, tmp_path):
    table = saved(simulate(15).assign(**{column: None}), tmp_path / "table.csv")
    model = tmp_path / "model.json"
    refused = cli("train", table, *ROLES, "--max-iter", 2, "--out", model)
    assert refused.code == 1
    assert repr(column) in refused.err
