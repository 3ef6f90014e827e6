"""What a text file, a workbook's sheet and a DataFrame have in common: rows of cells."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import pandas as pd

HEAD_ROWS = 300
"""The header is looked for in this many rows."""

MEASURED_MILES = "geometry_miles"
"""The column that a GIS layer of lines gains."""

Range = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of a block's first cell and of its last."""


class Grid(ABC):
    source: str
    head: list[list[str]]
    """The first rows, as tidy text."""

    notes: Sequence[str] = ()
    visible = True
    header_is_first = False
    from_1904 = False
    """Whether a date that is a bare number counts its days from 1904, as on old Macs."""

    usual_decimal: str | None = "point"
    """The decimal mark that `1.234` can be taken to have, in the absence of other signs."""

    most_rows: int | None = None
    """The rows that will be looked at, for a grid that can fetch just those."""

    shows_decimal_mark = True
    """Whether the numbers in `head` say how the grid's texts spell theirs. A sheet's do not."""

    @abstractmethod
    def body(self, n_above: int, width: int) -> pd.DataFrame:
        """Return, once, the rows below the first `n_above`, indexed by their numbers.

        A column is `TEXT` or categories of it, floats, times, or strings and floats mixed.
        """

    def merged_ranges(self) -> list[Range]:
        return []

    def lines(self) -> pd.Series | None:
        """Return each row's line in WGS 84, of a GIS layer that has lines."""
        return None
