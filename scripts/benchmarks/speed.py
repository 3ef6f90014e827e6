"""Fitting, predicting and starting up, as ratios to a reference."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from lightgbm import LGBMRegressor
from sklearn.datasets import make_friedman1
from threadpoolctl import threadpool_limits

from feeder_rbf import RBFRegressor
from feeder_rbf.model.scores import rmse
from scripts import make_sample
from scripts.benchmarks import _plain_rbf_paes as plain
from scripts.benchmarks._common import median_seconds, print_markdown
from scripts.benchmarks._tasks import N_TRAINING_ROWS, REGRESSIONS, Predictor, Regression

N_SEEDS = 3


def _feeder_rates(seed: int) -> Regression:
    table = make_sample.simulate(n_feeders=1000, seed=seed)
    test = np.random.default_rng(seed).permutation(len(table)) >= N_TRAINING_ROWS
    rates = (table["failures"] / table["miles"]).to_numpy()
    return Regression(table[make_sample.FEATURES].to_numpy(float), rates, test)


TASKS = {
    "Simulated feeders": _feeder_rates,
    "Friedman 2": REGRESSIONS["Friedman 2"][0],
    "Friedman 3": REGRESSIONS["Friedman 3"][0],
}


def _plain(X: np.ndarray, y: np.ndarray, seed: int) -> list[Predictor]:
    return [partial(plain.predict, network) for network in plain.fit(X, y, seed=seed)]


def _ours(method: str, X: np.ndarray, y: np.ndarray, seed: int) -> list[Predictor]:
    return [RBFRegressor(method=method, random_state=seed).fit(X, y).predict]


def _measure(fit: Callable[..., list[Predictor]], task: Regression, seed: int) -> list[float]:
    """Return the seconds and test error. The reference does not select: it gets its best member."""
    known = task.X[~task.test]
    X = (task.X - known.min(axis=0)) / np.ptp(known, axis=0)
    start = time.process_time()
    predictors = fit(X[~task.test], task.y[~task.test], seed)
    seconds = time.process_time() - start
    return [seconds, min(rmse(task.y[task.test], one(X[task.test])) for one in predictors)]


def _fitting(name: str) -> list[str]:
    reference, *methods = (
        np.mean([_measure(fit, TASKS[name](seed), seed) for seed in range(N_SEEDS)], axis=0)
        for fit in (_plain, partial(_ours, "paper"), partial(_ours, "refined"))
    )
    cells = [name, f"{reference[0]:.1f} s"]
    for seconds, error in methods:
        cells += [f"{reference[0] / seconds:.1f}x", f"{error / reference[1] - 1:+.1%}"]
    return cells


def _others() -> Iterator[list[str]]:
    """Yield the CPU time to predict, and the time by the clock to start."""
    X, y = make_friedman1(500_000, noise=1, random_state=0)
    models = RBFRegressor(random_state=0), LGBMRegressor(n_jobs=1, verbose=-1)
    predictions = [
        partial(model.fit(X[:N_TRAINING_ROWS], y[:N_TRAINING_ROWS]).predict, X) for model in models
    ]
    starts = [
        partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)
        for arguments in (["-m", "feeder_rbf", "--help"], ["-c", "import sklearn.linear_model"])
    ]
    for job, reference, works, clock in [
        (
            "Predict 500,000 rows of 10 features",
            "LightGBM's default model",
            predictions,
            time.process_time,
        ),
        ("`feeder-rbf --help`", "`import sklearn.linear_model`", starts, time.perf_counter),
    ]:
        ours, theirs = (median_seconds(work, 3, clock) for work in works)
        yield [job, f"{ours:.3f} s", reference, f"{theirs:.3f} s", f"{theirs / ours:.1f}x"]


@threadpool_limits.wrap(limits=1)
def run() -> None:
    methods = [f"{name}: {what}" for name in ("Paper", "Refined") for what in ("speed", "RMSE")]
    print_markdown(["1,775 x 4 rows", "Plain NumPy", *methods], map(_fitting, TASKS))
    print_markdown(["Job", "Time", "Reference", "Its time", "Speed"], _others())
