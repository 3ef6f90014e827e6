"""The DOPS particle swarm (Bartz-Beielstein et al., 2003)."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.moea._checks import check_choice, check_pairwise_sizes, check_range
from feeder_rbf.moea.archives.swarm import DELETIONS, SELECTIONS, SwarmArchives
from feeder_rbf.moea.dominance import keys_of, non_dominated
from feeder_rbf.moea.loop import Algorithm
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem, real_box
from feeder_rbf.moea.survival import at_most


@dataclass(eq=False, kw_only=True)
class DOPS(Algorithm):
    """Each particle follows one guide from its own archive and one from the swarm's."""

    population_size: int = 50
    archive_size: int = 50
    inertia: float = 0.5
    cognitive: float = 1.0
    social: float = 1.0
    deletion: str = "distance"
    selection: str = "uniform"

    def __post_init__(self) -> None:
        check_pairwise_sizes(
            1, population_size=self.population_size, archive_size=self.archive_size
        )
        check_range(0, np.inf, inertia=self.inertia, cognitive=self.cognitive, social=self.social)
        check_choice("deletion", self.deletion, DELETIONS)
        check_choice("selection", self.selection, SELECTIONS)

    def start(self, problem: Problem, max_evaluations: int, rng: np.random.Generator) -> None:
        self._box = real_box(problem, "dops")
        self._rng = rng
        self._started = False
        size = self.population_size
        d = len(problem.lower)
        m = problem.n_objectives
        self._shared, self._own = (
            SwarmArchives((k, d, m), self.archive_size, self.deletion, self.selection, size, rng)
            for k in (1, size)
        )
        self._X = self._box.sample(rng, size)
        self._velocity = np.zeros_like(self._X)

    def ask(self, limit: int) -> np.ndarray:
        if self._started:
            self._fly()
        return self._X[:limit]

    def tell(self, evaluated: Population) -> None:
        leaders = np.flatnonzero(non_dominated(evaluated))
        entered = self._shared.offer(
            evaluated.X[None, leaders], keys_of(evaluated)[:, None, leaders]
        )
        particles = at_most(evaluated, self.population_size)  # a start may outnumber the swarm
        self._X[: len(particles)] = particles.X
        # A particle that the budget left out counts as invalid.
        keys = np.full((evaluated.F.shape[1] + 1, self.population_size), np.inf)
        keys[:, : len(particles)] = keys_of(particles)
        improved = self._own.offer(self._X[:, None], keys[..., None])
        if self._started:
            led = np.zeros((1, self.population_size), dtype=bool)
            led[:, leaders] = entered
            self._shared.credit(self._shared_guides, led)
            self._own.credit(self._own_guides, improved)
        elif not evaluated.any_valid:
            self._X = self._box.sample(self._rng, self.population_size)  # nothing to follow yet
            return
        self._started = True

    def best(self) -> Population:
        used = self._shared.used[0]
        keys = self._shared.keys[:, 0, used]
        return Population(self._shared.X[0, used], keys[1:].T, keys[0])

    def _fly(self) -> None:
        """Move by eq. 1. A particle stops at a bound."""
        self._own_guides = self._own.select(1)
        self._shared_guides = self._shared.select(self.population_size)
        r1, r2 = self._rng.random((2, *self._X.shape))
        velocity = (
            self.inertia * self._velocity
            + self.cognitive * r1 * (self._own.positions(self._own_guides) - self._X)
            + self.social * r2 * (self._shared.positions(self._shared_guides) - self._X)
        )
        moved = self._box.clip(self._X + velocity)
        self._X, self._velocity = moved, moved - self._X
