"""The steps that `prepare` and `indices` share: from records to outages on known feeders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import first_few, listing, whole
from feeder_rbf._results import Note
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES
from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.causes import planned_by_cause, unwanted_causes
from feeder_rbf.records.coverage import Coverage, find_coverage
from feeder_rbf.records.identity import Events, find_duplicates
from feeder_rbf.records.inventory import Inventory, logged_inventory, without_handovers
from feeder_rbf.records.inventory_file import read_inventory
from feeder_rbf.records.logs import Records, is_momentary, read_logs, with_columns_of
from feeder_rbf.records.settings import RecordSettings, check_found_columns
from feeder_rbf.records.statuses import (
    BLANK,
    CANCELLED,
    PLANNED,
    UNREADABLE,
    check_statuses,
    read_statuses,
)
from feeder_rbf.tables import name_key
from feeder_rbf.tables.limits import release_memory
from feeder_rbf.tables.names import match_names

_COLUMNS = {"customers": INTERRUPTIONS, "customer_minutes": MINUTES}
# Just short of a year, so as to catch an end whose year is mistyped by one.
_LONGEST_DAYS = 360
# A storm's days have this many times the usual records, and this many.
_STORM_TIMES_USUAL, _STORM_RECORDS = 5, 20


@dataclass(frozen=True)
class LoadedRecords:
    """The logs and the inventory as read, from which both the table and the indices are made."""

    settings: RecordSettings
    records: Records
    inventory: Inventory
    events: Events
    marks: dict[Fate, np.ndarray]
    """The records that their own cells, or other records, give each of some fates."""

    notes: list[Note]


@dataclass(frozen=True)
class Outages(LoadedRecords):
    """Every array has an item for each record of the logs."""

    accounts: Accounts
    coverage: Coverage
    days: np.ndarray
    feeders: np.ndarray
    """Positions in the inventory's list, or -1."""

    valid: np.ndarray
    """Has a start time, and is no duplicate, is not left out by its status, and is possible."""

    @cached_property
    def momentary(self) -> np.ndarray:
        return is_momentary(self.records.numbers("minutes"))

    @cached_property
    def sizes(self) -> dict[str, np.ndarray]:
        """The records' `customers` and `customer_minutes`, where the logs have them.

        A gap is not zero. It takes the mean customers, or minutes for each, of the year's other
        sustained outages on days as stormy; and stays a gap if the year has none.
        """
        sizes = {name: self.records[name] for name in _COLUMNS if name in self.records.table}
        is_basis = self.valid & ~(
            self.momentary | self.marks[Fate.PLANNED] | self.marks[Fate.CAUSE]
        )
        for name, values in sizes.items():
            gaps = np.flatnonzero(self.valid & np.isnan(values))
            if len(gaps):
                weights = sizes.get("customers") if name != "customers" else None
                sizes[name] = self._estimated(values, gaps, is_basis, weights)
        return sizes

    def _estimated(
        self, values: np.ndarray, gaps: np.ndarray, is_basis: np.ndarray, weights: np.ndarray | None
    ) -> np.ndarray:
        """Fill the `gaps` by the ratio of `values` to `weights`, or else to records."""
        first = np.nanmin(self.days)
        offsets = (self.days - first).view(np.int64)
        gap_days, n_days = offsets[gaps], offsets.max() + 1

        def by_day(chosen: np.ndarray, amounts: np.ndarray | None) -> np.ndarray:
            # The others go to a spare day for good, which saves copies of a long log.
            offsets[~chosen] = n_days
            return np.bincount(offsets, amounts, n_days)[:n_days]

        daily = by_day(self.valid, None)
        years = self.settings.years.periods_of(first + np.arange(len(daily)))
        years -= years[0]
        # Customers that are still unknown are so in all their year, and so is the ratio.
        known = is_basis & ~np.isnan(values)
        totals, basis = by_day(known, values), by_day(known, weights)
        ratios = np.full(len(daily), np.nan)
        for groups in (2 * years + is_stormy(daily), years):
            sums = np.bincount(groups, basis)
            means = np.bincount(groups, totals) / np.where(sums > 0, sums, np.nan)
            ratios = np.where(np.isnan(ratios), means[groups], ratios)
        filled = values.copy()
        filled[gaps] = ratios[gap_days] * (1 if weights is None else weights[gaps])
        return filled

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

    def filter_causes(self) -> None:
        for fate in (Fate.CAUSE, Fate.PLANNED):
            self.accounts.set_aside(fate, self.marks[fate])

    def merge_steps(self) -> np.ndarray:
        """Count each event once. Mark the records whose sizes count: its later steps too."""
        included = self.accounts.counted
        self.accounts.set_aside(Fate.LATER_STEP, self.events.later_steps(included))
        return included


def is_stormy(daily: np.ndarray) -> np.ndarray:
    """Mark the storm days, from each day's count of records."""
    usual = np.median(daily[daily > 0]) if daily.any() else 0
    return daily >= max(_STORM_TIMES_USUAL * usual, _STORM_RECORDS)


def read_records(settings: RecordSettings, *, needs_miles: bool) -> LoadedRecords:
    notes: list[Note] = []
    records = read_logs(settings, notes, needs_sizes=settings.finds_major_days or not needs_miles)
    marks = _marked_by_status(records, settings)
    dropped = marks[Fate.STATUS] | marks[Fate.UNREADABLE]
    marks[Fate.DUPLICATE] = find_duplicates(records, dropped | marks[Fate.PLANNED], settings)
    settings = with_columns_of(records, settings)
    if settings.has("inventory"):
        inventory = read_inventory(settings, records, notes, needs_miles=needs_miles)
        settings = settings.model_copy(update={"inventory_customers": inventory.customers_column})
    else:
        inventory = logged_inventory(records, settings.renamed)
    check_found_columns(settings)

    events = Events(records, ~(dropped | marks[Fate.DUPLICATE] | np.isnat(records["start"])))
    events.join_chains(records, notes)
    if "cause" in records.table:
        events.fill_causes(records)
    marks[Fate.CAUSE] = unwanted_causes(records, settings, notes)
    marks[Fate.PLANNED] |= planned_by_cause(records, marks, settings, notes)
    release_memory()
    return LoadedRecords(settings, records, inventory, events, marks, notes)


def _marked_by_status(records: Records, settings: RecordSettings) -> dict[Fate, np.ndarray]:
    check_statuses(records.logs)
    meanings = [CANCELLED] if settings.keep_planned else [CANCELLED, PLANNED]
    parts = [
        read_statuses(log, records["row"][records["log"] == number], meanings, "failures")
        for number, log in enumerate(records.logs)
    ]
    reasons = pd.api.types.union_categoricals(parts)
    planned, unreadable = reasons.isin([PLANNED.name]), reasons.isin([UNREADABLE])
    others = reasons.notna() & ~planned & ~unreadable
    return {Fate.STATUS: others, Fate.UNREADABLE: unreadable, Fate.PLANNED: planned}


def outages_of(loaded: LoadedRecords, notes: list[Note], *, known_only: bool) -> Outages:
    """Match records to feeders, and set aside those that are no outage to count.

    With `known_only`, that includes the records on a feeder that the inventory does not list.
    """
    settings, records, marks = loaded.settings, loaded.records, loaded.marks
    notes += loaded.notes
    days = records["start"].astype("datetime64[D]")
    feeders = loaded.inventory.positions_of(records.feeders)
    inventory = without_handovers(loaded.inventory, feeders, days, notes)
    coverage = find_coverage(records, days, settings, notes)

    accounts = Accounts(records, inventory.feeders, notes)
    for fate in (Fate.DUPLICATE, Fate.STATUS, Fate.UNREADABLE):
        accounts.set_aside(fate, marks[fate])
    is_failure = accounts.counted & ~(marks[Fate.CAUSE] | marks[Fate.PLANNED])
    is_failure &= ~is_momentary(records.numbers("minutes"))
    if (coverage.shares() < 1).any() or not np.isnat(inventory.in_service).all():
        coverage = coverage.with_season(days[is_failure])
    is_covered = coverage.holds(days)
    accounts.at_stake = is_failure & (is_covered | np.isnat(days))

    _set_aside_impossible(records, accounts, settings.customers_served or inventory.most_customers)
    read = (settings, records, inventory, loaded.events, marks, notes)
    outages = Outages(*read, accounts, coverage, days, feeders, accounts.counted)
    _check_some_match(outages, notes)
    if known_only:
        _set_aside_unknown_feeders(outages)
    accounts.set_aside(Fate.OUTSIDE, ~is_covered)
    if known_only:
        _set_aside_out_of_service(outages)
    return outages


def _set_aside_impossible(records: Records, accounts: Accounts, customers: float) -> None:
    readings = {
        "To leave them out": setting("outage_drop", f"{records.logs[0].names['start']}={BLANK}")
    }
    accounts.doubt(Fate.NO_START, np.isnat(records["start"]), "has no start", readings)
    fault = f"has more customers than the system's {whole(customers)}"
    readings = {"If the system has more": f"give their number with {setting('customers_served')}"}
    accounts.doubt(Fate.TOO_MANY, records.numbers("customers") > customers, fault, readings)
    longest = _LONGEST_DAYS * 24 * 60
    too_long = records.numbers("minutes") >= longest
    too_long |= records.numbers("customer_minutes") >= longest * customers
    readings = {"If a date stands for no end": f"give it with {setting('missing')}"}
    accounts.doubt(Fate.TOO_LONG, too_long, f"lasts {_LONGEST_DAYS} days or more", readings)


def _check_some_match(outages: Outages, notes: list[Note]) -> None:
    """Refuse an inventory of other feeders, and tell which names were matched loosely."""
    names, inventory = outages.records.feeders, outages.inventory
    if not inventory.is_given:
        return
    if (outages.feeders < 0).all():
        logged, listed = listing(names.categories, 3) or "none", listing(inventory.feeders, 3)
        options = f"{setting('outage_feeder')} and {setting('inventory_feeder')}"
        raise InputError(f"The logs name {logged}, but the inventory {listed}. Check {options}.")
    positions = match_names(names.categories, inventory.feeders)
    pairs = [
        f"{name!r} as {inventory.feeders[at]!r}"
        for name, at in zip(names.categories, positions, strict=True)
        if at >= 0 and name_key(name) != name_key(inventory.feeders[at])
    ]
    if pairs:
        text = f"Names that fit one feeder alone were read so: {first_few(pairs[:3], len(pairs))}."
        notes.append(Note.info("names_matched", text))


def _set_aside_unknown_feeders(outages: Outages) -> None:
    is_nameless = outages.records.feeders.isna()
    if is_nameless.all():
        raise InputError(f"No record names a feeder. Check {setting('outage_feeder')}.")
    _doubt_feeders(outages, Fate.NO_FEEDER, is_nameless, "names no feeder")
    _doubt_feeders(outages, Fate.UNKNOWN_FEEDER, outages.feeders < 0, "is on an unlisted feeder")


def _set_aside_out_of_service(outages: Outages) -> None:
    inventory, coverage = outages.inventory, outages.coverage
    is_early = outages.days < inventory.in_service[outages.feeders]
    readings = {"If those dates mean something else": setting("inventory_in_service", "")}
    outages.accounts.doubt(Fate.NOT_IN_SERVICE, is_early, "precedes its feeder's service", readings)
    unlisted = inventory.entries_for(coverage.calendar, coverage.periods) < 0
    if unlisted.any():
        marked = unlisted.ravel()[outages.cells(len(coverage.periods))]
        _doubt_feeders(outages, Fate.NOT_LISTED, marked, "is on a feeder not listed in its year")


def _doubt_feeders(outages: Outages, fate: Fate, marked: np.ndarray, fault: str) -> None:
    if outages.settings.partial_inventory:
        outages.accounts.set_aside(fate, marked)
    readings = {"If they are not wanted": setting("partial_inventory", True)}
    outages.accounts.doubt(fate, marked, fault, readings)


def sizes_of(outages: Outages, included: np.ndarray, notes: list[Note]) -> dict[str, np.ndarray]:
    """Return the `included` records' sizes, by their columns in the table, and tell of gaps."""
    sizes = {}
    for name, values in outages.sizes.items():
        sizes[_COLUMNS[name]] = values[included]
        unknown = np.isnan(outages.records[name][included])
        if unknown.any():
            text = (
                f"{unknown.sum():,} of {len(unknown):,} records give no {name.replace('_', ' ')}."
                " Each is taken to be like the others of its year, if any does."
            )
            notes.append(Note.warning("sizes_estimated", text, unknown.mean()))
    return sizes
