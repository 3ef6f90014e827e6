"""The likeliest values of a few positive parameters, by Berndt, Hall, Hall and Hausman's method.

The outer product of the records' scores stands in for the curvature, so a step costs no more than
a gradient does, and about five are enough.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import lsq_linear

_MOST_STEPS = 30
_DIFFERENCE = 1e-6
# Near zero a variance's score is wild, so a step leaves this share of a value.
_LEAST_KEPT = 0.1
_STEP_SHARES = (1, 1 / 2, 1 / 4, 1 / 10, 1 / 30)
_LEAST_GAIN = 0.1  # in log likelihood


def posterior_mode(
    log_likelihoods: Callable[[np.ndarray], np.ndarray], start: np.ndarray, largest: np.ndarray
) -> np.ndarray:
    """Maximise the sum of the records' `log_likelihoods`, with values from 0 to `largest`.

    A standard exponential prior on each value settles what a small table leaves open.
    """
    values, fits, identity = start, log_likelihoods(start), np.eye(len(start))
    for _ in range(_MOST_STEPS):
        nudged = [log_likelihoods(values + nudge) for nudge in _DIFFERENCE * identity]
        scores = (nudged - fits) / _DIFFERENCE
        root = np.linalg.cholesky(scores @ scores.T + identity)
        pull = np.linalg.solve(root, scores.sum(axis=1) - 1)
        room = (_LEAST_KEPT - 1) * values, largest - values
        step = lsq_linear(root.T, pull, room, method="bvls").x
        for share in _STEP_SHARES:
            tried = log_likelihoods(values + share * step)
            if (gain := tried.sum() - fits.sum() - share * step.sum()) > 0:
                values, fits = np.minimum(values + share * step, largest), tried
                break
        if not gain > _LEAST_GAIN:
            break
    return values
