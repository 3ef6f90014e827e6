"""What counts as a trim, in work records, remedies and schedules alike."""

import re
import unicodedata

TRIM = "trim"
_PLAIN_TRIM = re.compile(r"((routine|cycle|tree)_)*(trim|trims|trimming|prune|pruning)|cycle")


def kind_of(name: str) -> str:
    """Spell a kind of work in lower case with underscores. Any plain trimming is `trim`."""
    kind = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", name).lower()).strip("_")
    return TRIM if _PLAIN_TRIM.fullmatch(kind) else kind


def is_trim(name: str) -> bool:
    return kind_of(name) == TRIM
