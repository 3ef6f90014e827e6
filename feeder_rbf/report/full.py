"""The one report of a study, from whichever of its results there are."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from feeder_rbf._results import Note
from feeder_rbf.report.findings import Findings, is_minor
from feeder_rbf.report.model import model_part
from feeder_rbf.report.page import write_page
from feeder_rbf.report.parts import result_parts
from feeder_rbf.report.plan import plan_sections
from feeder_rbf.report.sections import Section


def write_full_report(
    path: str | os.PathLike[str], found: Findings, workbook: str | None = None
) -> Path:
    """Write the page, and return its path. `workbook` is a file beside it."""
    parts, warnings = result_parts(found), found.first_warnings()
    write_page(
        path,
        "report/page.html",
        title=found.title,
        sources=found.sources,
        sections=_sections(found, parts),
        model=found.model,
        uses_history=found.forecast is None or found.forecast.history,
        prepared=found.prepared,
        indices=found.indices,
        headline=found.headline,
        workbook=workbook,
        set_aside=found.set_aside,
        skipped=found.skipped,
        warnings=warnings,
        serious=[note for note in warnings if not is_minor(note)],
        notes_by_step=_each_once(found.step_notes | {"the other sections": found.section_notes}),
        **parts,
    )
    return Path(path)


def _sections(found: Findings, parts: Mapping[str, Any]) -> list[Section]:
    feeders, outlook, sections = parts["feeders"], parts["outlook"], []
    if outlook and (outlook["by_period"] or outlook["threshold"] is not None):
        sections.append(Section("periods", f"Coming {feeders['period']}s", "report/periods.html"))
    if found.plan:
        sections.append(Section("work", "Planned work", "report/work.html", follows=True))
    if feeders:
        sections.append(Section("where", "Feeders", "report/where.html", follows=True))
    if found.plan:
        sections += plan_sections(found.plan, found.currency)
    sections += found.sections
    if found.indices:
        sections.append(Section("indices", "Past reliability", "report/indices.html"))
    if parts["why"]:
        sections.append(Section("why", "Why", "report/why.html"))
    if found.model:
        sections.append(Section("model", "The model", "report/model.html", model_part(found.model)))
    return [*sections, Section("data", "Data and notes", "report/method.html")]


def _each_once(notes: Mapping[str, Sequence[Note]]) -> dict[str, list[Note]]:
    """Keep the notes that are no warnings, each under the first step that makes it."""
    seen: set[Note] = set()
    kept = {}
    for step, own in notes.items():
        kept[step] = [it for it in own if it.level != "warning" and it not in seen]
        seen.update(own)
    return {step: own for step, own in kept.items() if own}
