import numpy as np
import pytest
from scipy import stats

from feeder_rbf.model.level import Level, Posterior
from feeder_rbf.model.period_effect import PeriodEffect, Totals


def followed(logs, noise=0.002):
    years = np.arange(len(logs), dtype=float)
    return Level(Posterior.prior(0.1)).followed_by(years, np.exp(logs), np.full(len(logs), noise))


def test_the_filters_weights_are_the_marginal_likelihoods_of_the_whole_series():
    logs, prior, n = np.random.default_rng(0).normal(0, 0.2, 7), Posterior.prior(0.1), 7
    years, expected = np.arange(n), []
    slopes, summed = 0.85 ** np.abs(years - years[:, None]), np.tril(np.ones((n, n)))
    summed[:, 0] = 0
    for weight, (walk, slope, shock) in zip(prior.log_weights, prior.variances, strict=True):
        covariance = 1 + summed @ (walk * np.eye(n) + 0.85**2 * slope * slopes) @ summed.T
        law = stats.multivariate_normal(
            np.full(n, -shock / 2), covariance + (shock + 0.002) * np.eye(n)
        )
        expected.append(weight + law.logpdf(logs))
    np.testing.assert_allclose(
        followed(logs).posterior.log_weights, expected - np.logaddexp.reduce(expected), atol=1e-6
    )


def test_taking_years_in_one_by_one_is_taking_them_all_at_once():
    logs = np.random.default_rng(1).normal(0, 0.2, 6)
    stepwise = followed(logs[:4]).followed_by(
        np.array([4.0, 5]), np.exp(logs[4:]), np.full(2, 0.002)
    )
    np.testing.assert_allclose(stepwise.levels, followed(logs).levels)


def test_draws_have_mean_one_and_the_stated_variance_which_grows_with_the_horizon():
    level = followed(np.random.default_rng(0).normal(0, 0.12, 15).cumsum())
    times = np.array([15.0, 19, 34])
    drawn = np.multiply(*level.draw(times, 40_000, np.random.default_rng(0)))
    np.testing.assert_allclose(drawn.mean(axis=1), 1, atol=0.02)
    np.testing.assert_allclose(np.log(drawn).var(axis=1), level.log_variances(times), rtol=0.05)
    assert (np.diff(np.log(level.log_variances(times))) > 0.7).all()


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_a_days_variance_follows_its_weather_and_its_neighbour_is_found(correlation):
    rng, times = np.random.default_rng(0), 2020 + np.arange(1500) / 365.25
    severity, prior = rng.gamma(2, 0.5, len(times)), PeriodEffect.prior(times, 0.1)
    scores = PeriodEffect(prior.level, prior.step, correlation=correlation).standard_shocks(
        1500, 1, rng
    )
    spread, expected = np.interp(severity, [0.5, 3], [0.15, 0.9]), 30 * np.exp(severity)
    counts = rng.poisson(expected * np.exp(spread * scores[:, 0] - spread**2 / 2))
    found = prior.fitted_to(Totals(times, counts / expected, 1 / expected, severity))
    np.testing.assert_allclose(
        found.short_variances(np.array([0.4, 2.5])) ** 0.5, [0.15, 0.75], rtol=0.25
    )
    assert found.correlation == pytest.approx(correlation, abs=0.1)
