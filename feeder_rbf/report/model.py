"""The part of a page that shows the networks that the search found, and their rivals."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from feeder_rbf.model.model import FeederModel
from feeder_rbf.report.figures import (
    BLUE,
    GREY,
    as_image,
    new_figure,
)


def model_part(model: FeederModel) -> dict[str, Any]:
    front = model.pareto_front_
    tested = "validation_loss" in front and front["validation_loss"].notna().any()
    shares = _errors_over_flat(model)
    return {
        "size": model.regressor.n_kernels_,
        "sizes": front["n_kernels"].tolist(),
        "best": front["n_kernels"][front["validation_loss"].idxmin()] if tested else None,
        "front_chart": _front_chart(front) if tested else None,
        "left_out": model.unused_features,
        "rivals": shares,
        "rivals_chart": _rivals_chart(shares) if shares else None,
    }


def _errors_over_flat(model: FeederModel) -> dict[str, float]:
    """Return the model's error and its rivals', as shares of one flat rate's."""
    if (record := model.track_record) is not None:
        flat = record.flat_error
        errors = {"Five-year average": record.average_error, "This model": record.error}
    elif model.held_out is not None:
        flat = model.held_out.flat
        errors = {"This model": model.held_out.network}
    else:
        return {}
    if not flat > 0:
        return {}
    return {"One flat rate": 1.0} | {name: error / flat for name, error in errors.items()}


@as_image
def _front_chart(front: pd.DataFrame) -> Figure:
    figure, axes = new_figure(4.8, 2.8)
    chosen = front[front["selected"]]
    sizes, size = front["n_kernels"], chosen["n_kernels"].item()
    axes.plot(sizes, front["validation_loss"], "o-", markersize=4, label="Held-out records")
    axes.plot(sizes, front["train_loss"], "s--", markersize=3, color=GREY, label="Training records")
    axes.plot(size, chosen["validation_loss"], "o", markersize=12, fillstyle="none", label="Chosen")
    axes.set(xlabel="Size of the network (kernels)", ylabel="Error")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.margins(0.06, 0.15)
    figure.legend(loc="outside lower center", ncols=3, columnspacing=1)
    return figure


@as_image
def _rivals_chart(shares: dict[str, float]) -> Figure:
    figure, axes = new_figure(4.8, 2.8)
    colours = [GREY] * (len(shares) - 1) + [BLUE]
    bars = axes.barh(list(shares), list(shares.values()), 0.55, color=colours)
    axes.bar_label(bars, fmt="{:.0%}", padding=4)
    axes.set(xticks=[], xlabel="Error, as a share of the flat rate's")
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    axes.tick_params(axis="y", length=0)
    return figure
