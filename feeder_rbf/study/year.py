"""A study's yearly sections: the review, the worst circuits and the storm outlook."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from feeder_rbf._errors import InputError
from feeder_rbf._results import Note
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.outlook import NO_WORK
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.review import review_part
from feeder_rbf.report.sections import EACH_ROW, Section, Sheet
from feeder_rbf.report.storm import storm_part
from feeder_rbf.report.worst import worst_part
from feeder_rbf.reviewing.api import review
from feeder_rbf.reviewing.past import has_saidi, past_indices
from feeder_rbf.reviewing.review import Review
from feeder_rbf.reviewing.sheets import Sheets
from feeder_rbf.reviewing.storm import storm
from feeder_rbf.settings.base import Settings
from feeder_rbf.settings.reviewing import ReviewSettings, StormSettings, WorstSettings
from feeder_rbf.study.filing import worst
from feeder_rbf.study.study_file import Study
from feeder_rbf.tables import Source

# Unless the study asks, a list needs this many feeders, and its chances no more than that many.
_FEWEST_FEEDERS, _MOST_WITH_CHANCES = 20, 1_000
_MOST_STORM_DAYS, _MOST_LISTED = 31, 30


def with_year(found: Findings, study: Study, table: Source, shared: Mapping[str, Any]) -> Findings:
    """Add each section that the study asks for or allows. `shared` says how to read the table."""
    model, forecast = found.model, found.forecast
    steps = {step: getattr(study, step).given for step in ("review", "worst", "storm")}
    assert model is not None
    assert isinstance(forecast, Forecast)
    timeline, sections = forecast.outlook.timeline, list[Section]()
    is_daily = timeline.panel.calendar.noun == "day"

    def keywords(step: str, model: type[Settings]) -> dict[str, Any]:
        return {it: shared[it] for it in model.model_fields if it in shared} | steps[step]

    def reviewed() -> tuple[Sheets, Section]:
        given = keywords("review", ReviewSettings)
        if "earlier" not in given:
            raise InputError(f"{study.path.name}: [review] needs `earlier`, the folder of a run.")
        own = review(given.pop("earlier"), table, **given).followed_by(forecast)
        part = review_part(own, found.currency)
        return own, Section("review", f"Review of {own.span}", "review_part.html", part)

    def listed() -> tuple[Sheets, Section]:
        usual: dict[str, Any] = {"by": "saidi" if has_saidi(timeline.panel) else "failures"}
        usual["no_chance"] = timeline.n_feeders > _MOST_WITH_CHANCES and not steps["worst"]
        own = worst(table, model=model, plan=found.plan, **usual | keywords("worst", WorstSettings))
        part = worst_part(own, _MOST_LISTED)
        return own, Section("worst", "Worst circuits", "worst_part.html", part)

    def stormy() -> tuple[Sheets, Section]:
        own = storm(model, table, **keywords("storm", StormSettings)).agreeing_with(forecast)
        return own, Section("storm", "Storm outlook", "storm_part.html", storm_part(own))

    wanted = {
        "storm": (stormy, is_daily and len(timeline.periods) <= _MOST_STORM_DAYS),
        "review": (reviewed, False),
        "worst": (listed, bool(forecast.system) and timeline.n_feeders >= _FEWEST_FEEDERS),
    }
    for step, (work, by_default) in wanted.items():
        if not (steps[step] or by_default):
            continue
        try:
            result, section = work()
        except InputError as error:
            found.skipped[step] = (Note.warning if steps[step] else Note.info)(
                "step_skipped", str(error)
            )
            continue
        sheets = _sheets(step, section.title, result)
        sections.append(replace(section, sheets=sheets, notes=result.notes))
    return replace(found, sections=[*sections, *_past_indices(found)])


def _sheets(step: str, title: str, result: Sheets) -> dict[str, Sheet]:
    labels, sheets = (NO_WORK, EACH_ROW if step == "storm" else "The year after the list"), {}
    if isinstance(result, Review):
        labels = result.assumes, result.span
    for name, table in result._tables().items():
        # Every feeder's indices belong to the filing's own workbook.
        if name != "All feeders":
            own = name if step in name.lower() else f"{step.title()}, {name.lower()}"
            forecasts = "expected_failures" in table
            sheets[own] = Sheet(table, f"{title}: {name.lower()}", *labels * forecasts)
    return sheets


def _past_indices(found: Findings) -> list[Section]:
    """Logs give their own indices. A ready table gives those of the failures that it counts."""
    assert isinstance(found.forecast, Forecast)
    if found.prepared is not None:
        return []
    table = past_indices(found.forecast.outlook.timeline.panel)
    if table["saifi"].isna().all():
        return []
    sheets = {"Indices": Sheet(table, "Past reliability, from the table's failures")}
    return [Section("indices", "Past reliability", "report/past.html", table, sheets)]
