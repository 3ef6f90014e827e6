"""Test RMSE on standard regression tasks, beside tuned peers."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning

from feeder_rbf import RBFRegressor
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._peers import REGRESSORS
from scripts.benchmarks._tasks import REGRESSIONS


def _row(name: str) -> list[str]:
    task, n_seeds = REGRESSIONS[name]
    makers = [lambda seed: RBFRegressor(random_state=seed), *REGRESSORS.values()]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        errors = [
            np.mean([task(seed).rmse(make(seed)) for seed in range(n_seeds)]) for make in makers
        ]
    return [name, *(f"{error:#.4g}" for error in errors), f"{errors[0] / min(errors[1:]) - 1:+.1%}"]


def run() -> None:
    rows = Parallel(n_jobs=-1)(map(delayed(_row), REGRESSIONS))
    print_markdown(["Task", "RBF", *REGRESSORS, "RBF against the best"], rows)
