import re

import pytest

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
