"""Sets of mutually non-dominated solutions, which differ in who leaves when they are full."""

from abc import ABC, abstractmethod
from collections import Counter

import numpy as np

from feeder_rbf.moea._checks import check_counts, check_range
from feeder_rbf.moea.density import crowding_distance
from feeder_rbf.moea.dominance import covers, keys_of
from feeder_rbf.moea.population import Population

_MOST_BISECTIONS = 16
_HAIR = 1e-12  # widens the cells, so that the last one holds the grid's far edge
_NARROWEST_CELL = np.finfo(float).tiny


class ParetoArchive(ABC):
    """Holds no two members with the same objectives, and grows while there is room."""

    def __init__(self, capacity: int, first: Population) -> None:
        self.capacity = capacity
        self.members = first[:1]
        self.extend(first[1:])

    @property
    def members(self) -> Population:
        return self._members

    @members.setter
    def members(self, members: Population) -> None:
        self._members = members
        self._keys = keys_of(members)

    def offer(self, candidate: Population) -> bool:
        """Offer one solution, and say whether it was kept."""
        return self.judge(candidate)[1]

    def judge(self, candidate: Population) -> tuple[int, bool]:
        """Offer one solution. Return its `standing` before that, and whether it was kept."""
        key = keys_of(candidate)
        beaten = covers(key, self._keys).nonzero()[0].tolist()
        if np.count_nonzero(covers(self._keys, key)):
            return (0 if beaten else -1), False
        self._keys = np.concatenate([self._keys, key], axis=1)
        newcomer = len(self._members)
        leaving = beaten or ([self._most_crowded()] if newcomer >= self.capacity else [])
        self._admit(candidate, leaving)
        return int(bool(beaten)), leaving != [newcomer]

    def extend(self, candidates: Population) -> None:
        """Offer several solutions, in order."""
        hopeless = covers(self._keys[:, :, None], keys_of(candidates)[:, None]).any(axis=0)
        for row in np.flatnonzero(~hopeless):
            self.offer(candidates[row : row + 1])

    def standing(self, candidates: Population) -> np.ndarray:
        """Return 1 where a candidate dominates a member, -1 where one dominates it, else 0."""
        ours, theirs = self._keys[:, :, None], keys_of(candidates)[:, None]
        # Members do not cover each other, so a candidate does both only by equalling one.
        return covers(theirs, ours).any(axis=0).astype(int) - covers(ours, theirs).any(axis=0)

    def _admit(self, candidate: Population, leaving: list[int]) -> None:
        """Add the candidate whose key is last, and drop those at the sorted positions `leaving`."""
        if leaving == [len(self._members)]:
            self._keys = self._keys[:, :-1]
            return
        self._members += candidate
        if leaving:
            staying = np.ones(len(self._members), dtype=bool)
            staying[leaving] = False
            rows = staying.nonzero()[0]
            self._members = self._members[rows]
            self._keys = self._keys.take(rows, axis=1)

    @abstractmethod
    def _most_crowded(self) -> int:
        """Return the position in `_keys` that must leave; the last is the newcomer."""


class CrowdingArchive(ParetoArchive):
    """Up to `capacity` non-dominated `members`. The one with the least crowding distance leaves."""

    def _most_crowded(self) -> int:
        return int(crowding_distance(self._keys[1:].T).argmin())


class GridArchive(ParetoArchive):
    """The adaptive grid of PAES: a random member of the fullest cell leaves.

    The grid spans the members, with each objective halved `bisections` times.
    """

    def __init__(
        self, capacity: int, first: Population, bisections: int, rng: np.random.Generator
    ) -> None:
        self._divisions = 2**bisections
        self._rng = rng
        self._bounds: list[float] = []
        self._cells: list[int] = []  # of the members, but for those not yet mapped
        super().__init__(capacity, first)

    @staticmethod
    def check_bisections(bisections: int) -> None:
        check_counts(1, bisections=bisections)
        check_range(1, _MOST_BISECTIONS, bisections=bisections)

    def crowding(self, F: np.ndarray) -> list[int]:
        """Return how many members share each point's cell; none if it is off the grid."""
        if self._keys[0, 0]:
            return [0] * len(F)
        cells = self._map()
        count = cells.count if len(F) <= 2 else Counter(cells).__getitem__
        return list(map(count, self._locate(F)))

    def _map(self) -> list[int]:
        """Return the members' cells. Only new bounds make them all be found again."""
        held = self._keys[1:]
        low, high = np.minimum.reduce(held, 1), np.maximum.reduce(held, 1)
        if (bounds := low.tolist() + high.tolist()) != self._bounds:
            self._bounds = bounds
            self._cells = []
            self._low = low
            self._width = np.maximum((high - low) / self._divisions * (1 + _HAIR), _NARROWEST_CELL)
        if len(self._cells) < held.shape[1]:
            self._cells += self._locate(held.T[len(self._cells) :])
        return self._cells

    @np.errstate(over="ignore")
    def _locate(self, F: np.ndarray) -> list[int]:
        return [hash(tuple(cell)) for cell in np.floor((F - self._low) / self._width).tolist()]

    def _admit(self, candidate: Population, leaving: list[int]) -> None:
        super()._admit(candidate, leaving)
        for position in reversed(leaving):
            del self._cells[position : position + 1]

    def _most_crowded(self) -> int:
        cells = self._map()
        counts = Counter(cells)
        newcomer = len(cells) - 1
        crowds = list(map(counts.__getitem__, cells))
        for end in self._keys[1:].argmin(axis=1).tolist():
            crowds[end] = 0  # the best in an objective stays, so the grid holds
        most = max(crowds)
        # The newcomer displaces only a member of a cell that was fuller than its own.
        own = cells[newcomer] if crowds[newcomer] else None
        rivals = [
            position
            for position, crowd in enumerate(crowds)
            if crowd == most and cells[position] != own
        ]
        return rivals[int(self._rng.random() * len(rivals))] if rivals else newcomer
