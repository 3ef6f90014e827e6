"""A run's files: the report, the workbook, the table, the model, the forecast and the map."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import refuse_overwriting
from feeder_rbf._urls import Url
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.saved import FORECAST, MODEL, TABLE, save_forecast
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.full import write_full_report
from feeder_rbf.report.geojson import feature_collection
from feeder_rbf.report.workbook import sheets_of
from feeder_rbf.study.study_file import Study
from feeder_rbf.tables import write_table, write_workbook

REPORT, WORKBOOK, MAP = "report.html", "results.xlsx", "forecast.geojson"
FILES = (REPORT, WORKBOOK, TABLE, MODEL, FORECAST, MAP)


def check_folder(folder: Path, inputs: Sequence[Path | Url]) -> None:
    """Find out before any work whether the files can be written."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder as {setting('out')}.")
    if blocked := [folder / name for name in FILES if (folder / name).is_dir()]:
        raise InputError(f"Cannot write {blocked[0]}: it is a folder.")
    refuse_overwriting([folder / name for name in FILES], inputs)


def write_findings(found: Findings, table: pd.DataFrame, study: Study, folder: Path) -> None:
    """Write every file aside, and only then move them all into place."""
    found = found.without_folders(study.files)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
        draft = Path(scratch)
        write_table(table, draft / TABLE)
        write_workbook(sheets_of(found), draft / WORKBOOK)
        if isinstance(found.model, TrainedModel):
            found.model.save(draft / MODEL)
        if isinstance(found.forecast, Forecast) and found.forecast.adds_up:
            save_forecast(
                found.forecast, found.plan.table if found.plan else None, draft / FORECAST
            )
        if (features := feature_collection(found)) is not None:
            (draft / MAP).write_text(json.dumps(features, ensure_ascii=False), "utf-8")
        write_full_report(draft / REPORT, found, WORKBOOK)
        for name in FILES:
            if (draft / name).exists():
                (draft / name).replace(folder / name)
            elif name in (FORECAST, MAP):  # An earlier run's would not match.
                (folder / name).unlink(missing_ok=True)
