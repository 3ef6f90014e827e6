"""One column of a table, checked and turned into an array."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf.panel.calendar import in_years
from feeder_rbf.tables import Table, as_dates, as_numbers, find_column, name_key

# Squares and sums of larger values overflow; no measurement comes near.
_LARGEST_VALUE = 1e100
_NINES = [float("9" * digits + tail) for digits in range(2, 10) for tail in ("", ".9", ".99")]
_FAR_BEYOND = 3


@dataclass(frozen=True)
class Labels:
    """A column of names. Spellings that differ only in case or spacing are one name."""

    codes: np.ndarray  # each row's position in `names`, or -1 for a gap
    names: tuple[str, ...]  # as first spelled, in the order of their keys

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: np.ndarray) -> "Labels":
        return replace(self, codes=self.codes[rows])

    @cached_property
    def keys(self) -> np.ndarray:
        """What identifies each row's name, as `name_key` gives it; "" for a gap."""
        return np.array([*map(name_key, self.names), ""], object)[self.codes]

    @property
    def texts(self) -> np.ndarray:
        """Each row's name; None for a gap."""
        return np.array([*self.names, None], object)[self.codes]

    def positions_in(self, known: Iterable[str]) -> np.ndarray:
        """Return where each row's name is among others, or -1."""
        index = pd.Index([*map(name_key, known)], dtype=object)
        return np.append(index.get_indexer([*map(name_key, self.names)]), -1)[self.codes]


Column = np.ndarray | Labels


def gaps_in(column: Column) -> np.ndarray:
    return column.codes < 0 if isinstance(column, Labels) else np.isnan(column)


def first_row(source: str, index: pd.Index, wrong: np.ndarray) -> str:
    """Name, for a message, the first of some rows."""
    others = f" (and {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
    return f"{source}, row {index[int(np.argmax(wrong))]}{others}"


def refuse_values(table: Table, name: str, wrong: np.ndarray, problem: str) -> None:
    """Name the first row in which `wrong` holds. `problem` follows the value."""
    if not wrong.any():
        return
    name = find_column(table, name)
    value = table[name].iloc[int(np.argmax(wrong))]
    shown = repr(value) if isinstance(value, str) else "a gap" if pd.isna(value) else value
    place = first_row(table.source, table.index, wrong)
    raise InputError(f"{place}, column {name!r}: {shown} {problem}")


def numbers_in(table: Table, name: str) -> np.ndarray:
    """Return a column as finite floats, with NaN for gaps. Dates become years with a fraction."""
    if table[find_column(table, name)].dtype.kind == "M":
        return in_years(as_dates(table, name).to_numpy())
    values = as_numbers(table, name).to_numpy(float, na_value=np.nan)
    too_large = np.abs(values) > _LARGEST_VALUE
    refuse_values(table, name, too_large, "is too large. Correct or blank it.")
    return values


def are_fillers(values: np.ndarray) -> np.ndarray:
    """Mark -999 and the like. Such as 999 and -99 are only marked far beyond all other values."""
    is_nines = np.isin(np.abs(values), _NINES)
    others = np.abs(values[~is_nines & ~np.isnan(values)])
    reach = _FAR_BEYOND * others.max() if others.any() else np.inf
    return is_nines & ((values <= -999) | (np.abs(values) > reach))


def amounts_in(table: Table, name: str) -> np.ndarray:
    """Like `numbers_in`, for what cannot be negative: counts, lengths, costs."""
    values = numbers_in(table, name)
    way_out = f"Correct it, or if it stands for a gap, give it with {setting('missing')}."
    refuse_values(table, name, values < 0, f"is negative. {way_out}")
    return values


def labels_in(table: Table, name: str, known: Sequence[str] = ()) -> Labels:
    """Return a column as names. One held as numbers takes its spellings from those `known`."""
    column = table[find_column(table, name)]
    codes, distinct = pd.factorize(column)
    # One gap turns a DataFrame's 7 into 7.0, which is still the name 7.
    texts = [
        str(value).removesuffix(".0") if isinstance(value, float) else str(value)
        for value in distinct
    ]
    if known and column.dtype.kind in "iuf":
        texts = _respelled(texts, known, f"{table.source}, column {name!r}")
    keys = np.array([name_key(text) for text in texts], object)
    named = np.flatnonzero(keys != "")
    _, first, places = np.unique(keys[named], return_index=True, return_inverse=True)
    recoded = np.full(len(keys) + 1, -1)
    recoded[named] = places
    return Labels(recoded[codes], tuple(texts[at] for at in named[first]))


def _respelled(numbers: list[str], known: Sequence[str], place: str) -> list[str]:
    """Give 13.2 back the spelling 13.20, and 7 the spelling 007, where only that one is known."""
    spellings: dict[float, list[str]] = {}
    for text, value in zip(known, pd.to_numeric(pd.Series(known), errors="coerce"), strict=True):
        spellings.setdefault(value, []).append(text)
    found = [spellings.get(float(number), [number]) for number in numbers]
    for number, texts in zip(numbers, found, strict=True):
        # Long whole numbers share a float, but were never read as one.
        if len(texts) > 1 and not (len(number) > 15 and number in texts):
            raise InputError(
                f"{place} holds numbers, and {number} could be any of {listing(texts)}."
                " Read the column as text."
            )
    return [
        texts[0] if len(texts) == 1 else number
        for number, texts in zip(numbers, found, strict=True)
    ]


def labels_of(values: np.ndarray) -> Labels:
    return labels_in(Table(pd.DataFrame({"name": values})), "name")
