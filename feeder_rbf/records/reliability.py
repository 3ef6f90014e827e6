"""The reliability indices of IEEE 1366, by year, for the system and each feeder."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._formatting import exact_percent
from feeder_rbf._results import Note
from feeder_rbf.panel.roles import MINUTES
from feeder_rbf.records.accounts import Fate
from feeder_rbf.records.coverage import among
from feeder_rbf.records.major_days import find_major_days, stated_major_days
from feeder_rbf.records.outages import Outages, sizes_of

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
    coverage, inventory = outages.coverage, outages.inventory
    calendar = coverage.calendar
    interruptions = _classify(outages, notes)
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
    _note_missing_sizes(outages, interruptions.sustained, notes)
    _note_limits(outages, notes)

    table = pd.concat(parts, ignore_index=True)
    counts = ["customers_served", "major_days", f"interruptions{_WITHOUT}"]
    table[counts] = table[counts].round().astype("Int64")
    middle = table.columns.drop(["scope", "feeder", *_LAST_COLUMNS])
    return table[["scope", "feeder", *middle, *_LAST_COLUMNS]].round(9), major.table


def _classify(outages: Outages, notes: list[Note]) -> _Interruptions:
    accounts, records = outages.accounts, outages.records
    outages.filter_causes(notes)
    momentary = accounts.set_aside(Fate.MOMENTARY, outages.momentary)
    sustained = accounts.counted
    sizeless = np.isnan(records["customers"]) & np.isnan(records["customer_minutes"])
    accounts.set_aside(Fate.NO_SIZE, sizeless)
    outages.merge_steps()
    return _Interruptions(accounts.counted, sustained, momentary)


def _major_days(outages: Outages, notes: list[Note]) -> _MajorDays:
    """Join the days that exceed their threshold and those that the user states."""
    coverage = outages.coverage
    found, thresholds = find_major_days(outages, notes)
    stated = stated_major_days(outages.settings)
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
    customers, minutes = records["customers"], records["customer_minutes"]
    has_customers, has_minutes = ~np.isnan(customers), ~np.isnan(minutes)

    def total(marked: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
        weights = None if sizes is None else np.nan_to_num(sizes[marked])
        return np.bincount(cells[marked], weights, served.size).reshape(served.shape)

    def per_customer(marked: np.ndarray, sizes: np.ndarray, known: np.ndarray) -> np.ndarray:
        # An index of which no record tells anything is unknown, and not zero.
        is_known = (total(marked) == 0) | (total(marked & known) > 0)
        return _ratio(np.where(is_known, total(marked, sizes), np.nan), served)

    def indices(chosen: _Interruptions, n_days: np.ndarray) -> dict[str, np.ndarray]:
        saidi = per_customer(chosen.sustained, minutes, has_minutes)
        complete = chosen.sustained & has_customers & has_minutes
        return {
            "interruptions": total(chosen.events),
            "saifi": per_customer(chosen.sustained, customers, has_customers),
            "saidi": saidi,
            "caidi": _ratio(total(complete, minutes), total(complete, customers)),
            "asai": 1 - _ratio(saidi, n_days * _MINUTES_A_DAY),
            "maifi": _ratio(total(chosen.momentary, customers), served),
        }

    def completeness(known: np.ndarray) -> np.ndarray:
        sustained = interruptions.sustained
        return np.nan_to_num(_ratio(total(sustained & known), total(sustained)), nan=1)

    n_days = coverage.count_days()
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
        "saifi_completeness": completeness(has_customers),
        "saidi_completeness": completeness(has_minutes),
    }
    return pd.DataFrame(
        {name: np.broadcast_to(values, served.shape).ravel() for name, values in columns.items()}
    )


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return top / np.where(bottom > 0, bottom, np.nan)


def _note_missing_sizes(outages: Outages, sustained: np.ndarray, notes: list[Note]) -> None:
    records = outages.records

    def note(index: str, blank: np.ndarray, lack: str, effect: str) -> None:
        text = (
            f"{blank.sum():,} of {sustained.sum():,} sustained interruptions have {lack}"
            f" ({records.locate(blank)}), so {effect}. {index}_completeness gives the share that"
            " it rests on."
        )
        notes.append(Note.warning(f"{index}_incomplete", text, blank.sum() / sustained.sum()))

    no_customers = sustained & np.isnan(records["customers"])
    if no_customers.any():
        note("saifi", no_customers, "no customers", "SAIFI is too low")
    no_minutes = sustained & np.isnan(records["customer_minutes"])
    if not no_minutes.any():
        return
    note("saidi", no_minutes, "no length or no customers", "SAIDI is too low, and ASAI high")
    if stated := np.nansum(records["customer_minutes"][sustained]):
        estimated = np.nansum(sizes_of(outages, sustained, [])[MINUTES])
        text = (
            "If the records with no customer minutes were like the others of their year, SAIDI"
            f" would be {exact_percent(round(estimated / stated - 1, 3))} higher."
        )
        notes.append(Note.warning("saidi_shortfall", text, 1 - stated / estimated))


def _note_limits(outages: Outages, notes: list[Note]) -> None:
    inventory = outages.inventory
    if not outages.momentary.any():
        text = "MAIFI is 0 because the logs hold no momentary interruption: many omit them."
        notes.append(Note.info("no_momentary_records", text))
    if not outages.settings.customers_served:
        blank = inventory.entries["customers"].isna()
        if blank.any():
            text = (
                f"Rows of {inventory.source} that give no customers: {blank.sum():,}. The system's"
                f" indices are too high by their share; {setting('customers_served')} mends that."
            )
            notes.append(Note.warning("customers_served_missing", text, blank.mean()))
    if partial := outages.coverage.describe_partial_periods():
        text = f"Partly covered years, whose indices are for that part alone: {partial}."
        notes.append(Note.info("partial_periods", text))
