"""The regression and failure-count tasks on which accuracy is measured."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import ortho_group
from sklearn import datasets

from feeder_rbf import RBFRegressor
from feeder_rbf.model import scores
from scripts.benchmarks._feeder_tables import FeederTable, simulate

N_TRAINING_ROWS = 1775

Predictor = Callable[[np.ndarray], np.ndarray]
Learner = Callable[[FeederTable, int], Predictor]
"""Takes a training table and a seed, and returns a function from features to rates."""


@dataclass(frozen=True)
class Regression:
    X: np.ndarray
    y: np.ndarray
    test: np.ndarray

    def rmse(self, model: Any) -> float:
        model.fit(self.X[~self.test], self.y[~self.test])
        return scores.rmse(self.y[self.test], model.predict(self.X[self.test]))


def _friedman(make: Callable[..., Any], noise: float, seed: int) -> Regression:
    X, y = make(N_TRAINING_ROWS + 5000, noise=noise, random_state=seed)
    return Regression(X, y, np.arange(len(y)) >= N_TRAINING_ROWS)


def _oblique(seed: int) -> Regression:
    """sin(2u) + tanh(2uv), where u and v are random directions among six normal inputs."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(N_TRAINING_ROWS + 5000, 6))
    u, v = ortho_group.rvs(6, random_state=rng)[:2] @ X.T
    y = np.sin(2 * u) + np.tanh(2 * u * v) + rng.normal(0, 0.2, len(X))
    return Regression(X, y, np.arange(len(y)) >= N_TRAINING_ROWS)


def _rotated(seed: int) -> Regression:
    """Friedman 1, with its ten inputs turned at random, so that five directions matter."""
    task = _friedman(datasets.make_friedman1, 1.0, seed)
    return replace(task, X=task.X @ ortho_group.rvs(10, random_state=seed))


def _diabetes(seed: int) -> Regression:
    X, y = datasets.load_diabetes(return_X_y=True)
    return Regression(X, y, np.random.default_rng(seed).permutation(len(y)) % 4 == 0)


# Each task, and how many seeds it gets: diabetes has only 111 test rows a split.
REGRESSIONS: dict[str, tuple[Callable[[int], Regression], int]] = {
    "Friedman 1": (partial(_friedman, datasets.make_friedman1, 1.0), 3),
    "Friedman 2": (partial(_friedman, datasets.make_friedman2, 125.0), 3),
    "Friedman 3": (partial(_friedman, datasets.make_friedman3, 0.1), 3),
    "Oblique": (_oblique, 3),
    "Rotated Friedman 1": (_rotated, 3),
    "Diabetes": (_diabetes, 12),
}


def rbf_learner(make: Callable[..., RBFRegressor] = RBFRegressor) -> Learner:
    def learn(table: FeederTable, seed: int) -> Predictor:
        model = make(loss="poisson", random_state=seed)
        return model.fit(table.X, table.failures / table.miles, table.miles, table.feeder).predict

    return learn


def _tested(
    table: FeederTable, test: np.ndarray, learner: Learner, seed: int
) -> Iterator[np.ndarray]:
    """Yield the test rows' deviances under the model, then under the training rows' flat rate."""
    known, unseen = table.take(~test), table.take(test)
    flat = np.full(test.sum(), scores.flat_rate(known.failures, known.miles))
    for rates in (learner(known, seed)(unseen.X), flat):
        yield scores.poisson_deviances(unseen.failures, scores.expected_counts(rates, unseen.miles))


def simulated_d2(kind: str, learner: Learner, seed: int) -> float:
    model, flat = _tested(*simulate(kind, seed), learner, seed)
    return 1 - model.sum() / flat.sum()


def show_d2(score: float, digits: int) -> str:
    """Format a mean score, which a single exploding rate can drag down without limit."""
    return f"{score:.{digits}f}" if score > -1 else "below -1"
