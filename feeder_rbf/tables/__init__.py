"""Files and DataFrames in, clean DataFrames out; and safe files out.

`read_table` serves most needs. `open_table` gives the cells as they were written, and
`as_numbers`, `as_times` and `as_labels` convert just what is needed.
"""

from feeder_rbf.tables.cells import cell_error, tidy_text
from feeder_rbf.tables.dates import as_dates, as_times
from feeder_rbf.tables.durations import spelled_minutes
from feeder_rbf.tables.names import find_column, name_key
from feeder_rbf.tables.numbers import as_numbers
from feeder_rbf.tables.opening import open_all, open_table, open_tables, several_sheets
from feeder_rbf.tables.options import Reading, ReadingOptions, Source
from feeder_rbf.tables.reader import as_labels, read_table
from feeder_rbf.tables.table_file import TableFile
from feeder_rbf.tables.times import Times, find_zone
from feeder_rbf.tables.workbook_writer import write_workbook
from feeder_rbf.tables.writer import refuse_unwritable, write_table

__all__ = [
    "Reading",
    "ReadingOptions",
    "Source",
    "TableFile",
    "Times",
    "as_dates",
    "as_labels",
    "as_numbers",
    "as_times",
    "cell_error",
    "find_column",
    "find_zone",
    "name_key",
    "open_all",
    "open_table",
    "open_tables",
    "read_table",
    "refuse_unwritable",
    "several_sheets",
    "spelled_minutes",
    "tidy_text",
    "write_table",
    "write_workbook",
]
