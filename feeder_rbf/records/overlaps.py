"""The same outages in two exports, of which the later may have filled in or revised them."""

import numpy as np
import pandas as pd

from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.records.logs import Records

OTHER = "column "
"""Begins the key of a column that has no role."""

_SIZES = ("minutes", "customers", "customer_minutes")


def find_superseded(
    one: pd.DataFrame, other: pd.DataFrame, records: Records, notes: list[str]
) -> np.ndarray:
    """Pair off two logs' records, and return the lesser of each pair.

    The tables hold the records whose `moment`, a feeder and a start, is in both logs.
    """
    numbers = [records["log"][it.index[0]] for it in (one, other)]
    files = " and ".join(records.logs[it].file.source for it in numbers)
    starts = [records["start"][records["log"] == it] for it in numbers]
    both = pd.concat([one.assign(side=0), other.assign(side=1)], join="inner")
    sizes = [name for name in _SIZES if name in both]
    has_id = both["event"] >= 0 if "event" in both else pd.Series(False, both.index)

    # An id tells outages apart. Without one, the other columns must.
    shared = [name for name in both if name.startswith(OTHER)]
    stamps = [] if has_id.all() else _stamps(one, other, shared, starts)
    telling = [name for name in [*shared, "cause"] if name in both and name not in stamps]
    rest = both.groupby(["moment", *telling], dropna=False, observed=True).ngroup()
    both["identity"] = (-1 - rest).mask(has_id, both.get("event"))
    same = _pair_off(both, ["identity", *sizes])
    revised = _revisions(both.drop(same.ravel()), has_id, records)
    pairs = np.concatenate([same, revised])

    left = both.drop(pairs.ravel())
    n_alike = len(_pair_off(left[~has_id[left.index]], sizes))
    n_alike += len(_pair_off(left[has_id[left.index]], ["identity"]))
    doubts = {
        f"give different sizes for {len(revised):,} of the outages that they share. The fuller"
        " record counts, or else that of the log that runs later.": len(revised),
        "overlap. A record in both counts once, whatever its"
        f" {listing(name.removeprefix(OTHER) for name in stamps)}.": len(stamps),
        f"have pairs of records with one feeder and start that may be one outage: {n_alike:,}."
        " They differ too much to tell, so the customers of both count.": n_alike,
    }
    notes += [warning(f"{files} {doubt}") for doubt, count in doubts.items() if count]

    blanks = sum((np.isnan(records[name][pairs]) for name in sizes), np.zeros(pairs.shape))
    is_outdated = (np.arange(len(pairs)) >= len(same)) & (
        np.nanmax(starts[1]) >= np.nanmax(starts[0])
    )
    drops_first = np.where(blanks[:, 0] == blanks[:, 1], is_outdated, blanks[:, 0] > blanks[:, 1])
    return np.where(drops_first, pairs[:, 0], pairs[:, 1])


def _revisions(left: pd.DataFrame, has_id: pd.Series, records: Records) -> np.ndarray:
    """Pair records of which one was still open; or, given an id, that agree in one size."""
    revised = np.empty((0, 2), dtype=int)
    for kept in (["customers"], ["minutes"], []) if "minutes" in left else ():
        keys = ["identity", *(name for name in kept if name in left)]
        found = _pair_off(left.drop(revised.ravel()), keys)
        is_open = np.isnan(records["minutes"][found]).any(axis=1)
        is_known = has_id[found[:, 0]].to_numpy()
        revised = np.concatenate(
            [revised, found[is_open | is_known if kept else is_open & is_known]]
        )
    return revised


def _stamps(
    one: pd.DataFrame, other: pd.DataFrame, shared: list[str], starts: list[np.ndarray]
) -> list[str]:
    """Return the columns, such as a row's number, that belong to an export and not to an outage.

    They hardly ever agree, though most records of the time that both logs span do.
    """
    first, last = max(map(np.nanmin, starts)), min(map(np.nanmax, starts))
    n_overlapping = min(((it >= first) & (it <= last)).sum() for it in starts)
    if 2 * min(len(one), len(other)) <= n_overlapping:
        return []

    def agreement(name: str) -> float:
        keys = [pd.MultiIndex.from_frame(it[["moment", name]]) for it in (one, other)]
        return keys[0].isin(keys[1]).mean()

    return [name for name in shared if agreement(name) < 0.1]


def _pair_off(both: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Return (pairs, 2): the nth record of each moment and key in one log, and in the other."""
    groups = both.groupby(["moment", *keys], dropna=False).ngroup()
    ranks = groups.groupby([groups, both["side"]]).cumcount()
    ranked = pd.DataFrame({"group": groups, "rank": ranks, "record": both.index})
    pairs = ranked[both["side"] == 0].merge(ranked[both["side"] == 1], on=["group", "rank"])
    return pairs[["record_x", "record_y"]].to_numpy(int)
