"""SPEA2 (Zitzler, Laumanns and Thiele, 2001)."""

import math
from dataclasses import dataclass

import numpy as np

from feeder_rbf.moea._checks import check_pairwise_sizes
from feeder_rbf.moea.algorithms.genetic import GeneticAlgorithm, binary_tournament
from feeder_rbf.moea.density import scaled_objectives, squared_distances, thin
from feeder_rbf.moea.dominance import covers, keys_of, pareto_ranks
from feeder_rbf.moea.population import Population


@dataclass(eq=False, kw_only=True)
class SPEA2(GeneticAlgorithm):
    """Parents come from an archive of fixed size, filled by strength and thinned by distance."""

    archive_size: int | None = None  # by default the population's

    def __post_init__(self) -> None:
        super().__post_init__()
        check_pairwise_sizes(
            1, population_size=self.population_size, n_offspring=self.n_offspring or 1
        )
        if self.archive_size is not None:
            check_pairwise_sizes(1, archive_size=self.archive_size)

    def best(self) -> Population:
        return self._archive

    def _pick_parents(self, n: int) -> np.ndarray:
        return binary_tournament(self._rng, self._fitness, n)

    def _survive(self, evaluated: Population) -> None:
        pool = evaluated + self._archive if self._started else evaluated
        capacity = self.archive_size or self.population_size
        points = scaled_objectives(pool)
        kept = (pareto_ranks(pool) == 0).nonzero()[0]
        if len(kept) >= capacity:
            kept = kept[thin(points[kept], capacity)]
            fitness = density(points[kept], points)  # their raw fitness is zero
        else:
            raw = raw_fitness(pool)
            # Density is under 1 and raw fitness is whole, so no other member stands a chance.
            kept = (raw <= np.sort(raw)[:capacity][-1]).nonzero()[0]
            fitness = raw[kept] + density(points[kept], points)
            fittest = fitness.argsort(kind="stable")[:capacity]
            kept, fitness = kept[fittest], fitness[fittest]
        self._archive: Population = pool[kept]
        self._fitness: np.ndarray = fitness


def raw_fitness(pool: Population) -> np.ndarray:
    """Return the summed strength of each member's dominators; strength is how many one beats."""
    keys = keys_of(pool)
    no_worse = covers(keys[:, :, None], keys[:, None])
    wins = (no_worse > no_worse.T).astype(float)
    return wins.sum(axis=1) @ wins


def density(some: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return 1 / (2 + the distance to the k-th nearest other point), with k the root of n."""
    k = min(math.isqrt(len(points)), len(points) - 1)
    distances = squared_distances(some, points)
    distances.partition(k, axis=1)
    return 1 / (2 + np.sqrt(distances[:, k]))
