"""The Pareto envelope-based selection algorithm (Corne, Knowles and Oates, 2000)."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.moea._checks import check_counts
from feeder_rbf.moea.algorithms.genetic import GeneticAlgorithm, binary_tournament
from feeder_rbf.moea.archives import GridArchive
from feeder_rbf.moea.population import Population


@dataclass(eq=False, kw_only=True)
class PESA(GeneticAlgorithm):
    """Parents come from a grid archive, and those in emptier cells win."""

    population_size: int = 10
    crossover_rate: float = 0.7
    archive_size: int = 100
    bisections: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_counts(1, archive_size=self.archive_size)
        GridArchive.check_bisections(self.bisections)

    def best(self) -> Population:
        return self._archive.members

    def _pick_parents(self, n: int) -> np.ndarray:
        squeeze_factor = np.array(self._archive.crowding(self._archive.members.F))
        return binary_tournament(self._rng, squeeze_factor, n)

    def _survive(self, evaluated: Population) -> None:
        if self._started:
            self._archive.extend(evaluated)
        else:
            self._archive: GridArchive = GridArchive(
                self.archive_size, evaluated, self.bisections, self._rng
            )
