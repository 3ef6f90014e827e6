"""Records that are in the logs twice.

Sharing a feeder and a start time is not enough: real logs have such pairs, with their own ids
and customers. Within a log, a duplicate agrees in every column. Between two logs it may differ in
what changes from one export to the next.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from feeder_rbf._results import warning
from feeder_rbf.records.logs import Log, Records
from feeder_rbf.tables.cells import to_labels
from feeder_rbf.tables.names import column_key, listing

_SIZES = ["minutes", "customers", "customer_minutes"]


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
        one, other = (
            one[one["moment"].isin(other["moment"])],
            other[other["moment"].isin(one["moment"])],
        )
        if len(one):
            duplicate[_between(one, other, records, notes)] = True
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
    cells = log.file.whole_rows(rows, unnamed) if unnamed and len(rows) else {}
    hashes = {f"column {column_key(name)}": _hashes(cells[name]) for name in cells}
    return pd.DataFrame(hashes, range(len(rows)))


def _hashes(column: pd.Series) -> np.ndarray:
    codes, texts = to_labels(column, missing=())
    folded = [text.casefold().removesuffix(".0") for text in [*texts.tolist(), ""]]
    return pd.util.hash_array(np.array(folded, dtype=object))[codes]


def _between(
    one: pd.DataFrame, other: pd.DataFrame, records: Records, notes: list[str]
) -> np.ndarray:
    """Pair off two logs' records of the same outages, and return the lesser of each pair."""
    files = " and ".join(
        records.logs[records["log"][it.index[0]]].file.source for it in (one, other)
    )
    sizes = [name for name in _SIZES if name in one]
    shared = [name for name in one if name.startswith("column ") and name in other]
    both = pd.concat([one, other], join="inner")
    has_id = both["event"] >= 0 if "event" in both else pd.Series(False, both.index)
    # An id tells outages apart. Without one, the other columns must.
    stamps = _stamps(one, other, shared, records)
    telling = [name for name in [*shared, "cause"] if name in both and name not in stamps]
    rest = both.groupby(["moment", *telling], dropna=False, observed=True).ngroup()
    both["identity"] = (-1 - rest).mask(has_id, both.get("event"))
    both["is_first"] = both.index.isin(one.index)

    pairs = [_pair_off(both, ["moment", "identity", *sizes])]
    # A later export may have filled in or revised the end, or the customers.
    for kept in (["customers"], ["minutes"]) if "minutes" in sizes else ():
        left = both.drop(np.concatenate(pairs, axis=None))
        found = _pair_off(left, ["moment", "identity", *(it for it in kept if it in sizes)])
        is_open = np.isnan(records["minutes"][found]).any(axis=1)
        pairs.append(found[is_open | has_id[found[:, 0]].to_numpy()])
    matched = np.concatenate(pairs)
    if n_revised := len(matched) - len(pairs[0]):
        notes.append(
            warning(
                f"{files} give different sizes for {n_revised:,} of the outages that they share."
                " The fuller record counts, or else that of the log that runs later."
            )
        )
    if stamps and not has_id.all():
        names = listing(name.removeprefix("column ") for name in stamps)
        notes.append(
            warning(f"{files} overlap. A record in both counts once, whatever its {names}.")
        )
    left = both[~has_id].drop(matched.ravel(), errors="ignore")
    if len(alike := _pair_off(left, ["moment", *sizes])):
        notes.append(
            warning(
                f"{files} have {len(alike):,} pairs of records with the same feeder, start and size"
                " that differ in another column. Both are counted. If the logs have ids, name them."
            )
        )
    blanks = np.zeros(matched.shape)
    for name in sizes:
        blanks += np.isnan(records[name][matched])
    ends = [
        np.nanmax(records["start"][records["log"] == records["log"][it.index[0]]])
        for it in (one, other)
    ]
    is_revised = (np.arange(len(matched)) >= len(pairs[0])) & (ends[1] >= ends[0])
    drops_first = np.where(blanks[:, 0] == blanks[:, 1], is_revised, blanks[:, 0] > blanks[:, 1])
    return np.where(drops_first, matched[:, 0], matched[:, 1])


def _stamps(
    one: pd.DataFrame, other: pd.DataFrame, shared: list[str], records: Records
) -> list[str]:
    """Return the columns, such as a row's number, that belong to an export and not to an outage.

    They hardly ever agree, though most records of the time that both logs span do.
    """
    starts = [
        records["start"][records["log"] == records["log"][it.index[0]]] for it in (one, other)
    ]
    first, last = max(map(np.nanmin, starts)), min(map(np.nanmax, starts))
    n_overlapping = min(((it >= first) & (it <= last)).sum() for it in starts)
    if 2 * min(len(one), len(other)) <= n_overlapping:
        return []

    def agreement(name: str) -> float:
        keys = [pd.MultiIndex.from_frame(it[["moment", name]]) for it in (one, other)]
        return keys[0].isin(keys[1]).mean()

    return [name for name in shared if agreement(name) < 0.1]


def _pair_off(both: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Return (pairs, 2): the nth record of each key in one log, and the nth in the other."""
    groups = both.groupby(keys, dropna=False).ngroup()
    ranked = pd.DataFrame(
        {"group": groups, "rank": groups.groupby([groups, both["is_first"]]).cumcount()}
    )
    sides = [ranked[it].reset_index(names="record") for it in (both["is_first"], ~both["is_first"])]
    return sides[0].merge(sides[1], on=["group", "rank"])[["record_x", "record_y"]].to_numpy(int)
