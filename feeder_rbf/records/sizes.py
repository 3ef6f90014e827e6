"""Outages' customers and customer minutes, with estimates where a record gives none."""

from dataclasses import replace

import numpy as np

from feeder_rbf._results import warning
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES
from feeder_rbf.records.outages import Outages


def sizes_of(outages: Outages, included: np.ndarray, notes: list[str]) -> dict[str, np.ndarray]:
    """Return the `included` records' sizes, by their columns in the table.

    Counting a gap as zero would shrink every forecast of SAIFI and SAIDI. So a record takes its
    year's mean customers, or its minutes for each customer; and is NaN if the year has none.
    """
    sizes: dict[str, np.ndarray] = {}
    records = outages.records
    for name, column in (("customers", INTERRUPTIONS), ("customer_minutes", MINUTES)):
        if name not in records.table:
            continue
        values = records[name][included]
        if (unknown := np.isnan(values)).any():
            _estimate(values, unknown, sizes.get(INTERRUPTIONS), outages, included)
            notes.append(_described(name, unknown, np.isnan(values)))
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
    years = replace(outages.coverage, calendar=outages.settings.years)
    groups, n_years = years.positions(outages.days[included]), len(years.periods)
    weights = np.ones(len(values)) if customers is None else customers
    if np.isnan(weights).any():
        weights = np.nan_to_num(weights, nan=1)
    values[unknown], gaps = 0, groups[unknown]
    basis = np.bincount(groups, weights, n_years) - np.bincount(gaps, weights[unknown], n_years)
    ratios = np.bincount(groups, values, n_years) / np.where(basis > 0, basis, np.nan)
    values[unknown] = weights[unknown] * ratios[gaps]


def _described(name: str, unknown: np.ndarray, left: np.ndarray) -> str:
    said = (
        f"{unknown.sum():,} of {len(unknown):,} records do not give their {name.replace('_', ' ')}."
    )
    if left.sum() < unknown.sum():
        said += " That figure is estimated from their year's other records."
    if left.any():
        said += " It is left empty where no record of the year gives it."
    return warning(said, unknown.mean())
