"""Test RMSE on two real tables beside LightGBM, and time beside an earlier release's search."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from feeder_rbf import RBFRegressor
from scripts.benchmarks._common import ROOT, print_markdown, public_data
from scripts.benchmarks._peers import lightgbm
from scripts.benchmarks._tasks import Regression
from scripts.benchmarks.training import RELEASE

SPLITS = "abcdefgh"
N_TIMED_SPLITS = 2
# Each table's file, its target, and the columns of noise that are added.
TABLES = {
    "Concrete": ("concrete.csv", "strength", 0),
    "Concrete, 20 noise columns": ("concrete.csv", "strength", 20),
    "Power plant": ("power_plant.csv", "output", 0),
}
_LONG_SEARCH = """
import dataclasses, sys, time, numpy
from feeder_rbf import RBFRegressor
model, rows = RBFRegressor(random_state=int(sys.argv[1])), dict(numpy.load("rows.npz"))
model._recipe, start = dataclasses.replace(model._recipe, patience=60), time.process_time()
model.fit(**rows)
print(time.process_time() - start)
"""


def _task(name: str, split: int) -> Regression:
    file, target, n_noise = TABLES[name]
    table = pd.read_csv(public_data() / "uci" / file)
    test = table.pop("test_in").str.contains(SPLITS[split], na=False).to_numpy(bool)
    y = table.pop(target).to_numpy()
    noise = np.random.default_rng(split).normal(size=(len(y), n_noise))
    return Regression(np.hstack([table.to_numpy(float), noise]), y, test)


def _fit(model: Any, task: Regression) -> tuple[float, float]:
    start = time.process_time()
    return task.rmse(model), time.process_time() - start


def _long_search(task: Regression, seed: int) -> float:
    """Return the seconds that the release takes if it stops after 60 stale mutations."""
    command = ["git", "archive", RELEASE, "feeder_rbf"]
    if (archive := subprocess.run(command, cwd=ROOT, capture_output=True)).returncode:
        return np.nan
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
        np.savez(Path(folder, "rows.npz"), X=task.X[~task.test], y=task.y[~task.test])
        command = [sys.executable, "-c", _LONG_SEARCH, str(seed)]
        return float(subprocess.check_output(command, cwd=folder))


def run() -> None:
    rows, errors = [], []
    with Parallel(n_jobs=-1) as parallel:
        for name, (*_, n_noise) in TABLES.items():
            tasks = [(_task(name, split), split) for split in range(len(SPLITS))]
            ours = parallel(
                delayed(_fit)(RBFRegressor(random_state=n), split) for split, n in tasks
            )
            theirs = parallel(delayed(_fit)(lightgbm(), split) for split, _ in tasks)
            (error, seconds), (their_error, their_seconds) = np.mean([ours, theirs], axis=1)
            errors.append(np.array([error, their_error]))
            cells = [f"{error:.2f}", f"{their_error:.2f}", f"{error / their_error:.3f}"]
            cells += [f"{seconds:.1f}", f"{their_seconds:.1f}", ""]
            if not n_noise:
                long = parallel(delayed(_long_search)(*task) for task in tasks[:N_TIMED_SPLITS])
                cells[-1] = f"{seconds / np.mean(long):.2f}"
            rows.append([name, *cells])
    header = ["Table", "RMSE", "LightGBM's", "Ratio", "CPU seconds", "LightGBM's"]
    print_markdown([*header, f"Time over 60 stale mutations at {RELEASE}"], rows)
    rises = [f"{rise:+.1%}" for rise in errors[1] / errors[0] - 1]
    print_markdown(["Change in RMSE", "RBF", "LightGBM"], [["20 noise columns", *rises]])
