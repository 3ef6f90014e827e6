"""A run's files: the report, the workbook, the table, the model and the map."""

import json
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import Note, Result, as_notes, warning
from feeder_rbf.explanation.profiles import feeder_tables
from feeder_rbf.outlook.forecast import Forecast
from feeder_rbf.planning.plan import Plan
from feeder_rbf.records.api import Indices, Prepared
from feeder_rbf.report.full import write_full_report
from feeder_rbf.storage.model_file import TrainedModel
from feeder_rbf.study.draft import TITLE
from feeder_rbf.study.study_file import Study
from feeder_rbf.tables import refuse_overwriting, write_table, write_workbook
from feeder_rbf.tables.names import matching
from feeder_rbf.tables.urls import Url
from feeder_rbf.tables.workbook_writer import MAX_ROWS

REPORT, WORKBOOK, TABLE, MODEL, MAP = FILES = (
    *("report.html", "results.xlsx", "table.csv", "model.json", "forecast.geojson"),
)
# A longer sheet takes minutes to write and to open.
_MOST_SHEET_ROWS = min(MAX_ROWS, 100_000)
_LONGEST_TITLE = 28


@dataclass(frozen=True)
class Findings:
    table: pd.DataFrame
    notes: Sequence[Note]  # on the study file
    prepared: Prepared | None = None
    indices: Indices | None = None
    model: TrainedModel | None = None
    forecast: Forecast | None = None
    plan: Plan | None = None
    skipped: dict[str, str] = field(default_factory=dict)  # the reason, by step

    @property
    def results(self) -> dict[str, Result | TrainedModel]:
        steps = ("prepare", "indices", "train", "forecast", "plan")
        found = (self.prepared, self.indices, self.model, self.forecast, self.plan)
        return {step: it for step, it in zip(steps, found, strict=True) if it is not None}

    def headlines(self) -> list[str]:
        forecast, plan, prepared = (
            [] if it is None else it.summary() for it in (self.forecast, self.plan, self.prepared)
        )
        record = self.model and self.model.track_record
        return [*forecast, *([record.sentence()] if record else []), *plan, *prepared]

    def without_folders(self, files: Sequence[Path | Url]) -> "Findings":
        """Call each file by its name alone, since a report is sent to others."""

        def shortened(sentence: str) -> str:
            text = str(sentence)
            for path in sorted(files, key=lambda it: -len(str(it))):
                text = text.replace(str(path), path.name)
            return warning(text) if getattr(sentence, "level", "") == "warning" else text

        changes: dict[str, Any] = {
            name: replace(it, notes=as_notes(map(shortened, it.notes)))
            for name in ("prepared", "indices", "model", "forecast", "plan")
            if (it := getattr(self, name)) is not None
        }
        return replace(
            self, skipped={step: shortened(it) for step, it in self.skipped.items()}, **changes
        )

    def all_notes(self) -> tuple[Note, ...]:
        skipped = [
            (warning if isinstance(why, Note) else Note)(f"Skipped {step}: {why}")
            for step, why in self.skipped.items()
        ]
        own = [note for result in self.results.values() for note in result.notes]
        return as_notes([*self.notes, *own, *skipped])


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
        write_workbook(_sheets(found, feeders, areas), draft / WORKBOOK)
        if found.model is not None:
            found.model.save(draft / MODEL)
        lines = found.prepared.lines if found.prepared else {}
        if feeders is not None and ("latitude" in feeders or lines):
            features = json.dumps(_geojson(feeders, lines), ensure_ascii=False)
            (draft / MAP).write_text(features, "utf-8")
        write_full_report(
            draft / REPORT,
            title=study.steps["report"].get("title", TITLE),
            threshold=study.steps["report"].get("threshold"),
            sources=[path.name for path in dict.fromkeys(study.files)],
            prepared=found.prepared,
            indices=found.indices,
            model=found.model,
            forecast=found.forecast,
            plan=found.plan,
            skipped=found.skipped,
            notes=found.notes,
        )
        for name in FILES:
            if (draft / name).exists():
                (draft / name).replace(folder / name)
            elif name == MAP:  # An earlier run's map would not match.
                (folder / name).unlink(missing_ok=True)


def _sheets(
    found: Findings, feeders: pd.DataFrame | None, areas: dict[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    sheets = {"Summary": pd.DataFrame({"finding": found.headlines()})}
    if (forecast := found.forecast) is not None and feeders is not None:
        sheets |= {"Forecast": feeders, "Totals": forecast.totals}
        if forecast.by is not None:
            sheets["Totals by label"] = forecast.asked_totals
        for name, totals in areas.items():
            title = re.sub(r"[][:*?/\\']", " ", f"By {name}")[:_LONGEST_TITLE]
            sheets[f"{title} {len(sheets)}" if matching(title, sheets) else title] = totals
        if len(forecast.table) > len(feeders):
            order = pd.DataFrame(
                {"period": forecast.outlook.coming.periods, "rank": forecast.table["rank"]}
            )
            sheets["Forecast by period"] = forecast.table.loc[
                order.sort_values(["period", "rank"]).index
            ]
    if (plan := found.plan) is not None:
        sheets |= {"Schedule": plan.table, "Scenarios": plan.scenarios, "Budgets": plan.budgets}
        sheets |= {"Rivals": plan.rivals, "Trim evidence": plan.evidence}
    if found.indices is not None:
        sheets |= {"Indices": found.indices.table, "Major days": found.indices.major_days}
    if found.prepared is not None:
        sheets |= {
            "Accounts": found.prepared.accounts,
            "Uncounted records": found.prepared.rejected,
        }
    if found.model is not None:
        sheets["Networks"] = found.model.pareto_front_
    notes = [*found.all_notes()]
    for name, table in sheets.items():
        if len(table) > _MOST_SHEET_ROWS:
            notes.append(
                warning(f"{name!r} holds the first {_MOST_SHEET_ROWS:,} of {len(table):,} rows.")
            )
    said = pd.DataFrame([(it.level, it.text) for it in notes], columns=["level", "note"])
    sheets["Notes"] = said.sort_values("level", ascending=False, kind="stable")
    return {name: table.head(_MOST_SHEET_ROWS) for name, table in sheets.items() if len(table)}


def _geojson(feeders: pd.DataFrame, lines: dict[str, dict[str, object]]) -> dict[str, object]:
    """Give each feeder its lines, or a point, longitude first (RFC 7946), or no geometry."""
    features = []
    for row in json.loads(feeders.to_json(orient="records", double_precision=6)):
        place = [row.pop("longitude", None), row.pop("latitude", None)]
        point = None if None in place else {"type": "Point", "coordinates": place}
        geometry = lines.get(row.get("feeder"), point)
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    return {"type": "FeatureCollection", "features": features}
