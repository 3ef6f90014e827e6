"""The feeders with their miles, customers and other columns, and those that were renamed."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import first_few, listing
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import look_up
from feeder_rbf.records.logs import Records
from feeder_rbf.tables import name_key

ALWAYS = np.datetime64("1800-01-01")  # before any record
NEVER = np.datetime64("NaT", "D")

# A feeder's outages stop, or start, if its quiet end of the logs has less than this chance.
_QUIET = 0.1
# Two names are one feeder if the chance that any pair would hand over so neatly is under this.
_UNLIKELY = 0.001
# The weeks with outages that the pause between the two names may lack, at their rate.
_MOST_MISSED = 7
_MOST_SHOWN = 5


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
    """False if the logs' own names stand in for an inventory."""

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

        by_feeder = self.lines.groupby(level=0)
        return {self.feeders[feeder]: outline(segments) for feeder, segments in by_feeder}

    def reasons_left_out(self, kept: set[str]) -> dict[str, str]:
        """Say why each feeder but the `kept` ones has no row in the table."""
        longest = self.entries.groupby("feeder")["miles"].max()
        reasons = {}
        for feeder, name in enumerate(self.feeders):
            if name in kept:
                continue
            miles = longest.get(feeder, np.nan)
            if feeder in self.renamed:
                reasons[name] = f"it is now named {self.feeders[self.renamed[feeder]]}"
            elif not np.isnat(self.retired[feeder]):
                reasons[name] = "it is retired"
            elif np.isnan(miles):
                reasons[name] = "the inventory gives no length for it"
            elif miles == 0:
                reasons[name] = "it has no overhead miles"
            else:
                reasons[name] = "it was not in service while the logs ran"
        return reasons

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


# A feeder that was renamed: its outages stop under one name, and go on under another


@dataclass(frozen=True)
class _OutageWeeks:
    """Each feeder's first and last week with an outage, and its count of such weeks.

    They go by weeks since a storm brings many records. Weeks with no outage at all are skipped.
    """

    first: np.ndarray
    last: np.ndarray
    counts: np.ndarray
    total: int


def with_renames(
    inventory: Inventory, feeders: np.ndarray, days: np.ndarray, notes: list[Note]
) -> Inventory:
    """Join two names if the inventory gives them, and no others, one size; else warn of them.

    `feeders` and `days` are the records'.
    """
    weeks = _outage_weeks(len(inventory.feeders), feeders, days)
    if weeks is None:
        return inventory
    sure, possible = _find_renames(inventory, weeks)
    if possible:
        text = (
            "Perhaps renamed, since outages stop on one as they start on the other:"
            f" {_describe_renames(possible, inventory)}. Each then has years of false zeros. Give"
            f" such a feeder one name, or date its names with {setting('inventory_retired')} and"
            f" {setting('inventory_in_service')}."
        )
        notes.append(Note.warning("perhaps_renamed", text))
    if not sure:
        return inventory
    text = (
        "Taken as renamed, since they have one size and outages stop on one as they start on the"
        f" other: {_describe_renames(sure, inventory)}. Each is one feeder, under its new name."
    )
    notes.append(Note.warning("feeders_renamed", text))
    retired = inventory.retired.copy()
    retired[list(sure)] = ALWAYS
    return replace(inventory, retired=retired, renamed=sure)


def _outage_weeks(n_feeders: int, feeders: np.ndarray, days: np.ndarray) -> _OutageWeeks | None:
    first_day = np.nanmin(days)
    if np.isnat(first_day):
        return None
    n_weeks = int((np.nanmax(days) - first_day).astype(int)) // 7 + 1
    # A key for each feeder and week, made in place since there may be millions.
    keys = (days - first_day).view(np.int64)
    keys //= 7
    keys += feeders * np.int64(n_weeks)
    keys[(feeders < 0) | np.isnat(days)] = -1
    keys = np.sort(pd.unique(keys))
    owners, weeks = np.divmod(keys[keys >= 0], n_weeks)
    busy, weeks = np.unique(weeks, return_inverse=True)
    if not len(busy):
        return None
    first = np.full(n_feeders, len(busy))
    np.minimum.at(first, owners, weeks)
    last = np.zeros(n_feeders, dtype=int)
    np.maximum.at(last, owners, weeks)
    return _OutageWeeks(first, last, np.bincount(owners, minlength=n_feeders), len(busy))


def _find_renames(
    inventory: Inventory, weeks: _OutageWeeks
) -> tuple[dict[int, int], dict[int, int]]:
    """Map old names to new ones, by position: first the pairs of one size, then the others."""
    chance_of_stop = ((weeks.last + 1) / weeks.total) ** weeks.counts
    chance_of_start = (1 - weeks.first / weeks.total) ** weeks.counts
    n_feeders = len(inventory.feeders)
    # The inventory may explain why a feeder has no early outages.
    earliest = inventory.entries[inventory.entries["edition"] == inventory.editions[0]]
    is_original = np.isnat(inventory.in_service) & np.isin(np.arange(n_feeders), earliest["feeder"])
    starting = np.flatnonzero((chance_of_start < _QUIET) & is_original)
    same_size = _same_sized(inventory)

    sure: dict[int, int] = {}
    possible: dict[int, int] = {}
    for old in np.flatnonzero(chance_of_stop < _QUIET).tolist():
        pauses = weeks.first[starting] - weeks.last[old]
        missed = pauses * (weeks.counts[old] + weeks.counts[starting]) / weeks.total
        has_same_size = starting == same_size[old]
        n_pairs_tried = np.where(has_same_size, (same_size >= 0).sum(), n_feeders**2)
        is_unlikely = chance_of_stop[old] * chance_of_start[starting] * n_pairs_tried < _UNLIKELY
        follows = (pauses >= 0) & (missed < _MOST_MISSED) & (starting != old)
        fits = follows & is_unlikely
        if (fits & has_same_size).any():
            sure[old] = int(same_size[old])
        elif fits.any():
            possible[old] = int(starting[fits][missed[fits].argmin()])
    return sure, possible


def _same_sized(inventory: Inventory) -> np.ndarray:
    """Return for each feeder the one other that has its miles and customers, or -1."""
    others = np.full(len(inventory.feeders), -1)
    if inventory.is_given:
        entries = inventory.entries[inventory.entries["edition"] == inventory.editions[-1]]
        sizes = [name for name in ("miles", "customers") if name in entries]
        entries = entries[(entries[sizes] > 0).all(axis=1)]
        groups = entries.groupby(sizes)["feeder"]
        is_pair = groups.transform("size") == 2
        first, last = groups.transform("first")[is_pair], groups.transform("last")[is_pair]
        others[first], others[last] = last, first
    return others


def _describe_renames(renames: dict[int, int], inventory: Inventory) -> str:
    names = inventory.feeders
    shown = list(renames.items())[:_MOST_SHOWN]
    parts = [f"{listing([names[old]])} to {listing([names[new]])}" for old, new in shown]
    return first_few(parts, len(renames))
