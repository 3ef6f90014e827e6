"""A run's files: the report, the workbook, the table, the model and the map."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import refuse_overwriting
from feeder_rbf._urls import Url
from feeder_rbf.forecasting.explanation.profiles import feeder_tables
from feeder_rbf.report.full import write_full_report
from feeder_rbf.report.words import span
from feeder_rbf.study.findings import Findings
from feeder_rbf.study.study_file import Study
from feeder_rbf.study.workbook import sheets_of
from feeder_rbf.tables import write_table, write_workbook

REPORT, WORKBOOK, TABLE, MODEL, MAP = FILES = (
    *("report.html", "results.xlsx", "table.csv", "model.json", "forecast.geojson"),
)


def check_folder(folder: Path, inputs: Sequence[Path | Url]) -> None:
    """Find out before any work whether the files can be written."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder as {setting('out')}.")
    if blocked := [folder / name for name in FILES if (folder / name).is_dir()]:
        raise InputError(f"Cannot write {blocked[0]}: it is a folder.")
    refuse_overwriting([folder / name for name in FILES], inputs)


def write_findings(found: Findings, study: Study, folder: Path) -> None:
    """Write every file aside, and only then move them all into place."""
    found = found.without_folders(study.files)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as scratch:
        draft = Path(scratch)
        feeders, areas = (None, {}) if found.forecast is None else feeder_tables(found.forecast)
        write_table(found.table, draft / TABLE)
        write_workbook(sheets_of(found, feeders, areas), draft / WORKBOOK)
        if found.model is not None:
            found.model.save(draft / MODEL)
        lines = found.prepared.lines if found.prepared else {}
        if found.forecast and feeders is not None and ("latitude" in feeders or lines):
            outlook = found.forecast.outlook
            labelled = feeders.assign(assumes=outlook.assumes, years=span(outlook.coming))
            features = json.dumps(_geojson(labelled, lines), ensure_ascii=False)
            (draft / MAP).write_text(features, "utf-8")
        write_full_report(
            draft / REPORT,
            title=study.report.title,
            threshold=study.report.threshold,
            sources=[path.name for path in dict.fromkeys(study.files)],
            prepared=found.prepared,
            indices=found.indices,
            model=found.model,
            forecast=found.forecast,
            plan=found.plan,
            cases=found.cases,
            sections=found.sections,
            currency=found.currency,
            workbook=WORKBOOK,
            skipped=found.skipped,
            notes=found.notes,
        )
        for name in FILES:
            if (draft / name).exists():
                (draft / name).replace(folder / name)
            elif name == MAP:  # An earlier run's map would not match.
                (folder / name).unlink(missing_ok=True)


def _geojson(feeders: pd.DataFrame, lines: dict[str, dict[str, object]]) -> dict[str, object]:
    """Give each feeder its lines, or a point, longitude first (RFC 7946), or no geometry."""
    features = []
    for row in json.loads(feeders.to_json(orient="records", double_precision=6)):
        place = [row.pop("longitude", None), row.pop("latitude", None)]
        point = None if None in place else {"type": "Point", "coordinates": place}
        geometry = lines.get(row.get("feeder"), point)
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    return {"type": "FeatureCollection", "features": features}
