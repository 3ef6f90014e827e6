"""Checks of a user's bounds and kinds of variable."""

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf._errors import InputError

_LARGEST_EXACT_INTEGER = 2**53


def checked_bounds(
    lower: ArrayLike, upper: ArrayLike, integer: ArrayLike, categorical: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the least and greatest value of each variable, and which are whole."""
    low, high = _as_vector("lower", lower), _as_vector("upper", upper)
    if len(low) != len(high) and np.ndim(lower) and np.ndim(upper):
        raise InputError(f"lower has {len(low)} values and upper {len(high)}. Give one a variable.")
    low, high = (np.array(bound) for bound in np.broadcast_arrays(low, high))
    whole = checked_mask("integer", integer, len(low))
    whole |= checked_mask("categorical", categorical, len(low))
    inner_low, inner_high = np.where(whole, [np.ceil(low), np.floor(high)], [low, high])
    with np.errstate(over="ignore", invalid="ignore"):
        faults = {
            "must be finite": ~np.isfinite(high - low),
            "are the wrong way round": low > high,
            "hold no whole number": inner_low > inner_high,
            "are too large for whole numbers": whole
            & (np.maximum(-low, high) > _LARGEST_EXACT_INTEGER),
        }
    for fault, where in faults.items():
        if where.any():
            at = where.argmax()
            raise InputError(f"The bounds of variable {at}, {low[at]:g} and {high[at]:g}, {fault}.")
    return inner_low, inner_high, whole


def checked_mask(name: str, given: ArrayLike, n_variables: int) -> np.ndarray:
    mask = np.asarray(given)
    if mask.dtype != bool or mask.shape not in ((), (n_variables,)):
        raise InputError(f"{name} must be True, False or a list of {n_variables} of them.")
    return np.full(n_variables, mask)


def _as_vector(name: str, bound: ArrayLike) -> np.ndarray:
    try:
        vector = np.array(bound, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.ndim != 1 or not len(vector):
        raise InputError(f"{name} must be a list of numbers, one for each variable.")
    return vector
