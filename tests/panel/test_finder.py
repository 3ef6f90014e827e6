import warnings

import pandas as pd
import pytest

from feeder_rbf._errors import InputError
from feeder_rbf.panel.finder import find_columns, find_id_and_time
from feeder_rbf.tables import Table
from scripts.make_sample import simulate


@pytest.fixture(scope="module")
def table():
    names = {"feeder": "CKT", "year": "FY", "miles": "OH_LEN", "years_since_trim": "AGE_VM"}
    return simulate(40).drop(columns="lasting_effect").rename(columns=names)


def names_in(found):
    return {role: choice.name for role, choice in found.roles.items()}


def test_each_role_is_found_under_another_utilitys_headers(table):
    found = find_columns(Table(table))
    assert names_in(found) == {
        "id": "CKT",
        "time": "FY",
        "target": "failures",
        "exposure": "OH_LEN",
        "trim": "AGE_VM",
    }
    assert not any(choice.doubtful for choice in found.roles.values())


def test_two_counts_leave_a_doubt_that_stating_one_settles(table):
    both = Table(table.assign(faults=table["failures"].to_numpy()[::-1]))
    assert find_columns(both).roles["target"].doubtful
    stated = find_columns(both, target="FAULTS").roles["target"]
    assert (stated.name, stated.doubtful) == ("faults", False)


def test_one_period_is_enough_once_its_keys_are_stated(table):
    one_year = Table(table[table["FY"] == table["FY"].max()])
    assert find_columns(one_year) is None
    with warnings.catch_warnings(action="error"):
        found = find_columns(one_year, id="CKT", time="FY", target="failures")
    assert names_in(found)["exposure"] == "OH_LEN"


def test_a_log_is_no_ready_table_and_failures_that_are_all_zero_are_refused(table):
    times = pd.date_range("2020-01-01 10:30", periods=30, freq="37h")
    assert find_columns(Table(pd.DataFrame({"Feeder": ["A", "B"] * 15, "Off": times}))) is None
    with pytest.raises(InputError, match="'failures'"):
        find_columns(Table(table.assign(failures=0)))


@pytest.mark.parametrize("n_years", range(2, 7))
@pytest.mark.parametrize(("header", "first"), [("year", 2018), ("Jahr", 2018), ("period", 1)])
def test_an_age_in_years_is_no_rival_for_the_period(n_years, header, first):
    table = simulate(60, range(first, first + n_years)).rename(columns={"year": header})
    # No feeder has the same age twice, so the ages tell its rows apart as well as the years do.
    table["years_since_trim"] = (table.index // n_years + table[header]) % 7
    time = find_columns(Table(table)).roles["time"]
    assert (time.name, time.doubtful) == (header, False)


@pytest.mark.parametrize("header", ["years_since_trim", "Age (yr)", "trim cycle year", "Years"])
def test_an_age_does_not_stand_in_for_a_period_that_the_table_lacks(header):
    table = simulate(30, range(2020, 2024)).drop(columns=["year", "years_since_trim"])
    table[header] = table.index % 5
    assert find_id_and_time(Table(table), None, None) == ("feeder", None)
