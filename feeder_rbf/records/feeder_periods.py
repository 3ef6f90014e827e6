"""The table that `train` reads: a row for each feeder and period.

Each column is first an array of (feeders, periods). The cells with overhead miles become rows.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, joined, listing
from feeder_rbf._results import Note
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.records.accounts import Fate
from feeder_rbf.records.causes import group_causes
from feeder_rbf.records.columns import DAY
from feeder_rbf.records.coverage import Coverage, among
from feeder_rbf.records.inventory import Inventory
from feeder_rbf.records.jobs import read_jobs, treated_shares, trims_of
from feeder_rbf.records.major_days import find_major_days, note_storms, stated_major_days
from feeder_rbf.records.outages import Outages, sizes_of
from feeder_rbf.records.weather import Weather, stations_of, weather_of_rows
from feeder_rbf.tables.limits import MAX_ROWS
from feeder_rbf.tables.names import column_key

# A date further beyond the logs' end is more likely mistyped than planned.
_YEARS_AHEAD = 10
_LARGEST_EXACT = 2**53


def count_failures(outages: Outages, weather: Weather | None, notes: list[Note]) -> pd.DataFrame:
    settings, inventory = outages.settings, outages.inventory
    calendar = settings.calendar
    logs_end = outages.coverage.days[-1]
    jobs = read_jobs(settings, inventory, notes)
    is_trim = jobs["kind"] == TRIM
    trims = trims_of(jobs[is_trim], logs_end, notes) if is_trim.any() else None
    work = jobs[~is_trim]

    # An edition tells of its whole year.
    editions = settings.years.periods_of(inventory.editions[inventory.editions > logs_end])
    dated = {"editions of the inventory": settings.years.starts(editions + 1) - DAY}
    if trims is not None:
        dated["trims"] = trims.days
    dated["work"] = work["day"].to_numpy("datetime64[D]")
    if weather is not None:
        stations = stations_of(weather, inventory, settings, notes)
        dated["weather"] = weather.days_at(stations)
    coverage = _with_coming_periods(outages.coverage, dated, notes)
    periods = coverage.periods
    n_logged = len(outages.coverage.periods)
    _refuse_too_many(len(inventory.feeders), len(periods))

    entries = inventory.entries_for(calendar, periods)
    miles = inventory.values("miles", entries)
    shares = coverage.shares(inventory.in_service)
    _note_feeders_without_miles(inventory, entries, miles, notes)
    retired = _set_aside_retired(outages, notes)
    has_row = (miles > 0) & (shares > 0) & ~retired[:, None]
    outcomes = _outcomes(outages, has_row, notes)

    exposure = "miles" if inventory.is_given else "exposure"
    leading = {
        "feeder": np.array(inventory.feeders, dtype=object)[:, None],
        "year" if calendar.unit == "year" else "period": calendar.labels(periods),
        exposure: np.where(shares < 1, (miles * shares).round(9), miles),
        "failures": outcomes.pop("failures"),
    }
    inputs = {}
    observed = {"observed_coverage": shares}
    if inventory.is_given:
        observed["observed_overhead_miles"] = miles
    else:
        text = "With no inventory, the feeders are those that the logs name at least once."
        notes.append(Note.info("no_inventory", text))
    if trims is not None:
        ages = trims.ages(calendar, periods, n_logged, has_row, notes)
        inputs["years_since_trim"], observed["observed_years_since_trim_at_end"] = ages
    treated = treated_shares(work, calendar, periods, n_logged, miles, inventory.feeders, notes)
    for kind, (at_start, at_end) in treated.items():
        inputs[f"treated_{kind}"] = at_start
        observed[f"observed_treated_{kind}_at_end"] = at_end
    if "customers" in inventory.entries:
        observed["observed_customers_served"] = inventory.values("customers", entries)
    observed |= outcomes
    if settings.gives_customers_served:
        observed["observed_system_customers"] = outages.customers_served(calendar.starts(periods))

    features = inventory.features.iloc[entries[has_row]].reset_index(drop=True)
    parts = [_rows(leading, has_row), features, _rows(inputs, has_row)]
    if weather is not None:
        row_periods = periods[has_row.nonzero()[1]]
        parts.append(weather_of_rows(weather, stations[entries[has_row]], row_periods, notes))
    if partial := outages.coverage.describe_partial_periods():
        text = (
            f"Partly covered {calendar.noun}s: {partial}. There, {exposure} shrinks by that share,"
            " which observed_coverage holds, so that rates stay comparable."
        )
        notes.append(Note.info("partial_periods", text))
    return _side_by_side([*parts, _rows(observed, has_row)])


def _with_coming_periods(
    coverage: Coverage, dated: dict[str, np.ndarray], notes: list[Note]
) -> Coverage:
    """Add each whole period after the logs' last, as far as one of the `dated` inputs reaches."""
    calendar = coverage.calendar
    start = calendar.starts(coverage.periods[-1:] + 1)[0]
    horizon = start + round(_YEARS_AHEAD * 365.25) * DAY
    latest = {}
    for name, days in dated.items():
        near = days[(days >= start) & (days < horizon)]
        if len(near):
            latest[name] = near.max()
        far = days[days >= horizon]
        if len(far):
            text = (
                f"Not used, being over {_YEARS_AHEAD} years after the logs' end: {name} dated from"
                f" {far.min()} on."
            )
            notes.append(Note.warning("dates_far_ahead", text))
    if not latest:
        return coverage
    last = calendar.periods_of(np.array([max(latest.values())]))
    labels = calendar.labels(np.arange(coverage.periods[-1] + 1, last[0] + 1))
    span = labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
    noun = calendar.noun
    text = (
        f"Dated after the logs' end: {joined(latest)}. So the table goes on for"
        f" {counted(len(labels), noun)} ({span}) with empty failures, to be forecast."
    )
    notes.append(Note.info("coming_periods", text))
    if "trims" in latest or "work" in latest:
        text = f"A job in a coming {noun} counts from that {noun}'s start, as in a plan."
        notes.append(Note.info("coming_jobs", text))
    days = np.arange(start, calendar.starts(last + 1)[0])
    return replace(coverage, days=np.concatenate([coverage.days, days]))


def _refuse_too_many(n_feeders: int, n_periods: int) -> None:
    if n_feeders * n_periods > MAX_ROWS:
        raise InputError(
            f"{n_feeders:,} feeders in {n_periods:,} periods are more than the limit of"
            f" {MAX_ROWS:,} rows. Check {setting('outage_feeder')}, or give a longer"
            f" {setting('period')} or a later {setting('from_')}."
        )


def _note_feeders_without_miles(
    inventory: Inventory, entries: np.ndarray, miles: np.ndarray, notes: list[Note]
) -> None:
    if not (miles > 0).any():
        raise InputError(
            f"{inventory.source}: no feeder has overhead miles. Check {setting('inventory_miles')}."
        )
    names = np.array(inventory.feeders, dtype=object)
    underground = names[(miles == 0).any(axis=1)].tolist()
    if underground:
        text = _describe_set_aside("with no overhead miles", underground)
        notes.append(Note.info("no_overhead_miles", text))
    unmeasured = names[(np.isnan(miles) & (entries >= 0)).any(axis=1)].tolist()
    if unmeasured:
        text = _describe_set_aside("with their miles missing", unmeasured)
        notes.append(Note.warning("miles_missing", text))


def _set_aside_retired(outages: Outages, notes: list[Note]) -> np.ndarray:
    """Mark the retired feeders. They get no rows, since every feeder that has one is forecast."""
    inventory = outages.inventory
    retired = ~np.isnat(inventory.retired)
    if retired.all():
        raise InputError(
            f"{inventory.source}: every feeder is retired. Check {setting('inventory_retired')}."
        )
    names = [
        inventory.feeders[feeder]
        for feeder in np.flatnonzero(retired)
        if feeder not in inventory.renamed
    ]
    if names:
        outages.accounts.set_aside(Fate.RETIRED, retired[outages.feeders])
        notes.append(Note.info("feeders_retired", _describe_set_aside("as retired", names)))
    return retired


def _describe_set_aside(reason: str, feeders: list[str]) -> str:
    return f"Feeders set aside {reason}: {len(feeders):,} ({listing(feeders, 3)})."


def _outcomes(outages: Outages, has_row: np.ndarray, notes: list[Note]) -> dict[str, np.ndarray]:
    """Settle which records count, and sum them. The periods after the logs' are left empty."""
    accounts = outages.accounts
    cells = outages.cells(has_row.shape[1])
    accounts.set_aside(Fate.NO_MILES, ~has_row.ravel()[cells])
    _apply_filters(outages, notes)
    included = outages.merge_steps()
    note_storms(outages, notes)

    def total(chosen: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        sums = np.bincount(chosen, weights, has_row.size).reshape(has_row.shape).astype(float)
        sums[:, len(outages.coverage.periods) :] = np.nan
        return sums.round(2)

    failures = cells[accounts.counted]
    outcomes = {"failures": total(failures)}
    for column, values in sizes_of(outages, included, notes).items():
        outcomes[column] = total(cells[included], values)
    if groups := outages.settings.cause_group:
        for name, members in group_causes(outages.causes[accounts.counted], groups, notes).items():
            outcomes[f"observed_{name}_failures"] = total(failures[members])
    return outcomes


def _apply_filters(outages: Outages, notes: list[Note]) -> None:
    settings, accounts = outages.settings, outages.accounts
    outages.filter_causes(notes)
    if settings.drop_momentary:
        accounts.set_aside(Fate.MOMENTARY, outages.momentary)
        if n_unknown := np.isnan(outages.records["minutes"][accounts.counted]).sum():
            text = f"Outages of unknown length, kept as sustained: {n_unknown:,}."
            notes.append(Note.info("unknown_lengths_kept", text))
    major = stated_major_days(settings)
    if settings.finds_major_days:
        found, _ = find_major_days(outages, notes)
        dates = found["date"].tolist()
        text = f"Major event days left out: {', '.join(dates) or 'none'}."
        notes.append(Note.info("major_days_dropped", text))
        major = np.concatenate([major, np.array(dates, dtype="datetime64[D]")])
    accounts.set_aside(Fate.MAJOR_DAY, among(outages.days, major))


def _rows(columns: dict[str, np.ndarray], has_row: np.ndarray) -> pd.DataFrame:
    rows = {name: np.broadcast_to(grid, has_row.shape)[has_row] for name, grid in columns.items()}
    return pd.DataFrame(rows, copy=False)


def _side_by_side(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Join the parts. Whole numbers become integers, to be written without a decimal point."""
    table = pd.concat([part for part in parts if len(part.columns)], axis=1)
    repeated = table.columns[table.columns.map(column_key).duplicated()]
    if len(repeated):
        raise InputError(
            f"The table has its own column {repeated[0]!r}. Leave it out of"
            f" {setting('features')} and the weather's columns, or rename it in its file."
        )
    whole = [name for name, column in table.select_dtypes(float).items() if _is_whole(column)]
    return table.astype(dict.fromkeys(whole, "Int64"))


def _is_whole(column: pd.Series) -> bool:
    values = column.dropna()
    return bool(((values % 1 == 0) & (values.abs() < _LARGEST_EXACT)).all())
