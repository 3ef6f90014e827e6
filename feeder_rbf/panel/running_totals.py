"""Telling a running total from the amounts that it adds up."""

import numpy as np

_LEAST_STEPS, _LEAST_RISES = 20, 5
# Amounts fall about every other step. A counter falls only when it is reset.
_RESETS = 0.1


def neighbours(series: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the position of each row that has a later one in its series, and that of the next."""
    order = np.lexsort([times, series])
    follows = np.diff(series[order]) == 0
    return order[:-1][follows], order[1:][follows]


def is_running_total(before: np.ndarray, after: np.ndarray) -> bool:
    """Judge a column by its steps: each value of a series, and the one after it."""
    stepping = (before > 0) & ~np.isnan(after)
    before, after = before[stepping], after[stepping]
    falls = after < before
    return bool(
        len(before) >= _LEAST_STEPS
        and (after > before).sum() >= max(_LEAST_RISES, falls.sum())
        and falls.mean() <= _RESETS
        and (after[falls] < before[falls] / 2).sum() >= falls.sum() / 2
    )
