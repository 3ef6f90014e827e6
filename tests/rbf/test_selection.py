import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf import RBFRegressor
from feeder_rbf.rbf.losses import SquaredError
from feeder_rbf.rbf.network import Network, expand
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.search import Candidate
from feeder_rbf.rbf.selection import HeldOutRecord, hold_out, select


@given(st.lists(st.integers(1, 50), min_size=2, max_size=30), st.floats(0.01, 0.99))
def test_both_sides_get_whole_groups(sizes, fraction):
    group = np.repeat(np.arange(len(sizes)), sizes)
    held = hold_out(group, fraction, np.random.default_rng(0).permutation(len(sizes)))
    assert 0 < held.sum() < len(group)
    assert not set(group[held]) & set(group[~held])
    assert abs(held.sum() - fraction * len(group)) <= max(sizes)


def test_one_se_takes_a_smaller_network_only_when_noise_explains_the_gap():
    best = np.full(100, 5.0)
    clearly_worse, within_noise = best + 0.05, best + 0.05 + np.tile([1, -1], 50)
    losses = np.array([clearly_worse, within_noise, best])
    assert select(losses, "best") == 2
    assert select(losses, "one_se") == 1


def test_a_pick_to_be_averaged_may_be_larger_than_the_best_but_not_clearly_worse():
    best = np.full(100, 5.0)
    clearly_worse, within_noise = best + 0.05, best + 0.05 + np.tile([1, -1], 50)
    losses = np.array([within_noise, best, within_noise, within_noise, clearly_worse])
    assert [select(losses, "average", favourite) for favourite in range(5)] == [1, 1, 2, 3, 3]
    assert select(losses, "best", 3) == 1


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
        progress, found = HeldOutRecord(held), []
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
