"""The feeders with their miles, customers and other columns, and those that were renamed."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import look_up
from feeder_rbf.records.logs import Records
from feeder_rbf.tables import name_key

ALWAYS = np.datetime64("1800-01-01")
NEVER = np.datetime64("NaT", "D")

# The chance that any pair of the feeders would hand over so neatly, and that one would be so quiet.
_UNLIKELY, _QUIET = 0.001, 0.1
# The outages that the pause between the two names may lack, at their pace.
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


@dataclass(frozen=True)
class _Spans:
    """For each feeder, in weeks that have any outage. Weeks, since a storm brings many records."""

    first: np.ndarray
    last: np.ndarray
    counts: np.ndarray
    n_weeks: int


def with_renames(
    inventory: Inventory, feeders: np.ndarray, days: np.ndarray, notes: list[str]
) -> Inventory:
    """Join two names if the inventory gives them, and no others, one size; else warn of them.

    `feeders` and `days` are the records'.
    """
    if (spans := _spans(len(inventory.feeders), feeders, days)) is None:
        return inventory
    stopping = ((spans.last + 1) / spans.n_weeks) ** spans.counts
    starting = (1 - spans.first / spans.n_weeks) ** spans.counts
    # The inventory may explain why a feeder has no early outages.
    listed = inventory.entries["feeder"][inventory.entries["edition"] == inventory.editions[0]]
    may_be_new = np.isnat(inventory.in_service) & np.isin(np.arange(len(starting)), listed)
    old, new = np.flatnonzero(stopping < _QUIET), np.flatnonzero((starting < _QUIET) & may_be_new)
    if not (len(old) and len(new)):
        return inventory
    twins = _twins(inventory)
    pairs = []
    for one in old:
        pauses, weeks = spans.first[new] - spans.last[one], spans.counts[one] + spans.counts[new]
        missed = pauses * weeks / spans.n_weeks
        is_twin = twins[one] == new
        n_tried = np.where(is_twin, (twins >= 0).sum(), len(twins) ** 2)
        fits = (pauses >= 0) & (missed < _MOST_MISSED) & (new != one)
        fits &= stopping[one] * starting[new] * n_tried < _UNLIKELY
        if fits.any():
            at = np.flatnonzero(fits)[np.lexsort([missed[fits], ~is_twin[fits]])[0]]
            pairs.append((int(one), int(new[at]), bool(is_twin[at])))
    return _joined(inventory, pairs, notes)


def _spans(n_feeders: int, feeders: np.ndarray, days: np.ndarray) -> _Spans | None:
    if np.isnat(first := np.nanmin(days)):
        return None
    n_weeks = int((np.nanmax(days) - first).astype(int)) // 7 + 1
    keys = (days - first).view(np.int64)
    keys //= 7
    keys += feeders * np.int64(n_weeks)
    keys[(feeders < 0) | np.isnat(days)] = -1
    keys = np.sort(pd.unique(keys))
    owners, weeks = np.divmod(keys[keys >= 0], n_weeks)
    busy, weeks = np.unique(weeks, return_inverse=True)
    firsts, lasts = np.full(n_feeders, len(busy)), np.zeros(n_feeders, dtype=int)
    np.minimum.at(firsts, owners, weeks)
    np.maximum.at(lasts, owners, weeks)
    counts = np.bincount(owners, minlength=n_feeders)
    return _Spans(firsts, lasts, counts, len(busy)) if len(busy) else None


def _twins(inventory: Inventory) -> np.ndarray:
    """Return for each feeder the one other that has its miles and customers, or -1."""
    entries, twins = inventory.entries, np.full(len(inventory.feeders), -1)
    if inventory.is_given:
        entries = entries[entries["edition"] == inventory.editions[-1]]
        sizes = [name for name in ("miles", "customers") if name in entries]
        groups = entries[(entries[sizes] > 0).all(axis=1)].groupby(sizes)["feeder"]
        own, is_pair = groups.obj, groups.transform("size") == 2
        twins[own[is_pair]] = (groups.transform("sum") - own)[is_pair]
    return twins


def _joined(
    inventory: Inventory, pairs: list[tuple[int, int, bool]], notes: list[str]
) -> Inventory:
    def shown(chosen: list[tuple[int, int]]) -> str:
        names = (map(inventory.feeders.__getitem__, it) for it in chosen[:_MOST_SHOWN])
        more = f" and {len(chosen) - _MOST_SHOWN:,} more" * (len(chosen) > _MOST_SHOWN)
        return ", ".join(f"{listing([old])} to {listing([new])}" for old, new in names) + more

    if likely := [(old, new) for old, new, is_twin in pairs if not is_twin]:
        notes.append(
            warning(
                "Perhaps renamed, since outages stop on one as they start on the other:"
                f" {shown(likely)}. Each then has years of false zeros. Give such a feeder one"
                f" name, or date its names with {setting('inventory_retired')} and"
                f" {setting('inventory_in_service')}."
            )
        )
    if not (sure := [(old, new) for old, new, is_twin in pairs if is_twin]):
        return inventory
    notes.append(
        warning(
            "Taken as renamed, since they have one size and outages stop on one as they start on"
            f" the other: {shown(sure)}. Each is one feeder, under its new name."
        )
    )
    retired = inventory.retired.copy()
    retired[[old for old, _ in sure]] = ALWAYS
    return replace(inventory, retired=retired, renamed=dict(sure))
