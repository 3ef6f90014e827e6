"""The engine's speed and hypervolume beside pymoo, Platypus and pygmo."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import chain

import numpy as np
from joblib import Parallel, delayed

from feeder_rbf import moea
from scripts.benchmarks import _engine_peers as peers
from scripts.benchmarks._common import print_markdown

_MANY = {
    "nsga3": [("dtlz1", 3), ("dtlz2", 5), ("wfg4", 3), ("wfg6", 3), ("wfg9", 5)],
    "smsemoa": [("dtlz1", 3), ("dtlz2", 3), ("wfg4", 3), ("wfg6", 3), ("wfg9", 3)],
}


def run() -> None:
    peers.need_peers()
    header = ["Algorithm", "Problem", "Peer", "Seeds", "Our hypervolume", "Over the peer's"]
    header += ["Our seconds", "Times as fast"]
    print_markdown(header, chain(_two_objectives(), _many_objectives()))


def _two_objectives() -> Iterator[list[str]]:
    zdt1, theirs = moea.get_problem("zdt1"), peers.pymoo_problem("zdt1")
    for name, peer, solve, n_seeds in [
        ("nsga2", "pygmo (C++)", peers.pygmo_on_zdt1, 21),
        ("nsga2", "pymoo", partial(peers.pymoo, "nsga2", theirs), 1),
        ("spea2", "pymoo", partial(peers.pymoo, "spea2", theirs), 1),
        ("paes", "Platypus", peers.platypus_on_zdt1, 2),
    ]:
        solvers = partial(peers.ours, name, zdt1), solve
        yield [name, "ZDT1", peer, *_race(solvers, peers.corner("zdt1", 2), n_seeds)]


def _many_objectives() -> Iterator[list[str]]:
    for name, problems in _MANY.items():
        for problem, m in problems:
            task = peers.pymoo_problem(problem, m)
            solvers = (
                partial(peers.ours, name, peers.borrowed(task)),
                partial(peers.pymoo, name, task),
            )
            n_untimed = 6 if problem == "wfg6" else 0  # there, runs differ by 2% of the volume
            figures = _race(solvers, peers.corner(problem, m), 1, n_untimed)
            yield [name, f"{problem.upper()}, {m} objectives", "pymoo", *figures]


def _race(
    solvers: tuple[peers.Solver, peers.Solver], corner: np.ndarray, n_timed: int, n_untimed: int = 0
) -> list[str]:
    """Compare our medians with the peer's. Timed runs go alone and in turns, to share any drift."""
    seeds = range(n_timed + n_untimed)
    runs = [(solve, seed, corner) for seed in seeds for solve in solvers]
    trials = [_trial(*run) for run in runs[: 2 * n_timed]]
    if n_untimed:
        trials += Parallel(n_jobs=2)(delayed(_trial)(*run) for run in runs[2 * n_timed :])
    times, volumes = np.reshape(trials, (-1, 2, 2)).transpose(2, 0, 1)
    seconds, their_seconds = np.median(times[:n_timed], axis=0)
    volume, their_volume = np.median(volumes, axis=0)
    quality = [f"{volume:.4g}", f"{volume / their_volume:.3f}"]
    return [str(len(seeds)), *quality, f"{seconds:.2f}", f"{their_seconds / seconds:.1f}"]


def _trial(solve: peers.Solver, seed: int, corner: np.ndarray) -> tuple[float, float]:
    start = time.process_time()
    F = solve(seed)
    return time.process_time() - start, moea.hypervolume(F, corner)
