"""The one reader behind every command."""

import re
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from itertools import islice
from math import ceil

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._results import Note
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables.cells import as_arrow, is_among, matches, tidy
from feeder_rbf.tables.names import name_key
from feeder_rbf.tables.numbers import is_number, parse_numbers
from feeder_rbf.tables.opening import Source, open_table
from feeder_rbf.tables.table import Table, as_labels, settle_strays

_IDENTIFIER_NAME = re.compile(
    r"(?!.*\b(?:per|on|of|by|in|to|from)\b)(?:.*\b)?"
    r"(?:id|code|name|feeder|circuit|station|substation|zip)(?: ?(?:id|number|no\.?|#))?"
)
_MEASURE_NAME = re.compile(r"/|\b(?:dist|distance|miles?|km|length|load|customers|age)\b")
_PERIOD_NAME = re.compile(r"(?!.*\bper\b)(?:.*\b)?(?:year|yr|fy|quarter|month|day|date|period)")
# Leading zeros, or more digits than a float holds.
_CODE = "^(?:0[0-9]+|[0-9]{16,})$"
_SAMPLE_SIZE = 400


def read_table(
    path: Source,
    *,
    sheet: str | None = None,
    columns: Iterable[str] = (),
    identifiers: Iterable[str] = (),
    only: Iterable[str | re.Pattern[str]] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    date_format: str | None = None,
    duplicate_headers: str | None = None,
    missing: Iterable[str] = (),
    text: Iterable[str] = (),
) -> pd.DataFrame:
    """Read separated text, a workbook, Parquet, a database, a GIS layer or a DataFrame.

    Names of columns and sheets match whatever their case or spacing.

    Parameters
    ----------
    sheet : The sheet, layer, table or query. By default, the one that has `columns`.
    columns : Columns that must exist. They also locate the sheet and the header.
    identifiers : Columns to keep as text, in which only an empty cell is missing.
    only : Read just these columns, where present, besides `columns` and `identifiers`. A compiled
        pattern stands for every name that it matches.
    encoding : The code page of text that is not Unicode.
    separator : The character between cells.
    decimal : "point" or "comma", to settle a number such as 1,234.
    day_first : Settles a date such as 01/02/2024, when a command reads the column as dates.
    date_format : The form of dates that are spelled in no usual way, as `strftime` has it.
    duplicate_headers : Of columns with one name, keep the "first" or "last", or "number" them.
    missing : More spellings of "missing".
    text : Columns of labels, though they look like numbers.

    Returns
    -------
    Numbers as int64 or float64, all else (dates too) as text. The index is the row's number in
    the file, or a DataFrame's own. `attrs["notes"]` lists what was left out or assumed.

    Raises
    ------
    ValueError
        If the file is ambiguous, broken or too large. The message names the row and the way out.
    """
    options = {
        "encoding": encoding,
        "separator": separator,
        "decimal": decimal,
        "day_first": day_first,
        "date_format": date_format,
        "duplicate_headers": duplicate_headers,
        "missing": _listed(missing),
        "text": _listed(text),
    }
    table = read(
        path,
        Reading.of(options),
        sheet=sheet,
        columns=_listed(columns),
        identifiers=_listed(identifiers),
        only=[only] if isinstance(only, str) else only,
    )
    notes = list(table.notes)
    if table.conventions.from_1904:
        # A DataFrame cannot say so to the command that it is given to.
        remark = f"{table.source} counts days from 1904. Add 1,462 to a date that is a bare number."
        notes.append(Note.warning("days_from_1904", remark))
    table.cells.attrs = {"notes": notes}
    return table.cells


def read(
    source: Source,
    reading: Reading,
    *,
    sheet: str | None = None,
    columns: Sequence[str] = (),
    identifiers: Sequence[str] = (),
    only: Iterable[str | re.Pattern[str]] | None = None,
    labels: Sequence[str] = (),
) -> Table:
    """Return a table with each column as numbers or as text. `read_table` has the arguments.

    `labels` are columns of text, besides those that the user named in `reading`.
    """
    file = open_table(source, [[name] for name in columns], reading, [sheet] if sheet else [])
    names = list(file.header.positions)
    if only is not None:
        wanted = [*columns, *identifiers, *only]
        chosen = {file.find(name) for name in wanted if isinstance(name, str)}
        for pattern in wanted:
            if isinstance(pattern, re.Pattern):
                chosen.update(name for name in names if pattern.fullmatch(name))
        names = [name for name in names if name in chosen]
    table = convert_columns(
        file.cells(names),
        names,
        identifiers=set(map(file.find, identifiers)),
        text=set(map(file.find, [*labels, *reading.text])),
    )
    if isinstance(source, Table):
        return replace(table, conventions=source.conventions)
    return table


def convert_columns(
    table: Table,
    names: Iterable[str],
    *,
    identifiers: Container[str | None] = (),
    text: Container[str | None] = (),
    notes: list[Note] | None = None,
) -> Table:
    """Convert some columns of untouched cells, each to numbers or to text.

    `notes` is as for `as_numbers`.
    """
    converted = {}
    for name in names:
        is_text = name in identifiers or name in text
        values = None if is_text else _numbers_or_none(table, name, notes)
        if values is None:
            is_identifier = name in identifiers or _names_an_identifier(name)
            labels = as_labels(table, name, identifier=is_identifier)
            values = np.append(labels.categories.to_numpy(), np.nan)[labels.codes]
        converted[name] = values
    return replace(table, cells=pd.DataFrame(converted, index=table.index, copy=False))


def _listed(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _words_of(name: str) -> str:
    return name.lower().replace("_", " ")


def _names_an_identifier(name: str) -> bool:
    return bool(_IDENTIFIER_NAME.fullmatch(_words_of(name)))


def _numbers_or_none(table: Table, name: str, notes: list[Note] | None) -> np.ndarray | None:
    """Return a column of numbers, or None for one of text. A stray word does not make it text."""
    if table[name].dtype.kind != "f" and not _could_be_numbers(table, name):
        return None
    shared = _names_an_identifier(name) or bool(_PERIOD_NAME.fullmatch(_words_of(name)))
    values, stray = parse_numbers(table, name, shared=shared)
    if stray.any():
        words, numbers = table[name][stray], values[~np.isnan(values)]
        mostly_words = len(words) > len(numbers) and 2 * words.nunique() >= len(set(numbers))
        if mostly_words or _names_an_identifier(name):
            return None
        values[stray] = np.nan
        advice = f"Correct it, or give {setting('text')} if the column holds labels."
        n_read = int((~np.isnan(values)).sum())
        settle_strays(table, name, np.flatnonzero(stray), n_read, "number", advice, notes)
    whole = len(values) and np.all((values == np.round(values)) & (np.abs(values) < 2**53))
    return values.astype(np.int64) if whole else values


def _could_be_numbers(table: Table, name: str) -> bool:
    column, missing = as_arrow(table[name]), table.conventions.missing_values
    sample = tidy(column[:: len(column) // _SAMPLE_SIZE + 1].unique())
    sample = sample.filter(~is_among(sample, missing)).to_pylist()
    a_tenth = ceil(len(sample) / 10)
    if len(list(islice(filter(is_number, sample), a_tenth))) < a_tenth:
        return False
    texts = tidy(column.unique())
    present = texts.filter(~is_among(texts, missing))
    if not sample and is_among(texts, ["none", "unknown"]).any():
        return any(map(is_number, present.to_pylist()))
    if _names_an_identifier(name) and not _MEASURE_NAME.search(_words_of(name)):
        return all(map(_keeps_spelling, present.to_pylist()))
    n_codes = matches(present, _CODE).sum()
    return not (n_codes and _holds_codes(name, n_codes, present.to_pylist()))


def _keeps_spelling(text: str) -> bool:
    """Tell an id that is itself as a number, as 12 and 1.1 are, from 012, 1.10 and 12E4."""
    is_plain = re.fullmatch(r"-?[0-9]{1,15}(?:\.[0-9]+)?", text)
    return bool(is_plain) and name_key(float(text)) == name_key(text)


def _holds_codes(name: str, n_codes: int, texts: list[str]) -> bool:
    """Tell a column of codes such as 007 from one of numbers in which a few are padded."""
    numbers = [text for text in texts if is_number(text)]
    if _names_an_identifier(name) or len(set(map(len, numbers))) == 1:
        return True
    return n_codes >= len(numbers) / 10 and all(map(str.isdigit, numbers))
