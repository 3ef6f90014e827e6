"""The one report of a study, from whichever of its results there are."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from feeder_rbf._results import Note, as_notes
from feeder_rbf.model.model import FeederModel
from feeder_rbf.outlook.forecast import Forecast
from feeder_rbf.outlook.prediction import Prediction
from feeder_rbf.planning.plan import Plan
from feeder_rbf.records.api import Indices, Prepared
from feeder_rbf.report.page import write_page
from feeder_rbf.report.parts import result_parts
from feeder_rbf.report.plan import plan_part
from feeder_rbf.report.words import span


def write_full_report(
    path: str | os.PathLike[str],
    *,
    title: str,
    sources: Sequence[str],
    prepared: Prepared | None = None,
    indices: Indices | None = None,
    model: FeederModel | None = None,
    forecast: Forecast | Prediction | None = None,
    plan: Plan | None = None,
    skipped: Mapping[str, str] | None = None,
    threshold: float | None = None,
    notes: Sequence[Note] = (),
) -> Path:
    """Write the page, and return its path.

    `sources` are the files' names, and `skipped` gives the reason for each step that did not run.
    A daily forecast shows each day's chance of more failures than `threshold`. `notes` are the
    study's own.
    """
    if model is None and (user := forecast or plan) is not None:
        model = user.model if isinstance(user, Prediction) else user.outlook.model
    steps = {
        "the records": prepared,
        "the indices": indices,
        "the model": model,
        "the prediction" if isinstance(forecast, Prediction) else "the forecast": forecast,
        "the plan": plan,
    }
    said = {"the study": notes} | {step: it.notes for step, it in steps.items() if it is not None}
    parts = dict.fromkeys(["feeders", "why", "outlook"])
    write_page(
        path,
        "report/page.html",
        title=title,
        sources=sources,
        model=model,
        uses_history=forecast is None or forecast.history,
        prepared=prepared,
        indices=indices,
        part=None if plan is None else plan_part(plan),
        skipped=skipped or {},
        all_notes=as_notes(note for own in reversed(said.values()) for note in own),
        notes_by_step=_each_once(said),
        **(parts if forecast is None else result_parts(forecast, threshold)),
    )
    return Path(path)


def write_result_page(path: str | os.PathLike[str], result: Forecast | Prediction) -> None:
    """Write the report of a forecast or a prediction alone."""
    if isinstance(result, Prediction):
        title, rows = "Predicted failures by feeder", result.panel
    else:
        rows = result.outlook.coming
        title = f"Failure forecast for {span(rows)}"
    sources = [os.path.basename(rows.source)]
    write_full_report(path, title=title, sources=sources, forecast=result)


def _each_once(notes: Mapping[str, Sequence[Note]]) -> dict[str, list[Note]]:
    """Keep the notes that are no warnings, each under the first step that makes it."""
    seen: set[Note] = set()
    kept = {}
    for step, own in notes.items():
        kept[step] = [it for it in own if it.level != "warning" and it not in seen]
        seen.update(own)
    return {step: own for step, own in kept.items() if own}
