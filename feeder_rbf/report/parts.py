"""What each part of a page needs to show a forecast or a prediction."""

from calendar import month_name
from collections.abc import Mapping
from typing import Any

import pandas as pd

from feeder_rbf._formatting import counted, measurement, percent
from feeder_rbf.forecasting.explanation.partial_dependence import SEASON, Curve
from feeder_rbf.forecasting.explanation.profiles import MOST_PROFILES, Profiles, profile
from feeder_rbf.forecasting.explanation.series import SHARE_OF_BAD_DAYS, in_months, series_of
from feeder_rbf.forecasting.explanation.subtotals import Subtotals, change_from_past, share_of_worst
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.panel.panel import Panel
from feeder_rbf.report import charts
from feeder_rbf.report.feeders import script_data
from feeder_rbf.report.headline import Headline
from feeder_rbf.report.words import Extent, case_in_words, period_names, span, when

_WIDE, _NARROW = (6.9, 2.8), (3.7, 3.0)  # inches, so that text is drawn at its own size
_MOST_CURVES = 6
_LEAST_STRENGTH = 1.05


def result_parts(
    result: Forecast | Prediction,
    threshold: float | None,
    headline: Headline | None,
    lines: Mapping[str, Mapping[str, Any]],
    set_aside: Mapping[str, str],
) -> dict[str, Any]:
    """Return the `feeders`, `why` and `outlook` of report.html."""
    profiles = profile(result)
    extent = Extent.of(profiles.model.roles)
    rows = result.panel if isinstance(result, Prediction) else result.outlook.coming
    subtotals, data = profiles.subtotals, script_data(profiles, extent, headline, lines)
    feeders = {
        "data": data | {"setAside": list(set_aside.items()), "span": subtotals and span(rows)},
        "columns": set(profiles.table),
        "has_map": "latitude" in profiles.table or bool(data["lines"]),
        "count": len(profiles.table),
        "most": MOST_PROFILES,
        "extent": extent,
        "has_length": profiles.doubled_length is not None,
        "has_periods": "period" in profiles.table and profiles.table["period"].nunique() > 1,
        "work": headline and case_in_words(headline.cases.names[0]),
        "level": f"{100 * result.level:g}%",
        "period": rows.calendar.noun,
        "when": when(rows) if subtotals else f"in one {rows.calendar.noun}",
    }
    outlook = subtotals and headline and _outlook(subtotals, profiles.table, threshold, headline)
    return {"feeders": feeders, "why": _why(profiles), "outlook": outlook}


def _outlook(
    subtotals: Subtotals, feeders: pd.DataFrame, stated: float | None, headline: Headline
) -> dict[str, Any]:
    forecast, series = subtotals.forecast, series_of(subtotals, stated)
    system, noun = forecast.system, series.rows.calendar.noun
    assert system is not None
    months, drawn = in_months(series, subtotals) or (None, series)
    unit = f"Failures a {noun}" + ("" if months is None else ", averaged by month")
    drawn, level = drawn.recent(), f"{100 * forecast.level:g}%"
    cases = headline.cases
    if in_years := cases.schedule is not None and series.rows.calendar.per_year == 1:
        figures = [charts.cases_chart(drawn, cases, level, it) for it in (_WIDE, _NARROW)]
    else:
        figures = [charts.totals_chart(drawn, unit, level, it) for it in (_WIDE, _NARROW)]
    return {
        "system": system,
        "by_period": len(series.coming) > 1 and not in_years,
        "summary": forecast.summary(),
        "duration": counted(len(series.coming), noun) if len(series.coming) > 1 else f"a {noun}",
        "change": change_from_past(feeders),
        "past_average": feeders["past_average"].sum(),
        "worst": share_of_worst(feeders),
        "chart": figures,
        "charts_plan": in_years,
        "has_past": len(drawn.past) > 0,
        "has_estimates": (drawn.past["share"] < 1).any(),
        "periods": _named(series.coming, series.rows),
        "months": None if months is None else _named(months, drawn.rows),
        "threshold": series.threshold,
        "share_above": SHARE_OF_BAD_DAYS if stated is None else None,
        "weather_chart": charts.weather_chart(system) if len(system.by_weather) else None,
    }


def _named(periods: pd.DataFrame, rows: Panel) -> pd.DataFrame:
    names = period_names(rows, periods.index.to_numpy())
    if rows.calendar.noun == "day":
        days = rows.calendar.starts(periods.index.to_numpy()).tolist()
        names = [f"{day:%a} {name}" for day, name in zip(days, names, strict=True)]
    return periods.assign(name=names)


def _why(profiles: Profiles) -> dict[str, Any]:
    # What ages is what maintenance can change, so it is shown first however weak it is.
    ageing = [it for it in profiles.curves if it.name in profiles.model.roles.ageing]
    others = [it for it in profiles.curves if it.name not in profiles.model.roles.ageing]
    strong = ageing + [it for it in others if it.strength >= _LEAST_STRENGTH]
    drawn = strong[:_MOST_CURVES]
    # A season can outweigh all else so far that it needs a scale of its own.
    inputs = [it for it in drawn if it.name != SEASON]
    figures = [charts.curve_chart(it, [it] if it.name == SEASON else inputs) for it in drawn]
    return {
        "drawn": [(it.name, _said(it), at) for it, at in zip(drawn, figures, strict=True)],
        "has_bands": any(it.band for it in drawn),
        "others": [(it.name, _said(it)) for it in strong[_MOST_CURVES:]],
        "weak": [it.name for it in others if it.strength < _LEAST_STRENGTH],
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
    caveat = ", which may be chance" * curve.may_be_chance
    if curve.strength < 2:
        return f"{percent(curve.strength - 1)} more failures {at} {high} than {at} {low}{caveat}"
    times = f"{curve.strength:,.{int(curve.strength < 10)}f} times"
    return f"{times} as many failures {at} {high} as {at} {low}{caveat}"
