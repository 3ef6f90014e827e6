"""Scores against scikit-learn's, and the bootstrap against one that copies rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from feeder_rbf.comparison import scoring
from feeder_rbf.comparison.scoring import Bootstrap, Predicted, estimate, row_terms
from feeder_rbf.model.scores import share_flagged
from feeder_rbf.panel.parsing import Needs, read_panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.settings.reading import SheetReading

N_FEEDERS, N_YEARS = 200, 4
FEEDER = np.repeat(np.arange(N_FEEDERS), N_YEARS)
ROWS = np.arange(len(FEEDER))


def observations(counts, miles):
    table = pd.DataFrame({"n": counts, "miles": miles})
    return read_panel(table, Needs(Roles("n", (), "miles")), None, {}, SheetReading())


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(0)
    miles = rng.lognormal(2, 0.8, N_FEEDERS)[FEEDER]
    rates = rng.lognormal(-1.5, 0.5, N_FEEDERS)[FEEDER] * rng.lognormal(0, 0.1, len(FEEDER))
    counts = rng.poisson(rates * miles * rng.gamma(4, 1 / 4, N_FEEDERS)[FEEDER])
    return counts.astype(float), miles, rates


def resampled(counts, miles, rates):
    terms = row_terms(observations(counts, miles), Predicted(rates), 0.25)
    return Bootstrap(FEEDER, seed=0).scores(ROWS, terms)


def plain_scores(counts, miles, rates):
    expected, order = rates * miles, np.argsort(-rates)
    caught = np.append(0, np.cumsum(counts[order])) / counts.sum()
    walked = np.append(0, np.cumsum(miles[order])) / miles.sum()
    deviance = metrics.mean_poisson_deviance(counts, expected)
    return {
        "deviance": deviance,
        "d2": 1 - deviance / metrics.mean_poisson_deviance(counts, 0.25 * miles),
        "rmse": metrics.root_mean_squared_error(counts, expected),
        "rate_rmse": metrics.root_mean_squared_error(counts / miles, rates),
        "mae": metrics.mean_absolute_error(counts, expected),
        "calibration": expected.sum() / counts.sum(),
        "capture_10": np.interp(0.1, walked, caught),
        "capture_20": np.interp(0.2, walked, caught),
    }


def test_scores_equal_their_plain_definitions(case):
    scores = resampled(*case)
    for name, value in plain_scores(*case).items():
        assert scores[name][0] == pytest.approx(value), name


@pytest.mark.parametrize("most_bundles", [4000, 100])
def test_the_spread_is_that_of_resampling_whole_feeders(case, monkeypatch, most_bundles):
    monkeypatch.setattr(scoring, "_MOST_BUNDLES", most_bundles)
    rng = np.random.default_rng(1)
    by_feeder = ROWS.reshape(N_FEEDERS, N_YEARS)
    draws = (by_feeder[rng.integers(N_FEEDERS, size=N_FEEDERS)].ravel() for _ in range(250))
    copies = pd.DataFrame([plain_scores(*(column[rows] for column in case)) for rows in draws])
    scores = resampled(*case)
    for name, spread in copies.std().items():
        assert scores[name][1:].std() == pytest.approx(spread, rel=0.25), name


def test_two_equally_good_models_are_seldom_told_apart():
    rng = np.random.default_rng(2)
    bootstrap, miles, signs = Bootstrap(FEEDER, seed=0), np.full(len(FEEDER), 10.0), []
    for _ in range(150):
        test = observations(rng.poisson(2.5 * rng.gamma(4, 1 / 4, N_FEEDERS)[FEEDER]), miles)
        guesses = 0.25 * rng.lognormal(0, 0.2, (2, N_FEEDERS))[:, FEEDER]
        first, second = (
            bootstrap.scores(ROWS, row_terms(test, Predicted(rates), 0.25))["d2"]
            for rates in guesses
        )
        signs.append(estimate(first - second).sign)
    assert 0.01 < np.mean(np.abs(signs)) < 0.11


def test_coverage_counts_the_ends_as_inside():
    test = observations(np.array([0.0, 2, 3, 9]), np.ones(4))
    forecast = Predicted(np.ones(4), (np.zeros(4), np.array([0.0, 2, 2, 4])))
    terms = row_terms(test, forecast, 1.0)
    scores = Bootstrap(np.arange(4), seed=0).scores(np.arange(4), terms)
    assert (scores["coverage"][0], scores["interval_width"][0]) == (0.5, 2)


@given(
    st.lists(st.tuples(st.integers(-2, 3), st.floats(0.01, 100)), min_size=1, max_size=20),
    st.floats(0.01, 0.99),
)
def test_exactly_the_share_is_flagged_riskiest_first_and_ties_alike(rows, share):
    rates, miles = np.array(rows).T
    flagged = share_flagged(rates, miles, share)
    assert flagged @ miles == pytest.approx(share * miles.sum())
    assert np.all((flagged[:, None] >= flagged)[rates[:, None] >= rates])


def test_rounding_does_not_rank_equal_rates(case):
    miles = case[1]
    np.testing.assert_allclose(share_flagged(0.3 * miles / miles, miles, 0.1), 0.1)


def test_the_capture_curve_passes_through_the_scores(case):
    counts, miles, rates = case
    curve = scoring.capture_curve([(observations(counts, miles), rates)])
    assert np.interp(0.2, curve.x, curve.y) == pytest.approx(plain_scores(*case)["capture_20"])


def test_calibration_groups_hold_equal_miles():
    rates = np.arange(1.0, 21)
    curve = scoring.calibration_curve([(observations(6 * rates, np.full(20, 3.0)), rates)])
    np.testing.assert_allclose(curve.x, np.arange(1.5, 20, 2))
    np.testing.assert_allclose(curve.y, 2 * np.arange(1.5, 20, 2))
