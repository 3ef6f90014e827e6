"""Columns that change what a row means: planned work, a cancelled trim, a retired feeder."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Note
from feeder_rbf.panel.words import says
from feeder_rbf.records.columns import other_columns, require_in_some, words_of
from feeder_rbf.tables import Table, TableFile, as_labels, name_key
from feeder_rbf.tables.names import quoted

Statuses = dict[str, list[str]]
"""Some values of each of some columns."""

STATUS = r"status|stage|disposition|life ?cycle|state"
MOST_STATUSES = 12  # a column with more values holds something else
_MOST_WORDS = 4  # a longer value is a remark
_ANY_KIND = rf"{STATUS}|type|kind|category|class\w*|flag|result|nature"
_YES = {"y", "yes", "true", "t", "x", "1", "-1"}
_NO = {"n", "no", "false", "f", "0"}


@dataclass(frozen=True)
class Meaning:
    """A status, as patterns of the words that say it, that deny it, and that head its column."""

    words: str
    """What a value says, or the header of a column of yes and no."""

    opposite: str
    headers: str = _ANY_KIND

    def fits(self, header: str) -> bool:
        return says(header, f"{self.headers}|{self.words}|{self.opposite}")

    def is_said_by(self, text: str) -> bool:
        return says(text, rf"(?<!not )(?<!non )(?<!un )(?:{self.words})")

    def values_among(self, header: str, values: Sequence[str]) -> list[str]:
        """Return those of a column's values that have this meaning."""
        if len(values) > MOST_STATUSES:
            return []
        if {value.lower() for value in values} <= _YES | _NO:
            header_says_it = self.is_said_by(header)
            if header_says_it == says(header, self.opposite):
                return []
            answers = _YES if header_says_it else _NO
            return [value for value in values if value.lower() in answers]
        # A header that tells nothing needs both sides among its values.
        if not (self.fits(header) or any(says(value, self.opposite) for value in values)):
            return []
        short = [value for value in values if len(words_of(value)) <= _MOST_WORDS]
        return [value for value in short if self.is_said_by(value)]

    def found_in(self, cells: Table) -> Statuses:
        found = {}
        for name in cells:
            if values := self.values_among(name, list(as_labels(cells, name).categories)):
                found[name] = values
        return found

    def found_among(self, file: TableFile, taken: Iterable[str]) -> Statuses:
        """Look in those of a file's other columns whose headers fit."""
        names = [name for name in other_columns(file, list(taken)) if self.fits(name)]
        return self.found_in(file.whole_rows(None, names)) if names else {}


PLANNED = Meaning(
    r"planned|scheduled|pre ?arranged",
    r"(?:un|non|not) ?(?:planned|scheduled)|forced|emergency",
)
CANCELLED = Meaning(r"cancell?ed|void(?:ed)?|deleted|withdrawn", r"valid")
UNDONE = Meaning(
    r"planned|scheduled|pending|deferred|postponed|proposed|rejected|open|on hold|in progress"
    r"|incomplete|not (?:started|done|complete\w*)",
    r"complete|completed|done",
    STATUS,
)
RETIRED = Meaning(
    r"retired|decommissioned|abandoned|removed|inactive|out of service",
    r"active|in service",
    STATUS,
)
UNBUILT = Meaning(r"proposed|planned|future|under construction|design\w*", r"existing", STATUS)
UNDERGROUND = Meaning(
    r"(?<!oh )(?<!overhead )(?:ug|underground|buried)(?! (?:oh|overhead)\b)", r"oh|overhead|aerial"
)


def check_statuses(
    stated: Statuses, option: str, files: Sequence[TableFile], notes: list[Note]
) -> None:
    """Stop at a column that no file has, and warn of a value that no row has."""
    for name, values in stated.items():
        require_in_some(files, [name])
        present: dict[str, str] = {}
        for file in files:
            if column := file.find(name):
                labels = as_labels(file.whole_rows(None, [column]), column).categories
                present |= {name_key(label): label for label in labels}
        if absent := [value for value in values if name_key(value) not in present]:
            text = (
                f"{setting(option)}: no row's {name!r} is {listing(absent)}. That column has"
                f" {listing(present.values()) or 'no values'}."
            )
            notes.append(Note.warning("status_not_found", text))


def in_file(stated: Statuses, file: TableFile) -> Statuses:
    """Return the statuses whose columns a file has, under its own spelling of them."""
    found: Statuses = {}
    for name, values in stated.items():
        if column := file.find(name):
            found.setdefault(column, []).extend(values)
    return found


def rows_with(
    file: TableFile, numbers: pd.Index, statuses: Statuses, notes: list[Note]
) -> np.ndarray:
    """Mark those of a file's rows that have any of its statuses, and say what they are."""
    marked = np.zeros(len(numbers), dtype=bool)
    for name, values in statuses.items():
        cells = file.whole_rows(None, [name])
        labels = as_labels(cells if len(cells) == len(numbers) else cells.numbered(numbers), name)
        keys = set(map(name_key, values))
        chosen = labels.isin([label for label in labels.categories if name_key(label) in keys])
        marked |= chosen
        if chosen.any():
            count = rows(chosen.sum())
            text = f"{file.source}: left out {count} whose {name!r} is {listing(values)}."
            notes.append(Note.info("rows_dropped_by_status", text))
    return marked


def note_kept_statuses(file: TableFile, found: Statuses, option: str, notes: list[Note]) -> None:
    """Warn of rows that perhaps should not count, and give the setting that drops them."""
    for name, values in found.items():
        way_out = setting(option, f"{name}={','.join(map(quoted, values))}")
        text = (
            f"{file.source}: rows whose {name!r} is {listing(values)} count like any other."
            f" {way_out} leaves them out."
        )
        notes.append(Note.warning("status_kept", text))
