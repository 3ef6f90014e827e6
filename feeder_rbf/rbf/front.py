"""A fitted Pareto set: all that prediction needs."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from feeder_rbf.rbf.inputs import Feature, FitSample, Scaling, encode
from feeder_rbf.rbf.losses import LOSSES
from feeder_rbf.rbf.network import Network, expand
from feeder_rbf.rbf.rough import Member
from feeder_rbf.rbf.rows import Rows, blocks, snap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Single precision must hold a standardised target, and its square.
_WILDEST = 1e18


@dataclass(frozen=True, eq=False)
class Front:
    """Networks that share a scaling. Each predicts `offset + unit * mean(output)`.

    `companions` come from further searches, and are averaged with the selected network. The output
    of `scatter` is the log of that mean's dispersion, for a row of weight 1.
    """

    features: list[Feature]
    scaling: Scaling
    offset: float
    unit: float
    loss: str
    networks: list[Member] = field(default_factory=list)
    companions: list[Network] = field(default_factory=list)
    scatter: Network | None = None

    def member(self, n_kernels: int) -> Member:
        for network in self.networks:
            if len(network) == n_kernels:
                return network
        sizes = ", ".join(str(len(network)) for network in self.networks)
        raise ValueError(f"No network on the front has {n_kernels!r} kernels. Its sizes: {sizes}.")

    def unused(self, networks: list[Member]) -> np.ndarray:
        """Return the positions of the features with no input that any of the networks uses."""
        used = np.any([network.uses for network in networks], axis=0)
        used &= self.scaling.lower < self.scaling.upper
        starts = np.cumsum([0, *map(len, self.features[:-1])])
        return np.flatnonzero(~np.logical_or.reduceat(used, starts))

    def rows(self, sample: FitSample) -> Rows:
        """Put a sample into the front's standard units."""
        terms = np.empty((2 * len(self.scaling.origin) + 1, len(sample.X)), np.float32)
        for block in blocks(len(sample.X)):
            terms[:, block] = expand(snap(self._inputs(sample.X[block])))
        target = snap(((sample.y - self.offset) / (self.unit or 1)).clip(-_WILDEST, _WILDEST))
        return Rows(terms, target, sample.relative_weight, sample.group, LOSSES[self.loss])

    def evaluate(self, networks: list[Member], X: np.ndarray) -> np.ndarray:
        """Average the networks' predictions in double precision, a block of rows at a time."""
        predictions = np.empty(len(X))
        for block in blocks(len(X)):
            terms = expand(self._inputs(X[block]))
            total = sum(LOSSES[self.loss].mean(network.output(terms)) for network in networks)
            predictions[block] = self.offset + self.unit / len(networks) * total
        return predictions

    def deviations(self, X: np.ndarray, predictions: np.ndarray) -> np.ndarray:
        """Return the standard deviation of a new row of weight 1 about each prediction."""
        if self.scatter is None:
            raise ValueError("return_std needs rows that were held out, and this fit kept none.")
        logs = [self.scatter.output(expand(self._inputs(X[block]))) for block in blocks(len(X))]
        variance = LOSSES[self.loss].variance((predictions - self.offset) / (self.unit or 1))
        return self.unit * np.sqrt(variance) * np.exp(np.concatenate(logs) / 2)

    def _inputs(self, X: np.ndarray) -> np.ndarray:
        return self.scaling.apply(encode(X, self.features))

    def in_own_units(self, deviance: ArrayLike) -> np.ndarray:
        """Convert deviances of standardised targets to the targets' own units."""
        return np.asarray(deviance) * self.unit ** LOSSES[self.loss].degree


def front_table(
    sizes: list[int], train_loss: ArrayLike, validation_loss: ArrayLike, selected_size: int
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "n_kernels": sizes,
            "train_loss": np.array(train_loss, dtype=float),
            "validation_loss": np.array(validation_loss, dtype=float),
            "selected": np.equal(sizes, selected_size),
        }
    )


def plot_front(table: pd.DataFrame, loss: str, ax: "Axes | None") -> "Axes":
    if ax is None:
        # Importing pyplot is slow, and chooses a backend.
        from matplotlib import pyplot

        ax = pyplot.subplots()[1]
    ax.plot("n_kernels", "train_loss", "o-", data=table, label="Training rows")
    ax.plot("n_kernels", "validation_loss", "o-", data=table, label="Held-out rows")
    selected = table.loc[table["selected"], "n_kernels"].item()
    ax.axvline(selected, color="grey", linestyle=":", label=f"Selected: {selected:,} kernels")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel="Kernels", ylabel=f"Mean loss ({loss})")
    ax.legend()
    return ax
