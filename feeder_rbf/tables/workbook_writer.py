"""Writing workbooks in which text stays text."""

import io
import math
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf.tables.cells import as_cell
from feeder_rbf.tables.options import FilePath

# Excel's own limits. The header takes one row.
MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS = 1_048_575, 16_384, 32_767
_EXACT_DIGITS = 15
_WIDEST = 70


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: FilePath) -> None:
    """Write tables, without their indexes, as named sheets: whole or not at all."""
    from xlsxwriter import Workbook

    for name, table in sheets.items():
        if len(table) > MAX_ROWS or table.shape[1] > MAX_COLUMNS:
            raise InputError(
                f"Cannot write {path}: {name!r} has {len(table):,} rows and {table.shape[1]:,}"
                f" columns, and a sheet holds {MAX_ROWS:,} and {MAX_COLUMNS:,}. Write .csv or"
                " .parquet."
            )
    packed = io.BytesIO()
    book = Workbook(packed, {"in_memory": True})
    bold = book.add_format({"bold": True, "bottom": 1, "num_format": "@"})
    for name, table in sheets.items():
        sheet = book.add_worksheet(name)
        sheet.set_row(0, None, bold)
        sheet.freeze_panes(1, 0)
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        for at, (header, column) in enumerate(table.items()):
            number_format, width = _appearance(column)
            style = book.add_format({"num_format": number_format})
            sheet.set_column(at, at, min(max(width, len(str(header))) + 2, _WIDEST), style)
            for row, cell in enumerate([str(header), *map(_stored, column.tolist())]):
                if not isinstance(cell, str):
                    sheet.write(row, at, cell)
                elif len(cell) > MAX_CHARACTERS:
                    raise InputError(f"Cannot write {path}: a text in {header!r} is too long.")
                elif cell.startswith("<r>"):  # XlsxWriter would take it for its own markup.
                    sheet.write_rich_string(row, at, cell[0], cell[1], cell[2:])
                elif cell:
                    sheet.write_string(row, at, cell)
    book.close()
    with atomic_write(path, binary=True) as stream:
        stream.write(packed.getbuffer())


def _stored(value: object) -> object:
    """Return a number, truth value or time that a sheet can hold exactly, or else text."""
    if isinstance(value, float):
        return value if math.isfinite(value) else str(as_cell(value))
    if isinstance(value, Real) and abs(float(value)) < 10**_EXACT_DIGITS:
        return value
    if isinstance(value, pd.Timestamp) and value.tz is None and value.year > 1900:
        return value
    return as_cell(value)


def _appearance(column: pd.Series) -> tuple[str, int]:
    """Return a column's format, with three digits for a usual value, and the width it needs."""
    values = column.dropna()
    if values.dtype.kind == "O":  # Categories and objects may all be dates, or numbers.
        values = values.astype(object).infer_objects()
        if pd.api.types.infer_dtype(values) == "mixed-integer-float":
            values = values.astype(float)
    kind = values.dtype.kind
    if kind == "M" and len(values) and (values.dt.normalize() == values).all():
        return "yyyy-mm-dd", 10
    if kind == "f":
        sizes = np.abs(values.to_numpy(float))
        sizes = sizes[np.isfinite(sizes)]
        if (sizes % 1).any():
            decimals = int(np.clip(2 - np.floor(np.log10(np.median(sizes[sizes > 0]))), 0, 8))
            return "#,##" + f"{0:.{decimals}f}", len(f"-{sizes.max():,.{decimals}f}")
    width = max((len(str(value)) for value in values.iloc[:10_000].tolist()), default=0)
    if kind == "M":
        return "yyyy-mm-dd hh:mm:ss", width
    return "@" if pd.api.types.infer_dtype(values) == "string" else "General", width
