"""The table that `train` reads: a row for each feeder and period."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import warning
from feeder_rbf.records.accounts import Accounts, Fate
from feeder_rbf.records.causes import group_causes, parse_groups
from feeder_rbf.records.columns import tidy_numbers
from feeder_rbf.records.coverage import Coverage, among
from feeder_rbf.records.inventory import Inventory
from feeder_rbf.records.jobs import TRIM, read_jobs, treated_shares, trims_of
from feeder_rbf.records.major_days import find_major_days, note_storms, stated_major_days
from feeder_rbf.records.outages import LoadedRecords, Outages, outages_of, sizes_of
from feeder_rbf.records.weather import read_weather, stations_of, weather_of_rows
from feeder_rbf.tables.limits import MAX_ROWS
from feeder_rbf.tables.names import column_key

_YEARS_AHEAD = 10


def count_failures(
    loaded: LoadedRecords, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame | None, Accounts, Inventory]:
    """Return the table, each station's weather, the accounts and the inventory."""
    settings = loaded.settings
    groups, calendar = parse_groups(settings), settings.calendar
    weather = read_weather(settings, notes) if settings.weather else None
    outages = outages_of(loaded, notes, known_only=True)
    inventory = outages.inventory
    end = outages.coverage.days[-1]
    jobs = read_jobs(settings, inventory, notes)
    is_trim = jobs["kind"] == TRIM
    trims, work = trims_of(jobs[is_trim], end, notes) if is_trim.any() else None, jobs[~is_trim]
    # An edition tells of its whole year.
    later = settings.years.periods_of(inventory.editions[inventory.editions > end])
    known = {"editions of the inventory": settings.years.starts(later + 1) - np.timedelta64(1, "D")}
    if trims is not None:
        known["trims"] = trims.days
    known["work"] = work["day"].to_numpy("M8[D]")
    if weather is not None:
        stations = stations_of(weather, inventory, settings, notes)
        known["weather"] = weather.days_at(stations)

    # Every column is an array of (feeders, periods), of which the overhead cells become rows.
    coverage = _with_coming_periods(outages.coverage, known, notes)
    periods, n_logged = coverage.periods, len(outages.coverage.periods)
    _refuse_too_many(len(inventory.feeders), len(periods))
    entries = inventory.entries_for(calendar, periods)
    miles, shares = inventory.values("miles", entries), coverage.shares(inventory.in_service)
    _note_set_aside(inventory, entries, miles, notes)
    overhead = (miles > 0) & (shares > 0) & ~_set_aside_retired(outages, notes)[:, None]
    outcomes = _outcomes(outages, overhead, groups, notes)

    listed = settings.has("inventory")
    if not listed:
        notes.append("With no inventory, the feeders are those that the logs name at least once.")
    exposure = "miles" if listed else "exposure"
    head = {
        "feeder": np.array(inventory.feeders, dtype=object)[:, None],
        "year" if calendar.unit == "year" else "period": calendar.labels(periods),
        exposure: np.where(shares < 1, (miles * shares).round(9), miles),
        "failures": outcomes.pop("failures"),
    }
    inputs, observed = {}, {"observed_coverage": shares}
    if listed:
        observed["observed_overhead_miles"] = miles
    if trims is not None:
        ages = trims.ages(calendar, periods, n_logged, overhead, notes)
        inputs["years_since_trim"], observed["observed_years_since_trim_at_end"] = ages
    treated = treated_shares(work, calendar, periods, n_logged, miles, inventory.feeders, notes)
    for kind, pair in treated.items():
        inputs[f"treated_{kind}"], observed[f"observed_treated_{kind}_at_end"] = pair
    if "customers" in inventory.entries:
        observed["observed_customers_served"] = inventory.values("customers", entries)
    observed |= outcomes
    if settings.customers_served or "customers" in inventory.entries:
        observed["observed_system_customers"] = outages.customers_served(calendar.starts(periods))

    features = inventory.features.iloc[entries[overhead]].reset_index(drop=True)
    parts = [_rows(head, overhead), features, _rows(inputs, overhead)]
    if weather is not None:
        row_periods = periods[overhead.nonzero()[1]]
        parts.append(weather_of_rows(weather, stations[entries[overhead]], row_periods, notes))
    if partial := outages.coverage.describe_partial_periods():
        notes.append(
            f"Partly covered {calendar.noun}s: {partial}. There, {exposure} shrinks by that share,"
            " which observed_coverage holds, so that rates stay comparable."
        )
    table = _assemble([*parts, _rows(observed, overhead)])
    return table, weather and weather.table, outages.accounts, inventory


def _with_coming_periods(
    coverage: Coverage, known: dict[str, np.ndarray], notes: list[str]
) -> Coverage:
    """Add each whole period after the logs' last, as far as something is known of them."""
    calendar = coverage.calendar
    start = calendar.starts(coverage.periods[-1:] + 1)[0]
    horizon = start + np.timedelta64(round(_YEARS_AHEAD * 365.25), "D")
    latest = {}
    for name, days in known.items():
        if len(near := days[(days >= start) & (days < horizon)]):
            latest[name] = near.max()
        if len(far := days[days >= horizon]):
            notes.append(
                warning(
                    f"Not used, being over {_YEARS_AHEAD} years after the logs' end: {name} dated"
                    f" from {far.min()} on."
                )
            )
    if not latest:
        return coverage
    last = calendar.periods_of(np.array([max(latest.values())]))
    coming = np.arange(coverage.periods[-1] + 1, last[0] + 1)
    labels = " to ".join(map(str, dict.fromkeys(calendar.labels(coming)[[0, -1]])))
    notes.append(
        f"Dated after the logs' end: {', '.join(latest)}. So the table goes on for"
        f" {counted(len(coming), calendar.noun)} ({labels}) with empty failures, to be forecast."
    )
    if latest.keys() & {"trims", "work"}:
        notes.append(
            f"A job in a coming {calendar.noun} counts from that {calendar.noun}'s start, as in a"
            " plan."
        )
    days = np.arange(start, calendar.starts(last + 1)[0])
    return replace(coverage, days=np.concatenate([coverage.days, days]))


def _refuse_too_many(n_feeders: int, n_periods: int) -> None:
    if n_feeders * n_periods > MAX_ROWS:
        raise InputError(
            f"{n_feeders:,} feeders in {n_periods:,} periods are more than the limit of"
            f" {MAX_ROWS:,} rows. Check {setting('outage_feeder')}, or give a longer"
            f" {setting('period')} or a later {setting('from_')}."
        )


def _note_set_aside(
    inventory: Inventory, entries: np.ndarray, miles: np.ndarray, notes: list[str]
) -> None:
    if not (miles > 0).any():
        raise InputError(
            f"{inventory.source}: no feeder has overhead miles. Check {setting('inventory_miles')}."
        )
    names = np.array(inventory.feeders, dtype=object)
    gaps = {
        "no overhead miles": miles == 0,
        "their miles missing": np.isnan(miles) & (entries >= 0),
    }
    for reason, marked in gaps.items():
        if len(feeders := names[marked.any(axis=1)]):
            said = f"Feeders set aside with {reason}: {len(feeders):,} ({listing(feeders, 3)})."
            notes.append(warning(said) if "missing" in reason else said)


def _set_aside_retired(outages: Outages, notes: list[str]) -> np.ndarray:
    """Mark the retired feeders. They get no rows, since every feeder that has one is forecast."""
    inventory = outages.inventory
    retired = ~np.isnat(inventory.retired)
    if retired.all():
        raise InputError(
            f"{inventory.source}: every feeder is retired. Check {setting('inventory_retired')}."
        )
    names = [inventory.feeders[it] for it in retired.nonzero()[0] if it not in inventory.renamed]
    if names:
        outages.accounts.set_aside(Fate.RETIRED, retired[outages.feeders])
        notes.append(f"Feeders set aside as retired: {len(names):,} ({listing(names, 3)}).")
    return retired


def _apply_filters(outages: Outages, notes: list[str]) -> None:
    settings, accounts = outages.settings, outages.accounts
    outages.filter_causes(notes)
    if settings.drop_momentary:
        accounts.set_aside(Fate.MOMENTARY, outages.momentary)
        if n_unknown := int(np.isnan(outages.records["minutes"][accounts.counted]).sum()):
            notes.append(f"Outages of unknown length, kept as sustained: {n_unknown:,}.")
    major = stated_major_days(settings)
    if settings.drop_major_days or settings.major_day_threshold is not None:
        dates = find_major_days(outages, notes)[0]["date"].tolist()
        notes.append(f"Major event days left out: {', '.join(dates) or 'none'}.")
        major = np.concatenate([major, np.array(dates, dtype="datetime64[D]")])
    accounts.set_aside(Fate.MAJOR_DAY, among(outages.days, major))


def _outcomes(
    outages: Outages, overhead: np.ndarray, groups: dict[str, list[str]], notes: list[str]
) -> dict[str, np.ndarray]:
    """Settle which records count, and sum them. The periods after the logs' are left empty."""
    cells, accounts = outages.cells(overhead.shape[1]), outages.accounts
    accounts.set_aside(Fate.NO_MILES, ~overhead.ravel()[cells])
    _apply_filters(outages, notes)
    included = outages.merge_steps()
    note_storms(outages, notes)

    def total(chosen: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        sums = np.bincount(chosen, weights, overhead.size).reshape(overhead.shape).astype(float)
        sums[:, len(outages.coverage.periods) :] = np.nan
        return sums.round(2)

    failures = cells[accounts.counted]
    outcomes = {"failures": total(failures)}
    for column, values in sizes_of(outages, included, notes).items():
        outcomes[column] = total(cells[included], values)
    if groups:
        for name, members in group_causes(outages.causes[accounts.counted], groups, notes).items():
            outcomes[f"observed_{name}_failures"] = total(failures[members])
    return outcomes


def _rows(columns: dict[str, np.ndarray], chosen: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {name: np.broadcast_to(it, chosen.shape)[chosen] for name, it in columns.items()},
        copy=False,
    )


def _assemble(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat([part for part in parts if len(part.columns)], axis=1)
    if (again := table.columns.map(column_key).duplicated()).any():
        raise InputError(
            f"The table has its own column {table.columns[again][0]!r}. Leave it out of"
            f" {setting('features')} and the weather's columns, or rename it in its file."
        )
    return tidy_numbers(table)
