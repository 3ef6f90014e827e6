"""Files, databases and layers in, a `Table` out; and safe files out.

`read` gives a table with each column as numbers or text. `open_table` gives the cells as they were
written, and `as_numbers`, `as_times` and `as_labels` convert just what is needed.

On the way in, `sources` tells a file's kind, and `delimited`, `workbook`, `database` or `layers`
makes a `Grid` of it. `layout` finds the header and the rows of data, and `opening` the right sheet.
"""

from feeder_rbf.tables.cells import tidy_text
from feeder_rbf.tables.dates import as_dates, as_times
from feeder_rbf.tables.names import name_key
from feeder_rbf.tables.numbers import as_numbers
from feeder_rbf.tables.opening import Source, TableFile, open_table, open_tables, several_sheets
from feeder_rbf.tables.reader import read, read_table
from feeder_rbf.tables.table import Table, as_labels, cell_error, find_column
from feeder_rbf.tables.times import Times, find_zone, spelled_minutes
from feeder_rbf.tables.writer import write_table, write_workbook

__all__ = [
    "Source",
    "Table",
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
    "open_table",
    "open_tables",
    "read",
    "read_table",
    "several_sheets",
    "spelled_minutes",
    "tidy_text",
    "write_table",
    "write_workbook",
]
