"""The refined method: which parents are mutated, into what sizes, on which weights."""

from collections.abc import Sequence

import numpy as np

from feeder_rbf.rbf.knee import Knee
from feeder_rbf.rbf.losses import Poisson
from feeder_rbf.rbf.mutation import mutate
from feeder_rbf.rbf.network import Monotone, Network
from feeder_rbf.rbf.polish import polish
from feeder_rbf.rbf.recipe import Recipe
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Candidate
from feeder_rbf.rbf.tempering import calibrate, temper
from feeder_rbf.rbf.workers import Spread

_FOUNDER_GROWTH = 8
# A parent's odds fall by a factor of e with each of this many kernels from the knee.
_PARENT_REACH = 4
# The odds that a child has two kernels fewer than its parent, one fewer, ... two more.
_STEP_ODDS = [0.15, 0.2, 0.2, 0.25, 0.2]


class RefinedMethod:
    """Kernels with a width for each feature, on top of a linear trend."""

    brood = 2

    def __init__(
        self,
        rows: Rows,
        min_kernels: int,
        max_kernels: int,
        recipe: Recipe,
        spread: Spread,
        monotone: Monotone,
    ) -> None:
        self.rows = rows
        self.size_limits = min_kernels, max_kernels
        self.recipe = recipe
        self._spread = spread
        self._monotone = monotone
        self._knee = Knee(rows, recipe.prior)
        self._pilot: Network | None = None
        self._tempered = rows

    def founders(self, rng: np.random.Generator) -> list[Candidate]:
        """Grow two lines of networks from nothing, two kernels at a time."""
        d, (smallest, largest) = self.rows.n_features, self.size_limits
        parents = [Network.empty(np.empty((0, d)), self._monotone)] * self.brood
        if isinstance(self.rows.loss, Poisson) and self.recipe.tempering:
            self._pilot = self._child(parents[0], smallest, rng).network
            self._tempered = self._temper(self.rows)
        founders: list[Candidate] = []
        for size in range(smallest, min(smallest + _FOUNDER_GROWTH, largest) + 1, 2):
            sizes = [size] * self.brood
            founders += self._spread(self._child, parents, sizes, rng.spawn(self.brood))
            parents = [founder.network for founder in founders[-self.brood :]]
        return founders

    def children(
        self, front: Sequence[Candidate], count: int, rng: np.random.Generator
    ) -> list[Candidate]:
        sizes = np.array([len(member.network) for member in front])
        odds = np.exp(-np.abs(sizes - self._knee.size) / _PARENT_REACH)
        chosen = rng.choice(len(front), count, p=odds / odds.sum())
        steps = rng.choice(5, count, p=_STEP_ODDS) - 2
        wanted = np.clip(sizes[chosen] + steps, *self.size_limits)
        parents = [front[position].network for position in chosen]
        return list(self._spread(self._child, parents, wanted, rng.spawn(count)))

    def deadline(self, front: Sequence[Candidate], iteration: int) -> int:
        self._knee.follow(front, iteration)
        return self._knee.improved_at + self.recipe.patience

    def refit(self, networks: list[Network], rows: Rows) -> list[Network]:
        tempered = self._temper(rows)

        def refit_one(network: Network) -> Network:
            network = calibrate(network, rows)
            noise = tempered.dispersion(rows.output(network))
            steps = self.recipe.refit_steps
            return calibrate(polish(network, tempered, self.recipe.prior, noise, steps), rows)

        return list(self._spread(refit_one, networks))

    def _temper(self, rows: Rows) -> Rows:
        return rows if self._pilot is None else temper(rows, self._pilot, self.recipe.tempering)

    def _child(self, parent: Network, size: int, rng: np.random.Generator) -> Candidate:
        child = calibrate(mutate(parent, size, self._tempered, self.recipe, rng), self.rows)
        return Candidate(child, self.rows.mean_deviance(self.rows.output(child)))
