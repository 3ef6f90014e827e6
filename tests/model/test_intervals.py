import numpy as np
import pytest
from scipy import stats

from feeder_rbf._errors import InputError
from feeder_rbf.model.intervals import (
    count_interval,
    fit_dispersion,
    fit_residuals,
    log_likelihood,
)
from feeder_rbf.model.scores import coverage


def test_likelihood_agrees_with_scipy():
    counts, expected = np.array([0, 1, 7, 40]), np.array([0.1, 3, 5, 20])
    oracle = stats.nbinom.logpmf(counts, 4, 4 / (4 + expected))
    np.testing.assert_allclose(log_likelihood(counts, expected, 0.25), oracle)


def test_with_no_dispersion_the_interval_is_poissons():
    expected = np.array([0.02, 0.7, 12, 300])
    np.testing.assert_array_equal(
        count_interval(expected, 0), stats.poisson.interval(0.9, expected)
    )


@pytest.mark.parametrize("dispersion", [0.1, 0.5])
def test_intervals_cover_overdispersed_counts(dispersion):
    rng = np.random.default_rng(0)
    expected = rng.uniform(7, 13, 6000)
    counts = rng.poisson(expected * rng.gamma(1 / dispersion, dispersion, 6000))
    fitted = fit_dispersion(counts[:3000], expected[:3000])
    assert fitted == pytest.approx(dispersion, rel=0.15)
    assert 0.87 < coverage(counts[3000:], *count_interval(expected[3000:], fitted)) < 0.95


@pytest.mark.parametrize("n", [0, 5, 30])
def test_a_few_zeros_do_not_close_the_interval(n):
    dispersion = fit_dispersion(np.zeros(n), np.full(n, 0.2))
    assert count_interval(np.array([0.7]), dispersion)[1] >= 2


def test_no_exposure_means_no_failures_and_an_absurd_one_is_refused():
    np.testing.assert_array_equal(count_interval(np.array([0, np.nan]), 0.3), [[0, np.nan]] * 2)
    with pytest.raises(InputError, match="units"):
        count_interval(np.array([1e30]), 0.3)


def test_residual_intervals_follow_skewed_errors():
    errors = np.random.default_rng(0).exponential(1, 20_000) - 1
    lower, upper = fit_residuals(errors, np.zeros_like(errors)).interval(np.array([5.0]), 0.8)
    np.testing.assert_allclose([*lower, *upper], 4 + stats.expon.ppf([0.1, 0.9]), atol=0.05)


@pytest.mark.parametrize("log_variance", [0.02, 0.3, 1.2])
@pytest.mark.parametrize("dispersion", [0.01, 0.5])
def test_the_ends_with_a_lognormal_factor_are_those_of_quadrature(dispersion, log_variance):
    expected, scores = (
        np.array([0.2, 2, 20, 300]),
        stats.norm.ppf(np.arange(0.5, 500)[:, None] / 500),
    )
    means = expected * np.exp(np.sqrt(log_variance) * scores - log_variance / 2)
    law = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * means))
    for end, share in zip(
        count_interval(expected, dispersion, 0.9, log_variance), (0.05, 0.95), strict=True
    ):
        assert (law.cdf(end).mean(axis=0) > share - 0.01).all()
        assert (law.cdf(end - 1).mean(axis=0) < share + 0.01).all()
