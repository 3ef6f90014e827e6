"""SMS-EMOA (Beume, Naujoks and Emmerich, 2007)."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.moea._checks import check_pairwise_sizes
from feeder_rbf.moea.algorithms.genetic import GeneticAlgorithm, binary_tournament
from feeder_rbf.moea.density import scaled_objectives
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.survival import fronts_needed, thin_by_hypervolume


@dataclass(eq=False, kw_only=True)
class SMSEMOA(GeneticAlgorithm):
    """Fronts survive in order, and the last loses the members that add least hypervolume.

    `n_offspring=1` is the published steady state.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        check_pairwise_sizes(
            1, population_size=self.population_size, n_offspring=self.n_offspring or 1
        )

    def best(self) -> Population:
        return self._population

    def _pick_parents(self, n: int) -> np.ndarray:
        return binary_tournament(self._rng, self._ranks, n)

    def _survive(self, evaluated: Population) -> None:
        pool = evaluated + self._population if self._started else evaluated
        *fronts, last = fronts_needed(pool, self.population_size)
        room = self.population_size - sum(map(len, fronts))
        if len(last) > room and not pool.violation[last[0]]:
            points = scaled_objectives(pool)[last]
            last = last[thin_by_hypervolume(points, points.max(axis=0) + 1, room, self._rng)]
        fronts.append(last[:room])
        self._population: Population = pool[np.concatenate(fronts)]
        self._ranks: np.ndarray = np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
