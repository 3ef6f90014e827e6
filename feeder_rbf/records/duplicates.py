"""Records that are in the logs twice.

Sharing a feeder and a start time is not enough: real logs have such pairs, with their own ids
and customers. Within a log, a duplicate agrees in every column. Of two exports that overlap, the
later may have filled in or revised a record.

The tables here hold candidates, by their positions among the records. Their column `key` stands
for a feeder and a start time.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from feeder_rbf._formatting import listing
from feeder_rbf._results import Note
from feeder_rbf.records.columns import as_hashes, other_columns
from feeder_rbf.records.logs import Log, Records
from feeder_rbf.tables.names import column_key

_NO_ROLE = "column "  # begins the name of a column that has no role
_SIZES = ("minutes", "customers", "customer_minutes")
# A column that agrees on under this share of two exports' common records describes the export.
_LEAST_AGREEMENT = 0.1


def find_duplicates(records: Records, notes: list[Note]) -> np.ndarray:
    """Mark each record for which another stands."""
    duplicate = np.zeros(len(records), dtype=bool)
    candidates, keys = _sharing_feeder_and_start(records)
    tables = []
    for log, positions in records.by_log(candidates):
        named = records.table.iloc[positions].drop(columns=["log", "row", "feeder", "start"])
        named["key"] = keys[np.searchsorted(candidates, positions)]
        if len(records.logs) == 1:
            named = named[named.duplicated(keep=False)]
        table = named.join(_other_cells(log, records["row"][named.index], named.index))
        is_repeat = table.duplicated()
        duplicate[table.index[is_repeat]] = True
        tables.append(table)
        if "event" in named and "customers" in named:
            _note_near_duplicates(named[~is_repeat & (named["event"] >= 0)], records, notes)
    for pair in combinations(tables, 2):
        one, other = (table[~duplicate[table.index]] for table in pair)
        one = one[one["key"].isin(other["key"])]
        other = other[other["key"].isin(one["key"])]
        if len(one):
            duplicate[_superseded(one, other, records, notes)] = True
    return duplicate


def _sharing_feeder_and_start(records: Records) -> tuple[np.ndarray, np.ndarray]:
    """Return the records that share a feeder and a start with another, and their keys."""
    feeders, starts = records.feeders, records["start"]
    keys = starts.view(np.int64) * (len(feeders.categories) + 1) + feeders.codes
    # Sorting takes less memory than `duplicated`, whose hash table would hold every key.
    ordered = np.sort(keys)
    is_shared = pd.Index(keys).isin(ordered[1:][ordered[1:] == ordered[:-1]])
    candidates = np.flatnonzero(is_shared & ~np.isnat(starts))
    return candidates, keys[candidates]


def _other_cells(log: Log, rows: np.ndarray, index: pd.Index) -> pd.DataFrame:
    """Return the columns with no role, under names that other logs' columns can match."""
    names = other_columns(log.file, log.columns)
    if not names or not len(rows):
        return pd.DataFrame(index=index)
    cells = log.file.whole_rows(rows, names)
    hashes = {_NO_ROLE + column_key(name): as_hashes(cells[name]) for name in cells}
    return pd.DataFrame(hashes, index)


def _note_near_duplicates(named: pd.DataFrame, records: Records, notes: list[Note]) -> None:
    """They may be like steps, or two exports pasted together: only the user can tell."""
    marked = np.zeros(len(records), dtype=bool)
    marked[named.index[named.duplicated()]] = True
    if marked.any():
        text = (
            f"{records.locate(marked)}: a record has the id, feeder, times and customers of an"
            " earlier one, but differs in another column, so the customers of both count. If it"
            " comes from another export, give each export as a log of its own."
        )
        notes.append(Note.warning("near_duplicates", text))


def _superseded(
    one: pd.DataFrame, other: pd.DataFrame, records: Records, notes: list[Note]
) -> np.ndarray:
    """Pair off two logs' records whose key is in both, and return the one to drop of each pair."""
    logs = [records["log"][table.index[0]] for table in (one, other)]
    starts = [records["start"][records["log"] == log] for log in logs]
    both = pd.concat([one.assign(side=0), other.assign(side=1)], join="inner")
    sizes = [name for name in _SIZES if name in both]
    has_id = both["event"] >= 0 if "event" in both else pd.Series(False, both.index)

    # An id tells outages apart. Without one, the other columns must.
    shared = [name for name in both if name.startswith(_NO_ROLE)]
    ignored = [] if has_id.all() else _export_columns(one, other, shared, starts)
    telling = [name for name in [*shared, "cause"] if name in both and name not in ignored]
    groups = both.groupby(["key", *telling], dropna=False, observed=True).ngroup()
    both["identity"] = (-1 - groups).mask(has_id, both.get("event"))
    same = _pair_off(both, ["identity", *sizes])
    revised = _revisions(both.drop(same.ravel()), has_id, records)
    pairs = np.concatenate([same, revised])

    left = both.drop(pairs.ravel())
    n_doubtful = len(_pair_off(left[~has_id[left.index]], sizes))
    n_doubtful += len(_pair_off(left[has_id[left.index]], ["identity"]))
    files = " and ".join(records.logs[log].file.source for log in logs)
    _note_overlap(files, len(revised), ignored, n_doubtful, notes)

    # The fuller record stands. Of two as full, a revision in the log that runs later does.
    blanks = np.zeros(pairs.shape)
    for name in sizes:
        blanks += np.isnan(records[name][pairs])
    is_revised = np.arange(len(pairs)) >= len(same)
    is_outdated = is_revised & (np.nanmax(starts[1]) >= np.nanmax(starts[0]))
    drops_first = np.where(blanks[:, 0] == blanks[:, 1], is_outdated, blanks[:, 0] > blanks[:, 1])
    return np.where(drops_first, pairs[:, 0], pairs[:, 1])


def _note_overlap(
    files: str, n_revised: int, ignored: list[str], n_doubtful: int, notes: list[Note]
) -> None:
    if n_revised:
        text = (
            f"{files} give different sizes for {n_revised:,} of the outages that they share. The"
            " fuller record counts, or else that of the log that runs later."
        )
        notes.append(Note.warning("records_revised", text))
    if ignored:
        names = listing(name.removeprefix(_NO_ROLE) for name in ignored)
        text = f"{files} overlap. A record in both counts once, whatever its {names}."
        notes.append(Note.warning("logs_overlap", text))
    if n_doubtful:
        text = (
            f"{files} have pairs of records with one feeder and start that may be one outage:"
            f" {n_doubtful:,}. They differ too much to tell, so the customers of both count."
        )
        notes.append(Note.warning("possible_duplicates", text))


def _revisions(unpaired: pd.DataFrame, has_id: pd.Series, records: Records) -> np.ndarray:
    """Pair records that agree in one size, and have an id or were still open in one log.

    Those that both have an id and were still open need agree in no size.
    """
    revised = np.empty((0, 2), dtype=int)
    if "minutes" not in unpaired:
        return revised
    for size in ("customers", "minutes", None):
        keys = ["identity", size] if size and size in unpaired else ["identity"]
        found = _pair_off(unpaired.drop(revised.ravel()), keys)
        was_open = np.isnan(records["minutes"][found]).any(axis=1)
        is_identified = has_id[found[:, 0]].to_numpy()
        is_revision = was_open | is_identified if size else was_open & is_identified
        revised = np.concatenate([revised, found[is_revision]])
    return revised


def _export_columns(
    one: pd.DataFrame, other: pd.DataFrame, shared: list[str], starts: list[np.ndarray]
) -> list[str]:
    """Return the columns, such as a row's number, that belong to an export and not to an outage.

    They hardly ever agree, though most records of the time that both logs span do.
    """
    first, last = max(map(np.nanmin, starts)), min(map(np.nanmax, starts))
    n_overlapping = min(((times >= first) & (times <= last)).sum() for times in starts)
    if min(len(one), len(other)) <= n_overlapping / 2:
        return []

    def agreement(name: str) -> float:
        ours, theirs = (pd.MultiIndex.from_frame(table[["key", name]]) for table in (one, other))
        return ours.isin(theirs).mean()

    return [name for name in shared if agreement(name) < _LEAST_AGREEMENT]


def _pair_off(both: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """Return (pairs, 2): the nth record with some key and values in one log, and in the other."""
    groups = both.groupby(["key", *columns], dropna=False).ngroup()
    ranks = groups.groupby([groups, both["side"]]).cumcount()
    ranked = pd.DataFrame({"group": groups, "rank": ranks, "record": both.index})
    pairs = ranked[both["side"] == 0].merge(ranked[both["side"] == 1], on=["group", "rank"])
    return pairs[["record_x", "record_y"]].to_numpy(int)
