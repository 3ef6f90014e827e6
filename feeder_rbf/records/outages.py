"""The steps that `prepare` and `indices` share: from records to outages on known feeders."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.causes import unwanted_causes
from feeder_rbf.records.coverage import Coverage, find_coverage
from feeder_rbf.records.duplicates import find_duplicates
from feeder_rbf.records.events import Events
from feeder_rbf.records.inventory import Inventory, logged_inventory
from feeder_rbf.records.inventory_file import read_inventory
from feeder_rbf.records.logs import Records, read_logs
from feeder_rbf.records.renames import with_renames
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.statuses import CANCELLED, note_unheeded, rows_with, stated_statuses

MOMENTARY_MINUTES = 5
"""IEEE 1366 calls an interruption sustained when it lasts longer than this."""

# Just short of a year, so as to catch an end whose year is mistyped by one.
_LONGEST_DAYS = 360
# If more of the records than this exceed the system's customers, that figure is the wrong one.
_FEW_RECORDS, _FEW_SHARE = 3, 0.01


@dataclass(frozen=True)
class Outages:
    """Every array has an item for each record of the logs."""

    settings: Settings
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
            return np.full(len(days), self.settings.customers_served)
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


def load_outages(
    settings: Settings, notes: list[str], *, known_only: bool, needs_miles: bool = False
) -> Outages:
    """Read the logs and the inventory, and set aside the records that are no outage to count."""
    if settings.keep_cause or settings.drop_cause:
        settings.require("outage_cause", purpose=" to filter by cause")
    if settings.customers_served is not None and not 0 < settings.customers_served < np.inf:
        raise InputError(f"{setting('customers_served')} must be a number above zero.")
    records = read_logs(settings, notes)
    days = records["start"].astype("datetime64[D]")
    listed = settings.has("inventory")
    inventory = (
        read_inventory(settings, records, notes, needs_miles=needs_miles)
        if listed
        else logged_inventory(records)
    )
    feeders = inventory.positions_of(records.feeders, joined=settings.joins_names)
    if (inventory := with_renames(inventory, feeders, days, notes)).renamed:
        feeders = inventory.positions_of(records.feeders, joined=settings.joins_names)
    coverage = find_coverage(records, days, settings, notes)

    accounts = Accounts(records, inventory.feeders)
    accounts.set_aside(Fate.NO_START, np.isnat(days))
    if not settings.keep_duplicates:
        accounts.set_aside(Fate.DUPLICATE, find_duplicates(records, notes))
    _set_aside_by_status(records, accounts, settings, notes)
    _set_aside_impossible(
        records, accounts, settings.customers_served or inventory.most_customers, notes
    )
    real = accounts.counted
    if known_only:
        accounts.set_aside(Fate.NO_FEEDER, records.feeders.isna())
        if (unknown := accounts.set_aside(Fate.UNKNOWN_FEEDER, feeders < 0)).any():
            notes.append(warning(accounts.describe_unknown_feeders(), unknown.mean()))
    if listed or known_only:
        _check_matches(records, feeders, inventory, settings, notes, needed=known_only)
    accounts.set_aside(Fate.OUTSIDE, ~coverage.holds(days))
    outages = Outages(settings, records, accounts, inventory, coverage, days, feeders, real)
    if known_only:
        _set_aside_unlisted(outages, notes)
    return outages


def _set_aside_by_status(
    records: Records, accounts: Accounts, settings: Settings, notes: list[str]
) -> None:
    stated = stated_statuses(
        settings.outage_drop, "outage_drop", [it.file for it in records.logs], notes
    )
    for number, log in enumerate(records.logs):
        taken = [*log.columns, *filter(None, map(log.file.find, stated))]
        note_unheeded(log.file, CANCELLED.found_among(log.file, taken), "outage_drop", notes)
        if stated:
            own = records["log"] == number
            own[own.copy()] = rows_with(log.file, pd.Index(records["row"][own]), stated, notes)
            accounts.set_aside(Fate.STATUS, own)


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
    settings: Settings,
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


def require_durations(settings: Settings, purpose: str) -> None:
    derivable = settings.outage_customers and settings.outage_customer_minutes
    ends = settings.outage_end or settings.outage_end_time
    if not (ends or settings.outage_minutes or derivable):
        raise InputError(f"Give {setting('outage_end')} or {setting('outage_minutes')}{purpose}.")


def require_saidi(settings: Settings, purpose: str) -> None:
    """Stop unless the settings name all that SAIDI is made from."""
    if not settings.outage_customer_minutes:
        settings.require("outage_customers", purpose=purpose)
        require_durations(settings, f", or {setting('outage_customer_minutes')},{purpose}")
    listed = settings.has("inventory") and settings.inventory_customers
    if settings.customers_served is None and not listed:
        raise InputError(
            f"Give {setting('inventory')} with {setting('inventory_customers')}, or"
            f" {setting('customers_served')},{purpose}."
        )
