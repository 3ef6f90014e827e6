"""What the reader cannot settle is set aside if it is small, and otherwise stops it."""

from contextlib import suppress

import pandas as pd
import pytest

from feeder_rbf import read_table
from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import as_dates, as_numbers, read

DAYS = pd.to_datetime(["2015-02-03", "2024-11-30"])


def column(cells, **options):
    return read(pd.DataFrame({"x": cells}), Reading.of(options), labels=["x"])


def test_a_few_unreadable_cells_are_set_aside_and_more_stop_until_they_are_called_missing():
    notes = []
    for _ in range(2):  # Two columns' shares do not add up.
        assert as_numbers(column(["TBC", *["2"] * 24]), "x", notes=notes).sum() == 48
    assert [(note.code, note.level, note.size) for note in notes[1:]] == [
        ("cells_set_aside", "info", 0.04)
    ]
    cells = ["TBC", "see log", *["2"] * 23]
    with pytest.raises(Unsettled, match=r"8% of the cells.*missing=\['TBC', 'see log'\]"):
        as_numbers(column(cells), "x", notes=[])
    assert as_numbers(column(cells, missing=["TBC", "see log"]), "x", notes=[]).sum() == 46


@pytest.mark.parametrize(
    ("zero", "year", "days"),
    [
        ("1970-01-01", 1970, DAYS),
        ("1960-01-01", 1960, DAYS),
        ("1899-12-30", 1900, DAYS - pd.DateOffset(years=60)),
    ],
)
def test_early_day_numbers_stop_until_their_year_is_stated(zero, year, days):
    numbers = (days - pd.Timestamp(zero)).days
    with pytest.raises(Unsettled, match=f"date_format='days since {year}'"):
        as_dates(column(numbers), "x")
    assert as_dates(column(numbers, date_format=f"days since {year}"), "x").tolist() == [*days]


@pytest.mark.parametrize("cells", [["20455", "45292"], ["1956-01-01", "1956-01-01"]])
def test_dates_that_settle_themselves_pass_over_a_stated_year(cells):
    for options in ({}, {"date_format": "days since 1970"}):
        assert as_dates(column(cells, **options), "x")[0] == pd.Timestamp("1956-01-01")


def test_a_sheet_with_one_header_retyped_is_weighed_by_its_rows(tmp_path):
    def book(n_retyped):
        log = pd.DataFrame({"feeder": "A", "start": range(50), "cause": "Tree", "crew": "N"})
        with pd.ExcelWriter(tmp_path / "a.xlsx", engine="xlsxwriter") as sheets:
            log.to_excel(sheets, sheet_name="old", index=False)
            retyped = log[:n_retyped].rename(columns={"start": "begun"})
            retyped.to_excel(sheets, sheet_name="new", index=False)
            unlike = log.drop(columns="start").assign(miles=1, poles=2, kv=3)
            unlike.to_excel(sheets, sheet_name="assets", index=False)
        return tmp_path / "a.xlsx"

    notes = read_table(book(2), columns=["start"]).attrs["notes"]
    assert [(note.code, note.size) for note in notes] == [("sheet_not_read", 2 / 52)]
    with pytest.raises(Unsettled, match=r"'new'.*50% of the rows.*sheet='old'"):
        read_table(book(50), columns=["start"])
    assert len(read_table(book(50), columns=["start"], sheet="old")) == 50


@pytest.mark.parametrize("name", ["a.zip", "a.csv.gz", "a.parquet", "a.xlsx"])
def test_a_damaged_file_is_read_or_refused_with_no_other_error(name, tmp_path):
    table, path = pd.DataFrame({"feeder": ["A", "B"], "miles": [1, 2]}), tmp_path / name
    {".parquet": table.to_parquet, ".xlsx": table.to_excel}.get(path.suffix, table.to_csv)(path)
    whole = path.read_bytes()
    for at in range(0, len(whole), len(whole) // 40 + 1):
        for data in (whole[:at], whole[:at] + b"\xf5" + whole[at + 1 :]):
            path.write_bytes(data)
            with suppress(InputError):
                read_table(path)
