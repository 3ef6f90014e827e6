"""What each sheet of a file holds, column by column, before anything is known of it."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf._urls import Url
from feeder_rbf.panel.values import Labels, labels_in
from feeder_rbf.records.columns import says
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Table, TableFile, Times, as_labels, as_times, tidy_text
from feeder_rbf.tables.dates import AmbiguousDates, rough_times
from feeder_rbf.tables.numbers import parse_numbers
from feeder_rbf.tables.opening import open_each

_MOST_ROWS = 200_000
_TELLING = r"outages?|interruptions?|trim\w*|prun\w*|inventory|feeders|circuits|weather"
_TIME_WORD = r"date\w*|\w*time\w*|day|start\w*|end|off|on|beg[aiu]n|completed?|done|when"


@dataclass(frozen=True, eq=False)
class Field:
    """A column, read in each way that it can be."""

    name: str
    cells: Table

    def says(self, pattern: str) -> bool:
        return says(self.name, pattern)

    @cached_property
    def labels(self) -> Labels:
        texts = pd.DataFrame({"text": as_labels(self.cells, self.name)})
        return labels_in(Table(texts), "text")

    @property
    def filled(self) -> float:
        return float(np.mean(self.labels.codes >= 0))

    @property
    def n_distinct(self) -> int:
        return len(self.labels.names)

    @cached_property
    def _parsed(self) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, and the stray cells. Where 1,234 is ambiguous, it is taken as whole."""
        with suppress(InputError):
            return parse_numbers(self.cells, self.name)
        cells, readings = self.cells, []
        for mark in ("point", "comma"):
            with suppress(InputError):
                readings.append(parse_numbers(cells.assuming(decimal=mark), self.name))
        nothing = np.full(len(cells), np.nan), np.ones(len(cells), dtype=bool)
        return max(readings, key=lambda it: np.nansum(np.abs(it[0])), default=nothing)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """The values, if all but a few cells are numbers or gaps. Codes such as 12A are not."""
        values, stray = self._parsed
        if 10 * stray.sum() >= (~np.isnan(values)).sum():
            return None
        n_codes = tidy_text(self.cells[self.name][stray]).str.contains(r"\d").sum()
        return values if n_codes <= 1 else None

    @cached_property
    def amounts(self) -> np.ndarray | None:
        """The values, if nearly all are numbers, and hardly any of those are negative."""
        values, stray = self._parsed
        n_known, n_negative = (values >= 0).sum(), (values < 0).sum()
        if n_known > max(4 * stray.sum(), 10 * n_negative) and self.times is None:
            return np.where(values < 0, np.nan, values)
        return None

    @property
    def total(self) -> float:
        return 0.0 if self.amounts is None else float(np.nansum(self.amounts))

    @property
    def is_count(self) -> bool:
        return self.total > 0 and _nearly_all(np.asarray(self.amounts) % 1 == 0, self.amounts)

    @property
    def is_years(self) -> bool:
        if (values := self.numbers) is None:
            return False
        return _nearly_all((values % 1 == 0) & (values > 1900) & (values < 2100), values)

    @cached_property
    def times(self) -> Times | None:
        """The values, if most are dates. Where the day and month could swap, either order."""
        if not self.n_distinct or self.is_years:
            return None
        if (values := self.numbers) is not None:
            low, high = np.nanquantile(values, [0.01, 0.99], method="nearest")
            is_unix = any(size < low <= high < 4 * size for size in (6e8, 6e11))
            if not (self.says(_TIME_WORD) or is_unix) or low < 20_000 or self.says("min\\w*|id"):
                return None
        else:
            filled = np.flatnonzero(self.labels.codes >= 0)
            sample = self.cells.only(self.name).take(
                filled[np.linspace(0, len(filled) - 1, 200).astype(int)]
            )
            if np.isnat(rough_times(sample, self.name).clock).mean() >= 0.5:
                return None
        with suppress(InputError):
            return as_times(self.cells, self.name, [])
        # It is the column of dates all the same, and `run` will say what is wrong with it.
        times = rough_times(self.cells, self.name)
        return times if 2 * (~np.isnat(times.clock)).mean() > self.filled else None

    @property
    def is_ambiguous(self) -> bool:
        try:
            as_times(self.cells, self.name, [])
        except InputError as error:
            return isinstance(error, AmbiguousDates)
        return False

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
    path: Path | Url
    file: TableFile
    fields: list[Field]
    n_rows: int

    @property
    def title(self) -> str:
        return self.path.name + ("" if self.file.sheet is None else f" [{self.file.sheet}]")

    @property
    def alone(self) -> Path | Url:
        """Name the sheet for a setting that has none for sheets, as far as that can be done."""
        if isinstance(self.path, Url) and self.file.sheet:
            return self.path.with_table(self.file.sheet)
        return self.path

    def says(self, pattern: str) -> bool:
        """Tell whether the sheet's name has a word, or the file's where that tells nothing."""
        own = self.file.sheet or ""
        return says(own if says(own, _TELLING) else self.title, pattern)

    @property
    def headers(self) -> list[str]:
        return [field.name for field in self.fields]

    def field(self, name: str) -> Field:
        return self.fields[self.headers.index(name)]

    @cached_property
    def repeats(self) -> np.ndarray:
        """Mark the rows that are copies of earlier ones."""
        return (
            pd.DataFrame({it.name: it.labels.codes for it in self.fields}).duplicated().to_numpy()
        )

    def saying(self, pattern: str) -> list[Field]:
        return [field for field in self.fields if field.says(pattern)]

    @property
    def dates(self) -> list[Field]:
        return [field for field in self.fields if field.times is not None]

    @property
    def names(self) -> list[Field]:
        return [field for field in self.fields if field.may_name]


def _nearly_all(fit: np.ndarray, values: np.ndarray | None) -> bool:
    """Allow one value in a hundred not to fit, and one in a short column that is not tiny."""
    n_known = int((~np.isnan(np.asarray(values))).sum())
    return bool(n_known - fit.sum() <= max(n_known / 100, n_known >= 10))


def survey(path: Path | Url, reading: Reading, notes: list[str]) -> list[Sheet]:
    """Look at each sheet that has rows; at the first rows of a very long one. Name the others."""
    files, passed = open_each(path, reading.model_copy(update={"duplicate_headers": "first"}))
    sheets = []
    for file in files:
        try:
            cells = file.first_cells(_MOST_ROWS)
        except InputError as error:
            if len(files) == 1:
                raise
            notes.append(warning(f"Not used: {error}"))
            continue
        if len(cells):
            sheets.append(Sheet(path, file, [Field(name, cells) for name in cells], len(cells)))
        else:
            notes.append(
                (warning if len(files) == 1 else str)(f"Not used: {file.source} has no rows.")
            )
    if passed:
        notes.append(f"Not used, being hidden or empty: {listing(passed, 100)} of {path.name}.")
    return sheets


def n_distinct_together(*fields: Field) -> int:
    return len(
        pd.DataFrame({at: it.labels.codes for at, it in enumerate(fields)}).drop_duplicates()
    )
