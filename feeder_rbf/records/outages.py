"""The steps that `prepare` and `indices` share: from records to outages on known feeders."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import Note, as_notes, warning
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES
from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.causes import unwanted_causes
from feeder_rbf.records.coverage import Coverage, find_coverage
from feeder_rbf.records.duplicates import find_duplicates
from feeder_rbf.records.inventory import Inventory, logged_inventory, with_renames
from feeder_rbf.records.inventory_file import read_inventory
from feeder_rbf.records.logs import Records, read_logs
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.statuses import CANCELLED, note_unheeded, rows_with, stated_statuses

MOMENTARY_MINUTES = 5
"""IEEE 1366 calls an interruption sustained when it lasts longer than this."""

# Just short of a year, so as to catch an end whose year is mistyped by one.
_LONGEST_DAYS = 360
# If more of the records than this exceed the system's customers, that figure is the wrong one.
_FEW_RECORDS, _FEW_SHARE = 3, 0.01

# Some systems number events afresh each year.
_LONGEST_PAUSE = np.timedelta64(30, "D")


@dataclass(frozen=True)
class LoadedRecords:
    """The logs and the inventory as read, from which both the table and the indices are made."""

    settings: RecordSettings
    records: Records
    inventory: Inventory | None
    duplicate: np.ndarray
    dropped_by_status: np.ndarray
    notes: tuple[Note, ...]


class Events:
    def __init__(self, records: Records, usable: np.ndarray) -> None:
        """Group those of the `usable` records that share an id and a feeder, in order of time."""
        self._size = len(records)
        ids = records["event"] if "event" in records.table else np.full(self._size, -1)
        shared = (np.bincount(ids + 1) > 1)[ids + 1]
        steps = np.flatnonzero(usable & shared & (ids >= 0))
        # An event that reaches two feeders is a failure of each.
        feeders = records.feeders
        keys = ids[steps] * np.int64(len(feeders.categories) + 1) + feeders.codes[steps]
        times = records["start"][steps]
        order = np.lexsort((times, keys))
        is_first = np.ones(len(steps), dtype=bool)
        is_first[1:] = (np.diff(keys[order]) != 0) | (np.diff(times[order]) > _LONGEST_PAUSE)
        self._steps, self._events = steps[order], np.cumsum(is_first)

    def later_steps(self, included: np.ndarray) -> np.ndarray:
        """Mark each of the `included` records that follows another of its event."""
        kept = included[self._steps]
        later = np.zeros(self._size, dtype=bool)
        later[self._steps[kept][1:]] = np.diff(self._events[kept]) == 0
        return later

    def filled(self, causes: pd.Categorical) -> pd.Categorical:
        """Give a step with no cause the first that its event states."""
        codes = causes.codes.copy()
        own = pd.Series(codes[self._steps]).where(lambda it: it >= 0)
        codes[self._steps] = own.fillna(own.groupby(self._events).transform("first")).fillna(-1)
        return pd.Categorical.from_codes(codes, dtype=causes.dtype, validate=False)


@dataclass(frozen=True)
class Outages:
    """Every array has an item for each record of the logs."""

    settings: RecordSettings
    records: Records
    accounts: Accounts
    inventory: Inventory
    coverage: Coverage
    days: np.ndarray
    feeders: np.ndarray
    """Positions in the inventory's list, or -1."""

    real: np.ndarray
    """Has a start time, and is no duplicate, is not left out by its status, and is possible."""

    @cached_property
    def momentary(self) -> np.ndarray:
        # Customer minutes over customers may miss five by a rounding error.
        return self.records.numbers("minutes") <= MOMENTARY_MINUTES + 1e-9

    @cached_property
    def events(self) -> Events:
        return Events(self.records, self.real)

    @cached_property
    def causes(self) -> pd.Categorical:
        return self.events.filled(self.records.table["cause"].array)

    def cells(self, n_periods: int) -> np.ndarray:
        """Return each record's position in a flattened array of (feeders, periods)."""
        cells = self.coverage.positions(self.days)
        cells += np.maximum(self.feeders, 0) * np.int64(n_periods)
        return cells.astype(np.min_scalar_type(-len(self.inventory.feeders) * n_periods))

    def customers_served(self, days: np.ndarray) -> np.ndarray:
        """Return the whole system's customers in the periods that hold some days."""
        if self.settings.customers_served:
            served = self.settings.customers_served
            return np.full(len(days), int(served) if served.is_integer() else served)
        calendar = self.settings.years
        years, positions = np.unique(calendar.periods_of(days), return_inverse=True)
        entries = self.inventory.entries_for(calendar, years)
        served = np.nansum(self.inventory.values("customers", entries), axis=0)
        return np.where(served > 0, served, np.nan)[positions]

    def filter_causes(self, notes: list[str]) -> None:
        if self.settings.keep_cause or self.settings.drop_cause:
            unwanted = unwanted_causes(self.records, self.causes, self.settings, notes)
            self.accounts.set_aside(Fate.CAUSE, unwanted)

    def merge_steps(self) -> np.ndarray:
        """Count each event once. Mark the records whose sizes count: its later steps too."""
        included = self.accounts.counted
        self.accounts.set_aside(Fate.LATER_STEP, self.events.later_steps(included))
        return included


def read_records(settings: RecordSettings, *, needs_miles: bool) -> LoadedRecords:
    if settings.keep_cause or settings.drop_cause:
        settings.require("outage_cause", purpose=" to filter by cause")
    notes: list[str] = []
    records = read_logs(settings, notes)
    inventory = None
    if settings.has("inventory"):
        inventory = read_inventory(settings, records, notes, needs_miles=needs_miles)
    duplicate = np.zeros(len(records), dtype=bool)
    if not settings.keep_duplicates:
        duplicate = find_duplicates(records, notes)
    by_status = _dropped_by_status(records, settings, notes)
    return LoadedRecords(settings, records, inventory, duplicate, by_status, as_notes(notes))


def outages_of(loaded: LoadedRecords, notes: list[str], *, known_only: bool) -> Outages:
    """Match records to feeders, and set aside those that are no outage to count."""
    settings, records = loaded.settings, loaded.records
    notes += loaded.notes
    days = records["start"].astype("datetime64[D]")
    inventory = loaded.inventory or logged_inventory(records)
    feeders = inventory.positions_of(records.feeders, joined=settings.joins_names)
    if (inventory := with_renames(inventory, feeders, days, notes)).renamed:
        feeders = inventory.positions_of(records.feeders, joined=settings.joins_names)
    coverage = find_coverage(records, days, settings, notes)

    accounts = Accounts(records, inventory.feeders)
    accounts.set_aside(Fate.NO_START, np.isnat(days))
    accounts.set_aside(Fate.DUPLICATE, loaded.duplicate)
    accounts.set_aside(Fate.STATUS, loaded.dropped_by_status)
    _set_aside_impossible(
        records, accounts, settings.customers_served or inventory.most_customers, notes
    )
    real = accounts.counted
    if known_only:
        accounts.set_aside(Fate.NO_FEEDER, records.feeders.isna())
        if (unknown := accounts.set_aside(Fate.UNKNOWN_FEEDER, feeders < 0)).any():
            notes.append(warning(accounts.describe_unknown_feeders(), unknown.mean()))
    if inventory.is_given or known_only:
        _check_matches(records, feeders, inventory, settings, notes, needed=known_only)
    accounts.set_aside(Fate.OUTSIDE, ~coverage.holds(days))
    outages = Outages(settings, records, accounts, inventory, coverage, days, feeders, real)
    if known_only:
        _set_aside_unlisted(outages, notes)
    return outages


def _dropped_by_status(records: Records, settings: RecordSettings, notes: list[str]) -> np.ndarray:
    dropped = np.zeros(len(records), dtype=bool)
    stated = stated_statuses(
        settings.outage_drop, "outage_drop", [it.file for it in records.logs], notes
    )
    for number, log in enumerate(records.logs):
        taken = [*log.columns, *filter(None, map(log.file.find, stated))]
        note_unheeded(log.file, CANCELLED.found_among(log.file, taken), "outage_drop", notes)
        if stated:
            own = records["log"] == number
            dropped[own] = rows_with(log.file, pd.Index(records["row"][own]), stated, notes)
    return dropped


def _set_aside_impossible(
    records: Records, accounts: Accounts, customers: float, notes: list[str]
) -> None:
    longest = _LONGEST_DAYS * 24 * 60
    too_long = records.numbers("minutes") >= longest
    too_long |= records.numbers("customer_minutes") >= longest * customers
    too_many = accounts.counted & (records.numbers("customers") > customers)
    if too_many.sum() > max(_FEW_RECORDS, _FEW_SHARE * len(records)):
        notes.append(
            warning(
                f"{too_many.sum():,} records have more customers than the system's"
                f" {customers:,.0f}. So many are kept: check that figure, and"
                f" {setting('outage_customers')}.",
                too_many.mean(),
            )
        )
        too_many[:] = False
    for fate, marked, fault in (
        (Fate.TOO_MANY, too_many, f"of more customers than the system's {customers:,.0f}"),
        (Fate.TOO_LONG, too_long, f"of {_LONGEST_DAYS} days or more"),
    ):
        if (met := accounts.set_aside(fate, marked)).any():
            notes.append(
                warning(f"{records.locate(met)}: an outage {fault} is set aside.", met.mean())
            )


def _check_matches(
    records: Records,
    feeders: np.ndarray,
    inventory: Inventory,
    settings: RecordSettings,
    notes: list[str],
    *,
    needed: bool,
) -> None:
    """Refuse logs of which most records are on no known feeder."""
    unmatched = feeders < 0
    if unmatched.mean() <= 0.5 or (settings.partial_inventory and not unmatched.all()):
        return
    names = listing(records.feeders[unmatched].dropna().unique(), 3) or "none"
    problem = (
        f"{unmatched.sum():,} of {len(records):,} records are on no feeder of {inventory.source}."
        f" The logs name {names}; the inventory names {listing(inventory.feeders, 3)}. Check"
        f" {setting('outage_feeder')} and {setting('inventory_feeder')}, or give"
        f" {setting('partial_inventory', True)} if the other records are not wanted."
        if settings.has("inventory")
        else f"{unmatched.sum():,} of {len(records):,} records name no feeder. Check"
        f" {setting('outage_feeder')}, or give {setting('partial_inventory', True)}."
    )
    if needed or unmatched.all():
        raise InputError(problem)
    notes.append(warning(problem, unmatched.mean()))


def _set_aside_unlisted(outages: Outages, notes: list[str]) -> None:
    inventory, accounts, coverage = outages.inventory, outages.accounts, outages.coverage
    early = outages.days < inventory.in_service[outages.feeders]
    if (early := accounts.set_aside(Fate.NOT_IN_SERVICE, early)).any():
        place = outages.records.locate(early)
        notes.append(
            warning(
                f"{place}: an outage before its feeder was in service is set aside.", early.mean()
            )
        )
    if (unlisted := inventory.entries_for(coverage.calendar, coverage.periods) < 0).any():
        accounts.set_aside(Fate.NOT_LISTED, unlisted.ravel()[outages.cells(len(coverage.periods))])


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
