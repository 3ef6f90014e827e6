"""What each sheet of a file holds, column by column, before anything is known of it."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.panel.values import Labels, labels_in
from feeder_rbf.tables import Reading, TableFile, Times, as_labels, as_times, open_tables
from feeder_rbf.tables.date_spellings import is_date
from feeder_rbf.tables.numbers import parse_numbers

_MOST_ROWS = 200_000
_TIME_WORD = r"date\w*|\w*time\w*|day|start\w*|end|off|on|beg[aiu]n|completed?|done|when"


def words_in(text: str) -> str:
    """Part a header such as `numCustomersOut` or `OH_MILES` into words."""
    spaced = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", text)
    return " ".join(spaced.lower().split())


def says(text: str, pattern: str) -> bool:
    """Tell whether any whole word, or run of words, fits a pattern."""
    return re.search(rf"\b(?:{pattern})\b", words_in(text)) is not None


@dataclass(frozen=True, eq=False)
class Field:
    """A column, read in each way that it can be."""

    name: str
    cells: pd.DataFrame

    def says(self, pattern: str) -> bool:
        return says(self.name, pattern)

    @cached_property
    def labels(self) -> Labels:
        texts = pd.DataFrame({"text": as_labels(self.cells, self.name)})
        return labels_in(texts, "text")

    @property
    def filled(self) -> float:
        return float(np.mean(self.labels.codes >= 0))

    @property
    def n_distinct(self) -> int:
        return len(self.labels.names)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The values, if all are numbers or gaps."""
        with suppress(InputError):
            values, stray = parse_numbers(self.cells, self.name)
            if not stray.any() and not np.isnan(values).all():
                return values
        return None

    @cached_property
    def amounts(self) -> np.ndarray | None:
        """The values, if nearly all are numbers, and those are never negative."""
        with suppress(InputError):
            values, stray = parse_numbers(self.cells, self.name)
            known = values[~np.isnan(values)]
            if len(known) > 4 * stray.sum() and known.min() >= 0 and self.times is None:
                return values
        return None

    @property
    def total(self) -> float:
        return 0.0 if self.amounts is None else float(np.nansum(self.amounts))

    @property
    def is_count(self) -> bool:
        return self.total > 0 and not np.nanmax(np.asarray(self.amounts) % 1)

    @property
    def is_years(self) -> bool:
        if (values := self.numbers) is None:
            return False
        return not np.nanmax(values % 1) and 1900 < np.nanmin(values) <= np.nanmax(values) < 2100

    @cached_property
    def times(self) -> Times | None:
        """The values, if they are dates. Where the day and month could swap, either order."""
        if not self.n_distinct or self.is_years:
            return None
        if (values := self.numbers) is not None:
            low, high = np.nanmin(values), np.nanmax(values)
            is_unix = any(size < low <= high < 4 * size for size in (6e8, 6e11))
            if not (self.says(_TIME_WORD) or is_unix) or low < 20_000 or self.says("min\\w*|id"):
                return None
        elif np.mean([is_date(text) for text in self.labels.names[:200]]) < 0.8:
            return None
        for day_first in dict.fromkeys([self.cells.attrs.get("day_first"), False]):
            cells = self.cells[[self.name]]
            cells.attrs = self.cells.attrs | {"day_first": day_first}
            with suppress(InputError):
                return as_times(cells, self.name)
        return None

    @property
    def has_clock(self) -> bool:
        clock = np.array([], "M8[s]") if self.times is None else self.times.clock
        return bool((clock > clock.astype("M8[D]")).sum() > len(clock) / 4)

    @property
    def may_name(self) -> bool:
        """Tell a column that could hold names: text, or numbers under an id's header."""
        if self.filled < 0.5 or self.times is not None:
            return False
        if self.numbers is None:
            return True
        named = self.says(r"id|no|num|number|code|name|feeder|fdr|circuit|ckt|station|substation")
        return named and not self.says(r"of|per|miles|km|cust\w*|pressure|elev\w*|lat\w*|lon\w*")

    def share_among(self, other: "Field") -> float:
        """Return the share of this column's names, row by row, that another column has."""
        found = self.labels.positions_in(other.labels.names) >= 0
        return float(found.sum() / max((self.labels.codes >= 0).sum(), 1))


@dataclass(frozen=True, eq=False)
class Sheet:
    path: Path
    file: TableFile
    fields: list[Field]
    n_rows: int

    @property
    def title(self) -> str:
        return self.path.name + ("" if self.file.sheet is None else f" [{self.file.sheet}]")

    def says(self, pattern: str) -> bool:
        """Tell whether the file's or the sheet's name has a word."""
        return says(self.title, pattern)

    def saying(self, pattern: str) -> list[Field]:
        return [field for field in self.fields if field.says(pattern)]

    @property
    def dates(self) -> list[Field]:
        return [field for field in self.fields if field.times is not None]

    @property
    def names(self) -> list[Field]:
        return [field for field in self.fields if field.may_name]


def survey(path: Path, reading: Reading) -> list[Sheet]:
    """Look at each sheet that has rows; at the first rows of a very long one."""
    sheets = []
    for file in open_tables(path, [], replace(reading, duplicate_headers="first")):
        cells = file.cells(file.header.positions)
        if len(cells):
            head = cells.iloc[:_MOST_ROWS]
            sheets.append(Sheet(path, file, [Field(name, head) for name in head], len(head)))
    return sheets


def n_distinct_together(*fields: Field) -> int:
    return len(
        pd.DataFrame({at: it.labels.codes for at, it in enumerate(fields)}).drop_duplicates()
    )
