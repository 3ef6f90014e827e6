"""NSGA-III (Deb and Jain, 2014)."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from feeder_rbf.moea._checks import check_pairwise_sizes
from feeder_rbf.moea.algorithms.genetic import GeneticAlgorithm, binary_tournament
from feeder_rbf.moea.density import FAR
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.survival import fronts_needed
from feeder_rbf.moea.weights import checked_weights, reference_directions

_ON_AXIS = 1e-3  # nearer to an axis than this share of the front, only convergence counts


@dataclass(eq=False, kw_only=True)
class NSGA3(GeneticAlgorithm):
    """Fronts survive in order, and the last is shared out among reference directions."""

    crossover_rate: float = 1.0
    crossover_index: float = 30.0
    directions: ArrayLike | None = None  # by default the finest lattice that the population fills

    def __post_init__(self) -> None:
        super().__post_init__()
        check_pairwise_sizes(
            1, population_size=self.population_size, n_offspring=self.n_offspring or 1
        )

    def start(self, problem: Problem, max_evaluations: int, rng: np.random.Generator) -> None:
        super().start(problem, max_evaluations, rng)
        size, m = self.population_size, problem.n_objectives
        if self.directions is None:
            rows = reference_directions(size, m)
        else:
            rows = checked_weights("directions", self.directions, size, m)
        self._lines = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        self._ideal, self._extremes = np.full(m, np.inf), np.empty((0, m))

    def best(self) -> Population:
        return self._population

    def _pick_parents(self, n: int) -> np.ndarray:
        return binary_tournament(self._rng, self._population.violation, n)  # random if feasible

    def _survive(self, evaluated: Population) -> None:
        pool = evaluated + self._population if self._started else evaluated
        fronts = fronts_needed(pool, self.population_size)
        rows = np.concatenate(fronts)
        if not pool.violation[rows[-1]]:
            points = self._normalise(pool.F[rows], len(fronts[0]))
            n_safe = len(rows) - len(fronts[-1])
            rows[n_safe:] = fronts[-1][niching(self._rng, *associate(points, self._lines), n_safe)]
        self._population: Population = pool[rows[: self.population_size]]

    def _normalise(self, F: np.ndarray, n_best: int) -> np.ndarray:
        """Put the ideal point at 0, and the plane through the extreme points at 1 on each axis."""
        self._ideal = np.minimum(self._ideal, F.min(axis=0))
        spans = F[:n_best].max(axis=0) - self._ideal
        spans = np.where(spans > 0, spans, F.max(axis=0) - self._ideal)
        spans[spans == 0] = 1
        candidates = np.concatenate([self._extremes, F[:n_best]])
        with np.errstate(over="ignore"):
            scaled = np.minimum((np.concatenate([self._extremes, F]) - self._ideal) / spans, FAR)
        chosen = extreme_points(scaled[: len(candidates)])
        self._extremes = candidates[chosen]
        return scaled[-len(F) :] / intercepts(scaled[chosen])


def extreme_points(points: np.ndarray) -> np.ndarray:
    """Return, for each axis, the position of the point that is least by its achievement sum."""
    weights = np.where(np.eye(points.shape[1]), 1, 1e6)
    return (weights[..., None] * (points * (points >= _ON_AXIS)).T.copy()).max(axis=1).argmin(1)


def intercepts(extremes: np.ndarray) -> np.ndarray:
    """Return where the plane through (m, m) points cuts each axis; 1 if it has no sound cuts."""
    ones = np.ones(len(extremes))
    with suppress(np.linalg.LinAlgError):
        slopes = np.linalg.solve(extremes, ones)
        if _ON_AXIS < slopes.min() <= slopes.max() < 1 / _ON_AXIS:
            return 1 / slopes
    return ones


def associate(points: np.ndarray, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's nearest line, of unit vectors, and its squared distance from it."""
    along = points @ lines.T
    niches = along.argmax(axis=1)
    return niches, (points**2).sum(axis=1) - along[np.arange(len(points)), niches] ** 2


def niching(
    rng: np.random.Generator, niches: np.ndarray, distances: np.ndarray, n_safe: int
) -> np.ndarray:
    """Return the order in which the points after the first `n_safe` are let in.

    The emptiest niche goes next: with its nearest point if it is empty, and else with any.
    """
    held = np.bincount(niches[:n_safe], minlength=niches.max() + 1)
    niches, distances = niches[n_safe:], distances[n_safe:]
    turn, tie = rng.random((2, len(niches)))
    by_niche = np.lexsort((distances, niches))
    grouped = niches[by_niche]
    place = np.arange(len(niches)) - grouped.searchsorted(grouped)
    turn[by_niche[(place == 0) & (held[grouped] == 0)]] = -1
    by_niche = np.lexsort((turn, niches))
    return by_niche[(held[grouped] + place + tie).argsort()]  # by how full it finds its niche
