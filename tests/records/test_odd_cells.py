"""A column is judged by most of its cells, and the others are named."""

from datetime import datetime
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from feeder_rbf import prepare, read_table
from feeder_rbf._errors import InputError
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Table, as_dates, delimited, read
from tests.records.notes import noted

DAYS = pd.date_range("2021-01-01 23:00", periods=73, freq="5D")
NAMES = {f"outage_{role}": role for role in ("feeder", "start", "minutes", "customers")}


def log_with(**changes):
    log = pd.DataFrame({"feeder": "A", "start": DAYS.strftime("%m/%d/%Y %H:%M")})
    log = log.assign(minutes="1:00", customers="10").astype(object)
    for name, cells in changes.items():
        log.loc[range(4, 4 + len(cells)), name] = cells
    return log


@pytest.mark.parametrize(
    ("column", "cell", "failures"),
    [
        ("start", "TBC", 72),
        ("start", "02/30/2021", 72),
        ("minutes", "?!", 73),
        ("customers", "-1", 73),
    ],
)
def test_a_stray_cell_is_named_and_the_rest_are_read(column, cell, failures):
    prepared = prepare(outages=log_with(**{column: [cell]}), **NAMES)
    row = prepared.table.iloc[0]
    assert (row["failures"], row["observed_customer_minutes"]) == (failures, 600 * failures)
    assert f"row 4, column {column!r}: {cell!r}" in noted(prepared, "cells_set_aside")


def test_many_dates_in_an_unknown_spelling_are_refused():
    with pytest.raises(InputError, match="row 4, column 'start': '3 mai 2021'"):
        prepare(outages=log_with(start=["3 mai 2021"] * 12), **NAMES)


def test_a_sheet_with_one_header_retyped_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "log.xlsx", engine="xlsxwriter") as book:
        log_with().to_excel(book, sheet_name="2021", index=False)
        log_with().rename(columns={"start": "begun"}).to_excel(book, sheet_name="2022", index=False)
    with pytest.raises(InputError, match=r"'2022'.*'start'.*outage_sheet='2021'"):
        prepare(outages=tmp_path / "log.xlsx", **NAMES)
    assert len(prepare(outages=tmp_path / "log.xlsx", outage_sheet="2021", **NAMES).table) == 1


def test_one_column_cannot_be_both_start_and_end():
    with pytest.raises(InputError, match=r"outage_start=.*outage_end="):
        prepare(outages=log_with(), outage_end="start", **NAMES)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_dates_that_a_spreadsheet_half_swapped_are_refused(form):
    cells = [
        day.replace(month=day.day, day=day.month) if day.day <= 12 else f"{day:{form}}"
        for day in DAYS
    ]
    with pytest.raises(InputError, match="swapped by a spreadsheet"):
        as_dates(read(pd.DataFrame({"day": cells}), Reading()), "day", [])


def test_a_change_of_spelling_on_the_13th_is_no_swap():
    days = pd.date_range("2021-01-01", "2021-01-31")
    cells = [f"{day:%Y-%m-%d}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    assert as_dates(Table(pd.DataFrame({"day": cells})), "day", []).tolist() == days.tolist()


def test_parquet_keeps_exact_values(tmp_path):
    columns = {
        "id": pa.array([Decimal(10**17 + 1), Decimal(10**17 + 2)], pa.decimal128(38, 10)),
        "miles": pa.array([Decimal("1.250"), Decimal("7")], pa.decimal128(9, 3)),
        "guid": pa.array([b"\x01\xfe", b"\x01\xff"], pa.binary(2)),
        "end": [datetime(9999, 12, 31), datetime(2021, 3, 4)],
    }
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    parquet.write_table(pa.table(columns), tmp_path / "a.parquet", **options)
    assert read_table(tmp_path / "a.parquet").to_dict("list") == {
        "id": ["100000000000000001", "100000000000000002"],
        "miles": [1.25, 7],
        "guid": ["01fe", "01ff"],
        "end": ["9999-12-31", "2021-03-04"],
    }


def test_a_long_file_held_as_codes_reads_as_a_short_one_does(write, monkeypatch):
    log = log_with(feeder=[" A", "b", ""], customers=["1,200", "n/a", "<10"], minutes=["90", ""])
    log = pd.concat([log, log[:9], pd.DataFrame({"feeder": ["Total"]})]).assign(cost="7.5-")
    path = write("log.csv", log.assign(cost=[*log["cost"][:-1], ""]).to_csv(index=False))
    short, cells = prepare(outages=path, **NAMES), read_table(path, text=["customers", "minutes"])
    monkeypatch.setattr(delimited, "_LONG_ROWS", 40)
    long = prepare(outages=path, **NAMES)
    pd.testing.assert_frame_equal(long.table, short.table)
    pd.testing.assert_frame_equal(long.rejected, short.rejected)
    pd.testing.assert_frame_equal(read_table(path, text=["customers", "minutes"]), cells)
    assert (long.table["failures"].sum(), set(cells["cost"])) == (72, {-7.5})


@pytest.mark.parametrize("typed", [r'"data\new.csv"', r"'data\new.csv'"])
def test_a_windows_path_is_found_however_it_is_quoted(typed, write, tmp_path):
    config = write("a.toml", f"outages = {typed}")
    with pytest.raises(InputError, match="single quotes" if '"' in typed else "no such file"):
        prepare(config=config, **NAMES)
    (tmp_path / "data").mkdir()
    log_with().to_csv(tmp_path / "data" / "new.csv", index=False)
    assert prepare(config=config, **NAMES).table["failures"].sum() == 73
