"""Several searches, each judged on its own held-out rows, and the choice among their networks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import ceil

import numpy as np

from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rough import Member, RoughNetwork
from feeder_rbf.rbf.roughening import ENOUGH_JUDGES, Fold, Roughener
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.sampling import search_sample
from feeder_rbf.rbf.search import Candidate, Method, NetworkPAES, evolve
from feeder_rbf.rbf.selection import by_group, choose, hold_out, select

# A further search must promise this share of the loss.
_LEAST_SHARE = 0.005
# Held-out rows that are unlike the others could show any optimism.
_MOST_OPTIMISM = 3.0
# A rough network's training loss is estimated on so many rows.
_TRAIN_LOSS_ROWS = 512
_SAMPLE_ROWS = 4096
# The share of the variance among the picks that their mean takes off the loss of new rows.
_AVERAGED_AWAY = 0.5


@dataclass(frozen=True, eq=False)
class JudgedSearch:
    """One search's Gaussian front, smallest first, and how it fared on the rows held out."""

    search: NetworkPAES
    held: np.ndarray
    front: list[Candidate]
    held_losses: np.ndarray
    pick: Fold

    @property
    def networks(self) -> list[Network]:
        return [member.network for member in self.front]

    @property
    def train_loss(self) -> float:
        return self.front[self.networks.index(self.pick.network)].loss

    @property
    def optimism(self) -> float:
        """The pick's held-out loss over its training loss."""
        held, searched = self.held_losses[self.networks.index(self.pick.network)], self.train_loss
        return float(min(held / searched, _MOST_OPTIMISM)) if held > searched > 0 else 1.0


@dataclass(frozen=True, eq=False)
class Choice:
    """The first search's whole front as it was judged, and the position of the member chosen.

    `means` are what that member, or its like in the other searches, gave the rows `held` out.
    The first search's rows come first.
    """

    members: list[Member]
    held_losses: np.ndarray
    chosen: int
    held: Rows
    means: np.ndarray


@dataclass(frozen=True, eq=False)
class Committee:
    """How to search. `method` takes the rows to search and to judge on, and the earlier picks."""

    method: Callable[[Rows, Rows, list[Network]], Method]
    n_searches: tuple[int, int]
    max_iter: int
    archive_size: int
    validation_fraction: float
    rule: str
    roughener: Roughener
    progress: Callable[[int, int], None] | None

    def run(self, rows: Rows, given: Rows | None, seed: int) -> list[JudgedSearch]:
        """Search in turn. Without `given` rows to judge on, each holds out different groups."""
        rng = np.random.default_rng([seed, 1])
        order = rng.permutation(rows.group.max() + 1)
        searches: list[JudgedSearch] = []
        fewest, most = self.n_searches
        for turn in range(most):
            done = sum(judged.search.iteration for judged in searches)
            left = max(fewest - turn, 1)
            may_go_on = done < self.max_iter and not self.roughener.won
            if turn >= fewest and not (may_go_on and _another_pays(searches, rows)):
                break
            held = np.zeros(len(rows), bool)
            if given is None:
                start = turn * len(order) // most
                held = hold_out(rows.group, self.validation_fraction, np.roll(order, -start))
            judges = rows.take(np.flatnonzero(held)) if given is None else given
            searched_rows = search_sample(rows, np.flatnonzero(~held), rng)
            method = self.method(searched_rows, judges, [one.pick.network for one in searches])
            outrun = partial(self.roughener.outruns, rows=searched_rows, held=judges)
            if searches:
                self.roughener.end_race()
            max_iter = ceil((self.max_iter - done) / left)
            search = NetworkPAES(method, self.archive_size, max_iter, outrun)
            evolve(search, seed + turn, self._reporter(done, left))
            networks = [member.network for member in search.front]
            chosen, losses = choose(networks, judges, self.rule, method.favourite())
            pick = Fold(networks[chosen], searched_rows, judges)
            searches.append(JudgedSearch(search, held, search.front, losses, pick))
        return searches

    def choose(self, searches: list[JudgedSearch]) -> Choice:
        """Offer the first search rough children of its pick, and choose on its whole front."""
        first, folds = searches[0], [judged.pick for judged in searches]
        held, gain = Rows.joined([fold.held for fold in folds]), 0.0
        if len(searches) > 1 and len(held):
            disagreement = _disagreement(searches, held.sample(_SAMPLE_ROWS))
            gain = _AVERAGED_AWAY * disagreement
        unsteady = len(searches) == self.n_searches[1] > 1
        children, blend = self.roughener.children(folds, unsteady, gain)
        if children:
            rough = [_candidate(child, first) for child in children]
            # A Gaussian network that is larger than their parent, or fits the training rows better
            # than the best of them, has learned noise. In the archive it would keep them out.
            sound = [
                member
                for member in first.front
                if len(member.network) <= len(first.pick.network) and member.loss > rough[-1].loss
            ]
            first.search.restart_from(sound + rough if sound else first.front)
        members = [member.network for member in first.search.front]
        judges, loss = first.pick.held, first.pick.held.loss
        if blend is None or members == first.networks:
            means = [loss.mean(fold.held.output(fold.network)) for fold in folds if len(judges)]
            chosen = members.index(first.pick.network)
            return Choice(members, first.held_losses, chosen, held, np.hstack([[], *means]))

        outputs = [judges.output(member) for member in members]
        losses = np.array([by_group(output, judges) for output in outputs])
        held_losses = losses.sum(axis=1) / judges.weight.sum(dtype=float)
        # The blend was judged on more rows than these, if there were several searches.
        chosen = len(members) - 1 if self.rule == "average" else select(losses, self.rule)
        if members[chosen] is children[-1] and len(judges) < ENOUGH_JUDGES:
            return Choice(members, held_losses, chosen, blend.held, blend.means)
        return Choice(members, held_losses, chosen, judges, loss.mean(outputs[chosen]))

    def final_fit(
        self, searches: list[JudgedSearch], members: list[Member], rows: Rows
    ) -> tuple[list[Member], list[Network]]:
        """Fit a front, and the later searches' picks, to all rows. Rough members hold the picks."""
        first = searches[0]
        picks = [judged.pick.network for judged in searches]
        method = first.search.method
        unused = method.unused(picks, rows, first.optimism)
        before = list(
            dict.fromkeys([*(one for one in members if isinstance(one, Network)), *picks])
        )
        networks = [network.without(unused) for network in before] if unused.any() else before
        final: dict[Member, Network] = dict(zip(before, method.refit(networks, rows), strict=True))
        smooth = [final[pick] for pick in picks]
        fitted: list[Member] = []
        for member in members:
            if not isinstance(member, RoughNetwork):
                fitted.append(final[member])
                continue
            most = self.roughener.most_centres(smooth[0], len(member.layers))
            fitted.append(member.refitted(smooth, rows, most if member is members[-1] else None))
        return fitted, [] if isinstance(members[-1], RoughNetwork) else smooth[1:]

    def _reporter(self, done: int, left: int) -> Callable[[int, int], None] | None:
        """Report on all searches, taking those that are left to be as long as this one."""
        if (progress := self.progress) is None:
            return None
        return lambda now, total: progress(done + now, min(done + left * total, self.max_iter))


def _disagreement(searches: list[JudgedSearch], rows: Rows) -> float:
    """Return the variance among the picks, in the units of the loss."""
    means = rows.loss.mean(np.array([rows.output(judged.pick.network) for judged in searches]))
    scatter = means.var(axis=0, ddof=1) / rows.loss.variance(means.mean(axis=0))
    return np.average(scatter, weights=rows.weight)


def _another_pays(searches: list[JudgedSearch], rows: Rows) -> bool:
    """Say whether the picks differ so much that the mean of one more would be clearly better."""
    n_picks = len(searches)
    gain = _disagreement(searches, rows) * (1 / n_picks - 1 / (n_picks + 1))
    loss = np.mean([judged.held_losses.min() for judged in searches])
    return gain > _LEAST_SHARE * loss


def _candidate(child: RoughNetwork, parent: JudgedSearch) -> Candidate:
    """Scale the parent's training loss by how the two compare on a sample."""
    sample = parent.pick.rows.sample(_TRAIN_LOSS_ROWS)
    own, parents = (sample.mean_deviance(sample.output(one)) for one in (child, child.smooth[0]))
    return Candidate(child, parent.train_loss * own / max(parents, 1e-30))
