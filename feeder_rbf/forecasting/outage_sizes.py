"""The customers or minutes that one failure on each feeder costs, pooled across feeders."""

import numpy as np
import pandas as pd

# A year's outages count as at most this many times the system's, or the feeder's next worst.
_CAP = 4.0
# Where the record cannot tell settings apart, the first of each stands.
_POWERS = (1.0, 0.5, 0.0)  # of a feeder's customers, to which its outages are taken to grow
_STRENGTHS = (16, 32, 8, 64, 4, 128, 2, 256, 1, 1024)  # the failures that the system counts for


def pooled_sizes(
    feeders: np.ndarray,
    years: np.ndarray,
    failures: np.ndarray,
    totals: np.ndarray,
    customers: np.ndarray,
) -> np.ndarray:
    """Return each feeder's size of outage. All but `customers` have an entry for each record.

    Sizes have heavy tails, so a feeder's record is judged against the rest of the system in the
    same year, capped, and drawn towards what its customers suggest. How far is settled
    by how well a feeder's other years then predict each one of them.
    """
    if not totals.sum() > 0:
        return np.zeros(len(customers))
    cells = pd.DataFrame({"n": failures, "total": totals}).groupby([feeders, years]).sum()
    cells = cells[cells["total"].groupby(level=1).transform("sum") > 0]
    owners, when = cells.index.get_level_values(0).to_numpy(), cells.index.codes[1]
    n, total = cells["n"].to_numpy(float), cells["total"].to_numpy(float)
    seen = np.bincount(owners, n, len(customers))

    def scaled_to_year(expected: np.ndarray) -> np.ndarray:
        return expected * np.bincount(when, total)[when] / np.bincount(when, expected)[when]

    flat = scaled_to_year(n)
    excess = pd.Series(total / flat).sort_values()
    next_worst = excess.groupby(owners[excess.index]).shift().groupby(owners[excess.index]).max()
    total = np.minimum(total, _CAP * flat * np.fmax(next_worst[owners].to_numpy(), 1))
    best, least = customers, np.inf
    for power in _POWERS:
        prior = np.maximum(customers, 1) ** power
        usual = scaled_to_year(n * prior[owners])
        ratios = total / usual / np.average(total / usual, weights=n)
        own = np.bincount(owners, n * ratios, len(customers))
        for strength in _STRENGTHS:
            left_out = (own[owners] - n * ratios + strength) / (seen[owners] - n + strength)
            loss = -(total @ np.log(scaled_to_year(usual * left_out))) / total.sum()
            if loss < least - 1e-9:
                best, least = prior * (own + strength) / (seen + strength), loss
    return best * totals.sum() / (failures @ best[feeders])
