"""Several searches, each judged on its own held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Method, NetworkPAES, evolve
from feeder_rbf.rbf.selection import choose, hold_out

_SEARCH_ROWS = 32_768
# A further search must promise this share of the loss, and the picks so far be quick to evaluate.
_LEAST_SHARE = 0.005
_MOST_KERNELS = 400
# Held-out rows that are unlike the others could show any optimism.
_MOST_OPTIMISM = 3.0


@dataclass(frozen=True, eq=False)
class JudgedSearch:
    """One search's front, smallest network first, and how it fared on the rows held out."""

    search: NetworkPAES
    held: np.ndarray
    judges: Rows
    networks: list[Network]
    held_losses: np.ndarray
    chosen: Network

    @property
    def optimism(self) -> float:
        """The chosen network's held-out loss over its training loss."""
        place = self.networks.index(self.chosen)
        held = self.held_losses[place]
        searched = self.search.front[place].loss
        return float(min(held / searched, _MOST_OPTIMISM)) if held > searched > 0 else 1.0


@dataclass(frozen=True, eq=False)
class Committee:
    """How to search. `method` takes the rows to search and to judge on, and the earlier picks."""

    method: Callable[[Rows, Rows, list[Network]], Method]
    n_searches: tuple[int, int]
    max_iter: int
    archive_size: int
    validation_fraction: float
    rule: str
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
            if turn >= fewest and not (done < self.max_iter and _another_pays(searches, rows)):
                break
            held = np.zeros(len(rows), bool)
            if given is None:
                start = turn * len(order) // most
                held = hold_out(rows.group, self.validation_fraction, np.roll(order, -start))
            searched = np.flatnonzero(~held)
            if len(searched) > _SEARCH_ROWS:
                searched = np.sort(rng.choice(searched, _SEARCH_ROWS, replace=False))
            judges = rows.take(np.flatnonzero(held)) if given is None else given
            picks = [judged.chosen for judged in searches]
            method = self.method(rows.take(searched), judges, picks)
            search = NetworkPAES(method, self.archive_size, ceil((self.max_iter - done) / left))
            front = evolve(search, seed + turn, self._reporter(done, left))
            networks = [member.network for member in front]
            chosen, losses = choose(networks, judges, self.rule, method.favourite())
            searches.append(JudgedSearch(search, held, judges, networks, losses, networks[chosen]))
        return searches

    def _reporter(self, done: int, left: int) -> Callable[[int, int], None] | None:
        """Report on all searches, taking those that are left to be as long as this one."""
        if (progress := self.progress) is None:
            return None
        return lambda now, total: progress(done + now, min(done + left * total, self.max_iter))


def _another_pays(searches: list[JudgedSearch], rows: Rows) -> bool:
    """Say whether the picks differ so much that the mean of one more would be clearly better."""
    n_picks = len(searches)
    means = rows.loss.mean(np.array([rows.output(judged.chosen) for judged in searches]))
    scatter = means.var(axis=0, ddof=1) / rows.loss.variance(means.mean(axis=0))
    gain = np.average(scatter, weights=rows.weight) * (1 / n_picks - 1 / (n_picks + 1))
    loss = np.mean([judged.held_losses.min() for judged in searches])
    n_kernels = sum(len(judged.chosen) for judged in searches)
    return gain > _LEAST_SHARE * loss and n_kernels <= _MOST_KERNELS


def held_out_means(searches: list[JudgedSearch]) -> tuple[Rows, np.ndarray]:
    """Return the rows that judged each search, and the means that its pick gave them."""
    rows = Rows.joined([judged.judges for judged in searches])
    outputs = [judged.judges.output(judged.chosen) for judged in searches]
    return rows, rows.loss.mean(np.concatenate(outputs))


def final_fit(searches: list[JudgedSearch], rows: Rows) -> tuple[list[Network], list[Network]]:
    """Fit the first search's front, and the other searches' picks, to all rows."""
    first = searches[0]
    picks = [judged.chosen for judged in searches]
    method = first.search.method
    unused = method.unused(picks, rows, first.optimism)
    networks = first.networks + picks[1:]
    if unused.any():
        networks = [network.without(unused) for network in networks]
    final = method.refit(networks, rows)
    size = len(first.networks)
    return final[:size], final[size:]
