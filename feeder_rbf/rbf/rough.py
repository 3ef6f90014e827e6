"""Rough networks: Gaussian networks with layers of Laplace kernels, centred on training rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from feeder_rbf.rbf import ols
from feeder_rbf.rbf.inputs import distinct
from feeder_rbf.rbf.losses import Loss
from feeder_rbf.rbf.metric import Metric, covariance, responses
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows

SOLVED_CENTRES = 2048
"""Up to so many centres, their weights are solved once. Beyond, for each row among its nearest."""

_N_NEIGHBOURS = 48
# Rows predicted at once, so that their distances stay in the cache.
_BATCH = 64


@dataclass(frozen=True, eq=False)
class Layer:
    """Laplace kernels that share a metric, and correct a mean.

    Attributes
    ----------
    alone : bool
        Whether they correct the flat mean, and not the Gaussian networks'.
    share : float
        That of the corrected mean in the prediction.
    centres : (m, d) array of points in the metric
    values : (m,) array
        The kernels' weights; or, if there are `noises`, the residuals at the centres.
    noises : (m,) array, or None
    """

    metric: Metric
    alone: bool
    share: float
    centres: np.ndarray
    values: np.ndarray
    noises: np.ndarray | None

    def __len__(self) -> int:
        return len(self.values)

    def means(self, inputs: np.ndarray, smooth: np.ndarray, loss: Loss) -> np.ndarray:
        """Return the corrected means of rows to which the Gaussian networks gave `smooth` ones."""
        points = self.metric.place(inputs)
        correct = self._summed if self.noises is None else self._solved_nearby
        batches = [correct(points[at : at + _BATCH]) for at in range(0, len(points), _BATCH)]
        return loss.corrected(base_means(smooth, self.alone, loss), np.concatenate(batches))

    def _summed(self, points: np.ndarray) -> np.ndarray:
        kernels = responses(self.metric.distances(points, self.centres))
        return kernels @ self.values + self.values.sum()

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centres, leafsize=32, balanced_tree=False)

    def _solved_nearby(self, points: np.ndarray) -> np.ndarray:
        assert self.noises is not None
        reach, nearest = self._tree.query(points, _N_NEIGHBOURS, p=self.metric.norm)
        # By (input, neighbour, row), and about the row, so that single precision is enough.
        around = np.ascontiguousarray((self.centres[nearest] - points[:, None]).T, np.float32)
        between = np.zeros((_N_NEIGHBOURS, _N_NEIGHBOURS, len(points)), np.float32)
        offsets = np.empty_like(between)
        size = np.abs if self.metric.norm == 1 else np.square
        for column in around:
            between += size(np.subtract(column[:, None], column, out=offsets), out=offsets)
        if self.metric.norm == 2:
            np.sqrt(between, out=between)
        matrices = covariance(responses(between).T, self.noises[nearest])
        weights = np.linalg.solve(matrices, self.values[nearest][:, :, None])[:, :, 0]
        return np.vecdot(responses(reach) + 1, weights)


@dataclass(frozen=True, eq=False)
class RoughNetwork:
    """A blend of the mean of some Gaussian networks with each layer's corrected mean.

    No layer looks at a monotone input, so the blend keeps the networks' directions.
    """

    smooth: tuple[Network, ...]
    layers: tuple[Layer, ...]
    loss: Loss

    def __len__(self) -> int:
        return len(self.smooth[0]) + sum(map(len, self.layers))

    @property
    def uses(self) -> np.ndarray:
        uses = np.any([network.uses for network in self.smooth], axis=0)
        for layer in self.layers:
            uses[layer.metric.inputs] = True
        return uses

    def output(self, terms: np.ndarray) -> np.ndarray:
        smooth = np.mean([self.loss.mean(network.output(terms)) for network in self.smooth], axis=0)
        inputs = terms[len(terms) // 2 : -1]
        blend = max(1 - sum(layer.share for layer in self.layers), 0) * smooth
        for layer in self.layers:
            blend = blend + layer.share * layer.means(inputs, smooth, self.loss)
        return self.loss.output(blend)

    def refitted(self, smooth: Sequence[Network], rows: Rows, most: int | None) -> "RoughNetwork":
        """Fit the layers to other rows and networks, with `most` centres or as many as before."""
        means = np.mean([rows.loss.mean(rows.output(network)) for network in smooth], axis=0)
        layers = [
            replace(
                fit_layer(layer.metric, layer.alone, rows, means, most or len(layer)),
                share=layer.share,
            )
            for layer in self.layers
        ]
        return replace(self, smooth=tuple(smooth), layers=tuple(layers))


Member = Network | RoughNetwork


def smooth_parts(member: Member) -> tuple[Network, ...]:
    return member.smooth if isinstance(member, RoughNetwork) else (member,)


def base_means(smooth: np.ndarray, alone: bool, loss: Loss) -> np.ndarray:
    return loss.mean(np.zeros_like(smooth)) if alone else smooth


def fit_layer(metric: Metric, alone: bool, rows: Rows, smooth: np.ndarray, most: int) -> Layer:
    """Centre a kernel on each distinct row, or on each of `most` cells of rows."""
    points = metric.place(rows.inputs)
    cells = distinct(rows.inputs[metric.inputs].T)
    if cells.max() >= most:
        cells = pool_labels(points, most)
    centres, residuals, weights = pooled(points.T, *residuals_of(rows, smooth, alone), cells)
    centres, noises = np.ascontiguousarray(centres.T), metric.ridge / weights
    if len(centres) > SOLVED_CENTRES:
        return Layer(metric, alone, 1.0, centres, residuals, noises)
    matrix = covariance(responses(metric.distances(centres, centres)), noises)
    return Layer(metric, alone, 1.0, centres, ols.solve(matrix.T, residuals), None)


def residuals_of(rows: Rows, smooth: np.ndarray, alone: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return what a layer is to explain in each row, and the row's weight."""
    base = base_means(smooth.astype(float), alone, rows.loss)
    target = rows.loss.tamed(rows.target, smooth)
    return rows.loss.residual(target, base), rows.weight * rows.loss.curvature(base)


def pooled(
    columns: np.ndarray, residuals: np.ndarray, weights: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's mean of (d, n) columns, its mean residual and its total weight."""
    totals = np.bincount(cells, weights)
    means = np.array([np.bincount(cells, weights * column) for column in columns]) / totals
    return means, np.bincount(cells, weights * residuals) / totals, totals


def pool_labels(points: np.ndarray, most: int) -> np.ndarray:
    """Number (n, d) points by cell, halving cells along their widest side until there are `most`.

    Equal points are never parted, so there may be fewer cells.
    """
    cell = np.zeros(len(points), np.intp)
    columns = np.ascontiguousarray(points.T)
    n_cells = 1
    while n_cells < most:
        counts = np.bincount(cell)
        means = np.array([np.bincount(cell, column) for column in columns]) / counts
        squares = np.array(
            [
                np.bincount(cell, (column - mean[cell]) ** 2)
                for column, mean in zip(columns, means, strict=True)
            ]
        )
        side = squares.argmax(axis=0)[cell]
        above = columns[side, np.arange(len(cell))] > means[side, cell]
        n_above = np.bincount(cell, above)
        divisible = np.flatnonzero((n_above > 0) & (n_above < counts))
        if not len(divisible):
            break
        # Halving only the wider cells keeps them all of about one width.
        widest = divisible[np.argsort(-squares.sum(axis=0)[divisible], kind="stable")]
        halved = widest[: min(most - n_cells, (2 * len(widest) + 2) // 3)]
        new = np.full(n_cells, -1)
        new[halved] = n_cells + np.arange(len(halved))
        cell = np.where(above & (new[cell] >= 0), new[cell], cell)
        n_cells += len(halved)
    return cell
