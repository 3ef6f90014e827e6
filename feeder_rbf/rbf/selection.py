"""Holding rows out, and choosing a member of the front on them."""

import numpy as np

from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows


def hold_out(group: np.ndarray, fraction: float, order: np.ndarray) -> np.ndarray:
    """Return the mask of whole groups that make up about `fraction` of the rows.

    `group` numbers the groups from zero, and they are taken in `order`. At least one is kept
    for training.
    """
    sizes = np.bincount(group)
    n_held = int(np.abs(np.cumsum(sizes[order]) - fraction * len(group)).argmin()) + 1
    held = np.zeros(len(sizes), dtype=bool)
    held[order[: min(n_held, len(sizes) - 1)]] = True
    return held[group]


def group_losses(network: Network, held: Rows) -> np.ndarray:
    """Return the deviance of each group of rows."""
    group = np.unique(held.group, return_inverse=True)[1]
    return np.bincount(group, held.deviances(held.output(network)))


def standard_error(gaps: np.ndarray) -> np.ndarray:
    """Return the standard error of the sum over groups, which run along the last axis."""
    return gaps.std(axis=-1) * np.sqrt(gaps.shape[-1])


def choose(
    networks: list[Network], held: Rows, rule: str, favourite: Network | None
) -> tuple[int, np.ndarray]:
    """Return the chosen network's position, and every network's mean held-out deviance."""
    if not len(held):
        return 0, np.full(len(networks), np.nan)
    losses = np.array([group_losses(one, held) for one in networks])
    chosen = select(losses, rule, 0 if favourite is None else networks.index(favourite))
    return chosen, losses.sum(axis=1) / held.weight.sum(dtype=float)


def select(losses: np.ndarray, rule: str, favourite: int = 0) -> int:
    """Choose a network from its (networks, groups) held-out losses, smallest network first.

    Averaging removes much of a network's variance and none of its bias. So a network that is to be
    averaged may be larger than the best, up to the training rows' `favourite`, if it is as good.
    """
    totals = losses.sum(axis=1)
    best = int(totals.argmin())
    as_good = np.flatnonzero(totals <= totals[best] + standard_error(losses - losses[best]))
    if rule == "one_se":
        return int(as_good[0])
    return int(as_good[as_good <= max(best, favourite)][-1]) if rule == "average" else best
