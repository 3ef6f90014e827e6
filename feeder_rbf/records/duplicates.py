"""Records that are in the logs twice.

Sharing a feeder and a start time is not enough: real logs have such pairs, with their own ids
and customers. A duplicate agrees with an earlier record in every column.
"""

import numpy as np
import pandas as pd

from feeder_rbf.records.logs import Log, Records
from feeder_rbf.tables.cells import to_labels
from feeder_rbf.tables.hashing import may_repeat
from feeder_rbf.tables.names import column_key

_BLOCK = 200_000


def find_duplicates(records: Records) -> np.ndarray:
    """Mark each record that repeats an earlier one. Two logs are compared on shared columns."""
    duplicate = np.zeros(len(records), dtype=bool)
    suspects, groups = _alike(records)
    others = [_other_columns(log) for log in records.logs]
    shared = set.intersection(*map(set, others))
    across = []
    for log, own in records.by_log(suspects):
        prints = _fingerprints(log, records["row"][own])
        prints["group"] = groups[np.searchsorted(suspects, own)]
        duplicate[own] = prints.duplicated()
        common = prints[["group", *sorted(shared)]].set_axis(own)
        across.append(common.assign(log=records["log"][own]))
    if len(across) > 1:
        table = pd.concat(across)
        first_log = table.groupby(["group", *sorted(shared)])["log"].transform("min")
        duplicate[table.index[table["log"] > first_log]] = True
    return duplicate


def _alike(records: Records) -> tuple[np.ndarray, np.ndarray]:
    """Return the records whose named columns all agree with another's, and their groups."""
    feeders = records.table["feeder"].cat
    keys = (
        records["start"].view(np.int64) * (len(feeders.categories) + 1) + feeders.codes.to_numpy()
    )
    suspects = np.flatnonzero(may_repeat(keys) & ~np.isnat(records["start"]))
    groups = pd.factorize(keys[suspects])[0]
    for name in records.table.columns.drop(["log", "row", "feeder", "start"]):
        suspects, groups = _not_alone(suspects, groups)
        values = pd.factorize(records.table[name].iloc[suspects])[0]
        groups = pd.factorize(groups * (len(groups) + 1) + values + 1)[0]
    return _not_alone(suspects, groups)


def _not_alone(suspects: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    again = np.bincount(groups)[groups] > 1
    return suspects[again], groups[again]


def _other_columns(log: Log) -> dict[str, str]:
    """Return the columns with no role, by a key that other logs' columns can match."""
    unnamed = [name for name in log.file.header.positions if name not in log.names.values()]
    return {f"column {column_key(name)}": name for name in unnamed}


def _fingerprints(log: Log, rows: np.ndarray) -> pd.DataFrame:
    """Return a hash of each cell in the columns with no role."""
    columns = _other_columns(log)
    if not columns:
        return pd.DataFrame(index=range(len(rows)))
    blocks = []
    for start in range(0, len(rows), _BLOCK):
        cells = log.file.whole_rows(rows[start : start + _BLOCK], columns.values())
        blocks.append(pd.DataFrame({key: _hashes(cells[name]) for key, name in columns.items()}))
    return pd.concat(blocks, ignore_index=True)


def _hashes(column: pd.Series) -> np.ndarray:
    codes, texts = to_labels(column, missing=())
    folded = "\0".join([*texts.tolist(), ""]).casefold().replace(".0\0", "\0").split("\0")
    return np.fromiter(map(hash, folded), dtype=np.int64)[codes]
