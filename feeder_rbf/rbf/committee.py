"""Several short searches, each judged on its own held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Method, NetworkPAES, evolve
from feeder_rbf.rbf.selection import choose, hold_out

_SEARCH_ROWS = 32_768


@dataclass(frozen=True, eq=False)
class Outcome:
    """One search's front, smallest network first, and how it fared on the rows held out."""

    search: NetworkPAES
    held: np.ndarray
    networks: list[Network]
    held_losses: np.ndarray
    chosen: Network


@dataclass(frozen=True, eq=False)
class Committee:
    """How to search. `method` takes the rows to search on, and the earlier searches' picks."""

    method: Callable[[Rows, list[Network]], Method]
    n_searches: int
    max_iter: int
    archive_size: int
    validation_fraction: float
    rule: str
    progress: Callable[[int, int], None] | None

    def run(self, rows: Rows, given: Rows | None, seed: int) -> list[Outcome]:
        """Search in turn. Without `given` rows to judge on, each holds out different groups."""
        rng = np.random.default_rng([seed, 1])
        order = rng.permutation(rows.group.max() + 1)
        outcomes: list[Outcome] = []
        for turn in range(self.n_searches):
            held = np.zeros(len(rows), bool)
            if given is None:
                start = turn * len(order) // self.n_searches
                held = hold_out(rows.group, self.validation_fraction, np.roll(order, -start))
            searched = np.flatnonzero(~held)
            if len(searched) > _SEARCH_ROWS:
                searched = np.sort(rng.choice(searched, _SEARCH_ROWS, replace=False))
            method = self.method(rows.take(searched), [one.chosen for one in outcomes])
            done, left = sum(one.search.iteration for one in outcomes), self.n_searches - turn
            search = NetworkPAES(method, self.archive_size, ceil((self.max_iter - done) / left))
            front = evolve(search, seed + turn, self._reporter(done, left))
            networks = [member.network for member in front]
            judges = rows.take(np.flatnonzero(held)) if given is None else given
            chosen, losses = choose(networks, judges, self.rule)
            outcomes.append(Outcome(search, held, networks, losses, networks[chosen]))
        return outcomes

    def _reporter(self, done: int, left: int) -> Callable[[int, int], None] | None:
        """Report on all searches, taking those that are left to be as long as this one."""
        if (progress := self.progress) is None:
            return None
        return lambda now, total: progress(done + now, min(done + left * total, self.max_iter))
