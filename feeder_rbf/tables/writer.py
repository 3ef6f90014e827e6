"""Writing CSV that is safe to open in a spreadsheet and reads back unchanged."""

import io
import os
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf.tables.formulas import guard

_NOT_CSV = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz", ".zip"}


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str] | None) -> None:
    """Write a table without its index, whole or not at all. `None` is standard output."""
    if path is not None and Path(path).suffix.lower() in _NOT_CSV:
        raise InputError(f"Cannot write {path}: the output is CSV. End its name in .csv.")
    safe = pd.DataFrame({at: _guarded(column) for at, (_, column) in enumerate(table.items())})
    header = [guard(str(name)) for name in table.columns]
    if path is None and isinstance(sys.stdout, io.TextIOWrapper):
        # Redirected output must be the same file as --out writes, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8")
    with nullcontext(sys.stdout) if path is None else atomic_write(path) as stream:
        safe.to_csv(stream, index=False, header=header, lineterminator="\n")


write_table = write_csv


def _guarded(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if column.dtype.kind != "O":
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


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Stop before any work if an output would replace an input or another output."""
    taken = [(path, "an input") for path in inputs if path is not None]
    for output in outputs:
        if output is None or (output.exists() and not output.is_file()):
            continue
        for other, role in taken:
            both_exist = output.exists() and other.exists()
            if output.samefile(other) if both_exist else output.resolve() == other.resolve():
                raise InputError(f"Cannot write {output}: it is also {role}. Choose another name.")
        taken.append((output, "another output"))
