"""Outages' customers and customer minutes, with estimates where a record gives none."""

import numpy as np

from feeder_rbf._results import warning
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES
from feeder_rbf.records.outages import Outages


def sizes_of(outages: Outages, included: np.ndarray, notes: list[str]) -> dict[str, np.ndarray]:
    """Return the `included` records' sizes, by their columns in the table.

    Counting a gap as zero would shrink every forecast of SAIFI and SAIDI. So a record takes its
    year's mean customers, or its minutes for each customer; and is NaN if the year has none.
    """
    sizes, records = {}, outages.records
    for name, column in (("customers", INTERRUPTIONS), ("customer_minutes", MINUTES)):
        if name not in records.table:
            continue
        values = records[name][included]
        if (unknown := np.isnan(values)).any():
            _estimate(values, unknown, sizes.get(INTERRUPTIONS), outages, included)
            notes.append(_described(column, unknown, np.isnan(values)))
        sizes[column] = values
    return sizes


def _estimate(
    values: np.ndarray,
    unknown: np.ndarray,
    customers: np.ndarray | None,
    outages: Outages,
    included: np.ndarray,
) -> None:
    """Fill the gaps in by each year's ratio of `values` to `customers`, or else to records."""
    calendar, days = outages.settings.years, outages.days
    for year in np.unique(calendar.periods_of(days[np.flatnonzero(included)[unknown]])):
        start, end = calendar.starts(np.array([year, year + 1]))
        own = np.flatnonzero(((days >= start) & (days < end))[included])
        weights = np.ones(len(own)) if customers is None else np.nan_to_num(customers[own], nan=1)
        gaps = unknown[own]
        if (basis := weights[~gaps].sum()) > 0:
            values[own[gaps]] = weights[gaps] * values[own[~gaps]].sum() / basis


def _described(column: str, unknown: np.ndarray, left: np.ndarray) -> str:
    fates = []
    if n_estimated := int(unknown.sum() - left.sum()):
        fates.append(f"{n_estimated:,} are estimated from their year's other records")
    if left.any():
        fates.append(f"{left.sum():,} leave their rows empty, since no record of their year does")
    return warning(
        f"{unknown.sum():,} of {len(unknown):,} records do not give {column}: {'; '.join(fates)}."
    )
