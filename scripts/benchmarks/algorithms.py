"""The hypervolume of each of the engine's algorithms."""

import statistics

from joblib import Parallel, delayed

from feeder_rbf import moea
from feeder_rbf.moea.algorithms import ALGORITHMS
from scripts.benchmarks import _engine_peers as peers
from scripts.benchmarks._common import print_markdown

_PROBLEMS = {
    "ZDT1": ("zdt1", {}),
    "ZDT4": ("zdt4", {}),
    "Kursawe": ("kursawe", {}),
    "DTLZ2": ("dtlz2", {}),
    "DTLZ2, 5 objectives": ("dtlz2", {"n_objectives": 5}),
}
_VARIANTS = [("moes", {"angle_rate": 0}), ("dnesa", {"overlap": True})]


def run() -> None:
    entrants = [(name, {}) for name in ALGORITHMS] + _VARIANTS
    rows = Parallel(n_jobs=-1)(delayed(_row)(*entrant) for entrant in entrants)
    print_markdown(["Algorithm", *_PROBLEMS], rows)


def _row(algorithm: str, options: dict) -> list[str]:
    cells = [", ".join([f"`{algorithm}`", *(f"`{key}={value}`" for key, value in options.items())])]
    for name, size in _PROBLEMS.values():
        problem = moea.get_problem(name, **size)
        corner = peers.corner(name, problem.n_objectives)
        fronts = (peers.ours(algorithm, problem, seed, **options) for seed in range(3))
        cells.append(f"{statistics.median(moea.hypervolume(F, corner) for F in fronts):#.4g}")
    return cells
