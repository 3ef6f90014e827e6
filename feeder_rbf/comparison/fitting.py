"""One model on one split: the unit of work that joblib hands out."""

import time
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.model_selection import GroupShuffleSplit
from threadpoolctl import threadpool_limits

from feeder_rbf.baselines import FuzzyRegressor
from feeder_rbf.comparison.effects import Grids, Probe, probe
from feeder_rbf.comparison.models import Model, fit_keyword, size_of
from feeder_rbf.comparison.results import Rules, Search
from feeder_rbf.comparison.scoring import Forecast
from feeder_rbf.comparison.splits import LATER_YEARS, WITH_HISTORY, Split
from feeder_rbf.forecasting.features import Encoder, fit_encoder
from feeder_rbf.forecasting.history import fit_history
from feeder_rbf.forecasting.intervals import count_interval, fit_dispersion, fit_residuals
from feeder_rbf.forecasting.scores import expected_counts, rmse
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.rbf import RBFRegressor

PAPER_SIZES = (5, 10, 16)
_HELD_OUT_FOR_RESIDUALS = 0.25
_WILDEST_COUNT = 1e9


@dataclass(frozen=True)
class Fitted:
    """An estimator with the preprocessing that was learned from the same rows."""

    encoder: Encoder
    estimator: BaseEstimator
    floor: float  # as in `predict`, no rate is negative unless some target was

    def rates(self, inputs: np.ndarray, **options: int) -> np.ndarray:
        named = pd.DataFrame(inputs, columns=list(map(str, self.encoder.inputs)))
        rates = np.asarray(self.estimator.predict(named, **options), float).reshape(len(inputs))
        if not np.isfinite(rates).all():
            raise ValueError("It predicted a rate that is not a finite number.")
        return np.maximum(rates, self.floor)

    def predict(self, observed: Panel, **options: int) -> np.ndarray:
        return self.rates(self.encoder.encode(observed), **options)


@dataclass(frozen=True)
class SizedNetwork:
    """The member of an RBF front that is nearest to a size in the paper's Table 1."""

    n_kernels: int
    train_rmse: float
    test_rates: np.ndarray


@dataclass
class Fit:
    """What is kept of a fitted model. Only `error` is set if it failed."""

    split: Split
    error: str | None = None
    forecasts: dict[str, Forecast] = field(default_factory=dict)  # by test
    seconds: float = np.nan
    size: tuple[float, str] = (np.nan, "")
    train_rmse: float = np.nan
    sized: dict[int, SizedNetwork] = field(default_factory=dict)
    probes: dict[str, Probe] = field(default_factory=dict)  # by feature
    search: Search | None = None
    rules: Rules | None = None


def fit_model(model: Model, train: Panel, columns: Roles, seed: int) -> Fitted:
    """Fit the preprocessing and the estimator. No test row is ever passed in here."""
    encoder = fit_encoder(train)
    inputs = pd.DataFrame(encoder.encode(train), columns=list(map(str, encoder.inputs)))
    estimator = model.fresh(seed)
    if isinstance(estimator, FuzzyRegressor) and estimator.directions:
        # A column that is empty in these rows is no input.
        directions = estimator.directions.items()
        estimator.directions = {name: s for name, s in directions if name in encoder.spans}
    offered = {
        "sample_weight": train.exposure if model.description.weighted else None,
        "groups": train.units,
    }
    arguments = {
        keyword: value
        for name, value in offered.items()
        if value is not None and (keyword := fit_keyword(estimator, name))
    }
    estimator.fit(inputs, train.rates, **arguments)
    return Fitted(encoder, estimator, floor=-np.inf if train.counts.min() < 0 else 0.0)


def run_fit(
    model: Model, observed: Panel, columns: Roles, split: Split, grids: Grids | None
) -> Fit:
    """Fit and predict; with `grids`, also ask what was learned. A failure is returned."""
    try:
        # One thread makes the result the same wherever it runs, and leaves cores to other fits.
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            return _run_fit(model, observed, columns, split, grids)
    except Exception as error:
        return Fit(split, error=f"{type(error).__name__}: {' '.join(str(error).split())}")


def _run_fit(
    model: Model, observed: Panel, columns: Roles, split: Split, grids: Grids | None
) -> Fit:
    train, test = observed.take(split.train_rows), observed.take(split.test_rows)
    start = time.perf_counter()
    fitted = fit_model(model, train, columns, split.seed)
    fit = Fit(split, seconds=time.perf_counter() - start, size=size_of(fitted.estimator))
    train_rates, rates = fitted.predict(train), fitted.predict(test)
    fit.train_rmse = rmse(train.rates, train_rates)
    if split.test != LATER_YEARS:
        fit.forecasts = {split.test: Forecast(rates)}
    elif columns.exposure is not None:
        fit.forecasts = _count_forecasts(train, train_rates, test, rates)
    else:
        lower, upper = _residual_interval(model, train, columns, split.seed, rates)
        fit.forecasts = {LATER_YEARS: Forecast(rates, (np.maximum(lower, fitted.floor), upper))}
    if model.name == "rbf-paper":
        fit.sized = {size: _nearest_network(fitted, size, train, test) for size in PAPER_SIZES}
    if grids is not None:
        fit.probes = probe(fitted.rates, fitted.encoder, test, columns.loss, grids, split.seed)
        fit.search, fit.rules = _search(model.name, fitted.estimator), _rules(fitted.estimator)
    return fit


def _count_forecasts(
    train: Panel, train_rates: np.ndarray, test: Panel, rates: np.ndarray
) -> dict[str, Forecast]:
    """Add intervals and, where feeders are named, their records from the training years."""
    train_expected = expected_counts(train_rates, train.exposure)
    expected = expected_counts(rates, test.exposure)
    dispersion = fit_dispersion(train.counts, train_expected)
    forecasts = {LATER_YEARS: Forecast(rates, _interval(expected, dispersion))}
    if train.roles.id is None:
        return forecasts
    history = fit_history(train.feeders.keys, train.times, train.counts, train_expected)
    blend = history.blend(test.feeders.keys, test.times, expected)
    dispersions = np.where(blend.known, blend.dispersions, dispersion)
    blended = expected * blend.factors
    interval = _interval(blended, dispersions)
    return forecasts | {WITH_HISTORY: Forecast(blended / test.exposure, interval)}


def _interval(
    expected: np.ndarray, dispersion: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """A wild prediction should cost a model its score, not stop it being scored."""
    return count_interval(np.minimum(expected, _WILDEST_COUNT), dispersion)


def _residual_interval(
    model: Model, train: Panel, columns: Roles, seed: int, rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit a second copy to most of the training rows, and take its errors on the rest."""
    groups = train.units
    if groups is None or not np.ptp(groups):
        groups = np.arange(len(train))
    splitter = GroupShuffleSplit(1, test_size=_HELD_OUT_FOR_RESIDUALS, random_state=seed)
    most, rest = map(train.take, next(splitter.split(groups, groups=groups)))
    predicted = fit_model(model, most, columns, seed).predict(rest)
    return fit_residuals(rest.rates, predicted).interval(rates)


def _nearest_network(fitted: Fitted, size: int, train: Panel, test: Panel) -> SizedNetwork:
    sizes = fitted.estimator.pareto_front_["n_kernels"].to_numpy()
    nearest = int(sizes[np.abs(sizes - size).argmin()])
    train_rmse = rmse(train.rates, fitted.predict(train, n_kernels=nearest))
    return SizedNetwork(nearest, train_rmse, fitted.predict(test, n_kernels=nearest))


def _search(name: str, estimator: BaseEstimator) -> Search | None:
    if not isinstance(estimator, RBFRegressor):
        return None
    front, history = estimator.pareto_front_, estimator.history_
    return Search(name, estimator.loss, front.to_dict("list"), history.to_dict("list"))


def _rules(estimator: BaseEstimator) -> Rules | None:
    if not isinstance(estimator, FuzzyRegressor):
        return None
    sets = estimator.sets_
    return Rules(estimator.rules_, dict(zip(sets.index, sets.to_numpy().tolist(), strict=True)))
