"""Guessing the column, or the two, by which each sheet names its feeders."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from feeder_rbf.study.draft import Choice, Guess, choose, one_or_all, together
from feeder_rbf.study.survey import Field, Sheet, n_distinct_together

FEEDER = r"feeders?|fdr|circuits?|ckt|line"
LEAST_SHARED = 0.3
_SUBSTATION = r"sub ?stations?|sub|subst|stn|ss"
_NUMBERED = re.compile(r"(?i)(?:feeder|circuit|fdr|ckt|[a-z])?\W?\d{1,4}[a-z]?")


def feeder_among(sheet: Sheet, listed: Field | None) -> Choice | None:
    """Find the column that holds another sheet's feeders; with no such sheet, go by headers."""

    def score(field: Field) -> float:
        if listed is None:
            repeats = 1 < field.n_distinct < 0.8 * sheet.n_rows and not field.says("causes?|reason")
            return repeats * (2 * field.says(FEEDER) + 1 - field.n_distinct / sheet.n_rows)
        share = field.share_among(listed)
        return (share > LEAST_SHARED) * (4 * share + field.says(FEEDER))

    return choose(sheet.names, score)


@dataclass(frozen=True)
class Naming:
    """The columns that name feeders in the inventory, or failing that in the first log."""

    sheet: Sheet
    feeder: Field
    within: Field | None = None
    """The substation, if a feeder's name is its number there."""

    def columns_in(self, sheet: Sheet) -> list[Field]:
        own = [it for it in (self.within, self.feeder) if it]
        if sheet is self.sheet:
            return own
        found = (feeder_among(sheet, it) for it in own)
        return list(dict.fromkeys(it.field for it in found if it))

    def keys_in(self, sheet: Sheet) -> np.ndarray:
        """Return for each row what all spellings of its feeder's name share."""
        keys = zip(*(it.labels.keys for it in self.columns_in(sheet)), strict=True)
        return np.array(["|".join(map(str, it)) for it in keys], dtype=object)

    def guess_for(self, sheets: Sequence[Sheet], choices: Sequence[Choice]) -> Guess:
        """Spell the setting for some sheets, whose likeliest single columns are `choices`."""
        columns = [self.columns_in(it) for it in sheets]
        if self.within is None or any(len(it) < 2 for it in columns):
            return together(choices)
        return Guess(one_or_all("+".join(field.name for field in it) for it in columns))


def naming_of(sheet: Sheet, feeder: Field, log: Sheet) -> Naming:
    """Tell whether a name needs two columns: a feeder's number may recur in each substation."""
    if feeder.n_distinct > 0.9 * sheet.n_rows:
        return Naming(sheet, feeder)
    options = [Naming(sheet, feeder, it) for it in sheet.saying(_SUBSTATION) if _splits(it, feeder)]
    if sheet is not log:
        # In a list of feeders, the two tell the rows apart under any header.
        options += [
            Naming(sheet, second, first)
            for first, second in permutations([it for it in sheet.fields if it.may_name], 2)
            if second.n_distinct <= first.n_distinct < sheet.n_rows
            and n_distinct_together(first, second) == sheet.n_rows
        ]
    return next((it for it in options if len(it.columns_in(log)) == 2), Naming(sheet, feeder))


def _splits(substation: Field, feeder: Field) -> bool:
    """Tell numbers that recur from a feeder that is now and then fed from elsewhere."""
    pairs = pd.DataFrame({"feeder": feeder.labels.codes, "substation": substation.labels.codes})
    counts = pairs[(pairs >= 0).all(axis=1)].value_counts()
    if not substation.may_name or substation.filled < 0.9 or counts.empty:
        return False
    elsewhere = 1 - counts.groupby(level="feeder").max().sum() / counts.sum()
    is_numbered = all(map(_NUMBERED.fullmatch, feeder.labels.names))
    return bool(elsewhere > (0.05 if is_numbered else 0.3))
