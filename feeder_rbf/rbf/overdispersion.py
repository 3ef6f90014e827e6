"""Keeping a few long feeders from ruling a fit to overdispersed counts."""

from dataclasses import replace

import numpy as np

from feeder_rbf.rbf.losses import Poisson
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows

_OVERDISPERSIONS = np.append(0, np.geomspace(0.03, 30, 13))


def quasi_weighted(rows: Rows, fit: Network, strength: float) -> Rows:
    """Lower the weight of groups whose own quirks swamp their Poisson noise.

    If a group's count has variance proportional to m + a m^2 about its mean m, dividing its
    weight by 1 + a m is efficient. Only `strength` of that is applied, since comparisons between
    a group's own rows do not suffer from its quirks.
    """
    mean = rows.loss.mean(rows.output(fit))
    group = np.unique(rows.group, return_inverse=True)[1]
    expected = np.bincount(group, rows.weight * mean)
    squares = np.bincount(group, rows.weight * (rows.target - mean)) ** 2 + 1e-30
    expected = expected / expected.mean()

    def misfit(overdispersion: float) -> float:
        variance = expected * (1 + overdispersion * expected)
        return np.log(variance).mean() + np.log(np.mean(squares / variance))

    factor = 1 / (1 + strength * min(_OVERDISPERSIONS, key=misfit) * expected)
    return replace(rows, weight=rows.weight * factor.astype(np.float32)[group])


def calibrate(network: Network, rows: Rows) -> Network:
    """Shift the bias so that the predictions add up to the targets, unless a rate has no event."""
    is_rate = isinstance(rows.loss, Poisson)
    if is_rate and not rows.target.any():
        return network
    observed = (rows.weight * rows.target).sum(dtype=float)
    expected = (rows.weight * rows.loss.mean(rows.output(network))).sum(dtype=float)
    trend = network.trend.copy()
    if is_rate:
        trend[-1] += np.log(observed / expected)
    else:
        trend[-1] += (observed - expected) / rows.weight.sum(dtype=float)
    return replace(network, trend=trend)
