"""Test RMSE on the simulated targets on which the search's settings are chosen.

A target takes a generator and a number of rows, and returns the inputs and a noisy target.
"""

from collections.abc import Callable

import numpy as np
from sklearn.datasets import make_friedman1

from feeder_rbf import RBFRegressor
from scripts.benchmarks._common import print_markdown
from scripts.benchmarks._peers import lightgbm
from scripts.benchmarks._tasks import Regression

SEEDS = range(2)
N_TEST_ROWS = 3000

Table = tuple[np.ndarray, np.ndarray]


def _smooth(rng: np.random.Generator, n: int) -> Table:
    return make_friedman1(n, noise=1, random_state=rng.integers(2**31))


def _batches(rng: np.random.Generator, n: int) -> Table:
    """Blends, some parts often absent, each measured after a few fixed times."""
    parts = rng.gamma(6, 1 / 6, (300, 7))
    parts[:, 1:4] *= rng.random((300, 3)) < 0.55
    quirk, blend = rng.normal(0, 0.07, 300), rng.integers(300, size=n)
    a, b, c, d, e, f, g = parts[blend].T
    time = rng.choice([1, 2, 5, 10, 20, 50, 120], n, p=[0.05, 0.15, 0.15, 0.35, 0.15, 0.1, 0.05])
    ceiling = np.tanh((a + 0.6 * b + 0.3 * c) / (0.8 + 1.4 * e)) * (1 + 0.2 * (d > 0))
    ripe = time / (time + 2 + 4 * b + 3 * c)
    y = ceiling * ripe * np.exp(quirk[blend] + 0.1 * np.sin(3 * f) - 0.1 * g)
    return np.column_stack([parts[blend], time]), y + rng.normal(0, 0.025, n)


def _padded(rng: np.random.Generator, n: int) -> Table:
    X, y = _batches(rng, n)
    return np.hstack([X, rng.normal(size=(n, 10)), rng.random((n, 10))]), y


def _regimes(rng: np.random.Generator, n: int) -> Table:
    """Correlated readings from 400 spells. Each spell has a set point and an offset of its own."""
    spells = rng.normal(size=(400, 5)) + rng.normal(size=(400, 1)) * [1.5, 1.5, 0.5, -0.5, 0]
    spell = rng.integers(400, size=n)
    X = spells[spell, :4] + rng.normal(size=(n, 4)) * [0.5, 0, 0.25, 0.7]
    y = 3 * np.tanh(X[:, 0] / 3) + 0.3 * X[:, 1] - 0.1 * X[:, 3] + 0.25 * spells[spell, 4]
    return X.round(2), y + 0.2 * rng.standard_t(6, n)


def _steps(rng: np.random.Generator, n: int) -> Table:
    """A sum of rules, each on one to three inputs. Half of the inputs are whole numbers."""
    X = np.hstack([rng.normal(size=(n, 4)), rng.integers(-2, 3, (n, 4))])
    y = rng.normal(0, 0.5, n)
    for _ in range(14):
        at = rng.choice(8, rng.integers(1, 4), replace=False)
        sides = rng.choice([-1, 1], len(at))
        y += rng.normal() * (X[:, at] * sides > rng.normal(-0.3, 0.6, len(at))).all(axis=1)
    return X, y


def _arm(rng: np.random.Generator, n: int) -> Table:
    """The distance from a point to the tip of an arm with six joints."""
    X = rng.uniform(-1.3, 1.3, (n, 6))
    tip = np.exp(1j * X.cumsum(axis=1)) @ rng.uniform(0.5, 1, 6)
    return X, np.abs(tip - (1 + 1j)) + rng.normal(0, 0.15, n)


def _towns(rng: np.random.Generator, n: int) -> Table:
    """Prices on a map, with towns of many sizes, skewed inputs and noise that grows with them."""
    towns, sizes = rng.normal(size=(60, 2)), rng.lognormal(-2, 0.7, 60)
    home = rng.integers(60, size=n)
    place = towns[home] + 1.5 * sizes[home, None] * rng.normal(size=(n, 2))
    level = np.exp(-((place[:, None] - towns) ** 2).sum(axis=2) / sizes**2) @ rng.normal(0, 0.4, 60)
    others = rng.lognormal(0, 0.7, (n, 4))
    mean = np.exp(level) * others[:, 0] ** 0.4 + 0.3 * np.tanh(others[:, 1] / others[:, 2])
    return np.hstack([place, others]), np.minimum(mean * rng.lognormal(0, 0.15, n), 4)


def _families(rng: np.random.Generator, n: int) -> Table:
    """Skewed, strongly correlated readings from 1,500 families, each with a response of its own."""
    odds = rng.lognormal(0, 1, 1500)
    family, state = rng.choice(1500, n, p=odds / odds.sum()), rng.normal(size=(n, 3))
    traits = rng.normal(size=(1500, 9)) * [0.1, 0.4, 1, 0.3, 0.1, 0.2, 0.3, 0.8, 0.3]
    traits += rng.normal(size=(1500, 1)) * [1, 1, 0, 1, 1, 1, 1, 0.7, -1]
    logs = traits[family] + state @ rng.normal(0, 0.15, (3, 9)) + rng.normal(0, 0.02, (n, 9))
    own = rng.normal(0, 1.2, 1500)[family] + np.vecdot(rng.normal(0, 0.5, (1500, 3))[family], state)
    score = 2 * (logs[:, 0] - logs[:, 3]) + 0.7 * logs[:, 2] + own + rng.normal(0, 0.6, n)
    return np.exp(0.4 * logs), 20 / (1 + np.exp(-score))


def _labelled(rng: np.random.Generator, n: int) -> Table:
    """Two columns of labels, an input to each label, whose effects depend on each other."""
    X, first, second = rng.normal(size=(n, 4)), rng.integers(12, size=n), rng.integers(5, size=n)
    y = np.abs(X[:, 0]) * rng.normal(1, 0.5, 5)[second] + (X[:, 1] > 0.3) * X[:, 2]
    y += (rng.normal(size=(12, 1)) + rng.normal(0, 0.4, (12, 5)))[first, second]
    return np.hstack([X, np.eye(12)[first], np.eye(5)[second]]), y + rng.normal(0, 0.4, n)


def _factorial(rng: np.random.Generator, n: int) -> Table:
    """A designed experiment on a simulator: few levels, and hardly any noise."""
    X = rng.integers(0, [8, 4, 4, 2, 6, 3], (n, 6)).astype(float)
    shape = rng.normal(0, 0.15, 8)[X[:, 0].astype(int)]
    y = np.exp(0.35 * X[:, 4] + shape) * (1 + X[:, 3]) + np.sqrt(X[:, 1]) * (1 + 0.2 * X[:, 0])
    return X, y + rng.normal(0, 0.15, n)


def _faint(rng: np.random.Generator, n: int) -> Table:
    """Many weak, correlated and nearly straight effects in much noise."""
    X = rng.normal(size=(n, 12)) + 0.7 * rng.normal(size=(n, 1))
    y = X @ (0.5 * rng.normal(size=12) * 0.8 ** np.arange(12)) + 0.3 * np.abs(X[:, 0])
    return X, y + rng.normal(size=n)


def _noise(rng: np.random.Generator, n: int) -> Table:
    return rng.normal(size=(n, 8)), rng.normal(size=n)


# Each target, and its number of training rows.
TARGETS: dict[str, tuple[Callable[[np.random.Generator, int], Table], int]] = {
    "Smooth": (_smooth, 1000),
    "Batches": (_batches, 900),
    "Batches, 20 noise columns": (_padded, 900),
    "Regimes": (_regimes, 6000),
    "Steps": (_steps, 2000),
    "Arm": (_arm, 2000),
    "Towns": (_towns, 3000),
    "Families": (_families, 12_000),
    "Labelled": (_labelled, 2000),
    "Factorial": (_factorial, 500),
    "Faint": (_faint, 300),
    "Noise": (_noise, 2000),
}


def _row(name: str) -> list[str]:
    draw, n = TARGETS[name]
    test = np.arange(n + N_TEST_ROWS) >= n
    tasks = [Regression(*draw(np.random.default_rng(seed), len(test)), test) for seed in SEEDS]
    ours, smooth = (
        np.mean(
            [
                tasks[seed].rmse(RBFRegressor(rough_kernels=rough, random_state=seed))
                for seed in SEEDS
            ]
        )
        for rough in (True, False)
    )
    theirs = np.mean([task.rmse(lightgbm()) for task in tasks])
    return [name, f"{ours:#.4g}", f"{ours / smooth:.2f}", f"{ours / theirs:.2f}"]


def run() -> None:
    header = ["Simulated target", "RMSE", "Over that with no rough kernels", "Over LightGBM's"]
    print_markdown(header, map(_row, TARGETS))
