"""Weather that a row gives only in part, completed from past periods like it.

This is predictive mean matching with local residuals. Each missing column is regressed on those
that are given. The past rows whose fitted values are nearest lend their residuals.
"""

import numpy as np
from scipy.spatial import KDTree

_MOST_DONORS = 20_000


def completed(
    asked: np.ndarray, past: np.ndarray, given_too: tuple[np.ndarray, np.ndarray], n: int
) -> np.ndarray:
    """Return `n` completions of the (rows, columns) `asked`, in shape (n, rows, columns).

    `given_too` has further predictors, such as the season, for `asked` and for `past`. Where a
    donor has a gap, so has the completion.
    """
    found = np.repeat(asked[None], n, axis=0)
    distinct = np.unique(np.nan_to_num(past, nan=np.inf), axis=0, return_index=True)[1]
    donors = np.sort(distinct)[:: -(-len(distinct) // _MOST_DONORS)]
    past, terms = past[donors], given_too[1][donors]
    patterns, pattern = np.unique(np.isnan(asked), axis=0, return_inverse=True)
    for at, missing in enumerate(patterns):
        rows, usable = np.flatnonzero(pattern == at), ~np.isnan(past[:, ~missing]).any(axis=1)
        if not (usable.any() and missing.any()):
            continue
        known = np.column_stack([past[:, ~missing], terms])[usable]
        own = np.column_stack([asked[:, ~missing], given_too[0]])[rows]
        lent = past[usable][:, missing]
        slopes = np.column_stack([_slopes(known, it) for it in lent.T])
        scale = np.sqrt(np.square(np.nan_to_num(lent)).mean(axis=0)) + 1e-12
        ranks = np.resize(np.arange(1, min(n, len(known)) + 1), n)
        nearest = KDTree(known @ slopes / scale).query(own @ slopes / scale, ranks)[1].T
        values = lent[nearest] + (own - known[nearest]) @ slopes
        found[np.ix_(np.arange(n), rows, np.flatnonzero(missing))] = values
    return found


def _slopes(inputs: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    if known.sum() <= 2 * inputs.shape[1]:
        return np.zeros(inputs.shape[1])
    centred = inputs[known] - inputs[known].mean(axis=0)
    return np.linalg.lstsq(centred, values[known] - values[known].mean())[0]
