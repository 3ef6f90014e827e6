import numpy as np
import pytest

from feeder_rbf.rbf.losses import LOSSES
from feeder_rbf.rbf.network import expand
from feeder_rbf.rbf.rows import Rows
from feeder_rbf.rbf.sampling import search_sample


def rare_events(n_rows, loss="poisson"):
    rng = np.random.default_rng(0)
    x, weight = rng.normal(size=(1, n_rows)), rng.lognormal(-0.5, 1, n_rows)
    counts = rng.poisson(0.02 * np.exp(x[0]) * weight)
    columns = expand(x), counts / weight / 0.02, weight
    return Rows(*(column.astype(np.float32) for column in columns), np.arange(n_rows), LOSSES[loss])


def test_a_sample_of_rare_events_keeps_each_one_and_the_mean_deviance():
    rows = rare_events(100_000)
    sample = search_sample(rows, np.arange(len(rows)), np.random.default_rng(1))
    assert len(sample) < len(rows) / 5
    assert np.count_nonzero(sample.target) == np.count_nonzero(rows.target)
    assert sample.weight.mean() == pytest.approx(rows.weight.mean(), rel=0.03)
    for slope in (0, 1):
        part, whole = (some.mean_deviance(slope * some.inputs[0]) for some in (sample, rows))
        assert part == pytest.approx(whole, rel=0.03)


@pytest.mark.parametrize(("n_rows", "loss"), [(5000, "poisson"), (20_000, "squared_error")])
def test_other_tables_are_searched_whole(n_rows, loss):
    rows = rare_events(n_rows, loss)
    sample = search_sample(rows, np.arange(n_rows), np.random.default_rng(1))
    np.testing.assert_array_equal(sample.weight, rows.weight)
