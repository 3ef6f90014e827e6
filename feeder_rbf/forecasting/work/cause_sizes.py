"""How large each cause's outages are, from rows that give only the sum over causes."""

import numpy as np
from scipy.optimize import minimize

_MOST_ROWS = 30_000


def relative_sizes(feeders: np.ndarray, counts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Return each cause's size on one feeder, in any unit. `counts` is (rows, causes).

    This is quasi-Poisson regression with a scale for each feeder, so only a feeder's own good and
    bad years speak. Log sizes have standard normal priors, which hold noisy ones together.
    """
    rows = (counts.sum(axis=1) > 0) & (totals > 0)
    rows &= feeders % (rows.sum() // _MOST_ROWS + 1) == 0
    feeders = np.unique(feeders[rows], return_inverse=True)[1]
    counts, totals, logs = counts[rows], totals[rows], np.zeros(counts.shape[1])
    if (freedom := len(totals) - len(np.unique(feeders)) - len(logs)) < 1:
        return np.exp(logs)
    # Each feeder weighs by its failures, however many customers it has.
    totals = totals * (np.bincount(feeders, counts.sum(1)) / np.bincount(feeders, totals))[feeders]

    def expected(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = counts * np.exp(logs)
        scales = np.bincount(feeders, totals) / np.bincount(feeders, parts.sum(axis=1))
        return parts.sum(axis=1) * scales[feeders], parts / parts.sum(axis=1)[:, None]

    def loss(logs: np.ndarray, dispersion: float) -> tuple[float, np.ndarray]:
        means, shares = expected(logs)
        value = dispersion * logs @ logs / 2 - totals @ np.log(means)
        return value, dispersion * logs + (means - totals) @ shares

    for _ in range(3):
        means = expected(logs)[0]
        dispersion = np.sum((totals - means) ** 2 / means) / freedom + 1e-6
        logs = minimize(loss, logs, (dispersion,), method="L-BFGS-B", jac=True).x
    return np.exp(logs)
