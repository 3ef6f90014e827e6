"""What a run writes, replaces and removes."""

import shutil
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf._errors import InputError
from feeder_rbf._files import drafting
from feeder_rbf.report import workbook
from tests.study import studies

TEXT = studies.TRAIN + 'features = ["years_since_trim", "tree_density"]\n'
HERS = "Ottoline"


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    table = studies.years(12).assign(price=4000, phone=5550199, observed_by=HERS, depot="East")
    table["contact"] = HERS + table.index.astype(str)
    text = f'{TEXT}[plan]\nbudget = 1e5\ncost_per_mile = "Price"\nlimits = "limits.csv"\n'
    (folder / "limits.csv").write_text("depot,max_cost\nEast,50000\n")
    assert fr.run(studies.written(folder, table, text), folder / "out")._findings.plan
    return folder


@pytest.fixture
def out(earlier, tmp_path):
    return shutil.copytree(earlier / "out", tmp_path / "out")


def test_only_columns_with_a_role_are_written_and_they_serve_again(earlier, out):
    columns = set(pd.read_csv(out / "table.csv"))
    assert {"price", "depot", "observed_customer_minutes"} <= columns
    assert columns.isdisjoint(["phone", "contact", "observed_by"])
    with zipfile.ZipFile(out / "results.xlsx") as book:
        written = [*map(book.read, book.namelist()), *(path.read_bytes() for path in out.iterdir())]
    assert not any(HERS.encode() in data for data in written)
    again, first = (
        fr.forecast(out / "model.json", table) for table in (out / "table.csv", earlier / "t.csv")
    )
    pd.testing.assert_frame_equal(again.table, first.table)


def add_a_sheet(path):
    book = openpyxl.load_workbook(path)
    book.create_sheet("My sums")
    book.save(path)


@pytest.mark.parametrize(
    "name", ["report.html", "results.xlsx", "table.csv", "model.json", "forecast.geojson"]
)
@pytest.mark.parametrize("beside_a_run", [False, True])
def test_a_file_of_the_users_stops_a_run_before_any_work(name, beside_a_run, earlier, out):
    if not beside_a_run:
        shutil.rmtree(out)
        out.mkdir()
    if beside_a_run and name == "results.xlsx":
        add_a_sheet(out / name)
    else:
        (out / name).write_text("feeder,mine\nA,1\n")
    before, steps = (out / name).read_bytes(), []
    with pytest.raises(InputError, match=name):
        fr.run(earlier / "study.toml", out, progress=lambda *step: steps.append(step))
    assert ((out / name).read_bytes(), steps) == (before, [])


def test_a_long_sheet_is_written_whole_and_goes_with_its_run(out, tmp_path, monkeypatch):
    (out / "notes.txt").write_text("mine")
    study = studies.written(tmp_path, studies.years(12), TEXT)
    with monkeypatch.context() as patch:
        patch.setattr(workbook, "_MOST_ROWS", 10)
        result = fr.run(study, out)
    sheets = pd.read_excel(out / "results.xlsx", None, engine="calamine")
    file = sheets["Contents"].set_index("sheet")["holds"]["Forecast"].split()[-1]
    whole = pd.read_csv(out / file)["expected_failures"]
    assert len(sheets["Forecast"]) == 10
    assert sorted(whole) == pytest.approx(sorted(result.table["expected_failures"]))
    fr.run(study, out)
    assert not (out / file).exists()
    assert (out / "notes.txt").exists()


def test_drafts_are_cleared_once_their_process_is_dead(tmp_path):
    program = (
        "import pathlib, sys; from feeder_rbf._files import drafting\n"
        "with drafting(pathlib.Path(sys.argv[1])) as draft:\n"
        "    (draft / 'half').touch(); print(flush=True); input()"
    )

    def left_after_a_run():
        with drafting(tmp_path):
            pass
        return [path.name for path in tmp_path.glob(".*/half")]

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], **pipes) as other:
        other.stdout.readline()
        assert left_after_a_run() == ["half"]
        other.kill()
    assert left_after_a_run() == []
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["compare", "benchmark"])
def test_no_other_command_writes_over_a_run(command, cli, earlier, out):
    own = [earlier / "t.csv", "--target", "failures"] if command == "compare" else ["paes"]
    assert "report.html is not as" in cli(command, *own, "--out", out).err
    (out / "report.html").rename(out / "summary.csv")
    (out / "model.json").rename(out / "results.json")
    name = "results.json" if command == "compare" else "summary.csv"
    assert f"{name} is not as" in cli(command, *own, "--out", out).err


def test_an_exposure_that_is_converted_is_kept_as_it_was_written(tmp_path):
    table = studies.years(12).rename(columns={"miles": "length_km"})
    study = studies.written(tmp_path, table, TEXT.replace('"miles"', '"length_km"'))
    for _ in range(2):
        fr.run(study, tmp_path / "out")
    kept = pd.read_csv(tmp_path / "out" / "table.csv")
    assert kept["length_km"].tolist() == table["length_km"].tolist()


def test_a_logs_customers_that_are_found_unasked_give_the_indices(root, tmp_path):
    files = "".join(f"{name} = '{root}/data/raw/{name}.csv'\n" for name in ("outages", "inventory"))
    files += "outage_feeder = 'Circuit'\noutage_start = 'Time Off'\n"
    files += "inventory_customers = 'Customers'\n"
    (tmp_path / "study.toml").write_text(f"[prepare]\n{files}[train]\nmax_iter = 2\n")
    fr.run(tmp_path / "study.toml", tmp_path / "out")
    assert "Indices" in openpyxl.load_workbook(tmp_path / "out" / "results.xlsx", True).sheetnames
