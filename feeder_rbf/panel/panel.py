"""A feeder table as typed arrays. Whatever holds one need not check a cell again."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import day
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.periods import Stamps
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.values import Column, Labels, first_row

_ARRAYS = ("index", "feeders", "periods", "times", "exposure", "counts")
_COLUMNS = ("features", "groups", "others", "headings")


@dataclass(frozen=True, eq=False)
class Panel:
    """Each array has an entry for each row, and a gap in numbers is NaN."""

    roles: Roles
    calendar: Calendar
    source: str
    index: pd.Index  # the user's own, or the rows' numbers in their file
    feeders: Labels  # all gaps if the table names none
    periods: np.ndarray  # of the calendar; meaningless where the row is not `dated`
    times: np.ndarray  # when each period starts, in years
    exposure: np.ndarray  # 1 if the table has none
    counts: np.ndarray  # NaN where the failures are not known
    features: Mapping[str, Column]
    groups: Mapping[str, Labels]
    others: Mapping[str, Column]  # what is no input, by the name that it was asked for
    headings: Mapping[str, Any]  # the id and the time as given, to head each row of a result
    stamps: Stamps | None
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.index)

    @property
    def rates(self) -> np.ndarray:
        return self.counts / self.exposure

    @property
    def dated(self) -> np.ndarray:
        return ~np.isnan(self.times)

    @property
    def recorded(self) -> np.ndarray:
        """Mark the rows that a model can learn from."""
        return ~np.isnan(self.counts) & (self.exposure > 0)

    @property
    def units(self) -> np.ndarray | None:
        """Number the feeders, if the model knows of any. A row that names none is its own."""
        if self.roles.id is None:
            return None
        nameless = self.feeders.codes < 0
        return np.where(nameless, len(self.feeders.names) + np.cumsum(nameless), self.feeders.codes)

    def numbers(self, name: str) -> np.ndarray:
        """Return a feature of numbers."""
        values = self.features[name]
        assert isinstance(values, np.ndarray)
        return values

    def amounts(self, name: str) -> np.ndarray | None:
        """Return one of the `others`, if the table has it as numbers."""
        values = self.others.get(name)
        return values if isinstance(values, np.ndarray) else None

    def take(self, rows: np.ndarray) -> "Panel":
        """Return some rows, given as positions or as a mask."""
        is_mask = rows.dtype == bool
        if len(rows) == len(self) and np.all(rows if is_mask else rows == np.arange(len(self))):
            return self
        changes = {name: getattr(self, name)[rows] for name in _ARRAYS}
        for kind in _COLUMNS:
            changes[kind] = {name: column[rows] for name, column in getattr(self, kind).items()}
        return replace(self, **changes)

    def with_features(self, values: Mapping[str, Column]) -> "Panel":
        return replace(self, features={**self.features, **values})

    def spell(self, periods: np.ndarray) -> np.ndarray:
        """Label periods as the table does."""
        if self.stamps is None:
            return self.calendar.labels(periods)
        return self.stamps.spell(self.calendar, periods)

    def span(self, periods: np.ndarray) -> str:
        """Name the first and last of some periods in a sentence."""
        ends = np.unique([periods.min(), periods.max()])
        return " to ".join(day(label).split("T00:00")[0] for label in self.spell(ends))

    def refuse(self, wrong: np.ndarray, problem: str) -> None:
        """Name the first row in which `wrong` holds. `problem` follows it."""
        if wrong.any():
            raise InputError(f"{first_row(self.source, self.index, wrong)} {problem}")
