"""Time and memory as the rows grow tenfold, and with a second thread."""

import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from sklearn.datasets import make_friedman1

from feeder_rbf import RBFRegressor
from scripts.benchmarks._common import peak_megabytes, print_markdown


def _fit(n_rows: int, n_jobs: int) -> tuple[float, float, float, np.ndarray]:
    """Return seconds, peak megabytes, the megabytes that predicting adds, and some predictions."""
    X, y = make_friedman1(n_rows, noise=1, random_state=0)
    start = time.perf_counter()
    model = RBFRegressor(n_jobs=n_jobs, random_state=0).fit(X, y)
    seconds = time.perf_counter() - start
    peak = peak_megabytes()
    tracemalloc.start()
    predictions = model.predict(X)
    working = tracemalloc.get_traced_memory()[1] - predictions.nbytes
    return seconds, peak, working / 1e6, predictions[:1000]


def run() -> None:
    cases = [(10_000, 1), (100_000, 1), (1_000_000, 1), (1_000_000, 2)]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh_process:
        results = list(fresh_process.map(_fit, *zip(*cases, strict=True)))
    rows = []
    for at, (seconds, peak, working, _) in enumerate(results):
        before = results[at - 1]
        growth = f"{seconds / before[0]:.2f}x time, {peak / before[1]:.2f}x memory" if at else ""
        sizes = [f"{peak:.0f} MB", f"{working:.1f} MB"]
        rows.append([f"{cases[at][0]:,}", cases[at][1], f"{seconds:.1f} s", *sizes, growth])
    header = ["Rows", "`n_jobs`", "Fit", "Peak memory", "To predict", "Against the row above"]
    print_markdown(header, rows)
    print("Two threads give the same predictions:", np.array_equal(results[-1][3], results[-2][3]))
