"""A plan: its budgets and its evidence, as parts of a report."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from feeder_rbf._formatting import short_money
from feeder_rbf.planning import sentences
from feeder_rbf.planning.money import about, roughly
from feeder_rbf.planning.plan import CAUTION, Plan
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.scenarios import budget_name
from feeder_rbf.report.page import COLOURS, figure_style, svg_uri
from feeder_rbf.report.sections import Section

_TITLES = {
    "failures": "Failures a year",
    "saifi": "SAIFI (interruptions a customer a year)",
    "saidi": "SAIDI (minutes a customer a year)",
    "overdue_miles": "Miles overdue in the last year",
}
_GREY = "#77828f"


def plan_sections(plan: Plan, currency: str) -> list[Section]:
    return [Section("plan", "Budgets", "plan_part.html", plan_part(plan, currency))]


def plan_part(plan: Plan, currency: str) -> dict[str, Any]:
    """Return what `plan_part.html` reads as `part`."""
    system, budgets = plan.system, plan.budgets
    measures = [it for it in ("failures", "saifi", "saidi") if it in budgets]
    trims = bool(system.request.trimming)
    charted = [*(measures[1:] or measures), *["overdue_miles"] * trims]
    several = len(budgets) > 1
    charts = {_TITLES[it]: _budget_figure(budgets, it, currency, trims) for it in charted * several}
    return {
        "span": sentences.span(plan.base),
        "last_year": system.fleet.labels[-1],
        "goal": system.request.goal,
        "assumed": system.request.assumed is not None,
        "causes": system.request.causes,
        "overdue_after": system.overdue_after,
        "effect_sentences": plan.effect_sentences(),
        "caution": CAUTION,
        "measures": measures,
        "charts": {title: svg_uri(it) for title, it in charts.items()},
        "effect_chart": svg_uri(_effect_figure(plan)) if trims else None,
        "trims": trims,
        "in_money": system.request.goal == MONEY,
        "found": sentences.found_sentences(plan.base),
        "oldest": system.held[1] if trims else None,
        "budgets": budgets.to_dict("records"),
        "years": plan.scenarios.to_dict("records"),
        "rivals": plan.rivals.iloc[:-1].to_dict("records"),
        "evidence": plan.evidence.to_dict("records"),
        "budget_name": budget_name,
        "short_money": partial(short_money, currency=currency),
        "about": about,
        "roughly": roughly,
    }


@figure_style()
def _budget_figure(budgets: pd.DataFrame, measure: str, currency: str, trims: bool) -> Figure:
    figure = Figure(figsize=(3.6, 2.9))
    axes, places, own = figure.subplots(), budgets["scenario"], budgets[measure]
    if (change := budgets.get(f"{measure}_change")) is not None and len(budgets) > 1:
        reach = [(budgets[f"{measure}_change_{it}"] - change).abs() for it in ("lower", "upper")]
        axes.errorbar(places, own, reach, fmt="none", color=COLOURS[0], capsize=3, linewidth=1)
    axes.plot(places, own, "o-", color=COLOURS[0], label="Planned")
    if trims:
        axes.plot(places, budgets[f"cycle_{measure}"], "s--", color=_GREY, label="Fixed cycle")
    axes.set_title(_TITLES[measure], loc="left", fontsize=10, fontweight="bold")
    shown = places if len(places) <= 5 else places.iloc[[0, -1]]
    axes.set_xticks(shown, [short_money(it, currency) for it in budgets["budget"][shown.index]])
    axes.set_xlabel("Budget a year")
    axes.margins(0.12, 0.15)
    if measure == "overdue_miles":
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@figure_style()
def _effect_figure(plan: Plan) -> Figure:
    figure, system, table = Figure(figsize=(5.2, 3.2)), plan.system, plan.evidence
    axes, bands = figure.subplots(), system.evidence.ages
    ages = np.linspace(*system.held, 61)
    curve = system.effect.curve(ages) / system.effect.curve(bands[:1] if len(bands) else ages[:1])
    axes.plot(ages, curve, label="The model" if system.request.assumed is None else "Assumed")
    axes.fill_between(bands, table["effect_lower"], table["effect_upper"], alpha=0.15, linewidth=0)
    if table["within_feeders"].notna().any():
        _plain_estimate(axes, bands, table)
    axes.set(xlabel="Years since trimming", ylabel="Failures, over a fresh trim's")
    axes.locator_params(axis="x", integer=True)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _plain_estimate(axes: Axes, ages: np.ndarray, table: pd.DataFrame) -> None:
    middle, lower, upper = (table[f"within_feeders{it}"] for it in ("", "_lower", "_upper"))
    reach, label = [middle - lower, upper - middle], "Each feeder against itself"
    axes.errorbar(ages, middle, reach, fmt="o", color=COLOURS[1], capsize=3, label=label)
