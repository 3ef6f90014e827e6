"""Telling a table from what surrounds it: titles above the header; totals and footnotes below."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf.tables.cells import (
    MISSING_TEXT,
    as_arrow,
    factorized,
    is_among,
    matches,
    texts_of,
    tidy,
)
from feeder_rbf.tables.dates import looks_like_date
from feeder_rbf.tables.names import column_key, loose_key
from feeder_rbf.tables.numbers import all_readings, is_number, readings

Wanted = Sequence[Sequence[str]]
"""The columns that a table must have, each by any one of its names."""

NON_DATA_ROWS = {
    "footnote": "a footnote",
    "repeated_header": "a repeat of the header",
    "units_row": "a row of units",
    "totals_row": "a totals row",
}
"""The rows that are left out with a note, by its code."""

_TOTAL = re.compile(
    r"(?:.{1,40} )?(?:sub-? ?)?totals?(?: ?[:(].*| (?:all|for|of|general)\b.*"
    r"| (?:feeders|circuits|outages|miles|system))?|(?:sum|summe|gesamt|average|mean):?"
    r"|all (?:feeders|circuits)",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(
    r"```|[*#©]|\(?\d[\d,]* (?:rows?|records?)\b|page \d|end of |(?:sources?|notes?) ?:"
    r"|(?:generated|exported|printed|prepared|created|report|confidential)\b",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-#%$]|units?|text|name|id|count|number|date|time|years?|yrs?|days?|hours?|hrs?"
    r"|h|mins?|minutes|mi|miles?|km|ft|m|kv|mph|knots|m/s|km/h|index|yyyy.*|\w+ ?(?:/|per) ?\w+"
    # A date's format, in letters or in words.
    r"|(?:(?:[dmyhs]{1,4}|day|month|mon|year|hour|minute|second|am|pm)(?:[-/.,: ]+|$)){2,7}",
    re.IGNORECASE,
)
_TAIL_ROWS = 12
_SAMPLE_ROWS = 100_000


def find_header(head: list[list[str]], wanted: Wanted) -> tuple[int, int]:
    """Return the header's row, from 0, and how many of the wanted columns it has."""
    widths = [sum(map(bool, row)) for row in head]
    wide = [at for at, width in enumerate(widths) if width > max(widths) / 2]
    keys = [{loose_key(name) for name in names} for names in wanted]
    best = _likeliest(head, wide)
    if not keys:
        return best, 0
    most = 0
    # A line such as "Feeder:, all" above the table has a wanted name too, so wide rows go first.
    for at in dict.fromkeys([best, *wide, *range(len(head))]):
        present = {loose_key(name) for name in names_in(head, at)}
        if (count := sum(not present.isdisjoint(names) for names in keys)) > most:
            best, most = at, count
        if most == len(keys):
            break
    return best, most


def _likeliest(head: list[list[str]], wide: list[int]) -> int:
    """Return the row with the most names, above the first row of values."""
    best, most = wide[0], 0
    for at in wide:
        if any(map(_is_value, head[at])):
            if most:
                break
        elif (count := len(set(names_in(head, at)) - {""})) > most and not _is_lettering(head, at):
            best, most = at, count
    # A header may hold numbers, such as years; then a narrower row of words is not a better one.
    first = [cell for cell in head[wide[0]] if cell]
    return wide[0] if any(map(_is_value, first)) and len(first) > most else best


def _is_value(cell: str) -> bool:
    return bool(cell) and (cell.lower() in MISSING_TEXT or _is_figure(cell))


def _is_figure(cell: str) -> bool:
    return is_number(cell) or looks_like_date(cell)


def _is_lettering(head: list[list[str]], at: int) -> bool:
    """Tell a row of column letters (a, b, c1, ...), as regulators' forms have, from names."""
    cells = [cell.strip("()").lower() for cell in head[at] if cell]
    if cells[:2] != ["a", "b"] or max(map(len, cells)) > 5 or at + 2 >= len(head):
        return False
    return not any(map(_is_value, head[at + 1])) and any(map(_is_value, head[at + 2]))


def names_in(head: list[list[str]], header: int) -> list[str]:
    """Return a row's cells. In a header of two rows, a name may stand in the upper one alone."""
    row, above = head[header], head[header - 1] if header else []
    is_upper_row = sum(map(bool, above)) > 1 and not any(cell.endswith(":") for cell in above)
    if is_upper_row and not all(row) and not any(map(_is_value, [*above, *row])):
        below = head[header + 1 : header + 6]
        used = {at for cells in below for at, cell in enumerate(cells) if cell}
        upper = {at: cell for at, cell in enumerate(above) if at in used}
        row = [cell or upper.get(at, "") for at, cell in enumerate(row)]
    return [" ".join(cell.split()) for cell in row]


class Header:
    """The names of a table's columns, and their positions."""

    def __init__(self, names: Sequence[str], row: int, duplicates: str | None, source: str):
        self.names, self.row = list(names), row
        self.positions: dict[str, int] = {}
        self.unnamed: list[int] = []
        self._repeats: dict[str, list[int]] = {}
        self._source = source
        spellings: dict[str, str] = {}
        seen: Counter[str] = Counter()
        for position, name in enumerate(names):
            if not name:
                self.unnamed.append(position)
                continue
            first = spellings.setdefault(column_key(name), name)
            seen[first] += 1
            if seen[first] == 1 or duplicates == "last":
                self.positions[first] = position
            elif duplicates == "number":
                self.positions[f"{name} ({seen[first]})"] = position
            elif duplicates is None:
                self._repeats.setdefault(first, [self.positions[first]]).append(position)

    def position_of(self, name: str) -> int:
        """Return a column's position. A repeated name is an error only here, when it is used."""
        if name in self._repeats:
            places = " and ".join(str(position + 1) for position in self._repeats[name][:5])
            raise InputError(
                f"{self._source}: the header {name!r} is a duplicate, in"
                f" columns {places}. Rename one, or give {setting('duplicate_headers')} first,"
                " last or number."
            )
        return self.positions[name]


def find_non_data_rows(
    names: list[str], body: pd.DataFrame, n_filled: np.ndarray
) -> dict[int, str]:
    """Return each such row's kind by its position: "empty", or one of `NON_DATA_ROWS`.

    `n_filled` counts each row's cells.
    """
    filled = np.flatnonzero(n_filled)
    if len(filled) == 0:
        return {}
    suspects = np.unique([filled[0], *filled[-_TAIL_ROWS:], *_suspects(names, body, n_filled)])
    rows = dict(zip(suspects.tolist(), texts_of(body.iloc[suspects]), strict=True))
    found = {at: "empty" for at, cells in rows.items() if not "".join(cells).strip("-=_+")}
    keys = [column_key(name) for name in names if name]
    for at, cells in rows.items():
        if len(keys) > 1 and keys == [column_key(cell) for cell in cells if cell]:
            found[at] = "repeated_header"
    if len(filled) > 1 and _is_units(rows[filled[0]], texts_of(body.iloc[filled[1:4]])):
        found[int(filled[0])] = "units_row"
    found |= dict.fromkeys(_totals(rows, body, n_filled, len(keys)), "totals_row")
    if len(keys) > 1:
        found |= dict.fromkeys(_footnotes(rows, filled, found), "footnote")
    return found


def _suspects(names: list[str], body: pd.DataFrame, n_filled: np.ndarray) -> Iterator[int]:
    """Yield the rows in mid-table that deserve a look."""
    usual = np.median(n_filled[:_SAMPLE_ROWS])
    # In a long table, rows of full width are judged by their first text alone.
    narrow = np.flatnonzero((n_filled < usual) | (len(body) <= _SAMPLE_ROWS))
    rows = np.arange(len(body))
    for at, column in body.items():
        if column.dtype.kind in "OU":
            texts = as_arrow(column if len(rows) == len(body) else column.iloc[rows])
            marked = matches(texts, f"(?i)total|^.?{re.escape(names[at] or 'total')} *$")
            if marked.any():
                cells = tidy(texts.filter(marked))
                totals = map(str.lower, filter(_TOTAL.fullmatch, cells.unique().to_pylist()))
                yield from rows[marked][is_among(cells, [*totals, names[at].lower()])].tolist()
            rows = narrow
    if usual > 1:
        yield from np.flatnonzero(n_filled == 1)[:1000].tolist()


def _is_units(cells: list[str], below: list[list[str]]) -> bool:
    over_values = [
        cell
        for at, cell in enumerate(cells)
        if cell.strip("-") and any(at < len(row) and _is_figure(row[at]) for row in below)
    ]
    units = [cell for cell in cells if cell]
    return all(_UNIT.fullmatch(cell) and not is_number(cell) for cell in units) and any(
        cell.lower() != "n/a" for cell in over_values
    )


def _totals(
    rows: dict[int, list[str]], body: pd.DataFrame, n_filled: np.ndarray, n_named: int
) -> Iterator[int]:
    labelled = []
    for at, cells in rows.items():
        words = [cell for cell in cells if cell.strip("-") and not is_number(cell)]
        if words and all(_TOTAL.fullmatch(word) for word in words):
            labelled.append(at)
    ordinary = n_filled > 0
    ordinary[labelled] = False
    if not ordinary.any():
        return
    usual_width = min(np.median(n_filled[ordinary][:_SAMPLE_ROWS]), n_named)
    peaks = None
    for at in labelled:
        if sum(bool(cell.strip("-")) for cell in rows[at]) < usual_width:
            yield at
            continue
        # A feeder may be called Total. A sum is at least as large as all that it adds up.
        if peaks is None:
            peaks = {column: np.fmax.reduce(_values(body[column][ordinary])) for column in body}
        if np.isnan(list(peaks.values())).all() or any(
            np.fmax(*readings(rows[at][column])) > peak for column, peak in peaks.items()
        ):
            yield at
    last = int(np.flatnonzero(ordinary)[-1])
    ordinary[last] = False
    if last not in rows:
        return
    is_narrowest = (n_filled[ordinary] > sum(map(bool, rows[last]))).all()
    label = rows[last][0]
    # A totals row may have no label, or a remark besides. Then only its sums tell it from data.
    is_bare = is_narrowest and not label and all(is_number(cell) for cell in rows[last] if cell)
    if (is_bare or _TOTAL.fullmatch(label)) and _adds_up(rows[last], body, ordinary):
        yield last


def _adds_up(cells: list[str], body: pd.DataFrame, above: np.ndarray) -> bool:
    """Tell whether any of a row's cells is the sum of those above it."""
    for column in body:
        if is_number(cells[column]):
            values = _values(body[column][above])
            adds_up = np.isclose(readings(cells[column]), np.nansum(values), rtol=1e-4, atol=0)
            if adds_up.any() and (values > 0).sum() > 2:
                return True
    return False


def _values(cells: pd.Series) -> np.ndarray:
    """Return rough values: 1,234 counts as the smaller of its readings."""
    codes, distinct = factorized(cells)
    return np.append(np.fmin(*all_readings(distinct)), np.nan)[codes]


def _footnotes(
    rows: dict[int, list[str]], filled: np.ndarray, found: dict[int, str]
) -> Iterator[int]:
    """Yield the last rows that hold one text, and are set apart or worded like a note."""
    tail: list[int] = []
    for at in filled[:0:-1][:_TAIL_ROWS].tolist():
        cells = [cell for cell in rows[at] if cell]
        if at not in found and (len(cells) > 2 or (len(cells) == 2 and not cells[0].endswith(":"))):
            break
        tail.insert(0, at)
    apart = False
    for at in tail:
        text = next(filter(None, rows[at]), "")
        after_gap = filled[np.searchsorted(filled, at) - 1] < at - 1
        apart = apart or at in found or bool(_FOOTNOTE.match(text)) or (after_gap and " " in text)
        if apart and at not in found:
            yield at
