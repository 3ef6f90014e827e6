"""A search goes on for as long as held-out rows show it to gain."""

import numpy as np

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf.losses import SquaredError
from feeder_rbf.rbf.network import Network, expand
from feeder_rbf.rbf.progress import Progress
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Candidate

RNG = np.random.default_rng(0)
X, NOISE = RNG.random((1500, 2)), RNG.normal(0, 0.1, 1500)


def test_gains_within_the_noise_count_only_once_they_add_up():
    # Against targets of 1 and -1, moving a constant from a to b gains n (a^2 - b^2), with a
    # standard error of 2 (a - b) sqrt(n). For 100 rows, that is a clear gain if a + b > 0.2.
    held = Rows(
        expand(X[:100, :1].T), np.tile([1.0, -1], 50), np.ones(100), np.arange(100), SquaredError()
    )
    flat = Network.empty(np.empty((0, 1)))

    def records(*constants):
        progress, found = Progress(held), []
        for iteration, constant in enumerate(constants):
            progress.follow([Candidate(flat.with_flat(np.array([0, constant])), 0.0)], iteration)
            found.append(progress.improved_at)
        return found

    assert records(0.5, 0.15, 0.0, 0.3) == [0, 1, 1, 1]
    assert records(0.3, 0.296, 0.293, 0.289) == [0, 0, 0, 3]  # each under 0.5% of the loss


def test_the_front_grows_with_fine_structure_and_stops_soon_on_noise():
    bumps = np.exp(-((X[:, None] - RNG.random((60, 2))) ** 2).sum(axis=2) / 0.04**2)
    truth = bumps @ RNG.choice([-1, 1], 60)
    rich, barren = (
        RBFRegressor(selection="best", random_state=0).fit(X, y) for y in (truth + NOISE, NOISE)
    )
    assert rich.n_kernels_ > 40
    assert np.std(rich.predict(X) - truth) < 0.08
    assert barren.n_iter_ <= 8
    assert np.std(barren.predict(X)) < 0.01
