"""Results of several tables, which go into one workbook."""

from dataclasses import dataclass

import pandas as pd

from feeder_rbf._results import Result
from feeder_rbf.tables import write_table, write_workbook
from feeder_rbf.tables.grid import FilePath


@dataclass(frozen=True, eq=False, repr=False)
class SeveralTables(Result):
    def tables(self) -> dict[str, pd.DataFrame]:
        """Name each table, with the result's own first."""
        raise NotImplementedError

    def write(self, path: FilePath | None) -> None:
        """Write every table to a workbook, or the result's own to any other file."""
        if path is None or not str(path).lower().endswith(".xlsx"):
            return write_table(self.table, path)
        tables = {
            name: table
            for name, table in self.tables().items()
            if len(table) or table is self.table
        }
        notes = pd.DataFrame(
            [(note.level, note.text) for note in self.notes], columns=["level", "note"]
        )
        tables |= {"Summary": pd.DataFrame({"finding": self.summary()}), "Notes": notes}
        write_workbook(tables, path)
