"""Warnings, in order of how far each could move the result."""

from collections.abc import Iterable

from feeder_rbf._results import Note, as_notes, warning
from feeder_rbf.model.model import FeederModel
from feeder_rbf.records.accounts import Fate
from feeder_rbf.records.api import Prepared

MINOR = 0.01
# One of unknown size goes after those known to be large, and before those known to be small.
_UNKNOWN = 0.05
# The accounts count the records that these warnings are about.
_FATES = {
    "Records on feeders that are not in the inventory": Fate.UNKNOWN_FEEDER,
    "before its feeder was in service is set aside": Fate.NOT_IN_SERVICE,
    "an outage of more customers than the system's": Fate.TOO_MANY,
    "days or more is set aside": Fate.TOO_LONG,
}


def ranked_warnings(
    notes: Iterable[str], prepared: Prepared | None, model: FeederModel | None
) -> list[Note]:
    """Give each warning its `share` where the results tell it. Ties keep their order."""
    sizes = _sizes(prepared, model)
    found = [
        warning(it, next((size for words, size in sizes.items() if words in it), it.share))
        for it in as_notes(notes)
        if it.level == "warning"
    ]
    return sorted(found, key=lambda it: -(_UNKNOWN if it.share is None else it.share))


def is_minor(note: Note) -> bool:
    return note.share is not None and note.share < MINOR


def _sizes(prepared: Prepared | None, model: FeederModel | None) -> dict[str, float]:
    sizes = {}
    if prepared is not None:
        counts = prepared.accounts.set_index("fate")["records"]
        counted = max(counts[Fate.COUNTED.value], 1)
        sizes = {
            words: float(counts.get(fate.value, 0) / counted) for words, fate in _FATES.items()
        }
    # A model's file keeps only the words of its warnings.
    if model is not None and (record := model.track_record) is not None:
        sizes |= dict.fromkeys(record.warnings(), 1.0)
        sizes[f"Tested on {record.periods}, the model expected"] = abs(record.bias)
    return sizes
