"""The rows of a large table that a search works on. The final fit has them all."""

from dataclasses import replace

import numpy as np

from feeder_rbf.rbf.losses import Poisson
from feeder_rbf.rbf.rows import Rows

_SEARCH_ROWS = 32_768
# As in a case-control study, so many zeros for each row with an event hold most of the evidence.
_ZEROS_AN_EVENT, _FEWEST_ZEROS = 4, 6000


def search_sample(rows: Rows, positions: np.ndarray, rng: np.random.Generator) -> Rows:
    """Take the rows at `positions`, or a sample of them with the same expected mean deviance."""
    weight = rows.weight[positions]
    if isinstance(rows.loss, Poisson):
        chances = _chances(rows.target[positions] == 0, weight)
        if chances.min() < 1:
            # A systematic sample gives each run of rows, such as a feeder's, its due share.
            drawn = np.diff(np.floor(chances.cumsum() + rng.random()), prepend=0) > 0
            positions = positions[drawn]
            weight = (weight / chances * chances.mean())[drawn].astype(weight.dtype)
    if len(positions) > _SEARCH_ROWS:
        drawn = np.sort(rng.choice(len(positions), _SEARCH_ROWS, replace=False))
        positions, weight = positions[drawn], weight[drawn]
    return replace(rows.take(positions), weight=weight)


def _chances(is_zero: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Return each row's chance of being drawn. A zero says more, the greater its weight."""
    wanted = max(_ZEROS_AN_EVENT * int(np.count_nonzero(~is_zero)), _FEWEST_ZEROS)
    chances = np.ones(len(weight))
    if np.count_nonzero(is_zero) > wanted:
        roots = np.sqrt(weight[is_zero], dtype=float)
        chances[is_zero] = np.minimum(wanted * roots / roots.sum(), 1)
    return chances
