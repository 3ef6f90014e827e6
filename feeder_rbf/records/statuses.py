"""Columns that change what a row means: planned work, a cancelled trim, a retired feeder."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import warning
from feeder_rbf.records.columns import says, words_of
from feeder_rbf.settings.kinds import split_names
from feeder_rbf.tables import Table, TableFile, as_labels, name_key
from feeder_rbf.tables.names import quoted

Statuses = dict[str, list[str]]
"""Some values of each of some columns."""

STATUS = r"status|stage|disposition|life ?cycle|state"
MOST_STATUSES = 12
_ANY_KIND = rf"{STATUS}|type|kind|category|class\w*|flag|result|nature"
_YES, _NO = {"y", "yes", "true", "t", "x", "1", "-1"}, {"n", "no", "false", "f", "0"}


@dataclass(frozen=True)
class Meaning:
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
        if {it.lower() for it in values} <= _YES | _NO:
            is_own, is_opposite = self.is_said_by(header), says(header, self.opposite)
            answers = () if is_own == is_opposite else _YES if is_own else _NO
            return [it for it in values if it.lower() in answers]
        # A header that tells nothing needs both sides among its values.
        if not (self.fits(header) or any(says(it, self.opposite) for it in values)):
            return []
        return [it for it in values if self.is_said_by(it) and len(words_of(it)) <= 4]

    def found_in(self, cells: Table) -> Statuses:
        found = {it: self.values_among(it, list(as_labels(cells, it).categories)) for it in cells}
        return {name: values for name, values in found.items() if values}

    def found_among(self, file: TableFile, taken: Iterable[str]) -> Statuses:
        """Look in those of a file's other columns whose headers fit."""
        names = [it for it in file.header.positions if it not in set(taken) and self.fits(it)]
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


def stated_statuses(
    given: Sequence[str], option: str, files: Sequence[TableFile], notes: list[str]
) -> Statuses:
    """Read settings like `Status=Cancelled,Void`, of which each must name some file's column."""
    stated: Statuses = {}
    for item in given:
        name, equals, values = (part.strip() for part in item.partition("="))
        if not (name and equals):
            raise InputError(
                f"{setting(option)}: {item!r} is not a column and its values, such as"
                " Status=Cancelled,Void."
            )
        columns = [file.whole_rows(None, [own]) for file in files if (own := file.find(name))]
        if not columns:
            files[0].require(name)
        stated.setdefault(name, []).extend(split_names(values))
        known = dict.fromkeys(it for own in columns for it in as_labels(own, name).categories)
        if absent := [it for it in stated[name] if name_key(it) not in map(name_key, known)]:
            notes.append(
                warning(
                    f"{setting(option)}: no row's {name!r} is {listing(absent)}. That column has"
                    f" {listing(known) or 'no values'}."
                )
            )
    return stated


def rows_with(
    file: TableFile, numbers: pd.Index, statuses: Statuses, notes: list[str]
) -> np.ndarray:
    """Mark those of a file's rows that have any of the statuses, and say what they are."""
    marked = np.zeros(len(numbers), dtype=bool)
    for given, values in statuses.items():
        if not values or (name := file.find(given)) is None:
            continue
        cells = file.whole_rows(None, [name])
        labels = as_labels(cells if len(cells) == len(numbers) else cells.numbered(numbers), name)
        keys = set(map(name_key, values))
        chosen = labels.isin([it for it in labels.categories if name_key(it) in keys])
        marked |= chosen
        if chosen.any():
            notes.append(
                f"{file.source}: left out {rows(chosen.sum())} whose {name!r} is {listing(values)}."
            )
    return marked


def note_unheeded(file: TableFile, found: Statuses, option: str, notes: list[str]) -> None:
    for name, values in found.items():
        way_out = setting(option, f"{name}={','.join(map(quoted, values))}")
        notes.append(
            warning(
                f"{file.source}: rows whose {name!r} is {listing(values)} count like any other."
                f" {way_out} leaves them out."
            )
        )
