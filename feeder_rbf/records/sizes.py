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
            weights = np.nan_to_num(sizes.get(INTERRUPTIONS, np.ones(len(values))), nan=1)
            values[unknown] = _ratio_estimates(values, weights, _years(outages, included))[unknown]
            notes.append(_described(column, unknown, np.isnan(values)))
        sizes[column] = values
    return sizes


def _years(outages: Outages, included: np.ndarray) -> np.ndarray:
    years = outages.settings.years
    starts = years.starts(np.unique(years.periods_of(outages.coverage.days)))
    return np.searchsorted(starts, outages.days[included], "right")


def _ratio_estimates(values: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    top, bottom = (np.bincount(groups, np.where(known, it, 0)) for it in (values, weights))
    return weights * (top / np.where(bottom > 0, bottom, np.nan))[groups]


def _described(column: str, unknown: np.ndarray, left: np.ndarray) -> str:
    fates = []
    if n_estimated := int(unknown.sum() - left.sum()):
        fates.append(f"{n_estimated:,} are estimated from their year's other records")
    if left.any():
        fates.append(f"{left.sum():,} leave their rows empty, since no record of their year does")
    return warning(
        f"{unknown.sum():,} of {len(unknown):,} records do not give {column}: {'; '.join(fates)}."
    )
