"""The feeder-year table that `train` reads."""

from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.inventory import Inventory
from feeder_rbf.records.major_days import find_major_days, stated_major_days
from feeder_rbf.records.outages import (
    Outages,
    load_outages,
    require_durations,
    require_saidi,
    unwanted_causes,
)
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.trims import years_since_trim
from feeder_rbf.records.weather import read_weather, weather_of_feeders
from feeder_rbf.tables.names import column_key, listing

_SIZES = {
    "customers": "observed_customer_interruptions",
    "customer_minutes": "observed_customer_minutes",
}


@dataclass(frozen=True)
class Prepared:
    table: pd.DataFrame
    accounts: Accounts
    weather: pd.DataFrame | None
    notes: list[str]


def prepare(settings: Settings) -> Prepared:
    """Count each overhead feeder's failures in each year that the logs cover."""
    _check(settings)
    notes: list[str] = []
    weather = read_weather(settings, notes) if settings.weather else None
    outages = load_outages(settings, notes, sustained_only=settings.drop_momentary, known_only=True)
    inventory, coverage = outages.inventory, outages.coverage
    assert inventory is not None

    # Every column is an array of (feeders, years), of which the overhead cells become rows.
    entries = inventory.entries_for(coverage.years)
    miles = inventory.values("miles", entries)
    _note_set_aside(inventory, entries, miles, notes)
    _apply_filters(outages, entries, miles, settings, notes)
    overhead = miles > 0
    failures, sizes = _sums(outages, miles.shape, notes)
    shares = coverage.shares.round(6)
    head = {
        "feeder": np.array(inventory.feeders, dtype=object)[:, None],
        "year": coverage.years,
        "miles": np.where(shares < 1, (miles * shares).round(9), miles),
        "failures": failures,
    }
    tail, observed = {}, {"observed_coverage": shares, "observed_overhead_miles": miles}
    if settings.trims:
        tail["years_since_trim"], observed["observed_years_since_trim_at_end"] = years_since_trim(
            settings, inventory.feeders, coverage.years, overhead, notes
        )
    if weather is not None:
        tail |= weather_of_feeders(weather, inventory, coverage.years, overhead, settings, notes)
    tail |= observed
    if "customers" in inventory.entries:
        tail["observed_customers_served"] = inventory.values("customers", entries)
    if partial := coverage.describe_partial_years():
        notes.append(
            f"Partly covered years: {partial}. There, miles is the overhead miles times that"
            " share, so that rates stay yearly; observed_coverage holds the share."
        )
    features = inventory.features.iloc[entries[overhead]]
    table = _assemble(_rows(head, overhead), features, _rows(tail | sizes, overhead))
    return Prepared(table, outages.accounts, weather, notes)


def _check(settings: Settings) -> None:
    """Ask for whatever is lacking before any file is read."""
    logs = ("outages", "outage_feeder", "outage_start")
    settings.require(*logs, "inventory", "inventory_feeder", "inventory_miles")
    if settings.drop_momentary:
        require_durations(settings, " to tell which interruptions are momentary")
    if settings.drop_major_days or settings.major_day_threshold is not None:
        require_saidi(settings, " to find major event days")
    if settings.trim_feeder or settings.trim_date:
        settings.require("trims", purpose=" for the trim columns")


def _note_set_aside(
    inventory: Inventory, entries: np.ndarray, miles: np.ndarray, notes: list[str]
) -> None:
    if not (miles > 0).any():
        raise InputError(
            f"{inventory.source}: no feeder has overhead miles. Check --inventory-miles."
        )
    names = np.array(inventory.feeders, dtype=object)
    gaps = {
        "no overhead miles": miles == 0,
        "their miles missing": np.isnan(miles) & (entries >= 0),
    }
    for reason, marked in gaps.items():
        if len(feeders := names[marked.any(axis=1)]):
            notes.append(
                f"Feeders set aside with {reason}: {len(feeders):,} ({listing(feeders, 3)})."
            )


def _apply_filters(
    outages: Outages, entries: np.ndarray, miles: np.ndarray, settings: Settings, notes: list[str]
) -> None:
    accounts = outages.accounts
    accounts.set_aside(Fate.NOT_LISTED, (entries < 0).ravel()[outages.cells])
    accounts.set_aside(Fate.NO_MILES, ~(miles > 0).ravel()[outages.cells])
    accounts.set_aside(Fate.CAUSE, unwanted_causes(outages, settings, notes))
    if settings.drop_momentary:
        accounts.set_aside(Fate.MOMENTARY, outages.momentary)
        if n_unknown := int(outages.events["minutes"].isna()[accounts.counted].sum()):
            notes.append(f"Outages of unknown length, kept as sustained: {n_unknown:,}.")
    major = stated_major_days(settings)
    if settings.drop_major_days or settings.major_day_threshold is not None:
        dates = find_major_days(outages, settings, notes)[0]["date"].tolist()
        notes.append(f"Major event days left out: {', '.join(dates) or 'none'}.")
        major = np.concatenate([major, np.array(dates, dtype="datetime64[D]")])
    accounts.set_aside(Fate.MAJOR_DAY, outages.began_on(major))


def _sums(
    outages: Outages, shape: tuple[int, ...], notes: list[str]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the failures that are counted, and their customers and customer minutes."""
    counted = outages.accounts.counted
    cells, size = outages.cells[counted], prod(shape)
    sizes = {}
    for name, column in _SIZES.items():
        if name in outages.events:
            values = outages.events[name].to_numpy()[counted]
            if n_unknown := int(np.isnan(values).sum()):
                notes.append(f"Failures that add nothing to {column}, being blank: {n_unknown:,}.")
            sizes[column] = np.bincount(cells, np.nan_to_num(values), size).round(2).reshape(shape)
    return np.bincount(cells, minlength=size).reshape(shape), sizes


def _rows(columns: dict[str, np.ndarray], chosen: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {name: np.broadcast_to(it, chosen.shape)[chosen] for name, it in columns.items()}
    )


def _assemble(head: pd.DataFrame, features: pd.DataFrame, tail: pd.DataFrame) -> pd.DataFrame:
    own = {column_key(name) for name in [*head, *tail]}
    for name in features.columns:
        if column_key(name) in own:
            raise InputError(
                f"--features: the table has its own column {name!r}. Leave it out of --features,"
                " or rename it in the inventory."
            )
    table = pd.concat([head, features.reset_index(drop=True), tail], axis=1)
    # Whole numbers are written without a decimal point.
    whole = [name for name, it in table.select_dtypes(float).items() if _is_whole(it.dropna())]
    return table.astype(dict.fromkeys(whole, "Int64"))


def _is_whole(values: pd.Series) -> bool:
    return bool(((values % 1 == 0) & (values.abs() < 2**53)).all())
