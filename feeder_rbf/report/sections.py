"""What one topic adds to a report: a part of the page, and sheets of the workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from feeder_rbf._results import Note

EACH_ROW = "As each row says"


@dataclass(frozen=True)
class WorkbookSheet:
    """A sheet of figures about the future says which work it `assumes`, and for which `years`."""

    table: pd.DataFrame
    holds: str
    assumes: str = ""
    years: str = ""


@dataclass(frozen=True)
class Section:
    """It has a heading and an entry in the navigation. Its template reads `part`.

    Unless it `follows` the selection, it is marked as the whole system's while there is one, and
    is then left out of print.
    """

    id: str
    title: str
    template: str
    part: Any = None
    sheets: Mapping[str, WorkbookSheet] = field(default_factory=dict)
    follows: bool = False
    notes: Sequence[Note] = ()  # its warnings stand in it, and not on the first screen
    headline: Sequence[str] = ()  # sentences that head the first screen
