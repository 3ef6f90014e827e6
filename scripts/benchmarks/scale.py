"""CPU time and memory as the rows grow tenfold, on a smooth and a rough simulated target."""

import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np

from feeder_rbf import RBFRegressor
from scripts.benchmarks._common import peak_megabytes, print_markdown
from scripts.benchmarks.targets import TARGETS


def _fit(target: str, n_rows: int) -> tuple[int, float, float]:
    """Return the kernels chosen, the seconds and the peak megabytes."""
    X, y = TARGETS[target][0](np.random.default_rng(0), n_rows)
    start = time.process_time()
    model = RBFRegressor(random_state=0).fit(X, y)
    return model.n_kernels_, time.process_time() - start, peak_megabytes()


def run() -> None:
    cases = list(product(["Smooth", "Families"], [100_000, 1_000_000]))
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh_process:
        results = list(fresh_process.map(_fit, *zip(*cases, strict=True)))
    rows, fewest_rows_seconds = [], {}
    for (target, n_rows), (kernels, seconds, peak) in zip(cases, results, strict=True):
        growth = seconds / fewest_rows_seconds.setdefault(target, seconds)
        rows.append(
            [
                target,
                f"{n_rows:,}",
                f"{kernels:,}",
                f"{seconds:.1f}",
                f"{growth:.1f}",
                f"{peak:.0f}",
            ]
        )
    print_markdown(["Target", "Rows", "Kernels", "CPU seconds", "Growth", "Peak MB"], rows)
