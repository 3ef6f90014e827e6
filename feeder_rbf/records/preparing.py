"""`prepare` and `indices`: their steps, and what they return."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from feeder_rbf._formatting import counted
from feeder_rbf._results import Note, Result, as_notes
from feeder_rbf.records.accounts import Accounts
from feeder_rbf.records.feeder_periods import count_failures, side_by_side
from feeder_rbf.records.inventory import Inventory, logged_inventory
from feeder_rbf.records.jobs import job_columns, read_jobs
from feeder_rbf.records.outages import LoadedRecords, outages_of, read_records
from feeder_rbf.records.ready_table import read_ready_table
from feeder_rbf.records.reliability import compute_indices
from feeder_rbf.records.settings import RecordSettings, check_for_prepare
from feeder_rbf.records.weather.periods import read_weather, stations_of, weather_of_rows
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.records import IndicesSettings, PrepareSettings
from feeder_rbf.settings.toml import with_config
from feeder_rbf.tables import write_table


@dataclass(frozen=True, eq=False, repr=False)
class _Accounted(Result):
    _accounts: Accounts | None = field(default=None, kw_only=True)
    """None for a ready table, which has no records."""

    @property
    def accounts(self) -> pd.DataFrame:
        """How many `records` met each `fate`. They add up to the records read."""
        if self._accounts is None:
            return pd.DataFrame(columns=["fate", "records"])
        return self._accounts.table()

    @cached_property
    def rejected(self) -> pd.DataFrame:
        """Each uncounted record: `file`, `row`, `reason`, `did_you_mean`, then its own cells."""
        return self._accounts.rejected() if self._accounts else pd.DataFrame()

    def summary(self) -> list[str]:
        fates = ", ".join(f"{count:,} {fate}" for fate, count in self.accounts.to_numpy() if count)
        return [f"{counted(self.accounts['records'].sum(), 'record')} read: {fates}."]


@dataclass(frozen=True, eq=False, repr=False)
class Prepared(_Accounted):
    """`table` has a row for each feeder and `period`; `weather`, for each station and period."""

    period: str
    weather: pd.DataFrame | None
    roles: dict[str, str]
    """The columns for `train`: its `id` and `time`; and if known, `exposure` and `target`."""

    _inventory: Inventory

    @cached_property
    def lines(self) -> dict[str, dict[str, object]]:
        """From a GIS layer: each feeder's simplified lines, as a GeoJSON geometry in WGS 84."""
        return self._inventory.outlines()

    @property
    def set_aside(self) -> dict[str, str]:
        """The reason for each feeder of the inventory that has no row in the table."""
        return self._inventory.reasons_left_out(set(self.table[self.roles["id"]]))

    def summary(self) -> list[str]:
        table, roles = self.table, self.roles
        size = counted(len(table), f"feeder-{self.period}")
        feeders = counted(table[roles["id"]].nunique(), "feeder")
        if self._accounts is None:
            return [f"{size}: {feeders}."]
        failures = counted(table[roles["target"]].sum(), "failure")
        return [f"{size}: {feeders} and {failures}.", *super().summary()]


@dataclass(frozen=True, eq=False, repr=False)
class Indices(_Accounted):
    """`table` has the system's years, then each feeder's."""

    major_days: pd.DataFrame

    def summary(self) -> list[str]:
        last = self.table[self.table["scope"] == "system"].iloc[-1]
        year = f"part of {last['year']}" if last["coverage"] < 1 else last["year"]
        return [
            f"In {year} the system's SAIFI was"
            f" {last['saifi']:.3f}, and its SAIDI {last['saidi']:,.1f} minutes.",
            *super().summary(),
        ]


@takes(PrepareSettings)
def prepare(**options: Any) -> Prepared:
    """Count each feeder's failures in each period, as the table that `train` reads.

    It needs `outages`, or else a ready `table` to join trims, work and weather to. A table is a
    path, a database's URL or a DataFrame. Where logs name a column differently, list the names:
    each log uses the first that it has.

    The result has `table`, `notes`, `accounts`, `rejected`, `weather`, `lines` and `roles`.
    """
    settings = RecordSettings.among(with_config(PrepareSettings.of(options))).sparing()
    is_ready = settings.has("table")
    result = prepared_table(settings) if is_ready else prepared_from(load_records(settings))
    _write(result, settings, weather_out=result.weather)
    return result


@takes(IndicesSettings)
def indices(**options: Any) -> Indices:
    """Compute SAIFI, SAIDI, CAIDI, ASAI and MAIFI by year, with and without major event days.

    It needs the logs' feeder, start and customers; their end, minutes or customer minutes; and
    `inventory_customers`, or `customers_served` for the system's figures alone. A table is a path
    or a DataFrame.

    The result has `table`, `notes`, `accounts`, `rejected` and `major_days`.
    """
    settings = RecordSettings.among(with_config(IndicesSettings.of(options))).sparing()
    result = indices_from(read_records(_for_indices(settings), needs_miles=False))
    _write(result, settings, major_days_out=result.major_days)
    return result


def load_records(given: PrepareSettings) -> LoadedRecords:
    """Read the logs and the inventory once, for both `prepared_from` and `indices_from`."""
    settings = RecordSettings.among(with_config(given)).sparing()
    check_for_prepare(settings)
    return read_records(settings, needs_miles=True)


def prepared_from(loaded: LoadedRecords) -> Prepared:
    notes: list[Note] = []
    settings = loaded.settings
    weather = read_weather(settings, notes) if settings.weather else None
    outages = outages_of(loaded, notes, known_only=True)
    table = count_failures(outages, weather, notes)
    return Prepared(
        table,
        as_notes(notes),
        settings.calendar.noun,
        weather.table if weather else None,
        dict(zip(("id", "time", "exposure", "target"), table.columns, strict=False)),
        outages.inventory,
        _accounts=outages.accounts,
    )


def prepared_table(given: PrepareSettings) -> Prepared:
    """Join trims, work and weather to the ready `table`."""
    notes: list[Note] = []
    settings = RecordSettings.among(given)
    cells, roles, rows, inventory = read_ready_table(settings, notes)
    jobs = read_jobs(settings, inventory, rows.end, notes)
    if n_later := (jobs["day"] >= rows.ends.max()).sum():
        text = f"No row shows {counted(n_later, 'job')} dated after the table's last period."
        notes.append(Note.info("jobs_after_table", text))
    at_start, at_end = job_columns(jobs, rows, settings, inventory.feeders, notes)
    figures, by_station = pd.DataFrame(), None
    if settings.weather:
        weather = read_weather(settings, notes, rows.calendar)
        stations = stations_of(weather, inventory, settings, notes)
        figures, by_station = weather_of_rows(weather, stations, rows.periods, notes), weather.table
    table = side_by_side([at_start, figures, at_end], own=cells)
    return Prepared(table, as_notes(notes), rows.calendar.noun, by_station, roles, inventory)


def indices_from(loaded: LoadedRecords) -> Indices:
    """Give what `indices` would, even of records loaded with the settings of `prepare`."""
    settings = _for_indices(loaded.settings)
    loaded = replace(loaded, settings=settings)
    if not settings.has("inventory"):
        loaded = replace(loaded, inventory=logged_inventory(loaded.records, settings.renamed))
    notes: list[Note] = []
    # Given the whole system's customers, its indices count outages on unlisted feeders too.
    outages = outages_of(loaded, notes, known_only=not settings.customers_served)
    table, major_days = compute_indices(outages, notes)
    return Indices(table, as_notes(notes), major_days, _accounts=outages.accounts)


def _for_indices(given: RecordSettings) -> RecordSettings:
    """Keep what `indices` takes. It has no use for an inventory that gives no customers."""
    settings = RecordSettings.among(IndicesSettings.among(given))
    settings.require("outages", "outage_feeder", "outage_start")
    if settings.inventory_customers != "":
        return settings
    return settings.model_copy(update={"inventory": None})


def _write(result: _Accounted, settings: RecordSettings, **others: pd.DataFrame | None) -> None:
    if settings.rejected:
        write_table(result.rejected, settings.rejected)
    for name, table in {**others, "out": result.table}.items():
        if path := getattr(settings, name):
            write_table(table, path)
