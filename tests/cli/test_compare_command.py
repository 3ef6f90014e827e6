import hashlib
import json

import pytest

from feeder_rbf import MLPBaseline, compare
from feeder_rbf.baselines.glm import ScaledGLM
from scripts.make_sample import simulate

ROLES = ("--target", "failures", "--exposure", "miles", "--id", "feeder")
QUICK = ("--models", "glm", "--trials", 1, "--folds", 2, "--jobs", 1)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "feeders.csv"
    columns = ["feeder", "miles", "failures", "tree_density"]
    simulate(40, seed=1)[columns].to_csv(path, index=False)
    return path


def results(folder):
    return json.loads((folder / "results.json").read_text())


def test_it_prints_the_scores_and_records_how_to_repeat_them(cli, table, tmp_path):
    out = tmp_path / "new" / "folder"
    run = cli(
        "compare", table, *ROLES, *QUICK, "--seed", 7, "--lowers", "tree_density", "--out", out
    )
    found = results(out)
    best = found["tests"][0]["results"][0]
    assert run.code == 0
    assert f"{best['scores']['d2']['value']:z.3f}" in run.out
    assert found["verdict"][0] in " ".join(run.out.split())
    same = compare(
        table,
        "failures",
        exposure="miles",
        id="feeder",
        models="glm",
        trials=1,
        folds=2,
        seed=7,
        lowers="tree_density",
    )
    assert same.to_dict()["tests"][0]["results"][0]["scores"] == best["scores"]
    assert "4 of 4" in run.err
    assert run.err.endswith(f"{out / 'report.html'}\n")
    assert found["data"]["file_sha256"] == hashlib.sha256(table.read_bytes()).hexdigest()
    assert (found["seed"], found["options"]["models"]) == (7, ["glm", "flat"])
    assert found["options"]["directions"] == {"tree_density": -1}
    assert {"feeder-rbf", "scikit-learn"} <= set(found["versions"])
    assert all(str(tmp_path) not in file.read_text() for file in out.iterdir())


def test_it_marks_added_history_and_prints_the_papers_table(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(MLPBaseline, "fit", lambda *_, **__: 1 / 0)
    table = tmp_path / "years.csv"
    simulate(30, seed=1).drop(columns="lasting_effect").to_csv(table, index=False)
    options = ("--time", "year", "--models", "glm,mlp-2", "--folds", 2, "--origins", 1, "--jobs", 1)
    printed = cli("compare", table, *ROLES, *options, "--out", tmp_path).out
    plain, rest = printed.split("\nLater years, with history\n")
    with_history, paper = rest.split("\nThe paper's rivals")
    assert "+ history" not in plain
    assert "flat + history" in with_history
    assert "Flat rate, for scale" in paper
    assert "mlp-2 failed" in paper
    assert "Failed: ZeroDivisionError" in (tmp_path / "report.html").read_text()


def test_it_fails_when_every_model_does_and_still_says_why(cli, table, tmp_path, monkeypatch):
    monkeypatch.setattr(ScaledGLM, "fit", lambda *_, **__: 1 / 0)
    run = cli("compare", table, *ROLES, *QUICK, "--out", tmp_path)
    assert run.code == 1
    assert "glm failed: 'ZeroDivisionError" in run.out
    assert "ZeroDivisionError" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--models", "glm,forest"), "no model named 'forest'"),
        (("--jobs", 0), "--jobs is 0"),
        (("--trials", 5000), "from 1 to 100"),
        (("--origins", 0), "--origins is 0"),
        (("--raises", "tree_density", "--lowers", "tree_density"), "both --raises and --lowers"),
        (("--weather", "wind"), "--weather names 'wind'"),
    ],
)
def test_a_mistake_is_named_before_any_work(cli, table, tmp_path, options, message):
    run = cli("compare", table, *ROLES, *options, "--out", tmp_path / "out")
    assert run.code == 1
    assert message in run.err
    assert not (tmp_path / "out").exists()


def test_an_output_that_cannot_be_written_is_refused_before_any_fit(cli, table, tmp_path):
    (tmp_path / "taken" / "report.html").mkdir(parents=True)
    for out, message in [
        (table, "is a file"),
        (table / "below", "Cannot write in"),
        (tmp_path / "taken", "it is a folder"),
    ]:
        run = cli("compare", table, *ROLES, "--out", out)
        assert message in run.err
        assert "Fitting" not in run.err
    named_like_output = table.rename(tmp_path / "results.json")
    assert "also an input" in cli("compare", named_like_output, *ROLES, "--out", tmp_path).err


def test_a_dask_cluster_gives_the_same_scores(cli, table, tmp_path):
    distributed = pytest.importorskip("distributed")
    arguments = ("compare", table, *ROLES, *QUICK, "--out")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",  # so that every task is pickled, with no process to start
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    ) as cluster:
        run = cli(*arguments, tmp_path / "there", "--scheduler", cluster.scheduler_address)
        transitions = cluster.scheduler.transition_counter
    cli(*arguments, tmp_path / "here")
    here, there = (results(tmp_path / name)["tests"][0]["results"] for name in ("here", "there"))
    assert run.code == 0
    assert transitions >= 4
    assert [one["scores"] for one in here] == [one["scores"] for one in there]
