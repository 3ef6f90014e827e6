"""Smooth tasks and simulated feeders, beside the release that had only Gaussian kernels."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from feeder_rbf.model import scores
from scripts.benchmarks._common import ROOT, print_markdown
from scripts.benchmarks._feeder_tables import KINDS, simulate
from scripts.benchmarks._processes import RELEASE, released
from scripts.benchmarks._tasks import REGRESSIONS

# Run in a folder that holds a version of the package.
_PREDICT = """
import pickle, sys, time
from feeder_rbf import RBFRegressor
found = []
for loss, seed, known, new in pickle.load(sys.stdin.buffer):
    start = time.process_time()
    model = RBFRegressor(loss, random_state=seed).fit(*known)
    found.append((model.predict(new), time.process_time() - start))
pickle.dump(found, sys.stdout.buffer)
"""


def _cases() -> list[tuple]:
    """Return each fit's name, its job for `_PREDICT`, and its test rows' targets and weights."""
    cases = []
    for name, (make, n_seeds) in REGRESSIONS.items():
        for seed in range(n_seeds):
            task = make(seed)
            known = task.X[~task.test], task.y[~task.test]
            job = "squared_error", seed, known, task.X[task.test]
            cases.append((name, job, task.y[task.test], None))
    for seed, kind in enumerate(KINDS):
        table, test = simulate(kind, seed)
        old, new = table.take(~test), table.take(test)
        job = "poisson", seed, (old.X, old.failures / old.miles, old.miles, old.feeder), new.X
        cases.append(("Simulated feeders", job, new.failures, new.miles))
    return cases


def _measure(folder: Path, cases: list[tuple]) -> np.ndarray:
    """Return each case's test error, which is the deviance for counts, and its seconds."""
    jobs = pickle.dumps([job for _, job, *_ in cases])
    output = subprocess.check_output([sys.executable, "-c", _PREDICT], input=jobs, cwd=folder)
    figures = []
    for (*_, y, miles), (found, seconds) in zip(cases, pickle.loads(output), strict=True):
        if miles is None:
            figures.append([scores.rmse(y, found), seconds])
        else:
            figures.append([scores.poisson_deviances(y, found * miles).mean(), seconds])
    return np.array(figures)


def run() -> None:
    cases = _cases()
    with released() as release:
        now, before = _measure(ROOT, cases), _measure(release, cases)
    names = np.array([name for name, *_ in cases])
    rows = []
    for name in dict.fromkeys(names):
        error, seconds = now[names == name].sum(axis=0) / before[names == name].sum(axis=0)
        rows.append([name, f"{error - 1:+.1%}", f"{seconds:.2f}"])
    print_markdown(["Task", f"Test error against {RELEASE}", "CPU time over its"], rows)
