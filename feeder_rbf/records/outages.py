"""The steps that `prepare` and `indices` share: from records to events on known feeders."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.columns import look_up
from feeder_rbf.records.coverage import Coverage, find_coverage
from feeder_rbf.records.duplicates import find_duplicates
from feeder_rbf.records.events import MOMENTARY_MINUTES, merge_steps
from feeder_rbf.records.inventory import Inventory, read_inventory
from feeder_rbf.records.logs import Records, read_logs
from feeder_rbf.records.settings import Settings
from feeder_rbf.tables import name_key
from feeder_rbf.tables.names import listing, split_names


@dataclass(frozen=True)
class Outages:
    """Every array has an item for each record of the logs."""

    records: Records
    events: pd.DataFrame
    """The records, with each event's totals on its first step."""

    is_event: np.ndarray
    """Has a start time, and is neither a duplicate nor a later step."""

    days: np.ndarray
    feeders: np.ndarray
    """Positions in the inventory's list, or -1."""

    inventory: Inventory | None
    coverage: Coverage
    accounts: Accounts

    @property
    def momentary(self) -> np.ndarray:
        if "minutes" not in self.events:
            return np.zeros(len(self.events), dtype=bool)
        # Customer minutes over customers may miss five by a rounding error.
        return self.events["minutes"].to_numpy() <= MOMENTARY_MINUTES + 1e-9

    def in_system(self, settings: Settings) -> np.ndarray:
        """Mark the events whose customers are among those served."""
        return self.is_event if settings.customers_served else self.is_event & (self.feeders >= 0)

    def customers_served(self, years: np.ndarray, settings: Settings) -> np.ndarray:
        """Return the whole system's customers in each year."""
        if settings.customers_served or self.inventory is None:
            return np.full(len(years), settings.customers_served)
        distinct, positions = np.unique(years, return_inverse=True)
        entries = self.inventory.entries_for(distinct)
        served = np.nansum(self.inventory.values("customers", entries), axis=0)
        if (served == 0).any():
            raise InputError(
                f"{self.inventory.source}: column {settings.inventory_customers!r} has no"
                " customers. Name another with --inventory-customers, or give --customers-served."
            )
        return served[positions]

    def began_on(self, days: np.ndarray) -> np.ndarray:
        return np.isin(self.days.view(np.int64), days.view(np.int64))

    @cached_property
    def cells(self) -> np.ndarray:
        """Return each record's position in a flattened (feeders, years) array."""
        years = self.coverage.year_positions(self.days)
        return np.maximum(self.feeders, 0).astype(np.int64) * len(self.coverage.years) + years


def load_outages(
    settings: Settings, notes: list[str], *, sustained_only: bool, known_only: bool
) -> Outages:
    """Read the logs and the inventory, and set aside the records that are no event to count."""
    if settings.keep_cause or settings.drop_cause:
        settings.require("outage_cause", purpose=" to filter by cause")
    records = read_logs(settings, notes)
    logged = records.table["feeder"].array
    inventory = read_inventory(settings, logged, notes) if settings.inventory else None
    known = inventory.feeders if inventory else []
    feeders = look_up(logged, known)
    days = records["start"].astype("datetime64[D]")
    coverage = find_coverage(records, days, settings, notes)

    accounts = Accounts(records, known)
    accounts.set_aside(Fate.NO_START, np.isnat(days))
    if not settings.keep_duplicates:
        accounts.set_aside(Fate.DUPLICATE, find_duplicates(records))
    usable = accounts.counted
    events, later = merge_steps(records.table, usable, sustained_only=sustained_only)
    if known_only:
        accounts.set_aside(Fate.NO_FEEDER, logged.isna())
        accounts.set_aside(Fate.UNKNOWN_FEEDER, feeders < 0)
    if inventory and not (feeders >= 0).any():
        raise InputError(
            f"No outage is on a feeder of {inventory.source}. The logs name"
            f" {listing(logged.categories, 3) or 'none'}; the inventory names {listing(known, 3)}."
            " Check --outage-feeder and --inventory-feeder."
        )
    accounts.set_aside(Fate.LATER_STEP, later)
    accounts.set_aside(Fate.OUTSIDE, ~coverage.holds(days))
    return Outages(records, events, usable & ~later, days, feeders, inventory, coverage, accounts)


def unwanted_causes(outages: Outages, settings: Settings, notes: list[str]) -> np.ndarray:
    """Mark the events that --keep-cause or --drop-cause leaves out."""
    unwanted = np.zeros(len(outages.events), dtype=bool)
    if settings.keep_cause:
        kept = _with_cause(outages, settings.keep_cause, "--keep-cause", notes)
        unwanted |= ~kept
        for log, own in outages.records.by_log(np.arange(len(kept))):
            if not kept[own].any():
                causes = outages.events["cause"].iloc[own].dropna().unique()
                notes.append(
                    f"Warning: --keep-cause keeps nothing of {log.file.source}, whose causes are"
                    f" {listing(causes, 20)}."
                )
    if settings.drop_cause:
        unwanted |= _with_cause(outages, settings.drop_cause, "--drop-cause", notes)
    return unwanted


def _with_cause(
    outages: Outages, given: Sequence[str], option: str, notes: list[str]
) -> np.ndarray:
    causes = outages.events["cause"].array
    present = set(map(name_key, causes.categories))
    names = [
        name
        for item in given
        for name in ([item] if name_key(item) in present else split_names(item))
    ]
    absent = [name for name in names if name_key(name) not in present]
    problems = [
        f"{option}: no outage has the cause {name!r}.{did_you_mean(name, causes.categories)}"
        for name in absent
    ]
    if len(absent) == len(names):
        raise InputError(" ".join([*problems, f"The causes are {listing(causes.categories, 30)}."]))
    notes += [f"Warning: {problem}" for problem in problems]
    return look_up(causes, names) >= 0


def require_durations(settings: Settings, purpose: str) -> None:
    derivable = settings.outage_customers and settings.outage_customer_minutes
    if not (settings.outage_end or settings.outage_minutes or derivable):
        raise InputError(f"Give --outage-end or --outage-minutes{purpose}.")


def require_saidi(settings: Settings, purpose: str) -> None:
    """Stop unless the settings name all that SAIDI is made from."""
    if not settings.outage_customer_minutes:
        settings.require("outage_customers", purpose=purpose)
        require_durations(settings, f", or --outage-customer-minutes,{purpose}")
    if settings.customers_served is not None and not 0 < settings.customers_served < np.inf:
        raise InputError("--customers-served must be a number above zero.")
    if not (settings.customers_served or (settings.inventory and settings.inventory_customers)):
        raise InputError(
            f"Give --inventory with --inventory-customers, or --customers-served,{purpose}."
        )
