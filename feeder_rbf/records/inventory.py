"""The list of feeders, with their miles, customers and other columns."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.logs import Records
from feeder_rbf.records.names import look_up
from feeder_rbf.records.service import ALWAYS, NEVER
from feeder_rbf.tables import name_key

ROLES = ("miles", "customers", "year", "station", "in_service", "retired")


@dataclass(frozen=True)
class Inventory:
    source: str
    feeders: list[str]
    """Each feeder once, as the inventory spells it."""

    entries: pd.DataFrame
    """A row a feeder and edition: `feeder` (its position above) and `edition` (its first day);
    then `miles`, `customers` and `station` where they are named."""

    features: pd.DataFrame
    """The columns to carry over, row for row with `entries`."""

    in_service: np.ndarray
    """The day on which each feeder entered service, or NaT."""

    retired: np.ndarray
    """Its first day out of service, or NaT."""

    renamed: dict[int, int] = field(default_factory=dict)
    """The position of the new name, for each old one."""

    lines: pd.Series | None = None
    """A GIS layer's segments, by their feeders' positions."""

    is_given: bool = True

    def positions_of(self, names: pd.Categorical, *, joined: bool) -> np.ndarray:
        """Return the feeder that each name stands for, or -1."""
        positions = look_up(names, self.feeders, joined=joined)
        if not self.renamed:
            return positions
        successors = np.append(np.arange(len(self.feeders)), -1).astype(positions.dtype)
        successors[list(self.renamed)] = list(self.renamed.values())
        return successors[positions]

    def outlines(self) -> dict[str, dict[str, object]]:
        """Return each feeder's lines, simplified, as a GeoJSON geometry."""
        if self.lines is None:
            return {}
        from feeder_rbf.tables.layers import outline

        return {self.feeders[at]: outline(own) for at, own in self.lines.groupby(level=0)}

    @property
    def editions(self) -> np.ndarray:
        return np.unique(self.entries["edition"].to_numpy().astype("datetime64[D]"))

    @property
    def most_customers(self) -> float:
        """The system's customers in its largest edition; NaN if some feeder's are not given."""
        if "customers" not in self.entries or self.entries["customers"].isna().any():
            return np.nan
        return self.entries.groupby("edition")["customers"].sum().max()

    def entries_for(self, calendar: Calendar, periods: np.ndarray) -> np.ndarray:
        """Return (feeders, periods): the entry that applies, or -1 if there is no such feeder.

        A period takes the latest edition that is not after it; those before the first take that.
        """
        editions = self.editions
        listed = np.full((len(self.feeders), len(editions)), -1, dtype=np.int32)
        edition = np.unique(self.entries["edition"], return_inverse=True)[1]
        listed[self.entries["feeder"], edition] = np.arange(len(self.entries))
        latest = np.searchsorted(editions, calendar.starts(periods), side="right") - 1
        absent = self.in_service[:, None] >= calendar.starts(periods + 1)
        absent |= self.retired[:, None] <= calendar.starts(periods)
        return np.where(absent, -1, listed[:, np.maximum(latest, 0)])

    def values(self, name: str, entries: np.ndarray) -> np.ndarray:
        """Return a column of numbers for some entries, with NaN for -1."""
        return np.append(self.entries[name].to_numpy(), np.nan)[entries]


def logged_inventory(records: Records) -> Inventory:
    """Stand in for an inventory: each feeder that the logs name, with a length of one."""
    feeders = sorted(records.feeders.categories, key=name_key)
    entries = pd.DataFrame({"feeder": range(len(feeders)), "edition": ALWAYS, "miles": 1.0})
    never = np.full(len(feeders), NEVER)
    return Inventory("the logs", feeders, entries, entries[[]], never, never, is_given=False)
