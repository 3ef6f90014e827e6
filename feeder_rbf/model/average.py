"""The five-year average: what an engineer would forecast by hand."""

import numpy as np
import pandas as pd

from feeder_rbf.model.scores import flat_rate
from feeder_rbf.panel.panel import Panel

_YEARS = 5
_SHARE_OF_FLAT = 0.1


def recent_rates(past: Panel, exposure: np.ndarray) -> np.ndarray:
    """Return each feeder's failures over its `exposure`, in its last five years on record.

    The result is by the feeder's code, with a last entry for -1. It is NaN with no record.
    """
    codes, times = past.feeders.codes, pd.Series(past.times).where(exposure > 0)
    since = times.groupby(codes).transform("max").to_numpy() - _YEARS + 1e-6
    recent = (codes >= 0) & (exposure > 0) & ~(past.times < since)
    counts, sizes = (
        np.bincount(codes[recent], values[recent], len(past.feeders.names) + 1)
        for values in (past.counts, exposure)
    )
    return counts / np.where(sizes > 0, sizes, np.nan)


def five_year_average(past: Panel, asked: Panel) -> np.ndarray:
    """Return the counts at those rates, moved a tenth of the way to the flat rate."""
    flat, rates = flat_rate(past.counts, past.exposure), recent_rates(past, past.exposure)
    own = np.nan_to_num(rates, nan=flat)[asked.feeders.positions_in(past.feeders.names)]
    return (own + _SHARE_OF_FLAT * (flat - own)) * asked.exposure
