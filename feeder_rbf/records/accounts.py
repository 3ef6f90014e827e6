"""What became of every record of the logs."""

from collections.abc import Sequence
from difflib import get_close_matches
from enum import Enum

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, gate
from feeder_rbf._errors import setting
from feeder_rbf._formatting import first_few, listing
from feeder_rbf._results import Note
from feeder_rbf.records.logs import Records
from feeder_rbf.tables import tidy_text
from feeder_rbf.tables.names import loose_key, quoted

_NAMES_SHOWN = 10
# Finding a near name is slow, so it is done for so many names, and on so many of their letters.
_NAMES_MATCHED = 100
_LETTERS_MATCHED = 100
_LEAST_SIMILARITY = 0.75


class Fate(Enum):
    COUNTED = "counted"
    NO_START = "no start time"
    DUPLICATE = "duplicate"
    STATUS = "filtered by status"
    UNREADABLE = "status not understood"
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
    PLANNED = "filtered as planned"
    MOMENTARY = "filtered as momentary"
    MAJOR_DAY = "filtered on a major event day"
    NO_CUSTOMERS = "feeder with no count of customers"
    LATER_STEP = "merged into an earlier step of its event"


_FATES = list(Fate)
_ALWAYS_SHOWN = (Fate.COUNTED, Fate.DUPLICATE, Fate.UNKNOWN_FEEDER)


class Accounts:
    """Each record has one fate, the first that it meets, so the counts add up to the input."""

    def __init__(self, records: Records, known_feeders: Sequence[str], notes: list[Note]) -> None:
        self._notes = notes
        self._records = records
        self._known = known_feeders
        self._fates = np.zeros(len(records), dtype=np.int8)
        self.at_stake = self.counted
        """The records that would be failures, by which a doubt is weighed."""

    @property
    def counted(self) -> np.ndarray:
        return self._fates == 0

    def set_aside(self, fate: Fate, records: np.ndarray) -> np.ndarray:
        """Give this fate to those of the marked records that have none yet, and mark them."""
        met = self.counted & records
        self._fates[met] = _FATES.index(fate)
        return met

    def doubt(self, fate: Fate, records: np.ndarray, fault: str, readings: dict[str, str]) -> None:
        """Set records aside if the gate allows it."""
        met = self.set_aside(fate, records)
        if met.any():
            cause = f"{self._records.locate(met)}: an outage {fault}."
            if fate is Fate.UNKNOWN_FEEDER:
                names, renames = self._describe_unknown_feeders()
                cause += f" There are {names}."
                readings["If those are their names there"] = setting("renamed", renames)
            share = (met & self.at_stake).sum() / max(self.at_stake.sum(), 1)
            gate(Doubt(fate.name.lower(), cause, share, "failures", readings), self._notes)

    def table(self) -> pd.DataFrame:
        counts = np.bincount(self._fates, minlength=len(_FATES)).tolist()
        pairs = zip(_FATES, counts, strict=True)
        rows = [(fate.value, count) for fate, count in pairs if count or fate in _ALWAYS_SHOWN]
        return pd.DataFrame(rows, columns=["fate", "records"])

    def _describe_unknown_feeders(self) -> tuple[str, str]:
        """Return their counts, and the renames that would give each its nearest known name."""
        unknown = self._unknown_feeders()
        near = self._near_names(unknown.index[:_NAMES_SHOWN])
        parts = [f"{unknown[name]:,} on {listing([name])}" for name in near]
        renames = [quoted(f"{name}={known[0]}") for name, known in near.items() if known]
        return first_few(parts, len(unknown)), ",".join(renames) or "Old=New"

    def rejected(self) -> pd.DataFrame:
        """Return the records that were not counted: where each is, why, and its cells.

        Only columns that have a role are given, since the others may hold people's details.
        """
        near = self._near_names(self._unknown_feeders().index[:_NAMES_MATCHED])
        suggestions = {name: " or ".join(names) for name, names in near.items()}
        reasons = np.array([fate.value for fate in _FATES], dtype=object)
        parts = []
        for log, positions in self._records.by_log(np.flatnonzero(~self.counted)):
            rows = self._records["row"][positions]
            feeders = self._records.table["feeder"].iloc[positions].astype(object)
            leading = {
                "file": log.file.source,
                "row": rows,
                "reason": reasons[self._fates[positions]],
                "did_you_mean": feeders.map(suggestions).to_numpy(),
            }
            names = [name for name in log.file.header.positions if name in log.columns]
            cells = log.file.whole_rows(rows, names).cells.apply(tidy_text)
            clashing = {name: f"log {name}" for name in cells if name.lower() in leading}
            parts.append(pd.DataFrame(leading, rows).join(cells.rename(columns=clashing)))
        if not parts:
            return pd.DataFrame(columns=["file", "row", "reason", "did_you_mean"])
        return pd.concat(parts, ignore_index=True)

    def _unknown_feeders(self) -> pd.Series:
        """Count the records on each feeder that is not in the inventory, the most first."""
        unknown = self._fates == _FATES.index(Fate.UNKNOWN_FEEDER)
        counts = self._records.table["feeder"][unknown].value_counts(sort=False)
        return counts[counts > 0].sort_values(ascending=False, kind="stable")

    def _near_names(self, names: Sequence[str]) -> dict[str, list[str]]:
        known = {loose_key(name)[:_LETTERS_MATCHED]: name for name in self._known}
        near = {}
        for name in names:
            key = loose_key(name)[:_LETTERS_MATCHED]
            matches = get_close_matches(key, known, 2, _LEAST_SIMILARITY)
            near[name] = [known[match] for match in matches]
        return near
