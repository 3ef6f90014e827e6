"""Records that are in the logs twice.

Sharing a feeder and a start time is not enough: real logs have such pairs, with their own ids
and customers. Within a log, a duplicate agrees in every column. Of two exports that overlap, the
later may have filled in or revised a record.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.records.logs import Log, Records
from feeder_rbf.tables import Table
from feeder_rbf.tables.cells import to_labels
from feeder_rbf.tables.names import column_key

OTHER = "column "
"""Begins the key of a column that has no role."""

_SIZES = ("minutes", "customers", "customer_minutes")


def find_duplicates(records: Records, notes: list[str]) -> np.ndarray:
    """Mark each record for which another stands."""
    duplicate = np.zeros(len(records), dtype=bool)
    suspects, moments = _sharing_a_moment(records)
    logs = {}
    for log, own in records.by_log(suspects):
        named = records.table.iloc[own].drop(columns=["log", "row", "feeder", "start"])
        named["moment"] = moments[np.searchsorted(suspects, own)]
        if len(records.logs) == 1:
            named = named[named.duplicated(keep=False)]
        table = named.join(_other_cells(log, records["row"][named.index]).set_axis(named.index))
        duplicate[table.index[table.duplicated()]] = True
        logs[records["log"][own[0]]] = table
        if {"event", "customers"} <= set(named):
            _note_twins(named[~duplicate[named.index] & (named["event"] >= 0)], records, notes)
    for pair in combinations(logs, 2):
        one, other = (logs[it][~duplicate[logs[it].index]] for it in pair)
        if len(one := one[one["moment"].isin(other["moment"])]):
            other = other[other["moment"].isin(one["moment"])]
            duplicate[find_superseded(one, other, records, notes)] = True
    return duplicate


def _note_twins(named: pd.DataFrame, records: Records, notes: list[str]) -> None:
    """They may be like steps, or two exports pasted together: only the user can tell."""
    if len(twins := named.index[named.duplicated()]):
        place = records.locate(np.isin(np.arange(len(records)), twins))
        notes.append(
            warning(
                f"{place}: a record has the id, feeder, times and customers of an earlier one, but"
                " differs in another column, so the customers of both count. If it comes from"
                " another export, give each export as a log of its own."
            )
        )


def _sharing_a_moment(records: Records) -> tuple[np.ndarray, np.ndarray]:
    """Return the records that share a feeder and a start with another, and a key for that."""
    feeders, starts = records.feeders, records["start"]
    keys = starts.view(np.int64) * (len(feeders.categories) + 1) + feeders.codes
    ordered = np.sort(keys)
    repeated = pd.Index(keys).isin(ordered[1:][ordered[1:] == ordered[:-1]])
    suspects = np.flatnonzero(repeated & ~np.isnat(starts))
    return suspects, keys[suspects]


def _other_cells(log: Log, rows: np.ndarray) -> pd.DataFrame:
    """Return the columns with no role, under keys that other logs' columns can match."""
    unnamed = [name for name in log.file.header.positions if name not in log.columns]
    cells = log.file.whole_rows(rows, unnamed) if unnamed and len(rows) else Table(pd.DataFrame())
    columns = {OTHER + column_key(name): hashes(cells[name]) for name in cells}
    return pd.DataFrame(columns, range(len(rows)))


def hashes(column: pd.Series) -> np.ndarray:
    """Number a column's cells, alike where they differ only in case or spacing."""
    codes, texts = to_labels(column, missing=())
    folded = [text.casefold().removesuffix(".0") for text in [*texts.tolist(), ""]]
    return pd.util.hash_array(np.array(folded, dtype=object))[codes]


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
