"""Reading a ready table, which takes the place of the logs and the inventory."""

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import joined
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.finder import find_columns, find_length
from feeder_rbf.panel.periods import calendar_of, read_stamps
from feeder_rbf.panel.profiles import profiles_of
from feeder_rbf.panel.record_columns import Found
from feeder_rbf.panel.values import refuse_values
from feeder_rbf.records.columns import DAY, as_amounts, as_feeders, pool_names
from feeder_rbf.records.files import RecordFile, open_record_files
from feeder_rbf.records.inventory import NEVER, Inventory
from feeder_rbf.records.inventory_file import miles_factor
from feeder_rbf.records.jobs import Rows
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Table, as_labels
from feeder_rbf.tables.reader import convert_columns

# Each role in `train`, and in the settings that name the table's columns.
_ROLES = {"id": "feeder", "time": "period", "exposure": "miles", "target": "failures"}
_PREFIXES = ("table", "trim", "work", "weather", "wind", "partial")
_OTHER_SETTINGS = {*Reading.model_fields, "config", "out", "unit", "timezone", "year_starts"}
_OTHER_SETTINGS |= {"renamed", "inventory_station", "station_map"}


def read_ready_table(
    settings: RecordSettings, notes: list[Note]
) -> tuple[pd.DataFrame, dict[str, str], Rows, Inventory]:
    """Return its cells, its columns by their roles in `train`, its rows, and an entry for each."""
    _refuse_settings_of_logs(settings)
    roles = ("period", "miles", "failures")
    (source,) = open_record_files(settings, "table", roles, [[role] for role in roles], notes)
    file, cells = source.file, source.file.cells(source.file.header.positions)
    notes += cells.notes
    source.take(_open_roles(source, cells), "feeder", "period")
    named = {role: source.stated[name] for role, name in _ROLES.items() if name in source.stated}
    labels = [file.find(name) for name in settings.text]
    table = convert_columns(cells, cells, identifiers=[named["id"]], text=labels)

    names = pool_names([as_feeders(cells, [named["id"]])])
    refuse_values(cells, named["id"], names.isna(), "names no feeder. Fill it in.")
    calendar, periods = _read_periods(table, named["time"], names.codes, settings)
    starts = calendar.starts(periods)
    entries = pd.DataFrame({"feeder": names.codes, "edition": starts, "miles": np.nan}, cells.index)
    factor = 1.0
    if name := named.get("exposure"):
        lengths = pd.Series(as_amounts(cells, name, notes), cells.index)
        factor = miles_factor(source, lengths, entries)
        entries["miles"] = lengths * factor
    if settings.inventory_station:
        entries["station"] = as_labels(cells, settings.inventory_station)
    feeders, never = list(names.categories), np.full(len(names.categories), NEVER)
    inventory = Inventory(
        file.source, feeders, entries, never, never, settings.renamed, is_in_miles=factor == 1
    )
    recorded = periods[table[named["target"]].notna()] if "target" in named else periods
    end = calendar.starts(np.array([recorded.max(initial=periods.min()) + 1]))[0] - DAY
    rows = Rows(calendar, names.codes, periods, entries["miles"].to_numpy(), end)
    return table.cells.reset_index(drop=True), named, rows, inventory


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


def _open_roles(source: RecordFile, cells: Table) -> Found:
    stated = {role: source.stated.get(name) for role, name in _ROLES.items()}
    columns = find_columns(cells, id=stated["id"], time=stated["time"], target=stated["target"])
    choices = {**(columns.roles if columns else {}), "exposure": find_length(profiles_of(cells))}
    found = {name: choice for role, name in _ROLES.items() if (choice := choices.get(role))}
    if "failures" in found and found["failures"].doubtful:
        del found["failures"]  # the join needs none, so the doubt is left to `train`
    return {name: choice for name, choice in found.items() if name not in source.stated}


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
