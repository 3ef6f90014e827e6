import inspect
import re
import subprocess
import sys
import tomllib
from datetime import date
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import feeder_rbf as fr
from feeder_rbf._errors import InputError
from feeder_rbf.planning.request import GOALS
from feeder_rbf.settings.modelling import ForecastSettings, TrainSettings
from feeder_rbf.settings.planning import PlanSettings
from feeder_rbf.settings.records import IndicesSettings, PrepareSettings
from feeder_rbf.settings.toml import with_config
from feeder_rbf.study.study_file import read_study

ON_TABLES = ["train", "compare", "predict", "forecast", "plan", "export", "review", "storm"]
COMMANDS = [*ON_TABLES, "worst", "prepare", "indices"]
ONLY_IN_PYTHON = {"progress", "estimators"}


def configured(folder, text, encoded="utf-8", model=PrepareSettings, **keywords):
    (folder / "config.toml").write_text(text, encoding=encoded)
    return with_config(model.of({"config": folder / "config.toml", **keywords}))


@pytest.mark.parametrize("command", COMMANDS)
def test_each_keyword_is_documented_and_is_a_flag(cli, command):
    function, flags = getattr(fr, command), cli(command, "--help").out.replace(",", " ")
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            assert f"\n{name} : " in function.__doc__
            assert name in ONLY_IN_PYTHON or f"--{name.rstrip('_').replace('_', '-')} " in flags


@pytest.mark.parametrize("command", ON_TABLES)
def test_an_unknown_keyword_gets_a_suggestion(command):
    with pytest.raises(TypeError, match="Did you mean 'sheet'"):
        getattr(fr, command)("a", "b", shet="x")


def test_indices_takes_no_keyword_of_prepare_alone():
    with pytest.raises(TypeError, match="'trims'"):
        fr.indices(trims="x")


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from feeder_rbf.cli import app\n"
        f"for name in {COMMANDS}: app([name, '--help'], standalone_mode=False)\n"
        "assert not {'numpy', 'pandas', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_every_objective_that_can_be_asked_for_has_a_goal():
    assert get_args(PlanSettings.model_fields["objective"].annotation) == tuple(GOALS)


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("month-first = true", "day_first", False),
        ("Keep_Momentary = false", "drop_momentary", True),
        ("from = 2020", "from_", "2020"),
        ("to = 2021-06-30", "to", "2021-06-30"),
        ("missing = 'n/a'", "missing", ["n/a"]),
        ("cause-group = {trees = 'Tree*'}", "cause_group", {"trees": ["Tree*"]}),
    ],
)
def test_a_study_and_a_config_file_take_the_same_spellings(tmp_path, line, name, value):
    assert getattr(configured(tmp_path, line), name) == value
    assert getattr(configured(tmp_path, f"[prepare]\n{line}\n[plan]\nyears = 2"), name) == value
    assert read_study(tmp_path / "config.toml").prepare.given == {name: value}


def test_files_are_named_from_the_config_file_and_keywords_win(tmp_path):
    text = 'outages = "a.csv"\r\ndrop_momentary = true'
    settings = configured(tmp_path, text, "utf-16", drop_momentary=False)
    assert (settings.outages, settings.drop_momentary) == ([tmp_path / "a.csv"], False)


def test_indices_passes_over_the_keys_of_prepare_alone(tmp_path):
    settings = configured(tmp_path, 'period = "day"\nto = 2020', model=IndicesSettings)
    assert settings.given.keys() == {"config", "to"}


def test_a_pasted_file_in_a_stated_code_page_is_read(tmp_path):
    settings = configured(tmp_path, 'outage-feeder =\xa0"Фидер"', "cp1251", encoding="cp1251")
    assert settings.outage_feeder == ["Фидер"]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ('outage-feder = "x"', "'outage-feeder'"),
        ('[logs]\nfeeder = "x"', "[sections]"),
        ('drop-momentary = "perhaps"', "drop_momentary= is 'perhaps'"),
        ('inventory = ["a", "b"]', "inventory= is ['a', 'b']"),
        ('customers-served = "1.500"', "customers_served= is '1.500'"),
        ('inventory = "C:\\data\\x.csv"', "Windows path"),
        ('out = "table.csv"', "'out'"),
    ],
)
def test_a_mistake_in_the_file_is_named(tmp_path, text, named):
    with pytest.raises(InputError, match=re.escape(named)):
        configured(tmp_path, text)


def test_a_study_reads_amounts_and_lists_and_finds_its_files(tmp_path):
    (tmp_path / "s.toml").write_text(
        "[train]\ntable = 't.csv'\naging = 'a,b'\nweather = ['c,d']\n"
        "[plan]\nbudget = [1.234, '9M']\ncosts = 'c.csv'\nscenarios = '70%, 1'"
    )
    study = read_study(tmp_path / "s.toml")
    assert study.files == [tmp_path / "t.csv", tmp_path / "c.csv"]
    assert (study.train.ageing, study.train.weather) == (["a", "b"], ["c,d"])
    assert (study.plan.budget, study.plan.scenarios) == ([1.234, 9e6], [0.7, 1])


def test_a_keyword_takes_one_value_or_several_in_its_natural_type():
    days = [date(2020, 1, 2), np.datetime64("2020-01-03")]
    settings = PrepareSettings.of({"outages": "a.csv", "major_day": days, "to": np.int64(2021)})
    assert (settings.outages, settings.to) == ([Path("a.csv")], "2021")
    assert settings.major_day == ["2020-01-02", "2020-01-03"]
    settings = TrainSettings.of({"features": np.array(["a", "b"]), "seed": np.int64(3)})
    assert (settings.features, settings.seed) == (["a", "b"], 3)


@pytest.mark.parametrize("written", [{"saidi": 95}, "saidi=95", ["saidi = 95"]])
def test_named_numbers_become_a_dict_however_they_are_written(written):
    assert ForecastSettings.of({"threshold": written}).threshold == {"saidi": 95}


@pytest.mark.parametrize("written", ["saidi", "saidi=high", 95, [95], {"saidi": None}])
def test_a_named_number_needs_both_parts(written):
    with pytest.raises(InputError, match="threshold= is"):
        ForecastSettings.of({"threshold": written})


@pytest.mark.parametrize("command", ["predict", "forecast", "plan", "review", "storm"])
def test_an_output_that_cannot_be_written_is_refused_before_any_file_is_read(cli, command):
    done = cli(command, "absent.json", "absent.csv", "--out", "f.xls")
    assert done.code == 1
    assert "f.xls" in done.err


def test_worst_heeds_month_first(cli, tmp_path):
    lines = [f"{name},{month:02}/01/2021,{13 - month}" for name in "AB" for month in range(1, 13)]
    (tmp_path / "t.csv").write_text("\n".join(["feeder,month,failures", *lines]))
    named = ("--id", "feeder", "--time", "month", "--target", "failures", "--by", "failures")
    done = cli("worst", tmp_path / "t.csv", *named, "--no-chance", "--month-first")
    assert done.code == 0, done.err
    assert ",78," in done.out  # the whole year's failures


def read_whole(path):
    study = read_study(path)
    for step, lines in tomllib.loads(path.read_text()).items():
        assert getattr(study, step).given.keys() == lines.keys()
    return study


def test_a_study_of_the_second_release_opens_whole(root):
    study = read_whole(root / "tests" / "fixtures" / "study_0.2.0.toml")
    assert study.prepare.renamed == {"Elm 1": "Elm 101"}
    assert (study.plan.budget, study.plan.cost_per_job) == ([2.5e6], 800)
    assert (study.plan.cost_per_failure, study.plan.cost_per_interruption) == ("repair_cost", 25)


def test_a_study_of_the_first_release_opens_whole(root):
    study = read_whole(root / "tests" / "fixtures" / "study_0.1.0.toml")
    assert study.prepare.work_drop == {"Status": ["Cancelled"]}
    assert (study.plan.budget, study.forecast.threshold) == ([2.5e6], {"saidi": 42})


@pytest.mark.parametrize("name", ["budget", "cost_per_mile"])
def test_an_amount_whose_point_may_part_thousands_is_refused(name):
    with pytest.raises(InputError, match=name):
        PlanSettings.of({name: "3.500"})
    assert np.all(getattr(PlanSettings.of({name: "3.5k"}), name) == np.array(3500))
