import numpy as np
import pytest
from sklearn.metrics import d2_tweedie_score, mean_poisson_deviance

from feeder_rbf.model import scores


def test_deviance_and_d2_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    expected = rng.gamma(2, 1, 200)
    counts = rng.poisson(expected)
    deviance = scores.poisson_deviances(counts, expected).mean()
    assert deviance == pytest.approx(mean_poisson_deviance(counts, expected))
    d2 = scores.d2(counts, expected, np.full(200, counts.mean()))
    assert d2 == pytest.approx(d2_tweedie_score(counts, expected, power=1))


def test_coverage_includes_the_ends():
    assert scores.coverage(np.arange(4), np.ones(4), np.full(4, 2)) == 0.5
