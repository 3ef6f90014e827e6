"""The steps that `prepare` and `indices` share: from records to outages on known feeders."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, whole
from feeder_rbf._results import Note
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES
from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.causes import unwanted_causes
from feeder_rbf.records.coverage import Coverage, find_coverage
from feeder_rbf.records.duplicates import find_duplicates
from feeder_rbf.records.inventory import Inventory, logged_inventory, without_handovers
from feeder_rbf.records.inventory_file import read_inventory
from feeder_rbf.records.logs import Records, read_logs
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.statuses import (
    CANCELLED,
    check_statuses,
    in_file,
    note_kept_statuses,
    rows_with,
)

# IEEE 1366 calls an interruption sustained when it lasts longer than this.
_MOMENTARY_MINUTES = 5
# Just short of a year, so as to catch an end whose year is mistyped by one.
_LONGEST_DAYS = 360
# If more of the records than this exceed the system's customers, that figure is the wrong one.
_FEW_RECORDS, _FEW_SHARE = 3, 0.01
# The longest pause within one event. Some systems number events afresh each year.
_LONGEST_PAUSE = np.timedelta64(30, "D")


@dataclass(frozen=True)
class LoadedRecords:
    """The logs and the inventory as read, from which both the table and the indices are made."""

    settings: RecordSettings
    records: Records
    inventory: Inventory | None
    duplicate: np.ndarray
    dropped_by_status: np.ndarray
    notes: list[Note]


class Events:
    """The records of each interruption that was restored in steps.

    An id settles only how many failures there were, and a cause that a step leaves blank. Each
    record keeps its own day, length and customers.
    """

    def __init__(self, records: Records, usable: np.ndarray) -> None:
        """Group those of the `usable` records that share an id and a feeder, in order of time."""
        ids = records["event"] if "event" in records.table else np.full(len(records), -1)
        is_shared = (np.bincount(ids + 1) > 1)[ids + 1]
        steps = np.flatnonzero(usable & is_shared & (ids >= 0))
        # An event that reaches two feeders is a failure of each.
        feeders = records.feeders
        keys = ids[steps] * np.int64(len(feeders.categories) + 1) + feeders.codes[steps]
        times = records["start"][steps]
        order = np.lexsort((times, keys))
        is_first = np.ones(len(steps), dtype=bool)
        is_first[1:] = (np.diff(keys[order]) != 0) | (np.diff(times[order]) > _LONGEST_PAUSE)
        self._steps = steps[order]
        self._events = np.cumsum(is_first)

    def later_steps(self, included: np.ndarray) -> np.ndarray:
        """Mark each of the `included` records that follows another of its event."""
        kept = included[self._steps]
        later = np.zeros_like(included)
        later[self._steps[kept][1:]] = np.diff(self._events[kept]) == 0
        return later

    def filled(self, causes: pd.Categorical) -> pd.Categorical:
        """Give a step with no cause the first that its event states."""
        codes = causes.codes.copy()
        stated = pd.Series(codes[self._steps]).where(codes[self._steps] >= 0)
        first = stated.groupby(self._events).transform("first")
        codes[self._steps] = stated.fillna(first).fillna(-1)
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

    valid: np.ndarray
    """Has a start time, and is no duplicate, is not left out by its status, and is possible."""

    @cached_property
    def momentary(self) -> np.ndarray:
        # Customer minutes over customers may miss five by a rounding error.
        return self.records.numbers("minutes") <= _MOMENTARY_MINUTES + 1e-9

    @cached_property
    def events(self) -> Events:
        return Events(self.records, self.valid)

    @cached_property
    def causes(self) -> pd.Categorical:
        return self.events.filled(self.records.table["cause"].array)

    @cached_property
    def yearly_coverage(self) -> Coverage:
        return replace(self.coverage, calendar=self.settings.years)

    def cells(self, n_periods: int) -> np.ndarray:
        """Return each record's position in a flattened array of (feeders, periods)."""
        cells = self.coverage.positions(self.days)
        cells += np.maximum(self.feeders, 0) * np.int64(n_periods)
        return cells.astype(np.min_scalar_type(-len(self.inventory.feeders) * n_periods))

    def customers_served(self, days: np.ndarray) -> np.ndarray:
        """Return the whole system's customers in the years that hold some days."""
        if stated := self.settings.customers_served:
            return np.full(len(days), int(stated) if stated.is_integer() else stated)
        calendar = self.settings.years
        years, positions = np.unique(calendar.periods_of(days), return_inverse=True)
        entries = self.inventory.entries_for(calendar, years)
        served = np.nansum(self.inventory.values("customers", entries), axis=0)
        return np.where(served > 0, served, np.nan)[positions]

    def filter_causes(self, notes: list[Note]) -> None:
        if self.settings.has("keep_cause", "drop_cause"):
            unwanted = unwanted_causes(self.records, self.causes, self.settings, notes)
            self.accounts.set_aside(Fate.CAUSE, unwanted)

    def merge_steps(self) -> np.ndarray:
        """Count each event once. Mark the records whose sizes count: its later steps too."""
        included = self.accounts.counted
        self.accounts.set_aside(Fate.LATER_STEP, self.events.later_steps(included))
        return included


def read_records(settings: RecordSettings, *, needs_miles: bool) -> LoadedRecords:
    notes: list[Note] = []
    records = read_logs(settings, notes)
    inventory = None
    if settings.has("inventory"):
        inventory = read_inventory(settings, records, notes, needs_miles=needs_miles)
    if settings.keep_duplicates:
        duplicate = np.zeros(len(records), dtype=bool)
    else:
        duplicate = find_duplicates(records, notes)
    by_status = _dropped_by_status(records, settings, notes)
    return LoadedRecords(settings, records, inventory, duplicate, by_status, notes)


def _dropped_by_status(records: Records, settings: RecordSettings, notes: list[Note]) -> np.ndarray:
    dropped = np.zeros(len(records), dtype=bool)
    check_statuses(settings.outage_drop, "outage_drop", [log.file for log in records.logs], notes)
    for number, log in enumerate(records.logs):
        stated = in_file(settings.outage_drop, log.file)
        cancelled = CANCELLED.found_among(log.file, [*log.columns, *stated])
        note_kept_statuses(log.file, cancelled, "outage_drop", notes)
        if stated:
            in_log = records["log"] == number
            dropped[in_log] = rows_with(log.file, pd.Index(records["row"][in_log]), stated, notes)
    return dropped


def outages_of(loaded: LoadedRecords, notes: list[Note], *, known_only: bool) -> Outages:
    """Match records to feeders, and set aside those that are no outage to count.

    With `known_only`, that includes the records on a feeder that the inventory does not list.
    """
    settings, records = loaded.settings, loaded.records
    notes += loaded.notes
    days = records["start"].astype("datetime64[D]")
    inventory = loaded.inventory or logged_inventory(records, settings.renamed)
    feeders = inventory.positions_of(records.feeders)
    inventory = without_handovers(inventory, feeders, days, notes)
    coverage = find_coverage(records, days, settings, notes)

    accounts = Accounts(records, inventory.feeders)
    accounts.set_aside(Fate.NO_START, np.isnat(days))
    accounts.set_aside(Fate.DUPLICATE, loaded.duplicate)
    accounts.set_aside(Fate.STATUS, loaded.dropped_by_status)
    customers = settings.customers_served or inventory.most_customers
    _set_aside_impossible(records, accounts, customers, notes)
    valid = accounts.counted
    outages = Outages(settings, records, accounts, inventory, coverage, days, feeders, valid)

    if known_only:
        accounts.set_aside(Fate.NO_FEEDER, records.feeders.isna())
        unknown = accounts.set_aside(Fate.UNKNOWN_FEEDER, feeders < 0)
        if unknown.any():
            text = accounts.describe_unknown_feeders()
            notes.append(Note.warning("unknown_feeders", text, unknown.mean()))
    if inventory.is_given or known_only:
        _check_most_match(outages, notes, must=known_only)
    accounts.set_aside(Fate.OUTSIDE, ~coverage.holds(days))
    if known_only:
        _set_aside_out_of_service(outages, notes)
    return outages


def _set_aside_impossible(
    records: Records, accounts: Accounts, customers: float, notes: list[Note]
) -> None:
    def set_aside(fate: Fate, marked: np.ndarray, code: str, size: str) -> None:
        met = accounts.set_aside(fate, marked)
        if met.any():
            text = f"{records.locate(met)}: an outage of {size} is set aside."
            notes.append(Note.warning(code, text, met.mean()))

    beyond = f"more customers than the system's {whole(customers)}"
    too_many = accounts.counted & (records.numbers("customers") > customers)
    if too_many.sum() > max(_FEW_RECORDS, _FEW_SHARE * len(records)):
        text = (
            f"{too_many.sum():,} records have {beyond}. They are too many to be mistakes, and are"
            f" kept: check that figure, and {setting('outage_customers')}."
        )
        notes.append(Note.warning("system_customers_doubtful", text, too_many.mean()))
    else:
        set_aside(Fate.TOO_MANY, too_many, "impossible_customers", beyond)

    longest = _LONGEST_DAYS * 24 * 60
    too_long = records.numbers("minutes") >= longest
    too_long |= records.numbers("customer_minutes") >= longest * customers
    set_aside(Fate.TOO_LONG, too_long, "impossible_length", f"{_LONGEST_DAYS} days or more")


def _check_most_match(outages: Outages, notes: list[Note], *, must: bool) -> None:
    """Refuse logs of which most records are on no known feeder, or unless they `must`, warn."""
    records, inventory = outages.records, outages.inventory
    unmatched = outages.feeders < 0
    is_allowed = outages.settings.partial_inventory and not unmatched.all()
    if unmatched.mean() <= 0.5 or is_allowed:
        return
    share = f"{unmatched.sum():,} of {len(records):,} records"
    go_on = setting("partial_inventory", True)
    if inventory.is_given:
        names = listing(records.feeders[unmatched].dropna().unique(), 3) or "none"
        problem = (
            f"{share} are on no feeder of {inventory.source}. The logs name {names}; the inventory"
            f" names {listing(inventory.feeders, 3)}. Check {setting('outage_feeder')} and"
            f" {setting('inventory_feeder')}, or give {go_on} if the other records are not wanted."
        )
    else:
        problem = f"{share} name no feeder. Check {setting('outage_feeder')}, or give {go_on}."
    if must or unmatched.all():
        raise InputError(problem)
    notes.append(Note.warning("most_feeders_unknown", problem, unmatched.mean()))


def _set_aside_out_of_service(outages: Outages, notes: list[Note]) -> None:
    inventory, accounts, coverage = outages.inventory, outages.accounts, outages.coverage
    is_early = outages.days < inventory.in_service[outages.feeders]
    early = accounts.set_aside(Fate.NOT_IN_SERVICE, is_early)
    if early.any():
        place = outages.records.locate(early)
        text = f"{place}: an outage before its feeder was in service is set aside."
        notes.append(Note.warning("outage_before_service", text, early.mean()))
    unlisted = inventory.entries_for(coverage.calendar, coverage.periods) < 0
    if unlisted.any():
        accounts.set_aside(Fate.NOT_LISTED, unlisted.ravel()[outages.cells(len(coverage.periods))])


def sizes_of(outages: Outages, included: np.ndarray, notes: list[Note]) -> dict[str, np.ndarray]:
    """Return the `included` records' customers and customer minutes, by their columns in the table.

    Counting a gap as zero would shrink every forecast of SAIFI and SAIDI. So a record takes its
    year's mean customers, or its minutes for each customer; and is NaN if the year has none.
    """
    sizes: dict[str, np.ndarray] = {}
    for name, column in (("customers", INTERRUPTIONS), ("customer_minutes", MINUTES)):
        if name not in outages.records.table:
            continue
        values = outages.records[name][included]
        unknown = np.isnan(values)
        if unknown.any():
            years = outages.yearly_coverage.positions(outages.days[included])
            _impute(values, unknown, years, sizes.get(INTERRUPTIONS))
            notes.append(_imputation_note(name, unknown, int(np.isnan(values).sum())))
        sizes[column] = values
    return sizes


def _impute(
    values: np.ndarray, unknown: np.ndarray, years: np.ndarray, customers: np.ndarray | None
) -> None:
    """Fill the gaps in by each year's ratio of `values` to `customers`, or else to records."""
    weights = np.ones(len(values)) if customers is None else customers
    if np.isnan(weights).any():
        weights = np.nan_to_num(weights, nan=1)
    values[unknown] = 0
    basis = np.bincount(years, weights)
    basis -= np.bincount(years[unknown], weights[unknown], len(basis))
    ratios = np.bincount(years, values) / np.where(basis > 0, basis, np.nan)
    values[unknown] = weights[unknown] * ratios[years[unknown]]


def _imputation_note(name: str, unknown: np.ndarray, n_left: int) -> Note:
    n_unknown = unknown.sum()
    text = f"{n_unknown:,} of {len(unknown):,} records do not give their {name.replace('_', ' ')}."
    if n_left < n_unknown:
        text += " That figure is estimated from their year's other records."
    if n_left:
        text += " It is left empty where no record of the year gives it."
    return Note.warning("sizes_estimated", text, unknown.mean())
