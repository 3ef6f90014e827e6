"""Events: the records of one interruption, restored in steps, made one."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from feeder_rbf.tables.hashing import group_bytes, hash_bytes, may_repeat

MOMENTARY_MINUTES = 5
"""IEEE 1366 calls an interruption sustained when it lasts longer than this."""

# Some systems number events afresh each year.
_LONGEST_PAUSE = np.timedelta64(30, "D")


def number_ids(ids: np.ndarray, missing: Iterable[str]) -> np.ndarray:
    """Give equal ids, which are bytes, one number. A repeated spelling of "missing" gets -1."""
    numbers = np.arange(len(ids), dtype=np.int32)
    suspects = np.flatnonzero(may_repeat(hash_bytes(ids)))
    codes, distinct = group_bytes(ids[suspects])
    shared = np.empty(len(distinct), dtype=np.int32)
    shared[codes] = suspects
    lower = np.frombuffer(distinct.tobytes().lower(), distinct.dtype)
    shared[np.isin(lower, [word.strip().lower().encode() for word in missing])] = -1
    numbers[suspects] = shared[codes]
    return numbers


def merge_steps(
    records: pd.DataFrame, usable: np.ndarray, *, sustained_only: bool
) -> tuple[pd.DataFrame, np.ndarray]:
    """Put each event's totals on its first record, and mark its later steps.

    With `sustained_only`, customers who were restored within five minutes are not counted.
    """
    later = np.zeros(len(records), dtype=bool)
    if "event" not in records:
        return records, later
    steps, is_first = _steps_in_order(records, usable)
    if not len(steps):
        return records, later
    later[steps[~is_first]] = True
    starts = np.flatnonzero(is_first)
    totals = _totals(records.iloc[steps], starts, np.cumsum(is_first) - 1, sustained_only)
    events = records.copy(deep=False)
    for name, values in totals.items():
        column = records[name].array.copy()
        column[steps[starts]] = values
        events[name] = column
    return events, later


def _steps_in_order(records: pd.DataFrame, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the records that share an id with another, event by event, and which come first."""
    ids = records["event"].to_numpy().astype(np.int64)
    shared = np.bincount(ids + 1)[ids + 1] > 1
    steps = np.flatnonzero(usable & shared & (ids >= 0))
    feeders = records["feeder"].cat
    # An event that reaches two feeders is a failure of each.
    keys = ids[steps] * (len(feeders.categories) + 1) + feeders.codes.to_numpy()[steps]
    times = records["start"].to_numpy()[steps]
    order = np.lexsort((times, keys))
    is_first = np.ones(len(steps), dtype=bool)
    is_first[1:] = (np.diff(keys[order]) != 0) | (np.diff(times[order]) > _LONGEST_PAUSE)
    return steps[order], is_first


def _totals(
    steps: pd.DataFrame, starts: np.ndarray, event: np.ndarray, sustained_only: bool
) -> dict[str, np.ndarray | pd.Categorical]:
    totals: dict[str, np.ndarray | pd.Categorical] = {}
    brief = np.zeros(len(steps), dtype=bool)
    if "minutes" in steps:
        times, minutes = steps["start"].to_numpy(), steps["minutes"].to_numpy()
        delay = (times - times[starts][event]) / np.timedelta64(1, "m")
        totals["minutes"] = np.maximum.reduceat(delay + minutes, starts)
        brief = sustained_only & (delay + minutes <= MOMENTARY_MINUTES)
    for name in ("customers", "customer_minutes"):
        if name in steps:
            values = np.where(brief, 0, steps[name].to_numpy())
            any_known = np.logical_or.reduceat(~np.isnan(values), starts)
            totals[name] = np.where(
                any_known, np.add.reduceat(np.nan_to_num(values), starts), np.nan
            )
    if "cause" in steps:
        codes = steps["cause"].cat.codes.to_numpy()
        first_stated = np.minimum.reduceat(
            np.where(codes >= 0, np.arange(len(codes)), len(codes)), starts
        )
        totals["cause"] = pd.Categorical.from_codes(
            np.append(codes, -1)[first_stated], dtype=steps["cause"].dtype
        )
    return totals
