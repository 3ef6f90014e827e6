"""Tables written in all the forms that people use read back with the same values."""

import csv
import io
from contextlib import suppress
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from feeder_rbf import read_table
from feeder_rbf._errors import InputError
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import as_dates, as_labels, as_numbers, open_table, read, write_table

HEADER = ["feeder", "miles", "customers", "start"]
NAMES = st.from_regex(r'00[0-9]{1,3}|[A-Z][a-z]{3,6}[éñü]?[ ,;|"-]?[0-9]{1,4}', fullmatch=True)
ROWS = st.lists(
    st.tuples(
        NAMES,
        st.none() | st.integers(0, 10**8).map(lambda cents: cents / 100),
        st.integers(0, 10**7),
        st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)).map(
            lambda time: time.replace(second=0, microsecond=0)
        ),
    ),
    min_size=1,
    max_size=8,
)
LAYOUTS = st.fixed_dictionaries(
    {
        "titles": st.sampled_from(
            [[], [["Feeder report"], []], [[], ["Exported:", "2024-01-02"], ["Feeder:", "all"]]]
        ),
        "spell": st.sampled_from([str, str.upper, str.title, " {} ".format]),
        "empty_column": st.none() | st.integers(0, 4),
        "empty_row": st.booleans(),
        "footer": st.sampled_from(
            [[], [["Total", "", "99", ""]], [["Grand Total"], [], ["Source: the OMS"]]]
        ),
    }
)
DATE_FORMATS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y/%m/%d %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%m/%d/%y %H:%M",
    "%d/%m/%Y %H:%M",
    "%d.%m.%Y %H:%M",
    "%d-%b-%y %H:%M",
    "%A, %B %d, %Y %I:%M:%S %p",
    "%Y%m%d%H%M",
]
TEXT_FORMS = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
        ),
        "delimiter": st.sampled_from(",;\t|"),
        "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "marks": st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]),
        "dates": st.sampled_from(DATE_FORMATS),
        "missing": st.sampled_from(["", "NA", "n/a", "NULL", "-", "#N/A", "None"]),
    }
)


def laid_out(rows, layout):
    body = [[layout["spell"](name) for name in HEADER], *map(list, rows)]
    if layout["empty_row"]:
        body.insert(2, [""] * 4)
    body += map(list, layout["footer"])
    if layout["empty_column"] is not None:
        for row in body:
            row.insert(layout["empty_column"], "")
    return layout["titles"] + body


def as_text(rows, layout, form):
    marks = str.maketrans(dict(zip(".,", form["marks"], strict=True)))
    spelled = [
        (
            name,
            form["missing"] if miles is None else f"{miles:,.2f}".translate(marks),
            f"{customers:,}".translate(marks),
            start.strftime(form["dates"]),
        )
        for name, miles, customers, start in rows
    ]
    stream = io.StringIO()
    dialect = {key: form[key] for key in ("delimiter", "lineterminator", "quoting")}
    csv.writer(stream, **dialect).writerows(laid_out(spelled, layout))
    return stream.getvalue().encode(form["encoding"])


def values(path, columns=(), **options):
    table = read(path, Reading(**options), columns=columns, identifiers=["feeder"])
    assert [name.lower() for name in table] == HEADER
    miles = [None if np.isnan(value) else value for value in as_numbers(table, "miles")]
    columns = table.cells.iloc[:, 0], miles, table.cells.iloc[:, 2], as_dates(table, "start")
    return list(zip(*columns, strict=True))


def values_of_a_log(path, **options):
    """Read column by column, as logs are."""
    file = open_table(path, [[name] for name in HEADER], Reading(**options))
    cells = file.cells(map(file.require, HEADER))
    miles = [None if np.isnan(value) else value for value in as_numbers(cells, "miles")]
    columns = as_labels(cells, "feeder", identifier=True), miles, as_numbers(cells, "customers")
    return list(zip(*columns, as_dates(cells, "start"), strict=True))


@settings(max_examples=80)
@given(ROWS, LAYOUTS, TEXT_FORMS, st.sampled_from([[], HEADER[:1], HEADER]))
def test_text_in_any_form_gives_the_same_values(tmp_path_factory, rows, layout, form, columns):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(as_text(rows, layout, form))
    stated = {"decimal": form["marks"][0], "day_first": form["dates"].startswith("%d")}
    assert values(path, columns=columns, **stated) == rows
    assert values_of_a_log(path, **stated) == rows


@settings(max_examples=60)
@given(ROWS, LAYOUTS, TEXT_FORMS)
def test_without_options_text_is_read_right_or_called_ambiguous(
    tmp_path_factory, rows, layout, form
):
    # Beside commas or tabs, 1.234 with nothing else to go by is rightly a decimal fraction.
    form = form | {"delimiter": ";"} if form["marks"][1] == "." else form
    path = tmp_path_factory.getbasetemp() / "unaided.csv"
    path.write_bytes(as_text(rows, layout, form))
    try:
        outcome = values(path)
    except InputError as error:
        outcome = str(error)
    assert outcome == rows or "is ambiguous" in outcome


@given(ROWS, LAYOUTS)
def test_a_workbook_gives_the_same_values(tmp_path_factory, rows, layout):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in laid_out(rows, layout):
        sheet.append(row)
    path = tmp_path_factory.getbasetemp() / "any.xlsx"
    book.save(path)
    assert values(path, columns=HEADER) == rows


TEXTS = st.text("ab 01=+-@'\",;\t\n|()é", min_size=1, max_size=8).map(str.strip).filter(bool)
# A quoted text whose lines look like whole rows is refused, as a quotation that was never closed.
TEXTS = TEXTS.filter(lambda text: "\n" not in text or text.split("\n")[0].count(",") != 2)


@settings(max_examples=80)
@given(st.lists(st.tuples(TEXTS, st.floats(allow_infinity=False)), min_size=1, max_size=6))
def test_our_own_files_read_back_unchanged_and_hold_no_formula(tmp_path_factory, rows):
    table = pd.DataFrame(rows, columns=["feeder", "=rate"]).assign(year=2020)
    path = tmp_path_factory.getbasetemp() / "own.csv"
    write_table(table, path)
    back = read_table(path, identifiers=["feeder"])
    assert list(back.columns) == list(table.columns)
    assert back["feeder"].tolist() == table["feeder"].tolist()
    np.testing.assert_array_equal(back["=rate"], table["=rate"])
    with path.open(encoding="utf-8", newline="") as stream:
        header, *written = csv.reader(stream)
    assert not any(cell[0] in "=+-@\t" for cell in [*header, *(row[0] for row in written)])


@settings(max_examples=120)
@given(
    st.lists(st.sampled_from([*b'a1,;"\n\r\t .-\x00\xe9\xff', *b"\n,,"]), max_size=40).map(bytes)
)
def test_any_bytes_give_a_table_or_a_message(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes(data)
    with suppress(InputError):
        table = read_table(path)
        assert len(table) <= data.count(b"\n") + data.count(b"\r")
