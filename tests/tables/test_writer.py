import openpyxl
import pandas as pd
import pytest

from feeder_rbf import read_table
from feeder_rbf._errors import InputError
from feeder_rbf._files import refuse_overwriting
from feeder_rbf.tables import write_table, write_workbook

NAMES = ["007", "=1+1", "Peña", "{=A1}", "http://a.example", "<r>&</r>"]
TABLE = pd.DataFrame(
    {
        "feeder": NAMES,
        "year": 2020,
        "rate": [0.0123456, None, 0.02, 0.03, 0.04, 0.5],
        "rank": pd.array([1, None, 2, 3, 4, 5], "Int64"),
        "day": pd.date_range("2024-01-30", periods=6),
        "period": pd.period_range("2024-01", periods=6, freq="M"),
        "scope": ["all", "some", "none", "a", "b", 1],
    }
)


def test_text_is_guarded_and_numbers_are_not(capsys):
    write_table(pd.DataFrame({"@name": ["=1+1", "a;-b", "Elm"], "x": [-1.5, 2, None]}), None)
    assert capsys.readouterr().out == "'@name,x\n'=1+1,-1.5\na;'-b,2.0\nElm,\n"


def test_an_output_may_not_be_an_input_under_another_name(text_file, tmp_path):
    (tmp_path / "link.csv").symlink_to(text_file("x\n1\n"))
    with pytest.raises(InputError, match="also an input"):
        refuse_overwriting([tmp_path / "link.csv"], [tmp_path / "table.csv"])
    with pytest.raises(InputError, match="also another output"):
        refuse_overwriting([tmp_path / "a.csv", tmp_path / "." / "a.csv"], [])


def test_inputs_may_be_strings_or_frames(text_file):
    path = str(text_file("x\n1\n"))
    refuse_overwriting([path, None], [pd.DataFrame({"x": [1]}), None])
    with pytest.raises(InputError, match="also an input"):
        refuse_overwriting([path], [path])


@pytest.mark.parametrize("ending", [".csv", ".XLSX", ".parquet", ".txt"])
def test_every_format_reads_back_the_same(tmp_path, ending):
    write_table(TABLE, path := tmp_path / f"table{ending}")
    back = read_table(path).reset_index(drop=True)
    pd.testing.assert_frame_equal(back, read_table(TABLE))
    assert back["feeder"].tolist() == NAMES
    assert path.read_bytes()[:2] == {".XLSX": b"PK", ".parquet": b"PA"}.get(ending, b"fe")


def test_a_format_that_is_not_written_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"End its name in \.csv, \.xlsx or \.parquet"):
        write_table(TABLE, tmp_path / "table.xls")


def test_a_workbook_keeps_text_as_text_and_shows_sensible_digits(tmp_path):
    write_workbook({"Feeders": TABLE, "None": TABLE[:0]}, tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    sheet = book["Feeders"]
    assert (book.sheetnames, sheet.freeze_panes) == (["Feeders", "None"], "A2")
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(it, "s") for it in NAMES]
    assert (sheet["B2"].value, sheet["B2"].number_format) == (2020, "General")
    assert (sheet["C2"].value, sheet["C2"].number_format) == (0.0123456, "#,##0.0000")
    assert sheet.column_dimensions["A"].width > len("http://a.example")


def test_a_table_too_long_for_a_sheet_is_refused(tmp_path):
    with pytest.raises(InputError, match="1,048,576 rows"):
        write_table(pd.DataFrame({"x": range(2**20)}), tmp_path / "table.xlsx")
    assert not list(tmp_path.iterdir())


def test_dates_and_numbers_keep_their_types_inside_categories_and_objects(tmp_path):
    days = pd.to_datetime(["2021-01-01", None, "2021-02-01"])
    table = pd.DataFrame(
        {"day": pd.Categorical(days), "size": pd.Series([1, None, 2.5], dtype="O")}
    )
    write_table(table, tmp_path / "t.xlsx")
    write_table(table, tmp_path / "t.parquet")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert (sheet["A2"].value, sheet["B4"].value) == (days[0], 2.5)
    assert pd.read_parquet(tmp_path / "t.parquet")["size"].sum() == 3.5
