"""The one reader of the small tables that people type: remedies, limits, costs, jobs and weather.

Each has a `Schema`. In so few rows every cell matters, so nothing is passed over: an unknown
column, a spreadsheet's error and an amount that cannot be read are all errors.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import exact, listing
from feeder_rbf.panel.values import labels_in, refuse_values
from feeder_rbf.settings.kinds import MOST_MONEY
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, open_table, tidy_text
from feeder_rbf.tables.cells import SPREADSHEET_ERRORS, Merged, as_cell, clean
from feeder_rbf.tables.names import matching
from feeder_rbf.tables.numbers import decimal_shown_by, readings
from feeder_rbf.tables.reader import convert_columns

# "Unnamed: 0" is what pandas calls an index that it wrote and read back.
_REMARKS = re.compile(
    r"(?i)(.*[\W_])?(note|comment|remark)s?([\W_].*)?|(reason|source|description)s?|unnamed: 0"
)
_SCALED = re.compile(r"(?i)(.*\d) ?(k|m|million|bn?)( ?[$€£])?")
_EXPONENTS = {"k": 3, "m": 6, "million": 6, "b": 9, "bn": 9}


class Holds(Enum):
    """What a column holds."""

    NAMES = auto()  # of feeders, where even NA is one
    TEXT = auto()
    PERIODS = auto()
    READINGS = auto()  # numbers of either sign
    NUMBERS = auto()  # from 0 up, as are the rest
    RATIOS = auto()  # 0.3 or 30%
    MONEY = auto()  # 3500, $3,500 or 3.5k
    MONEY_OR_SHARES = auto()
    UNUSED = auto()  # known, and of no effect on the result


@dataclass(frozen=True)
class Schema:
    columns: Mapping[str, Holds]
    required: Sequence[str] = ()
    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    other: Callable[[str], Holds | None] = lambda header: None
    """What a column under any further header holds, or None if it is unknown."""

    def spellings(self, name: str) -> list[str]:
        return [name, *self.synonyms.get(name, ())]


@dataclass(frozen=True, eq=False)
class SmallTable:
    """Columns go by their names in the schema. One that the table lacks is all gaps."""

    cells: Table  # as text, apart from periods
    typed: Table  # as they were written
    headers: Mapping[str, str]  # of the columns that it has, as the user spelled them
    holds: Mapping[str, Holds]
    is_mark_stated: bool

    def __len__(self) -> int:
        return len(self.cells)

    def refuse(self, name: str, wrong: np.ndarray, problem: str) -> None:
        _refuse(self.cells, self.headers.get(name, name), wrong, problem)

    def texts(self, name: str) -> np.ndarray:
        if name not in self.headers:
            return np.full(len(self), None)
        return labels_in(self.cells, self.headers[name]).texts

    def in_percent(self, name: str) -> np.ndarray:
        return np.array(["%" in (text or "") for text in self.texts(name)], bool)

    def has_amounts(self, name: str) -> bool:
        return any(not np.isnan(_readings(cell)).all() for cell in self._written(name))

    def amounts(self, name: str, holds: Holds | None = None) -> np.ndarray:
        """Return a column's figures, with NaN for gaps. `holds` replaces what the schema says."""
        if name not in self.headers:
            return np.full(len(self), np.nan)
        holds, cells = holds or self.holds[name], self._written(name)
        is_money = holds in (Holds.MONEY, Holds.MONEY_OR_SHARES)
        values = self._by_decimal_mark(name, cells, is_money)
        # A question mark is no way to say that there is no limit.
        blanks = (self.typed.conventions.missing_texts - {"?"}) | {"none"}
        is_blank = np.array([clean(cell).lower() in blanks for cell in cells], bool)
        values[is_blank] = np.nan
        unreadable = np.isnan(values) & ~is_blank
        if not is_money:
            unreadable |= np.array([bool(_SCALED.fullmatch(clean(cell))) for cell in cells], bool)
        example = "3500, $3,500 or 3.5k" if is_money else "12.5"
        self.refuse(name, unreadable, f"is not a number. Write one such as {example}.")
        self.refuse(name, np.abs(values) > MOST_MONEY, "is too large.")
        if holds is not Holds.READINGS:
            self.refuse(name, values < 0, "is negative. Give 0 or more.")
        if holds in (Holds.NUMBERS, Holds.MONEY):
            self.refuse(name, self.in_percent(name), "is a share. Give the amount itself.")
            is_merged = np.array([isinstance(cell, Merged) for cell in cells], bool)
            self.refuse(name, is_merged, "is merged with the cell above. Give each row its own.")
        return values

    def _written(self, name: str) -> list[str | float | Merged]:
        column = self.typed[self.headers[name]].tolist()
        return [cell if isinstance(cell, Merged) else as_cell(cell) for cell in column]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The one that is stated, or that the table's cells show."""
        names = [name for name in self.headers if self.holds[name] not in _WORDS]
        texts = [cell for name in names for cell in self._written(name) if isinstance(cell, str)]
        return self.typed.conventions.decimal or decimal_shown_by(_unscaled(t)[0] for t in texts)

    def _by_decimal_mark(
        self, name: str, cells: Sequence[str | float | Merged], is_money: bool
    ) -> np.ndarray:
        point, comma = np.array([*map(_readings, cells)], float).reshape(-1, 2).T
        mark = self._decimal_mark
        own = comma if mark == "comma" else point
        other = point if mark == "comma" else comma
        ambiguous = np.abs(point - comma) > 0
        if self.is_mark_stated:
            ambiguous[:] = False
        elif mark or self.typed.conventions.point_is_usual:
            # Nobody pads a price to three decimals, whatever mark the other cells have.
            is_padded = np.array([clean(cell).strip(" $€£").endswith("0") for cell in cells], bool)
            ambiguous &= is_money & (own < other) & is_padded
        if ambiguous.any():
            at = ambiguous.argmax()
            self.refuse(
                name,
                ambiguous,
                f"is {exact(point[at])} with {setting('decimal', 'point')}, and {exact(comma[at])}"
                f" with {setting('decimal', 'comma')}. Give one of them.",
            )
        return np.asarray(np.where(np.isnan(own), other, own))


_WORDS = (Holds.NAMES, Holds.TEXT, Holds.PERIODS)


def _refuse(table: Table, header: str, wrong: np.ndarray, problem: str) -> None:
    """Only the user can mend a cell, so a study stops at it rather than skip its step."""
    try:
        refuse_values(table, header, wrong, problem)
    except InputError as error:
        raise Unsettled(str(error), "bad_cell") from None


def _unscaled(text: str) -> tuple[str, int]:
    """Split 1.5M into its digits and its power of ten."""
    match = _SCALED.fullmatch(clean(text))
    return (match[1], _EXPONENTS[match[2].lower()]) if match else (text, 0)


def _readings(cell: str | float | Merged) -> tuple[float, float]:
    """Return a cell's value if the decimal mark is a point, and if it is a comma; else NaN."""
    if not isinstance(cell, str):
        return readings(cell)
    digits, exponent = _unscaled(cell)
    return readings(f"{digits}e{exponent}" if exponent else cell)


def read_small_table(source: Source, schema: Schema, reading: Reading) -> SmallTable:
    if isinstance(source, pd.DataFrame) and source.empty:
        typed = Table(pd.DataFrame(columns=list(schema.required)))
    else:
        file = open_table(source, [*map(schema.spellings, schema.required)], reading)
        typed = file.cells(file.header.positions)
    headers, holds = _columns_of(typed, schema)
    errors = {*SPREADSHEET_ERRORS, "#n/a"} - {*typed.conventions.missing}
    for header in headers.values():
        is_error = tidy_text(typed[header]).str.lower().isin(errors).to_numpy(bool)
        _refuse(typed, header, is_error, "is a spreadsheet's error. Mend its formula.")
    cells = convert_columns(
        typed,
        headers.values(),
        identifiers={headers[name] for name in headers if holds[name] is Holds.NAMES},
        text={headers[name] for name in headers if holds[name] is not Holds.PERIODS},
    )
    return SmallTable(cells, typed, headers, holds, reading.decimal is not None)


def _columns_of(table: Table, schema: Schema) -> tuple[dict[str, str], dict[str, Holds]]:
    """Return the header of each column that is used, and what it holds."""
    names = {spelling: name for name in schema.columns for spelling in schema.spellings(name)}
    headers: dict[str, str] = {}
    holds: dict[str, Holds] = {}
    for header in table:
        name = next((names[spelling] for spelling in matching(header, names)), header)
        if name not in schema.columns and _REMARKS.fullmatch(header):
            continue
        if (kind := schema.columns.get(name) or schema.other(header)) is None:
            raise unknown_column(table.source, header, [*schema.columns])
        if name in headers:
            raise Unsettled(
                f"{table.source} has both {headers[name]!r} and {header!r}, which mean the same."
                " Keep one.",
                "column_twice",
            )
        if kind is not Holds.UNUSED:
            headers[name], holds[name] = header, kind
    return headers, holds


def unknown_column(source: str, header: str, known: Sequence[str]) -> Unsettled:
    return Unsettled(
        f"{source} has a column {header!r}, which is none of {listing(known, 20)}."
        f"{did_you_mean(header, known)} Rename or delete it. If it is only a remark, head it"
        f" {f'{header} notes'!r}.",
        "unknown_column",
    )
