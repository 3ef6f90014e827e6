"""The `worst` function. It stands here because it finds a table's columns as `init` does."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note
from feeder_rbf.forecasting.outlook import Outlook, look_ahead
from feeder_rbf.model.fitting import fit
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import as_model
from feeder_rbf.panel.finder import find_columns
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.reviewing.listing import Rule
from feeder_rbf.reviewing.records import read_records
from feeder_rbf.reviewing.work import read_schedule
from feeder_rbf.reviewing.worst import Worst, filing, without_major_days, year_to_file
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.reviewing import WorstSettings
from feeder_rbf.tables import Source, open_tables, read, several_sheets

_KEYS = ("id", "time", "target")
_SIZES = ("customers", "interruptions", "minutes")
_USUAL_SHARE = 0.05
_ALL_DAYS = "The figures cover the outages that the table counts. No further day is left out."


@takes(WorstSettings)
def worst(table: Source, **options: Any) -> Worst:
    """List a year's worst feeders, with their record and their chance of being listed again.

    The result's `table` is the list. It also has the tables `history`, `feeders` and `system`, and
    `notes` and `summary()`.

    Parameters
    ----------
    table : A file or a DataFrame, with a row for each feeder and period.
    """
    settings = WorstSettings.of(options).sparing(table)
    share, multiple, out = settings.share, settings.multiple, settings.out
    if share is not None and multiple is not None:
        raise InputError(f"Give {setting('share')} or {setting('multiple')}, not both.")
    share = _USUAL_SHARE if share is None and multiple is None else share
    least, within = settings.min_customers, settings.within
    rule = Rule(settings.by, share, multiple, settings.consecutive, least, within)
    model = None if settings.model is None else as_model(settings.model)
    stated = {it: getattr(model.roles, it) for it in (*_KEYS, "exposure")} if model else {}
    given = stated | {"trim": settings.trim} | settings.given
    found, notes = _with_columns(table, {key: it for key, it in given.items() if it is not None})
    outcomes = found.pop("outcomes", [])
    settings = WorstSettings.of(found)
    roles = Roles(str(settings.target), (), settings.exposure, settings.id, settings.time)
    if model is not None:
        roles = replace(
            roles,
            ageing=model.roles.ageing,
            treated=model.roles.treated,
            target_is_rate=model.roles.target_is_rate,
        )
    panel, major_days = read_records(table, roles, settings, label=within), _ALL_DAYS
    year, said = year_to_file(panel, settings.year)
    if settings.drop_major_days:
        panel, major_days = without_major_days(panel)
    plan = settings.plan
    result = filing(
        panel,
        rule,
        year,
        trim=settings.trim,
        schedule=None if plan is None else read_schedule(plan, panel, settings),
        after=None
        if settings.no_chance
        else _forecaster(table, settings, outcomes, panel, model, year),
        notes=[*notes, *said, major_days],
    )
    if out is not None:
        result._write(out)
    return result


def _with_columns(table: Source, given: Mapping[str, Any]) -> tuple[dict[str, Any], list[Note]]:
    """Add the columns that the user did not name, and say which were taken."""
    keys = {key: given[key] for key in _KEYS if key in given}
    wanted = [[name] for name in keys.values()]
    sheets = [given["sheet"]] if "sheet" in given else []
    fitting = {}
    for file in open_tables(table, wanted, WorstSettings.of(given), sheets):
        if found := find_columns(file.cells(file.header.positions), **keys):
            fitting[file] = found
    if len(fitting) > 1:
        raise several_sheets(table, list(fitting), "sheet")
    if not fitting:
        raise InputError(
            f"{file.source} does not look like a row for each feeder and period. Name its columns"
            f" with {', '.join(map(setting, _KEYS))}. If it is a log of outages, prepare it first."
        )
    file, found = fitting.popitem()
    # The trim's column has a default, which a guess may improve on.
    stated = {key for key in given if key != "trim" or file.find(given[key])}
    taken = {key: choice for key, choice in found.roles.items() if key not in stated}
    notes, sure = [], []
    for key, choice in taken.items():
        if choice.doubtful:
            text = f"Took {choice.name!r} for {setting(key)}, which is a guess."
            notes.append(Note.warning("doubtful_guess", f"{text} Name it, to be sure."))
        else:
            sure.append(f"{key} {choice.name!r}")
    if sure:
        notes.append(Note.info("columns_found", f"Found the columns: {', '.join(sure)}."))
    names = {key: choice.name for key, choice in taken.items()}
    return {"sheet": file.sheet, "outcomes": found.outcomes, **given, **names}, notes


def _forecaster(
    table: Source,
    settings: WorstSettings,
    outcomes: list[str],
    filed: Panel,
    given: FeederModel | None,
    year: int,
) -> Callable[[int], Outlook]:
    """Return what forecasts the year after any one, from no later failures than that one's."""
    years = filed.calendar.years(filed.periods)

    @cache
    def ready() -> tuple[FeederModel, Panel]:
        model = given or _trained(
            table, settings, outcomes, filed, (years <= year) & ~np.isnan(filed.counts)
        )
        if model.roles.exposure is None:
            raise InputError(f"Train the model with {setting('exposure')}.")
        panel = read_records(table, model.roles, settings, model.calendar, model.known_names)
        found = [panel.roles.exposure, *panel.features]
        if lacking := [
            it for it in (model.roles.exposure, *model.roles.features) if it not in found
        ]:
            raise InputError(f"{panel.source} lacks {lacking[0]!r}, which the model needs.")
        return model, replace(panel, counts=filed.counts)

    def after(last: int) -> Outlook:
        model, panel = ready()
        # Later rows are kept only where they are plans, and not hindsight.
        kept = (years <= last) | np.isnan(filed.counts[years > last]).all()
        return look_ahead(model, panel.take(kept), last + 1)

    return after


def _trained(
    table: Source, settings: WorstSettings, outcomes: list[str], filed: Panel, rows: np.ndarray
) -> FeederModel:
    roles, keys = filed.roles, [getattr(settings, it) for it in _KEYS]
    whole = read(table, settings, sheet=settings.sheet, columns=keys, identifiers=keys[:1])
    if settings.exposure is None:
        whole = whole.with_column(str(roles.exposure), 1.0)
    outcomes = [*outcomes, *filter(None, (getattr(settings, size) for size in _SIZES))]
    stated = Stated(roles.target, roles.exposure, roles.id, roles.time, outcomes=outcomes)
    panel = learning_panel(whole.take(rows), stated)
    return fit(panel.take(panel.recorded), RBFRegressor(random_state=0))
