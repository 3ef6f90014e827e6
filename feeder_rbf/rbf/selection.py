"""Judging the members of a front.

Held-out rows choose a network and say when to stop. Training rows alone say where to search.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.recipe import Prior
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Candidate

# With very many rows any gain is beyond chance, so it must also be this share of the loss.
_LEAST_HELD_OUT_SHARE = 0.005

# A gain must exceed both: a deviance in units of the noise, and a share of the whole deviance.
_LEAST_TRAINING_GAIN = 3.0
_LEAST_TRAINING_SHARE = 0.005
# What each kernel is charged, and each input's part in a mixture.
_KERNEL_CHARGE = 2.0
_MIXING_CHARGE = 4.0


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
    return by_group(held.output(network), held)


def by_group(output: np.ndarray, held: Rows) -> np.ndarray:
    return np.bincount(np.unique(held.group, return_inverse=True)[1], held.deviances(output))


def standard_error(gaps: np.ndarray) -> np.ndarray:
    """Return the standard error of the sum over groups, which run along the last axis."""
    return gaps.std(axis=-1) * np.sqrt(gaps.shape[-1])


def choose(
    networks: list[Network], held: Rows, rule: str, favourite: Network | None
) -> tuple[int, np.ndarray]:
    """Return the chosen network's position, and every network's mean held-out deviance."""
    if not len(held):
        return 0, np.full(len(networks), np.nan)
    losses = np.array([group_losses(network, held) for network in networks])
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


class HeldOutRecord:
    """Keeps the record on held-out rows. Only a clear gain breaks it, so small ones can add up."""

    def __init__(self, held: Rows) -> None:
        self.improved_at = 0
        self.best_size = inf
        self._held = held
        self._losses: dict[Candidate, np.ndarray] = {}
        self._record: np.ndarray | None = None

    def follow(self, front: Sequence[Candidate], iteration: int) -> None:
        if not len(self._held):
            return
        self._losses = {
            member: self._losses[member]
            if member in self._losses
            else group_losses(member.network, self._held)
            for member in front
        }
        leader = min(front, key=lambda member: self._losses[member].sum())
        best, self.best_size = self._losses[leader], len(leader.network)
        if self._record is None or self._breaks(self._record, best):
            self._record, self.improved_at = best, iteration

    @staticmethod
    def _breaks(record: np.ndarray, losses: np.ndarray) -> bool:
        gains = record - losses
        return gains.sum() > max(standard_error(gains), _LEAST_HELD_OUT_SHARE * record.sum())


class Knee:
    """Follows the member whose deviance, plus a charge for its complexity, is lowest.

    Larger networks go on lowering the training loss for ever, by fitting noise. So "the front
    improves" has to mean that this member does.
    """

    network: Network

    def __init__(self, rows: Rows, prior: Prior) -> None:
        self.improved_at = 0
        self._rows = rows
        self._prior = replace(prior, size_exponent=0)
        self._charges: dict[Candidate, float] = {}
        self._record: Candidate | None = None
        self._noise = 1.0

    def follow(self, front: Sequence[Candidate], iteration: int) -> None:
        if self._record is None:
            self._estimate_noise(front[0])
        knee = min(front, key=self.score)
        self.network = knee.network
        margin = max(_LEAST_TRAINING_GAIN, _LEAST_TRAINING_SHARE * self._deviance(knee))
        if self._record is None or self.score(knee) < self.score(self._record) - margin:
            self._record, self.improved_at = knee, iteration
            self._estimate_noise(knee)

    def _estimate_noise(self, member: Candidate) -> None:
        self._noise = self._rows.dispersion(self._rows.output(member.network))

    def _deviance(self, member: Candidate) -> float:
        return member.loss * len(self._rows) / self._noise

    def score(self, member: Candidate) -> float:
        """Return the deviance in units of the noise, plus the charges."""
        if member not in self._charges:
            network = member.network
            mixing = _MIXING_CHARGE * np.count_nonzero(network.directions)
            cost = self._prior.cost(network)[0]
            self._charges[member] = cost + _KERNEL_CHARGE * len(network) + mixing
        return self._deviance(member) + self._charges[member]
