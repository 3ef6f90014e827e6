"""A DataFrame, Parquet or an archive gives what the same table gives as a plain CSV file."""

import gzip
import zipfile
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from feeder_rbf import read_table
from feeder_rbf._errors import InputError
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import as_dates, as_times, open_table, read, spelled_minutes

TIMES = pd.to_datetime(["2024-01-31 14:30", None, "2024-07-01 00:00"])
COLUMNS = {
    "floats": [1.234, np.nan, 1e-7],
    "single": np.array([0.1, np.nan, 2], dtype=np.float32),
    "integers": [1, 2, 3],
    "long": [2**62, 2**62 + 1, 2**62 + 2],
    "nullable": pd.array([1, None, 3], "Int64"),
    "nullable floats": pd.array([1.5, None, 3], "Float64"),
    "truths": pd.array([True, None, False], "boolean"),
    "codes": ["007", None, "12"],
    "untidy": [" Elm ", "n/a", "Pen\u0303a"],
    "spelled": ["1,234.5", "", "$2"],
    "categories": pd.Categorical(["b", None, "a"]),
    "numbered categories": pd.Categorical([4.16, None, 12.0]),
    "times": TIMES,
    "zoned": TIMES.tz_localize("America/Vancouver"),
    "days": [date(2024, 1, 31), None, date(2024, 2, 1)],
    "months": TIMES.to_period("M"),
    "years": TIMES.to_period("Y"),
    "decimals": [Decimal("1.50"), None, Decimal(2)],
    "arrow text": pd.array(["01", None, "02"], pd.ArrowDtype(pa.string())),
    "arrow integers": pd.array([1, None, 2], "int32[pyarrow]"),
    "arrow floats": pd.array([1.5, None, 2], "float64[pyarrow]"),
    "arrow times": pd.array(TIMES, "timestamp[us][pyarrow]"),
    "arrow days": pd.array([date(2024, 1, 31), None, date(2024, 2, 1)], "date32[pyarrow]"),
    "nothing": [None] * 3,
}
CSV = b"feeder,miles\n007,2.5\n012,4\n"


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table.reset_index(drop=True), expected.reset_index(drop=True))


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_of_any_type_reads_as_its_csv_does(tmp_path, kind):
    frame = pd.DataFrame({"feeder": ["1.10", "1.1", "2"], "x": COLUMNS[kind]}).set_index("feeder")
    before = frame.copy()
    frame.to_csv(tmp_path / "table.csv")
    frame.to_parquet(tmp_path / "table.parquet")
    expected = read_table(tmp_path / "table.csv")
    assert expected["feeder"].tolist() == ["1.10", "1.1", "2"]
    assert_same(read_table(frame), expected)
    assert_same(read_table(tmp_path / "table.parquet"), expected)
    assert_same(read_table(expected), expected)
    pd.testing.assert_frame_equal(frame, before)
    assert not frame.attrs


def test_the_result_shares_nothing_with_the_frame():
    frame = pd.DataFrame({"x": [1.5, -999]})
    table = read_table(frame, missing=["-999"])
    table.iloc[0, 0] = 7
    assert frame["x"].tolist() == [1.5, -999]


def test_true_numbers_are_not_subject_to_the_decimal_mark():
    frame = pd.DataFrame({"x": [1.234, 2], "mixed": [1.234, "2,5"]})
    assert read_table(frame, decimal="comma").to_numpy().tolist() == [[1.234, 1.234], [2, 2.5]]


def test_columns_that_hold_no_plain_values_do_no_harm():
    frame = pd.DataFrame({"x": [1, 2], "route": [[1, 2], {"a": 1}], 2020: [3, 4]})
    assert read_table(frame, only=["x", "2020"]).to_dict("list") == {"x": [1, 2], "2020": [3, 4]}


@pytest.mark.parametrize(("index", "row"), [([30, 20, 10], 10), ([1, 1, 1], 2), (list("abc"), 2)])
def test_an_error_names_the_rows_label_or_else_its_position(index, row):
    with pytest.raises(InputError, match=f"The table, row {row}, column 'x': 'soon' is not a n"):
        read_table(pd.DataFrame({"x": [1, 2, "soon"]}, index))


def test_a_table_read_before_still_names_its_file(text_file):
    table = read(text_file("Title\nid,day\na,01/02/2024\nb,soon\n"), Reading(day_first=True))
    with pytest.raises(InputError, match=r"table\.csv, row 4"):
        as_dates(read(table, Reading()), "day")
    assert as_dates(read(table.take([0]), Reading()), "day").tolist() == [
        pd.Timestamp("2024-02-01")
    ]


def test_typed_times_keep_their_clocks_and_offsets():
    zoned = COLUMNS["zoned"]
    arrow = pd.array(zoned, pd.ArrowDtype(pa.timestamp("us", "America/Vancouver")))
    frame = pd.DataFrame({"a": zoned, "b": arrow, "c": zoned.astype(object), "n": 1})
    frame["length"] = pd.to_timedelta([36, None, 0.5], unit="h")
    cells = open_table(frame, [], Reading()).cells(frame.columns)
    for name in "abc":
        times = as_times(cells, name)
        np.testing.assert_array_equal(times.clock, TIMES)
        assert (times.ahead / 3600).tolist() == [-8, 0, -7]
        assert times.stated.tolist() == [True, False, True]
    np.testing.assert_array_equal(spelled_minutes(cells["length"]), [2160, np.nan, 30])


def test_an_empty_frame_gets_a_message_or_no_rows():
    assert read_table(pd.DataFrame({"x": []})).shape == (0, 1)
    with pytest.raises(InputError, match="The table is empty"):
        read_table(pd.DataFrame())


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def test_packed_files_read_as_plain_ones(text_file, workbook, tmp_path):
    expected = read_table(text_file(CSV))
    book = workbook(Data=[["feeder", "miles"], ["007", 2.5], ["012", 4]]).read_bytes()
    others = {"__MACOSX/._a.csv": b"\0\5\x16", "guide.pdf": b"%PDF", "README.txt": b"Read me"}
    for data in CSV, book, expected.to_parquet():
        assert_same(read_table(text_file(gzip.compress(data))), expected)
        assert_same(read_table(zipped(tmp_path / "a.zip", export=data)), expected)
        crowded = zipped(tmp_path / "a.zip", **{"a.csv": data}, **others)
        assert_same(read_table(crowded, columns=["feeder"]), expected)


def test_an_archives_tables_are_chosen_as_sheets_are(tmp_path):
    path = zipped(tmp_path / "a.zip", **{"2023.csv": CSV, "2024.csv": CSV + b"013,1\n"})
    with pytest.raises(InputError, match=r"'2023\.csv', '2024\.csv'\. Choose with sheet="):
        read_table(path, columns=["feeder"])
    assert len(read_table(path, sheet="2024.csv")) == 3


@pytest.mark.parametrize(
    "data",
    [gzip.compress(CSV)[:-9], pd.DataFrame({"x": [1]}).to_parquet()[:-9]],
    ids=["gz", "parquet"],
)
def test_a_file_cut_short_gets_a_message(text_file, data):
    with pytest.raises(InputError, match="cannot be opened"):
        read_table(text_file(data))


def test_a_frame_of_polars_or_arrow_is_read_as_one_of_pandas():
    columns = {"feeder": ["007", "B"], "miles": [1.5, 2.5]}
    for frame in (pa.table(columns), pytest.importorskip("polars").DataFrame(columns)):
        assert read_table(frame).to_dict("list") == columns
