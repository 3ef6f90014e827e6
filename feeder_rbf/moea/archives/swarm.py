"""The repositories of DOPS: many Pareto archives in one set of arrays, updated together."""

import math

import numpy as np

from feeder_rbf.moea.density import grid_cells, occupancy
from feeder_rbf.moea.dominance import covers

DELETIONS = ("grid", "distance", "sampled_distance")  # the paper's types 0, 1 and 2
SELECTIONS = ("uniform", "anti_clustering", "success")

_PRESSURE = 0.5  # c in eqs. 2 and 4
_SPARE_SLOTS = 4
_LEAST_SQUARED_DISTANCE = 1e-12


class SwarmArchives:
    """`k` archives of `s` slots each.

    Attributes
    ----------
    X : (k, s, d) positions
    keys : (m + 1, k, s) dominance keys
    used : (k, s) mask of the slots that hold a member
    """

    def __init__(
        self,
        shape: tuple[int, int, int],
        capacity: int,
        deletion: str,
        selection: str,
        swarm_size: int,
        rng: np.random.Generator,
    ) -> None:
        k, d, m = shape
        self.capacity, self.deletion, self.selection = capacity, deletion, selection
        self._divisions, self._rng = round(swarm_size / _PRESSURE), rng  # eq. 2
        self._rows = np.arange(k)[:, None]
        self.X, self.keys = np.zeros((k, 0, d)), np.zeros((m + 1, k, 0))
        self.used = np.zeros((k, 0), dtype=bool)
        self.chosen, self.successes = np.zeros((2, k, 0))

    def offer(self, X: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Offer each archive `c` mutually non-dominated points; return which (k, c) entered."""
        self._make_room(X.shape[1])
        free = self._rows, self.used.argsort(axis=1, kind="stable")[:, : X.shape[1]]
        held, offered = self.keys[:, :, None], keys[..., None]
        entered = ~(covers(held, offered) & self.used[:, None]).any(axis=2)
        self.used &= ~(covers(offered, held) & entered[..., None]).any(axis=1)
        self.X[free], self.keys[:, *free], self.used[free] = X, keys, entered
        self.chosen[free] = self.successes[free] = 0
        self._delete_excess()
        return entered

    def select(self, n: int) -> np.ndarray:
        """Return the (k, n) slots of guides, drawn by roulette wheel on the selection fitness."""
        wheel = (self.selection_fitness() * self.used).cumsum(axis=1)
        spins = (1 - self._rng.random((len(wheel), n))) * wheel[:, -1:]
        return (wheel[:, None] >= spins[..., None]).argmax(axis=2)

    def positions(self, slots: np.ndarray) -> np.ndarray:
        """Return the (k * n, d) positions in (k, n) slots."""
        return self.X[self._rows, slots].reshape(slots.size, -1)

    def credit(self, slots: np.ndarray, succeeded: np.ndarray) -> None:
        """Record that the guides in `slots` were followed, and which led to a new member."""
        if self.selection == "success":
            np.add.at(self.chosen, (self._rows, slots), 1)
            np.add.at(self.successes, (self._rows, slots), succeeded)

    def selection_fitness(self) -> np.ndarray:
        if self.selection == "uniform":
            return np.ones(self.used.shape)  # eq. 6
        if self.selection == "anti_clustering":
            return 1 / self.deletion_fitness(self._rows[:, 0])  # eq. 7
        successes, chosen = self.successes * self.used, self.chosen * self.used
        overall = successes.sum(axis=1, keepdims=True) / (1 + chosen.sum(axis=1, keepdims=True))
        return successes / (1 + chosen) + np.where(overall > 0, overall, 1)  # eq. 8

    def deletion_fitness(self, archives: np.ndarray) -> np.ndarray:
        """Return the (len(archives), s) fitness, which is positive in every slot."""
        used = self.used[archives]
        unit = _unit_objectives(self.keys[1:, archives], used)
        if self.deletion == "grid":
            cells = grid_cells(unit, self._divisions) * len(used) + np.arange(len(used))[:, None]
            fitness = np.ones(used.shape)
            fitness[used] = occupancy(cells[used], cells[used]) ** 2  # eq. 3
            return fitness
        n_partners = used.sum(axis=1)
        if self.deletion == "sampled_distance":
            n_partners = np.ceil(np.sqrt(n_partners)).astype(int)
            order = (self._rng.random(used.shape) - used).argsort(axis=1)
        else:
            order = (~used).argsort(axis=1, kind="stable")
        return _closeness(unit, order[:, : n_partners.max()], n_partners)

    def _delete_excess(self) -> None:
        excess = self.used.sum(axis=1) - self.capacity
        if not len(overfull := np.flatnonzero(excess > 0)):
            return
        # The first to finish in a race of exponentials are a roulette draw without replacement.
        used = self.used[overfull]
        times = self._rng.standard_exponential(used.shape) / self.deletion_fitness(overfull)
        places = np.where(used, times, math.inf).argsort(axis=1).argsort(axis=1)
        self.used[overfull] = used & (places >= excess[overfull, None])

    def _make_room(self, n_offered: int) -> None:
        lacking = self.used.sum(axis=1).max() + n_offered - self.used.shape[1]
        if lacking > 0:
            none, more = (0, 0), (0, lacking + _SPARE_SLOTS)
            self.X = np.pad(self.X, [none, more, none])
            self.keys = np.pad(self.keys, [none, none, more])
            self.used, self.chosen, self.successes = (
                np.pad(slots, [none, more]) for slots in (self.used, self.chosen, self.successes)
            )


def _unit_objectives(F: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Scale (m, k, s) objectives to 0 to 1 within each archive; other slots get 0."""
    real = used & np.isfinite(F[0])
    low = np.where(real, F, np.inf).min(axis=2, keepdims=True)
    above = np.subtract(F, low, out=np.zeros(F.shape), where=real)
    span = above.max(axis=2, keepdims=True)
    return above / np.where(span > 0, span, 1)


def _closeness(unit: np.ndarray, partners: np.ndarray, n_partners: np.ndarray) -> np.ndarray:
    """Return eq. 4 for each slot, summed over the first `n_partners` of the (k, p) `partners`."""
    rows = np.arange(len(partners))[:, None]
    places = np.arange(partners.shape[1])
    squared = np.full((*partners.shape, unit.shape[2]), _LEAST_SQUARED_DISTANCE, dtype=np.float32)
    for values in unit.astype(np.float32):
        gap = values[rows, partners][..., None] - values[:, None]
        gap *= gap
        squared += gap
    terms = 1 / np.sqrt(np.sqrt(squared))  # the distance to the power -c
    terms[rows, places, partners] = 0
    terms[places >= n_partners[:, None]] = 0
    total = terms.sum(axis=1, dtype=float)
    return np.where(total > 0, total, 1)
