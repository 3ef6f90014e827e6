"""What every step returns: a table, and notes for the terminal, the page and the workbook alike."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[int, int], None]
"""Called with the work done so far and the work in all."""


class Note(str):
    """A sentence for the user. Programs look at its `code`, and never at its words."""

    code = ""
    level = "info"  # or "warning", if a figure may mislead
    size: float | None = None  # the share by which it could move the result, where that is known

    @classmethod
    def info(cls, code: str, text: str) -> Self:
        note = cls(text)
        note.code = code
        return note

    @classmethod
    def warning(cls, code: str, text: str, size: float | None = None) -> Self:
        note = cls.info(code, text)
        note.level, note.size = "warning", None if size is None else float(size)
        return note

    def reworded(self, text: str) -> Self:
        note = type(self)(text)
        vars(note).update(vars(self))
        return note

    @property
    def text(self) -> str:
        return str(self)

    @property
    def shown(self) -> str:
        """The sentence where nothing else can mark its level."""
        return f"Warning: {self}" if self.level == "warning" else self.text


def as_notes(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Drop repeats."""
    return tuple(dict.fromkeys(notes))


def as_html(summary: Iterable[str], table: "pd.DataFrame", notes: Sequence[Note]) -> str:
    """Lay a result out for a notebook: warnings stand above the table, other notes fold away."""
    parts = [f"<p>{escape(sentence)}</p>" for sentence in summary]
    parts += [f"<p><b>{escape(note.shown)}</b></p>" for note in notes if note.level == "warning"]
    parts.append(table.to_html(max_rows=12, show_dimensions=True, index=False))
    if others := "".join(f"<li>{escape(note)}</li>" for note in notes if note.level != "warning"):
        parts.append(f"<details><summary>Notes</summary><ul>{others}</ul></details>")
    return "".join(parts)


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
