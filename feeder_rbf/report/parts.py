"""What each part of a page needs to show a forecast or a prediction."""

from calendar import month_name
from typing import Any

import pandas as pd

from feeder_rbf._results import counted
from feeder_rbf.forecasting.curves import SEASON, Curve
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.past import BAD_DAY_QUANTILE, bad_day, past_totals
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.forecasting.profiles import MOST_PROFILES, Profiles, profile
from feeder_rbf.forecasting.subtotals import chances_above, change_from_past, share_of_worst
from feeder_rbf.report import charts
from feeder_rbf.report.feeders import script_data
from feeder_rbf.report.page import svg_uri
from feeder_rbf.report.words import Extent, percent, period_names, reading, span

_WIDE, _NARROW = (6.9, 3.15), (3.7, 3.0)  # inches, so that text is drawn at its own size
_MOST_CURVES = 6
_LEAST_STRENGTH = 1.03


def result_parts(result: Forecast | Prediction, threshold: float | None) -> dict[str, Any]:
    """Return the `feeders`, `why` and `outlook` of report.html."""
    profiles = profile(result)
    extent = Extent.of(profiles.model.roles)
    rows = result.panel if isinstance(result, Prediction) else result.outlook.coming
    has_totals = isinstance(result, Forecast) and result.system is not None
    feeders = {
        "data": script_data(profiles, extent),
        "columns": set(profiles.table),
        "count": len(profiles.table),
        "most": MOST_PROFILES,
        "extent": extent,
        "has_length": profiles.doubled_length is not None,
        "has_periods": "period" in profiles.table and profiles.table["period"].nunique() > 1,
        "areas": profiles.area_totals,
        "level": f"{100 * result.level:g}%",
        "period": rows.calendar.noun,
        "when": _when(span(rows)) if has_totals else f"in one {rows.calendar.noun}",
    }
    outlook = None
    if isinstance(result, Forecast) and has_totals:
        outlook = _outlook(result, profiles, threshold)
    return {"feeders": feeders, "why": _why(profiles), "outlook": outlook}


def _when(covered: str) -> str:
    return f"from {covered}" if " to " in covered else f"in {covered}"


def _outlook(forecast: Forecast, profiles: Profiles, threshold: float | None) -> dict[str, Any]:
    system, coming = forecast.system, forecast.outlook.coming
    assert system is not None
    past, noun, is_stated = past_totals(forecast), coming.calendar.noun, threshold is not None
    if threshold is None and noun == "day":
        threshold = bad_day(past)
    periods = forecast.totals[["expected_failures", "lower", "upper"]].copy()
    periods["name"] = period_names(coming, forecast.outlook.timeline.periods)
    if noun == "day":
        days = pd.DatetimeIndex(coming.calendar.starts(forecast.outlook.timeline.periods))
        periods["name"] = days.day_name().str[:3] + " " + periods["name"]
    if threshold is not None:
        periods["chance"] = chances_above(forecast, threshold)
    shown = charts.recent(past, forecast)
    return {
        "system": system,
        "summary": forecast.summary(),
        "duration": counted(len(periods), noun) if len(periods) > 1 else f"a {noun}",
        "change": change_from_past(profiles.table),
        "past_average": profiles.table["past_average"].sum(),
        "worst": share_of_worst(profiles.table),
        "chart": [
            svg_uri(charts.totals_chart(forecast, shown, threshold, size))
            for size in (_WIDE, _NARROW)
        ],
        "has_past": len(shown) > 0,
        "has_estimates": (shown["share"] < 1).any(),
        "periods": periods,
        "threshold": threshold,
        "days_above": None if is_stated else 1 - BAD_DAY_QUANTILE,
        "weather_chart": svg_uri(charts.weather_chart(system)) if len(system.by_weather) else None,
    }


def _why(profiles: Profiles) -> dict[str, Any]:
    # What ages is what maintenance can change, so it is shown first however weak it is.
    ageing = [it for it in profiles.curves if it.name in profiles.model.roles.ageing]
    others = [it for it in profiles.curves if it.name not in profiles.model.roles.ageing]
    strong = ageing + [it for it in others if it.strength >= _LEAST_STRENGTH]
    drawn = strong[:_MOST_CURVES]
    scale = charts.common_range(drawn)
    return {
        "drawn": [(it.name, _said(it), svg_uri(charts.curve_chart(it, scale))) for it in drawn],
        "others": [(it.name, _said(it)) for it in strong[_MOST_CURVES:]],
        "weak": [it.name for it in others if it.strength < _LEAST_STRENGTH],
        "doubled_length": profiles.doubled_length,
    }


def _said(curve: Curve) -> str:
    if curve.strength < 1.005:
        return "No effect that the records show"
    ends = curve.ratios.idxmax(), curve.ratios.idxmin()
    high, low = ends if curve.is_text else map(reading, ends)
    at = "for" if curve.is_text else "at"
    if curve.name == SEASON:
        at, high, low = "in", month_name[ends[0]], month_name[ends[1]]
    if curve.strength < 2:
        return f"{percent(curve.strength - 1)} more failures {at} {high} than {at} {low}"
    return f"{curve.strength:,.1f} times as many failures {at} {high} as {at} {low}"
