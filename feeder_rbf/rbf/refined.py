"""The refined method: which parents are mutated, into what sizes, on which weights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feeder_rbf.rbf.directions import main_directions
from feeder_rbf.rbf.knee import Knee
from feeder_rbf.rbf.losses import Poisson
from feeder_rbf.rbf.mutation import mutate
from feeder_rbf.rbf.network import Monotone, Network
from feeder_rbf.rbf.polish import polish
from feeder_rbf.rbf.prior import Prior
from feeder_rbf.rbf.recipe import Recipe
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Candidate
from feeder_rbf.rbf.tempering import calibrate, temper
from feeder_rbf.rbf.workers import Spread

# The sizes of a line of founders, above the smallest allowed.
_FULL_LINE, _SHORT_LINE = (0, 2, 4, 6, 8), (0, 4, 8)
_FIRST_DIRECTIONS = 3
# A parent's odds fall by a factor of e with each of this many kernels from the knee.
_PARENT_REACH = 4
# The odds that a child has two kernels fewer than its parent, one fewer, ... two more.
_STEP_ODDS = [0.15, 0.2, 0.2, 0.25, 0.2]


def settle(network: Network, rows: Rows, tempered: Rows, prior: Prior, n_steps: int) -> Network:
    """Polish a network on rows that are new to it, and make its total theirs."""
    network = calibrate(network, rows)
    noise = tempered.dispersion(rows.output(network))
    return calibrate(polish(network, tempered, prior, noise, n_steps), rows)


class RefinedMethod:
    """Kernels with a width for each input, on top of a linear trend.

    `earlier` holds the networks that earlier searches chose. They say how large the effects are,
    and in which directions they lie, but no kernel is taken from them.
    """

    brood = 2

    def __init__(
        self,
        rows: Rows,
        size_limits: tuple[int, int],
        recipe: Recipe,
        spread: Spread,
        monotone: Monotone,
        earlier: Sequence[Network],
    ) -> None:
        self.rows = rows
        self.size_limits = size_limits
        self.recipe = recipe
        self._spread = spread
        self._monotone = monotone
        self._earlier = earlier
        self._pilot: Network | None = None
        self._tempered = rows

    def founders(self, rng: np.random.Generator) -> list[Candidate]:
        """Grow a line of networks from nothing, and another with mixtures if those pay."""
        if self._earlier:
            self._learn_from(self._earlier[0])
            return self._line(self._earlier[-1].directions, _SHORT_LINE, rng)
        plain = np.empty((0, self.rows.n_features))
        self._learn_from(self._line(plain, _SHORT_LINE, rng)[-1].network)
        founders = self._line(plain, _FULL_LINE, rng)
        most = min(_FIRST_DIRECTIONS, self.recipe.most_directions)
        directions = main_directions(founders[-1].network, self.rows, most)
        if len(directions) < 2:
            return founders
        rivals = self._line(directions, _SHORT_LINE, rng)
        # Mixtures always lower the training loss, so in the archive they would win unearned.
        judge = Knee(self.rows, self.recipe.prior)
        judge.follow(founders, 0)
        return founders + rivals if min(founders + rivals, key=judge.score) in rivals else founders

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
        tempered, prior, steps = self._temper(rows), self.recipe.prior, self.recipe.refit_steps
        return list(self._spread(lambda one: settle(one, rows, tempered, prior, steps), networks))

    def _learn_from(self, pilot: Network) -> None:
        """Suit the weights of the rows, and the prior, to what a first fit has found."""
        self._pilot = pilot
        self._tempered = self._temper(self.rows)
        self.recipe = replace(self.recipe, prior=self.recipe.prior.suited_to(pilot, self.rows))
        self._knee = Knee(self.rows, self.recipe.prior)

    def _line(
        self, directions: np.ndarray, growth: Sequence[int], rng: np.random.Generator
    ) -> list[Candidate]:
        (smallest, largest), line = self.size_limits, []
        parent = Network.empty(directions, self._monotone)
        for size in sorted({min(smallest + more, largest) for more in growth}):
            line.append(self._child(parent, size, rng))
            parent = line[-1].network
        return line

    def _temper(self, rows: Rows) -> Rows:
        if self._pilot is None or not (isinstance(rows.loss, Poisson) and self.recipe.tempering):
            return rows
        return temper(rows, self._pilot, self.recipe.tempering)

    def _child(self, parent: Network, size: int, rng: np.random.Generator) -> Candidate:
        child = calibrate(mutate(parent, size, self._tempered, self.recipe, rng), self.rows)
        return Candidate(child, self.rows.mean_deviance(self.rows.output(child)))
