"""The table that `train` reads: a row for each feeder and period.

Each column is first an array of (feeders, periods). The cells with overhead miles become rows.
"""

from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import whole_years
from feeder_rbf._doubts import Doubt, stop
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import joined, listing
from feeder_rbf._results import Note
from feeder_rbf.records.accounts import Fate
from feeder_rbf.records.causes import group_causes
from feeder_rbf.records.columns import DAY
from feeder_rbf.records.coverage import Coverage, among
from feeder_rbf.records.inventory import Inventory, gate_unless
from feeder_rbf.records.jobs import FURTHEST_AHEAD, Rows, job_columns, read_jobs
from feeder_rbf.records.major_days import find_major_days, note_storms
from feeder_rbf.records.outages import Outages, sizes_of
from feeder_rbf.records.weather.periods import Weather, stations_of, weather_of_rows
from feeder_rbf.tables.limits import MAX_ROWS
from feeder_rbf.tables.names import column_key

_LARGEST_EXACT = 2**53


def count_failures(outages: Outages, weather: Weather | None, notes: list[Note]) -> pd.DataFrame:
    settings, inventory = outages.settings, outages.inventory
    calendar = settings.calendar
    logs_end = outages.coverage.days[-1]
    jobs = read_jobs(settings, inventory, logs_end, notes)

    # An edition tells of its whole year.
    editions = settings.years.periods_of(inventory.editions[inventory.editions > logs_end])
    dated = {
        "editions of the inventory": settings.years.starts(editions + 1) - DAY,
        "jobs": jobs["day"].to_numpy("datetime64[D]"),
    }
    if weather is not None:
        stations = stations_of(weather, inventory, settings, notes)
        dated["weather"] = weather.days_at(stations)
    coverage = _with_coming_periods(outages.coverage, dated, notes)
    periods = coverage.periods
    if len(inventory.feeders) * len(periods) > MAX_ROWS:
        raise InputError(
            f"{len(inventory.feeders):,} feeders in {len(periods):,} periods are over the limit of"
            f" {MAX_ROWS:,} rows. Check {setting('outage_feeder')}, or give a longer"
            f" {setting('period')} or a later {setting('from_')}."
        )

    entries = inventory.entries_for(calendar, periods)
    miles = inventory.values("miles", entries)
    shares = coverage.shares(inventory.in_service)
    # A retired feeder gets no rows, since every feeder that has one is forecast.
    is_retired = ~np.isnat(inventory.retired)
    outages.accounts.set_aside(Fate.RETIRED, is_retired[outages.feeders])
    _gate_blank_miles(outages, np.isnan(miles) & (entries >= 0) & ~is_retired[:, None], notes)
    has_row = (miles > 0) & (shares > 0) & ~is_retired[:, None]
    _account_for_feeders(inventory, has_row.any(axis=1), notes)
    outcomes = _outcomes(outages, has_row, notes)

    exposure = "miles" if inventory.is_given else "exposure"
    leading = {
        "feeder": np.array(inventory.feeders, dtype=object)[:, None],
        "year" if calendar.unit == "year" else "period": calendar.labels(periods),
        exposure: np.where(shares < 1, (miles * shares).round(9), miles),
        "failures": outcomes.pop("failures"),
    }
    observed = {"observed_coverage": shares}
    if inventory.is_given:
        observed["observed_overhead_miles"] = miles
    sizes = {}
    if "customers" in inventory.entries:
        sizes["observed_customers_served"] = inventory.values("customers", entries)
    sizes |= outcomes
    if settings.gives_customers_served:
        sizes["observed_system_customers"] = outages.customers_served(calendar.starts(periods))

    row_feeders, row_periods = has_row.nonzero()
    rows = Rows(calendar, row_feeders, periods[row_periods], miles[has_row], logs_end)
    at_start, at_end = job_columns(jobs, rows, settings, inventory.feeders, notes)
    features = inventory.features.reset_index(drop=True).reindex(entries[has_row])
    parts = [_rows(leading, has_row), features.reset_index(drop=True), at_start]
    if weather is not None:
        parts.append(weather_of_rows(weather, stations[entries[has_row]], rows.periods, notes))
    notes += outages.coverage.partial_notes(f"whose {exposure} shrink to match")
    return side_by_side([*parts, _rows(observed, has_row), at_end, _rows(sizes, has_row)])


def _with_coming_periods(
    coverage: Coverage, dated: dict[str, np.ndarray], notes: list[Note]
) -> Coverage:
    """Add periods after the logs' last, as far as one of the `dated` inputs reaches.

    A forecast is of these rows, so they make whole years. Only daily weather is its own horizon.
    """
    calendar, first = coverage.calendar, coverage.periods[-1:] + 1
    start = calendar.starts(first)[0]
    coming = {
        name: days[(days >= start) & (days < start + FURTHEST_AHEAD)]
        for name, days in dated.items()
    }
    latest = {name: days.max() for name, days in coming.items() if len(days)}
    if not latest:
        return coverage
    reach = max(latest.values())
    last = calendar.periods_of(np.array([reach]))
    if calendar.unit != "day" or latest.get("weather") != reach:
        n_years = whole_years(calendar.times(last) - calendar.times(first)).astype(int) + 1
        last = calendar.years_later(first, n_years) - 1
    labels = calendar.labels(np.arange(first[0], last[0] + 1))
    span = labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
    text = f"The logs end before the {joined(latest)}, so the table goes on to forecast {span}."
    notes.append(Note.info("coming_periods", text))
    days = np.arange(start, calendar.starts(last + 1)[0])
    return replace(coverage, days=np.concatenate([coverage.days, days]))


def _gate_blank_miles(outages: Outages, is_blank: np.ndarray, notes: list[Note]) -> None:
    if is_blank.any():
        names = np.array(outages.inventory.feeders, dtype=object)[is_blank.any(axis=1)]
        cause = f"{outages.inventory.source} gives no miles for {listing(names, 3)}."
        on_blank = is_blank.ravel()[outages.cells(is_blank.shape[1])][outages.accounts.counted]
        share = on_blank.sum() / max(len(on_blank), 1)
        readings = {"Fill them in, or go on without them": setting("partial_inventory", True)}
        doubt = Doubt("miles_missing", cause, share, "failures", readings)
        gate_unless(outages.settings.partial_inventory, doubt, notes)


def _account_for_feeders(inventory: Inventory, has_rows: np.ndarray, notes: list[Note]) -> None:
    if not has_rows.any():
        options = f"{setting('inventory_miles')} and {setting('inventory_retired')}"
        raise InputError(
            f"{inventory.source}: no feeder has overhead miles in use. Check {options}."
        )
    reasons = pd.Series(inventory.reasons_left_out(set(compress(inventory.feeders, has_rows))))
    for reason, names in reasons.groupby(reasons).groups.items():
        text = f"A feeder is set aside if {reason}: {len(names):,} ({listing(names, 3)})."
        notes.append(Note.info("feeders_set_aside", text))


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
        causes = outages.records.causes[accounts.counted]
        for name, members in group_causes(causes, groups, notes).items():
            outcomes[f"observed_{name}_failures"] = total(failures[members])
    return outcomes


def _apply_filters(outages: Outages, notes: list[Note]) -> None:
    settings, accounts = outages.settings, outages.accounts
    outages.filter_causes()
    if settings.drop_momentary is not False:
        momentary = accounts.set_aside(Fate.MOMENTARY, outages.momentary)
        if settings.drop_momentary is None and momentary.any() and not accounts.counted.any():
            cause = "Every outage lasts five minutes or less, and so is momentary."
            readings = {"To count them": setting("drop_momentary", False)}
            raise stop(Doubt("all_momentary", cause, 1, "failures", readings))
    major = list(settings.major_day)
    if settings.finds_major_days:
        dates = find_major_days(outages, notes)[0]["date"].tolist()
        text = f"Major event days left out: {', '.join(dates) or 'none'}."
        notes.append(Note.info("major_days_dropped", text))
        major += dates
    accounts.set_aside(Fate.MAJOR_DAY, among(outages.days, np.array(major, "datetime64[D]")))


def _rows(columns: dict[str, np.ndarray], has_row: np.ndarray) -> pd.DataFrame:
    rows = {name: np.broadcast_to(grid, has_row.shape)[has_row] for name, grid in columns.items()}
    return pd.DataFrame(rows, copy=False)


def side_by_side(parts: list[pd.DataFrame], own: pd.DataFrame | None = None) -> pd.DataFrame:
    """Join the parts, after the user's `own` columns.

    Whole numbers in the parts become integers, to be written without a decimal point.
    """
    parts = [part for part in parts if len(part.columns)]
    table = pd.concat([own, *parts], axis=1)
    repeated = table.columns[table.columns.map(column_key).duplicated()]
    if len(repeated):
        raise InputError(
            f"The table would have two columns {repeated[0]!r}. Rename it in its file, or leave it"
            f" out of {setting('features')} or the weather's columns."
        )
    whole = [name for part in parts for name in part.select_dtypes(float) if _is_whole(part[name])]
    return table.astype(dict.fromkeys(whole, "Int64"))


def _is_whole(column: pd.Series) -> bool:
    values = column.dropna()
    return bool(((values % 1 == 0) & (values.abs() < _LARGEST_EXACT)).all())
