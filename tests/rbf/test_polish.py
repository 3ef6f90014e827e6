import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from feeder_rbf.rbf import rows as rows_module
from feeder_rbf.rbf.losses import LOSSES
from feeder_rbf.rbf.network import Network, expand
from feeder_rbf.rbf.polish import half_deviance, polish
from feeder_rbf.rbf.recipe import Prior
from feeder_rbf.rbf.rows import Rows

seeds, sizes = st.integers(0, 10_000), st.integers(1, 4)


def random_case(seed, k, d, loss, n=40):
    """Rows in double precision, so that finite differences are sharp."""
    rng = np.random.default_rng(seed)
    r, signs = rng.integers(3), rng.choice([-1, 0, 0, 1], d)
    centres, sharpness = rng.normal(0, 0.5, (2, k, d + r))
    trend = np.abs(rng.normal(0, 0.5, d + 1)) * np.append(np.where(signs, signs, 1), 1)
    directions = rng.normal(0, 0.5, (r, d)) * (signs == 0)
    monotone = tuple((at, sign) for at, sign in enumerate(signs) if sign)
    network = Network(centres, sharpness, rng.normal(0, 0.5, k), trend, directions, monotone)
    terms, target = expand(rng.normal(size=(d, n))), rng.poisson(1.0, n).astype(float)
    return network, Rows(terms, target, rng.uniform(0.2, 2, n), np.arange(n), LOSSES[loss])


@given(seeds, sizes, sizes)
def test_output_equals_the_formula(seed, k, d):
    network, rows = random_case(seed, k, d, "squared_error")
    X = rows.inputs.T
    gaps = np.hstack([X, X @ network.directions.T])[:, None] - network.centres
    for at, sign in network.monotone:
        gaps[:, :, at] *= gaps[:, :, at] * sign * network.weights < 0
    scaled_gaps = gaps * network.sharpness
    kernels = np.exp(-(scaled_gaps**2).sum(axis=2))
    expected = kernels @ network.weights + X @ network.trend[:-1] + network.trend[-1]
    np.testing.assert_allclose(rows.output(network), expected, atol=1e-12)


@given(seeds, sizes, sizes, st.sampled_from(list(LOSSES)))
def test_the_deviances_gradient_equals_finite_differences(seed, k, d, loss):
    network, rows = random_case(seed, k, d, loss)

    def value(flat):
        return rows.deviances(rows.output(network.with_flat(flat))).sum() / 2

    found, gradient = half_deviance(network, rows)
    assert found == pytest.approx(value(network.flat))
    expected = network.with_flat(approx_fprime(network.flat, value))
    expected.directions[:, network.signs[:-1] != 0] = 0
    np.testing.assert_allclose(gradient, expected.flat, rtol=1e-4, atol=1e-3)


@given(seeds, sizes, sizes)
def test_the_priors_ridge_gives_its_gradient(seed, k, d):
    network, prior = random_case(seed, k, d, "poisson")[0], Prior()
    slope = approx_fprime(network.flat, lambda flat: prior.cost(network.with_flat(flat))[0])
    np.testing.assert_allclose(prior.cost(network)[1] * network.flat, slope, rtol=1e-4, atol=1e-4)


def test_the_gradient_does_not_depend_on_the_blocks(monkeypatch):
    network, rows = random_case(0, 3, 2, "poisson")
    whole = half_deviance(network, rows)[1]
    monkeypatch.setattr(rows_module, "BLOCK_ROWS", 7)
    np.testing.assert_allclose(half_deviance(network, rows)[1], whole)


@given(seeds, sizes, sizes, st.sampled_from(list(LOSSES)))
def test_polishing_lowers_the_penalised_deviance(seed, k, d, loss):
    network, rows = random_case(seed, k, d, loss)
    before, after = (
        half_deviance(one, rows)[0] + Prior().cost(one)[0]
        for one in (network, polish(network, rows, Prior(), 1.0, 10))
    )
    assert after < before
