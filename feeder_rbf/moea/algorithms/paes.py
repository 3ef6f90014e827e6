"""The Pareto archived evolution strategy (Knowles and Corne, 1999)."""

from dataclasses import dataclass
from operator import le

import numpy as np

from feeder_rbf.moea._checks import check_choice, check_counts, check_range
from feeder_rbf.moea.algorithms.genetic import binary_tournament
from feeder_rbf.moea.archives import GridArchive
from feeder_rbf.moea.loop import Algorithm
from feeder_rbf.moea.population import Population
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.spaces import MUTATION_INDEX
from feeder_rbf.moea.survival import at_most

# Working in bulk spares a lone parent most of NumPy's cost for each call.
_MUTATIONS_DRAWN_AT_ONCE = 1024
_MUTANTS_MADE_AT_ONCE = 32


@dataclass(eq=False, kw_only=True)
class PAES(Algorithm):
    """(n_parents + n_offspring) local search that judges mutants against a grid archive."""

    n_parents: int = 1
    n_offspring: int = 1
    archive_size: int = 100
    bisections: int = 5
    ties: str = "mutant"  # or "parent": who wins when their cells are equally full
    mutation_index: float = MUTATION_INDEX

    def __post_init__(self) -> None:
        check_counts(
            1,
            n_parents=self.n_parents,
            n_offspring=self.n_offspring,
            archive_size=self.archive_size,
        )
        GridArchive.check_bisections(self.bisections)
        check_choice("winner of ties", self.ties, ("mutant", "parent"))
        check_range(0, np.inf, mutation_index=self.mutation_index)

    def start(self, problem: Problem, max_evaluations: int, rng: np.random.Generator) -> None:
        self._space = problem.space
        self._rng = rng
        self._mutations = np.empty(0)
        self._mutants = np.empty(0)
        self._n_left = 0
        self._started = False
        self._alone = self.n_parents == self.n_offspring == 1

    def ask(self, limit: int) -> np.ndarray:
        if not self._started:
            return self._space.sample(self._rng, min(self.n_parents, limit))
        if self._alone:
            self._n_left = (self._n_left or self._make_mutants()) - 1
            return self._mutants[self._n_left]
        places = np.arange(len(self._parents))
        picked = binary_tournament(self._rng, places, min(self.n_offspring, limit))
        return self._space.mutate(self._rng, self._parents.X[picked], self.mutation_index)

    def tell(self, evaluated: Population) -> None:
        if not self._started:
            self._archive = GridArchive(self.archive_size, evaluated, self.bisections, self._rng)
            self._parents: Population = at_most(evaluated, self.n_parents)
            self._started = evaluated.any_valid
        elif not self._alone:
            self._select(evaluated)
        elif not _plainly_beats(self._parents, evaluated):
            self._accept_or_reject(evaluated)

    def best(self) -> Population:
        return self._archive.members

    def _make_mutants(self) -> int:
        """Line up and count (1, d) mutants of the lone parent, but none that equals it."""
        if not len(self._mutations):
            sites = self._space.certain_sites(self._rng, _MUTATIONS_DRAWN_AT_ONCE)
            self._mutations = self._space.draw_mutations(self._rng, sites, self.mutation_index)
        mutants = self._space.apply(self._parents.X, self._mutations[:_MUTANTS_MADE_AT_ONCE])
        self._mutations = self._mutations[_MUTANTS_MADE_AT_ONCE:]
        changed = mutants[(mutants != self._parents.X).any(axis=1)]
        self._mutants = (changed if len(changed) else self._parents.X)[:, None]
        return len(self._mutants)

    def _accept_or_reject(self, mutant: Population) -> None:
        """Follow the paper's Figure 2, for one parent and one mutant."""
        standing, _ = self._archive.judge(mutant)
        if standing < 0:
            return
        # A full archive may not hold the parent, so beating it is not always beating a member.
        advanced = standing > 0 or _plainly_beats(mutant, self._parents)
        if advanced or self._less_crowded(mutant):
            self._parents = mutant
            self._n_left = 0

    def _less_crowded(self, mutant: Population) -> bool:
        ours, parents = self._archive.crowding(np.concatenate([mutant.F, self._parents.F]))
        return ours < parents or (ours == parents and self.ties == "mutant")

    def _select(self, mutants: Population) -> None:
        """Prefer what dominated a member, then what no member dominates, then an emptier cell."""
        pool = mutants + self._parents if self.ties == "mutant" else self._parents + mutants
        advanced = self._archive.standing(pool) > 0
        self._archive.extend(mutants)
        dominated = self._archive.standing(pool) < 0
        crowding = np.array(self._archive.crowding(pool.F))
        order = np.lexsort((crowding, ~advanced, dominated, pool.violation))
        self._parents = pool[order[: self.n_parents]]


def _plainly_beats(a: Population, b: Population) -> bool:
    """Say whether one feasible solution dominates another, without the cost of arrays."""
    ours, theirs = a.F.tolist()[0], b.F.tolist()[0]
    return all(map(le, ours, theirs)) and ours != theirs and not a.violation[0]
