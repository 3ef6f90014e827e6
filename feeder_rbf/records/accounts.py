"""What became of every record of the logs."""

from collections.abc import Sequence
from difflib import get_close_matches
from enum import Enum

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing
from feeder_rbf.records.logs import Records
from feeder_rbf.tables import name_key, tidy_text

_NAMES_SHOWN = 10
_NAMES_MATCHED = 100


class Fate(Enum):
    COUNTED = "counted"
    NO_START = "no start time"
    DUPLICATE = "duplicate"
    STATUS = "filtered by status"
    TOO_LONG = "impossible length"
    TOO_MANY = "more customers than the system has"
    NO_FEEDER = "no feeder named"
    UNKNOWN_FEEDER = "unknown feeder"
    OUTSIDE = "outside the covered period"
    NOT_IN_SERVICE = "before its feeder was in service"
    NOT_LISTED = "feeder not in that year's inventory"
    RETIRED = "retired feeder"
    NO_MILES = "feeder with no overhead miles"
    CAUSE = "filtered by cause"
    MOMENTARY = "filtered as momentary"
    MAJOR_DAY = "filtered on a major event day"
    NO_SIZE = "no customers or duration"
    LATER_STEP = "merged into an earlier step of its event"


_FATES = list(Fate)
_ALWAYS_SHOWN = (Fate.COUNTED, Fate.DUPLICATE, Fate.UNKNOWN_FEEDER)


class Accounts:
    """Each record has one fate, the first that it meets, so the counts add up to the input."""

    def __init__(self, records: Records, known_feeders: Sequence[str]) -> None:
        self._records = records
        self._known = known_feeders
        self._fates = np.zeros(len(records), dtype=np.int8)

    @property
    def counted(self) -> np.ndarray:
        return self._fates == 0

    def set_aside(self, fate: Fate, records: np.ndarray) -> np.ndarray:
        """Give this fate to those of the marked records that have none yet, and mark them."""
        met = self.counted & records
        self._fates[met] = _FATES.index(fate)
        return met

    def table(self) -> pd.DataFrame:
        counts = np.bincount(self._fates, minlength=len(_FATES)).tolist()
        pairs = zip(_FATES, counts, strict=True)
        rows = [(fate.value, count) for fate, count in pairs if count or fate in _ALWAYS_SHOWN]
        return pd.DataFrame(rows, columns=["fate", "records"])

    def describe_unknown_feeders(self) -> str:
        unknown = self._unknown_feeders()
        near = self._near_names(unknown.index[:_NAMES_SHOWN])
        parts = [
            f"{count:,} on {listing([name])}"
            + (f" (did you mean {' or '.join(map(repr, near[name]))}?)" if near[name] else "")
            for name, count in unknown.iloc[:_NAMES_SHOWN].items()
        ]
        if (n_more := len(unknown) - _NAMES_SHOWN) > 0:
            parts.append(f"and those on {n_more:,} more, which {setting('rejected')} lists")
        return f"Records on feeders that are not in the inventory: {', '.join(parts)}."

    def rejected(self) -> pd.DataFrame:
        """Return the records that were not counted: where each is, why, and all its cells."""
        near = self._near_names(self._unknown_feeders().index[:_NAMES_MATCHED])
        suggestions = {name: " or ".join(names) for name, names in near.items()}
        reasons = np.array([fate.value for fate in _FATES], dtype=object)
        own = ["file", "row", "reason", "did_you_mean"]
        parts = []
        for log, positions in self._records.by_log(np.flatnonzero(~self.counted)):
            rows = self._records["row"][positions]
            feeders = self._records.table["feeder"].iloc[positions].astype(object)
            values = [
                log.file.source,
                rows,
                reasons[self._fates[positions]],
                feeders.map(suggestions).to_numpy(),
            ]
            cells = log.file.whole_rows(rows).cells.apply(tidy_text)
            cells = cells.rename(
                columns=lambda name: f"log {name}" if name.lower() in own else name
            )
            parts.append(pd.DataFrame(dict(zip(own, values, strict=True)), rows).join(cells))
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=own)

    def _unknown_feeders(self) -> pd.Series:
        unknown = self._fates == _FATES.index(Fate.UNKNOWN_FEEDER)
        counts = self._records.table["feeder"][unknown].value_counts(sort=False)
        return counts[counts > 0].sort_values(ascending=False, kind="stable")

    def _near_names(self, names: Sequence[str]) -> dict[str, list[str]]:
        known = {_loose_key(name): name for name in self._known} if len(names) else {}
        near = {}
        for name in names:
            key = _loose_key(name)
            keys = [key] if key in known else get_close_matches(key, known, n=2, cutoff=0.75)
            near[name] = [known[it] for it in keys]
        return near


def _loose_key(name: str) -> str:
    """Disregard leading zeros, which spreadsheets drop."""
    return name_key(name)[:100].lstrip("0")
