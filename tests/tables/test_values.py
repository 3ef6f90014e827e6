"""Numbers, dates and text in a column."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf import read_table
from feeder_rbf._errors import InputError
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import as_dates, name_key, open_table, read
from feeder_rbf.tables.cells import TEXT
from feeder_rbf.tables.numbers import all_readings, readings


@pytest.fixture
def column(text_file):
    def write(*cells, separator=",", name="x"):
        rows = [f'row {at}{separator}"{cell}"\n' for at, cell in enumerate(cells)]
        return text_file(f"label{separator}{name}\n" + "".join(rows))

    return write


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "7"], [1.234, 7]),
        (["1'234.5", "12,34,567", "1 234"], [1234.5, 1234567, 1234]),
        (["$1,200.50", "(3.5)", "\u22122", "12.3%", "1E+3"], [1200.5, -3.5, -2, 0.123, 1000]),
        (["\uff11\uff12", "#DIV/0!", "unknown", "n/a"], [12, np.nan, np.nan, np.nan]),
        (["08", "12.5"], [8, 12.5]),
    ],
)
def test_numbers_as_people_write_them(column, cells, expected):
    np.testing.assert_array_equal(read_table(column(*cells))["x"], expected)


def test_a_padded_fraction_beside_bare_integers_may_be_thousands(column):
    assert read_table(column("1.200", "35.000", "0"))["x"].tolist() == [1.2, 35, 0]
    with pytest.raises(InputError, match=r"'1\.200' is ambiguous"):
        read_table(column("1.200", "35"))


@pytest.mark.parametrize(("cell", "separator"), [("1,234", ","), ("1,234", ";"), ("1.234", ";")])
def test_an_ambiguous_number_names_its_option(column, cell, separator):
    path = column("7", cell, separator=separator)
    with pytest.raises(InputError, match=r"row 3, column 'x'.*ambiguous.*decimal="):
        read_table(path)
    read = {mark: read_table(path, decimal=mark)["x"].iloc[1] for mark in ".,"}
    assert read == {mark: 1.234 if mark in cell else 1234 for mark in ".,"}


def test_another_column_settles_the_decimal_mark(text_file):
    assert read_table(text_file("x;y\n1.234;2,5\n"), only=["x"])["x"].tolist() == [1234]


def test_two_decimal_marks_in_a_column_are_an_error(column):
    with pytest.raises(InputError, match=r"row 4.*'3,5' has another decimal mark than '1\.5'"):
        read_table(column("1.5", "2.5", "3,5"))


@pytest.mark.parametrize("word", ["about 5", "inf", "1e999", "1_000", "5 mi", "1.2.3", "TRUE"])
@pytest.mark.parametrize("number", ["2", "2.5"])
@pytest.mark.parametrize("n_before", [1, 1000])
def test_a_stray_word_is_reported_with_its_row(column, word, number, n_before):
    with pytest.raises(InputError, match=f"row {n_before + 2}, column 'x': '{word}' is not a num"):
        read_table(column(*[number] * n_before, word))


def test_a_stray_word_can_be_called_missing_or_a_label(column):
    path = column("4", "12", "-999", "TBD")
    np.testing.assert_array_equal(
        read_table(path, missing=["tbd", "-999"])["x"], [4, 12, *[np.nan] * 2]
    )
    assert read_table(path, text=["X"])["x"].tolist() == ["4", "12", "-999", "TBD"]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("x", ["007", "12"]),
        ("x", ["12345678901234567891", "12345678901234567892"]),
        ("x", ["Elm", "Oak", "None", "12"]),
        ("x", ["Unknown", "None"]),
        ("Circuit ID", ["1101", "1102", "D-K-4", "NA"]),
        ("feeder", ["1.10", "1.1", "2.5"]),
        ("feeder_id", ["12E4", "1101"]),
    ],
)
def test_codes_and_labels_stay_text(column, name, cells):
    assert read_table(column(*cells, name=name))[name].tolist() == cells


@pytest.mark.parametrize("name", ["x", "miles_per_feeder", "distance_substation"])
def test_a_measure_is_a_number_however_it_is_spelled(column, name):
    assert read_table(column("1.10", "1.1", name=name))[name].tolist() == [1.1, 1.1]


@given(st.lists(st.text("0123456789.,-e", max_size=7) | st.floats().map("{:.3f}".format)))
def test_numbers_read_together_are_those_read_alone(cells):
    together = np.transpose(all_readings(pd.Index(cells, dtype=TEXT)))
    np.testing.assert_array_equal(together, np.reshape([*map(readings, cells)], (-1, 2)))


def test_text_is_tidied(column):
    cells = read_table(column(" Elm\xa0St ", "Pen\u0303a\0", '=""007""', "N/A"))["x"]
    assert cells.fillna("gap").tolist() == ["Elm St", "Peña", "007", "gap"]


def test_names_match_whatever_their_case_or_spacing():
    assert name_key("APPLE HILL 2102") == name_key(" apple\xa0 hill2102")
    assert name_key("1101.0") == name_key("1101") != name_key("01101")
    assert name_key("Elm 1 12") != name_key("Elm 11 2")


def both_ways(path, labels=(), **options):
    """Read dates from text, and as logs are. The two must agree."""
    from_text = as_dates(read(path, Reading(**options), labels=labels), "x").to_numpy()
    cells = open_table(path, [["x"]], Reading(**options)).cells(["x"])
    np.testing.assert_array_equal(as_dates(cells, "x"), from_text)
    return [str(time) for time in pd.DatetimeIndex(from_text)]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-01-31T23:30:00-08:00", "2024-01-31 23:30:00"),
        ("2024-01-31 14:30:05.123 PST", "2024-01-31 14:30:05"),
        ("1/31/24 12:05 AM", "2024-01-31 00:05:00"),
        ("1/31/2024 12:05\u202fpm", "2024-01-31 12:05:00"),
        ("1/31/2024 3 PM", "2024-01-31 15:00:00"),
        ("31-JAN-24 02.30.00.000000 PM", "2024-01-31 14:30:00"),
        ("31JAN2024:14:30:00", "2024-01-31 14:30:00"),
        ("Sept. 3rd, 1998", "1998-09-03 00:00:00"),
        ("01.02.2024", "2024-02-01 00:00:00"),
        ("2024-01-31 24:00", "2024-02-01 00:00:00"),
        ("20240229", "2024-02-29 00:00:00"),
        ("45322.75", "2024-01-31 18:00:00"),
        ("Wed, 15 Nov 2023 10:00:00 -0800", "2023-11-15 10:00:00"),
        ("2024-01-31T02:30 PM", "2024-01-31 14:30:00"),
        ("Jun 2019", "2019-06-01 00:00:00"),
        ("  2024-1-5  ", "2024-01-05 00:00:00"),
    ],
)
def test_dates_as_people_write_them(column, cell, expected):
    assert both_ways(column(cell, "", "n/a")) == [expected, "NaT", "NaT"]


@pytest.mark.parametrize(
    ("cell", "form"),
    [
        ("Wed Nov 15 10:00:00 PST 2023", "%a %b %d %H:%M:%S PST %Y"),
        ("15/11/2023 10h00", "%d/%m/%Y %Hh%M"),
        ("15.11.2023 10:00 Uhr", "%d.%m.%Y %H:%M Uhr"),
        ("11/15/2023 1000", "%m/%d/%Y %H%M"),
        ("2023111510", "%Y%m%d%H"),
        ("2023-319 10:00 -0800", "%Y-%j %H:%M %z"),
    ],
)
def test_a_rare_spelling_needs_its_format(column, cell, form):
    with pytest.raises(InputError, match="date_format="):
        both_ways(column(cell))
    read = both_ways(column(cell, "", "2024-01-31"), ["x"], date_format=form)
    assert read == ["2023-11-15 10:00:00", "NaT", "2024-01-31 00:00:00"]


def test_a_stated_format_settles_the_order_and_does_not_spoil_another_file(column):
    assert both_ways(column("1022024"), date_format="%d%m%Y") == ["2024-02-01 00:00:00"]
    assert both_ways(column("24/01/02"), date_format="%y/%m/%d") == ["2024-01-02 00:00:00"]
    assert both_ways(column("1/31/2024"), date_format="%y/%m/%d") == ["2024-01-31 00:00:00"]
    with pytest.raises(InputError, match="row 3"):
        both_ways(column("01/02/2024", "01/31/2024"), date_format="%d/%m/%Y")
    for form in "dd/mm/yyyy", "%Y %Q", "%Y %m %m":
        with pytest.raises(InputError, match="date_format="):
            both_ways(column("01/02/2024"), date_format=form)


def test_a_databases_placeholder_is_no_date(column):
    assert both_ways(column("9999-12-31 23:59", "0000-00-00", "1/1/0001")) == ["NaT"] * 3


def test_a_long_date_far_down_is_not_cut_short(column):
    path = column(*["2024-01-05"] * 400, "Wednesday, January 31, 2024 2:30 PM")
    assert both_ways(path)[-1] == "2024-01-31 14:30:00"


@pytest.mark.parametrize(
    "cell",
    ["2023-02-29", "13/13/2024", "2024-01-31 25:00", "soon", "now", "Foo 2020", "202011", "2024.5"],
)
def test_what_is_no_date_is_reported_with_its_row(column, cell):
    with pytest.raises(InputError, match=f"row 3, column 'x': '{cell}' is not a date"):
        both_ways(column("2024-01-31", cell), ["x"])


def test_the_order_of_day_and_month_comes_from_the_column_or_the_option(column):
    assert both_ways(column("01/02/2024", "13/02/2024"))[0] == "2024-02-01 00:00:00"
    assert both_ways(column("01/02/2024", "02/13/2024"))[0] == "2024-01-02 00:00:00"
    assert both_ways(column("01/02/2024"), day_first=True) == ["2024-02-01 00:00:00"]
    with pytest.raises(InputError, match=r"row 3.*ambiguous.*day_first=True or day_first=False"):
        both_ways(column("01/01/2024", "01/02/2024"))
    with pytest.raises(InputError, match=r"row 4.*another order"):
        both_ways(column("13/01/2024", "14/01/2024", "01/15/2024"))


def test_a_comma_in_dollars_marks_thousands_where_the_point_is_usual(tmp_path):
    (tmp_path / "t.csv").write_text('name,price\na,"$4,000"\nb,$950\n')
    assert read_table(tmp_path / "t.csv")["price"].tolist() == [4000, 950]
    (tmp_path / "t.csv").write_text("name;price\na;$4,000\nb;$950\n")
    with pytest.raises(ValueError, match="ambiguous"):
        read_table(tmp_path / "t.csv")
