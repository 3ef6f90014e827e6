"""A ready table in place of logs. It keeps its rows and columns, and gains work and weather."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, joined
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.finder import find_columns, find_length
from feeder_rbf.panel.periods import calendar_of, read_stamps
from feeder_rbf.panel.profiles import profiles_of
from feeder_rbf.panel.values import refuse_values
from feeder_rbf.records.columns import DAY, as_amounts, as_feeders, pool_names
from feeder_rbf.records.feeder_periods import side_by_side
from feeder_rbf.records.inventory import NEVER, Inventory
from feeder_rbf.records.inventory_file import miles_factor, taken_columns
from feeder_rbf.records.jobs import Rows, job_columns, read_jobs
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.weather import read_weather, stations_of, weather_of_rows
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Table, as_labels, find_column, open_tables
from feeder_rbf.tables.reader import convert_columns

# Each role in `train`, and in the settings that name the table's columns.
_ROLES = {"id": "feeder", "time": "period", "exposure": "miles", "target": "failures"}
_PREFIXES = ("table", "trim", "work", "weather", "wind", "partial")
_OTHER_SETTINGS = {*Reading.model_fields, "config", "out", "unit", "timezone", "year_starts"}
_OTHER_SETTINGS |= {"renamed", "inventory_station", "station_map"}


@dataclass(frozen=True)
class ReadyTable:
    cells: pd.DataFrame
    roles: dict[str, str]
    rows: Rows
    inventory: Inventory
    """It has an entry for each row."""

    settings: RecordSettings

    def joined(self, notes: list[Note]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """Return the table with its new columns, and each station's weather."""
        settings, inventory, rows = self.settings, self.inventory, self.rows
        jobs = read_jobs(settings, inventory, rows.end, notes)
        if n_later := (jobs["day"] >= rows.ends.max()).sum():
            text = f"No row shows {counted(n_later, 'job')} dated after the table's last period."
            notes.append(Note.info("jobs_after_table", text))
        at_start, at_end = job_columns(jobs, rows, settings, inventory.feeders, notes)
        if not settings.weather:
            return side_by_side([at_start, at_end], own=self.cells), None
        weather = read_weather(settings, notes, rows.calendar)
        stations = stations_of(weather, inventory, settings, notes)
        figures = weather_of_rows(weather, stations, rows.periods, notes)
        return side_by_side([at_start, figures, at_end], own=self.cells), weather.table


def read_ready_table(settings: RecordSettings, notes: list[Note]) -> ReadyTable:
    _refuse_settings_of_logs(settings)
    named = {role: getattr(settings, f"table_{name}") for role, name in _ROLES.items()}
    wanted = [[name] for name in named.values() if name]
    sheets = [settings.table_sheet] if settings.table_sheet else []
    (file,) = open_tables(settings.table, wanted, settings, sheets, "ready", "table_sheet")
    cells = file.cells(file.header.positions)
    notes += cells.notes
    roles = _find_roles(cells, named, notes)
    labels = [file.find(name) for name in settings.text]
    table = convert_columns(cells, cells, identifiers=[roles["id"]], text=labels)

    names = pool_names([as_feeders(cells, [roles["id"]])])
    refuse_values(cells, roles["id"], names.isna(), "names no feeder. Fill it in.")
    calendar, periods = _read_periods(table, roles["time"], names.codes, settings)
    starts = calendar.starts(periods)
    entries = pd.DataFrame({"feeder": names.codes, "edition": starts, "miles": np.nan}, cells.index)
    factor = 1.0
    if name := roles.get("exposure"):
        lengths = pd.Series(as_amounts(cells, name, notes), cells.index)
        factor = miles_factor(lengths, name, file, entries, settings, notes)
        entries["miles"] = lengths * factor
    if settings.inventory_station:
        entries["station"] = as_labels(cells, settings.inventory_station)
    feeders, never = list(names.categories), np.full(len(names.categories), NEVER)
    inventory = Inventory(
        file.source,
        feeders,
        entries,
        entries[[]],
        never,
        never,
        settings.renamed,
        is_in_miles=factor == 1,
    )
    recorded = periods[table[roles["target"]].notna()] if "target" in roles else periods
    end = calendar.starts(np.array([recorded.max(initial=periods.min()) + 1]))[0] - DAY
    rows = Rows(calendar, names.codes, periods, entries["miles"].to_numpy(), end)
    return ReadyTable(table.cells.reset_index(drop=True), roles, rows, inventory, settings)


def _refuse_settings_of_logs(settings: RecordSettings) -> None:
    unused = [
        setting(name)
        for name in settings.given
        if not name.startswith(_PREFIXES) and name not in _OTHER_SETTINGS
    ]
    if unused:
        raise InputError(
            f"{setting('table')} takes the place of the logs and the inventory, so it cannot go"
            f" with {joined(unused)}."
        )
    if not settings.has("trims", "work", "weather"):
        options = [setting(name) for name in ("trims", "work", "weather")]
        raise InputError(f"Give {joined(options, 'or')}, to join to {setting('table')}.")


def _find_roles(cells: Table, named: dict[str, str | None], notes: list[Note]) -> dict[str, str]:
    """The join needs no failures, so a doubt about their column is left to `train`."""
    roles = {role: find_column(cells, name) for role, name in named.items() if name}
    columns = find_columns(cells, id=named["id"], time=named["time"], target=named["target"])
    found = {**(columns.roles if columns else {}), "exposure": find_length(profiles_of(cells))}
    for role, name in _ROLES.items():
        choice = found.get(role)
        if named[role] is None and choice and not (role == "target" and choice.doubtful):
            roles[role] = taken_columns({name: choice}, "table_", notes)[name]
    if not {"id", "time"} <= roles.keys():
        raise InputError(
            f"{cells.source} does not show a row for each feeder and period. Name those columns"
            f" with {setting('table_feeder')} and {setting('table_period')}."
        )
    return roles


def _read_periods(
    table: Table, name: str, feeders: np.ndarray, settings: RecordSettings
) -> tuple[Calendar, np.ndarray]:
    stamps = read_stamps(table, name)
    refuse_values(table, name, stamps.codes < 0, "is no period. Fill it in.")
    days = stamps.dates[stamps.codes]
    calendar = calendar_of(days, feeders, stamps.precision) or Calendar()
    if calendar.step != 1:
        raise InputError(
            f"{table.source} has a row for each {calendar.noun}. Work and weather can be joined to"
            " years, quarters, months or days."
        )
    calendar = Calendar.named(calendar.unit, settings.year_starts)
    is_labelled = stamps.precision == "year" and stamps.values.dtype.kind not in "if"
    if is_labelled and not settings.year_starts and not str(stamps.values[0]).isdecimal():
        raise Unsettled(
            f"{table.source}: {name!r} has fiscal years, such as {stamps.values[0]!r}. Give their"
            f" first day, as in {setting('year_starts', '04-01')}.",
            "fiscal_year_unknown",
        )
    if stamps.precision == "year":
        # A year is named for the one in which it starts.
        days = days.astype("datetime64[M]") + (calendar.first_month - 1)
    return calendar, calendar.periods_of(days)
