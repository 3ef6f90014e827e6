"""The (mu, lambda) multi-objective evolution strategy (Yang, Shao and Luo, 2005).

A member's row of `X` holds its position, then its step sizes, then its rotation angles. The angles
are for Schwefel's correlated mutation: a rotation in the plane of every pair of variables.
"""

from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf._errors import InputError
from feeder_rbf.moea._checks import check_counts, check_pairwise_sizes, check_range
from feeder_rbf.moea.archives import AgedArchive
from feeder_rbf.moea.density import (
    distances_to_others,
    room,
    scaled_objectives,
    squared_distances,
    thin,
)
from feeder_rbf.moea.dominance import beats, dominates, keys_of, non_dominated, pareto_ranks
from feeder_rbf.moea.loop import Algorithm
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem, real_box
from feeder_rbf.moea.survival import at_most

_STEP_LIMITS = (1e-8, 1.0)  # like every step size, as shares of a variable's range
_LARGEST_LOG_CHANGE = 20
_MOST_VARIABLES = 300  # the angles grow with the square


@dataclass(eq=False, kw_only=True)
class MOES(Algorithm):
    """Self-adapted Gaussian and Cauchy mutation, with an archive that ages its members."""

    n_parents: int = 20
    n_offspring: int = 60  # each costs two evaluations
    min_age: int = 10
    min_archive_size: int = 20
    archive_size: int = 100
    initial_step: float = 0.1
    shared_rate: float | None = None  # tau'; by default 1 / sqrt(2 d)
    own_rate: float | None = None  # tau; by default 1 / sqrt(2 sqrt(d))
    angle_rate: float = 0.0873  # gamma

    def __post_init__(self) -> None:
        check_pairwise_sizes(1, n_parents=self.n_parents, archive_size=self.archive_size)
        check_pairwise_sizes(self.n_parents, n_offspring=self.n_offspring)
        check_counts(0, min_age=self.min_age, min_archive_size=self.min_archive_size)
        check_range(*_STEP_LIMITS, initial_step=self.initial_step)
        check_range(0, np.inf, angle_rate=self.angle_rate)
        check_range(0, np.inf, shared_rate=self.shared_rate or 0, own_rate=self.own_rate or 0)

    def start(self, problem: Problem, max_evaluations: int, rng: np.random.Generator) -> None:
        self._box = real_box(problem, "moes")
        self._rng = rng
        self._started = False
        self._d = d = len(problem.lower)
        if d > _MOST_VARIABLES:
            raise InputError(
                f"moes keeps an angle for each pair of variables, and takes at most "
                f"{_MOST_VARIABLES} variables, not {d:,}. Use nsga2 or spea2."
            )
        self._shared_rate = (2 * d) ** -0.5 if self.shared_rate is None else self.shared_rate
        self._own_rate = (2 * d**0.5) ** -0.5 if self.own_rate is None else self.own_rate

    def ask(self, limit: int) -> np.ndarray:
        if not self._started:
            return self._box.sample(self._rng, min(self.n_parents, limit))
        if not (n := min(self.n_offspring, limit // 2)):
            return np.empty((0, self._d))
        self._pool = self._parents + self._archive.members
        self._couples = self._pick_couples(n)
        self._twins = self._mutate(self._recombine(np.tile(self._couples, 2)))
        return self._twins[:, : self._d].copy()

    def tell(self, evaluated: Population) -> None:
        if not self._started:
            evaluated = at_most(evaluated, max(self.n_parents, self.archive_size))
            steps = np.full(evaluated.X.shape, self.initial_step)
            angles = np.zeros((len(evaluated), n_angles(self._d)))
            evaluated = replace(evaluated, X=np.hstack([evaluated.X, steps, angles]))
            self._parents: Population = evaluated
            self._archive: AgedArchive = AgedArchive(
                evaluated[non_dominated(evaluated)],
                min(self.min_archive_size, self.archive_size),
                self.archive_size,
                self.min_age,
            )
            self._started = evaluated.any_valid
            return
        offspring, promising = self._judge(replace(evaluated, X=self._twins))
        self._archive.increase(offspring, promising)
        self._archive.decrease(self.n_offspring)
        self._parents = offspring[_by_fitness(offspring)[: self.n_parents]]

    def best(self) -> Population:
        pool = self._parents + self._archive.members
        front = pool[non_dominated(pool)]
        front = front[thin(scaled_objectives(front), self.archive_size)]
        return replace(front, X=front.X[:, : self._d])

    def _pick_couples(self, n: int) -> np.ndarray:
        """Return (2, n) rows of the pool, of which the first does not dominate the second."""
        first = self._rng.integers(len(self._pool), size=n)
        draws = self._rng.random((n, len(self._pool))) - 2 * dominates(
            self._pool[first], self._pool
        )
        draws[np.arange(n), first] = -0.5  # itself, only if it dominates all the others
        return np.array([first, draws.argmax(axis=1)])

    def _recombine(self, couples: np.ndarray) -> np.ndarray:
        first, second = self._pool.X[couples]
        return np.where(self._rng.integers(2, size=first.shape, dtype=bool), first, second)  # eq. 2

    def _mutate(self, genomes: np.ndarray) -> np.ndarray:
        """Mutate the first half by Gaussian noise (eq. 3), the second by Cauchy noise (eq. 7)."""
        d = self._d
        shape = (len(genomes) // 2, genomes.shape[1] + 1)
        gaussian = self._rng.standard_normal(shape, dtype=np.float32)
        cauchy = np.tan(np.pi * (self._rng.random(shape, dtype=np.float32) - 0.5))
        move, own, turn, shared = np.split(np.vstack([gaussian, cauchy]), [d, 2 * d, -1], axis=1)
        X, steps, angles = np.split(genomes, [d, 2 * d], axis=1)
        change = self._shared_rate * shared + self._own_rate * own
        change = np.clip(change, -_LARGEST_LOG_CHANGE, _LARGEST_LOG_CHANGE)
        steps = np.clip(steps * np.exp(change), *_STEP_LIMITS)
        angles = angles.astype(np.float32) + self.angle_rate * turn
        angles -= 2 * np.pi * np.rint(angles / (2 * np.pi))
        X = self._box.clip(X + rotate(steps * move, angles) * self._box.span)
        return np.hstack([X, steps, angles])

    def _judge(self, twins: Population) -> tuple[Population, np.ndarray]:
        """Return the better of each pair of twins (Fig. 4), and which improve on a parent."""
        n = len(twins) // 2
        m = twins.F.shape[1]
        n_pool = len(self._pool)
        everyone = self._pool + twins
        keys = keys_of(everyone)
        points = scaled_objectives(everyone)
        distances = squared_distances(points, points[:n_pool])
        np.fill_diagonal(distances, np.inf)

        gaussian, cauchy = n_pool + np.arange(2 * n).reshape(2, n)
        in_pool = room(distances, m)
        sparser = (in_pool[gaussian] > in_pool[cauchy]) & ~beats(keys[:, cauchy], keys[:, gaussian])
        winners = np.where(beats(keys[:, gaussian], keys[:, cauchy]) | sparser, gaussian, cauchy)

        in_archive = room(distances[:, len(self._parents) :], m)
        promising = beats(keys[:, None, winners], keys[:, self._couples])  # Fig. 6
        promising |= in_archive[winners] > in_archive[self._couples]
        return everyone[winners], promising[0] | promising[1]


def _by_fitness(offspring: Population) -> np.ndarray:
    """Order the non-dominated by eq. 8, sparsest first, and the rest after them by front."""
    fitness = room(distances_to_others(scaled_objectives(offspring)), offspring.F.shape[1])
    ranks = pareto_ranks(offspring)
    return np.lexsort((np.where(ranks == 0, -fitness, 0), ranks))


def n_angles(n_variables: int) -> int:
    return n_variables * (n_variables - 1) // 2


def rotate(steps: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Turn (n, d) steps through (n, d (d - 1) / 2) angles, in the planes (0, 1), (0, 2), ...

    Planes (i, j) with the same i + j share no variable, so they turn at once, in 2 d - 3 waves,
    with the result of turning one by one. The angles are stored in that order: by i + j, then i.
    """
    d = steps.shape[1]
    turned = steps.T.astype(angles.dtype, order="C")
    by_plane = np.ascontiguousarray(angles.T)
    cosines, sines = np.cos(by_plane), np.sin(by_plane)
    done = 0
    for total in range(1, 2 * d - 2):
        first = max(0, total - d + 1)
        stop = (total + 1) // 2
        wave = slice(done, done := done + stop - first)
        i, j = turned[first:stop], turned[total - first : total - stop : -1]
        cos, sin = cosines[wave], sines[wave]
        i[:], j[:] = cos * i - sin * j, sin * i + cos * j
    return turned.T
