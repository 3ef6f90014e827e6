"""How the model file holds the types that are not the model's own dataclasses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import AfterValidator

from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import UNITS, Calendar
from feeder_rbf.rbf.plain_data import Positives, Real, Rising, SavedAs, array, require
from feeder_rbf.tables import name_key

# Of a logarithm or its variance. More would overflow.
LARGEST_LOG = 100
MOST_PERIODS_A_YEAR = 366


def _keys(names: tuple[str, ...]) -> tuple[str, ...]:
    keys = tuple(map(name_key, names))
    require(len(set(keys)) == len(keys), "a name", "is repeated")
    return keys


def _distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    _keys(names)
    return names


def _possible(calendar: Calendar) -> Calendar:
    require(calendar.unit in UNITS, "unit", f"is none of {', '.join(UNITS)}")
    require(1 <= calendar.first_month <= 12, "first_month", "is out of range")
    require(1 <= calendar.step <= MOST_PERIODS_A_YEAR, "step", "is out of range")
    return calendar


@dataclass
class _Shocks:
    periods: Rising
    factors: Positives

    @classmethod
    def of(cls, shocks: pd.Series) -> "_Shocks":
        return cls(shocks.index.to_numpy(float), shocks.to_numpy(float))

    def series(self) -> pd.Series:
        return pd.Series(self.factors, self.periods)


@dataclass
class _Warning:
    code: str
    text: str
    size: Real | None


def _notes(saved: list[_Warning]) -> tuple[Note, ...]:
    return tuple(Note.warning(warning.code, warning.text, warning.size) for warning in saved)


def _warnings(notes: Sequence[Note]) -> list[_Warning]:
    return [_Warning(note.code, note.text, note.size) for note in notes if note.level == "warning"]


Logs = Annotated[np.ndarray, array(1, -LARGEST_LOG, LARGEST_LOG)]
DistinctNames = Annotated[tuple[str, ...], AfterValidator(_distinct)]
Keys = Annotated[tuple[str, ...], AfterValidator(_keys)]  # with case and spacing normalised
SavedCalendar = Annotated[Calendar, AfterValidator(_possible)]
SavedShocks = Annotated[pd.Series, SavedAs(_Shocks, _Shocks.series, _Shocks.of)]
SavedWarnings = Annotated[Sequence[Note], SavedAs(list[_Warning], _notes, _warnings)]
