import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf.rbf.selection import hold_out, select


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
