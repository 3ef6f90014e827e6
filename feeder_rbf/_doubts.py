"""The one gate for a doubt that the input does not settle: set its rows aside, or stop.

What the input does settle never comes here. It is simply done, with a line in the accounts.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import percent
from feeder_rbf._results import Note

MOST_SET_ASIDE = 0.05

Measure = Literal[
    "failures", "customers", "customer minutes", "miles", "money", "work", "days", "rows", "cells"
]


@dataclass(frozen=True)
class Doubt:
    code: str
    cause: str
    """What is unsettled and where, as a sentence."""

    share: float
    """How much of the `measure` it touches."""

    measure: Measure
    readings: Mapping[str, str] = field(default_factory=dict)
    """For each way to read it, such as "If they are hours", the line to write or thing to do."""

    @property
    def size(self) -> str:
        share = "under 1%" if self.share < 0.01 else percent(self.share)
        return f"{share} of the {self.measure}"

    @property
    def ways_out(self) -> str:
        return " ".join(f"{reading}: {line}." for reading, line in self.readings.items())


class Unsettled(InputError):
    """Only the user can settle this. Programs look at its `code`."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class _SetAside(Note):
    doubt: Doubt


def stop(doubt: Doubt) -> Unsettled:
    """Return the error for a doubt, also one that has no rows that could be set aside."""
    return Unsettled(f"{doubt.cause} It touches {doubt.size}. {doubt.ways_out}".strip(), doubt.code)


def gate(doubt: Doubt, notes: list[Note]) -> None:
    """Stop, unless the doubt is small. Then note it, and the caller sets its rows aside.

    Small doubts add up: those already in `notes` count towards the limit for their measure.
    """
    if not doubt.share > 0:
        return
    earlier = [note.doubt for note in notes if isinstance(note, _SetAside)]
    alike = [doubt, *(other for other in earlier if other.measure == doubt.measure)]
    total = sum(each.share for each in alike)
    if total >= MOST_SET_ASIDE:
        error = stop(max(alike, key=lambda each: each.share))
        if len(alike) > 1:
            together = f"With smaller doubts, {percent(total)} would be set aside."
            error = Unsettled(f"{error} {together}", error.code)
        raise error
    note = _SetAside.info(
        doubt.code, f"{doubt.cause} Set aside: {doubt.size}. {doubt.ways_out}".strip()
    )
    note.doubt, note.size = doubt, doubt.share
    notes.append(note)
