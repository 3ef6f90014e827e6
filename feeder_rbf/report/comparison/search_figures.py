"""Figures of one RBF search, after the paper's Figures 1 to 3."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from feeder_rbf.comparison.results import Search
from feeder_rbf.report.page import COLOURS, figure_style

_LOSS_LABELS = {"poisson": "Deviance / exposure", "squared_error": "Mean squared error"}
_MOMENTS = (0, 0.03, 0.15, 0.5, 1)  # as shares of the search
_SIZES_SHOWN = 4


def _new_axes(search: Search, xlabel: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(3.7, 3.0))
    axes = figure.subplots()
    axes.set(xlabel=xlabel, ylabel=_LOSS_LABELS[search.loss])
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure, axes


@figure_style()
def front(search: Search) -> Figure:
    figure, axes = _new_axes(search, "Kernels")
    table = pd.DataFrame(search.front)
    # A large network can go far wrong on held-out rows, which would flatten both lines.
    ceiling = 2 * max(table["train_loss"].max(), table["validation_loss"].min())
    shown = table["validation_loss"].clip(upper=ceiling)
    sizes, beyond = table["n_kernels"], table["validation_loss"] > ceiling
    axes.plot(sizes, table["train_loss"], "o-", markersize=4, label="Training")
    second = _axes_for_validation(axes, table["train_loss"], shown)
    second.plot(sizes, shown.mask(beyond), "s--", ms=4, color=COLOURS[1], label="Validation")
    if beyond.any():
        second.plot(sizes[beyond], shown[beyond], "^", color=COLOURS[1], label="Off the scale")
    chosen = table["selected"]
    second.plot(sizes[chosen], shown[chosen], "ko", ms=11, fillstyle="none", label="Chosen")
    for one in figure.axes:
        one.margins(0.08)
    figure.legend(fontsize=8.5, loc="outside upper center", ncols=2 if beyond.any() else 3)
    return figure


def _axes_for_validation(axes: Axes, training: pd.Series, validation: pd.Series) -> Axes:
    """Where the levels are far apart, give validation its own axis, so that slopes still show."""
    lines = [(line.min(), line.max()) for line in (training, validation)]
    reach = 0.6 * max(high - low for low, high in lines)
    if not 0 < 4 * reach < abs(training.mean() - validation.mean()):
        return axes
    second = axes.twinx()
    second.grid(False)
    second.spines["right"].set_visible(True)
    second.ticklabel_format(axis="y", useOffset=False)
    for one, (low, high), colour in zip((axes, second), lines, COLOURS, strict=False):
        bottom = max((low + high) / 2 - reach, 0)
        one.set_ylim(bottom, bottom + 2 * reach)
        one.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        one.tick_params(axis="y", labelcolor=colour, labelsize=8.5)
    return second


@figure_style()
def evolution(search: Search) -> Figure:
    figure, axes = _new_axes(search, "Kernels")
    history = pd.DataFrame(search.history)
    recorded = history["iteration"].unique()
    moments = np.unique(np.quantile(recorded, _MOMENTS, method="nearest"))
    shades = colormaps["Blues"](np.linspace(1, 0.35, len(moments))[::-1])
    for iteration, shade in zip(moments, shades, strict=True):
        then = history[history["iteration"] == iteration].sort_values("n_kernels")
        axes.plot(
            then["n_kernels"], then["train_loss"], "o-", ms=3, color=shade, label=f"{iteration:,}"
        )
    axes.legend(title="Iteration", fontsize=8.5, title_fontsize=8.5)
    return figure


@figure_style()
def convergence(search: Search) -> Figure:
    figure, axes = _new_axes(search, "Iteration")
    losses = pd.DataFrame(search.history).pivot_table("train_loss", "iteration", "n_kernels")
    lasting = losses.count().nlargest(3 * _SIZES_SHOWN).index.sort_values()
    for size in lasting[
        np.unique(np.linspace(0, len(lasting) - 1, _SIZES_SHOWN).round().astype(int))
    ]:
        marker = "." if losses[size].count() < 20 else None
        axes.step(losses.index, losses[size], where="post", marker=marker, label=f"N = {size}")
    figure.legend(
        fontsize=8.5,
        loc="outside upper center",
        ncols=_SIZES_SHOWN,
        columnspacing=0.8,
        handlelength=1,
    )
    return figure
