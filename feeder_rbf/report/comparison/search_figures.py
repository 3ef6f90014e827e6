"""Figures of one RBF search, after the paper's Figures 1 to 3."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from feeder_rbf.comparison.results import Search
from feeder_rbf.report.figures import (
    ROUND_STEPS,
    VERMILION,
    as_image,
    new_figure,
)

_LOSS_LABELS = {"poisson": "Deviance / exposure", "squared_error": "Mean squared error"}
_MOMENTS = (0, 0.03, 0.15, 0.5, 1)  # as shares of the search
_SIZES_SHOWN = 4


def _new_axes(search: Search, xlabel: str) -> tuple[Figure, Axes]:
    figure, axes = new_figure(3.7, 3.0)
    axes.set(xlabel=xlabel, ylabel=_LOSS_LABELS[search.loss])
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS, integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure, axes


@as_image
def front(search: Search) -> Figure:
    """Draw the paper's Figure 2. As shares of a flat rate's, errors on different rows compare."""
    figure, axes = _new_axes(search, "Kernels")
    table = pd.DataFrame(search.front)
    # A large network can go far wrong on test rows, which would flatten both lines.
    ceiling = 1.5 * max(table["train_error"].max(), table["test_error"].min())
    shown = table["test_error"].clip(upper=ceiling)
    sizes, beyond, chosen = table["n_kernels"], table["test_error"] > ceiling, table["selected"]
    axes.plot(sizes, table["train_error"], "o-", markersize=4, label="Training")
    axes.plot(sizes, shown.mask(beyond), "s--", ms=4, color=VERMILION, label="Test")
    if beyond.any():
        axes.plot(sizes[beyond], shown[beyond], "^", color=VERMILION, label="Off the scale")
    axes.plot(sizes[chosen], shown[chosen], "ko", ms=11, fillstyle="none", label="Chosen")
    axes.margins(0.08)
    axes.set_ylabel(
        f"{'Deviance' if search.loss == 'poisson' else 'Squared error'} / a flat rate's"
    )
    figure.legend(fontsize=8.5, loc="outside upper center", ncols=2 if beyond.any() else 3)
    return figure


@as_image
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


@as_image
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
