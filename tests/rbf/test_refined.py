import numpy as np
import pytest

from feeder_rbf.rbf.losses import Poisson
from feeder_rbf.rbf.network import Network, expand
from feeder_rbf.rbf.refined import quasi_weighted
from feeder_rbf.rbf.rows import Rows, calibrate

FLAT = Network.empty(np.empty((0, 1)))


def feeders(quirk_variance, n=5000):
    """Counts about a rate of 1, on lengths that differ a hundredfold."""
    rng = np.random.default_rng(0)
    miles = np.geomspace(1, 100, n)
    quirks = rng.gamma(1 / quirk_variance, quirk_variance, n)
    rates = rng.poisson(miles * quirks) / miles
    return Rows(expand(rng.normal(size=(1, n))), rates, miles, np.arange(n), Poisson())


def test_poisson_counts_keep_their_weights():
    rows = feeders(1e-9)
    np.testing.assert_allclose(quasi_weighted(rows, FLAT, 1.0).weight, rows.weight, rtol=0.15)


def test_full_strength_gives_the_negative_binomial_weights():
    rows = feeders(0.2)
    efficient = rows.weight / (1 + 0.2 * rows.weight)
    np.testing.assert_allclose(quasi_weighted(rows, FLAT, 1.0).weight, efficient, rtol=0.35)


def test_calibration_makes_the_expected_total_the_observed_one():
    rows = feeders(0.2)
    network = calibrate(FLAT.with_flat(np.array([0.3, 1.0])), rows)
    assert rows.weight @ np.exp(rows.output(network)) == pytest.approx(rows.weight @ rows.target)
