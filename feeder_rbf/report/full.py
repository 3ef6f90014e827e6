"""The one report of a study, from whichever of its results there are."""

import os
from calendar import month_name
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from feeder_rbf._formatting import counted, exact_percent, figure, measurement, percent
from feeder_rbf._results import Note
from feeder_rbf.forecasting.explanation.partial_dependence import SEASON, Curve
from feeder_rbf.forecasting.explanation.profiles import MOST_PROFILES, Profiles
from feeder_rbf.forecasting.explanation.subtotals import Subtotals
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.period_names import period_names, span, when
from feeder_rbf.planning.cases import Cases
from feeder_rbf.report import charts
from feeder_rbf.report.feeders import script_data
from feeder_rbf.report.findings import Findings, is_minor
from feeder_rbf.report.model import model_part
from feeder_rbf.report.page import write_page
from feeder_rbf.report.plan import business_case, plan_sections
from feeder_rbf.report.sections import Section
from feeder_rbf.report.words import Extent, case_in_words

_WIDE, _NARROW = (6.9, 2.8), (3.7, 3.0)  # inches, so that text is drawn at its own size
_MOST_CURVES = 6
_LEAST_STRENGTH = 1.05


def write_full_report(
    path: str | os.PathLike[str], found: Findings, workbook: str | None = None
) -> Path:
    """Write the page, and return its path. `workbook` is a file beside it."""
    parts, warnings = _result_parts(found), found.first_warnings()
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
        worth=business_case(found.plan, found.currency) if found.plan else None,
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
        kept[step] = [note for note in own if note.level != "warning" and note not in seen]
        seen.update(own)
    return {step: own for step, own in kept.items() if own}


def _result_parts(found: Findings) -> dict[str, Any]:
    """Return the `feeders`, `why` and `outlook` of report.html."""
    result, profiles, headline = found.forecast, found.profiles, found.headline
    if result is None or profiles is None:
        return dict.fromkeys(["feeders", "why", "outlook"])
    rows, subtotals, extent = profiles.rows, profiles.subtotals, Extent.of(profiles.model.roles)
    data = script_data(profiles, extent, headline, found.lines)
    data |= {"setAside": list(found.set_aside.items()), "span": span(rows) if subtotals else None}
    feeders = {
        "data": data,
        "columns": set(profiles.table),
        "has_map": "latitude" in profiles.table or bool(data["lines"]),
        "count": len(profiles.table),
        "most": MOST_PROFILES,
        "extent": extent,
        "has_length": profiles.doubled_length is not None,
        "has_periods": "period" in profiles.table and profiles.table["period"].nunique() > 1,
        "work": case_in_words(headline.cases.names[0]) if headline else None,
        "level": exact_percent(result.level),
        "period": rows.calendar.noun,
        "when": when(rows) if subtotals else f"in one {rows.calendar.noun}",
    }
    outlook = None
    if isinstance(result, Forecast) and subtotals and headline:
        outlook = _outlook(result, subtotals, headline.cases)
    return {"feeders": feeders, "why": _why(profiles), "outlook": outlook}


def _outlook(forecast: Forecast, subtotals: Subtotals, cases: Cases) -> dict[str, Any]:
    series, charted, months = subtotals.series, subtotals.charted, subtotals.months
    noun, level = series.rows.calendar.noun, exact_percent(forecast.level)
    unit = f"Failures a {noun}" + ("" if months is None else ", averaged by month")
    charts_plan = cases.schedule is not None and series.rows.calendar.per_year == 1
    if charts_plan:
        images = [charts.cases_chart(charted, cases, level, size) for size in (_WIDE, _NARROW)]
    else:
        images = [charts.totals_chart(charted, unit, level, size) for size in (_WIDE, _NARROW)]
    system = forecast.system
    return {
        "system": system,
        "by_period": len(series.coming) > 1 and not charts_plan,
        "duration": counted(len(series.coming), noun) if len(series.coming) > 1 else f"a {noun}",
        "change": subtotals.change_from_past,
        "past_average": subtotals.past_average,
        "share_of_worst": subtotals.share_of_worst,
        "chart": images,
        "charts_plan": charts_plan,
        "has_past": len(charted.past) > 0,
        "has_estimates": (charted.past["share"] < 1).any(),
        "periods": _named(series.coming, series.rows),
        "months": None if months is None else _named(months, charted.rows),
        "threshold": series.threshold,
        "share_above": subtotals.share_above,
        "weather_chart": charts.weather_chart(system)
        if system and system.by_weather.nunique() > 1
        else None,
    }


def _named(periods: pd.DataFrame, rows: Panel) -> pd.DataFrame:
    names = period_names(rows, periods.index.to_numpy())
    if rows.calendar.noun == "day":
        days = rows.calendar.starts(periods.index.to_numpy()).tolist()
        names = [f"{day:%a} {name}" for day, name in zip(days, names, strict=True)]
    return periods.assign(name=names)


def _why(profiles: Profiles) -> dict[str, Any]:
    # What ages is what maintenance can change, so it is shown first however weak it is.
    ageing = [curve for curve in profiles.curves if curve.name in profiles.model.roles.ageing]
    others = [curve for curve in profiles.curves if curve.name not in profiles.model.roles.ageing]
    strong = ageing + [curve for curve in others if curve.strength >= _LEAST_STRENGTH]
    drawn = strong[:_MOST_CURVES]
    # A season can outweigh all else so far that it needs a scale of its own.
    inputs = [curve for curve in drawn if curve.name != SEASON]
    images = [
        charts.curve_chart(curve, [curve] if curve.name == SEASON else inputs) for curve in drawn
    ]
    return {
        "drawn": [
            (curve.name, _said(curve), image) for curve, image in zip(drawn, images, strict=True)
        ],
        "has_bands": any(curve.band for curve in drawn),
        "others": [(curve.name, _said(curve)) for curve in strong[_MOST_CURVES:]],
        "weak": [curve.name for curve in others if curve.strength < _LEAST_STRENGTH],
        "unexamined": profiles.unexamined,
        "doubled_length": profiles.doubled_length,
        "location": profiles.location,
        "spread_by_location": profiles.spread_by_location(),
    }


def _said(curve: Curve) -> str:
    if curve.strength < 1.005:
        return "No effect that the records show"
    ends = curve.ratios.idxmax(), curve.ratios.idxmin()
    high, low = ends if curve.is_text else map(measurement, ends)
    at = "for" if curve.is_text else "at"
    if curve.name == SEASON:
        at, high, low = "in", month_name[ends[0]], month_name[ends[1]]
    caveat = ", which may be chance" if curve.may_be_chance else ""
    if curve.strength < 2:
        return f"{percent(curve.strength - 1)} more failures {at} {high} than {at} {low}{caveat}"
    times = f"{figure(curve.strength, 2)} times"
    return f"{times} as many failures {at} {high} as {at} {low}{caveat}"
