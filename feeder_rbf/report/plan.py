"""A plan: its budgets and its evidence, as parts of a report."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from feeder_rbf._formatting import exact_amount, short_money, uncertain
from feeder_rbf._formatting import money as amount
from feeder_rbf.planning import sentences
from feeder_rbf.planning.plan import CAUTION, Plan
from feeder_rbf.planning.request import MONEY
from feeder_rbf.planning.scenarios import budget_name
from feeder_rbf.report.figures import (
    BLUE,
    GREY,
    VERMILION,
    as_image,
    new_figure,
)
from feeder_rbf.report.sections import Section

_TITLES = {
    "failures": "Failures a year",
    "saifi": "SAIFI (interruptions a customer a year)",
    "saidi": "SAIDI (minutes a customer a year)",
    "overdue_miles": "Miles overdue in the last year",
}


def plan_sections(plan: Plan, currency: str) -> list[Section]:
    return [Section("plan", "Budgets", "plan_part.html", plan_part(plan, currency))]


def business_case(plan: Plan, currency: str) -> dict[str, Any]:
    """Return what the first screen says of the whole plan's cost and worth."""
    base, request, money = plan.base, plan.system.request, partial(short_money, currency=currency)
    verdict, *case = sentences.worth_sentences(base, money)
    case.insert(0, sentences.spending_sentence(base, money))
    remarks = [
        *sentences.best_remedy_sentences(plan.system, plan.remedies, money),
        *sentences.ageing_sentences(base),
        *sentences.assumed_sentences(base.plan),
    ]
    return {
        "verdict": verdict,
        "case": case,
        "remarks": remarks,
        "has_values": bool(request.values),
    }


def plan_part(plan: Plan, currency: str) -> dict[str, Any]:
    """Return what `plan_part.html` reads as `part`."""
    system, budgets = plan.system, plan.budgets
    measures = [name for name in ("failures", "saifi", "saidi") if name in budgets]
    trims, money = bool(system.request.trimming), partial(short_money, currency=currency)
    return {
        "span": sentences.span(plan.base),
        "last_year": system.fleet.labels[-1],
        "goal": system.request.goal,
        "assumed": system.request.assumed is not None,
        "assumptions": sentences.assumed_sentences(plan.base.plan),
        "break_even": sentences.break_even_sentences(plan.break_even, money),
        "has_values": bool(system.request.values),
        "practice": sentences.practice_name(system),
        "misses": [
            said
            for other in plan.others
            for said in sentences.cycle_sentences(other, f"“{budget_name(other.multiple)}”", money)
        ],
        "causes": system.request.causes,
        "overdue_after": system.overdue_after,
        "effect_sentences": plan.effect_sentences(),
        "caution": CAUTION,
        "measures": measures,
        "charts": _budget_charts(budgets, measures, currency, trims),
        "effect_chart": _effect_chart(plan) if trims else None,
        "trims": trims,
        "in_money": system.request.goal == MONEY,
        "found": sentences.found_sentences(
            plan.base, lambda budget: amount(budget, currency, exact_amount)
        ),
        "oldest": sentences.in_years(system.held[1]) if trims else None,
        "budgets": budgets.to_dict("records"),
        "years": plan.scenarios.to_dict("records"),
        "rivals": plan.rivals.iloc[:-1].to_dict("records"),
        "evidence": plan.evidence.to_dict("records"),
        "budget_name": budget_name,
        "short_money": money,
        "uncertain": uncertain,
    }


def _budget_charts(
    budgets: pd.DataFrame, measures: list[str], currency: str, trims: bool
) -> dict[str, str]:
    """Chart the reliability indices against the budget, or failures if there are no indices."""
    if len(budgets) < 2:
        return {}
    charted = [name for name in measures if name != "failures"] or ["failures"]
    if trims:
        charted.append("overdue_miles")
    return {_TITLES[name]: _budget_chart(budgets, name, currency, trims) for name in charted}


@as_image
def _budget_chart(budgets: pd.DataFrame, measure: str, currency: str, trims: bool) -> Figure:
    figure, axes = new_figure(3.6, 2.9)
    places, planned = budgets["scenario"], budgets[measure]
    if (change := budgets.get(f"{measure}_change")) is not None:
        reach = [(budgets[f"{measure}_change_{end}"] - change).abs() for end in ("lower", "upper")]
        axes.errorbar(places, planned, reach, fmt="none", color=BLUE, capsize=3, linewidth=1)
    axes.plot(places, planned, "o-", color=BLUE, label="Planned")
    if trims:
        axes.plot(places, budgets[f"cycle_{measure}"], "s--", color=GREY, label="Fixed cycle")
    axes.set_title(_TITLES[measure], loc="left", fontsize=10, fontweight="bold")
    shown = places if len(places) <= 5 else places.iloc[[0, -1]]
    axes.set_xticks(
        shown, [short_money(budget, currency) for budget in budgets["budget"][shown.index]]
    )
    axes.set_xlabel("Budget a year")
    axes.margins(0.12, 0.15)
    if measure == "overdue_miles":
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    figure.legend(loc="outside lower center", ncols=2)
    return figure


@as_image
def _effect_chart(plan: Plan) -> Figure:
    figure, axes = new_figure(5.2, 3.2)
    system, table = plan.system, plan.evidence
    bands = system.evidence.ages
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
    middle, lower, upper = (table[f"within_feeders{suffix}"] for suffix in ("", "_lower", "_upper"))
    reach = [middle - lower, upper - middle]
    label = "Each feeder against itself"
    axes.errorbar(ages, middle, reach, fmt="o", color=VERMILION, capsize=3, label=label)
