"""Records in less usual spellings give `init` and then `prepare` the clean table."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from feeder_rbf import init, prepare
from feeder_rbf._doubts import Unsettled
from feeder_rbf.study.study_file import read_study
from tests.study import messy
from tests.study.test_messy_records import check_table


@pytest.fixture
def utility():
    return messy.simulate(0)


def drafted(utility, folder):
    messy.save(utility, folder, messy.Form())
    init(folder, out=folder / "study.toml")
    return read_study(folder / "study.toml").prepare.given


def stop_of(options):
    with pytest.raises(Unsettled) as stop:
        prepare(**options)
    return stop.value.code


@pytest.mark.parametrize("name", ["log", "inventory", "trims", "work"])
def test_a_file_that_punctuates_every_name_its_own_way_is_used(name, utility, tmp_path):
    table = getattr(utility, name)
    table["Feeder"] = table["Feeder"].str.replace(" ", "-")
    table = prepare(**drafted(utility, tmp_path)).table
    check_table(table.assign(feeder=table["feeder"].str.replace("-", " ")), messy.simulate(0))
    study = tomllib.loads((tmp_path / "study.toml").read_text())
    assert study["plan"]["cost_per_mile"] == messy.PRICE


def test_other_headers_and_a_row_for_all_feeders(utility, tmp_path):
    messy.durations(utility, ("Secs", 60))
    utility.work = utility.work.assign(Footage=5280 * utility.work.pop("Miles"))
    sums = utility.inventory[["OH Miles", "Customers"]].sum()
    utility.inventory.loc[len(messy.FEEDERS)] = {"Feeder": "All feeders", **sums}
    check_table(prepare(**drafted(utility, tmp_path)).table, messy.simulate(0))


def test_a_log_in_days_since_1970_is_found_and_asked_about(utility, tmp_path):
    for name in ("Start", "End"):
        utility.log[name] = (utility.log[name] - pd.Timestamp(0)) / pd.Timedelta(days=1)
    options = drafted(utility, tmp_path)
    assert stop_of(options) == "day_count"
    check_table(prepare(**options, date_format="days since 1970").table, messy.simulate(0))


def test_many_fillers_do_not_hide_a_logs_customers(utility, tmp_path):
    utility.log.loc[::5, "Customers Out"] = -999
    assert stop_of(drafted(utility, tmp_path)) == "cells_set_aside"


def test_a_column_of_stations_is_found_though_half_are_misspelt(utility, tmp_path):
    utility.weather = pd.concat(utility.weather.assign(Station=name) for name in ("Salem", "Bend"))
    utility.inventory["Station"] = np.tile(["Salme", "BEND"], 6)
    options = drafted(utility, tmp_path)
    assert stop_of(options) == "unknown_stations"
    check_table(prepare(**options, renamed="Salme=Salem").table, messy.simulate(0))


def test_a_hidden_sheet_like_the_log_is_asked_about(utility, tmp_path):
    path = tmp_path / "outages.xlsx"
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        utility.log[120:].to_excel(book, sheet_name="Log", index=False)
        utility.log[:120].to_excel(book, sheet_name="Old", index=False)
        book.sheets["Old"].hide()
    assert "# CHECK: Not used: outages.xlsx hides 'Old'" in init(path).text
    options = {"outages": path, "outage_feeder": "Feeder", "outage_start": "Start"}
    assert stop_of(options) == "sheet_not_read"
    assert prepare(**options, outage_sheet=["Log", "Old"]).table["failures"].sum() == 480
    assert prepare(**options, outage_sheet="Log").table["failures"].sum() == 360
