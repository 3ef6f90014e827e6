"""`worst`: from a table to the filing, with the forecasts that its chances need."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note, Progress
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.outlook import Outlook, look_ahead
from feeder_rbf.model.fitting import fit
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import as_model
from feeder_rbf.panel.finder import FoundColumns, find_columns
from feeder_rbf.panel.intake import Stated, panel_to_learn
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import FeederTable, present
from feeder_rbf.panel.record_columns import settled_names
from feeder_rbf.panel.roles import Roles, factor_to_miles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.reviewing.filing import Worst, filing, without_major_days, year_to_file
from feeder_rbf.reviewing.listing import Rule
from feeder_rbf.reviewing.records import records_in
from feeder_rbf.reviewing.work import read_schedule
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.reviewing import WorstSettings
from feeder_rbf.tables import Source, Table, open_tables, several_sheets

_KEYS = ("id", "time", "target")
_ALL_DAYS = Note.info(
    "all_days", "The figures cover the outages that the table counts. No further day is left out."
)


@takes(WorstSettings)
def worst(table: Source, *, progress: Progress | None = None, **options: Any) -> Worst:
    """List a year's worst feeders, with their record and their chance of being listed again.

    The result's `table` is the list. It also has the tables `history`, `feeders` and `system`, and
    `notes` and `summary()`.

    Parameters
    ----------
    table : A file or a DataFrame, with a row for each feeder and period.
    progress : Called as `progress(done, total)`.
    """
    settings = WorstSettings.of(options).sparing(table)
    model = None if settings.model is None else as_model(settings.model)
    if model is not None:
        settings = WorstSettings.among(columns_of(model), settings)
    cells, found = _open(table, settings)
    settings, notes = _with_columns(settings, cells, found)
    records = FeederTable(cells, settings.text)
    result = worst_of(records, settings, model, found.outcomes, notes, progress=progress)
    if settings.out is not None:
        result.write(settings.out)
    return result


def columns_of(model: FeederModel) -> WorstSettings:
    return WorstSettings.of({role: getattr(model.roles, role) for role in (*_KEYS, "exposure")})


def worst_of(
    table: FeederTable,
    settings: WorstSettings,
    model: FeederModel | None,
    outcomes: Sequence[str] = (),
    notes: Sequence[Note] = (),
    beside: Forecast | None = None,
    progress: Progress | None = None,
) -> Worst:
    """The settings name the columns. With no model, one is trained that leaves `outcomes` out.

    `beside` is a forecast of the same model and table, which may be that of the year to come.
    """
    rule = Rule.of(settings)
    roles = Roles(str(settings.target), (), settings.exposure, settings.id, settings.time)
    roles = replace(roles, exposure_factor=factor_to_miles(settings.exposure))
    if model is not None:
        own = model.roles
        roles = replace(
            roles, ageing=own.ageing, treated=own.treated, target_is_rate=own.target_is_rate
        )
    panel, on_days = records_in(table, roles, settings, label=settings.within), _ALL_DAYS
    year, on_year = year_to_file(panel, settings.year)
    if settings.drop_major_days:
        panel, on_days = without_major_days(panel)
        beside = None
    after = None
    if not settings.no_chance:
        after = _forecaster(table, settings, outcomes, panel, model, year, beside)
    schedule = None
    if settings.plan is not None:
        schedule = read_schedule(settings.plan, panel, settings, table.cells)
    return filing(
        panel,
        rule,
        year,
        trim=settings.trim,
        schedule=schedule,
        after=after,
        notes=[*notes, *on_year, on_days],
        progress=progress,
    )


def _open(source: Source, settings: WorstSettings) -> tuple[Table, FoundColumns]:
    """Read the one sheet that has a row for each feeder and period, and find its columns."""
    keys = {role: name for role in _KEYS if (name := getattr(settings, role))}
    wanted, sheets = [[name] for name in keys.values()], [settings.sheet] if settings.sheet else []
    candidates = {}
    for file in open_tables(source, wanted, settings, sheets):
        cells = file.cells(file.header.positions)
        if found := find_columns(cells, **keys):
            candidates[file] = cells, found
    if len(candidates) > 1:
        raise several_sheets(source, [*candidates], "sheet")
    if not candidates:
        raise InputError(
            f"{file.source} does not look like a row for each feeder and period. Name its columns"
            f" with {', '.join(map(setting, _KEYS))}. If it is a log of outages, prepare it first."
        )
    return next(iter(candidates.values()))


def _with_columns(
    settings: WorstSettings, cells: Table, found: FoundColumns
) -> tuple[WorstSettings, list[Note]]:
    """Add the columns that the user did not name, and say which were taken."""
    stated = set(settings.given) - {"trim"}
    # The trim's column has a default, which a guess may improve on.
    if present(cells, settings.trim):
        stated.add("trim")
    taken = {role: choice for role, choice in found.roles.items() if role not in stated}
    # These two move only the chances and the work shown, and never the list.
    settled_names({role: taken[role] for role in taken if role not in ("exposure", "trim")})
    names = WorstSettings.of({role: choice.name for role, choice in taken.items()})
    said = ", ".join(f"{role} {choice.name!r}" for role, choice in taken.items())
    notes = [Note.info("columns_found", f"Found the columns: {said}.")] if taken else []
    return WorstSettings.among(settings, names), notes


def _forecaster(
    table: FeederTable,
    settings: WorstSettings,
    outcomes: Sequence[str],
    filed: Panel,
    given: FeederModel | None,
    year: int,
    beside: Forecast | None,
) -> Callable[[int], Outlook]:
    """Return what forecasts the year after any one, from no later failures than that one's."""
    years, is_unknown = filed.calendar.years(filed.periods), np.isnan(filed.counts)

    @cache
    def model_and_panel() -> tuple[FeederModel, Panel]:
        model = given or _trained(table, settings, outcomes, filed, (years <= year) & ~is_unknown)
        roles = model.roles
        if roles.exposure is None:
            raise InputError(f"Train the model with {setting('exposure')}.")
        panel = records_in(table, roles, settings, model.calendar, model.known_names)
        for name in (roles.exposure, *roles.features):
            if name not in (panel.roles.exposure, *panel.features):
                raise InputError(f"{panel.source} lacks {name!r}, which the model needs.")
        return model, replace(panel, counts=filed.counts)

    def after(last: int) -> Outlook:
        model, panel = model_and_panel()
        if not is_unknown[years > last].all():
            # Later rows are kept only where they are plans, and not hindsight.
            return look_ahead(model, panel.take(years <= last), last + 1)
        if beside and beside.is_of(model.roles, settings) and _is_of_year(beside, last + 1):
            return beside.outlook
        return look_ahead(model, panel, last + 1)

    return after


def _is_of_year(forecast: Forecast, year: int) -> bool:
    calendar, periods = forecast.outlook.coming.calendar, forecast.outlook.timeline.periods
    whole_year = np.arange(calendar.first_of(year), calendar.first_of(year + 1), calendar.step)
    return np.array_equal(periods, whole_year)


def _trained(
    table: FeederTable,
    settings: WorstSettings,
    outcomes: Sequence[str],
    filed: Panel,
    rows: np.ndarray,
) -> FeederModel:
    roles, cells = filed.roles, table.cells.take(rows)
    if settings.exposure is None:
        cells = cells.with_column(str(roles.exposure), 1.0)
    sizes = filter(None, [settings.customers, settings.interruptions, settings.minutes])
    stated = Stated(
        roles.target, roles.exposure, roles.id, roles.time, outcomes=[*outcomes, *sizes]
    )
    panel = panel_to_learn(FeederTable(cells, table.text), stated)
    # The feeders' own records settle the chances, so more networks would gain them little.
    return fit(panel.take(panel.recorded), RBFRegressor(random_state=0), steady=False)
