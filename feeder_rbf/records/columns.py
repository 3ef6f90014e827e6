"""Converting the kinds of column that several of a utility's files have."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.settings.kinds import split_names
from feeder_rbf.tables import Table, as_dates, as_numbers, cell_error, tidy_text
from feeder_rbf.tables.cells import clean
from feeder_rbf.tables.table import set_aside

_WHOLE = r"(\d{1,3}(?:,\d{3})+|\d+)"
# Each form of an inexact count, and the least and most that it can stand for.
_INEXACT = {
    rf"(?:<|less than|fewer than|under|below) ?{_WHOLE}": lambda n: (min(1, n - 1), n - 1),
    rf"(?:<=|≤|up to) ?{_WHOLE}|{_WHOLE} or (?:less|fewer)": lambda n: (min(1, n), n),
    rf"(?:>|more than|greater than|over|above) ?{_WHOLE}": lambda n: (n + 1, n + 1),
    rf"(?:>=|≥|at least|~|about|approx\.?) ?{_WHOLE}|{_WHOLE} ?(?:\+|or more)": lambda n: (n, n),
    rf"{_WHOLE} ?(?:-|\u2013|to) ?{_WHOLE}": lambda low, high: (low, high),
}


def as_amounts(table: Table, name: str, notes: list[str], *, shared: bool = False) -> np.ndarray:
    """Return numbers that cannot be negative, such as miles or customers."""
    values = as_numbers(table, name, shared=shared, notes=notes).to_numpy()
    negative, n_read = np.flatnonzero(values < 0), int((values >= 0).sum())
    if len(negative) and set_aside(table, name, negative, n_read, "being negative", notes):
        return np.where(values < 0, np.nan, values)
    if len(negative):
        complaint = (
            f"is negative. Correct it, or give it with {setting('missing')} if it stands for no"
            " value."
        )
        raise cell_error(table, name, negative[0], complaint)
    return values


def as_large_amounts(table: Table, name: str, notes: list[str]) -> np.ndarray:
    """Like `as_amounts`. Of customers, 1.096 may well be a thousand, so it must be settled."""
    return as_amounts(table.assuming(point_is_usual=False), name, notes)


def as_counts(table: Table, name: str, notes: list[str]) -> np.ndarray:
    """Return numbers of customers. "Less than 10" stands for the middle of 1 to 9."""
    codes, distinct = pd.factorize(table[name])
    distinct = distinct.to_numpy(dtype=object)
    if not any("." in cell for cell in distinct if isinstance(cell, str)):
        # Customers come whole, so 1,229 is over a thousand unless the file shows otherwise.
        table = table.assuming(decimal=table.conventions.decimal or "point")
    middles = np.array([*map(_middle_of_range, distinct), np.nan])
    counts = middles[codes]
    if (exact := np.isnan(counts)).all():
        return as_large_amounts(table, name, notes)
    counts[exact] = as_large_amounts(table.only(name).take(exact), name, notes)
    shown = [
        f"{listing([clean(distinct[at])])} as {middles[at]:,g}"
        for at in np.flatnonzero(~np.isnan(middles))[:4]
    ]
    notes.append(
        warning(
            f"{table.source}, column {name!r}: inexact counts were taken at the middle of"
            f" their range, or at its one bound: {(~exact).sum():,}, such as {', '.join(shown)}."
        )
    )
    return counts


def _middle_of_range(cell: object) -> float:
    if isinstance(cell, str) and not cell.isdigit():
        for pattern, bounds in _INEXACT.items():
            if match := re.fullmatch(rf"(?:{pattern})(?: customers?)?", clean(cell).lower()):
                low, high = bounds(*(int(it.replace(",", "")) for it in match.groups() if it))  # type: ignore[operator]
                return (low + high) / 2 if 0 <= low <= high else np.nan
    return np.nan


def as_days(table: Table, name: str, notes: list[str], *, month: int) -> np.ndarray:
    """Return dates without their times. A year alone stands for the first of `month`."""
    texts = tidy_text(table[name])
    dated = table.with_column(
        name, texts.str.replace(r"^(\d{4})(?:\.0+)?$", rf"\1-{month:02}-01", regex=True)
    )
    return as_dates(dated, name, notes).to_numpy().astype("datetime64[D]")


def listed_columns(given: Sequence[str], exists: Callable[[str], object]) -> list[str]:
    """Return names as the user typed them. Each item is one, or several with commas between."""
    return [it.strip() for item in given for it in ([item] if exists(item) else split_names(item))]


def words_of(header: str) -> list[str]:
    """Split a header such as `MaxGust_mph` or `DUR (hrs)` into words in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", header)]


def says(text: str, pattern: str) -> bool:
    """Tell whether any whole word, or run of words, of a name like `numCustomersOut` fits."""
    text = unicodedata.normalize("NFKC", text)
    spaced = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", text)
    return re.search(rf"\b(?:{pattern})\b", " ".join(spaced.lower().split())) is not None


def tidy_numbers(table: pd.DataFrame) -> pd.DataFrame:
    """Have whole numbers written without a decimal point."""
    floats = table.select_dtypes(float)
    return table.astype({name: "Int64" for name, it in floats.items() if _is_whole(it.dropna())})


def _is_whole(values: pd.Series) -> bool:
    return bool(((values % 1 == 0) & (values.abs() < 2**53)).all())
