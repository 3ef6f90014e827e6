"""Ageing past the record: the measured rise goes on, for a number of years that nobody knows.

Each of a few such numbers is as likely as the next. The expected rate is the mean over them, so it
rises at first nearly as it did on record, and levels off in the end.
"""

import numpy as np

# From stopping at once, to compounding for longer than any plan.
FURTHER_YEARS = np.array([0, 3, 6, 9, 12])
# A steep rise that was measured over a year or two must not explode.
_MOST_GROWTH = 5.0


def possible_growth(rises: np.ndarray, years_past: np.ndarray) -> np.ndarray:
    """Return the factor on each rate, with a last axis for `FURTHER_YEARS`.

    `rises` are a year's, in the log rate. An age that is on record, or unknown, has a factor of 1.
    """
    years = np.minimum(np.fmax(years_past, 0)[..., None], FURTHER_YEARS)
    return np.exp(np.minimum(rises[..., None] * years, np.log(_MOST_GROWTH)))


def growth(rises: np.ndarray, years_past: np.ndarray) -> np.ndarray:
    return possible_growth(rises, years_past).mean(axis=-1)
