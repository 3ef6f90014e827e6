import inspect
import re
from datetime import date
from pathlib import Path

import pytest

from feeder_rbf import indices, prepare
from feeder_rbf._errors import InputError
from feeder_rbf.records.options import PrepareOptions
from feeder_rbf.records.settings import Settings, load_settings


def load(config, **keywords):
    return load_settings({"config": config, **keywords}, PrepareOptions)


def test_paths_are_relative_to_the_file_and_options_take_precedence(tmp_path):
    text = (
        'outages = "a.csv"\nfrom = 2020\nto = 2021-06-30\nmonth-first = true\ndrop_momentary = true'
    )
    (tmp_path / "s.toml").write_text(text, encoding="utf-16")
    assert load(tmp_path / "s.toml", drop_momentary=False) == Settings(
        outages=[tmp_path / "a.csv"],
        from_="2020",
        to="2021-06-30",
        day_first=False,
        drop_momentary=False,
        config=tmp_path / "s.toml",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('outage-feder = "x"', "Did you mean 'outage-feeder'?"),
        ('[outages]\nfeeder = "x"', "with no [sections]"),
        ('drop-momentary = "no"', "drop-momentary must be true or false"),
        ('inventory = ["a", "b"]', "inventory must be a file name"),
        ('inventory = "C:\\data\\x.csv"', "a Windows path"),
        ('out = "table.csv"', "cannot name an output. Give out="),
    ],
)
def test_a_mistake_in_the_file_is_named(write, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(write("s.toml", text))


def test_a_pasted_file_in_a_stated_code_page_is_read(tmp_path):
    (tmp_path / "s.toml").write_text('outage-feeder =\xa0"Фидер"', encoding="cp1251")
    assert load(tmp_path / "s.toml", encoding="cp1251").outage_feeder == ["Фидер"]


def test_a_keyword_takes_one_value_or_several_in_its_natural_type():
    settings = load(None, outages=Path("a.csv"), major_day=[date(2020, 1, 2)], to=2021, missing="x")
    assert (settings.outages, settings.major_day) == ([Path("a.csv")], ["2020-01-02"])
    assert (settings.to, settings.reading.missing) == ("2021", ["x"])


def test_an_unknown_keyword_gets_a_suggestion():
    with pytest.raises(TypeError, match="Did you mean 'outage_feeder'"):
        prepare(outage_feder="x")
    with pytest.raises(TypeError, match="no keyword 'trims'"):
        indices(trims="x")


@pytest.mark.parametrize("function", [prepare, indices])
def test_each_keyword_is_documented_and_is_an_option(cli, function):
    options = cli(function.__name__, "--help").out
    for name in inspect.signature(function).parameters:
        assert name in function.__doc__
        assert f"--{name.rstrip('_').replace('_', '-')} " in options
