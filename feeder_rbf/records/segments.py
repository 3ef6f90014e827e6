"""An inventory of line segments, added up to feeders."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import warning
from feeder_rbf.records.columns import words_of
from feeder_rbf.tables import TableFile, as_numbers
from feeder_rbf.tables.grid import MEASURED_MILES

_AMOUNTS = {"miles", "mi", "km", "feet", "length", "count", "total", "poles", "spans", "customers"}
_RATIOS = {"per", "pct", "percent", "share", "mean", "avg", "average", "density", "age"}
# Less is usual, where a column counts the overhead part alone.
_MOST_OVER_LINES = 1.5


def sum_segments(
    entries: pd.DataFrame, features: pd.DataFrame, source: str, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each feeder and edition, in both tables.

    Amounts are summed, other numbers averaged by miles, and a label is that of the most miles.
    """
    keys = entries.groupby(["feeder", "edition"], sort=False).ngroup()
    miles = entries["miles"].fillna(0) if "miles" in entries else pd.Series(1.0, keys.index)
    weights = miles.where(miles.groupby(keys).transform("sum") > 0, 1.0)
    ways: dict[str, list[str]] = {}

    def combined(name: str, column: pd.Series, is_amount: bool) -> pd.Series:
        groups = column.groupby(keys)
        if column.dtype.kind not in "if":
            way = "taken from the most miles"
            totals = weights.groupby([keys, column.astype(object)]).transform("sum")
            result = column[totals.fillna(-1).groupby(keys).idxmax()].reset_index(drop=True)
        elif is_amount and (name == "miles" or not _is_repeated(column, keys)):
            way, result = "summed", groups.sum(min_count=1).round(9)
        elif groups.nunique().max() <= 1:
            way, result = "taken once, being the same on each segment", groups.first()
        else:
            way, total = "averaged by miles", weights.where(column.notna()).groupby(keys).sum()
            result = ((column * weights).groupby(keys).sum() / total.where(total > 0)).round(9)
        ways.setdefault(way, []).append(name)
        return result

    summed = entries[["feeder", "edition"]].groupby(keys).first()
    if "in_service" in entries:
        summed["in_service"] = entries["in_service"].groupby(keys).min()
    for name in entries.columns.drop(summed.columns):
        summed[name] = combined(name, entries[name], is_amount=True)
    carried = {name: combined(name, it, _names_an_amount(name)) for name, it in features.items()}
    notes.append(
        f"{source}: {len(entries):,} segments make {len(summed):,} rows, with "
        + "; ".join(f"{listing(names)} {way}" for way, names in ways.items())
        + "."
    )
    return summed, pd.DataFrame(carried, summed.index)


def repeated_lines(file: TableFile, rows: pd.Index, notes: list[str]) -> np.ndarray:
    """Mark the rows of a GIS layer that repeat an earlier one, in its line and all its columns."""
    if file.lines is None:
        return np.zeros(len(rows), dtype=bool)
    # The columns hold each line's length and middle.
    repeats = (file.whole_rows(rows).cells.duplicated() & file.lines[rows].notna()).to_numpy()
    if repeats.any():
        notes.append(
            f"{file.source}: left out {counted(repeats.sum(), 'segment')} drawn twice, the first in"
            f" row {rows[repeats.argmax()]}."
        )
    return repeats


def check_against_lines(
    entries: pd.DataFrame, file: TableFile, name: str | None, notes: list[str]
) -> None:
    """Warn of a layer's lengths that are in feet, say, or are each feeder's total."""
    if name is None:
        return
    measured = as_numbers(file.whole_rows(entries.index, [MEASURED_MILES]), MEASURED_MILES)
    stated, drawn = entries["miles"][measured.notna()].sum(), measured.sum()
    if stated > _MOST_OVER_LINES * drawn:
        notes.append(
            warning(
                f"{file.source}: column {name!r} adds up to {stated:,.0f}, but the lines measure"
                f" {drawn:,.1f} miles. Without {setting('inventory_miles')} they are measured."
            )
        )


def _names_an_amount(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & _AMOUNTS) and not words & _RATIOS


def _is_repeated(column: pd.Series, keys: pd.Series) -> bool:
    """Tell a feeder's own total, copied to each of its segments, from the segments' shares."""
    groups = column.groupby(keys)
    return bool(groups.nunique().max() == 1 and (groups.count() > 1).sum() > 1)
