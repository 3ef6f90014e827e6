"""The distributed novel evolution strategy (Islam, Mashrur-E-Elahi and Hashem).

The server orders the population and divides it. Each client crosses, mutates and evaluates a
subpopulation, and the children compete with their parents for the next order.
"""

from dataclasses import dataclass
from functools import partial
from itertools import filterfalse

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf._errors import InputError
from feeder_rbf.moea._checks import check_counts, check_pairwise_sizes, check_range
from feeder_rbf.moea.density import scaled_objectives, thin
from feeder_rbf.moea.evaluation import Brood
from feeder_rbf.moea.loop import Algorithm
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem, real_box
from feeder_rbf.moea.spaces import Box
from feeder_rbf.moea.weights import checked_weights, simplex_lattice

_LEAST_WEIGHT = 1e-3  # with none, an objective could be as bad as it liked


@dataclass(eq=False, kw_only=True)
class DNESA(Algorithm):
    """Subpopulations minimise weighted sums, and are formed anew from all in each generation.

    One row of `weights` is the paper's single order, which leads to one point. By default each
    subpopulation has weights of its own, for objectives scaled to the front.
    """

    population_size: int = 100
    subpopulation_size: int = 5
    weights: ArrayLike | None = None  # the subpopulations take the rows in turn, unscaled
    initial_step: float = 0.1  # as a share of each variable's range
    decay: float = 4.0  # gamma
    overlap: bool = False  # whether rows of weights may choose the same solution

    def __post_init__(self) -> None:
        check_counts(2, subpopulation_size=self.subpopulation_size)
        check_pairwise_sizes(self.subpopulation_size, population_size=self.population_size)
        check_range(0, np.inf, initial_step=self.initial_step, decay=self.decay)
        if not isinstance(self.overlap, bool | np.bool_):
            raise InputError(f"overlap must be True or False, not {self.overlap!r}.")
        if self.population_size % self.subpopulation_size:
            raise InputError(
                f"population_size ({self.population_size}) must be a multiple of "
                f"subpopulation_size ({self.subpopulation_size})."
            )

    def start(self, problem: Problem, max_evaluations: int, rng: np.random.Generator) -> None:
        self._box = real_box(problem, "dnesa")
        self._rng = rng
        self._spent = 0
        self._count = self.population_size // self.subpopulation_size
        m = problem.n_objectives
        if self.weights is None:
            lattice = simplex_lattice(self._count, m)
            self._weights = np.maximum(lattice[thin(lattice, self._count)], _LEAST_WEIGHT)
        else:
            self._weights = checked_weights("weights", self.weights, self._count, m)

    def ask(self, limit: int) -> np.ndarray:
        if broods := self._broods(limit):
            return np.concatenate([brood() for brood in broods])
        return self._box.sample(self._rng, min(self.population_size, limit))

    def _broods(self, limit: int) -> list[Brood]:
        """Give each client a subpopulation and a seed, so that it matters not where it runs."""
        if not (self._spent and self._population.any_valid):
            return []
        size = self.subpopulation_size
        progress = self._spent / (self._spent + limit)
        client = partial(breed, self._box, self.initial_step, self.decay, progress)
        seeds = self._rng.integers(2**63, size=self._count).tolist()
        return [
            partial(client, seed, self._population.X[first : first + size], limit - first)
            for seed, first in zip(seeds, range(0, limit, size), strict=False)
        ]

    def tell(self, evaluated: Population) -> None:
        pool = evaluated + self._population if self._spent else evaluated
        self._spent += len(evaluated)
        if self.weights is None:
            objectives = scaled_objectives(pool)
        else:
            objectives = np.where(np.isfinite(pool.F), pool.F, 0)
        sums = self._weights @ objectives.T
        # A copy of a solution gets a place only when the distinct ones run out.
        repeated = np.ones(len(pool), dtype=bool)
        repeated[
            list({row.tobytes(): position for position, row in enumerate(pool.X)}.values())
        ] = False
        ties = (np.broadcast_to(key, sums.shape) for key in (pool.violation, repeated))
        orders = np.lexsort((sums, *ties))
        places = divide(orders, self._count, self.subpopulation_size, self.overlap)
        self._population: Population = pool[places.ravel()]

    def best(self) -> Population:
        return self._population


def divide(orders: np.ndarray, count: int, size: int, overlap: bool) -> np.ndarray:
    """Return the (count, size) members of the subpopulations, which take the `orders` in turn.

    An order fills its first subpopulation with its best, its second with the next best, and so
    on. Orders pick one member at a time and, unless they `overlap`, skip those already picked.
    """
    taken: set[int] = set()
    queues = [filterfalse(taken.__contains__, order) for order in orders.tolist()]
    members = np.empty((count, size), dtype=int)
    for first in range(0, count, len(orders)):
        for place in range(size):
            for row in range(min(len(orders), count - first)):
                # Only a budget smaller than the population leaves too few to pick from.
                members[first + row, place] = pick = next(queues[row], orders[row, 0])
                if not overlap:
                    taken.add(pick)
    return members


def breed(
    box: Box, step: float, decay: float, progress: float, seed: int, members: np.ndarray, most: int
) -> np.ndarray:
    """Do a client's work: cross its subpopulation, and mutate the children."""
    rng = np.random.default_rng(seed)
    children = max_mean_crossover(rng, members)
    steps = time_variant_steps(rng, children.shape, progress, decay)
    return box.clip(children + step * box.span * steps)[:most]


def max_mean_crossover(rng: np.random.Generator, members: np.ndarray) -> np.ndarray:
    """Return SBMAC's children of a (size, d) subpopulation whose first member is its best."""
    size, d = members.shape
    elite = members[0]
    mean = members[1:].sum(axis=0) / (size - 1)
    share = rng.random(((size + 1) // 2, d))
    share = np.concatenate([share, 1 - share])[:size]
    return share * elite + (1 - share) * mean


def time_variant_steps(
    rng: np.random.Generator, shape: tuple[int, ...], progress: float, decay: float
) -> np.ndarray:
    """Return Gaussian steps that shrink to nothing as `progress` goes from 0 to 1."""
    scale = 1 - rng.random((shape[0], 1)) ** ((1 - progress) ** decay)
    return scale * rng.standard_normal(shape)
