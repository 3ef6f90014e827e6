"""A trimming plan: its part of a report, and its own page."""

import os
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from feeder_rbf.planning import sentences
from feeder_rbf.planning.money import about, roughly
from feeder_rbf.planning.plan import CAUTION, Plan
from feeder_rbf.report.page import COLOURS, figure_style, svg_uri, write_page

_TITLES = {
    "failures": "Failures a year",
    "saifi": "SAIFI (interruptions a customer a year)",
    "saidi": "SAIDI (minutes a customer a year)",
    "overdue_miles": "Miles overdue in the last year",
}
_GREY = "#77828f"
_MOST_TRIMS_SHOWN = 3000


def write_plan_page(path: str | os.PathLike[str], plan: Plan) -> None:
    source = os.path.basename(plan.outlook.coming.source)
    write_page(path, "plan.html", plan=plan, source=source, part=plan_part(plan))


def plan_part(plan: Plan) -> dict[str, Any]:
    """Return what `plan_part.html` reads as `part`."""
    system, budgets = plan.system, plan.budgets
    measures = [it for it in ("failures", "saifi", "saidi") if it in budgets]
    charted = [*(measures[1:] or measures), "overdue_miles"]
    return {
        "span": sentences.span(plan.base),
        "last_year": system.fleet.labels[-1],
        "goal": system.request.goal,
        "assumed": system.request.assumed is not None,
        "causes": system.request.causes,
        "overdue_after": system.overdue_after,
        "budget_sentences": plan.budget_sentences(),
        "plan_sentences": sentences.plan_sentences(plan.base),
        "effect_sentences": plan.effect_sentences(),
        "gap_sentence": sentences.gap_sentence(plan.base),
        "caution": CAUTION,
        "measures": measures,
        "charts": {_TITLES[it]: svg_uri(_budget_figure(budgets, it)) for it in charted},
        "effect_chart": svg_uri(_effect_figure(plan)),
        "budgets": budgets.to_dict("records"),
        "years": plan.scenarios.to_dict("records"),
        "rivals": plan.rivals.iloc[:-1].to_dict("records"),
        "evidence": plan.evidence.to_dict("records"),
        "trims": plan.table.head(_MOST_TRIMS_SHOWN).to_dict("records"),
        "n_trims": len(plan.table),
        "about": about,
        "roughly": roughly,
    }


@figure_style()
def _budget_figure(budgets: pd.DataFrame, measure: str) -> Figure:
    figure = Figure(figsize=(3.6, 2.9))
    axes, places, own = figure.subplots(), budgets["scenario"], budgets[measure]
    if (change := budgets.get(f"{measure}_change")) is not None and len(budgets) > 1:
        reach = [(budgets[f"{measure}_change_{it}"] - change).abs() for it in ("lower", "upper")]
        axes.errorbar(places, own, reach, fmt="none", color=COLOURS[0], capsize=3, linewidth=1)
    axes.plot(places, own, "o-", color=COLOURS[0], label="Planned")
    axes.plot(places, budgets[f"cycle_{measure}"], "s--", color=_GREY, label="Fixed cycle")
    axes.set_title(_TITLES[measure], loc="left", fontsize=10, fontweight="bold")
    shown = places if len(places) <= 5 else places.iloc[[0, -1]]
    axes.set_xticks(shown, [_short(it) for it in budgets["budget"][shown.index]])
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
    axes.set(xlabel="Years since trimming", ylabel="Failure rate, over the youngest's")
    axes.locator_params(axis="x", integer=True)
    axes.legend()
    return figure


def _plain_estimate(axes: Axes, ages: np.ndarray, table: pd.DataFrame) -> None:
    middle, lower, upper = (table[f"within_feeders{it}"] for it in ("", "_lower", "_upper"))
    reach, label = [middle - lower, upper - middle], "Each feeder against itself"
    axes.errorbar(ages, middle, reach, fmt="o", color=COLOURS[1], capsize=3, label=label)


def _short(amount: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if amount >= size:
            return f"{amount / size:.4g}{suffix}"
    return f"{amount:.4g}"
