import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kurtosis
from sklearn.preprocessing import minmax_scale, scale

from feeder_rbf.rbf.scaling import standard, unit_cube

rng = np.random.default_rng(0)
BELL, SKEWED = rng.normal(50, 7, (500, 1)), rng.lognormal(0, 2, (500, 1))


def scaled(X, compress=True):
    return standard(X, np.ones(len(X)), compress=compress).apply(X).T


def test_the_unit_cube_is_min_max_scaling():
    X = np.hstack([BELL, SKEWED])
    np.testing.assert_allclose(unit_cube(X).apply(X).T, minmax_scale(X) - 0.5, atol=1e-12)


def test_a_bell_curve_is_standardised():
    np.testing.assert_allclose(scaled(BELL), scale(BELL), rtol=0.03, atol=0.01)


def test_heavy_tails_are_compressed():
    assert kurtosis(scaled(SKEWED)) < 8 < 40 < kurtosis(scaled(SKEWED, compress=False))


def test_a_rare_flag_is_no_outlier():
    flag = (np.arange(5000) == 0).astype(float)[:, None]
    assert np.ptp(scaled(flag)) == pytest.approx(8)


@given(st.lists(st.floats(-1e9, 1e9).map(lambda x: round(x, 6)), min_size=2, max_size=30))
def test_order_is_kept_and_any_new_value_stays_bounded(values):
    X = np.sort(values)[:, None]
    inputs = standard(X, np.ones(len(X)), compress=True).apply(np.vstack([[-1e308], X, [1e308]]))
    assert (np.diff(inputs) >= 0).all()
    assert np.abs(inputs).max() <= 10 + 1e-9
