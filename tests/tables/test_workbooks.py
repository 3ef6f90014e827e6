"""Merged cells, cell formats, epochs and sheets."""

import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from feeder_rbf import read_table
from feeder_rbf._errors import InputError
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import as_dates, as_numbers, open_table, open_tables, read, spelled_minutes

ODS = "urn:oasis:names:tc:opendocument:xmlns"
MIME = "application/vnd.oasis.opendocument.spreadsheet"


def write_ods(path, rows_xml):
    spaces = " ".join(f'xmlns:{it}="{ODS}:{it}:1.0"' for it in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", MIME)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{rows_xml}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def ods_cell(value, more=""):
    if value is None:
        return "<table:covered-table-cell/>"
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    text = f"<text:p>{value}</text:p>"
    return f"<table:table-cell office:value-type={kind} {more}>{text}</table:table-cell>"


@pytest.fixture(params=["xlsx", "ods"])
def merged(request, tmp_path, workbook):
    def write(rows, *ranges):
        if request.param == "xlsx":
            book = openpyxl.load_workbook(path := workbook(Data=rows))
            for cells in ranges:
                book.active.merge_cells(cells)
            book.save(path)
            return path
        spans = {
            (top, left): f'table:number-rows-spanned="{bottom - top + 1}"'
            f' table:number-columns-spanned="{right - left + 1}"'
            for left, top, right, bottom in map(openpyxl.utils.range_boundaries, ranges)
        }
        lines = [
            "".join(ods_cell(it, spans.get((r, c), "")) for c, it in enumerate(row, 1))
            for r, row in enumerate(rows, 1)
        ]
        xml = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
        return write_ods(tmp_path / "table.ods", xml)

    return write


def test_a_merged_label_id_or_year_holds_for_each_row(merged):
    rows = [["area", None, "feeder", "year", "n"], ["North", None, 1101, 2020, 1], [*[None] * 4, 2]]
    table = read_table(merged(rows, "A2:B3", "C2:C3", "D2:D3"))
    assert table.to_numpy().tolist() == [["North", 1101, 2020, 1], ["North", 1101, 2020, 2]]


@pytest.mark.parametrize("customers", [300, "300"])
def test_a_merged_amount_counts_once(merged, customers):
    path = merged([["feeder", "customers"], ["A", customers], ["B", None], ["C", 5]], "B2:B3")
    table = read_table(path)
    np.testing.assert_array_equal(table["customers"], [300, np.nan, 5])
    assert [note.code for note in table.attrs["notes"]] == ["merged_numbers"]
    cells = open_table(path, [], Reading()).cells(["feeder", "customers"])
    assert as_numbers(cells, "customers", shared=True).tolist() == [300, 300, 5]


def test_a_merged_record_counts_once(merged):
    rows = [["feeder", "start", "crew"], ["A", 45000, "x"], [None, None, "y"], ["B", 45001, "z"]]
    rows.append([None] * 3)
    path = merged(rows, "A2:A3", "B2:B3", "A4:A5", "B4:B5", "C4:C5")
    table = read_table(path, only=["feeder", "start"])
    assert table["feeder"].tolist() == ["A", "B"]
    note = table.attrs["notes"][0]
    assert (note.code, "row 3" in note) == ("merged_record", True)
    cells = open_table(path, [], Reading()).cells(rows[0])
    assert as_dates(cells, "start").dt.day.tolist() == [15, 15, 16]


def test_a_name_merged_over_a_header_of_two_rows_is_found(merged):
    rows = [["feeder", "Failures", None], [None, 2020, 2021], ["A", 1, 2]]
    table = read_table(merged(rows, "A1:A2", "B1:C1"), columns=["feeder", "2020"])
    assert table.to_dict("list") == {"feeder": ["A"], "2020": [1], "2021": [2]}


def test_a_subtotal_beside_a_merged_label_is_left_out(merged):
    rows = [["area", "feeder", "n"], ["North", "A", 1], [None, "B", 2], [None, "Total", 3]]
    assert read_table(merged([*rows, ["South", "C", 1]], "A2:A4"))["n"].tolist() == [1, 2, 1]


def test_an_ods_sheet_that_repeats_to_a_huge_size_is_refused(tmp_path):
    cell = ods_cell(1, 'table:number-columns-repeated="1000"')
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    with pytest.raises(InputError, match="1,000,000 rows and 1,000 columns"):
        read_table(write_ods(tmp_path / "table.ods", row))


def formatted(path, values, number_format, from_1904=False):
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    book.active.append(["x", "n"])
    for row, value in enumerate(values, 2):
        book.active.append([value, 1])
        book.active.cell(row, 1).number_format = number_format
    book.save(path / "table.xlsx")
    return path / "table.xlsx"


@pytest.mark.parametrize("number_format", ["General", "m/d/yy h:mm"])
@pytest.mark.parametrize(("from_1904", "serial"), [(False, 44932.5), (True, 43470.5)])
def test_days_count_from_the_workbooks_own_epoch(tmp_path, number_format, from_1904, serial):
    path = formatted(tmp_path, [serial], number_format, from_1904)
    table = read(path, Reading())
    assert as_dates(table, "x").tolist() == [datetime(2023, 1, 6, 12)]
    assert as_dates(read(table, Reading()), "x").tolist() == [datetime(2023, 1, 6, 12)]
    codes = [note.code for note in read_table(path).attrs["notes"]]
    assert ("days_from_1904" in codes) == from_1904


@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm:ss", "d h:mm", "mm:ss", "[mm]"])
@pytest.mark.parametrize("from_1904", [False, True])
def test_a_length_is_the_same_in_any_format(tmp_path, number_format, from_1904):
    days = np.array([0.0625, 1, 1.5, 59.5, 61.25])
    table = read_table(formatted(tmp_path, days.tolist(), number_format, from_1904))
    np.testing.assert_allclose(spelled_minutes(table["x"]), days * 1440)


def test_a_number_shown_with_leading_zeros_keeps_them(tmp_path):
    table = read_table(formatted(tmp_path, [7, 1234, "8", "A1"], "000"))
    assert table["x"].tolist() == ["007", "1234", "8", "A1"]


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#N/A", "#GETTING_DATA"])
def test_an_error_cell_is_missing(workbook, error):
    book = openpyxl.load_workbook(path := workbook(Data=[["x", "n"], [1, 1], [error, 2]]))
    book.active["A3"].data_type = "e"
    book.save(path)
    np.testing.assert_array_equal(read_table(path)["x"], [1, np.nan])


def test_a_sheet_named_for_one_file_does_not_fail_the_others(workbook, text_file, tmp_path):
    rows = [["feeder"], ["A"]]
    two = workbook(Draft=rows, Final=rows).rename(tmp_path / "two.xlsx")
    sources = [two, workbook(Notes=[["x"]], Log=rows), text_file("feeder\nA\n")]
    tables = open_tables(sources, [["feeder"]], Reading(), ["final"])
    assert [table.sheet for table in tables] == ["Final", "Log", None]
    with pytest.raises(InputError, match=r"No file has a sheet 'Finel'\. Did you mean 'Final'"):
        open_tables(sources, [["feeder"]], Reading(), ["Finel"])
    with pytest.raises(InputError, match=r"'Draft', 'Final'\. Choose with outage_sheet="):
        open_tables(sources, [["feeder"]], Reading(), ["Log"], sheet_setting="outage_sheet")


def test_an_error_is_told_from_an_empty_cell_and_names_no_feeder(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["feeder", "A", "B"])
        sheet.write_column(0, 1, ["cap", None, None, 5])
        for row, column, error in [(1, 1, "#REF!"), (3, 0, "#N/A"), (4, 1, "#DIV/0!")]:
            sheet.write_formula(row, column, "=X1", None, error)
    cells = open_table(tmp_path / "a.xlsx", [], Reading()).cells(["cap"])
    assert cells["cap"].tolist() == ["#REF!", "", 5]
    table = read_table(tmp_path / "a.xlsx", identifiers=["feeder"])
    assert table.isna().to_numpy().tolist() == [[False, True], [False, True], [True, False]]
