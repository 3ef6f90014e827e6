"""Names that have moved. Import them from `feeder_rbf.tables`."""

from feeder_rbf.tables.opening import open_table, open_tables, several_sheets
from feeder_rbf.tables.options import Reading

__all__ = ["Reading", "open_table", "open_tables", "several_sheets"]
