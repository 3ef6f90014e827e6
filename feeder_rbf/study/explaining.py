"""The figures that a page shows beside a result's own."""

from dataclasses import replace

from feeder_rbf.forecasting.explanation.places import place_notes
from feeder_rbf.forecasting.explanation.profiles import profile
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.planning.cases import cases_of, only_case
from feeder_rbf.report.findings import Findings
from feeder_rbf.report.remedies import remedy_sections


def explained(found: Findings, threshold: float | None = None) -> Findings:
    """Work out what the page, the workbook and the map share, so that they only lay it out."""
    forecast, plan = found.forecast, found.plan
    if found.prepared is not None:
        found = replace(found, set_aside=found.prepared.set_aside)
    if forecast is None:
        return found
    found = replace(found, profiles=profile(forecast, threshold))
    if isinstance(forecast, Prediction):
        return found
    found = replace(found, notes=[*found.notes, *place_notes(forecast.outlook.coming)])
    if plan is not None:
        sections = [*remedy_sections(plan, found.currency), *found.sections]
        return replace(found, cases=cases_of(plan), sections=sections)
    return replace(found, cases=only_case(forecast) if forecast.adds_up else None)
