"""Single runs of a study: spread over workers, and kept on disk so that a study can resume."""

import hashlib
import json
import re
import time
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from feeder_rbf._files import atomic_write
from feeder_rbf.moea.algorithms import get_algorithm
from feeder_rbf.moea.loop import Algorithm, minimize
from feeder_rbf.moea.problem import Problem
from feeder_rbf.moea.problems import get_problem

_VERSION = version("feeder-rbf")  # another version's runs are not reused


@dataclass(frozen=True)
class Effort:
    """How many seeds to run, and the most evaluations that a run may spend."""

    runs: int
    evaluations: int


@dataclass(frozen=True)
class Run:
    problem: str
    algorithm: str
    evaluations: int
    seed: int
    options: dict[str, Any] = field(default_factory=dict)
    problem_options: dict[str, Any] = field(default_factory=dict)
    label: str = ""  # tells apart settings of one algorithm
    whole_population: bool = False  # keep the dominated too, and the genomes
    # A user's own, in place of the named ones. Only the fingerprint tells their kept runs apart.
    own_problem: Problem | None = None
    own_algorithm: Algorithm | None = None
    fingerprint: str = ""

    @property
    def name(self) -> str:
        return self.label or self.algorithm

    @property
    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("own_")}

    @property
    def file_name(self) -> str:
        digest = hashlib.sha256(json.dumps([_VERSION, self.settings], sort_keys=True).encode())
        problem = re.sub(r"\W", "_", self.problem, flags=re.ASCII)[-60:]
        return f"{problem}-{self.algorithm}-{self.seed}-{digest.hexdigest()[:16]}.json"


@dataclass(frozen=True, eq=False)
class FinishedRun:
    run: Run
    X: np.ndarray
    F: np.ndarray
    cpu_seconds: float

    @property
    def labels(self) -> dict[str, Any]:
        return {"problem": self.run.problem, "algorithm": self.run.name, "seed": self.run.seed}


@dataclass(frozen=True)
class Runner:
    """Performs the runs that `folder` does not hold yet; `progress(done, total)` follows each."""

    folder: Path | None
    n_jobs: int = 1
    progress: Callable[[int, int], None] = lambda done, total: None

    def __call__(self, runs: Sequence[Run]) -> list[FinishedRun]:
        kept = [_load(run, self.folder / run.file_name) for run in runs] if self.folder else []
        outcomes = {outcome.run.file_name: outcome for outcome in kept if outcome is not None}
        self.progress(len(outcomes), len(runs))
        # Bound into the task, a run stays with Dask's scheduler and outlives any worker.
        tasks = [delayed(partial(perform, run))() for run in runs if run.file_name not in outcomes]
        if tasks:
            parallel = Parallel(self.n_jobs, return_as="generator_unordered", batch_size=1)
            for outcome in parallel(tasks):
                if self.folder:
                    _save(outcome, self.folder / outcome.run.file_name)
                outcomes[outcome.run.file_name] = outcome
                self.progress(len(outcomes), len(runs))
        return [outcomes[run.file_name] for run in runs]


def perform(run: Run) -> FinishedRun:
    problem = run.own_problem or get_problem(run.problem, **run.problem_options)
    algorithm = deepcopy(run.own_algorithm)
    if algorithm is None:
        algorithm = get_algorithm(run.algorithm, **run.options)
    start = time.thread_time()
    result = minimize(problem, algorithm, run.evaluations, run.seed)
    seconds = time.thread_time() - start
    if run.whole_population:
        return FinishedRun(run, algorithm.best().X.astype(float), algorithm.best().F, seconds)
    if run.own_problem and result.X.dtype != object:
        return FinishedRun(run, result.X.astype(float), result.F, seconds)
    return FinishedRun(run, np.empty((len(result.F), 0)), result.F, seconds)


def _save(outcome: FinishedRun, path: Path) -> None:
    record = {
        "run": outcome.run.settings,
        "X": outcome.X.T.tolist(),  # by column, which keeps the width of an empty set
        "F": outcome.F.T.tolist(),
        "cpu_seconds": outcome.cpu_seconds,
    }
    with atomic_write(path) as stream:
        stream.write(json.dumps(record))


def _load(run: Run, path: Path) -> FinishedRun | None:
    """Return a finished run, or None if its file is missing or damaged."""
    try:
        record = json.loads(path.read_bytes())
        F = np.column_stack(record["F"]).astype(float)
        X = np.array(record["X"], dtype=float).reshape(len(record["X"]), len(F)).T
        outcome = FinishedRun(run, X, F, float(record["cpu_seconds"]))
        return outcome if record["run"] == run.settings and np.isfinite(F).all() else None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None
