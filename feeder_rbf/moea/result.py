"""What a run found, and its picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from feeder_rbf._errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Result:
    """The feasible non-dominated set, without duplicates, sorted by the first objective.

    Attributes
    ----------
    X, F : (n, d) genomes and their (n, m) objectives
    n_evaluations : int
        How much of the budget was spent.
    n_invalid : int
        How many of those gave a NaN or an infinity.
    message : str
        What was found or, if the set is empty, why.
    n_repeated : int
        How many of the evaluations were of a discrete genome seen before, and so cost no call.
    """

    X: np.ndarray
    F: np.ndarray
    n_evaluations: int
    n_invalid: int
    message: str
    n_repeated: int = 0

    def plot(self, names: Sequence[str] | None = None) -> "Figure":
        """Draw the front on a new pyplot figure, with the objectives called by `names`.

        Two objectives are points, a third is their colour, and more are parallel axes.
        """
        m = self.F.shape[1]
        names = [f"f{number + 1}" for number in range(m)] if names is None else names
        if isinstance(names, str) or len(names) != m:
            raise InputError(f"names must be a list of {m} names, one for each objective.")
        if not len(self.F):
            raise InputError(f"There is nothing to draw. {self.message}")
        from matplotlib import pyplot

        with pyplot.rc_context({"text.parse_math": False}):  # a cost in $ is not mathematics
            figure, axes = pyplot.subplots(layout="constrained")
            if m > 3:
                _parallel_axes(axes, self.F, names)
                return figure
            points = axes.scatter(
                self.F[:, 0], self.F[:, 1], s=16, c=self.F[:, 2] if m == 3 else None
            )
            axes.set(xlabel=names[0], ylabel=names[1])
            if m == 3:
                figure.colorbar(points, label=names[2])
        return figure


def _parallel_axes(axes: "Axes", F: np.ndarray, names: Sequence[str]) -> None:
    """Draw a line for each solution, across axes that each span one objective's range."""
    low, high = F.min(axis=0), F.max(axis=0)
    axes.plot(((F - low) / np.where(high > low, high - low, 1)).T, color="C0", alpha=0.4, lw=1)
    for place, ends in enumerate(zip(low, high, strict=True)):
        axes.plot([place, place], [0, 1], color="black", lw=1)
        for height, value in zip((-0.04, 1.04), ends, strict=True):
            axes.text(place, height, f"{value:.3g}", ha="center", va="center")
    axes.set_xticks(range(len(names)), names)
    axes.set(yticks=[], ylim=(-0.08, 1.08), frame_on=False)
    axes.tick_params(length=0)
