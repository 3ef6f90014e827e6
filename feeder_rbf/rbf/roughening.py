"""The mutation that takes the front from tens of kernels to thousands, and when it is tried.

Up to three layers are fitted: two to a network's residuals, with and without mixing, and one to the
target alone. Held-out rows give each its share of a blend, which is most often zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import ceil, inf

import numpy as np
from scipy.spatial import KDTree

from feeder_rbf.rbf.inputs import distinct
from feeder_rbf.rbf.metric import Likelihood, Metric, fit_metric
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rough import (
    SOLVED_CENTRES,
    Layer,
    RoughNetwork,
    fit_layer,
    pooled,
    residuals_of,
)
from feeder_rbf.rbf.rows import Rows, stride
from feeder_rbf.rbf.search import Candidate, Spread
from feeder_rbf.rbf.selection import standard_error

MOST_CENTRES = 2**17
_FEWEST_CENTRES = 64
# A loss this low, in standard units, is the rounding of single precision.
_EXACT = 1e-7
_THINNED_CENTRES = 128, 512, 2048
_MOST_INPUTS = 32
# An input that the Gaussian kernels ignore starts with this share of the others' length.
_UNSEEN = 0.1

# A network that needs so many kernels may have taken in what is rough, and left no pattern.
_LARGE_NETWORK = 40
# Residuals are alike nearby if a score, which chance makes standard normal, passes this.
_PATTERN_SCORE = 3.0
_PATTERN_ROWS, _PATTERN_NEIGHBOURS = 1000, 3

# Gaussian networks race the rough ones from this size on, if so many rows are held out.
_RACING_SIZE, _RACING_ROWS = 24, 120
# The rough layers are fitted anew for a network that has grown by this factor.
_STALE_GROWTH = 1.5

# Blends are judged on the held-out rows of as many searches as give enough, and on no more than so
# many from each.
ENOUGH_JUDGES, _JUDGING_ROWS = 1000, 2048
_SHARE_STEPS = 6
# Held-out rows underrate the networks, which gain more from the final fit than a layer alone does.
# So a blend that gives such a layer more than so many sixths must be better by this share.
_USUAL_ALONE, _ALONE_CHARGE = 4, 0.3
# A layer is slow to predict with, so each must lower the held-out loss by this share.
_LAYER_CHARGE = 0.005


@dataclass(frozen=True, eq=False)
class Fold:
    """A Gaussian network, the rows that it was fitted to, and those held out."""

    network: Network
    rows: Rows
    held: Rows


@dataclass(frozen=True, eq=False)
class Blend:
    """The layers' shares, and the means that they give some held-out rows."""

    shares: np.ndarray
    held: Rows
    means: np.ndarray

    @property
    def loss(self) -> float:
        return self.held.mean_deviance(self.held.loss.output(self.means))


class Roughener:
    """Adds layers to Gaussian networks, up to `largest` kernels in all.

    One serves a whole fit. With `largest` at zero it does nothing.
    """

    def __init__(self, n_rows: int, largest: int | None, spread: Spread) -> None:
        self.won = False
        """Whether Gaussian networks have been found not to be worth growing."""
        self._n_rows = n_rows
        self._largest = largest
        self._spread = spread
        self._metrics: list[tuple[Metric, bool]] = []
        self._metrics_size = 0
        self._next_race = 0.0
        self._trials: dict[Network, tuple[list[Layer], np.ndarray]] = {}

    def most_centres(self, network: Network, n_layers: int = 1) -> int:
        if self._largest is None:
            return MOST_CENTRES
        return min(MOST_CENTRES, (self._largest - len(network)) // n_layers)

    def outruns(self, front: Sequence[Candidate], rows: Rows, held: Rows) -> bool:
        """Say whether to stop a search, since its networks would not catch up with a blend.

        They may double twice more, and gain each time as much as the last doubling did.
        """
        size = len(front[-1].network)
        if self.won or size < max(_RACING_SIZE, self._next_race) or len(held) < _RACING_ROWS:
            return self.won
        self._next_race = size + 1
        judges = held.sample(_JUDGING_ROWS)
        losses = {one.network: judges.mean_deviance(judges.output(one.network)) for one in front}
        best = Fold(min(losses, key=losses.__getitem__), rows, held)
        halves = [loss for network, loss in losses.items() if len(network) <= size / 2]
        if not (halves and self._has_room(best) and _is_promising(best)):
            return False
        if not self._metrics:
            self._fit_metrics(best)
        blend, loss = self._blend([best]), losses[best.network]
        if blend.shares.any():
            self.won = loss - 2 * (min(halves) - loss) > blend.loss
        else:
            self.end_race()
        return self.won

    def end_race(self) -> None:
        self._next_race = inf

    def children(
        self, folds: list[Fold], unsteady: bool, averaging_gain: float
    ) -> tuple[list[RoughNetwork], Blend | None]:
        """Return the first fold's network with ever more kernels added, if held-out rows gain.

        They are tried if it is large, its residuals are alike nearby, or the picks are `unsteady`.
        """
        first = folds[0]
        if not (self._has_room(first) and (self._metrics or unsteady or _is_promising(first))):
            return [], None
        if len(first.network) > _STALE_GROWTH * self._metrics_size:
            self._fit_metrics(first)
        n_folds = ceil(ENOUGH_JUDGES / len(first.held))
        blend = self._blend(folds[:n_folds], averaging_gain)
        if not blend.shares.any():
            return [], None
        tried = zip(self._trials[first.network][0], blend.shares.tolist(), strict=True)
        layers = tuple(replace(layer, share=share) for layer, share in tried if share)
        whole = RoughNetwork((first.network,), layers, first.rows.loss)
        sizes = [size for size in _THINNED_CENTRES if 2 * size < min(map(len, layers))]
        thinned = [whole.refitted(whole.smooth, first.rows, size // len(layers)) for size in sizes]
        return [*thinned, whole], blend

    def _has_room(self, fold: Fold) -> bool:
        if self.most_centres(fold.network) < _FEWEST_CENTRES or not len(fold.held):
            return False
        if fold.held.mean_deviance(fold.held.output(fold.network)) < _EXACT:
            return False
        free = _emphasis(fold) > 0
        return bool(free.any()) and distinct(fold.rows.inputs[free].T).max() >= _FEWEST_CENTRES

    def _blend(self, folds: list[Fold], averaging_gain: float = 0) -> Blend:
        """Try every blend in steps of a sixth, on the folds' held-out rows together.

        A blend's gain counts less its standard error, so thin evidence leaves the network more.
        """
        first = folds[0]
        held = Rows.joined([fold.held.sample(_JUDGING_ROWS) for fold in folds])
        smooth, *corrected = np.hstack([self._trial(fold) for fold in folds])
        steps = np.array(list(product(range(_SHARE_STEPS + 1), repeat=len(corrected))))
        n_layers = np.count_nonzero(steps, axis=1)
        # Layers that had to share the centres would not be the ones tried.
        most_layers = max(self.most_centres(first.network) // len(first.rows), 1)
        allowed = (steps.sum(axis=1) <= _SHARE_STEPS) & (n_layers <= most_layers)
        shares = steps[allowed] / _SHARE_STEPS
        smooth_shares = 1 - steps[allowed].sum(axis=1) / _SHARE_STEPS
        means = np.outer(smooth_shares, smooth) + shares @ corrected
        group = np.unique(held.group, return_inverse=True)[1]
        deviances = held.weight * held.loss.deviance(held.target, means)
        losses = np.array([np.bincount(group, one) for one in deviances])
        # The layers are judged beside one network, and mend some of what averaging would have.
        handicaps = averaging_gain * held.weight.sum(dtype=float) * (1 - smooth_shares**2)
        mostly_alone = steps @ [alone for _, alone in self._metrics] > _USUAL_ALONE
        charges = _LAYER_CHARGE * n_layers + _ALONE_CHARGE * mostly_alone
        charged = losses.sum(axis=1) * (1 + charges[allowed]) + handicaps
        best = (charged + standard_error(losses - losses[0])).argmin()
        return Blend(shares[best], held, means[best])

    def _trial(self, fold: Fold) -> np.ndarray:
        """Return the means of held-out rows under the network, and then under each layer."""
        if fold.network not in self._trials:
            loss, held = fold.rows.loss, fold.held.sample(_JUDGING_ROWS)
            fitted, smooth = (loss.mean(rows.output(fold.network)) for rows in (fold.rows, held))
            most = self.most_centres(fold.network)
            layers = [fit_layer(*kind, fold.rows, fitted, most) for kind in self._metrics]
            means = self._spread(lambda layer: layer.means(held.inputs, smooth, loss), layers)
            self._trials[fold.network] = layers, np.array([smooth, *means])
        return self._trials[fold.network][1]

    def _fit_metrics(self, fold: Fold) -> None:
        rows, emphasis = fold.rows, _emphasis(fold)
        smooth = rows.loss.mean(rows.output(fold.network))
        seen = 1.0 * (emphasis == 1)

        def fit(emphasis: np.ndarray, mixes: bool, alone: bool) -> tuple[Metric, bool]:
            cells = distinct(rows.inputs[emphasis > 0].T)
            table = pooled(rows.inputs, *residuals_of(rows, smooth, alone), cells)
            return fit_metric(Likelihood(*table, emphasis, mixes)), alone

        kinds = [(emphasis, False, False)]
        if seen.sum() > 1:
            kinds.append((seen, True, False))
        # A layer that is solved among neighbours needs the network for the broad effects.
        kept = [kind for kind in self._metrics if kind[1]]
        if not kept and self._n_rows <= SOLVED_CENTRES:
            kinds.append((emphasis, False, True))
        self._metrics = [*self._spread(fit, *zip(*kinds, strict=True)), *kept]
        self._metrics_size = len(fold.network)
        self._trials = {}


def _emphasis(fold: Fold) -> np.ndarray:
    """Return each input's length as a metric's fit starts: zero where no layer may look."""
    network, d = fold.network, fold.rows.n_features
    emphasis = np.where(network.sees, 1, _UNSEEN) * (fold.rows.varies & (network.signs[:-1] == 0))
    sharpness = np.abs(network.sharpness[:, :d]) + np.abs(
        network.sharpness[:, d:] @ network.directions.reshape(-1, d)
    )
    effects = np.abs(network.weights) @ sharpness + np.abs(network.trend[:-1])
    emphasis[np.argsort(-effects * emphasis, kind="stable")[_MOST_INPUTS:]] = 0
    return emphasis


def _is_promising(fold: Fold) -> bool:
    return len(fold.network) >= _LARGE_NETWORK or _has_pattern(fold)


def _has_pattern(fold: Fold) -> bool:
    """Say whether residuals are like their neighbours', along one input or all that matter.

    Neighbours in one group do not count, since what they share is of no use for a new group.
    """
    rows, emphasis = fold.rows, _emphasis(fold)
    free = emphasis > 0
    smooth = rows.loss.mean(rows.output(fold.network))
    cells = distinct(rows.inputs[free].T)
    inputs, residuals, weights = pooled(
        rows.inputs[free], *residuals_of(rows, smooth, False), cells
    )
    group = rows.group[np.unique(cells, return_index=True)[1]]
    errors = residuals * np.sqrt(weights)
    errors -= errors.mean()

    def alike(own: np.ndarray, neighbours: np.ndarray) -> bool:
        nearby = errors[neighbours] * (group[neighbours] != group[own, None])
        products = errors[own] * nearby.sum(axis=1)
        return products.sum() > _PATTERN_SCORE * np.linalg.norm(products)

    if any(alike(order[1:], order[:-1, None]) for order in np.argsort(inputs, kind="stable")):
        return True
    points = inputs.T * emphasis[free]
    some = np.arange(0, len(points), stride(len(points), _PATTERN_ROWS))
    # Nearly the nearest will do, and is far quicker to find.
    return alike(some, KDTree(points).query(points[some], 1 + _PATTERN_NEIGHBOURS, eps=1)[1])
