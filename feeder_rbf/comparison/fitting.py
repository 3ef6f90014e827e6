"""One model on one split: the unit of work that joblib hands out."""

import time
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from feeder_rbf.baselines import FuzzyRegressor
from feeder_rbf.comparison.effects import Grids, Probe, probe
from feeder_rbf.comparison.forecasters import Forecaster
from feeder_rbf.comparison.models import Model, size_of
from feeder_rbf.comparison.results import Rules, Search
from feeder_rbf.comparison.scoring import Forecast, total_loss
from feeder_rbf.comparison.splits import Split
from feeder_rbf.model.scores import flat_rate
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf import RBFRegressor


@dataclass
class Fit:
    """What is kept of a fitted model. Only `error` is set if it failed."""

    error: str | None = None
    forecasts: dict[bool, Forecast] = field(default_factory=dict)  # with history, and without
    flat_rate: float = np.nan  # of the training rows
    seconds: float = np.nan
    size: tuple[float, str] = (np.nan, "")
    train_mse: float = np.nan
    front: pd.DataFrame = field(default_factory=pd.DataFrame)  # each network's errors
    probes: dict[str, Probe] = field(default_factory=dict)  # by feature
    search: Search | None = None
    rules: Rules | None = None


def run_fit(model: Model, panel: Panel, split: Split, grids: Grids | None) -> Fit:
    """Fit and predict; with `grids`, also ask what was learned. A failure is returned."""
    try:
        # One thread makes the result the same wherever it runs, and leaves cores to other fits.
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            return _run_fit(model, panel, split, grids)
    except Exception as error:
        return Fit(error=f"{type(error).__name__}: {' '.join(str(error).split())}")


def _run_fit(model: Model, panel: Panel, split: Split, grids: Grids | None) -> Fit:
    train, test = panel.take(split.train_rows), panel.take(split.test_rows)
    start = time.perf_counter()
    fitted = model.fit(train, split.seed)
    estimator, flat = fitted.estimator, flat_rate(train.counts, train.exposure)
    fit = Fit(flat_rate=flat, seconds=time.perf_counter() - start, size=size_of(estimator))
    fit.train_mse = total_loss(train, fitted.rates(train), "squared_error") / len(train)
    # On unseen feeders history would add only each period's shock, which no forecast knows.
    ahead = bool(split.span)
    fit.forecasts[True] = fitted.forecast(test, history=ahead, interval=ahead)
    if ahead and panel.roles.exposure:
        fit.forecasts[False] = fitted.forecast(test, history=False, interval=True)
    if isinstance(estimator, RBFRegressor) and (grids is not None or model.name == "rbf-paper"):
        fit.front = _front_errors(fitted, train, test, flat).assign(trial=split.trial)
    if grids is None:
        return fit
    fit.probes = probe(fitted, test, flat, grids, split.seed)
    if isinstance(estimator, RBFRegressor):
        front = estimator.pareto_front_.join(fit.front[["train_error", "test_error"]])
        history = estimator.history_.to_dict("list")
        fit.search = Search(model.name, estimator.loss, front.to_dict("list"), history)
    if isinstance(estimator, FuzzyRegressor):
        fit.rules = Rules(estimator.rules_, estimator.sets_.T.to_dict("list"))
    return fit


def _front_errors(fitted: Forecaster, train: Panel, test: Panel, flat: float) -> pd.DataFrame:
    """Score every network on the front, for the paper's Figure 2 and Table 1. None is chosen so."""
    front, loss = fitted.estimator.pareto_front_[["n_kernels"]].copy(), fitted.estimator.loss
    for side, rows in (("train", train), ("test", test)):
        totals = [total_loss(rows, fitted.rates(rows, n_kernels=n), loss) for n in front.n_kernels]
        front[f"{side}_total"], front[f"{side}_rows"] = totals, len(rows)
        front[f"{side}_error"] = front[f"{side}_total"] / total_loss(rows, flat, loss)
    return front
