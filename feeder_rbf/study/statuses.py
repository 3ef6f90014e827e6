"""Guessing which rows a status leaves out, and marking a status that is not understood."""

from collections.abc import Collection, Sequence

import numpy as np

from feeder_rbf._formatting import listing
from feeder_rbf.records.columns import says
from feeder_rbf.records.statuses import MOST_STATUSES, Meaning, Statuses
from feeder_rbf.study.draft import Draft, Guess
from feeder_rbf.study.survey import Field, Sheet

_LIKE_A_STATUS = (
    r"status|stage|disposition|(un)?planned|cancel\w*|void\w*|retired|active|valid|exclu\w+"
)
_HARMLESS = r"closed|restored|resolved|complete|completed|done|active|in service|existing|paid"


def put_statuses(
    draft: Draft,
    key: str,
    sheets: Sequence[Sheet],
    meanings: Sequence[Meaning],
    taken: Collection[str],
) -> Statuses:
    """Set `key` to leave out the rows that have any of the meanings, and return their statuses."""
    fields = [it for sheet in sheets for it in sheet.fields if it.name not in taken]
    found: Statuses = {}
    for field in fields:
        for meaning in meanings:
            if values := meaning.values_among(field.name, field.labels.names):
                found[field.name] = list(dict.fromkeys([*found.get(field.name, []), *values]))
    unclear = {it.name: it for it in fields if it.name not in found and _is_unclear(it)}
    doubt = "; ".join(
        f"{name!r} looks like a status and is not used: it has {listing(it.labels.names)}"
        for name, it in unclear.items()
    )
    if found:
        draft.put("prepare", **{key: Guess(found, doubt or "rows to leave out", bool(doubt))})
    elif unclear:
        example = {name: [_rarest(it)] for name, it in unclear.items()}
        draft.put("prepare", **{key: Guess(example, doubt, doubtful=True, used=False)})
    return found


def without(sheet: Sheet, statuses: Statuses) -> np.ndarray:
    """Mark the rows that have none of the statuses."""
    kept = np.ones(sheet.n_rows, dtype=bool)
    for field in sheet.fields:
        if field.name in statuses:
            kept &= field.labels.positions_in(statuses[field.name]) < 0
    return kept


def _is_unclear(field: Field) -> bool:
    names = field.labels.names
    if not (field.filled < 1) + len(names) > 1 or not 0 < len(names) <= MOST_STATUSES:
        return False
    is_coded = field.says("outage type|type") and len(names) <= 3 and max(map(len, names)) == 1
    is_named = field.says(_LIKE_A_STATUS) and field.times is None
    return (is_named or is_coded) and not all(says(it, _HARMLESS) for it in names)


def _rarest(field: Field) -> str:
    codes = field.labels.codes
    return field.labels.names[np.bincount(codes[codes >= 0]).argmin()]
