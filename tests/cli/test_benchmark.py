import sys

import pandas as pd
import pytest

from feeder_rbf.cli.benchmark import _TABLES
from feeder_rbf.moea.studies import workers
from feeder_rbf.moea.studies.runs import Effort


@pytest.mark.parametrize(
    ("study", "evaluations", "n_runs", "n_claims"),
    [("paes", 200, 18, 15), ("moes", 300, 9, 10), ("dops", 60, 540, 10), ("dnesa", 100, 36, 8)],
)
def test_each_study_writes_claims_tables_and_a_page(
    cli, tmp_path, monkeypatch, study, evaluations, n_runs, n_claims
):
    monkeypatch.setattr(workers, "QUICK", Effort(runs=1, evaluations=10))
    monkeypatch.setattr(workers, "_WORKER_COUNTS", (1,))
    outcome = cli("benchmark", study, "--runs=1", f"--evaluations={evaluations}", "--out", tmp_path)
    assert outcome.code == 0, outcome.err
    claims, page = pd.read_csv(tmp_path / "claims.csv"), (tmp_path / "report.html").read_text()
    assert (len(pd.read_csv(tmp_path / "runs.csv")), len(claims)) == (n_runs, n_claims)
    assert set(claims["verdict"]) <= {"agrees", "disagrees", "partly", "undecided"}
    assert all(claim in outcome.out for claim in claims["published"])
    assert "fewer or shorter" in outcome.err
    assert "fewer or shorter" in page
    assert page.count("<img") >= 6
    for path in tmp_path.glob("*.csv"):
        assert any(path.match(f"{name}.csv") for name in _TABLES), "it is not checked for"


def test_a_custom_study_names_the_better_algorithm_on_a_page_that_works(cli, tmp_path, open_page):
    names = ["--algorithms", "NSGA2, paes,nsga2", "--problems", "zdt1,kursawe"]
    assert cli("benchmark", "custom", *names, "--quick", "--out", tmp_path).code == 0
    tests = pd.read_csv(tmp_path / "rank_tests.csv").query("problem == 'zdt1'")
    assert tests["better"].tolist() == ["paes", "paes"]  # on so small a budget
    assert pd.read_csv(tmp_path / "summary.csv")["rank"].tolist()[:2] == [2, 1]
    visit = open_page(tmp_path / "report.html", width=390)
    assert (visit.problems, visit.undrawn_figures(), visit.scrolls_sideways()) == ([], [], False)


OWN = """
import numpy as np
from feeder_rbf import moea
from {module} import LEAST

def simulate(X):
    return np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1] + X[:, 2]]), LEAST - X[:, 0]

Line = moea.Problem(simulate, [0, 0, 0], 1)
"""


@pytest.fixture
def study_own(cli, tmp_path, monkeypatch):
    """Run a study on a file that reads its constraint from a module beside it."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(least, *more, text=OWN, name=":Line"):
        (tmp_path / "My line.py").write_text(text.format(module="own_limits"))
        (tmp_path / "own_limits.py").write_text(f"LEAST = {least}")
        given = ["--problems", f"{tmp_path / 'My line.py'}{name}", "--algorithms=nsga2,smsemoa"]
        effort = ["--runs=2", "--evaluations=200", "--out", tmp_path / "out"]
        try:
            return cli("benchmark", "custom", *given, *effort, *more)
        finally:
            sys.modules.pop("own_limits", None)

    return run


def test_a_users_problem_is_studied_and_run_again_only_when_it_changes(study_own, tmp_path):
    for least, n_kept in ((0.5, 4), (0.5, 4), (0.7, 8)):
        assert study_own(least).code == 0
        solutions = pd.read_csv(tmp_path / "out/solutions.csv")
        assert least <= solutions["x1"].min() < least + 0.1
        assert solutions["f2"].tolist() == pytest.approx(
            solutions.eval("1 - x1 + x2 + x3").tolist()
        )
        assert len(list((tmp_path / "out/runs").iterdir())) == n_kept


def test_a_study_with_no_feasible_solution_says_so(study_own):
    outcome = study_own(2)
    assert outcome.code == 0
    assert "4 of 4 runs found no feasible solution" in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": ""}, "no moea.Problem named 'problem'"),
        ({"name": ":line"}, "Did you mean 'Line'?"),
        ({"name": "x.py"}, "There is no file"),
        ({"text": "1 +"}, "SyntaxError"),
        ({"text": OWN.replace("X[:, 2]", "X[:, 3]")}, "line 7: IndexError"),
    ],
)
def test_a_fault_in_a_users_file_is_named(study_own, tmp_path, options, message):
    outcome = study_own(0, **options)
    assert (outcome.code, (tmp_path / "out").exists()) == (1, False)
    assert message in outcome.err


def test_algorithms_with_no_hypervolume_are_ranked_by_their_distance(cli, tmp_path):
    names = ["--algorithms=nsga2,pesa,dops", "--problems=dtlz1", "--runs=1", "--evaluations=200"]
    assert cli("benchmark", "custom", *names, "--out", tmp_path).code == 0
    summary = pd.read_csv(tmp_path / "summary.csv").sort_values("igd_plus")
    assert (summary["hypervolume"].max(), summary["rank"].tolist()) == (0, [1, 2, 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("peas", "Did you mean 'paes'?"),
        ("custom", "--algorithms"),
        ("moes --problems zdt1", "benchmark custom"),
        ("moes --jobs 0", "--jobs"),
        ("custom --algorithms nsga2 --problems zdt5", "no problem named 'zdt5'"),
        ("custom --algorithms nsga2,dops --problems zdt1,paes_f5", "paes_f5: dops takes real"),
    ],
)
def test_a_mistake_is_refused_before_any_run(cli, tmp_path, arguments, message):
    outcome = cli("benchmark", *arguments.split(), "--out", tmp_path / "out")
    assert outcome.code == 1
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_file_is_not_taken_for_the_folder(cli, tmp_path):
    (file := tmp_path / "notes").write_text("mine")
    assert "is a file" in cli("benchmark", "paes", "--out", file).err
    assert file.read_text() == "mine"
