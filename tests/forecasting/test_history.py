from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf.model.feeder_effect import Variation
from feeder_rbf.model.history import fit_history
from feeder_rbf.model.level import Drift


def panel(effects, expected=3.0, seed=0):
    """Return `fit_history`'s arguments for true multipliers of shape (feeders, years)."""
    feeders, years = np.indices(effects.shape)
    means = np.broadcast_to(expected, effects.shape)
    counts = np.random.default_rng(seed).poisson(means * effects).astype(float)
    names = feeders.astype(str).astype(object)
    return names.ravel(), 2000.0 + years.ravel(), counts.ravel(), means.ravel()


def gamma(variance, shape, seed=1):
    return np.random.default_rng(seed).gamma(1 / variance, variance, shape)


def factor(history, feeder, period, expected=3.0):
    return history.blend(
        np.array([feeder], object), np.array([period]), np.array([expected])
    ).factors[0]


@pytest.fixture(scope="module")
def history():
    return fit_history(*panel(gamma(0.25, (600, 1)) * gamma(0.1, (600, 6), seed=2)))


def test_lasting_effects_are_told_from_luck(history):
    assert 1 / history.variation.strength(3.0) == pytest.approx(0.25, rel=0.2)
    assert history.variation.luck(3.0) == pytest.approx(0.1, abs=0.04)
    assert history.variation.fading < 0.1


@given(st.integers(0, 599), st.floats(1999, 2009), st.floats(0, 1), st.floats(0, 0.5))
def test_the_factor_is_the_gamma_posterior_mean_of_earlier_periods(
    history, feeder, period, fading, luck
):
    history = replace(history, variation=Variation(0.2, 0, luck, 0, fading), drift=Drift())
    records = history.records.take(history.records.feeders == history.names.index(str(feeder)))
    failures = due = 5.0
    for then, count, expected in zip(
        records.periods, records.counts, records.expected, strict=True
    ):
        weight = (then < period) * np.exp(-fading * (period - then)) / (1 + luck * expected)
        failures, due = failures + weight * count, due + weight * expected
    assert factor(history, str(feeder), period) == pytest.approx(failures / due)


def test_a_row_with_no_name_gets_no_factor_and_an_undated_row_follows_everything(history):
    assert factor(history, "", 2010) == 1
    assert factor(history, "7", np.nan) == factor(history, "7", 2006) != 1


def test_pure_luck_is_not_taken_for_history():
    feeders, periods, _, expected = rows = panel(gamma(0.5, (400, 6)))
    assert fit_history(*rows).blend(feeders, periods + 6, expected).factors.std() < 0.05


def test_effects_that_change_make_old_years_fade():
    effects = np.repeat(gamma(0.4, (400, 4)), 3, axis=1)
    assert fit_history(*panel(effects)).variation.fading > 0.4


def test_local_causes_make_short_feeders_differ_more():
    expected = np.geomspace(0.5, 20, 600)[:, None]
    variation = fit_history(
        *panel(gamma(0.4 / expected, (600, 1)) * np.ones(6), expected)
    ).variation
    assert variation.strength(20.0) > 10 * variation.strength(0.5)


def test_a_stormy_year_is_not_blamed_on_the_feeders():
    storms = np.array([0.7, 0.8, 0.7, 0.8, 2.0])
    feeders, periods, _, expected = rows = panel(gamma(0.1, (400, 1)) * storms)
    history = fit_history(*rows)
    blend = history.blend(feeders, periods + 5, expected)
    assert np.mean(blend.factors / blend.levels) == pytest.approx(1, abs=0.02)
    assert blend.factors.mean() == pytest.approx(1, abs=0.08)
    assert history.system_variance == pytest.approx(storms.var(ddof=1), rel=0.2)


@pytest.mark.parametrize("slope", [-0.08, 0, 0.08])
def test_a_lasting_change_in_the_system_is_followed_for_new_feeders_too(slope):
    trend = 1 + slope * np.arange(-3, 4)
    feeders, periods, _, expected = rows = panel(gamma(0.1, (400, 1)) * trend)
    history = fit_history(*rows)
    later = history.blend(feeders, periods + 7, expected).factors
    assert later.mean() == pytest.approx(trend[-1], abs=0.01 + abs(slope))
    assert factor(history, "new", 2007) == pytest.approx(later.mean(), abs=0.02)
    assert factor(history, "7", 2000) == 1


def test_only_a_new_feeder_is_told_of_a_past_periods_storms():
    storms = np.array([0.7, 0.8, 2.0, 0.7, 0.8])
    feeders, periods, _, expected = rows = panel(gamma(0.1, (400, 1)) * storms)
    history, stormy = fit_history(*rows), periods == 2002
    assert [factor(history, "new", it) for it in periods[:5]] == pytest.approx(storms, rel=0.1)
    assert history.blend(feeders, periods, expected).factors[stormy].mean() < 1.05


def test_a_years_level_comes_from_earlier_years_only():
    drift = Drift(np.array([2020.75, 2021.75]), levels=np.array([0.5, 2]))
    assert drift.at(np.array([2019, 2020.75, 2021, 2021.5, 2030])).tolist() == [1, 1, 0.5, 0.5, 2]


@pytest.mark.parametrize("spoil", ["one year", "no failures", "no names", "one row"])
def test_records_that_say_nothing_change_nothing(spoil):
    shape = {"one year": (50, 1), "one row": (1, 1)}.get(spoil, (50, 3))
    feeders, periods, counts, expected = panel(gamma(0.3, shape) * (spoil != "no failures"))
    named = np.full_like(feeders, "") if spoil == "no names" else feeders
    history = fit_history(named, periods, counts, expected)
    np.testing.assert_allclose(history.blend(feeders, periods + 9, expected).factors, 1, atol=1e-6)


def test_the_order_of_rows_does_not_matter():
    rows = panel(gamma(0.3, (40, 1)) * np.ones(4))
    order = np.random.default_rng(0).permutation(160)
    assert fit_history(*rows).variation == fit_history(*(x[order] for x in rows)).variation
