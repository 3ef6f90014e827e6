"""The page of a trimming plan."""

import os

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from feeder_rbf.planning.plan import CAUTION, Plan
from feeder_rbf.report.page import figure_style, svg_uri, write_page


def write_plan_page(path: str | os.PathLike[str], plan: Plan) -> None:
    trims, curve = plan.table, plan.budget_curve()
    write_page(
        path,
        "plan.html",
        plan=plan,
        source=os.path.basename(plan.outlook.coming.source),
        caution=CAUTION,
        trims=trims.to_dict("records"),
        has_customers="customer_interruptions_avoided" in trims,
        curve_figure=svg_uri(_curve_figure(plan, curve)),
        effect_figure=svg_uri(_effect_figure(plan)),
    )


@figure_style()
def _curve_figure(plan: Plan, curve: pd.DataFrame) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    for (name, avoided), style in zip(curve.items(), ["o-", "s--", "^:"], strict=True):
        axes.plot(avoided.index, avoided, style, markersize=4, label=name)
    axes.axvline(plan.problem.budgets.sum(), color="#555555", linewidth=1, label="Your budget")
    axes.set(xlabel="Budget, all years together", ylabel=f"{plan.goal.capitalize()} avoided")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(_short))
    axes.legend()
    return figure


@figure_style()
def _effect_figure(plan: Plan) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    failures = plan.effect.by_age
    axes.plot(failures.index, failures, "o-", markersize=4)
    axes.set(xlabel="Years since trimming", ylabel="Failures a year, all feeders")
    axes.set_ylim(0, 1.1 * failures.max() or 1)
    axes.locator_params(axis="x", integer=True)
    return figure


def _short(amount: float, _: int) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(amount) >= size:
            return f"{amount / size:g}{suffix}"
    return f"{amount:g}"
