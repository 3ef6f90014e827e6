import inspect
import subprocess
import sys
from typing import Annotated, TypedDict, get_type_hints

import pytest
import typer
from typer.testing import CliRunner

import feeder_rbf as fr
from feeder_rbf._config import read_keys
from feeder_rbf._errors import InputError
from feeder_rbf.cli.options import with_options
from feeder_rbf.model.intervals import DEFAULT_LEVEL
from feeder_rbf.options.commands import PlanOptions, Reading
from feeder_rbf.options.declaration import declared, takes
from feeder_rbf.options.kinds import NamedNumbers
from feeder_rbf.panel.roles import TRIM_AGE
from feeder_rbf.planning.request import GOALS
from feeder_rbf.planning.solver import DEFAULT_GAP, DEFAULT_SECONDS
from feeder_rbf.records.options import PrepareOptions
from feeder_rbf.records.settings import load_settings
from feeder_rbf.study.study_file import read_study
from feeder_rbf.tables import ReadingOptions

COMMANDS = ["train", "compare", "predict", "forecast", "plan", "export"]
ONLY_IN_PYTHON = {"progress", "directions", "estimators", "n_jobs"}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_keyword_is_documented_and_is_a_flag(cli, command):
    function, flags = getattr(fr, command), cli(command, "--help").out.replace(",", " ")
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            assert f"\n{name} : " in function.__doc__
            assert name in ONLY_IN_PYTHON or f"--{name.replace('_', '-')} " in flags


@pytest.mark.parametrize("command", COMMANDS)
def test_an_unknown_keyword_gets_a_suggestion(command):
    with pytest.raises(TypeError, match="Did you mean 'sheet'"):
        getattr(fr, command)("a", "b", shet="x")


def test_a_missing_argument_is_asked_for():
    with pytest.raises(TypeError, match="table"):
        fr.plan("model.json")


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from feeder_rbf.cli import app\n"
        f"for name in {COMMANDS}: app([name, '--help'], standalone_mode=False)\n"
        "assert not {'numpy', 'pandas', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_declarations_agree_with_the_code_that_they_cannot_import():
    plan = declared(PlanOptions)
    defaults = [plan[name].default for name in ("gap", "time_limit", "trim")]
    assert defaults == [DEFAULT_GAP, DEFAULT_SECONDS, TRIM_AGE]
    assert plan["objective"].rule.choices == tuple(GOALS)
    assert inspect.signature(fr.forecast).parameters["level"].default == DEFAULT_LEVEL
    assert get_type_hints(Reading) == get_type_hints(ReadingOptions)


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("month-first = true", "day_first", False),
        ("Keep_Momentary = false", "drop_momentary", True),
        ("from = 2020", "from_", "2020"),
        ("missing = 'n/a'", "missing", ["n/a"]),
        ("cause-group = {trees = 'Tree*'}", "cause_group", ["trees=Tree*"]),
    ],
)
def test_a_study_and_a_config_file_take_the_same_spellings(tmp_path, line, name, value):
    (tmp_path / "config.toml").write_text(line)
    (tmp_path / "study.toml").write_text(f"[prepare]\n{line}")
    settings = load_settings({"config": tmp_path / "config.toml"}, PrepareOptions)
    assert getattr(settings, name) == value
    assert read_study(tmp_path / "study.toml").steps["prepare"] == {name: value}


def test_a_study_keeps_amounts_as_numbers_and_finds_its_files(tmp_path):
    (tmp_path / "s.toml").write_text(
        "[train]\ntable = 't.csv'\naging = 'a,b'\nweather = ['c,d']\n"
        "[plan]\nbudget = [1.234, '9M']\ncosts = 'c.csv'"
    )
    study = read_study(tmp_path / "s.toml")
    assert study.files == [tmp_path / "t.csv", tmp_path / "c.csv"]
    assert study.steps["train"] == {"table": study.files[0], "ageing": "a,b", "weather": ["c,d"]}
    assert study.steps["plan"]["budget"] == [1.234, "9M"]


class Limits(TypedDict, total=False):
    limit: Annotated[NamedNumbers, "A limit."]


@takes(Limits)
def limited(**options):
    return options["limit"]


def test_named_numbers_become_a_dict_however_they_are_written(tmp_path):
    assert limited() is None
    for written in ({"saidi": 95}, "saidi=95", ["saidi = 95"]):
        keywords = read_keys({"limit": written}, declared(Limits), tmp_path, str, "step")
        assert limited(**keywords) == limited(limit=written) == {"saidi": 95}
    app = typer.Typer()
    app.command("show")(with_options(Limits)(lambda *, options: print(limited(**options))))
    printed = CliRunner().invoke(app, ["--limit", "saidi=95", "--limit", "saifi=1.5"]).output
    assert printed == "{'saidi': 95.0, 'saifi': 1.5}\n"


@pytest.mark.parametrize("written", ["saidi", "saidi=high", 95, [95], {"saidi": None}])
def test_a_named_number_needs_both_parts(written):
    with pytest.raises(InputError, match=r"limit= is .* Give a name and a number"):
        limited(limit=written)
