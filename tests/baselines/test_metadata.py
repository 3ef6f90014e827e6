"""Weights and groups reach every part that takes them, with routing on or off."""

from typing import ClassVar

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import AdaBoostRegressor, BaggingRegressor, StackingRegressor, VotingRegressor
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import RFE, RFECV
from sklearn.linear_model import RANSACRegressor, Ridge
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, HalvingGridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from feeder_rbf.baselines.metadata import fit_with, takes_weights

X = np.arange(40.0)[:, None]
Y, MILES = np.tile([1.0, 5.0], 20), np.tile([99.0, 1.0], 20)
BLANK = np.zeros((40, 2))
OFFERED = {"sample_weight": MILES, "groups": np.arange(40) // 4}


class Witness(RegressorMixin, BaseEstimator):
    seen: ClassVar = set()

    def __init__(self, knob=0):
        self.knob = knob

    def fit(self, X, y, sample_weight=None, groups=None):
        self.seen |= {("weights", sample_weight is not None), ("groups", groups is not None)}
        self.rate_ = np.average(y, weights=sample_weight)
        return self

    def predict(self, X):
        return np.full(len(X), self.rate_)

    def score(self, X, y, sample_weight=None):
        return note_score(y, y, sample_weight)


def note_score(y, predicted, sample_weight=None):
    Witness.seen.add(("weighted score", sample_weight is not None))
    return 0.0


class WrittenForRoutingOff(RegressorMixin, BaseEstimator):
    def fit(self, X, y, sample_weight=None):
        self.inner_ = make_pipeline(DummyRegressor())
        self.inner_.fit(X, y, dummyregressor__sample_weight=sample_weight)
        return self

    def predict(self, X):
        return self.inner_.predict(X)


class PassesKeywordsOn(RegressorMixin, BaseEstimator):
    def __init__(self, estimator):
        self.estimator = estimator

    def fit(self, X, y, **keywords):
        self.inner_ = clone(self.estimator).fit(X, y, **keywords)
        return self

    def predict(self, X):
        return self.inner_.predict(X)


def search(estimator, grid, kind=GridSearchCV, **options):
    return kind(estimator, grid, cv=GroupKFold(2), **options)


PIPE = Pipeline([("scale", StandardScaler()), ("model", Witness())])
WRAPPERS = {
    "bare": Witness(),
    "pipeline": PIPE,
    "search over a pipeline": search(PIPE, {"model__knob": [0, 1]}),
    "search in a pipeline": make_pipeline(StandardScaler(), search(Witness(), {"knob": [0]})),
    "grid of estimators": search(PIPE, {"model": [Witness(1), Witness(2)]}),
    "own scorer": search(PIPE, {}, scoring=make_scorer(note_score)),
    "halving": search(Witness(), {"knob": [0, 1]}, HalvingGridSearchCV),
    "transformed target": TransformedTargetRegressor(Witness()),
    "voting": VotingRegressor([("a", Witness()), ("b", PIPE)]),
    "third party": PassesKeywordsOn(PIPE),
    "routing off inside": make_pipeline(StandardScaler(), WrittenForRoutingOff()),
}


@pytest.fixture(params=[False, True], ids=["routing off", "routing on"], autouse=True)
def routing(request):
    Witness.seen.clear()
    with config_context(enable_metadata_routing=request.param):
        yield


@pytest.mark.parametrize("name", WRAPPERS)
def test_every_part_gets_weights_and_groups(name):
    assert takes_weights(WRAPPERS[name])
    assert fit_with(WRAPPERS[name], X, Y, OFFERED).predict(X) == pytest.approx(1.04, abs=0.02)
    assert [what for what, given in Witness.seen if not given] == []


@pytest.mark.parametrize("scoring", ["neg_mean_squared_error", ["neg_mean_squared_error", "r2"]])
def test_a_named_score_is_weighted(scoring):
    constant = DummyRegressor(strategy="constant")
    grid = search(constant, {"constant": [3, 1]}, scoring=scoring, refit="neg_mean_squared_error")
    assert fit_with(grid, X, Y, OFFERED).best_params_ == {"constant": 1}
    assert grid.scoring is scoring


def test_a_wrapper_that_cannot_route_still_gets_weights():
    boosted = make_pipeline(AdaBoostRegressor(DummyRegressor(), n_estimators=1, random_state=0))
    assert takes_weights(boosted)
    assert fit_with(boosted, X, Y, OFFERED).predict(X)[0] < 1.5


LEFT_AT_DEFAULTS = {
    "bagging": BaggingRegressor(n_estimators=3, random_state=0),
    "bagging of the unweighted": BaggingRegressor(KNeighborsRegressor(20), 3, random_state=0),
    "consensus": RANSACRegressor(residual_threshold=9, max_trials=2, random_state=0),
    "elimination": RFECV(Ridge(), cv=GroupKFold(2)),
    "elimination as a step": make_pipeline(RFECV(Ridge(), cv=GroupKFold(2)), Ridge()),
    "stacking": StackingRegressor([("a", Witness())], cv=2),
    "transformed target": TransformedTargetRegressor(),
}


@pytest.mark.parametrize("name", LEFT_AT_DEFAULTS)
def test_a_part_left_at_its_default_gets_weights(name):
    estimator = LEFT_AT_DEFAULTS[name]
    before = repr(estimator)
    for wrapped in estimator, make_pipeline(StandardScaler(), estimator):
        assert takes_weights(wrapped)
        assert fit_with(wrapped, BLANK, Y, OFFERED).predict(BLANK).max() < 1.3
    assert repr(estimator) == before


def test_what_declines_weights_or_cannot_take_them_is_not_called_weighted():
    with config_context(enable_metadata_routing=True):
        declines = make_pipeline(DummyRegressor().set_fit_request(sample_weight=False))
    scaled = make_pipeline(StandardScaler(), KNeighborsRegressor(40))
    selected = make_pipeline(StandardScaler(), RFE(Ridge()), KNeighborsRegressor(40))
    stacked = StackingRegressor([("a", Ridge())], KNeighborsRegressor(40), cv=2)
    for estimator in (declines, scaled, selected, stacked):
        assert not takes_weights(estimator)
        assert fit_with(estimator, BLANK, Y, OFFERED).predict(BLANK) == pytest.approx(3)
