"""Whether the day or the month comes first in a column of dates."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.tables.cells import cell_error, clean
from feeder_rbf.tables.names import source_of

_DAY = 86_400
# One cell in the other order is a slip. More would mean that some of the ambiguous cells are too.
_SLIPS = 0.01
# Swapping needs this many different dates of each kind as evidence.
_LEAST_DATES = 6


class AmbiguousDates(InputError):
    """Only the user can say which order is meant."""


def settle_order(
    table: pd.DataFrame,
    name: str,
    month_first: np.ndarray,
    day_first: np.ndarray,
    notes: list[str] | None,
) -> np.ndarray:
    """Choose between a column's two readings, which are in seconds and NaN where they fail."""
    if month_first is day_first:
        return month_first
    needs_day = np.isnan(month_first) & ~np.isnan(day_first)
    needs_month = np.isnan(day_first) & ~np.isnan(month_first)
    rare, usual = sorted([needs_day, needs_month], key=np.sum)
    if rare.sum() > (0 if notes is None else _SLIPS * usual.sum()):
        other = int(usual.argmax())
        raise cell_error(
            table,
            name,
            int(rare.argmax()),
            f"has its day and month in another order than {clean(table[name].iloc[other])!r} in"
            f" row {table.index[other]}. Use one order in the whole column.",
        )
    differs = (month_first < day_first) | (month_first > day_first)
    if usual.any():
        seconds = day_first if usual is needs_day else month_first
        if differs.sum() <= _SLIPS * usual.sum():
            _swap_back(table, name, seconds, usual, ~usual & ~differs & ~np.isnan(seconds), notes)
        return seconds
    if differs.any() and table.attrs.get("day_first") is None:
        error = cell_error(
            table,
            name,
            int(differs.argmax()),
            "is ambiguous: no date shows whether the day or the month comes first."
            f" Give {setting('day_first', True)} or {setting('day_first', False)}.",
        )
        raise AmbiguousDates(*error.args)
    return day_first if table.attrs.get("day_first") else month_first


def _swap_back(
    table: pd.DataFrame,
    name: str,
    seconds: np.ndarray,
    late: np.ndarray,
    early: np.ndarray,
    notes: list[str] | None,
) -> None:
    """Undo what a spreadsheet does to text whose days and months are in the other order.

    It makes true dates of the `early` days, 1 to 12, with day and month swapped. The `late` days
    stay text.
    """
    days = (seconds[early] // _DAY).astype(np.int64).astype("datetime64[D]")
    months, years = days.astype("datetime64[M]"), days.astype("datetime64[Y]")
    day, month = (days - months).astype(int), (months - years).astype(int)
    n_dates = min(len(np.unique(days[day != month])), len(np.unique(seconds[late] // _DAY)))
    # A column with the firsts of months among its dates has no late day among them either.
    if n_dates < _LEAST_DATES or np.mean(day >= 12) > _SLIPS or not day.any():
        return
    swapped = (years.astype("datetime64[M]") + day).astype("datetime64[D]") + month
    mended = seconds[early] + (swapped - days).astype(int) * (day < 12) * _DAY
    first, last = seconds[late].min() - 31 * _DAY, seconds[late].max() + 31 * _DAY
    outside = [((it < first) | (it > last)).sum() for it in (seconds[early], mended)]
    if outside[1] > outside[0]:
        return
    evidence = (
        f"its {late.sum():,} dates after the 12th of a month are text, and its {early.sum():,}"
        " others are not"
    )
    if notes is None:
        at = int(np.flatnonzero(early)[(day != month).argmax()])
        complaint = f"seems to have had its day and month swapped by a spreadsheet: {evidence}."
        raise cell_error(table, name, at, f"{complaint} Use the file as it was exported.")
    notes.append(
        warning(
            f"{source_of(table)}, column {name!r}: {evidence}. A spreadsheet does that when it"
            " swaps day and month, so they were swapped back."
        )
    )
    seconds[early] = mended
