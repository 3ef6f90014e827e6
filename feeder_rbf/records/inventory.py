"""The feeders with their miles, customers and other columns, and those that were renamed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, gate
from feeder_rbf._errors import setting
from feeder_rbf._formatting import first_few
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import DAY
from feeder_rbf.records.logs import Records
from feeder_rbf.tables.names import match_names, name_key, quoted

ALWAYS = np.datetime64("1800-01-01")  # before any record
NEVER = np.datetime64("NaT", "D")

# A feeder's outages stop, or start, if its quiet end of the logs has less than this chance.
_QUIET = 0.1
# Two names may be one feeder if the chance that any pair would hand over so neatly is under this.
_UNLIKELY = 0.001
# The weeks with outages that the pause between the two names may lack, at their rate.
_MOST_MISSED = 7


@dataclass(frozen=True)
class Inventory:
    source: str
    feeders: list[str]
    """Each feeder once, as the inventory spells it."""

    entries: pd.DataFrame
    """A row a feeder and edition: `feeder` (its position above) and `edition` (its first day);
    then `miles`, `customers` and `station` where they are named."""

    in_service: np.ndarray
    """The day on which each feeder entered service, or NaT."""

    retired: np.ndarray
    """Its first day out of service, or NaT."""

    renamed: Mapping[str, str]
    """The new name for each old one."""

    features: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The columns to carry over, row for row with `entries`."""

    lines: pd.Series | None = None
    """A GIS layer's segments, by their feeders' positions."""

    is_given: bool = True
    """False if the logs' own names stand in for an inventory."""

    is_in_miles: bool = True
    """False if its lengths were converted from another unit."""

    customers_column: str = ""

    def positions_of(self, names: pd.Categorical) -> np.ndarray:
        """Return the feeder that each name stands for, or -1."""
        positions = match_names(new_names(names.categories, self.renamed), self.feeders)
        return np.append(positions, np.int32(-1))[names.codes]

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
        miles = longest.reindex(range(len(self.feeders))).to_numpy()
        tests = {
            "it is retired": ~np.isnat(self.retired),
            "the inventory gives no length for it": np.isnan(miles),
            "it has no overhead miles": miles == 0,
        }
        reasons = np.select([*tests.values()], [*tests], "it was not in service while the logs ran")
        return pd.Series(reasons, self.feeders).drop(kept, errors="ignore").to_dict()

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


def logged_inventory(records: Records, renamed: Mapping[str, str]) -> Inventory:
    """Stand in for an inventory: each feeder that the logs name, with a length of one."""
    feeders = sorted(merge_renamed(records.feeders.categories, renamed)[1], key=name_key)
    entries = pd.DataFrame({"feeder": range(len(feeders)), "edition": ALWAYS, "miles": 1.0})
    never = np.full(len(feeders), NEVER)
    return Inventory("the logs", feeders, entries, never, never, renamed, is_given=False)


def gate_unless(is_accepted: bool | None, doubt: Doubt, notes: list[Note]) -> None:
    """Pass a doubt to the gate; or just note it, if the user accepts it or it touches nothing."""
    if is_accepted or not doubt.share:
        notes.append(Note.info(doubt.code, doubt.cause))
    else:
        gate(doubt, notes)


# A feeder that was renamed: its outages stop under one name, and go on under another


def new_names(names: Iterable[str], renamed: Mapping[str, str]) -> list[str]:
    names, successors = list(names), list(renamed.values())
    pairs = zip(names, match_names(names, renamed), strict=True)
    return [name if position < 0 else successors[position] for name, position in pairs]


def merge_renamed(names: Sequence[str], renamed: Mapping[str, str]) -> tuple[np.ndarray, list[str]]:
    """Return each name's position among the feeders, and those under their new names."""
    successors = new_names(names, renamed)
    pairs = zip(successors, match_names(successors, names), strict=True)
    spelled = [name if position < 0 else names[position] for name, position in pairs]
    positions, feeders = pd.factorize(np.array(spelled, dtype=object))
    return positions, feeders.tolist()


def without_handovers(
    inventory: Inventory, feeders: np.ndarray, days: np.ndarray, notes: list[Note]
) -> Inventory:
    """Doubt two feeders if outages stop on one as they start on the other, leaving false zeros.

    If that is set aside, the one is retired as the other enters service. `feeders` and `days` are
    the records'.
    """
    pairs = _handovers(inventory, feeders, days)
    if not pairs:
        return inventory
    names = {inventory.feeders[old]: inventory.feeders[new] for old, new in pairs.items()}
    shown = [f"{old!r} to {new!r}" for old, new in names.items()]
    cause = (
        "Outages stop on one feeder just as they start on another, as if it were renamed:"
        f" {first_few(shown[:5], len(shown))}."
    )
    merged = ",".join(quoted(f"{old}={new}") for old, new in names.items())
    apart = ",".join(quoted(f"{old}={old}") for old in names)
    readings = {"If it was": setting("renamed", merged), "If not": setting("renamed", apart)}
    share = np.isin(feeders, [*pairs, *pairs.values()]).mean()
    gate(Doubt("perhaps_renamed", cause, share, "failures", readings), notes)
    in_service, retired = inventory.in_service.copy(), inventory.retired.copy()
    for old, new in pairs.items():
        retired[old] = np.nanmax(days[feeders == old]) + DAY
        in_service[new] = np.nanmin(days[feeders == new])
    return replace(inventory, in_service=in_service, retired=retired)


def _handovers(inventory: Inventory, feeders: np.ndarray, days: np.ndarray) -> dict[int, int]:
    """Map old names to new ones. This counts weeks with outages, as a storm brings many records."""
    n_feeders = len(inventory.feeders)
    is_placed = (feeders >= 0) & ~np.isnat(days)
    weeks = days[is_placed].view(np.int64)
    weeks //= 7  # in place, since there may be millions
    if not len(weeks):
        return {}
    weeks -= weeks.min()
    ranks = np.cumsum(np.bincount(weeks) > 0, dtype=np.int32)
    busy = np.zeros((ranks[-1], n_feeders), dtype=bool)
    busy[ranks[weeks] - 1, feeders[is_placed]] = True
    first, counts = busy.argmax(axis=0), busy.sum(axis=0)
    last = len(busy) - 1 - busy[::-1].argmax(axis=0)
    chance_of_stop = ((last + 1) / len(busy)) ** counts
    chance_of_start = (1 - first / len(busy)) ** counts

    entries = inventory.entries.reindex(columns=["feeder", "miles"]).groupby("feeder")["miles"]
    miles = entries.last().to_numpy()
    # The inventory's own dates, or the user, may explain a quiet end.
    is_open = np.isnat(inventory.in_service) & np.isnat(inventory.retired)
    is_open &= entries.size().to_numpy() == len(inventory.editions)
    is_open &= match_names(inventory.feeders, inventory.renamed) < 0
    starting = np.flatnonzero(is_open & (chance_of_start < _QUIET))
    pairs = {}
    for old in np.flatnonzero(is_open & (chance_of_stop < _QUIET)).tolist():
        missed = (first[starting] - last[old]) * (counts[old] + counts[starting]) / len(busy)
        # Far fewer pairs have one length, so such a pair needs less evidence.
        is_twin = (miles[starting] == miles[old]) & inventory.is_given
        n_tried = np.where(is_twin, n_feeders, n_feeders**2)
        chances = chance_of_stop[old] * chance_of_start[starting] * n_tried
        fits = (missed >= 0) & (missed < _MOST_MISSED) & (starting != old) & (chances < _UNLIKELY)
        if fits.any():
            pairs[old] = int(starting[fits][chances[fits].argmin()])
    return pairs
