"""Warnings, in order of how far each could move the result."""

from collections.abc import Iterable

from feeder_rbf._results import Note, as_notes

MINOR = 0.01
# One of unknown size goes after those known to be large, and before those known to be small.
_UNKNOWN = 0.05


def ranked_warnings(notes: Iterable[str]) -> list[Note]:
    """Ties keep their order."""
    found = [it for it in as_notes(notes) if it.level == "warning"]
    return sorted(found, key=lambda it: -(_UNKNOWN if it.size is None else it.size))


def is_minor(note: Note) -> bool:
    return note.size is not None and note.size < MINOR
