"""The reliability indices of IEEE 1366, by year, for the system and each feeder."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._results import warning
from feeder_rbf.panel.roles import MINUTES
from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.coverage import among
from feeder_rbf.records.major_days import find_major_days, stated_major_days
from feeder_rbf.records.outages import LoadedRecords, Outages, outages_of, sizes_of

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
class _Chosen:
    """Marks on the records."""

    events: np.ndarray
    sustained: np.ndarray
    """Of known size or not, and with the later steps of events."""

    momentary: np.ndarray

    def __and__(self, marked: np.ndarray) -> "_Chosen":
        return _Chosen(self.events & marked, self.sustained & marked, self.momentary & marked)


def compute_indices(
    loaded: LoadedRecords, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, Accounts]:
    """Return the indices, the major event days and the accounts."""
    settings = loaded.settings
    outages = outages_of(loaded, notes, known_only=not settings.customers_served)
    coverage, inventory, calendar = outages.coverage, outages.inventory, settings.years
    chosen, major = _choose(outages, notes), _major_days(outages, notes)

    served = outages.customers_served(calendar.starts(coverage.periods))[None, :]
    system = _rows(outages, major, served, coverage.positions(outages.days), chosen)
    parts = [system.assign(scope="system", feeder="")]
    if settings.has("inventory"):
        entries = inventory.entries_for(calendar, coverage.periods)
        served, cells = inventory.values("customers", entries), outages.cells(entries.shape[1])
        feeders = _rows(outages, major, served, cells, chosen & (outages.feeders >= 0))
        names = np.repeat(np.array(inventory.feeders, dtype=object), entries.shape[1])
        parts.append(feeders.assign(scope="feeder", feeder=names)[entries.ravel() >= 0])
    _note_gaps(outages, chosen, notes)
    return _tidy(pd.concat(parts, ignore_index=True)), major.table, outages.accounts


def _choose(outages: Outages, notes: list[str]) -> _Chosen:
    accounts, records = outages.accounts, outages.records
    outages.filter_causes(notes)
    momentary = accounts.set_aside(Fate.MOMENTARY, outages.momentary)
    sustained = accounts.counted
    sizeless = np.isnan(records["customers"]) & np.isnan(records["customer_minutes"])
    accounts.set_aside(Fate.NO_SIZE, sizeless)
    outages.merge_steps()
    return _Chosen(accounts.counted, sustained, momentary)


def _note_gaps(outages: Outages, chosen: _Chosen, notes: list[str]) -> None:
    records, inventory = outages.records, outages.inventory
    for name, lack, effect in (
        ("customers", "no customers", "SAIFI is too low. saifi"),
        ("customer_minutes", "no length or no customers", "SAIDI is too low, and ASAI high. saidi"),
    ):
        if (blank := chosen.sustained & np.isnan(records[name])).any():
            notes.append(
                warning(
                    f"{blank.sum():,} of {chosen.sustained.sum():,} sustained interruptions have"
                    f" {lack} ({records.locate(blank)}), so {effect}_completeness gives the share"
                    " that it rests on.",
                    blank.sum() / chosen.sustained.sum(),
                )
            )
    if (chosen.sustained & np.isnan(records["customer_minutes"])).any():
        sizes = sizes_of(outages, chosen.sustained, [])[MINUTES]
        if stated := np.nansum(records["customer_minutes"][chosen.sustained]):
            notes.append(
                warning(
                    "If the records with no customer minutes were like the others of their year,"
                    f" SAIDI would be {np.nansum(sizes) / stated - 1:.1%} higher.",
                    1 - stated / np.nansum(sizes),
                )
            )
    if not outages.momentary.any():
        notes.append("MAIFI is 0 because the logs hold no momentary interruption: many omit them.")
    if not outages.settings.customers_served and (n := inventory.entries["customers"].isna().sum()):
        notes.append(
            warning(
                f"Rows of {inventory.source} that give no customers: {n:,}. The system's indices"
                f" are too high by their share; {setting('customers_served')} mends that.",
                n / len(inventory.entries),
            )
        )
    if partial := outages.coverage.describe_partial_periods():
        notes.append(f"Partly covered years, whose indices are for that part alone: {partial}.")


def _major_days(outages: Outages, notes: list[str]) -> _MajorDays:
    """Join the days that exceed their threshold and those that the user states."""
    found, thresholds = find_major_days(outages, notes)
    stated, coverage = stated_major_days(outages.settings), outages.coverage
    dates = np.union1d(
        np.array(found["date"].tolist(), dtype="datetime64[D]"), stated[coverage.holds(stated)]
    )
    table = pd.DataFrame({"date": dates.astype(str)}).merge(found, how="left").round(9)
    counts = np.bincount(coverage.positions(dates), minlength=len(coverage.periods))
    return _MajorDays(
        table, dates, thresholds, np.where(np.isnan(thresholds) & (counts == 0), np.nan, counts)
    )


def _rows(
    outages: Outages, major: _MajorDays, served: np.ndarray, cells: np.ndarray, chosen: _Chosen
) -> pd.DataFrame:
    """Return a row for each cell of `served`, which is (groups of customers, years)."""
    coverage, records = outages.coverage, outages.records
    customers, minutes = records["customers"], records["customer_minutes"]
    has_customers, has_minutes = ~np.isnan(customers), ~np.isnan(minutes)

    def total(marked: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        kept = None if weights is None else np.nan_to_num(weights[marked])
        return np.bincount(cells[marked], kept, served.size).reshape(served.shape)

    def figures(it: _Chosen, n_days: np.ndarray) -> dict[str, np.ndarray]:
        # An index of which no record tells anything is unknown, and not zero.
        none = total(it.sustained) == 0
        saifi, saidi = (
            np.where(none | (total(it.sustained & known) > 0), total(it.sustained, sizes), np.nan)
            for known, sizes in ((has_customers, customers), (has_minutes, minutes))
        )
        whole = it.sustained & has_customers & has_minutes
        return {
            "interruptions": total(it.events),
            "saifi": _ratio(saifi, served),
            "saidi": _ratio(saidi, served),
            "caidi": _ratio(total(whole, minutes), total(whole, customers)),
            "asai": 1 - _ratio(_ratio(saidi, served), n_days * _MINUTES_A_DAY),
            "maifi": _ratio(total(it.momentary, customers), served),
        }

    def completeness(known: np.ndarray) -> np.ndarray:
        return np.nan_to_num(
            _ratio(total(chosen.sustained & known), total(chosen.sustained)), nan=1
        )

    n_days = coverage.count_days()
    normal = figures(chosen & ~among(outages.days, major.dates), n_days - major.counts)
    unknown = np.isnan(major.counts)
    columns = {
        "year": coverage.calendar.labels(coverage.periods),
        "coverage": coverage.shares(),
        "customers_served": served,
        **figures(chosen, n_days),
        "major_days": major.counts,
        "major_day_threshold": major.thresholds,
        **{name + _WITHOUT: np.where(unknown, np.nan, it) for name, it in normal.items()},
        "saifi_completeness": completeness(has_customers),
        "saidi_completeness": completeness(has_minutes),
    }
    return pd.DataFrame(
        {name: np.broadcast_to(it, served.shape).ravel() for name, it in columns.items()}
    )


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    counts = ["customers_served", "major_days", f"interruptions{_WITHOUT}"]
    table[counts] = table[counts].round().astype("Int64")
    middle = table.columns.drop(["scope", "feeder", *_LAST_COLUMNS])
    return table[["scope", "feeder", *middle, *_LAST_COLUMNS]].round(9)
