"""A run's files: the report, the workbook, the table, the model, the forecast and the map."""

import json
import re
from contextlib import suppress
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from feeder_rbf._errors import InputError
from feeder_rbf._files import PAGE, check_folder, drafting, holds, is_page, refuse_overwriting
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.saved import FORECAST, MODEL, TABLE, save_forecast
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.panel.parsing import FeederTable
from feeder_rbf.panel.roles import TRIM_AGE
from feeder_rbf.planning.plan import Plan
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.full import write_full_report
from feeder_rbf.report.geojson import feature_collection
from feeder_rbf.report.workbook import CONTENTS, WHOLE_SHEET, sheets_of
from feeder_rbf.settings.reading import Reading
from feeder_rbf.study.study_file import Study
from feeder_rbf.tables import open_table, write_table, write_workbook
from feeder_rbf.tables.names import matching

WORKBOOK, MAP = "results.xlsx", "forecast.geojson"
_FILES = (WORKBOOK, PAGE, MODEL, TABLE, FORECAST, MAP, WHOLE_SHEET.format("*"))
_BOOKKEEPING = re.compile(r"(?i)(?:observed|treated)[_ ]")
# What each file has in it, in every release.
_MARKS = {
    MODEL: ['"feeder-rbf model"'],
    FORECAST: ["feeder-rbf forecast"],
    MAP: ['"rank": ', '"assumes": '],
}


def check_outputs(folder: Path, study: Study) -> None:
    """Find out before any work whether the files can be written over none of the user's."""
    refuse_overwriting([folder / name for name in _FILES], [study.path, *study.files])
    is_of_a_run = is_page(folder / PAGE, f'href="{WORKBOOK}"') or _is_workbook(folder / WORKBOOK)
    check_folder(folder, _FILES, "run", lambda path: is_of_a_run and _is_as_written(path))


def _is_as_written(path: Path) -> bool:
    if path.name == WORKBOOK:
        return _is_workbook(path)
    if path.name == PAGE:
        return is_page(path)
    if path.name == TABLE:
        return _is_table(path)
    return holds(path, *_MARKS.get(path.name, []))


def _is_workbook(path: Path) -> bool:
    """A run's workbook lists its sheets, so one to which the user has added a sheet is theirs."""
    try:
        with CalamineWorkbook.from_path(path) as book:
            contents = book.get_sheet_by_name("Contents", load_merged_cells=False)
            header, *rows = contents.to_python()
            listed = {"Summary", "Contents", *(row[0] for row in rows)}
            return header == CONTENTS and listed.issuperset(book.sheet_names)
    except (CalamineError, OSError, ValueError):
        return False


def _is_table(path: Path) -> bool:
    """A run's table has the columns of the model beside it, or if there is none, of `prepare`."""
    try:
        names = ["feeder"]
        if (model := path.with_name(MODEL)).exists():
            roles = json.loads(model.read_bytes())["roles"]
            names = [roles[role] for role in ("target", "id", "time") if roles[role]]
        header = open_table(path, [], Reading()).header.positions
    except (ValueError, LookupError, TypeError):
        return False
    return all(matching(name, header) for name in names)


def columns_with_roles(
    table: FeederTable, model: FeederModel, forecast: Forecast, plan: Plan | None, study: Study
) -> pd.DataFrame:
    """Return the columns that the steps use. The others may be personal, and a run is sent on."""
    roles = model.roles
    names = [roles.id, roles.time, roles.exposure, roles.target, TRIM_AGE]
    names += [*roles.features, *roles.groups, *roles.place]
    names += forecast.outlook.timeline.panel.others
    if plan is not None:
        names += plan.outlook.timeline.panel.others
    for section in (forecast.settings, study.plan, study.review, study.worst, study.storm):
        names += [name for key, name in section.given.items() if section.metavar(key) == "COL"]
    # These are kept for a later review, unless they hold text, as "Observed by" would.
    by_name = filter(_BOOKKEEPING.match, table.cells)
    for name in (*by_name, *roles.outcomes):
        with suppress(InputError):
            if table.converted([name], None)[name].dtype.kind in "if":
                names.append(name)
    return table.converted(names, roles.id, roles.groups).cells


def write_findings(found: Findings, table: pd.DataFrame, study: Study, folder: Path) -> None:
    found = found.without_folders(study.files)
    sheets, whole_sheets = sheets_of(found)
    with drafting(folder, replacing=_FILES) as draft:
        for name, rows in {TABLE: table, **whole_sheets}.items():
            write_table(rows, draft / name)
        write_workbook(sheets, draft / WORKBOOK)
        if isinstance(found.model, TrainedModel):
            found.model.save(draft / MODEL)
        if isinstance(found.forecast, Forecast) and found.forecast.adds_up:
            save_forecast(
                found.forecast, found.plan.table if found.plan else None, draft / FORECAST
            )
        if (features := feature_collection(found)) is not None:
            (draft / MAP).write_text(json.dumps(features, ensure_ascii=False), "utf-8")
        write_full_report(draft / PAGE, found, WORKBOOK)
        # The work took a while, in which a file may have been put there.
        check_outputs(folder, study)
