"""What the genetic algorithms share: a random start, then selection, crossover and mutation."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from feeder_rbf.moea._checks import check_counts, check_range
from feeder_rbf.moea.loop import Algorithm
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.spaces import CROSSOVER_INDEX, MUTATION_INDEX, cross

_VARIABLES_DRAWN_AT_ONCE = 2**14  # spares each step most of NumPy's cost for each call


def binary_tournament(rng: np.random.Generator, cost: np.ndarray, n: int) -> np.ndarray:
    """Return the positions of `n` winners, each the lower in `cost` of a random pair."""
    first, second = (rng.random((2, n)) * len(cost)).astype(np.intp)  # faster than `integers`
    return np.where(cost[first] <= cost[second], first, second)


@dataclass(eq=False, kw_only=True)
class GeneticAlgorithm(Algorithm):
    """A subclass picks the parents, and says which solutions survive."""

    population_size: int = 100
    n_offspring: int | None = None  # in each step; by default as many as the population
    crossover_rate: float = 0.9  # for each pair
    mutation_rate: float | None = None  # for each variable; by default 1 / d
    crossover_index: float = CROSSOVER_INDEX
    mutation_index: float = MUTATION_INDEX

    def __post_init__(self) -> None:
        check_counts(2, population_size=self.population_size)
        check_range(0, 1, crossover_rate=self.crossover_rate)
        check_range(
            0, np.inf, crossover_index=self.crossover_index, mutation_index=self.mutation_index
        )
        if self.n_offspring is not None:
            check_counts(1, n_offspring=self.n_offspring)
        if self.mutation_rate is not None:
            check_range(0, 1, mutation_rate=self.mutation_rate)

    def start(self, problem: Problem, max_evaluations: int, rng: np.random.Generator) -> None:
        self._space = problem.space
        self._rng = rng
        self._started = False
        self._crossovers = self._mutations = np.empty(0)

    def ask(self, limit: int) -> np.ndarray:
        if not self._started:
            return self._space.sample(self._rng, min(self.population_size, limit))
        n = min(self.n_offspring or self.population_size, limit)
        return self._breed(self.best().X.take(self._pick_parents(n + n % 2), axis=0))[:n]

    def tell(self, evaluated: Population) -> None:
        self._survive(evaluated)
        self._started = self._started or evaluated.any_valid

    def _breed(self, parents: np.ndarray) -> np.ndarray:
        """Pair off an even number of parents, and return as many crossed and mutated children."""
        n = len(parents) // 2
        d = parents.shape[1]
        if len(self._crossovers) < n:
            self._draw_variation(n * max(1, _VARIABLES_DRAWN_AT_ONCE // (n * d)))
        shares, self._crossovers = self._crossovers[:n], self._crossovers[n:]
        mutations, self._mutations = self._mutations[: 2 * n], self._mutations[2 * n :]
        return self._space.apply(cross(parents.reshape(2, n, d), shares), mutations)

    def _draw_variation(self, n_pairs: int) -> None:
        space, rng = self._space, self._rng
        self._crossovers = space.draw_crossovers(rng, n_pairs, self.crossover_index)
        self._crossovers[rng.random(n_pairs) >= self.crossover_rate] = 0
        sites = space.sites(rng, 2 * n_pairs, self.mutation_rate)
        self._mutations = space.draw_mutations(rng, sites, self.mutation_index)

    @abstractmethod
    def _pick_parents(self, n: int) -> np.ndarray:
        """Return `n` positions in `best()`."""

    @abstractmethod
    def _survive(self, evaluated: Population) -> None:
        """Take in the offspring or, if not yet `_started`, the first population."""
