"""Which figures each study shows, and then the kinds of plot that they are made of."""

from collections.abc import Callable, Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from feeder_rbf.report.figures import BLUE, COLOURS, as_image, new_figure, stride

_Tables = Mapping[str, pd.DataFrame]
_Figures = Iterator[tuple[str, str]]  # a caption and an image

_MOST_POINTS = 1500  # for each colour; more would only make the page heavy
_PALE = "#bbbbbb"
_MARKERS = "os^Dvx+*"


def _paes(tables: _Tables) -> _Figures:
    solutions = tables["solutions"].query("algorithm not in ('paes (1+10)', 'paes (10+10)')")
    on = dict(_by_problem(solutions))
    yield (
        "F2: solutions of all runs. The optimal range is 0 to 2.",
        histograms(on["paes_f2"], "x1", np.linspace(-1, 3, 41)),
    )
    yield (
        "F3: solutions of all runs. The optimal ranges are 1 to 2 and 4 to 5.",
        histograms(on["paes_f3"], "x1", np.linspace(0, 6, 61)),
    )
    yield (
        "F4: solutions near the optimal line, which runs from (-1, 1) to (1, -1).",
        points(on["paes_f4"].query("abs(x1) < 2 and abs(x2) < 2"), "x1", "x2"),
    )
    sums = on["paes_f5"].assign(**{"f1 + f2": lambda rows: rows["f1"] + rows["f2"]})
    yield (
        "F5: solutions of all runs. The optimal sum is 15.",
        histograms(sums, "f1 + f2", np.arange(14.5, sums["f1 + f2"].max() + 1)),
    )
    routes = on["routing"].query("seed == 0")
    routes = routes.rename(columns={"f1": "overload", "f2": "cost", "f3": "load_above_target"})
    for objective in ("overload", "load_above_target"):
        yield (
            "Routing on a simulated network: the first run's fronts, in two of three objectives.",
            points(routes, objective, "cost"),
        )


def _moes(tables: _Tables) -> _Figures:
    for problem, runs in _by_problem(tables["runs"]):
        for measure in ("GD", "spacing"):
            yield (
                f"{problem}: {measure}; lower is better.",
                boxes(runs, "algorithm", measure, log=True),
            )
        names = {"covered_by_moes": "C(moes, spea2)", "covers_moes": "C(spea2, moes)"}
        paired = runs.query("algorithm == 'spea2'").rename(columns=names)[list(names.values())]
        yield (
            f"{problem}: C(a, b) is the share of b's solutions that a covers.",
            boxes(paired.melt(var_name="pair", value_name="coverage"), "pair", "coverage"),
        )
        yield f"{problem}: what half of the runs attain.", _attained(tables, problem)
    yield "zdt3: the last piece of the front, enlarged.", _attained(tables, "zdt3", (0.8, 0.9))


def _dops(tables: _Tables) -> _Figures:
    for problem, runs in _by_problem(tables["runs"]):
        for factor in ("population_size", "selection"):
            means = dict(_by_problem(tables[f"means_by_{factor}"]))[problem]
            yield (
                f"{problem}: interaction of archive size and {factor.replace('_', ' ')} (means).",
                lines(means, factor, "archive_size", "hypervolume"),
            )
        for factor in ("archive_size", "deletion"):
            yield (
                f"{problem}: all runs, by {factor.replace('_', ' ')}; higher is better.",
                boxes(runs, factor, "hypervolume"),
            )
        errors = dict(_by_problem(tables["residuals"]))[problem]
        yield (
            f"{problem}: the ANOVA's residuals. If normal, they follow the line.",
            residuals(errors, "normal_quantile", slope=1),
        )
        yield (
            f"{problem}: if the model fits, they lie evenly about the line.",
            residuals(errors, "fitted", slope=0),
        )


def _dnesa(tables: _Tables) -> _Figures:
    for (problem, size), runs in tables["runs"].groupby(["problem", "individuals"], sort=False):
        for measure in ("convergence", "igd_plus"):
            yield (
                f"{problem}, {size} individuals; lower is better.",
                boxes(runs, "algorithm", measure, log=True),
            )
    yield from _workers(tables)


def _workers(tables: _Tables) -> _Figures:
    for cost, times in tables["workers"].groupby("added_ms"):
        figure = lines(times, "problem", "workers", "seconds", from_zero=True)
        yield f"DNESA's time with {cost} ms of simulated work added to each point.", figure


def _custom(tables: _Tables) -> _Figures:
    for problem, runs in _by_problem(tables["runs"]):
        yield f"{problem}: higher is better.", boxes(runs, "algorithm", "hypervolume")
        if problem in set(tables["surfaces"]["problem"]):
            yield f"{problem}: what half of the runs attain.", _attained(tables, problem)
        else:
            yield f"{problem}: lower is better.", boxes(runs, "algorithm", "igd_plus")


def _attained(tables: _Tables, problem: str, within: tuple[float, float] | None = None) -> str:
    attained, true = tables["surfaces"], tables["true_fronts"]
    return surfaces(
        attained[attained["problem"] == problem], true[true["problem"] == problem], within
    )


def _by_problem(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return list(rows.groupby("problem", sort=False))


FIGURES: dict[str, Callable[[_Tables], _Figures]] = {
    "paes": _paes,
    "moes": _moes,
    "dops": _dops,
    "dnesa": _dnesa,
    "workers": _workers,
    "custom": _custom,
}


@as_image
def boxes(rows: pd.DataFrame, by: str, value: str, *, log: bool = False) -> Figure:
    figure, axes = _axes(by, value)
    groups = list(_groups(rows[np.isfinite(rows[value])], by))
    for place, (_, group, colour) in enumerate(groups):
        axes.boxplot(
            group[value],
            positions=[place],
            widths=0.55,
            patch_artist=True,
            boxprops={"facecolor": colour + "55", "edgecolor": colour},
            medianprops={"color": colour, "linewidth": 2},
            flierprops={"markersize": 3, "markeredgecolor": colour},
        )
    axes.set_xticks(range(len(groups)), [label for label, _, _ in groups])
    axes.xaxis.grid(False)
    if log and (rows[value].dropna() > 0).all() and groups:
        axes.set_yscale("log")
        _plain_log_labels(axes)
    return figure


@as_image
def lines(rows: pd.DataFrame, by: str, x: str, y: str, *, from_zero: bool = False) -> Figure:
    """Join the values at each level of `x`, with the levels evenly spaced."""
    figure, axes = _axes(x, y)
    for (label, group, colour), marker in zip(_groups(rows, by), cycle(_MARKERS)):
        axes.plot(group[x].astype(str).tolist(), group[y], marker=marker, color=colour, label=label)
    if from_zero:
        axes.set_ylim(0, 1.1 * rows[y].max())
    _legend(figure)
    return figure


@as_image
def surfaces(
    rows: pd.DataFrame, true_front: pd.DataFrame, within: tuple[float, float] | None = None
) -> Figure:
    """Draw attainment surfaces over the true front, or only their part `within` a range of f1."""
    figure, axes = _axes("f1", "f2")
    if within:
        rows, true_front = (table[table["f1"].between(*within)] for table in (rows, true_front))
    if len(true_front):  # as dots, since a line would bridge the gaps of a broken front
        style: dict[str, Any] = {"markersize": 4, "markeredgewidth": 0, "color": _PALE}
        axes.plot(true_front["f1"], true_front["f2"], "o", label="true front", **style)
    for label, group, colour in _groups(rows, "algorithm"):
        style = {"marker": "o" if len(group) == 1 else "", "linewidth": 1, "color": colour}
        axes.step(group["f1"], group["f2"], where="post", label=label, **style)
    _legend(figure)
    return figure


@as_image
def residuals(rows: pd.DataFrame, x: str, slope: float) -> Figure:
    """Draw residuals against `x`, with the line of that slope that they should follow."""
    figure, axes = _axes(x, "residual")
    shown = rows.sort_values("residual").iloc[:: stride(len(rows), _MOST_POINTS)]
    axes.plot(shown[x], shown["residual"], "o", markersize=2, alpha=0.5, color=BLUE)
    ends = np.array([rows[x].min(), rows[x].max()])
    axes.plot(ends, slope * ends, color="black", linewidth=1)
    return figure


@as_image
def points(rows: pd.DataFrame, x: str, y: str) -> Figure:
    figure, axes = _axes(x, y)
    for (label, group, colour), marker in zip(_groups(rows, "algorithm"), cycle(_MARKERS)):
        shown = group.iloc[:: stride(len(group), _MOST_POINTS)]
        axes.plot(shown[x], shown[y], marker, markersize=2.5, alpha=0.5, color=colour, label=label)
    _legend(figure, markerscale=2)
    return figure


@as_image
def histograms(rows: pd.DataFrame, value: str, edges: np.ndarray) -> Figure:
    figure, axes = _axes(value, "share of solutions")
    for label, group, colour in _groups(rows, "algorithm"):
        shares = np.histogram(group[value], edges)[0] / len(group)
        axes.stairs(shares, edges, color=colour, label=label, linewidth=1.6)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _legend(figure)
    return figure


def _axes(x: str, y: str) -> tuple[Figure, Axes]:
    figure, axes = new_figure(5.2, 3.4)
    axes.set(xlabel=words(x), ylabel=words(y))
    return figure, axes


def _legend(figure: Figure, markerscale: float = 1) -> None:
    if figure.axes[0].get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper center", ncols=4, markerscale=markerscale, columnspacing=1)


def _groups(rows: pd.DataFrame, by: str) -> Iterator[tuple[str, pd.DataFrame, str]]:
    for (label, group), colour in zip(rows.groupby(by, sort=False), cycle(COLOURS)):
        yield str(label), group, colour


def _plain_log_labels(axes: Axes) -> None:
    """The pages' style turns off the mathematical text that log axes are labelled with."""
    low, high = axes.get_ylim()
    if high < 300 * low:
        narrow = high < 5 * low
        axes.yaxis.set_major_locator(MaxNLocator(5) if narrow else LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def words(column: str) -> str:
    return column.replace("igd_plus", "IGD+").replace("cpu", "CPU").replace("_", " ")
