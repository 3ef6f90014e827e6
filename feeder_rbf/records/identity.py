"""Which records are one outage: repeats of it, and the steps in which it was restored.

A repeat has the feeder, start, length, customers and event id of another record. With no id, a
ticket's number or a place may still tell the two apart. In a log that gives no sizes or no
times of day, any column may.
"""

import numpy as np
import pandas as pd

from feeder_rbf._doubts import MOST_SET_ASIDE, Doubt, stop
from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import Note
from feeder_rbf.panel import words
from feeder_rbf.records.columns import as_hashes
from feeder_rbf.records.logs import Records, is_momentary
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.tables.names import loose_key

_SIZES = ["minutes", "customers", "customer_minutes"]
_PLACE = rf"{words.LATITUDE}|{words.LONGITUDE}|device|location|pole|transformer|fuse|section|phase"
_OF_AN_EXPORT = r"export\w*|extract\w*|download\w*|batch|file|row|index|object ?id|fid"
_OF_A_JOIN = r"crews?|call\w*|cust\w*|account|meter|type|status|cause"
_SAMPLED = 20_000  # records enough to show whether a log has times of day
_MANY_TWINS = 10  # fewer may be chance, however short the log
# The longest pause within one event. Some systems number events afresh each year.
_LONGEST_PAUSE = np.timedelta64(30, "D")
# A step carries on from another if it starts within this many minutes of that one's end.
_ROUNDING_MINUTES = 1


def find_duplicates(records: Records, dropped: np.ndarray, settings: RecordSettings) -> np.ndarray:
    """Mark each record for which another stands. A `dropped` one gives way within its log."""
    duplicate = np.zeros(len(records), dtype=bool)
    alike = _sharing_feeder_and_start(records)
    if settings.keep_duplicates or alike.empty:
        return duplicate
    if not all("event" in log.names for log in records.logs):
        alike["event"] = -1  # or a record could not meet its copy in a log with no ids
    has_id = alike["event"] >= 0
    sample = records.table[:: len(records) // _SAMPLED + 1]
    shares_timed = (sample["start"] > sample["start"].dt.normalize()).groupby(sample["log"]).mean()
    is_timed = alike["log"].map(shares_timed) > 0.5
    is_timed &= any(name in records.table for name in _SIZES)
    cells = _other_cells(records, alike.index[~has_id])
    ids = [] if settings.outage_event == [""] else [name for name in cells if _tells_apart(name)]
    every = [name for name in cells if not words.says(name, _OF_AN_EXPORT)]
    alike["marks"] = _joined(cells, ids, alike.index).where(
        is_timed, _joined(cells, every, alike.index)
    )
    # An id or a time of day shows that a record with other sizes is of the same outage.
    alike["sizes"] = _joined(alike[~(has_id | is_timed)], [*_SIZES, "cause"], alike.index)
    alike["outage"] = alike.groupby(["key", "event", "marks", "sizes"]).ngroup()
    alike["cause"] = alike["cause"].mask(has_id, -1)

    alike["may_be_twin"] = is_timed & ~has_id & alike["minutes"].notna()
    alike = alike.iloc[np.argsort(dropped[alike.index], kind="stable")]
    is_repeat = alike.duplicated(["outage", "log", "cause", *_SIZES])
    # Within one log, only a record with no length can be outdated.
    in_doubt = alike["outage"].isin(alike["outage"][alike["minutes"].isna()])
    doubted = alike if len(records.logs) > 1 else alike[in_doubt]
    is_repeat |= _is_outdated(doubted, records, dropped).reindex(alike.index, fill_value=False)
    duplicate[alike.index[is_repeat]] = True

    is_twin = alike[~is_repeat & alike["may_be_twin"]].duplicated(["key", "cause", *_SIZES])
    if ids and is_twin.sum() >= max(MOST_SET_ASIDE * len(records), _MANY_TWINS):
        cause = f"Records repeat others' feeder, times and customers, under another {listing(ids)}."
        readings = {
            "If they are repeats": setting("outage_event", ""),
            "If they are outages of their own": setting("keep_duplicates", True),
        }
        share = is_twin.sum() / len(records)
        raise stop(Doubt("perhaps_repeated", cause, share, "failures", readings))
    return duplicate


def _sharing_feeder_and_start(records: Records) -> pd.DataFrame:
    """Return the records that share a feeder and a start with another, with a `key` for the two."""
    feeders, starts = records.feeders, records["start"]
    keys = starts.view(np.int64) * (len(feeders.categories) + 1) + feeders.codes
    # Sorting takes less memory than `duplicated`, whose hash table would hold every key.
    ordered = np.sort(keys)
    is_shared = pd.Index(keys, copy=False).isin(ordered[1:][ordered[1:] == ordered[:-1]])
    chosen = np.flatnonzero(is_shared & ~np.isnat(starts))
    table = records.table.iloc[chosen]
    return table.reindex(columns=["log", "start", *_SIZES]).assign(
        key=keys[chosen],
        event=table.get("event", -1),
        cause=table["cause"].cat.codes if "cause" in table else -1,
    )


def _other_cells(records: Records, positions: pd.Index) -> pd.DataFrame:
    """Number some records' cells in those columns with no role that all their logs have."""
    parts = []
    for log, own in records.by_log(positions.to_numpy()):
        names = log.other_columns
        cells = log.file.whole_rows(records["row"][own], names)
        parts.append(pd.DataFrame({loose_key(name): as_hashes(cells[name]) for name in names}, own))
        headers = {loose_key(name): name for name in names}
    return pd.concat(parts, join="inner").rename(columns=headers) if parts else pd.DataFrame()


def _tells_apart(header: str) -> bool:
    is_mark = words.says(header, words.EVENT_ID, "no|num|number", _PLACE)
    return is_mark and not words.says(header, _OF_AN_EXPORT, _OF_A_JOIN)


def _joined(table: pd.DataFrame, names: list[str], index: pd.Index) -> pd.Series:
    """Number the distinct rows of some columns from 1. A row that the table lacks is 0."""
    if table.empty or not names:
        return pd.Series(0, index)
    return (table.groupby(names, dropna=False).ngroup() + 1).reindex(index, fill_value=0)


def _is_outdated(alike: pd.DataFrame, records: Records, dropped: np.ndarray) -> pd.Series:
    """Mark what was exported before its outage ended, or is also in a log that runs later."""
    has_length = alike["minutes"].notna()
    counts = has_length & ~dropped[alike.index]
    same_customers = counts.groupby([alike["outage"], alike["customers"].fillna(-1)])
    was_open = ~has_length & same_customers.transform("any")
    if len(records.logs) == 1:
        return was_open
    ends = records.table.groupby("log")["start"].max().rank(method="first")
    standing = alike["log"].map(ends) + has_length * len(ends)
    of_log = standing.groupby([alike["outage"], alike["log"]]).transform("max")
    return was_open | (of_log < standing.groupby(alike["outage"]).transform("max"))


class Events:
    """The records of each interruption that was restored in steps."""

    def __init__(self, records: Records, usable: np.ndarray) -> None:
        """Group those of the `usable` records that share an id and a feeder, in order of time."""
        ids = records["event"] if "event" in records.table else np.full(len(records), -1)
        is_shared = (np.bincount(ids + 1) > 1)[ids + 1]
        steps = np.flatnonzero(usable & is_shared & (ids >= 0))
        # An event that reaches two feeders is a failure of each.
        feeders = records.feeders
        keys = ids[steps] * np.int64(len(feeders.categories) + 1) + feeders.codes[steps]
        times = records["start"][steps]
        order = np.lexsort((times, keys))
        is_first = np.ones(len(steps), dtype=bool)
        is_first[1:] = (np.diff(keys[order]) != 0) | (np.diff(times[order]) > _LONGEST_PAUSE)
        self._steps = steps[order]
        self._events = np.cumsum(is_first)

    def later_steps(self, included: np.ndarray) -> np.ndarray:
        """Mark each of the `included` records that follows another of its event."""
        kept = included[self._steps]
        later = np.zeros_like(included)
        later[self._steps[kept][1:]] = np.diff(self._events[kept]) == 0
        return later

    def fill_causes(self, records: Records) -> None:
        """Give a step with no cause the first that its event states."""
        causes = records.causes.copy()
        stated = pd.Series(causes[self._steps])
        causes[self._steps] = stated.fillna(stated.groupby(self._events).transform("first")).array
        records.table["cause"] = causes

    def join_chains(self, records: Records, notes: list[Note]) -> None:
        """Read a step that starts as the last one ends as the customers who are still out.

        It is dated and timed from the first of its chain, and interrupts only those that it adds.
        """
        steps = self._steps
        starts, minutes = records["start"][steps], records.numbers("minutes")[steps]
        waits = np.diff(starts) / np.timedelta64(1, "m")
        carries_on = np.zeros(len(steps), dtype=bool)
        is_next = (np.diff(self._events) == 0) & (waits > 0)
        carries_on[1:] = is_next & (np.abs(waits - minutes[:-1]) <= _ROUNDING_MINUTES)
        if not carries_on.any():
            return

        def revise(name: str, chosen: np.ndarray, values: np.ndarray) -> None:
            column = records[name].copy()
            column[steps[chosen]] = values
            records.table[name] = column

        later = np.flatnonzero(carries_on)
        began = starts[~carries_on][np.cumsum(~carries_on) - 1]
        elapsed = minutes + (starts - began) / np.timedelta64(1, "m")
        revise("start", later, began[later])
        revise("minutes", later, elapsed[later])
        if "customers" in records.table:
            # Those of a momentary step were not counted as interrupted.
            later = later[~is_momentary(elapsed[later - 1])]
            customers = records["customers"][steps]
            added = customers[later] - np.nan_to_num(customers[later - 1])
            revise("customers", later, np.maximum(added, 0))
        text = f"Steps whose customers were already out, and count once: {carries_on.sum():,}."
        notes.append(Note.info("steps_chained", text))
