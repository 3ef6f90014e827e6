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


def choose(networks: list[Network], held: Rows, rule: str) -> tuple[int, np.ndarray]:
    """Return the chosen network's position, and every network's mean held-out deviance."""
    if not len(held):
        return 0, np.full(len(networks), np.nan)
    group = np.unique(held.group, return_inverse=True)[1]
    losses = np.array([np.bincount(group, held.deviances(held.output(one))) for one in networks])
    return select(losses, rule), losses.sum(axis=1) / held.weight.sum(dtype=float)


def select(group_losses: np.ndarray, rule: str) -> int:
    """Choose a network from its (networks, groups) held-out losses, smallest network first."""
    totals = group_losses.sum(axis=1)
    best = int(totals.argmin())
    if rule != "one_se":
        return best
    errors = (group_losses - group_losses[best]).std(axis=1) * np.sqrt(group_losses.shape[1])
    return int(np.argmax(totals <= totals[best] + errors))
