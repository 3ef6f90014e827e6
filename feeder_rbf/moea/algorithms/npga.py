"""The niched Pareto GA (Horn, Nafpliotis and Goldberg, 1994), in a steady-state form."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.moea._checks import check_counts, check_range
from feeder_rbf.moea.algorithms.genetic import GeneticAlgorithm
from feeder_rbf.moea.density import squared_distances
from feeder_rbf.moea.dominance import beats, keys_of
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.survival import at_most


@dataclass(eq=False, kw_only=True)
class NPGA(GeneticAlgorithm):
    """Tournament winners breed, and their children replace tournament losers.

    A contestant loses if a random comparison set dominates it; its niche count breaks a tie.
    """

    n_offspring: int | None = 2
    tournament_size: int = 4
    comparison_size: int = 50
    niche_radius: float = 0.1  # with each objective scaled to the population's range

    def __post_init__(self) -> None:
        super().__post_init__()
        check_counts(2, tournament_size=self.tournament_size)
        check_counts(1, comparison_size=self.comparison_size)
        check_range(1e-12, np.inf, niche_radius=self.niche_radius)

    def best(self) -> Population:
        return self._population

    def _pick_parents(self, n: int) -> np.ndarray:
        size, keys = len(self._population), keys_of(self._population)
        contestants = self._rng.integers(size, size=2 * n * self.tournament_size)
        judges = self._rng.permutation(size)[: self.comparison_size]
        # Unlike indexing, `take` keeps each key's row contiguous, which is far faster to compare.
        ours, theirs = keys.take(contestants, axis=1), keys.take(judges, axis=1)
        dominated = beats(theirs[:, :, None], ours[:, None]).any(axis=0)
        cost = size * dominated + self._niche_counts(contestants)
        order = np.lexsort((cost.reshape(2 * n, -1), ours[0].reshape(2 * n, -1)))
        placed = contestants.reshape(2 * n, -1)[np.arange(2 * n)[:, None], order]
        self._losers = placed[n:, -1]
        return placed[:n, 0]

    def _niche_counts(self, contestants: np.ndarray) -> np.ndarray:
        valid = np.isfinite(self._population.violation)
        points = np.ascontiguousarray(self._population.F.T)
        if not valid.all():
            points = np.where(valid, points, points[:, [valid.argmax()]] if valid.any() else 0)
        span = points.max(axis=1) - points.min(axis=1)
        niches = points.T / (np.where(span > 0, span, 1) * self.niche_radius)
        distances = np.sqrt(squared_distances(niches[contestants], niches))
        return np.maximum(1 - distances, 0).sum(axis=1)

    def _survive(self, evaluated: Population) -> None:
        if not self._started:
            self._population: Population = at_most(evaluated, self.population_size)
            return
        pool = self._population + evaluated
        rows = np.arange(min(len(pool), self.population_size))  # grows after a start cut short
        rows[self._losers[: len(pool) - len(rows)]] = np.arange(len(rows), len(pool))
        self._population = pool[rows]
