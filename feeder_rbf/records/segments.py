"""Adding an inventory's segments up to feeders, without counting a line twice."""

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, stop
from feeder_rbf._errors import setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf.panel import words
from feeder_rbf.records.files import RecordFile
from feeder_rbf.records.inventory import gate_unless
from feeder_rbf.tables import Table, TableFile


def without_copies(source: RecordFile, cells: Table) -> Table:
    """Leave out lines that are drawn twice, and the repeats of a list that was pasted again.

    Two segments may be alike by chance. It is no chance if every row is repeated, or if no
    feeder has two rows that differ.
    """
    file = source.file
    whole_rows = file.whole_rows(cells.index).cells
    alike = whole_rows.groupby(list(whole_rows), dropna=False, sort=False, observed=True)
    n_before = alike.cumcount()
    if file.lines is not None:
        # The columns hold each line's length and middle.
        is_copy = (n_before > 0) & file.lines[cells.index].notna()
    elif source.settings.keep_duplicates:
        return cells
    elif whole_rows[n_before == 0].duplicated(source.feeder).any():
        is_copy = n_before % np.gcd.reduce(alike.size()) > 0
    else:
        is_copy = n_before > 0
    source.note_left_out("segments_repeated", cells.index[is_copy], "of segments listed twice")
    return cells.take(~is_copy)


def sum_segments(
    source: RecordFile, entries: pd.DataFrame, features: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each feeder and edition, in both tables.

    Amounts are summed, other numbers averaged by miles, and a label is that of the most miles.
    """
    keys = entries.groupby(["feeder", "edition"], sort=False).ngroup()
    _gate_blanks(source, entries, keys)
    miles = entries["miles"].fillna(0) if "miles" in entries else pd.Series(1.0, keys.index)
    if not source.settings.keep_duplicates:
        _refuse_repeated_lengths(miles, keys, source.file)
    weights = miles.where(miles.groupby(keys).transform("sum") > 0, 1.0)
    columns_by_way: dict[str, list[str]] = {}

    def combined(name: str, column: pd.Series, is_amount: bool) -> pd.Series:
        groups = column.groupby(keys)
        if column.dtype.kind not in "if":
            way = "taken from the most miles"
            totals = weights.groupby([keys, column.astype(object)]).transform("sum")
            result = column[totals.fillna(-1).groupby(keys).idxmax()].reset_index(drop=True)
        elif is_amount and (name == "miles" or not _is_feeder_total(column, keys)):
            way = "summed"
            result = groups.sum(min_count=1).round(9)
        elif groups.nunique().max() <= 1:
            way = "taken once, being the same on each segment"
            result = groups.first()
        else:
            way = "averaged by miles"
            total = weights.where(column.notna()).groupby(keys).sum()
            result = ((column * weights).groupby(keys).sum() / total.where(total > 0)).round(9)
        columns_by_way.setdefault(way, []).append(name)
        return result

    summed = entries[["feeder", "edition"]].groupby(keys).first()
    if "in_service" in entries:
        summed["in_service"] = entries["in_service"].groupby(keys).min()
    for name in entries.columns.drop(summed.columns):
        summed[name] = combined(name, entries[name], is_amount=True)
    carried = {name: combined(name, features[name], _names_an_amount(name)) for name in features}
    ways = "; ".join(f"{listing(names)} {way}" for way, names in columns_by_way.items())
    source.note("segments_summed", f"{counted(len(entries), 'segment')} were joined, with {ways}.")
    return summed, pd.DataFrame(carried, summed.index)


def _gate_blanks(source: RecordFile, entries: pd.DataFrame, keys: pd.Series) -> None:
    """A sum would take a blank for zero. A feeder with nothing but blanks is doubted later."""
    for measure in ("miles", "customers"):
        if measure not in entries:
            continue
        groups = entries[measure].groupby(keys)
        is_blank = entries[measure].isna() & (groups.transform("count") > 0)
        is_feeders_own = measure == "customers" and groups.nunique().max() <= 1
        if is_blank.any() and not is_feeders_own:
            cause = f"{source.file.source}, row {is_blank.idxmax()}: a segment has no {measure}."
            readings = {"Fill them in, or if they have none": setting("partial_inventory", True)}
            doubt = Doubt("segments_blank", cause, is_blank.mean(), measure, readings)
            gate_unless(source.settings.partial_inventory, doubt, source.notes)


def _refuse_repeated_lengths(miles: pd.Series, keys: pd.Series, file: TableFile) -> None:
    """Stop if each feeder's rows have one length, its own, as after a join with another table."""
    is_drawn_or_numbered = file.lines is not None or any(
        words.says(name, words.SEGMENT_NAME) for name in file.header.positions
    )
    lengths = miles[miles > 0]
    if not is_drawn_or_numbered and lengths.nunique() > 1 and _is_feeder_total(lengths, keys):
        cause = f"{file.source} repeats one length in all the rows of each feeder."
        readings = {
            "If it is the whole feeder's": setting("sum_segments", False),
            "If its segments are equal": setting("keep_duplicates", True),
        }
        share = 1 - lengths.groupby(keys).first().sum() / lengths.sum()
        raise stop(Doubt("lengths_repeated", cause, share, "miles", readings))


def _names_an_amount(header: str) -> bool:
    return words.says(header, words.AMOUNT) and not words.says(header, words.RATIO, words.AVERAGE)


def _is_feeder_total(column: pd.Series, keys: pd.Series) -> bool:
    """Tell a feeder's own total, copied to each of its segments, from the segments' shares."""
    groups = column.groupby(keys)
    return bool(groups.nunique().max() == 1 and (groups.count() > 1).sum() > 1)
