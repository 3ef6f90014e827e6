import numpy as np
import pytest

from feeder_rbf.model.size_effects import fit_size_effects


def fitted(n_periods, step, usual, power, weather_power=None, drift=0.0):
    """Simulate one feeder whose sizes follow powers of its rate's excess and of the weather."""
    rng, times = np.random.default_rng(0), 2000 + step * np.arange(n_periods)
    severity = rng.exponential(0.4, n_periods) * (weather_power is not None)
    excess = severity + rng.normal(0, 0.35, n_periods)
    counts = rng.poisson(usual * np.exp(excess))
    means = np.exp(power * excess + (weather_power or 0) * severity + drift * (times - 2000))
    totals = rng.gamma(2 * counts, means / 2)
    drivers = np.column_stack([np.log((counts + 1) / (usual + 1)), 1 / (counts + 1), severity])
    columns = times, totals, counts * totals.sum() / counts.sum(), counts, drivers
    return fit_size_effects(*(it[counts > 0] for it in columns), [])


def test_chance_in_a_days_few_failures_does_not_flatten_the_power():
    found = fitted(4000, 1 / 365, usual=10, power=0.5)
    assert found.elasticity == pytest.approx(0.5, abs=0.1)
    assert found.weather_elasticity == 0


@pytest.mark.parametrize("powers", [(0, 0.3), (0.3, 0)])
def test_severe_weather_is_told_from_a_day_that_is_merely_busy(powers):
    found = fitted(4000, 1 / 365, 10, *powers)
    assert (found.elasticity, found.weather_elasticity) == pytest.approx(powers, abs=0.1)


def test_days_that_differ_mostly_by_chance_give_no_power():
    assert fitted(2000, 1 / 365, usual=2, power=0).elasticity == pytest.approx(0, abs=0.03)


def test_years_give_the_power_although_sizes_drift():
    found = fitted(25, 1, usual=2000, power=0.5, drift=0.03)
    assert found.elasticity == pytest.approx(0.5, abs=0.06)
    assert found.weather_elasticity == 0
