"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

import numpy as np

from feeder_rbf.moea.algorithms.genetic import GeneticAlgorithm
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.survival import crowded_order


class NSGA2(GeneticAlgorithm):
    """Parents and offspring compete by front, and within a front by crowding distance."""

    _population: Population  # best first

    def best(self) -> Population:
        return self._population

    def _pick_parents(self, n: int) -> np.ndarray:
        # A binary tournament, which the earlier of two places wins.
        first, second = self._rng.random((2, n))
        return (np.minimum(first, second) * len(self._population)).astype(np.intp)

    def _survive(self, evaluated: Population) -> None:
        pool = evaluated + self._population if self._started else evaluated
        self._population = pool[crowded_order(pool, self.population_size)]
