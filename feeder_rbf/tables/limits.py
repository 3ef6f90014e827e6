"""How large a table may be."""

import pyarrow as pa

from feeder_rbf._errors import InputError

MAX_BYTES = 2 * 10**9
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 500_000_000
MAX_UNPACKED_BYTES = 10**9
MAX_SHEET_CELLS = 40_000_000
MAX_FEATURES = 5_000_000


def refuse_past(limit: int, count: int, what: str, source: str) -> None:
    if count > limit:
        raise InputError(
            f"{source} is too large: it has {count:,} {what}, and the limit is {limit:,}."
            " Split it, or delete the rows and columns that are not needed."
        )


def refuse_large(n_rows: int, n_columns: int, source: str) -> None:
    refuse_past(MAX_ROWS, n_rows, "rows", source)
    refuse_past(MAX_COLUMNS, n_columns, "columns", source)
    refuse_past(MAX_CELLS, n_rows * n_columns, "cells", source)


def refuse_large_sheet(n_rows: int, n_columns: int, source: str) -> None:
    what = f"cells in a sheet of {n_rows:,} rows and {n_columns:,} columns"
    refuse_past(MAX_SHEET_CELLS, n_rows * n_columns, what, source)


def release_memory() -> None:
    """Arrow keeps what it has freed for a while, and NumPy cannot use it meanwhile."""
    pa.default_memory_pool().release_unused()
