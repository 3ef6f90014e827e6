"""A comparison's figures: scores, what the models learned, and one search as the paper draws it."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from feeder_rbf._formatting import counted, shortened
from feeder_rbf.comparison.models import AS_PUBLISHED, AVERAGE, FLAT, PRODUCT
from feeder_rbf.comparison.results import Comparison, Effect, Entry, Ranking, Search
from feeder_rbf.report.comparison import cells
from feeder_rbf.report.figures import (
    BLUE,
    DARK_GREY,
    GREEN,
    GREY,
    OLIVE,
    ORANGE,
    PINK,
    ROUND_STEPS,
    SKY,
    VERMILION,
    WINE,
    as_image,
    new_figure,
)

_STANDING_COLOURS = {"best": BLUE, "tied": BLUE, "erratic": VERMILION, "worse": GREY}
# Lines differ in more than colour, for a page printed in grey.
_LOOKS = {
    PRODUCT: (BLUE, "-", "o"),
    "mlp": (VERMILION, "--", "s"),
    "fuzzy": (GREEN, "-.", "^"),
    "glm": (PINK, ":", "v"),
    AVERAGE: ("#000000", (0, (1, 1)), "x"),
    "boosting": (ORANGE, (0, (6, 1.5)), "D"),
}
_OTHER_LOOKS = ((WINE, "--", "P"), (SKY, "-.", "X"), (OLIVE, ":", "<"), (DARK_GREY, "-", ">"))
_MOST_LINES = len(_OTHER_LOOKS)

_LOSS_LABELS = {"poisson": "Deviance / exposure", "squared_error": "Mean squared error"}
_MOMENTS = (0, 0.03, 0.15, 0.5, 1)  # as shares of the search
_SIZES_SHOWN = 4
_CEILING = 1.5  # times the usual error: what lies above is off the scale
MOST_FEATURES_DRAWN = 12


def featured(test: Ranking) -> list[Entry]:
    """Return the few models to draw: the best, the RBF network, and the next of other kinds."""
    ranked = [result for result in test.finished if result.model != FLAT]
    always = [result for result in ranked if result is ranked[0] or result.model == PRODUCT]
    others = [result for result in ranked if result not in always and _is_sane(result)]
    others.sort(key=lambda result: result.model in AS_PUBLISHED)
    kept = (always + others)[:_MOST_LINES]
    return [result for result in ranked if result in kept]


def _is_sane(result: Entry) -> bool:
    """A model far below a flat rate would stretch an axis until the others could not be read."""
    return bool(np.mean(result.by_trial) > -0.02)


def _styles(comparison: Comparison, test: Ranking) -> dict[str, dict[str, Any]]:
    others = iter(_OTHER_LOOKS)
    styles = {}
    for result in featured(test):
        colour, dashes, marker = _LOOKS.get(result.model) or next(others)
        styles[result.model] = {
            "label": _label(comparison, result),
            "color": colour,
            "linestyle": dashes,
            "marker": marker,
            "markersize": 4,
        }
    return styles


def _label(comparison: Comparison, result: Entry) -> str:
    return result.label(_short(comparison.models[result.model].title))


def _rate_label(comparison: Comparison) -> str:
    target, exposure = (comparison.options[role] for role in ("target", "exposure"))
    if exposure is None or comparison.options["target_is_rate"]:
        return _short(target)
    return f"{_short(target, 20)} / {_short(exposure, 20)}"


@as_image
def gaps(comparison: Comparison, test: Ranking) -> Figure:
    """Draw each model's difference from the best, with its interval."""
    figure, axes = new_figure(4.8, 1.0 + 0.25 * len(test.finished))
    name, results = comparison.deciding_score, test.finished
    edge = _left_edge(results, name)
    for row, result in enumerate(results):
        gap, colour = result.from_best[name], _STANDING_COLOURS[result.standing]
        if gap.value < edge:
            axes.plot(edge, row, "<", color=colour, clip_on=False)
            words = f"   {cells.score(name, gap.value)}, off the scale"
            axes.text(edge, row, words, va="center", fontsize=8.5, color=DARK_GREY)
        else:
            axes.plot([gap.low, gap.high], [row, row], color=colour, linewidth=2)
            axes.plot(gap.value, row, "D" if result.standing == "best" else "o", color=colour)
            if result.standing == "erratic":
                axes.text(gap.value, row - 0.12, "  erratic", fontsize=8.5, color=colour)
    highest = np.nanmax([0, *(result.from_best[name].high for result in results)])
    axes.axvline(0, color=DARK_GREY, linewidth=0.8)
    axes.set_yticks(range(len(results)), [_label(comparison, result) for result in results])
    axes.set(xlim=(edge, min(highest, -edge) - edge / 12), ylim=(len(results) - 0.5, -0.5))
    axes.set_xlabel(f"{cells.SCORE_TITLES[name]} minus the best's")
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=ROUND_STEPS))
    axes.grid(axis="y", visible=False)
    return figure


def _left_edge(results: list[Entry], name: str) -> float:
    sane = [result.from_best[name] for result in results if _is_sane(result)]
    lowest = np.nanmin([-1e-3, *(gap.low for gap in sane)])
    return 1.08 * max(lowest, 2 * np.nanmin([-5e-3, *(gap.value for gap in sane)]))


@as_image
def calibration(comparison: Comparison, test: Ranking) -> Figure:
    figure, axes = new_figure(5.2, 3.3)
    for model, style in _styles(comparison, test).items():
        if (result := test.of(model)) and (curve := result.calibration_curve):
            axes.plot(curve.x, curve.y, **style)
    start = sum(axes.get_xlim()) / 2
    axes.axline((start, start), slope=1, color=DARK_GREY, linewidth=0.8, label="Perfect")
    axes.set(xlabel=f"Predicted {_rate_label(comparison)}", ylabel="Observed")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS))
    axes.legend(fontsize=9)
    return figure


@as_image
def capture(comparison: Comparison, test: Ranking) -> Figure:
    figure, axes = new_figure(5.2, 3.3)
    for model, style in _styles(comparison, test).items():
        if (result := test.of(model)) and (curve := result.capture_curve):
            axes.plot(curve.x, curve.y, **style, markevery=[5, 10])
    axes.plot([0, 1], [0, 1], color=DARK_GREY, linewidth=0.8, label="At random")
    extent = cells.extent_of(comparison.options["exposure"])
    caught = "failures" if comparison.options["exposure"] else "the target"
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.set(xlabel=f"Share of {extent}, riskiest first", ylabel=f"Share of {caught} caught")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(fontsize=9, loc="lower right")
    return figure


@as_image
def dependence(comparison: Comparison, effect: Effect) -> Figure:
    labelled = not effect.deciles
    height = max(3.0, 1 + 0.22 * len(effect.values)) if labelled else 3.0
    figure, axes = new_figure(5.2, height)
    draw = _draw_labels if labelled else _draw_dependence
    draw(axes, comparison, effect)
    return figure


def _draw_dependence(axes: Axes, comparison: Comparison, effect: Effect) -> None:
    """Draw a feature's partial dependence, on the scale that all features share."""
    for model, style in _effect_styles(comparison, effect).items():
        axes.plot(effect.values, effect.rates[model], **style, markevery=4)
    limits = axes.get_xlim()
    on_the_axis = axes.get_xaxis_transform()
    axes.plot(effect.deciles, np.full(9, 0.02), "|", color=DARK_GREY, transform=on_the_axis)
    axes.set(xlim=limits, ylim=_rate_limits(comparison))
    axes.set(xlabel=_short(effect.feature, 45), ylabel=_rate_label(comparison))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS))
    axes.legend(fontsize=8.5)


def _draw_labels(axes: Axes, comparison: Comparison, effect: Effect) -> None:
    rows = np.arange(len(effect.values))
    for model, style in _effect_styles(comparison, effect).items():
        style.update(linestyle="none", markersize=6)
        axes.plot(effect.rates[model], rows, **style)
    axes.set_yticks(rows, [_short(label, 22) for label in effect.values])
    axes.set(xlim=_rate_limits(comparison), ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlabel(_rate_label(comparison))
    axes.figure.legend(fontsize=8.5, loc="outside upper center", ncols=2)


def _effect_styles(comparison: Comparison, effect: Effect) -> dict[str, dict[str, Any]]:
    shared = _styles(comparison, comparison.tests[0])
    return {model: style for model, style in shared.items() if model in effect.rates}


def _rate_limits(comparison: Comparison) -> tuple[float, float]:
    rates = np.concatenate(
        [
            effect.rates[model]
            for effect in comparison.effects
            for model in _effect_styles(comparison, effect)
        ]
    )
    margin = 0.08 * (np.ptp(rates) or abs(rates[0]) or 1)
    return rates.min() - margin, rates.max() + margin


def _short(text: object, width: int = 28) -> str:
    """Fit a user's name into a figure. A leading underscore would hide it from a legend."""
    line = " ".join(str(text).split()).lstrip("_")
    return shortened(line, width)


def _search_axes(search: Search, xlabel: str) -> tuple[Figure, Axes]:
    figure, axes = new_figure(3.3, 3.0)
    axes.set(xlabel=xlabel, ylabel=_LOSS_LABELS[search.loss])
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS, integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure, axes


@as_image
def choice(search: Search) -> Figure:
    """Draw the error on the rows that the search held out, by which it chose a size."""
    figure, axes = _search_axes(search, "Kernels")
    losses = np.array(search.front["validation_loss"])
    _draw_unseen_error(axes, search, losses, losses.min(), "Held out", GREEN)
    return figure


@as_image
def front(search: Search) -> Figure:
    """Draw the paper's Figure 2. As shares of a flat rate's, errors on different rows compare."""
    figure, axes = _search_axes(search, "Kernels")
    training, test = (np.array(search.front[side]) for side in ("train_error", "test_error"))
    axes.plot(search.front["n_kernels"], training, "o-", markersize=4, label="Training")
    _draw_unseen_error(axes, search, test, max(training.max(), test.min()), "Test", VERMILION)
    loss = "Deviance" if search.loss == "poisson" else "Squared error"
    axes.set_ylabel(f"{loss} / a flat rate's")
    return figure


def _draw_unseen_error(
    axes: Axes, search: Search, errors: np.ndarray, usual: float, label: str, colour: str
) -> None:
    """A large network can go far wrong on rows that it has not seen, and flatten the whole line."""
    sizes, chosen = (np.array(search.front[name]) for name in ("n_kernels", "selected"))
    beyond = errors > _CEILING * usual
    shown = np.minimum(errors, _CEILING * usual)
    axes.plot(sizes, np.where(beyond, np.nan, shown), "s--", ms=4, color=colour, label=label)
    if beyond.any():
        axes.plot(sizes[beyond], shown[beyond], "^", color=colour, label="Off the scale")
    named = f"Chosen: {counted(search.chosen_size, 'kernel')}"
    axes.plot(sizes[chosen], shown[chosen], "ko", ms=11, fillstyle="none", label=named)
    axes.margins(0.08)
    axes.figure.legend(fontsize=8.5, loc="outside upper center", ncols=2)


@as_image
def evolution(search: Search) -> Figure:
    figure, axes = _search_axes(search, "Kernels")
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
    figure, axes = _search_axes(search, "Iteration")
    losses = pd.DataFrame(search.history).pivot_table("train_loss", "iteration", "n_kernels")
    lasting = losses.count().nlargest(3 * _SIZES_SHOWN).index.sort_values()
    evenly_spread = np.linspace(0, len(lasting) - 1, _SIZES_SHOWN).round().astype(int)
    for size in lasting[np.unique(evenly_spread)]:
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
