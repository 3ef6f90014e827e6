"""A file of records, be they outages, feeders or jobs: opening it, and finding its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Note
from feeder_rbf.panel.record_columns import Found, settled_names
from feeder_rbf.panel.units import Quantity, resolve_unit, stated_unit
from feeder_rbf.panel.words import says
from feeder_rbf.records.columns import feeder_columns, feeder_headers, require_in_some
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.tables import Table, TableFile, as_labels, open_tables


@dataclass
class RecordFile:
    file: TableFile
    prefix: str
    """What its settings start with, such as `outage`."""

    settings: RecordSettings
    notes: list[Note]
    feeder: list[str]
    """The columns that name the feeder, once they are known."""

    names: dict[str, str]
    """The column in each other role. Until `take`, a role that is closed has an empty name."""

    @property
    def columns(self) -> list[str]:
        return [*self.feeder, *filter(None, self.names.values())]

    @property
    def other_columns(self) -> list[str]:
        return [name for name in self.file.header.positions if name not in self.columns]

    @property
    def stated(self) -> dict[str, str]:
        """The roles that the finder of columns is not to search."""
        return self.names | ({"feeder": "+".join(self.feeder)} if self.feeder else {})

    def take(self, found: Found, *needed: str) -> None:
        """Use the columns that were found. Stop at one in doubt, or a `needed` role with none."""
        names = settled_names(found, f"{self.prefix}_")
        lacking = [f"{self.prefix}_{role}" for role in needed if role not in self.stated | names]
        self.settings.require(*lacking, purpose=f"to read {self.file.source}")
        if lines := [setting(f"{self.prefix}_{role}", name) for role, name in names.items()]:
            self.note("columns_found", f"read with {', '.join(lines)}.")
        self.feeder = self.feeder or [names.pop("feeder")]
        self.names = {role: name for role, name in (self.names | names).items() if name}

    def read(self, *others: str) -> Table:
        cells = self.file.cells(dict.fromkeys([*self.columns, *others]))
        self.notes += cells.notes
        return cells

    def unit_of(self, quantity: Quantity, role: str) -> str | None:
        """Return the unit that the settings, or a column of units, state for a role's column."""
        name = self.names[role]
        if (stated := stated_unit(self.settings.unit, name)) or quantity.unit_in(name):
            return stated
        for column in (other for other in self.other_columns if says(other, r"units?|uom")):
            texts = as_labels(self.file.whole_rows(None, [column]), column).categories
            units = {quantity.unit_in(f"in {text}") for text in texts}
            if units and None not in units:
                if len(units) > 1:
                    raise InputError(
                        f"{self.file.source}: {name!r} is in {listing(texts)}. Use one."
                    )
                return units.pop()
        return None

    def factor(self, quantity: Quantity, role: str, values: np.ndarray, **checks: Any) -> float:
        """Return what brings a role's column to the quantity's base, by `resolve_unit`."""
        name, stated = self.names[role], self.unit_of(quantity, role)
        return resolve_unit(
            quantity, values, name, self.file.source, self.notes, stated=stated, **checks
        )

    def note(self, code: str, text: str) -> None:
        self.notes.append(Note.info(code, f"{self.file.source}: {text}"))

    def note_left_out(self, code: str, numbers: np.ndarray | pd.Index, reason: str) -> None:
        self.notes += left_out(code, self.file.source, numbers, reason)


def left_out(code: str, source: str, numbers: np.ndarray | pd.Index, reason: str) -> list[Note]:
    """Account for the rows with these numbers, if there are any."""
    if not len(numbers):
        return []
    text = f"{source}: left out {rows(len(numbers))} {reason}, the first row {numbers[0]}."
    return [Note.info(code, text)]


def open_record_files(
    settings: RecordSettings,
    option: str,
    roles: Sequence[str],
    wanted: Sequence[Sequence[str]],
    notes: list[Note],
) -> list[RecordFile]:
    """Open the files of `option`, with the columns that the settings state for the `roles`.

    Unless sheets are named, they are those with a stated column in each `wanted` group of roles.
    """
    prefix = option.removesuffix("s")

    def stated(suffix: str) -> list[str]:
        given = getattr(settings, f"{prefix}_{suffix}", "")
        return [given] if isinstance(given, str) else list(given or [])

    feeder, sheets = [*filter(None, stated("feeder"))], [*filter(None, stated("sheet"))]
    names = {role: [*filter(None, stated(role))] for role in roles if stated(role)}
    groups = [[name for role in group for name in names.get(role, [])] for group in wanted]
    headers = [*filter(None, [feeder_headers(*feeder), *groups])]
    # Of an inventory's sheets, the logs may show which is meant.
    choice = None if option == "inventory" else f"{prefix}_sheet"
    files = open_tables(getattr(settings, option), headers, settings, sheets, option, choice)
    for spellings in names.values():
        require_in_some(files, spellings)
    opened = []
    for file in files:
        own = {role: file.find(*spellings) or "" for role, spellings in names.items()}
        naming = feeder_columns(file, *feeder) if feeder else []
        opened.append(RecordFile(file, prefix, settings, notes, naming, own))
    return opened
