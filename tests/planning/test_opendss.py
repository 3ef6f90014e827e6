import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf._errors import InputError
from feeder_rbf.planning.opendss import LineColumns, feeder_rates, opendss_script

RATES = pd.Series({"Elm": 0.5})


def script(per="mi", **changes):
    lines = pd.DataFrame({"line": ["a", "b"], "feeder": "elm", "units": "km"} | changes)
    return opendss_script(RATES, lines, LineColumns("line", "feeder", "units"), per)


def test_rates_are_converted_from_the_exposures_unit():
    assert "Edit Line.a faultrate=0.0005 pctperm=100" in script("km", units="Metres")


@pytest.mark.parametrize(
    "name",
    ["a b", "a\nclear", "a\n", "a!", "a//b", "a=1", "a,b", 'a"', "a'", "(a)", "@a", "*", None],
)
def test_names_that_would_leave_the_command_are_refused(name):
    with pytest.raises(InputError, match=r"row 1, column 'line'.*safely"):
        script(line=["ok", name])


@given(st.text("aZ9_.-/ \t\r\n\x85!=,@[\u2028é", min_size=1, max_size=4))
def test_an_accepted_name_is_one_word_of_one_command(name):
    try:
        written = script(line=["first", name])
    except InputError:
        return
    assert [len(line.split()) for line in written.splitlines() if line[0] != "!"] == [4, 4]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"units": ["km", "none"]}, "'none' is not a unit"),
        ({"feeder": ["Elm", "Elmm"]}, "Did you mean 'Elm'"),
        ({"line": ["a", "Line.A"]}, "comes twice"),
        ({"per": "furlong"}, "--rate-per"),
    ],
)
def test_bad_lines_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        script(**changes)


def test_one_year_must_be_chosen_among_several():
    table = pd.DataFrame({"circuit": "a", "year": [2022, 2023], "rate": [1.0, 2.0]})
    assert feeder_rates(table, ["a"], 2023).to_dict() == {"a": 2.0}
    with pytest.raises(InputError, match="--year"):
        feeder_rates(table, ["a"])


def test_the_feeders_column_is_found_wherever_it_stands():
    table = pd.DataFrame({"rank": [1, 2], "rate": [0.5, 2.0], "fy": 2024, "unit": ["2", "1"]})
    assert feeder_rates(table, ["1", "2"], 2024).to_dict() == {"2": 0.5, "1": 2.0}
    with pytest.raises(InputError, match="names no feeders"):
        feeder_rates(table[["rank", "rate"]].assign(year=2024), ["1"])
