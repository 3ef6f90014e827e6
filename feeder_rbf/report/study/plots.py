"""Kinds of plot, each from a table with a column that sets the colour."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from feeder_rbf.report.figures import (
    BLUE,
    COLOURS,
    as_image,
    new_figure,
    stride,
)

_MOST_POINTS = 1500  # for each colour; more would only make the page heavy
_PALE = "#bbbbbb"
_MARKERS = "os^Dvx+*"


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
