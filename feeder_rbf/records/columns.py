"""The kinds of column that a utility's files share: amounts, dates, durations and feeders."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from feeder_rbf._formatting import exact
from feeder_rbf._results import Note
from feeder_rbf.panel.units import DURATION
from feeder_rbf.settings.kinds import split_names
from feeder_rbf.tables import (
    Table,
    TableFile,
    as_dates,
    as_labels,
    as_numbers,
    cell_error,
    name_key,
    spelled_minutes,
    tidy_text,
)
from feeder_rbf.tables.cells import clean, to_labels
from feeder_rbf.tables.table import set_aside

DAY = np.timedelta64(1, "D")

_WHOLE = r"(\d{1,3}(?:,\d{3})+|\d+)"
# Each form of an inexact count, and the least and most that it can stand for.
_INEXACT: dict[str, Callable[..., tuple[int, int]]] = {
    rf"(?:<|less than|fewer than|under|below) ?{_WHOLE}": lambda n: (min(1, n - 1), n - 1),
    rf"(?:<=|≤|up to) ?{_WHOLE}|{_WHOLE} or (?:less|fewer)": lambda n: (min(1, n), n),
    rf"(?:>|more than|greater than|over|above) ?{_WHOLE}": lambda n: (n + 1, n + 1),
    rf"(?:>=|≥|at least|~|about|approx\.?) ?{_WHOLE}|{_WHOLE} ?(?:\+|or more)": lambda n: (n, n),
    rf"{_WHOLE} ?(?:-|\u2013|to) ?{_WHOLE}": lambda low, high: (low, high),
}

_MINUTES_IN_FIELD = {"d": 1440.0, "h": 60.0, "m": 1.0, "s": 1 / 60}
_FIELD = r"(?:days?|d+|hours?|hrs?|h+|minutes?|mins?|m+|seconds?|secs?|s+)"
# A header's statement of a form such as hh:mm or dd_hh_mm.
_CLOCK_FORM = re.compile(
    rf"(?<![a-z])(?:{_FIELD}(?::{_FIELD})+|(?:dd_)?(?:hh_)?(?:mm_ss|(?<=hh_)mm))(?![a-z])"
)


# Headers


def listed_names(given: Sequence[str], exists: Callable[[str], object]) -> list[str]:
    """Split each item at its commas, unless the whole of it is a name that exists."""
    names = []
    for item in given:
        names += [item.strip()] if exists(item) else split_names(item)
    return names


def require_in_some(files: Sequence[TableFile], names: Sequence[str]) -> None:
    """One file may do without a column, but a name that no file has is a mistake."""
    if names and not any(file.find(*names) for file in files):
        files[0].require(*names)


# Amounts and dates


def as_amounts(table: Table, name: str, notes: list[Note], *, shared: bool = False) -> np.ndarray:
    """Return numbers that cannot be negative, such as miles or customers."""
    values = as_numbers(table, name, shared=shared, notes=notes).to_numpy()
    negative = np.flatnonzero(values < 0)
    if len(negative):
        set_aside(table, name, negative, int((values >= 0).sum()), "being negative", notes)
        values = np.where(values < 0, np.nan, values)
    return values


def _as_large_amounts(table: Table, name: str, notes: list[Note]) -> np.ndarray:
    """Like `as_amounts`. Of customers, 1.096 may well be a thousand, so it must be settled."""
    return as_amounts(table.assuming(point_is_usual=False), name, notes)


def as_counts(table: Table, name: str, notes: list[Note]) -> np.ndarray:
    """Return numbers of customers. "Less than 10" stands for the middle of 1 to 9."""
    codes, distinct = pd.factorize(table[name])
    distinct = distinct.to_numpy(dtype=object)
    if not any("." in cell for cell in distinct if isinstance(cell, str)):
        # Customers come whole, so 1,229 is over a thousand unless the file shows otherwise.
        table = table.assuming(decimal=table.conventions.decimal or "point")
    middles = np.array([*map(_middle_of_range, distinct), np.nan])
    counts = middles[codes]
    is_exact = np.isnan(counts)
    if is_exact.all():
        return _as_large_amounts(table, name, notes)
    counts[is_exact] = _as_large_amounts(table.only(name).take(is_exact), name, notes)
    first = codes[~is_exact][0]
    text = (
        f"{table.source}, column {name!r}: {(~is_exact).sum():,} inexact counts were taken at their"
        f" middle or one bound, such as {clean(distinct[first])!r} as {exact(middles[first])}."
    )
    notes.append(Note.warning("inexact_counts", text))
    return counts


def _middle_of_range(cell: object) -> float:
    if isinstance(cell, str) and not cell.isdigit():
        for pattern, bounds in _INEXACT.items():
            if match := re.fullmatch(rf"(?:{pattern})(?: customers?)?", clean(cell).lower()):
                numbers = [int(digits.replace(",", "")) for digits in match.groups() if digits]
                low, high = bounds(*numbers)
                return (low + high) / 2 if 0 <= low <= high else np.nan
    return np.nan


def as_days(table: Table, name: str, notes: list[Note], *, month: int) -> np.ndarray:
    """Return dates without their times. A year alone stands for the first of `month`."""
    texts = tidy_text(table[name]).str.replace(
        r"^(\d{4})(?:\.0+)?$", rf"\1-{month:02}-01", regex=True
    )
    return as_dates(table.with_column(name, texts), name, notes).to_numpy().astype("datetime64[D]")


def as_hashes(column: pd.Series) -> np.ndarray:
    """Number a column's cells, alike where they differ only in case."""
    codes, texts = to_labels(column, missing=())
    folded = [text.casefold().removesuffix(".0") for text in [*texts.tolist(), ""]]
    return pd.util.hash_array(np.array(folded, dtype=object))[codes]


# Durations


def as_minutes(
    table: Table,
    name: str,
    notes: list[Note],
    to_minutes: Callable[[np.ndarray], float],
    *,
    is_total: bool = False,
) -> np.ndarray:
    """Return a column of lengths, or with `is_total` one of lengths times customers.

    A cell such as 2h 30m gives its own unit. `to_minutes` gives the bare numbers their factor.
    """
    texts = tidy_text(table[name])
    minutes = np.full(len(table), np.nan)
    is_spelled = texts.str.contains(r"[^\d.,]").to_numpy(bool)
    if is_spelled.any():
        minutes[is_spelled] = spelled_minutes(table[name][is_spelled])
    stated = _CLOCK_FORM.search(re.sub(r"[\[\]]| (?=:)|(?<=:) ", "", name.lower()))
    if form := stated[0] if stated else "":
        fields = [_MINUTES_IN_FIELD[field[0]] for field in re.split("[:_]", form)]
        fits = texts.str.fullmatch(":".join([r"\d+"] * len(fields)) + r"(?:\.\d+)?").to_numpy(bool)
        if fits.any():
            minutes[fits] = texts[fits].str.split(":", expand=True).to_numpy(float) @ fields

    is_bare = np.isnan(minutes)
    if not is_bare.all():
        # The spelled lengths stay, as zeros, since strays are judged by their share of the column.
        table = table.with_column(name, table[name].astype(object).mask(~is_bare, "0"))
    if is_total and DURATION.unit_in(name) in (None, "minutes"):
        numbers = _as_large_amounts(table, name, notes)
    else:
        numbers = as_amounts(table, name, notes, shared=not is_total)
    if not (numbers > 0).any():
        return np.where(is_bare, numbers, minutes)
    if form:
        complaint = f"is not in the form {form}. Write it so, or give its unit in the header."
        raise cell_error(table, name, int((numbers > 0).argmax()), complaint)
    return np.where(is_bare, numbers * to_minutes(numbers), minutes)


# Feeders' names, which may take several columns, and are spelled differently from file to file


def feeder_headers(*given: str) -> list[str]:
    """Return the headers of which a table must have one, for names that may be like `A+B`."""
    return [*given, *(name.partition("+")[0].strip() for name in given if "+" in name)]


def feeder_columns(file: TableFile, *given: str) -> list[str]:
    """Return the columns of the first of the names that the file has in full."""
    choices = [
        [name] if file.find(name) else [part.strip() for part in name.split("+")] for name in given
    ]
    complete = (parts for parts in choices if all(map(file.find, parts)))
    return [file.require(part) for part in next(complete, choices[0])]


def as_feeders(cells: Table, columns: Sequence[str]) -> pd.Categorical:
    """Return names, with a space between their parts. One that lacks a part is missing."""
    names = as_labels(cells, columns[0], identifier=True)
    for column in columns[1:]:
        parts = as_labels(cells, column, identifier=True)
        # Only the distinct pairs are joined as text, since a log may have millions of rows.
        width = len(parts.categories)
        is_complete = (names.codes >= 0) & (parts.codes >= 0)
        keys = (names.codes * np.int64(width) + parts.codes)[is_complete]
        codes = np.full(len(names), -1)
        codes[is_complete], pairs = pd.factorize(keys)
        halves = zip(names.categories[pairs // width], parts.categories[pairs % width], strict=True)
        names = _pooled(codes, [f"{name} {part.removesuffix('.0')}" for name, part in halves])
    return names


def pool_names(parts: Sequence[pd.Categorical]) -> pd.Categorical:
    """Join columns of names. Those that differ in case or spacing take their first spelling."""
    codes = []
    spellings: list[str] = []
    for part in parts:
        codes.append(np.where(part.codes < 0, np.int32(-1), part.codes + np.int32(len(spellings))))
        spellings.extend(part.categories)
    return _pooled(np.concatenate(codes), spellings)


def _pooled(codes: np.ndarray, spellings: list[str]) -> pd.Categorical:
    pooled, _ = pd.factorize(np.array([name_key(name) for name in spellings], dtype=object))
    names = np.array(spellings, dtype=object)[np.unique(pooled, return_index=True)[1]]
    recoded = np.append(pooled, -1).astype(np.int32)[codes]
    return pd.Categorical.from_codes(recoded, pd.Index(names, dtype=object), validate=False)
