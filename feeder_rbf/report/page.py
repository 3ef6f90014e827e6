"""Self-contained HTML pages from templates and figures."""

import base64
import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from cycler import cycler
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from feeder_rbf import __version__
from feeder_rbf._files import atomic_write
from feeder_rbf.model.verdict import verdict_on
from feeder_rbf.report.words import FILTERS

# Okabe and Ito's palette, which colour-blind readers can tell apart, and two darker tones.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#555555", "#882255", "#999933"),
)

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.edgecolor": "#9aa5b1",
    "axes.grid": True,
    "axes.labelcolor": "#3c4856",
    "axes.axisbelow": True,
    "figure.constrained_layout.use": True,
    "figure.figsize": (5.2, 3.4),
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


@contextmanager
def figure_style() -> Iterator[None]:
    """Draw in the pages' style. Use it around, or as a decorator on, code that makes a figure."""
    with matplotlib.rc_context(_STYLE):
        yield


@figure_style()
def svg_uri(figure: Figure) -> str:
    """Return the figure as the `src` of an image, where no text in it can act as markup."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def write_page(path: str | os.PathLike[str], template: str, **context: Any) -> None:
    """Render `templates/<template>` with autoescaping and write it atomically."""
    environment = Environment(
        loader=PackageLoader("feeder_rbf.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(FILTERS)
    environment.filters["verdict"] = verdict_on
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    html = environment.get_template(template).render(version=__version__, **context)
    with atomic_write(path) as stream:
        stream.write(html)
