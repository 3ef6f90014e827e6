"""The figures of a forecast."""

import math
from calendar import month_abbr
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from feeder_rbf._formatting import exact, measurement, shortened
from feeder_rbf.forecasting.explanation.partial_dependence import SEASON, Curve
from feeder_rbf.forecasting.explanation.subtotals import Series
from feeder_rbf.forecasting.forecast import SystemForecast
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.period_names import period_names
from feeder_rbf.planning.cases import SYSTEM, Cases
from feeder_rbf.planning.scenarios import THE_PLAN
from feeder_rbf.report.figures import (
    BLUE,
    GREY,
    ROUND_STEPS,
    VERMILION,
    as_image,
    new_figure,
    stride,
)
from feeder_rbf.report.words import TIMES

_PALE_GREY, _PALE_BLUE, _INK = "#d9dfe5", "#c4ddee", "#1c2530"
_MOST_BARS = 200
_MOST_LABELS = 8
_CURVE_MARGINS = {"left": 0.17, "right": 0.93, "bottom": 0.15, "top": 0.95}
# Ticks for a scale of ratios, from the narrowest to the widest.
_LADDERS = (
    (0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4),
    (0.4, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5),
    (0.3, 0.5, 0.7, 1, 1.5, 2, 3),
    (0.125, 0.25, 0.5, 1, 2, 4, 8),
    (0.03, 0.1, 0.3, 1, 3, 10, 30),
    (0.001, 0.01, 0.1, 1, 10, 100, 1000),
)
_TIGHT_LEGEND = {"handlelength": 1.2, "columnspacing": 1.2, "handletextpad": 0.5, "fontsize": 9}
_COMMAS = FuncFormatter(lambda value, _: exact(value))


@as_image
def totals_chart(series: Series, unit: str, level: str, size: tuple[float, float]) -> Figure:
    figure, axes = new_figure(*size)
    calendar, past = series.rows.calendar, series.past
    periods = series.coming.index.to_numpy()
    shown = np.append(past.index.to_numpy(int), periods)
    crowded = np.ptp(shown) / calendar.step > _MOST_BARS
    width = calendar.step * (1 if crowded else 0.72)
    bars: dict[str, Any] = {"width": width, "linewidth": 0, "snap": False}
    _past_bars(axes, past, bars)
    expected = series.coming["expected_failures"]
    lower, upper = series.coming["lower"], series.coming["upper"]
    interval = f"{level} interval"
    if len(periods) > 1:
        axes.plot(periods, expected, "-" if crowded else ".-", color=BLUE, label="Forecast")
        axes.bar(periods, upper - lower, bottom=lower, color=_PALE_BLUE, label=interval, **bars)
    else:
        axes.bar(periods, expected, color=BLUE, label="Forecast", **bars)
        whisker: dict[str, Any] = {"fmt": "none", "ecolor": _INK, "elinewidth": 1.1, "capsize": 4}
        axes.errorbar(periods, (lower + upper) / 2, (upper - lower) / 2, label=interval, **whisker)
    if series.threshold is not None:
        label = f"{exact(series.threshold)} a {calendar.noun}"
        axes.axhline(series.threshold, color=VERMILION, linewidth=1, linestyle="--", label=label)
    ticks = _ticks(
        calendar, shown, n_ticks=int(size[0] * (1.0 if calendar.unit == "day" else 1.35))
    )
    axes.set_xticks(ticks, period_names(series.rows, ticks))
    axes.use_sticky_edges = False
    axes.margins(x=0.02, y=0.06)
    _count_axis(axes, unit)
    figure.legend(loc="outside lower center", ncols=5 if size[0] > 5 else 2, **_TIGHT_LEGEND)
    return figure


@as_image
def cases_chart(series: Series, cases: Cases, level: str, size: tuple[float, float]) -> Figure:
    """Draw past years, and then the plan's under each case."""
    figure, axes = new_figure(*size)
    totals = cases.totals
    totals = totals[(totals["by"] == SYSTEM) & ~totals["year"].map(cases.is_average)]
    periods = cases.first_period + series.rows.calendar.step * totals["year"].unique()
    bars: dict[str, Any] = {"width": 0.72 * series.rows.calendar.step, "linewidth": 0}
    _past_bars(axes, series.past[series.past.index < periods[0]], bars)
    styles = zip(("s:", "o-", "^--"), (_INK, BLUE, VERMILION), cases.names, strict=False)
    for style, colour, name in styles:
        own = totals[totals["assumes"] == name]
        axes.plot(periods, own["expected_failures"], style, color=colour, ms=4, label=name)
        if name == THE_PLAN:
            reach, label = own["upper"] - own["lower"], f"Plan's {level} interval"
            axes.bar(periods, reach, bottom=own["lower"], color=_PALE_BLUE, label=label, **bars)
    shown = np.append(series.past.index.to_numpy(int), periods)
    ticks = _ticks(series.rows.calendar, shown, n_ticks=int(size[0] * 1.35))
    axes.set_xticks(ticks, period_names(series.rows, ticks))
    axes.use_sticky_edges = False
    axes.margins(x=0.02, y=0.06)
    _count_axis(axes, "Failures a year")
    figure.legend(loc="outside lower center", ncols=6 if size[0] > 5 else 2, **_TIGHT_LEGEND)
    return figure


def _past_bars(axes: Axes, past: pd.DataFrame, bars: dict[str, Any]) -> None:
    if len(past):
        axes.bar(past.index, past["recorded"], color=GREY, label="Recorded", **bars)
    if len(part := past[past["share"] < 1]):
        rest, label = part["whole"] - part["recorded"], "Estimated"
        axes.bar(part.index, rest, bottom=part["recorded"], color=_PALE_GREY, label=label, **bars)


def _ticks(calendar: Calendar, shown: np.ndarray, n_ticks: int) -> np.ndarray:
    """Space labels evenly, back from the last period or from a little before it."""
    n_periods = np.ptp(shown) // calendar.step + 1
    every = stride(n_periods, n_ticks)
    if calendar.unit == "month" and calendar.step == 1 and every > 2:
        every = next((months for months in (3, 6) if every <= months), math.ceil(every / 12) * 12)
        first = math.ceil(shown.min() / every) * every  # so that the ticks fall on January
        return np.arange(first, shown.max() + 1, every)
    inset = 0 if calendar.unit == "year" else every // 3  # a long label would overhang the edge
    last = shown.max() - inset * calendar.step
    return np.arange(last, shown.min() - 1, -every * calendar.step)


def _count_axis(axes: Axes, label: str) -> None:
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(_COMMAS)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=ROUND_STEPS))
    axes.grid(False, axis="x")
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)


@as_image
def weather_chart(system: SystemForecast) -> Figure:
    figure, axes = new_figure(4.8, 2.5)
    totals = system.by_weather
    axes.bar(range(len(totals)), totals, width=0.72, color=GREY)
    axes.axhline(system.expected, color=BLUE, label="Forecast")
    every = stride(len(totals), 6)
    axes.set_xticks(range(0, len(totals), every), totals.index[::every])
    axes.set_xlabel("Year whose weather comes again")
    axes.margins(y=0.2)
    _count_axis(axes, "Failures")
    axes.legend(loc="upper right", borderpad=0)
    return figure


def _common_range(curves: Sequence[Curve]) -> tuple[float, float]:
    """Return one scale for all the curves, so that a weak effect looks weak."""
    extremes = [end for curve in curves for end in curve.band or [curve.ratios]]
    ratios = np.concatenate([[0.9, 1.1], *extremes])
    margin = (ratios.max() / ratios.min()) ** 0.07
    return ratios.min() / margin, ratios.max() * margin


@as_image
def curve_chart(curve: Curve, among: Sequence[Curve]) -> Figure:
    figure, axes = new_figure(3.3, 1.9, None if curve.is_text else _CURVE_MARGINS)
    scale = _common_range(among)
    ratios = curve.ratios
    both: list[Axis] = [axes.xaxis, axes.yaxis]
    effect_axis, value_axis = both if curve.is_text else reversed(both)
    if curve.is_text:
        ratios = ratios[np.log(ratios).abs().nlargest(_MOST_LABELS).index].sort_values()
        names = [shortened(name, 16) for name in ratios.index]
        axes.barh(range(len(ratios)), ratios - 1, 0.6, 1, color=BLUE, tick_label=names)
        if curve.band:
            ends = (end[ratios.index] for end in curve.band)
            axes.hlines(range(len(ratios)), *ends, color=_INK, linewidth=1)
        axes.axvline(1, color=GREY, linewidth=1)
        axes.set(xscale="log", xlim=scale)
    else:
        axes.axhline(1, color=GREY, linewidth=1)
        if curve.band:
            axes.fill_between(ratios.index, *curve.band, color=_PALE_BLUE, linewidth=0)
        axes.plot(ratios.index, ratios, color=BLUE, linewidth=2.2)
        axes.set(yscale="log", ylim=scale)
        is_whole = bool((ratios.index % 1 == 0).all())
        value_axis.set_major_locator(MaxNLocator(5, integer=is_whole, steps=ROUND_STEPS))
        value_axis.set_major_formatter(FuncFormatter(lambda value, _: measurement(round(value, 9))))
    if curve.name == SEASON:
        value_axis.set_ticks(range(1, 13, 3), month_abbr[1::3])
    ticks = _round_ratios(*scale)
    effect_axis.set_ticks(ticks, [f"{TIMES}{tick:g}" for tick in ticks])
    value_axis.grid(False)
    axes.minorticks_off()
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    return figure


def _round_ratios(low: float, high: float) -> list[float]:
    for ladder in _LADDERS:
        ticks = [ratio for ratio in ladder if low <= ratio <= high]
        if len(ticks) <= 5 and ladder[0] <= low and high <= ladder[-1]:
            break
    return ticks
