"""How large the noise is: overall, for Huber's threshold, and by row, for `return_std`."""

from dataclasses import replace

import numpy as np

from feeder_rbf.rbf.losses import Gamma, Huber, robust_deviation
from feeder_rbf.rbf.mutation import mutate
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.recipe import Recipe
from feeder_rbf.rbf.rows import Rows, calibrate

_SAMPLE_ROWS = 4096
# In deviations of the noise. Huber's loss is then 95% efficient where the noise is normal.
_THRESHOLD = 1.345
_LEAST_THRESHOLD = 1e-4
# Beyond the threshold a target pulls no harder. So one that is this many thresholds from a fit can
# be moved in to there, where it no longer swamps the sums of the loss.
_FARTHEST = 30
_PILOT_SIZES = 4, 8, 12, 16
_SCATTER_KERNELS = 4
_LEAST_SQUARE = 1e-12


def with_huber_threshold(rows: Rows, rng: np.random.Generator) -> Rows:
    """Set the threshold from the errors of a pilot network, which is grown as it is set."""
    sample = rows.sample(_SAMPLE_ROWS)
    pilot = Network.empty(np.empty((0, rows.n_features)))
    for size in _PILOT_SIZES:
        pilot = mutate(pilot, size, _suited_to(pilot, sample), sample.varies, Recipe(), rng)
    return _suited_to(pilot, rows)


def _suited_to(pilot: Network, rows: Rows) -> Rows:
    output = rows.output(pilot)
    root = np.sqrt(rows.weight)
    deviation = robust_deviation(root * (rows.target - output), np.ones(len(rows)))
    threshold = max(_THRESHOLD * deviation, _LEAST_THRESHOLD)
    reach = _FARTHEST * threshold
    target = rows.target.clip(output - reach, output + reach)
    return replace(rows, target=target, loss=Huber(threshold))


def fit_scatter(
    held: Rows, means: np.ndarray, unit_weight: float, rng: np.random.Generator
) -> Network:
    """Return a network for the log of the dispersion, from predictions of rows held out.

    The dispersion is the variance of a row of weight 1, over the loss's `variance` of its mean.
    A weight of 1 in `held` is `unit_weight` to the user.
    """
    errors = held.loss.tamed(held.target, means) - means
    squares = np.maximum(held.weight * errors**2 / held.loss.variance(means), _LEAST_SQUARE)
    level = squares.mean(dtype=float)
    target = (squares / level).astype(np.float32)
    rows = Rows(held.terms, target, np.ones_like(target), held.group, Gamma()).sample(_SAMPLE_ROWS)
    flat = Network.empty(np.empty((0, rows.n_features)))
    scatter = calibrate(mutate(flat, _SCATTER_KERNELS, rows, rows.varies, Recipe(), rng), rows)
    scatter.trend[-1] += np.log(level * unit_weight)
    return scatter
