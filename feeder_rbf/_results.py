"""What every step returns: a table, and notes for the terminal, the page and the workbook alike."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[int, int], None]
"""Called with the work done so far and the work in all."""


class Note(str):
    """A sentence for the user. Its `level` is "info", or "warning" if a figure may mislead."""

    level = "info"
    share: float | None = None  # how far it could move the result, where that can be told

    @property
    def text(self) -> str:
        return str(self)

    @property
    def shown(self) -> str:
        """The sentence where nothing else can mark its level."""
        return f"Warning: {self}" if self.level == "warning" else self.text


def warning(text: str, share: float | None = None) -> Note:
    note = Note(text)
    note.level, note.share = "warning", None if share is None else float(share)
    return note


def as_notes(sentences: Iterable[str]) -> tuple[Note, ...]:
    """Give plain sentences the level "info", and drop repeats."""
    return tuple(it if isinstance(it, Note) else Note(it) for it in dict.fromkeys(sentences))


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def rows(count: int) -> str:
    return counted(count, "row")


def as_html(summary: Iterable[str], table: "pd.DataFrame", notes: Sequence[Note]) -> str:
    """Lay a result out for a notebook: warnings stand above the table, other notes fold away."""
    above = [f"<p>{escape(sentence)}</p>" for sentence in summary]
    above += [f"<p><b>{escape(it.shown)}</b></p>" for it in notes if it.level == "warning"]
    others = "".join(f"<li>{escape(it)}</li>" for it in notes if it.level != "warning")
    folded = others and f"<details><summary>Notes</summary><ul>{others}</ul></details>"
    return "".join([*above, table.to_html(max_rows=12, show_dimensions=True, index=False), folded])


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A table and its notes. A subclass repeats this decorator, to keep the display."""

    table: "pd.DataFrame"
    notes: Sequence[Note]

    def summary(self) -> list[str]:
        """State the headline figures in sentences."""
        return []

    def __repr__(self) -> str:
        table = self.table.to_string(max_rows=12, show_dimensions=True, index=False)
        return "\n".join([*self.summary(), table, *(note.shown for note in self.notes)])

    def _repr_html_(self) -> str:
        return as_html(self.summary(), self.table, self.notes)
