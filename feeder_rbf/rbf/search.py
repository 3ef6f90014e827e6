"""PAES over a network's size and error (section 3.1), as an algorithm of the engine."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import numpy as np
from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

import feeder_rbf.moea as moea
from feeder_rbf.rbf.network import Network
from feeder_rbf.rbf.rows import Rows

Spread = Callable[..., Iterable[Any]]
"""Works like `map`."""

# With fewer rows, threads spend longer waiting for the interpreter than they save.
_THREADED_ROWS = 10_000

_controller = cache(ThreadpoolController)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted network with its mean deviance on the rows searched."""

    network: Any  # Gaussian while a search runs; rough ones join after it
    loss: float


class Method(Protocol):
    """What the paper's method and the refined one each do in their own way."""

    brood: int
    """How many children are made at once."""

    def initial_population(self, rng: np.random.Generator) -> Sequence[Candidate]: ...

    def children(
        self, front: Sequence[Candidate], count: int, rng: np.random.Generator
    ) -> Sequence[Candidate]: ...

    def deadline(self, front: Sequence[Candidate], iteration: int) -> int:
        """Look at the latest front, and return the iteration to stop at unless it improves."""

    def favourite(self) -> Network | None:
        """Return the member that the rows searched speak for, if the method has a view."""

    def unused(self, picks: list[Network], rows: Rows, optimism: float) -> np.ndarray:
        """Return the mask of inputs to leave out. `optimism` is held-out over training loss."""

    def refit(self, networks: list[Network], rows: Rows) -> list[Network]:
        """Adjust the members of the final front to all rows."""


class NetworkPAES(moea.Algorithm):
    """Mutates members of an archive, and offers it each child in turn, until it is `outrun`."""

    def __init__(
        self,
        method: Method,
        archive_size: int,
        max_iter: int,
        outrun: Callable[[Sequence[Candidate]], bool] = lambda front: False,
    ) -> None:
        self.method = method
        self.archive_size = archive_size
        self.max_iter = max_iter
        self.outrun = outrun

    def start(self, problem: moea.Problem, max_evaluations: int, rng: np.random.Generator) -> None:
        self.rng = rng
        self.iteration = 0
        self.history: list[tuple[int, int, float]] = []

    def ask(self, limit: int) -> np.ndarray:
        if not self.history:
            return np.array(self.method.initial_population(self.rng), dtype=object)
        count = min(self.method.brood, self.last_iteration - self.iteration, limit)
        if count == 0:
            return np.array([], dtype=object)
        return np.array(self.method.children(self.front, count, self.rng), dtype=object)

    def tell(self, evaluated: moea.Population) -> None:
        if not self.history:
            self.archive = moea.CrowdingArchive(self.archive_size, evaluated)
        else:
            self.iteration += len(evaluated)
            self.archive.extend(evaluated)
        self._record()
        self.last_iteration = min(self.max_iter, self.method.deadline(self.front, self.iteration))
        if self.outrun(self.front):
            self.last_iteration = self.iteration

    def restart_from(self, members: Sequence[Candidate]) -> None:
        """Make a new archive of these members, as that of the last iteration."""
        del self.history[-len(self.front) :]
        genomes = np.array(members, dtype=object)
        evaluated = moea.Population(genomes, np.array(_objectives(genomes)), np.zeros(len(genomes)))
        self.archive = moea.CrowdingArchive(self.archive_size, evaluated)
        self._record()

    def _record(self) -> None:
        self.front = sorted(self.archive.members.X, key=lambda member: len(member.network))
        self.history += [
            (self.iteration, len(member.network), member.loss) for member in self.front
        ]

    def best(self) -> moea.Population:
        return self.archive.members


def _objectives(candidates: np.ndarray) -> list[tuple[int, float]]:
    return [(len(candidate.network), candidate.loss) for candidate in candidates]


def evolve(
    search: NetworkPAES, seed: int, progress: Callable[[int, int], None] | None
) -> list[Candidate]:
    """Run the search and return its front, smallest network first."""

    def report(*_: object) -> None:
        if progress is not None:
            progress(search.iteration, search.last_iteration)

    problem = moea.Problem(_objectives, None, None, n_objectives=2)
    return list(moea.minimize(problem, search, sys.maxsize, seed, callback=report).X)


@contextmanager
def workers(n_jobs: int | None, n_rows: int) -> Iterator[Spread]:
    """Yield a `map` over `n_jobs` threads.

    BLAS is held to one thread: more would fight these, and change the order of its sums.
    """
    n_threads = effective_n_jobs(n_jobs)
    with _controller().limit(limits=1, user_api="blas"):
        if n_threads == 1 or n_rows < _THREADED_ROWS:
            yield map
        else:
            # joblib polls for results every 10 ms, which is as long as a mutation takes.
            with ThreadPoolExecutor(n_threads) as pool:
                yield pool.map
