"""How the sheets name their feeders: by one column, or by a substation and a number."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from feeder_rbf.panel.profiles import Choice, ColumnProfile, n_distinct_pairs
from feeder_rbf.panel.record_columns import column_like, substation_of
from feeder_rbf.study.drafting.draft import Guess, distinct, guess_of_columns, one_or_all
from feeder_rbf.study.drafting.sheets import InputSheet


@dataclass(frozen=True)
class FeederNaming:
    """The columns that name feeders in the inventory, or failing that in the first log."""

    sheet: InputSheet
    feeder: ColumnProfile
    substation: ColumnProfile | None = None  # if a feeder's name is only its number there

    def columns_in(self, sheet: InputSheet) -> list[ColumnProfile]:
        own = [self.substation, self.feeder] if self.substation else [self.feeder]
        if sheet is self.sheet:
            return own
        choices = (column_like(sheet.columns, column.labels.names) for column in own)
        return distinct(choice.column for choice in choices if choice)

    def keys_in(self, sheet: InputSheet) -> np.ndarray:
        """Return for each row a number that all spellings of its feeder's name share, or -1."""
        pairs = zip(self.columns_in(sheet), self.columns_in(self.sheet), strict=False)
        keys = np.zeros(sheet.n_rows, dtype=np.int64)
        for column, own in pairs:
            positions = column.positions_among(own.labels.names)
            keys = np.where((positions < 0) | (keys < 0), -1, keys * own.n_distinct + positions)
        return keys

    def guess_for(self, sheets: Sequence[InputSheet], choices: Sequence[Choice]) -> Guess | None:
        """Spell the setting for some sheets, whose likeliest single columns are `choices`."""
        pairs = [[column.name for column in self.columns_in(sheet)] for sheet in sheets]
        if all(len(pair) == 2 for pair in pairs):
            return Guess(one_or_all(map("+".join, pairs)))
        return guess_of_columns(choices)


def find_naming(sheet: InputSheet, feeder: ColumnProfile, log: InputSheet) -> FeederNaming:
    alone = FeederNaming(sheet, feeder)
    if feeder.n_distinct > 0.9 * sheet.n_rows:
        return alone
    namings = [FeederNaming(sheet, feeder, substation_of(feeder, sheet.columns))]
    if sheet is not log:
        # In a list of feeders, the two tell the rows apart under any header.
        namings += [
            FeederNaming(sheet, number, substation)
            for substation, number in permutations(sheet.name_columns, 2)
            if number.n_distinct <= substation.n_distinct < sheet.n_rows
            and n_distinct_pairs(substation, number) == sheet.n_rows
        ]
    return next((naming for naming in namings if len(naming.columns_in(log)) == 2), alone)
