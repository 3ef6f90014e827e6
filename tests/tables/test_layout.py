"""Headers, sheets, and rows that are not data."""

import pandas as pd
import pytest

from feeder_rbf import read_table
from feeder_rbf._errors import InputError
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import delimited, layout, open_table

ROWS = "Elm,2.5,3\nOak,4,1\nAsh,1.5,2\n"
HEADER = "feeder,miles,failures\n"
CLEAN = {"feeder": ["Elm", "Oak", "Ash"], "miles": [2.5, 4, 1.5], "failures": [3, 1, 2]}


@pytest.mark.parametrize(
    "text",
    [
        "sep=,\n" + HEADER + ROWS,
        "Report,,\n,,\n" + HEADER + ROWS + ",,\n,,\n",
        "Period,2020,2024\nfeeder,miles,failures,\n" + ROWS,
        "a,b,c\n" + HEADER + ROWS,
        "feeder,Line,\n,miles,failures\n" + ROWS,
        HEADER + "-----,-----,-----\n" + ROWS + "\n(3 rows affected)\n",
        HEADER + ",(mi),count\n" + ROWS,
        HEADER + ROWS + "TOTAL,8,6\n",
        HEADER + ROWS + ",8,6\n",
        HEADER + ROWS + "Total (3 feeders),8,\nPrepared by the planning office\n",
        HEADER + "Total,8,6\n" + ROWS,
        HEADER + "Elm,2.5,3\nOak,4,1\nNorth subtotal,6.5,4\nAsh,1.5,2\n",
        HEADER + "Elm,2.5,3\n\ufeff" + HEADER + "Oak,4,1\nAsh,1.5,2",
        HEADER + 'Elm, 2.5 ,3\n \t\n"Oak" ,4,1,,\nAsh,1.5,2\x1a',
        ",feeder,miles,failures\n0,Elm,2.5,3\n1,Oak,4,1\n2,Ash,1.5,2\n",
        "```csv\n" + HEADER + ROWS + "```\n",
    ],
)
@pytest.mark.parametrize("columns", [[], ["Feeder", "MILES"]])
def test_what_surrounds_the_data_is_left_out(text_file, text, columns):
    assert read_table(text_file(text), columns=columns).to_dict("list") == CLEAN


def test_the_index_and_the_notes_give_rows_as_a_spreadsheet_numbers_them(text_file):
    table = read_table(text_file(f'Title\n\n{HEADER}"Elm\nroad",2,3\n\nOak,4,1\nTotal,6,4\n'))
    assert table.index.tolist() == [4, 6]
    assert list(table.attrs) == ["notes"]
    (note,) = table.attrs["notes"]
    assert (note.code, "row 7" in note) == ("totals_row", True)


@pytest.mark.parametrize("last", ["Total Petroleum 1101,9,9", "Total,2,1", "Birch,,", ",3,1"])
def test_a_row_that_only_resembles_a_footer_is_kept(text_file, last):
    assert len(read_table(text_file(HEADER + ROWS + last))) == 4


@pytest.mark.parametrize(("miles", "n_rows"), [(8, 3), (9, 4)])
def test_a_totals_row_with_a_remark_is_told_by_its_sum(text_file, miles, n_rows):
    text = f"feeder,miles,remark\nElm,2.5,\nOak,4,new\nAsh,1.5,\nTotal,{miles},checked\n"
    assert len(read_table(text_file(text))) == n_rows


def test_years_can_head_columns(text_file):
    table = read_table(text_file("Failures\nfeeder,2020,2021\nElm,n/a,n/a\nOak,1,2\n"))
    assert list(table.columns) == ["feeder", "2020", "2021"]


def test_a_table_of_words_alone_keeps_its_first_row(text_file):
    assert read_table(text_file("feeder;station\nElm;North\n")).values.tolist() == [
        ["Elm", "North"]
    ]


def test_only_reads_the_named_columns_and_ignores_faults_in_others(text_file):
    path = text_file("Feeder_ID,x,x,miles,note\n1,1,1,2,5\n2,1,1,3,6\n3,1,1,4,oops\n")
    table = read_table(path, identifiers=["feeder id"], only=["Miles", "absent"])
    assert table.to_dict("list") == {"Feeder_ID": ["1", "2", "3"], "miles": [2, 3, 4]}


@pytest.mark.parametrize(
    ("choice", "expected"),
    [("first", {"x": [1]}), ("last", {"x": [2]}), ("number", {"x": [1], "X (2)": [2]})],
)
def test_duplicate_headers_need_their_option(text_file, choice, expected):
    path = text_file("x,X\n1,2\n")
    with pytest.raises(InputError, match=r"'x' is a duplicate, in columns 1 and 2.*duplicate_h"):
        read_table(path)
    assert read_table(path, duplicate_headers=choice).to_dict("list") == expected


@pytest.mark.parametrize("n_before", [0, 400])
@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("Elm,1,234,5\nOak,1,1\n", "more cells"),
        ("Elm,1,234,5,6,7\nOak,1,1\n", "more cells"),
        ('"Elm,1,2\nOak,1,1\n', "never closed"),
        ('"Elm,1,2\nOak,1,1\nAsh 5",1,1\n', "never closed"),
    ],
)
def test_a_broken_row_is_named(text_file, n_before, rows, complaint):
    path = text_file(HEADER + "Ash,1.5,2\n" * n_before + rows)
    with pytest.raises(InputError, match=f"row {n_before + 2}: .*{complaint}"):
        read_table(path, columns=["feeder"], only=[])


def test_a_missing_column_gets_the_nearest_name(text_file):
    with pytest.raises(InputError, match=r"no column 'mile'\. Did you mean 'miles'\?"):
        read_table(text_file("Report\n" + HEADER + ROWS), columns=["mile"])


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "not a table"),
        (b"<!DOCTYPE html>\n<table>", "not a table"),
        (bytes(range(256)) * 4, "encoding="),
        (b"PK\x03\x04broken", "cannot be opened as a workbook"),
        (b"\xd0\xcf\x11\xe0broken", "cannot be opened as a workbook"),
    ],
)
def test_what_is_no_table_is_called_so(text_file, data, complaint):
    with pytest.raises(InputError, match=complaint):
        read_table(text_file(data))


def test_an_assumed_code_page_is_told_and_can_be_overruled(text_file):
    path = text_file("feeder,miles\nPlzeň,1\n", "cp1250")
    (note,) = read_table(path).attrs["notes"]
    assert (note.code, "'Plzeò'" in note) == ("code_page_assumed", True)
    assert read_table(path, encoding="cp1250")["feeder"].tolist() == ["Plzeň"]


@pytest.mark.parametrize(
    ("name", "page"),
    [("壶鸽父佃", "gbk"), ("Провод", "cp1251"), ("Αθήνα", "cp1253")],
)
def test_another_script_needs_its_code_page(text_file, name, page):
    rows = [f"{name} {day};2024-01-{day} 10:00;{day},5\n" for day in range(10, 30)]
    path = text_file("feeder;start;miles\n" + "".join(rows), page)
    with pytest.raises(InputError, match="encoding="):
        read_table(path)
    assert read_table(path, encoding=page)["feeder"].iloc[0] == f"{name} 10"


@pytest.mark.parametrize("saved", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_a_stated_code_page_does_not_spoil_unicode(text_file, saved):
    path = text_file("f,m\né€,1\n", saved)
    assert read_table(path, encoding="cp1251")["f"].tolist() == ["é€"]


@pytest.mark.parametrize("stated", [";", "space", "~"])
def test_a_stated_separator_does_not_spoil_a_plain_csv(text_file, stated):
    path = text_file("Remedies\nremedy,causes\nTree wire,trees;wind\nBury it,all;any\n")
    assert read_table(path, separator=stated)["causes"].tolist() == ["trees;wind", "all;any"]


@pytest.mark.parametrize("text", ["n~x\na~1,5\nb~2,5\n", "x\n1,5\n2,5\n"])
def test_a_stated_separator_overrules_decimal_commas(text_file, text):
    assert read_table(text_file(text), separator="~")["x"].tolist() == [1.5, 2.5]


@pytest.mark.parametrize("titles", ["", "Elm, Oak and Ash\nJanuary 3, 2024\n"])
@pytest.mark.parametrize("header", ["feeder;miles;load", "feeder;miles, overhead;load, MW"])
@pytest.mark.parametrize("name", ["Elm", "Elm, north"])
def test_commas_do_not_hide_a_semicolon(text_file, titles, header, name):
    path = text_file(f"{titles}{header}\n" + f"{name};1,5;2,25\n" * 3)
    assert read_table(path).values.tolist() == [[name, 1.5, 2.25]] * 3


def test_a_semicolon_in_every_name_does_not_hide_the_commas(text_file):
    table = read_table(text_file(HEADER + "Elm;1,2.5,3\n" * 3))
    assert table.values.tolist() == [["Elm;1", 2.5, 3]] * 3


def test_a_file_split_in_the_wrong_places_names_the_separator(text_file):
    with pytest.raises(InputError, match="separator="):
        read_table(text_file("feeder~miles\nElm~1\n"), columns=["feeder"])


def test_plain_ascii_in_utf16_keeps_its_row_numbers(text_file):
    assert read_table(text_file("f,m\r\na,1\r\nb,2\r\n", "utf-16-le")).index.tolist() == [2, 3]


def test_a_quoted_cell_may_follow_a_space(text_file):
    table = read_table(text_file('miles, feeder\n1, "Elm, north"\n2,"Oak, ""old"""\n'))
    assert table["feeder"].tolist() == ["Elm, north", 'Oak, "old"']


def test_a_quotation_left_open_in_a_long_file_is_named(text_file, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 2**13)
    with pytest.raises(InputError, match=r"row 3: .*never closed"):
        read_table(text_file(HEADER + 'Elm,1,2\n"Oak,1,2\n' + ROWS * 2000))


def test_the_sheet_is_found_by_its_columns_or_the_choices_are_listed(workbook):
    header = ["feeder", "miles"]
    path = workbook(Notes=[["miles", "x"]], North=[header, ["Elm", 1]], South=[header, [7, 2]])
    with pytest.raises(InputError, match=r"sheets 'North', 'South'\. Choose with sheet="):
        read_table(path, columns=header)
    with pytest.raises(InputError, match=r"no sheet 'Suoth'\. Did you mean 'South'"):
        read_table(path, sheet="Suoth")
    with pytest.raises(InputError, match=r"no column 'year'.*'Notes', 'North', 'South'"):
        read_table(path, columns=[*header, "year"])
    assert read_table(path, sheet=" south", identifiers=["feeder"])["feeder"].tolist() == ["7"]


def test_the_public_table_reads_as_pandas_reads_it(public_data):
    path = public_data / "pge" / "circuit_years.csv"
    expected = pd.read_csv(path)
    pd.testing.assert_frame_equal(
        read_table(path).reset_index(drop=True), expected, check_dtype=False, rtol=1e-12
    )


def test_a_real_header_is_found_below_a_row_of_letters(public_data):
    table = read_table(public_data / "pge" / "circuits_2021.xlsx", sheet="1_Distribution")
    assert (len(table), table.index[0], table.columns[0]) == (3330, 6, "Circuit Name")


def test_a_file_with_no_header_can_be_given_one(text_file):
    file = open_table(text_file("A,20240131,TMAX,\nA,20240201,TMIN,\n"), [], Reading())
    assert file.first_row[:2] == ["A", "20240131"]
    cells = file.headed(["station", "date", "element"]).cells(["element"])
    assert cells["element"].to_dict() == {1: "TMAX", 2: "TMIN"}


def test_a_quotation_left_open_in_the_last_cell_is_named(text_file):
    with pytest.raises(InputError, match=r"row 3: .*never closed"):
        read_table(text_file('feeder,note\nElm,a\nOak,"b\n'))


def test_a_subtotal_is_found_in_a_long_table(text_file, monkeypatch):
    monkeypatch.setattr(layout, "_SAMPLE_ROWS", 10)
    rows = "1,2,Elm,3\n" * 20
    assert len(read_table(text_file(f"a,b,feeder,n\n{rows},,Subtotal,60\n{rows}"))) == 40


@pytest.mark.parametrize("cell", ["\N{MINUS SIGN}x", "\N{CHECK MARK}", "©®™±§", "東京"])
def test_utf8_is_never_taken_for_a_code_page(text_file, cell):
    path = text_file("a,b\n" + f"{cell},{cell}\n" * 30)
    assert set(read_table(path)["a"]) == set(read_table(path, encoding="cp1251")["a"]) == {cell}


def test_a_stated_code_page_is_believed_however_odd_its_text_looks(text_file):
    path = text_file("a,b\n" + "Plzeň,Łódź\n" * 30, "cp1250")
    assert read_table(path, encoding="cp1250").iloc[0].tolist() == ["Plzeň", "Łódź"]
