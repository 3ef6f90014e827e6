"""The reliability indices of IEEE 1366, by year, for the system and each feeder."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import ratio_or_nan
from feeder_rbf._results import Note
from feeder_rbf.records.accounts import Fate
from feeder_rbf.records.coverage import among
from feeder_rbf.records.major_days import find_major_days
from feeder_rbf.records.outages import Outages, sizes_of
from feeder_rbf.records.settings import require_saidi

_MINUTES_A_DAY = 24 * 60
_WITHOUT = "_without_major_days"
_LAST_COLUMNS = ["maifi", f"maifi{_WITHOUT}", "saifi_completeness", "saidi_completeness"]


@dataclass(frozen=True)
class _MajorDays:
    table: pd.DataFrame
    dates: np.ndarray
    thresholds: np.ndarray
    counts: np.ndarray
    """For each year; NaN where it is not known which days were major."""


@dataclass(frozen=True)
class _Interruptions:
    """Marks on the records."""

    events: np.ndarray
    sustained: np.ndarray
    """Of known size or not, and with the later steps of events."""

    momentary: np.ndarray

    def only(self, kept: np.ndarray) -> "_Interruptions":
        return _Interruptions(self.events & kept, self.sustained & kept, self.momentary & kept)


def compute_indices(outages: Outages, notes: list[Note]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the indices, and the major event days."""
    outages.settings.require("outage_customers", purpose="for the indices")
    require_saidi(outages.settings, "for the indices")
    # Indices are not scaled up, so their coverage is a plain share of days.
    outages = replace(outages, coverage=replace(outages.coverage, season=None))
    coverage, inventory = outages.coverage, outages.inventory
    calendar = coverage.calendar
    interruptions = _classify(outages)
    major = _major_days(outages, notes)

    served = outages.customers_served(calendar.starts(coverage.periods))[None, :]
    system = _rows(outages, major, served, coverage.positions(outages.days), interruptions)
    parts = [system.assign(scope="system", feeder="")]
    if inventory.is_given:
        entries = inventory.entries_for(calendar, coverage.periods)
        n_years = len(coverage.periods)
        served = inventory.values("customers", entries)
        listed = interruptions.only(outages.feeders >= 0)
        feeders = _rows(outages, major, served, outages.cells(n_years), listed)
        names = np.repeat(np.array(inventory.feeders, dtype=object), n_years)
        parts.append(feeders.assign(scope="feeder", feeder=names)[entries.ravel() >= 0])
    sizes_of(outages, interruptions.sustained, notes)
    notes += coverage.partial_notes("whose indices are for that part alone")
    if not outages.momentary.any():
        text = "MAIFI is 0 because the logs hold no momentary interruption: many omit them."
        notes.append(Note.info("no_momentary_records", text))

    table = pd.concat(parts, ignore_index=True)
    counts = ["customers_served", "major_days", f"interruptions{_WITHOUT}"]
    table[counts] = table[counts].round().astype("Int64")
    middle = table.columns.drop(["scope", "feeder", *_LAST_COLUMNS])
    return table[["scope", "feeder", *middle, *_LAST_COLUMNS]].round(9), major.table


def _classify(outages: Outages) -> _Interruptions:
    accounts, coverage, inventory = outages.accounts, outages.coverage, outages.inventory
    outages.filter_causes()
    if not outages.settings.customers_served:
        # Customers who are not in the divisor must not be in what is divided.
        entries = inventory.entries_for(coverage.calendar, coverage.periods)
        is_blank = np.isnan(inventory.values("customers", entries)).ravel()
        accounts.set_aside(Fate.NO_CUSTOMERS, is_blank[outages.cells(len(coverage.periods))])
    momentary = accounts.set_aside(Fate.MOMENTARY, outages.momentary)
    sustained = outages.merge_steps()
    return _Interruptions(accounts.counted, sustained, momentary)


def _major_days(outages: Outages, notes: list[Note]) -> _MajorDays:
    """Join the days that exceed their threshold and those that the user states."""
    coverage = outages.coverage
    found, thresholds = find_major_days(outages, notes)
    stated = np.array(outages.settings.major_day, "datetime64[D]")
    exceeding = np.array(found["date"].tolist(), dtype="datetime64[D]")
    dates = np.union1d(exceeding, stated[coverage.holds(stated)])
    table = pd.DataFrame({"date": dates.astype(str)}).merge(found, how="left").round(9)
    counts = np.bincount(coverage.positions(dates), minlength=len(coverage.periods))
    is_unknown = np.isnan(thresholds) & (counts == 0)
    return _MajorDays(table, dates, thresholds, np.where(is_unknown, np.nan, counts))


def _rows(
    outages: Outages,
    major: _MajorDays,
    served: np.ndarray,
    cells: np.ndarray,
    interruptions: _Interruptions,
) -> pd.DataFrame:
    """Return a row for each cell of `served`, which is (groups of customers, years).

    `cells` has each record's position in it.
    """
    coverage, records = outages.coverage, outages.records
    customers, minutes = outages.sizes["customers"], outages.sizes["customer_minutes"]

    def total(marked: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
        weights = None if sizes is None else sizes[marked]
        return np.bincount(cells[marked], weights, served.size).reshape(served.shape)

    def indices(chosen: _Interruptions, n_days: np.ndarray) -> dict[str, np.ndarray]:
        interrupted, lost = total(chosen.sustained, customers), total(chosen.sustained, minutes)
        return {
            "interruptions": total(chosen.events),
            "saifi": ratio_or_nan(interrupted, served),
            "saidi": ratio_or_nan(lost, served),
            "caidi": ratio_or_nan(lost, interrupted),
            "asai": 1 - ratio_or_nan(lost, served * n_days * _MINUTES_A_DAY),
            "maifi": ratio_or_nan(total(chosen.momentary, customers), served),
        }

    def completeness(known: np.ndarray) -> np.ndarray:
        sustained = interruptions.sustained
        return np.nan_to_num(ratio_or_nan(total(sustained & known), total(sustained)), nan=1)

    n_days = np.bincount(coverage.positions(coverage.days))
    normal = indices(interruptions.only(~among(outages.days, major.dates)), n_days - major.counts)
    is_unknown = np.isnan(major.counts)
    columns = {
        "year": coverage.calendar.labels(coverage.periods),
        "coverage": coverage.shares(),
        "customers_served": served,
        **indices(interruptions, n_days),
        "major_days": major.counts,
        "major_day_threshold": major.thresholds,
        **{name + _WITHOUT: np.where(is_unknown, np.nan, index) for name, index in normal.items()},
        "saifi_completeness": completeness(~np.isnan(records["customers"])),
        "saidi_completeness": completeness(~np.isnan(records["customer_minutes"])),
    }
    return pd.DataFrame(
        {name: np.broadcast_to(values, served.shape).ravel() for name, values in columns.items()}
    )
