"""Writing tables that are safe to open in a spreadsheet and read back unchanged."""

import io
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf.tables.formulas import guard
from feeder_rbf.tables.options import FilePath
from feeder_rbf.tables.workbook_writer import write_workbook

_UNWRITABLE = {".xlsm", ".xlsb", ".xls", ".ods", ".gz", ".zip"}
# A column of Parquet has one type, so one that mixes numbers and words becomes text.
_ONE_TYPE = {"mixed": "string", "mixed-integer": "string", "mixed-integer-float": "Float64"}


def write_table(table: pd.DataFrame, path: FilePath | None) -> None:
    """Write a table without its index, whole or not at all. `None` is standard output.

    A name that ends in .xlsx or .parquet chooses that format, and any other is CSV.
    """
    refuse_unwritable(path)
    if path is not None and _ending(path) == ".xlsx":
        write_workbook({"Table": table}, path)
    elif path is not None and _ending(path) == ".parquet":
        _write_parquet(table, path)
    else:
        _write_csv(table, path)


def refuse_unwritable(*paths: FilePath | None) -> None:
    """Stop before any work if a table's name promises a format that is not written."""
    for path in paths:
        if path is not None and _ending(path) in _UNWRITABLE:
            raise InputError(f"Cannot write {path}. End its name in .csv, .xlsx or .parquet.")


def _ending(path: FilePath) -> str:
    return Path(path).suffix.lower()


def _write_parquet(table: pd.DataFrame, path: FilePath) -> None:
    from pyarrow import parquet

    kinds = {name: pd.api.types.infer_dtype(it) for name, it in table.items()}
    typed = table.astype({name: _ONE_TYPE[it] for name, it in kinds.items() if it in _ONE_TYPE})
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
