import numpy as np
import pytest
from pymoo.indicators.gd import GD
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.indicators.spacing import SpacingIndicator

from feeder_rbf import moea


@pytest.mark.parametrize("m", [2, 3, 4])
def test_indicators_agree_with_pymoo(m):
    rng = np.random.default_rng(m)
    F, front, reference = rng.random((30, m)), rng.random((50, m)) / 2, np.full(m, 0.9)
    assert moea.hypervolume(F, reference) == pytest.approx(HV(ref_point=reference)(F))
    assert moea.convergence(F, front) == pytest.approx(GD(front)(F))
    assert moea.igd(F, front) == pytest.approx(IGD(front)(F))
    assert moea.igd_plus(F, front) == pytest.approx(IGDPlus(front)(F))
    assert moea.spacing(F) == pytest.approx(SpacingIndicator()(F) * (30 / 29) ** 0.5)


def test_values_worked_by_hand():
    assert moea.hypervolume([[1, 3], [2, 1], [2, 1], [0, 9]], [4, 4]) == 7
    assert moea.generational_distance([[0, 3], [4, 0]], [[0, 0]]) == 2.5
    assert moea.convergence([[0, 3], [4, 0]], [[0, 0]]) == 3.5
    assert moea.coverage([[1, 1]], [[1, 1], [2, 1], [0, 5], [5, 0]]) == 0.5


@pytest.mark.parametrize("m", [2, 3])
def test_r2_is_the_mean_over_random_weights(m):
    rng = np.random.default_rng(0)
    F, weights = 1 + rng.random((300, m)), rng.dirichlet(np.ones(m), 3000)
    expected = (weights[:, None] * (F - 0.5)).max(axis=2).min(axis=1).mean()
    assert moea.r2(F, [0.5] * m) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize(("percentile", "needed"), [(1, 1), (40, 2), (50, 3), (80, 4)])
def test_a_surface_bounds_what_enough_runs_attain(m, percentile, needed):
    rng = np.random.default_rng(0)
    fronts = [*rng.random((4, 6, m)), np.empty((0, m))]
    surface = moea.attainment_surface(fronts, percentile)
    for probe in rng.random((100, m)):
        attained = sum((front <= probe).all(axis=1).any() for front in fronts)
        assert (surface <= probe).all(axis=1).any() == (attained >= needed)
    assert moea.attainment_surface(fronts, 100).shape == (0, m)


def test_an_empty_set_scores_worst():
    empty, front = np.empty((0, 2)), [[0, 1]]
    assert moea.hypervolume(empty, [1, 1]) == moea.hypervolume([], [1, 1, 1]) == 0
    assert moea.coverage(empty, front) == 0
    for distance in (moea.convergence, moea.generational_distance, moea.igd, moea.igd_plus):
        assert distance(empty, front) == np.inf
    assert moea.r2(empty, [0, 0]) == np.inf
    assert np.isnan([moea.spacing(front), moea.coverage(front, empty)]).all()


@pytest.mark.parametrize(
    ("indicator", "arguments", "message"),
    [
        (moea.hypervolume, ([[0, 0, 0]], [1, 1]), "3 objectives, but reference has 2"),
        (moea.hypervolume, ([[0, np.nan]], [1, 1]), "NaN"),
        (moea.hypervolume, (object(), [1, 1]), "result.F"),
        (moea.igd_plus, ([[0, 0]], []), "front is empty"),
        (moea.r2, ([[0, 0]], [1, 1]), "at or below"),
        (moea.attainment_surface, ([np.ones((2, 4))],), "two, or three"),
    ],
)
def test_mistakes_are_named(indicator, arguments, message):
    with pytest.raises(ValueError, match=message):
        indicator(*arguments)
