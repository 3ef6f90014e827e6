"""The one report of a study, from whichever of its results there are."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from feeder_rbf._formatting import CURRENCY
from feeder_rbf._results import Note
from feeder_rbf.forecasting.explanation.places import place_notes
from feeder_rbf.forecasting.explanation.set_aside import feeders_set_aside
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.model.model import FeederModel
from feeder_rbf.planning.plan import Plan
from feeder_rbf.records.api import Indices, Prepared
from feeder_rbf.report.cases import Cases, cases_of
from feeder_rbf.report.headline import Headline
from feeder_rbf.report.model import model_part
from feeder_rbf.report.page import write_page
from feeder_rbf.report.parts import result_parts
from feeder_rbf.report.plan import plan_sections
from feeder_rbf.report.ranking import is_minor, ranked_warnings
from feeder_rbf.report.remedies import remedy_sections
from feeder_rbf.report.sections import Section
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
    cases: Cases | None = None,
    sections: Sequence[Section] = (),
    skipped: Mapping[str, str] | None = None,
    threshold: float | None = None,
    currency: str = CURRENCY,
    workbook: str | None = None,
    notes: Sequence[Note] = (),
) -> Path:
    """Write the page, and return its path.

    `sources` are the files' names, and `skipped` gives the reason for each step that did not run.
    A daily forecast shows each day's chance of more failures than `threshold`. `notes` are the
    study's own, `sections` are added to the usual ones, and `workbook` is a file beside the page.
    """
    if forecast is None and plan is not None:
        forecast = plan.forecast(0)
    if model is None and forecast is not None:
        model = forecast.model if isinstance(forecast, Prediction) else forecast.outlook.model
    if isinstance(forecast, Forecast):
        cases = cases or cases_of(forecast, plan)
        notes = [*notes, *place_notes(forecast.outlook.coming)]
    steps = {
        "the records": prepared,
        "the indices": indices,
        "the model": model,
        "the prediction" if isinstance(forecast, Prediction) else "the forecast": forecast,
        "the plan": plan,
    }
    said = {"the study": notes} | {step: it.notes for step, it in steps.items() if it is not None}
    # Of two warnings of unknown size, the later step's is nearer to the result.
    found = ranked_warnings(it for own in reversed(said.values()) for it in own)
    said["the other sections"] = [note for it in sections for note in it.notes]
    headline = None if cases is None else Headline(cases, currency)
    set_aside = feeders_set_aside(prepared) if prepared else {}
    parts = dict.fromkeys(["feeders", "why", "outlook"])
    if forecast is not None:
        lines = prepared.lines if prepared else {}
        parts = result_parts(forecast, threshold, headline, lines, set_aside)
    every = [
        *_selected_sections(parts, has_plan=plan is not None),
        *(plan_sections(plan, currency) if plan else []),
        *sections,
        *[Section("indices", "Past reliability", "report/indices.html")] * bool(indices),
        *[Section("why", "Why", "report/why.html")] * bool(parts["why"]),
        *([Section("model", "The model", "report/model.html", model_part(model))] if model else []),
        Section("data", "Data and notes", "report/method.html"),
    ]
    write_page(
        path,
        "report/page.html",
        title=title,
        sources=sources,
        sections=every,
        model=model,
        uses_history=forecast is None or forecast.history,
        prepared=prepared,
        indices=indices,
        headline=headline,
        workbook=workbook,
        set_aside=set_aside,
        skipped=skipped or {},
        warnings=found,
        serious=[it for it in found if not is_minor(it)],
        notes_by_step=_each_once(said),
        **parts,
    )
    return Path(path)


def write_result_page(
    path: str | os.PathLike[str], result: Forecast | Prediction | Plan, currency: str
) -> None:
    """Write the report of a forecast, a prediction or a plan alone."""
    if isinstance(result, Prediction):
        title, rows = "Predicted failures by feeder", result.panel
    else:
        rows = result.outlook.coming
        kind = "Work plan" if isinstance(result, Plan) else "Failure forecast"
        title = f"{kind} for {span(rows)}"
    given: dict[str, Any] = {"plan" if isinstance(result, Plan) else "forecast": result}
    sources = [os.path.basename(rows.source)]
    if isinstance(result, Plan):
        given["sections"] = remedy_sections(result, currency)
    write_full_report(path, title=title, sources=sources, currency=currency, **given)


def _selected_sections(parts: Mapping[str, Any], *, has_plan: bool) -> list[Section]:
    feeders, outlook, found = parts["feeders"], parts["outlook"], []
    if outlook and (outlook["by_period"] or outlook["threshold"] is not None):
        found.append(Section("periods", f"Coming {feeders['period']}s", "report/periods.html"))
    if has_plan:
        found.append(Section("work", "Planned work", "report/work.html", follows=True))
    if feeders:
        found.append(Section("where", "Feeders", "report/where.html", follows=True))
    return found


def _each_once(notes: Mapping[str, Sequence[Note]]) -> dict[str, list[Note]]:
    """Keep the notes that are no warnings, each under the first step that makes it."""
    seen: set[Note] = set()
    kept = {}
    for step, own in notes.items():
        kept[step] = [it for it in own if it.level != "warning" and it not in seen]
        seen.update(own)
    return {step: own for step, own in kept.items() if own}
