"""Files in, clean DataFrames out; safe CSV out.

`read_table` serves most needs. For a large file, `open_table` gives the cells as they were
written, and `as_numbers`, `as_dates` and `as_labels` convert just what is needed.
"""

from feeder_rbf.tables.cells import cell_error
from feeder_rbf.tables.dates import as_dates
from feeder_rbf.tables.names import find_column, name_key
from feeder_rbf.tables.numbers import as_numbers
from feeder_rbf.tables.reader import as_labels, read_table
from feeder_rbf.tables.table_file import Reading, ReadingOptions, Source, TableFile, open_table
from feeder_rbf.tables.writer import refuse_overwriting, write_csv, write_table

__all__ = [
    "Reading",
    "ReadingOptions",
    "Source",
    "TableFile",
    "as_dates",
    "as_labels",
    "as_numbers",
    "cell_error",
    "find_column",
    "name_key",
    "open_table",
    "read_table",
    "refuse_overwriting",
    "write_csv",
    "write_table",
]
