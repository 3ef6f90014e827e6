"""What every figure shares: its style, its colours, and its way onto a page.

A function marked `@as_image` starts from `new_figure` and returns the figure. Its caller gets the
`src` of an image.
"""

import base64
import io
import math
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart, and two darker tones.
BLUE, VERMILION, GREEN, PINK, ORANGE = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"
SKY, DARK_GREY, WINE, OLIVE = "#56b4e9", "#555555", "#882255", "#999933"
COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, DARK_GREY, WINE, OLIVE)
GREY = "#8794a1"  # for what a figure's subject is set against
ROUND_STEPS = (1, 2, 5, 10)  # between an axis's ticks

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.edgecolor": "#9aa5b1",
    "axes.grid": True,
    "axes.labelcolor": "#3c4856",
    "axes.axisbelow": True,
    "figure.constrained_layout.use": True,
    "font.sans-serif": ["Segoe UI", "Helvetica Neue", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "feeder-rbf",  # the same figure gives the same bytes
    "text.parse_math": False,  # a dollar sign in a user's name is not mathematics
    "xtick.color": "#56616e",
    "ytick.color": "#56616e",
}

_Arguments = ParamSpec("_Arguments")


def new_figure(
    width: float, height: float, margins: dict[str, float] | None = None
) -> tuple[Figure, Axes]:
    """Start a figure of so many inches, with one pair of axes. Given `margins` halve its time."""
    layout: Any = "none" if margins else "constrained"  # the stubs lack "none"
    figure = Figure(figsize=(width, height), layout=layout)
    return figure, figure.subplots(gridspec_kw=margins)


def as_image(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, str]:
    """Draw in the pages' style, and return a data URI, in which no text can act as markup."""

    @wraps(draw)
    def image(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> str:
        svg = io.BytesIO()
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser has the glyph
            figure = draw(*args, **kwargs)
            figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()

    return image


def stride(count: int, most: int) -> int:
    """Return the least step through `count` ticks or points that leaves no more than `most`."""
    return math.ceil(count / most)
