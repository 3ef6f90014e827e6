"""What each addition to the paper's method buys: the scores with that one switched off."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf.recipe import Recipe
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._feeder_tables import KINDS
from scripts.benchmarks._tasks import (
    REGRESSIONS,
    rbf_learner,
    show_d2,
    simulated_d2,
)

SEEDS = range(2)
FULL = Recipe()
_WEAK, _PINNED = (1e-3, 100.0), (1e9, 100.0)


def _estimator(changes: dict[str, Any], **settings: Any) -> RBFRegressor:
    model = RBFRegressor(**settings)
    model._recipe = replace(FULL, **changes)
    return model


def _with(**changes: Any) -> Callable[..., RBFRegressor]:
    return partial(_estimator, changes)


VARIANTS: dict[str, Callable[..., RBFRegressor]] = {
    "The default": RBFRegressor,
    "No Poisson loss": lambda loss=None, **settings: RBFRegressor(**settings),
    "No polish": _with(polish_steps=0, refit_steps=0),
    "No prior": _with(prior=replace(FULL.prior, sharpness=_WEAK, weights=_WEAK, slopes=_WEAK)),
    "One prior for all sizes": _with(prior=replace(FULL.prior, size_exponent=0)),
    "No linear trend": _with(prior=replace(FULL.prior, slopes=_PINNED)),
    "3 candidate kernels": _with(n_candidates=(3, 3)),
    "No mixtures": _with(most_directions=0),
    "A fixed prior scale": _with(prior=replace(FULL.prior, largest_scale=1)),
    "No compression of tails": _with(compress=False),
    "No quasi-likelihood weights": _with(quasi_likelihood=0),
    "No screening of inputs": _with(screens=False),
    "No refit to all rows": _with(refit_steps=0),
    "The initial population, no search": _with(patience=(0, 0)),
    "No rough kernels": partial(RBFRegressor, rough_kernels=False),
    'No averaging (`selection="best"`)': partial(RBFRegressor, selection="best"),
}


def _scores(name: str) -> tuple[float, np.ndarray]:
    make = VARIANTS[name]
    learner = rbf_learner(make)
    simulated = np.mean([simulated_d2(kind, learner, seed) for kind in KINDS for seed in SEEDS])
    errors = [
        np.mean([task(seed).rmse(make(random_state=seed)) for seed in range(n_seeds * 2 // 3)])
        for task, n_seeds in REGRESSIONS.values()
    ]
    return float(simulated), np.array(errors)


def run() -> None:
    results = Parallel(n_jobs=-1)(map(delayed(_scores), VARIANTS))
    rows = [
        [name, show_d2(simulated, 4), *(f"{change:+.1%}" for change in errors / results[0][1] - 1)]
        for name, (simulated, errors) in zip(VARIANTS, results, strict=True)
    ]
    print_markdown(["Variant", "Simulated D2", *REGRESSIONS], rows)
