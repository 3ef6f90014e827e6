"""The reliability indices of IEEE 1366, by year, for the system and each feeder."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.columns import year_of
from feeder_rbf.records.major_days import find_major_days, stated_major_days
from feeder_rbf.records.outages import (
    Outages,
    load_outages,
    require_saidi,
    unwanted_causes,
)
from feeder_rbf.records.settings import Settings

_MINUTES_A_DAY = 24 * 60


@dataclass(frozen=True)
class Indices:
    table: pd.DataFrame
    """The system's years, then each feeder's."""

    major_days: pd.DataFrame
    accounts: Accounts
    notes: list[str]


@dataclass(frozen=True)
class _MajorDays:
    table: pd.DataFrame
    dates: np.ndarray
    thresholds: np.ndarray
    counts: np.ndarray
    """For each year; NaN where it is not known which days were major."""


def compute_indices(settings: Settings) -> Indices:
    settings = _checked(settings)
    notes: list[str] = []
    known_only = not settings.customers_served
    outages = load_outages(settings, notes, sustained_only=True, known_only=known_only)
    _set_aside_uncounted(outages, settings, notes)
    coverage, counted = outages.coverage, outages.accounts.counted
    major = _major_days(outages, settings, notes)

    served = outages.customers_served(coverage.years, settings)[None, :]
    system = _rows(outages, major, served, coverage.year_positions(outages.days), counted)
    parts = [system.assign(scope="system", feeder="")]
    if (inventory := outages.inventory) is not None:
        entries = inventory.entries_for(coverage.years)
        served = inventory.values("customers", entries)
        feeders = _rows(outages, major, served, outages.cells, counted & (outages.feeders >= 0))
        names = np.repeat(np.array(inventory.feeders, dtype=object), len(coverage.years))
        parts.append(feeders.assign(scope="feeder", feeder=names)[entries.ravel() >= 0])
    if partial := coverage.describe_partial_years():
        notes.append(f"Partly covered years, whose indices are for that part alone: {partial}.")
    return Indices(_tidy(pd.concat(parts, ignore_index=True)), major.table, outages.accounts, notes)


def _checked(settings: Settings) -> Settings:
    """Ask for whatever is lacking, and forget the settings that only `prepare` uses."""
    settings.require("outages", "outage_feeder", "outage_start", "outage_customers")
    require_saidi(settings, " for the indices")
    inventory = settings.inventory if settings.inventory_customers else None
    return replace(
        settings, inventory=inventory, inventory_miles=None, inventory_station=None, features=()
    )


def _set_aside_uncounted(outages: Outages, settings: Settings, notes: list[str]) -> None:
    accounts, inventory = outages.accounts, outages.inventory
    if inventory is not None and not settings.customers_served:
        entries = inventory.entries_for(outages.coverage.years)
        accounts.set_aside(Fate.NOT_LISTED, entries.ravel()[outages.cells] < 0)
        if n_blank := int(inventory.entries["customers"].isna().sum()):
            notes.append(
                f"Warning: rows of {inventory.source} that give no customers: {n_blank:,}. The"
                " system's indices are too high by their share; --customers-served mends that."
            )
    accounts.set_aside(Fate.CAUSE, unwanted_causes(outages, settings, notes))
    accounts.set_aside(Fate.MOMENTARY, outages.momentary)
    sizes = outages.events[["customers", "customer_minutes"]]
    accounts.set_aside(Fate.NO_SIZE, sizes.isna().any(axis=1).to_numpy())


def _major_days(outages: Outages, settings: Settings, notes: list[str]) -> _MajorDays:
    """Join the days that exceed their threshold and those that the user states."""
    found, thresholds = find_major_days(outages, settings, notes)
    stated = stated_major_days(settings)
    dates = np.union1d(
        np.array(found["date"].tolist(), dtype="datetime64[D]"),
        stated[outages.coverage.holds(stated)],
    )
    table = pd.DataFrame({"date": dates.astype(str)}).merge(found, how="left").round(9)
    counts = (year_of(dates)[:, None] == outages.coverage.years).sum(axis=0)
    return _MajorDays(
        table, dates, thresholds, np.where(np.isnan(thresholds) & (counts == 0), np.nan, counts)
    )


def _rows(
    outages: Outages, major: _MajorDays, served: np.ndarray, cells: np.ndarray, counted: np.ndarray
) -> pd.DataFrame:
    """Return a row for each cell of `served`, which is (groups of customers, years)."""
    coverage = outages.coverage
    on_normal_days = counted & ~outages.began_on(major.dates)
    normal = _indices(outages, served, cells, on_normal_days, coverage.days - major.counts)
    unknown = np.isnan(major.counts)
    columns = {
        "year": coverage.years,
        "coverage": coverage.shares.round(6),
        "customers_served": served,
        **_indices(outages, served, cells, counted, coverage.days),
        "major_days": major.counts,
        "major_day_threshold": major.thresholds,
        **{
            f"{name}_without_major_days": np.where(unknown, np.nan, it)
            for name, it in normal.items()
        },
    }
    return pd.DataFrame(
        {name: np.broadcast_to(it, served.shape).ravel() for name, it in columns.items()}
    )


def _indices(
    outages: Outages, served: np.ndarray, cells: np.ndarray, counted: np.ndarray, days: np.ndarray
) -> dict[str, np.ndarray]:
    def total(weights: np.ndarray | None) -> np.ndarray:
        chosen = None if weights is None else weights[counted]
        return np.bincount(cells[counted], chosen, served.size).reshape(served.shape)

    customers = total(outages.events["customers"].to_numpy())
    minutes = total(outages.events["customer_minutes"].to_numpy())
    saidi = _ratio(minutes, served)
    return {
        "interruptions": total(None),
        "saifi": _ratio(customers, served),
        "saidi": saidi,
        "caidi": _ratio(minutes, customers),
        "asai": 1 - _ratio(saidi, days * _MINUTES_A_DAY),
    }


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    counts = ["customers_served", "major_days", "interruptions_without_major_days"]
    table[counts] = table[counts].round().astype("Int64")
    return table[["scope", "feeder", *table.columns.drop(["scope", "feeder"])]].round(9)
