"""The kinds of column that a utility's files share: amounts, dates, durations and feeders."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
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

# In order of precedence: "After Hours Minutes" is in minutes.
_UNITS = {
    "minutes": (1.0, r"min\w*"),
    "hours": (60.0, r"h|hrs?|hours?|chi"),
    "days": (1440.0, r"days|\((d|day)\)"),
    "milliseconds": (1 / 60_000, r"\(ms\)|_ms|msecs?|millis\w*"),
    "seconds": (1 / 60, r"secs?|seconds?|\(s\)|_s"),
}
_FIELDS = {"d": 1440.0, "h": 60.0, "m": 1.0, "s": 1 / 60}
_FIELD = r"(?:days?|d+|hours?|hrs?|h+|minutes?|mins?|m+|seconds?|secs?|s+)"
_FORM = re.compile(
    rf"(?<![a-z])(?:{_FIELD}(?::{_FIELD})+|(?:dd_)?(?:hh_)?(?:mm_ss|(?<=hh_)mm))(?![a-z])"
)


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


def as_minutes(table: Table, name: str, notes: list[str], *, is_total: bool = False) -> np.ndarray:
    """Return a column of lengths, or with `is_total` one of lengths times customers."""
    texts, minutes = tidy_text(table[name]), np.full(len(table), np.nan)
    if (spelled := texts.str.contains(r"[^\d.,]").to_numpy(bool)).any():
        minutes[spelled] = spelled_minutes(table[name][spelled])
    form = _FORM.search(re.sub(r"[\[\]]| (?=:)|(?<=:) ", "", name.lower()))
    if form:
        units = [_FIELDS[field[0]] for field in re.split("[:_]", form[0])]
        fits = texts.str.fullmatch(":".join([r"\d+"] * len(units)) + r"(?:\.\d+)?").to_numpy(bool)
        if fits.any():
            minutes[fits] = texts[fits].str.split(":", expand=True).to_numpy(float) @ units
            notes.append(f"{table.source}: column {name!r} was read as {form[0]}.")

    bare = np.isnan(minutes)
    unit, rest = _unit_of(name), table
    if not bare.all():
        # The spelled lengths stay, as zeros, since strays are judged by their share of the column.
        rest = table.with_column(name, table[name].astype(object).mask(~bare, "0"))
    if is_total:
        numbers = (as_large_amounts if unit in (None, "minutes") else as_amounts)(rest, name, notes)
    else:
        numbers = as_amounts(rest, name, notes, shared=True)
    if (numbers > 0).any() and form:
        complaint = f"is not in the form {form[0]}. Write it so, or give its unit in the header."
        raise cell_error(rest, name, int((numbers > 0).argmax()), complaint)
    if (numbers > 0).any() and unit not in (None, "minutes"):
        notes.append(f"{table.source}: column {name!r} was read as {unit}.")
    if unit is None and not is_total and len(known := numbers[numbers > 0]) >= 10:
        _check_usual(known, f"{table.source}: column {name!r}", notes)
    return np.where(bare, numbers * _UNITS[unit or "minutes"][0], minutes)


def _check_usual(minutes: np.ndarray, column: str, notes: list[str]) -> None:
    """Question a header with no unit if, as minutes, few outages are long or few are short."""
    median, long = np.quantile(minutes, [0.5, 0.9])
    if long < 15 or median > 2000:
        notes.append(
            warning(
                f"{column} was read as minutes, which makes {median:,g} the usual length. If it"
                " has another unit, end its header with (hours), (days) or (seconds)."
            )
        )


def _unit_of(header: str) -> str | None:
    # A single letter is a unit only in brackets, or at the end of a name like duration_s.
    marked = re.findall(r"\(\w+\)|_\w\w?$", header.lower().replace("[", "(").replace("]", ")"))
    words = [*words_of(header), *marked]
    fitting = (
        it for it, (_, named) in _UNITS.items() if any(re.fullmatch(named, w) for w in words)
    )
    return next(fitting, None)


def wanted_for(*given: str) -> list[str]:
    """Return the headers of which a table must have one, for names that may be like `A+B`."""
    return [*given, *(name.partition("+")[0].strip() for name in given if "+" in name)]


def feeder_columns(file: TableFile, *given: str) -> list[str]:
    """Return the columns of the first of the names that the file has in full."""
    choices = [
        [name] if file.find(name) else [part.strip() for part in name.split("+")] for name in given
    ]
    whole = (parts for parts in choices if all(map(file.find, parts)))
    return [file.require(part) for part in next(whole, choices[0])]


def as_feeders(cells: Table, columns: Sequence[str]) -> pd.Categorical:
    """Return names, with a space between their parts. One that lacks a part is missing."""
    names = as_labels(cells, columns[0], identifier=True)
    for column in columns[1:]:
        parts = as_labels(cells, column, identifier=True)
        whole, width = (names.codes >= 0) & (parts.codes >= 0), len(parts.categories)
        codes = np.full(len(names), -1)
        codes[whole], pairs = pd.factorize((names.codes * np.int64(width) + parts.codes)[whole])
        left, right = names.categories[pairs // width], parts.categories[pairs % width]
        joined = [f"{a} {b.removesuffix('.0')}" for a, b in zip(left, right, strict=True)]
        names = _recoded(codes, joined)
    return names


def pool_names(parts: Sequence[pd.Categorical]) -> pd.Categorical:
    """Join columns of names. Those that differ in case or spacing take their first spelling."""
    offsets = np.cumsum([0, *(len(part.categories) for part in parts)])
    codes = [
        np.where(part.codes < 0, np.int32(-1), part.codes + np.int32(offset))
        for part, offset in zip(parts, offsets, strict=False)
    ]
    return _recoded(np.concatenate(codes), [name for part in parts for name in part.categories])


def _recoded(codes: np.ndarray, spellings: list[str]) -> pd.Categorical:
    pooled, _ = pd.factorize(np.array([name_key(name) for name in spellings], dtype=object))
    names = np.array(spellings, dtype=object)[np.unique(pooled, return_index=True)[1]]
    recoded = np.append(pooled, -1).astype(np.int32)[codes]
    return pd.Categorical.from_codes(recoded, pd.Index(names, dtype=object), validate=False)


def look_up(names: pd.Categorical, known: Sequence[str], *, joined: bool = False) -> np.ndarray:
    """Return each name's position among the known ones, or -1.

    A name that was `joined` from columns also matches the one that has a dash, say, between them.
    """
    positions = {name_key(name): position for position, name in enumerate(known)}
    found = np.array([positions.get(name_key(it), -1) for it in names.categories], dtype=np.int32)
    if joined:
        uses = Counter(keys := [_unpunctuated(name) for name in known])
        positions = {key: position for position, key in enumerate(keys) if uses[key] == 1}
        for at in np.flatnonzero(found < 0):
            found[at] = positions.get(_unpunctuated(names.categories[at]), -1)
    return np.append(found, np.int32(-1))[names.codes]


def _unpunctuated(name: str) -> str:
    return name_key(re.sub(r"[-_/:|+]", " ", name))
