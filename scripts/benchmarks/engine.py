"""The engine's speed and hypervolume beside pymoo, Platypus and pygmo."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from feeder_rbf import moea
from scripts.benchmarks import _engine_peers as peers
from scripts.benchmarks._common import print_markdown

_MANY = {
    "nsga3": [("dtlz1", 3), ("dtlz2", 5), ("wfg4", 3), ("wfg6", 3), ("wfg9", 5)],
    "smsemoa": [("dtlz1", 3), ("dtlz2", 3), ("wfg4", 3), ("wfg6", 3), ("wfg9", 3)],
}


def run() -> None:
    peers.need_peers()
    header = ["Algorithm", "Problem", "Peer", "Our hypervolume", "Over the peer's", "Our seconds"]
    print_markdown([*header, "Times as fast", "Apart from the problem"], _rows())


def _rows() -> Iterator[list[str]]:
    zdt1, theirs = moea.get_problem("zdt1"), peers.pymoo_problem("zdt1")
    for name, peer, solve, n_seeds in [
        ("nsga2", "pygmo (C++)", peers.pygmo_on_zdt1, 11),
        ("nsga2", "pymoo", partial(peers.pymoo, "nsga2", theirs), 3),
        ("spea2", "pymoo", partial(peers.pymoo, "spea2", theirs), 3),
        ("paes", "Platypus", peers.platypus_on_zdt1, 3),
    ]:
        solvers = partial(peers.ours, name, zdt1), solve
        yield [name, "ZDT1", peer, *_race(solvers, peers.corner("zdt1", 2), n_seeds)]
    for name, problems in _MANY.items():
        for problem, m in problems:
            task = peers.pymoo_problem(problem, m)
            solvers = (
                partial(peers.ours, name, peers.borrowed(task)),
                partial(peers.pymoo, name, task),
            )
            n_seeds = 7 if problem == "wfg6" else 3  # there, runs differ by 2% of the volume
            figures = _race(solvers, peers.corner(problem, m), n_seeds, _evaluation_seconds(task))
            yield [name, f"{problem.upper()}, {m} objectives", "pymoo", *figures]


def _evaluation_seconds(task) -> float:
    """Return what one run spends in a pymoo problem, whichever library runs it."""
    X = np.random.default_rng(0).uniform(task.xl, task.xu, (peers.SIZE, task.n_var))
    start = time.process_time()
    for _ in range(peers.EVALUATIONS // peers.SIZE):
        task.evaluate(X)
    return time.process_time() - start


def _race(
    solvers: tuple[peers.Solver, peers.Solver], corner: np.ndarray, n_seeds: int, shared: float = 0
) -> list[str]:
    """Compare our medians with the peer's. The two take turns, so that drift hits both alike."""
    trials = np.empty((n_seeds, 2, 2))
    for seed in range(n_seeds):
        for side, solve in enumerate(solvers):
            start = time.process_time()
            F = solve(seed)
            trials[seed, side] = time.process_time() - start, moea.hypervolume(F, corner)
    (seconds, volume), (their_seconds, their_volume) = np.median(trials, axis=0)
    quality = [f"{volume:.4g}", f"{volume / their_volume:.3f}"]
    apart = f"{(their_seconds - shared) / (seconds - shared):.1f}" if shared else ""
    return [*quality, f"{seconds:.2f}", f"{their_seconds / seconds:.1f}", apart]
