"""Writing tables that are safe to open in a spreadsheet and read back unchanged."""

import io
import math
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf.settings.kinds import writable_table
from feeder_rbf.tables.cells import as_cell, guard
from feeder_rbf.tables.grid import FilePath

# Excel's own limits. The header takes one row.
MAX_ROWS, MAX_COLUMNS, MAX_CHARACTERS = 1_048_575, 16_384, 32_767
_EXACT_DIGITS = 15
_WIDEST = 70
# A column of Parquet has one type, so one that mixes numbers and words becomes text.
_ONE_TYPE = {"mixed": "string", "mixed-integer": "string", "mixed-integer-float": "Float64"}


def write_table(table: pd.DataFrame, path: FilePath | None) -> None:
    """Write a table without its index, whole or not at all. `None` is standard output.

    A name that ends in .xlsx or .parquet chooses that format, and any other is CSV.
    """
    ending = "" if path is None else writable_table(Path(path)).suffix.lower()
    if path and ending == ".xlsx":
        write_workbook({"Table": table}, path)
    elif path and ending == ".parquet":
        _write_parquet(table, path)
    else:
        _write_csv(table, path)


def _write_parquet(table: pd.DataFrame, path: FilePath) -> None:
    from pyarrow import parquet

    kinds = {name: pd.api.types.infer_dtype(column) for name, column in table.items()}
    typed = table.astype(
        {name: _ONE_TYPE[kind] for name, kind in kinds.items() if kind in _ONE_TYPE}
    )
    typed = typed.rename(columns=str)
    typed.attrs = {}
    with atomic_write(path, binary=True) as stream:
        parquet.write_table(pa.Table.from_pandas(typed, preserve_index=False), stream)


def _write_csv(table: pd.DataFrame, path: FilePath | None) -> None:
    safe = pd.DataFrame({at: _guarded(column) for at, (_, column) in enumerate(table.items())})
    header = [guard(str(name)) for name in table.columns]
    if path is None and isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output must be the same file as --out writes, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8")
    with nullcontext(sys.stdout) if path is None else atomic_write(path) as stream:
        safe.to_csv(stream, index=False, header=header, lineterminator="\n")


def _guarded(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if column.dtype.kind not in "OU":
        return _spelled(column) if column.dtype in ("float64", "Int64") else column
    codes, distinct = pd.factorize(column)
    # The csv module leaves a lone carriage return unquoted, which would end the row.
    cells = [
        guard(cell.replace("\r\n", "\n").replace("\r", "\n")) if isinstance(cell, str) else cell
        for cell in distinct
    ]
    return pd.Series(np.array([*cells, None], dtype=object)[codes], dtype=object)


def _spelled(column: pd.Series) -> pd.Series:
    """Spell each distinct number once, which is most of the time that writing takes."""
    codes, distinct = pd.factorize(column)
    return pd.Series(np.array([*map(repr, distinct.tolist()), ""], object)[codes], dtype=object)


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
            cells: list[object] = [str(header)]
            if column.dtype == "float64" and np.isfinite(column).all():
                sheet.write_column(1, at, column.tolist())
            else:
                cells += map(_stored, column.tolist())
            for row, cell in enumerate(cells):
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
