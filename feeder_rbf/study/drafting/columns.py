"""The columns that every kind of record has: those that name its feeder, and its status."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from feeder_rbf._formatting import listing
from feeder_rbf.panel import words
from feeder_rbf.panel.profiles import SURE, Choice, ColumnProfile, choose, n_distinct_pairs
from feeder_rbf.records.statuses import MOST_STATUSES, Meaning, Statuses
from feeder_rbf.study.drafting.draft import (
    Draft,
    Guess,
    distinct,
    guess_of_columns,
    one_or_all,
    suggestion,
)
from feeder_rbf.study.drafting.sheets import InputSheet

LEAST_SHARED = 0.3  # of a column's names, for it to be of the same feeders as another
_BARE_NUMBER = re.compile(r"(?i)(?:feeder|circuit|fdr|ckt|[a-z])?\W?\d{1,4}[a-z]?")


def column_like(sheet: InputSheet, known: ColumnProfile) -> Choice | None:
    """Find the column that holds the names of another sheet's. Half of them make it sure."""

    def score(column: ColumnProfile) -> float:
        share = column.share_among(known.labels.names)
        return 2 * SURE * share + column.says(words.FEEDER) if share > LEAST_SHARED else 0

    return choose(sheet.name_columns, score)


def feeders_of_log(log: InputSheet, listed: ColumnProfile | None) -> Choice | None:
    """Go by the inventory's names. Failing that, go by headers, and by how often names recur."""

    def score(column: ColumnProfile) -> float:
        names_recur = 1 < column.n_distinct < 0.8 * log.n_rows
        if not names_recur or column.says(words.CAUSE):
            return 0
        return SURE * column.says(words.FEEDER) + 1 - column.n_distinct / log.n_rows

    by_names = column_like(log, listed) if listed else None
    return by_names or choose(log.name_columns, score)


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
        choices = (column_like(sheet, column) for column in own)
        return distinct(choice.column for choice in choices if choice)

    def keys_in(self, sheet: InputSheet) -> np.ndarray:
        """Return for each row what all spellings of its feeder's name share."""
        rows = zip(*(column.labels.keys for column in self.columns_in(sheet)), strict=True)
        return np.array(["|".join(parts) for parts in rows], dtype=object)

    def guess_for(self, sheets: Sequence[InputSheet], choices: Sequence[Choice]) -> Guess | None:
        """Spell the setting for some sheets, whose likeliest single columns are `choices`."""
        pairs = [[column.name for column in self.columns_in(sheet)] for sheet in sheets]
        if all(len(pair) == 2 for pair in pairs):
            return Guess(one_or_all(map("+".join, pairs)))
        return guess_of_columns(choices)


def find_naming(sheet: InputSheet, feeder: ColumnProfile, log: InputSheet) -> FeederNaming:
    """Tell whether a name needs two columns: a feeder's number may recur in each substation."""
    alone = FeederNaming(sheet, feeder)
    if feeder.n_distinct > 0.9 * sheet.n_rows:
        return alone
    namings = [
        FeederNaming(sheet, feeder, substation)
        for substation in sheet.columns_saying(words.SUBSTATION)
        if _recurs_across(feeder, substation)
    ]
    if sheet is not log:
        # In a list of feeders, the two tell the rows apart under any header.
        namings += [
            FeederNaming(sheet, number, substation)
            for substation, number in permutations(sheet.name_columns, 2)
            if number.n_distinct <= substation.n_distinct < sheet.n_rows
            and n_distinct_pairs(substation, number) == sheet.n_rows
        ]
    return next((naming for naming in namings if len(naming.columns_in(log)) == 2), alone)


def _recurs_across(feeder: ColumnProfile, substation: ColumnProfile) -> bool:
    """Tell numbers that recur from a feeder that is now and then fed from elsewhere."""
    pairs = pd.DataFrame({"feeder": feeder.labels.codes, "substation": substation.labels.codes})
    counts = pairs[(pairs >= 0).all(axis=1)].value_counts()
    if not substation.may_be_names or substation.share_filled < 0.9 or counts.empty:
        return False
    share_elsewhere = 1 - counts.groupby(level="feeder").max().sum() / counts.sum()
    are_bare_numbers = all(map(_BARE_NUMBER.fullmatch, feeder.labels.names))
    return bool(share_elsewhere > (0.05 if are_bare_numbers else 0.3))


def put_statuses(
    draft: Draft,
    key: str,
    sheets: Sequence[InputSheet],
    meanings: Sequence[Meaning],
    taken: Collection[str],
) -> Statuses:
    """Set `key` to leave out the rows that have any of the meanings, and return their statuses.

    Any other column that looks like a status, and is not `taken`, puts the setting in doubt.
    """
    columns = [column for sheet in sheets for column in sheet.columns if column.name not in taken]
    dropped: Statuses = {}
    for column in columns:
        for meaning in meanings:
            if values := meaning.values_among(column.name, column.labels.names):
                dropped[column.name] = distinct([*dropped.get(column.name, []), *values])
    unclear = {
        column.name: column
        for column in columns
        if column.name not in dropped and _is_unclear_status(column)
    }
    doubt = "; ".join(
        f"{name!r} looks like a status and is not used: it has {listing(column.labels.names)}"
        for name, column in unclear.items()
    )
    if dropped:
        guess = Guess(dropped, doubt or "rows to leave out", doubtful=bool(unclear))
        draft.put("prepare", **{key: guess})
    elif unclear:
        example = {name: [_rarest_value(column)] for name, column in unclear.items()}
        draft.put("prepare", **{key: suggestion(example, doubt, doubtful=True)})
    return dropped


def has_status(sheet: InputSheet, statuses: Statuses) -> np.ndarray:
    """Mark the rows that have any of the statuses."""
    marked = np.zeros(sheet.n_rows, dtype=bool)
    for column in sheet.columns:
        if column.name in statuses:
            marked |= column.is_among(statuses[column.name])
    return marked


def _is_unclear_status(column: ColumnProfile) -> bool:
    values = column.labels.names
    is_constant = len(values) == 1 and column.share_filled == 1
    if is_constant or not 0 < len(values) <= MOST_STATUSES:
        return False
    are_letters = len(values) <= 3 and all(len(value) == 1 for value in values)
    is_coded_type = column.says(words.TYPE) and are_letters
    is_named_status = column.says(words.STATUS) and not column.is_dates
    is_harmless = all(words.says(value, words.HARMLESS_STATUS) for value in values)
    return (is_named_status or is_coded_type) and not is_harmless


def _rarest_value(column: ColumnProfile) -> str:
    codes = column.labels.codes
    return column.labels.names[np.bincount(codes[codes >= 0]).argmin()]
