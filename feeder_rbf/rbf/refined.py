"""The refined method: which parents are mutated, into what sizes, and for how long."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feeder_rbf.rbf import relevance
from feeder_rbf.rbf.losses import Poisson
from feeder_rbf.rbf.mutation import main_directions, mutate
from feeder_rbf.rbf.network import Monotone, Network
from feeder_rbf.rbf.polish import polish
from feeder_rbf.rbf.recipe import Prior, Recipe
from feeder_rbf.rbf.rows import Rows, calibrate
from feeder_rbf.rbf.search import Candidate, Spread
from feeder_rbf.rbf.selection import HeldOutRecord, Knee

_FIRST_DIRECTIONS = 3
# The share by which a network grows when the largest is also the best.
_GROWTH = 0.4
# Otherwise, the odds that a child is two steps smaller than its parent, one, ... two larger.
_STEP_ODDS = [0.15, 0.2, 0.2, 0.25, 0.2]
_STEP = 0.15  # as a share of the size
# A parent's odds fall by a factor of e with each step from the knee, or each four kernels.
_LEAST_REACH = 4
# A search that has gained for long waits longer: by this share of the mutations that it took.
_EARNED_PATIENCE = 0.3
# A search is only learning noise once its knee is so many times as large as the best on held-out
# rows, and has more than so many kernels.
_OVERGROWTH, _LEAST_OVERGROWN = 2.5, 20

_OVERDISPERSIONS = np.append(0, np.geomspace(0.03, 30, 13))


def settle(network: Network, rows: Rows, weighted: Rows, prior: Prior, n_steps: int) -> Network:
    """Polish a network on rows that are new to it, and make its total theirs."""
    network = calibrate(network, rows)
    noise = weighted.dispersion(rows.output(network))
    return calibrate(polish(network, weighted, prior, noise, n_steps), rows)


class RefinedMethod:
    """Kernels with a width for each input, on top of a linear trend.

    The `held` rows say only when to stop. `earlier` holds the networks that earlier searches chose.
    They say how large the effects are, where they lie and how many kernels they take, but no kernel
    is taken from them.
    """

    brood = 1

    def __init__(
        self,
        rows: Rows,
        held: Rows,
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
        self._unscaled_prior = recipe.prior
        self._weighted = rows
        self._open = rows.varies
        self._held_out_record = HeldOutRecord(held)

    def initial_population(self, rng: np.random.Generator) -> list[Candidate]:
        """Grow a line of networks from nothing, or one with mixtures if those pay."""
        if self._earlier:
            last = self._earlier[-1]
            self._open = last.sees
            self._learn_from(last)
            return self._line(last.directions, rng, goal=max(map(len, self._earlier)))
        no_mixtures = np.empty((0, self.rows.n_features))
        initial_fit = self._line(no_mixtures, rng)[-1].network
        if self.recipe.screens:
            self._open = relevance.needed_inputs(initial_fit, self.rows, self.recipe.prior)
        self._learn_from(initial_fit)
        plain = self._line(no_mixtures, rng)
        most = min(_FIRST_DIRECTIONS, self.recipe.most_directions)
        directions = main_directions(plain[-1].network, self.rows, most)
        if len(directions) < 2:
            return plain
        mixed = self._line(directions, rng)
        # Mixtures always lower the training loss, so in the archive they would win unearned.
        judge = Knee(self.rows, self.recipe.prior)
        judge.follow(plain, 0)
        return mixed if min(plain + mixed, key=judge.score) in mixed else plain

    def children(
        self, front: Sequence[Candidate], count: int, rng: np.random.Generator
    ) -> list[Candidate]:
        return [self._child(*self._parent_and_size(front, rng), rng) for _ in range(count)]

    def deadline(self, front: Sequence[Candidate], iteration: int) -> int:
        self._held_out_record.follow(front, iteration)
        self._knee.follow(front, iteration)
        if self._knee.improved_at == iteration:
            # A better fit shows effects that the noise had hidden.
            knee = self._knee.network
            self._scale_prior(knee)
            self._open = self._open | relevance.missed_inputs(knee, self._weighted, ~self._open)
        overgrown = max(_OVERGROWTH * self._held_out_record.best_size, _LEAST_OVERGROWN)
        if len(self._knee.network) > overgrown:
            return iteration
        short, long = self.recipe.patience
        held_out = self._held_out_record.improved_at
        last = min(max(held_out, self._knee.improved_at) + short, held_out + long)
        return last + int(_EARNED_PATIENCE * held_out)

    def favourite(self) -> Network:
        return self._knee.network

    def unused(self, picks: list[Network], rows: Rows, optimism: float) -> np.ndarray:
        if not self.recipe.screens:
            return np.zeros(rows.n_features, bool)
        return relevance.unused_inputs(picks, self._weigh(rows), self.recipe.prior, optimism)

    def refit(self, networks: list[Network], rows: Rows) -> list[Network]:
        weighted = self._weigh(rows)
        prior, steps = self.recipe.prior, self.recipe.refit_steps
        return list(
            self._spread(lambda network: settle(network, rows, weighted, prior, steps), networks)
        )

    def _parent_and_size(
        self, front: Sequence[Candidate], rng: np.random.Generator
    ) -> tuple[Network, int]:
        knee = self._knee.network
        if knee is front[-1].network and len(knee) < self.size_limits[1]:
            return knee, _grown(len(knee))
        gaps = np.array([abs(len(member.network) - len(knee)) for member in front])
        odds = np.exp(-gaps / max(_LEAST_REACH, _STEP * len(knee)))
        parent = front[rng.choice(len(front), p=odds / odds.sum())].network
        steps = rng.choice(5, p=_STEP_ODDS) - 2
        return parent, len(parent) + round(steps * max(1, _STEP * len(parent)))

    def _learn_from(self, initial_fit: Network) -> None:
        """Suit the weights of the rows, and the prior, to what a first fit has found."""
        self._initial_fit = initial_fit
        self._weighted = self._weigh(self.rows)
        self._scale_prior(initial_fit)
        self._knee = Knee(self.rows, self.recipe.prior)

    def _scale_prior(self, fit: Network) -> None:
        self.recipe = replace(self.recipe, prior=self._unscaled_prior.suited_to(fit, self.rows))

    def _line(
        self, directions: np.ndarray, rng: np.random.Generator, goal: int = 0
    ) -> list[Candidate]:
        """Grow networks, each from the one before, until they are near the `goal` in size."""
        smallest, largest = self.size_limits
        sizes = [smallest + more for more in self.recipe.first_sizes]
        while sizes[-1] * (1 + _GROWTH / 2) < goal:
            sizes.append(_grown(sizes[-1]))
        parent = Network.empty(directions, self._monotone)
        line = []
        for size in sorted({min(size, largest) for size in sizes}):
            line.append(self._child(parent, size, rng))
            parent = line[-1].network
        return line

    def _weigh(self, rows: Rows) -> Rows:
        if not (isinstance(rows.loss, Poisson) and self.recipe.quasi_likelihood):
            return rows
        return quasi_weighted(rows, self._initial_fit, self.recipe.quasi_likelihood)

    def _child(self, parent: Network, size: int, rng: np.random.Generator) -> Candidate:
        size = int(np.clip(size, *self.size_limits))
        child = mutate(parent, size, self._weighted, self._open, self.recipe, rng)
        child = calibrate(child, self.rows)
        return Candidate(child, self.rows.mean_deviance(self.rows.output(child)))


def _grown(size: int) -> int:
    return size + max(2, round(_GROWTH * size))


def quasi_weighted(rows: Rows, fit: Network, strength: float) -> Rows:
    """Lower the weight of groups whose own quirks swamp their Poisson noise.

    If a group's count has variance proportional to m + a m^2 about its mean m, dividing its
    weight by 1 + a m is efficient. Only `strength` of that is applied, since comparisons between
    a group's own rows do not suffer from its quirks.
    """
    mean = rows.loss.mean(rows.output(fit))
    group = np.unique(rows.group, return_inverse=True)[1]
    expected = np.bincount(group, rows.weight * mean)
    squares = np.bincount(group, rows.weight * (rows.target - mean)) ** 2 + 1e-30
    expected = expected / expected.mean()

    def misfit(overdispersion: float) -> float:
        variance = expected * (1 + overdispersion * expected)
        return np.log(variance).mean() + np.log(np.mean(squares / variance))

    factor = 1 / (1 + strength * min(_OVERDISPERSIONS, key=misfit) * expected)
    return replace(rows, weight=rows.weight * factor.astype(np.float32)[group])
