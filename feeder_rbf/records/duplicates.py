"""Records that are in the logs twice.

Sharing a feeder and a start time is not enough: real logs have such pairs, with their own ids
and customers. Within a log, a duplicate agrees in every column.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from feeder_rbf._results import warning
from feeder_rbf.records.logs import Log, Records
from feeder_rbf.records.overlaps import OTHER, find_superseded
from feeder_rbf.tables import Table
from feeder_rbf.tables.cells import to_labels
from feeder_rbf.tables.names import column_key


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
