from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf.model.areas import Areas
from feeder_rbf.model.feeder_effect import FeederPrior
from feeder_rbf.model.history import History, Observed, fit_history
from feeder_rbf.model.level import Level, Posterior


def panel(effects, expected=3.0, seed=0):
    """Return the columns of `Observed` for true multipliers of shape (feeders, years)."""
    feeders, years = np.indices(effects.shape)
    means = np.broadcast_to(expected, effects.shape)
    counts = np.random.default_rng(seed).poisson(means * effects).astype(float)
    names = feeders.astype(str).astype(object)
    return names.ravel(), 2000.0 + years.ravel(), counts.ravel(), means.ravel()


def gamma(variance, shape, seed=1):
    return np.random.default_rng(seed).gamma(1 / variance, variance, shape)


def fitted(*rows):
    return fit_history(Observed(*rows), scatter=0.3)


def factors(history, *rows):
    effects = history.effects(*rows)
    return effects.feeder * effects.level


def factor(history, feeder, period):
    return factors(history, np.array([feeder], object), np.array([period], float), np.full(1, 3.0))[
        0
    ]


@pytest.fixture(scope="module")
def history():
    return fitted(*panel(gamma(0.25, (600, 1)) * gamma(0.1, (600, 6), seed=2)))


def test_feeder_effects_are_told_from_overdispersion(history):
    assert history.prior.feeder_variance(3.0) == pytest.approx(0.25, rel=0.2)
    assert history.prior.row_variance(3.0) == pytest.approx(0.1, abs=0.04)
    assert history.prior.discount < 0.1


@given(st.integers(0, 599), st.floats(1999, 2009), st.floats(0, 1), st.floats(0, 0.5))
def test_the_factor_is_the_gamma_posterior_mean_of_earlier_periods(
    history, feeder, period, discount, row
):
    history = replace(history, prior=FeederPrior(0.2, 0, row, 0, discount))
    records = history.records.take(history.records.feeders == history.names.index(str(feeder)))
    failures = due = 5.0
    for then, count, expected in zip(
        records.periods, records.counts, records.expected, strict=True
    ):
        weight = (then < period) * np.exp(-discount * (period - then)) / (1 + row * expected)
        failures, due = failures + weight * count, due + weight * expected
    found = history.effects(np.array([str(feeder)], object), np.array([period]), np.ones(1))
    assert found.feeder[0] == pytest.approx(failures / due)


def test_a_row_with_no_name_gets_no_factor_and_an_undated_row_follows_everything(history):
    assert factor(history, "", 2010) == 1
    assert factor(history, "7", np.nan) == factor(history, "7", 2006) != 1


def test_pure_overdispersion_is_not_taken_for_history():
    feeders, periods, _, expected = rows = panel(gamma(0.5, (400, 6)))
    assert factors(fitted(*rows), feeders, periods + 6, expected).std() < 0.05


def test_effects_that_change_make_old_years_fade():
    effects = np.repeat(gamma(0.4, (400, 4)), 3, axis=1)
    assert fitted(*panel(effects)).prior.discount > 0.4


def test_local_causes_make_short_feeders_differ_more():
    expected = np.geomspace(0.5, 20, 600)[:, None]
    prior = fitted(*panel(gamma(0.4 / expected, (600, 1)) * np.ones(6), expected)).prior
    assert prior.feeder_variance(0.5) > 10 * prior.feeder_variance(20.0)


def test_a_stormy_year_is_not_blamed_on_the_feeders():
    storms = np.array([0.7, 0.8, 0.7, 0.8, 2.0])
    feeders, periods, _, expected = rows = panel(gamma(0.1, (400, 1)) * storms)
    history = fitted(*rows)
    effects = history.effects(feeders, periods + 5, expected)
    assert effects.feeder.mean() == pytest.approx(1, abs=0.02)
    assert effects.level.mean() == pytest.approx(1, abs=0.1)
    assert history.period.level.shock_variance == pytest.approx(np.log(storms).var(ddof=1), rel=0.4)


@pytest.mark.parametrize("slope", [-0.08, 0, 0.08])
def test_a_lasting_change_in_the_system_is_followed_for_new_feeders_too(slope):
    trend = 1 + slope * np.arange(-3, 4)
    feeders, periods, _, expected = rows = panel(gamma(0.1, (400, 1)) * trend)
    history = fitted(*rows)
    later = factors(history, feeders, 0 * periods + 2007, expected)
    assert later.mean() == pytest.approx(trend[-1], abs=0.02 + abs(slope) / 2)
    assert factor(history, "new", 2007) == pytest.approx(later.mean(), abs=0.02)
    assert factor(history, "7", 2000) == 1


def test_only_a_new_feeder_is_told_of_a_past_periods_storms():
    storms = np.array([0.7, 0.8, 2.0, 0.7, 0.8])
    feeders, periods, _, expected = rows = panel(gamma(0.1, (400, 1)) * storms)
    history, stormy = fitted(*rows), periods == 2002
    assert [factor(history, "new", it) for it in periods[:5]] == pytest.approx(storms, rel=0.1)
    assert factors(history, feeders, periods, expected)[stormy].mean() < 1.05


def test_a_years_level_comes_from_earlier_years_only():
    level = Level(
        Posterior.prior(0.1), np.array([2020.75, 2021.75]), np.array([0.5, 2]), np.zeros(2)
    )
    assert level.at(np.array([2019, 2020.75, 2021, 2021.5, 2030])).tolist() == [1, 1, 0.5, 0.5, 2]


@pytest.mark.parametrize("spoil", ["one year", "no failures", "one row"])
def test_records_that_say_nothing_mark_no_feeder(spoil):
    shape = {"one year": (50, 1), "one row": (1, 1)}.get(spoil, (50, 3))
    feeders, periods, counts, expected = panel(gamma(0.3, shape) * (spoil != "no failures"))
    history = fitted(feeders, periods, counts, expected)
    np.testing.assert_allclose(history.effects(feeders, periods + 9, expected).feeder, 1, atol=1e-6)


def test_the_order_of_rows_does_not_matter():
    rows = panel(gamma(0.3, (40, 1)) * np.ones(4))
    order = np.random.default_rng(0).permutation(160)
    shuffled = fitted(*(x[order] for x in rows))
    assert vars(fitted(*rows).prior) == pytest.approx(vars(shuffled.prior), abs=1e-4)


def test_a_districts_storm_is_no_feeders_fault_whether_trained_on_or_taken_in():
    district, storms = np.repeat(np.arange(6), 50), gamma(0.05, (6, 8), seed=3)
    storms[0, -1] = 3
    rows = panel(gamma(0.1, (300, 1)) * storms[district])
    feeders, times, _, expected = rows
    codes, areas = district.repeat(8), (Areas("district", variance=0.05),)
    earlier, later = (
        Observed(*(it[some] for it in rows), (codes[some],))
        for some in (times < 2007, times == 2007)
    )
    whole = fit_history(Observed(*rows, (codes,)), 0.3, areas)
    stepwise = History(whole.prior, whole.period.prior(times, 0.1), areas).updated(earlier)
    before, after, at_once = (
        it.effects(feeders, 0 * times + 2008, expected).feeder
        for it in (stepwise, stepwise.updated(later), whole)
    )
    assert after[codes == 0].mean() == pytest.approx(before[codes == 0].mean(), rel=0.08)
    assert np.abs(after / at_once - 1).mean() < 0.03
