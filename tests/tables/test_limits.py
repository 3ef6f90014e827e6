import openpyxl
import pandas as pd
import pytest

from feeder_rbf import read_table
from feeder_rbf._errors import InputError
from feeder_rbf.tables import limits


def test_a_huge_file_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="too large: it has 2,000,000,001 bytes"):
        read_table(tmp_path / "huge.csv")


def test_too_many_rows_are_refused(text_file, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    assert len(read_table(text_file("x\n" + "1\n" * 3))) == 3
    with pytest.raises(InputError, match="4 rows, and the limit is 3"):
        read_table(text_file("x\n" + "1\n" * 4))


def test_too_many_columns_or_cells_are_refused(text_file):
    with pytest.raises(InputError, match="20,001 columns"):
        read_table(text_file("x," * 20_000 + "\n"))
    with pytest.raises(InputError, match="cells, and the limit"):
        read_table(text_file("x," * 10_000 + "\n" * 100_000))


def test_a_workbook_that_unpacks_to_a_huge_size_is_refused(workbook, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="bytes when unpacked"):
        read_table(workbook(Data=[["x"], [1]]))


def test_a_far_cell_is_refused_only_if_it_holds_something(workbook):
    path = workbook(Data=[["x"], [1]])
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"].number_format = "0.00"
    book.save(path)
    assert read_table(path)["x"].tolist() == [1]
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read_table(path)


def test_limits_hold_for_unpacked_bytes(text_file, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    table = pd.DataFrame({"x": [f"{row:0100}" for row in range(200)]})
    for name in "table.csv.gz", "table.zip":
        table.to_csv(tmp_path / name)
    table.to_parquet(tmp_path / "table.parquet")
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="when unpacked, and the limit is 10,000"):
            read_table(path)
