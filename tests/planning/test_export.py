import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf import export, forecast, train
from feeder_rbf._errors import InputError

RATES = pd.DataFrame({"feeder": ["Elm"], "rate": 0.5})


def script(per="mi", **changes):
    lines = pd.DataFrame({"line": ["a", "b"], "feeder": "elm", "units": "km"} | changes)
    return export(RATES, lines, rate_per=per).script


def feeder_rates(table, feeders, year=None):
    lines = pd.DataFrame({"line": feeders, "feeder": feeders, "units": "mi"})
    return export(table, lines, year=year).table.set_index("line")["faultrate"]


def test_rates_are_converted_from_the_exposures_unit():
    assert "Edit Line.a faultrate=0.0005 pctperm=100" in script("km", units="Metres")


@pytest.mark.parametrize(
    "name",
    ["a b", "a\nclear", "a!", "a//b", "a=1", "a,b", 'a"', "a'", "(a)", "@a", "*", None],
)
def test_names_that_would_leave_the_command_are_refused(name):
    with pytest.raises(InputError, match=r"row 1, column 'line'"):
        script(line=["ok", name])


@given(st.text("aZ9_.-/ \t\r\n\x85!=,@[\u2028é", min_size=1, max_size=4))
def test_an_accepted_name_is_one_word_of_one_command(name):
    try:
        written = script(line=["first", name])
    except InputError:
        return
    assert [len(line.split()) for line in written.splitlines() if line[0] != "!"] == [2, 4] * 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"units": ["km", "none"]}, "column 'units': 'none'"),
        ({"feeder": ["Elm", "Elmm"]}, "Did you mean 'Elm'"),
        ({"line": ["a", "Line.A"]}, "column 'line': 'Line.A'"),
        ({"per": "furlong"}, "rate_per="),
    ],
)
def test_bad_lines_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        script(**changes)


def test_one_year_must_be_chosen_among_several():
    table = pd.DataFrame({"circuit": "a", "year": [2022, 2023], "rate": [1.0, 2.0]})
    assert feeder_rates(table, ["a"], 2023).to_dict() == {"a": 2.0}
    with pytest.raises(InputError, match="year="):
        feeder_rates(table, ["a"])


def test_the_feeders_column_is_found_wherever_it_stands():
    table = pd.DataFrame({"rank": [1, 2], "rate": [0.5, 2.0], "fy": 2024, "unit": ["2", "1"]})
    assert feeder_rates(table, ["1", "2"], 2024).to_dict() == {"2": 0.5, "1": 2.0}
    with pytest.raises(InputError, match="id="):
        feeder_rates(table[["rank", "rate"]].assign(year=2024), ["1"])


def test_months_are_added_up_to_a_year_and_part_of_a_year_is_refused():
    months = pd.period_range("2024-01", periods=24, freq="M").astype(str)
    table = pd.DataFrame({"circuit": "a", "period": months, "rate": [0.1] * 12 + [0.2] * 12})
    assert feeder_rates(table, ["a"], 2025)["a"] == pytest.approx(2.4)
    assert feeder_rates(table[6:18], ["a"])["a"] == pytest.approx(1.8)
    for rows in (table[:1], table[:5], table):
        with pytest.raises(InputError, match=r"column 'circuit'.*month"):
            feeder_rates(rows, ["a"])


LINE = pd.DataFrame({"line": ["a"], "feeder": "elm", "units": "mi"})


@pytest.mark.parametrize(
    ("columns", "answer"),
    [({"expected_failures": 0.5}, {"rate_per": "mi"}), ({"day": "2024-03-01"}, {"year": 2024})],
)
def test_rates_that_may_not_be_for_a_mile_and_a_year_stop(columns, answer):
    ((name, value),) = answer.items()
    with pytest.raises(InputError, match=f"{name}={value!r}"):
        export(RATES.assign(**columns), LINE)
    assert export(RATES.assign(**columns), LINE, **answer).table["faultrate"][0] == 0.5
    assert export(RATES.assign(expected_failures=6.0), LINE).table["faultrate"][0] == 0.5


@pytest.mark.parametrize("options", [{}, {"rate_per": "km"}])
def test_lengths_in_kilometres_give_the_same_rate_a_mile(options, tmp_path):
    table = pd.DataFrame({"feeder": "elm", "year": range(2014, 2024), "length_km": 16.09344})
    table = pd.concat([table.assign(feeder=name) for name in ("elm", "oak", "ash")])
    table = table.assign(failures=20, poles=range(30))
    columns = {"target": "failures", "exposure": "length_km", "id": "feeder", "time": "year"}
    forecast(train(table, max_iter=2, **columns), table, out=tmp_path / "rates.csv")
    rate = export(tmp_path / "rates.csv", LINE, **options).table["faultrate"][0]
    assert rate == pytest.approx(2, rel=0.05)
