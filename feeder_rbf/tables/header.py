"""Finding the header among titles and notes, and the names of its columns."""

from collections import Counter
from collections.abc import Sequence

from feeder_rbf._errors import InputError, setting
from feeder_rbf.tables.cells import MISSING_TEXT
from feeder_rbf.tables.date_spellings import is_date
from feeder_rbf.tables.names import column_key
from feeder_rbf.tables.numbers import is_number

Wanted = Sequence[Sequence[str]]
"""The columns that a table must have, each by any one of its names."""


def find_header(head: list[list[str]], wanted: Wanted) -> tuple[int, int]:
    """Return the header's row, from 0, and how many of the wanted columns it has."""
    widths = [sum(map(bool, row)) for row in head]
    wide = [at for at, width in enumerate(widths) if width > max(widths) / 2]
    keys = [{column_key(name) for name in names} for names in wanted]
    best, most = _likeliest(head, wide), 0
    # A line such as "Feeder:, all" above the table has a wanted name too, so wide rows go first.
    for at in dict.fromkeys([best, *wide, *range(len(head))]) if keys else ():
        present = {column_key(name) for name in names_in(head, at)}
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
    if cell.lower() in MISSING_TEXT:
        return bool(cell)
    return is_number(cell) or is_date(cell)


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
        used = {at for cells in head[header + 1 : header + 6] for at, it in enumerate(cells) if it}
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
