"""One fit of one model, and its forecasts: the unit of work that joblib hands out.

A fit may also be probed for what it has learned: permutation importance and partial dependence.
"""

import time
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from feeder_rbf.baselines import FuzzyRegressor
from feeder_rbf.comparison.models import AVERAGE, FLAT, Forecaster, Model, size_of
from feeder_rbf.comparison.results import Effect, FuzzyRules, Search
from feeder_rbf.comparison.scoring import Predicted, total_loss
from feeder_rbf.comparison.splits import Split
from feeder_rbf.forecasting.explanation.partial_dependence import grid_of, sweep
from feeder_rbf.model.scores import flat_rate
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Column, Labels
from feeder_rbf.rbf import RBFRegressor

_TAIL = 0.02
_SHUFFLED_ROWS = 20_000  # a small fold is shuffled several times over
_MOST_SHUFFLES = 3
_DEPENDENCE_ROWS = 150  # from each fold

Grids = dict[str, Column]
"""For each feature, the values at which to predict, in the table's own units."""


@dataclass(frozen=True)
class Probe:
    """One fit's response to one feature."""

    added_loss: float  # summed over the test rows, when the feature is shuffled
    flat_loss: float
    rates: np.ndarray  # at each value of its grid


def make_grids(panel: Panel) -> Grids:
    weights = np.ones(len(panel))
    return {name: grid_of(column, weights, _TAIL) for name, column in panel.features.items()}


def probe(fitted: Forecaster, fit: "Fit", test: Panel, grids: Grids, seed: int) -> dict[str, Probe]:
    """Change one feature at a time. Each row keeps the factor that history gave it."""
    rng = np.random.default_rng(seed)
    loss = test.roles.loss
    donors = np.concatenate([rng.permutation(len(test)) for _ in range(_MOST_SHUFFLES)])
    donors = donors[:_SHUFFLED_ROWS]
    rows = np.resize(rng.permutation(len(test)), len(donors))
    # Drawn in proportion to exposure, so that their mean is a rate over all the miles.
    typical = rng.choice(len(test), _DEPENDENCE_ROWS, p=test.exposure / test.exposure.sum())
    factors = np.broadcast_to(fit.forecasts[True].history_factors, len(test))

    def rates(rows: np.ndarray, changes: dict[str, Column]) -> np.ndarray:
        return fitted.rates(test.take(rows).with_features(changes)) * factors[rows]

    sample = test.take(rows)
    flat_loss = total_loss(test, fit.flat_rate, loss)
    probes = {}
    unchanged = total_loss(sample, rates(rows, {}), loss)
    for name, grid in grids.items():
        shuffled = total_loss(sample, rates(rows, {name: test.features[name][donors]}), loss)
        swept = sweep(fitted.rates, test.take(typical), name, grid) * factors[typical]
        added = (shuffled - unchanged) * len(test) / len(rows)
        probes[name] = Probe(added, flat_loss, swept.mean(axis=1))
    return probes


def pooled_effects(
    panel: Panel, grids: Grids, probes: dict[str, list[dict[str, Probe]]]
) -> list[Effect]:
    """Pool each model's probes over the folds. The first model's strongest feature comes first."""
    if not probes:
        return []
    effects = []
    for name, grid in grids.items():
        importance, rates = {}, {}
        for model, folds in probes.items():
            flat_loss = sum(fold[name].flat_loss for fold in folds) or np.nan
            importance[model] = sum(fold[name].added_loss for fold in folds) / flat_loss
            # The median, since one fit can go far wrong where it saw few rows.
            rates[model] = np.median([fold[name].rates for fold in folds], axis=0).tolist()
        if isinstance(grid, Labels):
            effects.append(Effect(name, grid.texts.tolist(), [], importance, rates))
        else:
            deciles = np.nanquantile(panel.numbers(name), np.arange(1, 10) / 10)
            effects.append(Effect(name, grid.tolist(), deciles.tolist(), importance, rates))
    return sorted(effects, key=lambda effect: -next(iter(effect.importance.values())))


@dataclass
class Fit:
    """What is kept of a fitted model. Only `error` is set if it failed."""

    error: str | None = None
    forecasts: dict[bool, Predicted] = field(default_factory=dict)  # by whether history counts
    flat_rate: float = np.nan  # of the training rows
    seconds: float = np.nan
    size: tuple[float, str] = (np.nan, "")
    train_mse: float = np.nan
    probes: dict[str, Probe] = field(default_factory=dict)  # by feature
    search: Search | None = None
    rules: FuzzyRules | None = None


@dataclass(frozen=True)
class Task:
    """A model, and the splits that would all fit it alike."""

    model: Model
    splits: list[Split]
    grids: Grids | None = None  # with these, the first split is probed
    shows_search: bool = False


def run_task(task: Task, panel: Panel) -> list[Fit]:
    """Fit once, and predict each split's test rows. A failure is returned."""
    try:
        # One thread makes the result the same wherever it runs, and leaves cores to other fits.
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            return _run_task(task, panel)
    except Exception as error:
        failed = Fit(error=f"{type(error).__name__}: {' '.join(str(error).split())}")
        return [failed] * len(task.splits)


def _run_task(task: Task, panel: Panel) -> list[Fit]:
    first = task.splits[0]
    train = panel.take(first.train_rows)
    start = time.perf_counter()
    fitted = task.model.fit(train, first.seed, ahead=any(split.span for split in task.splits))
    estimator = fitted.estimator
    shared = Fit(
        flat_rate=flat_rate(train.counts, train.exposure),
        seconds=time.perf_counter() - start,
        size=size_of(estimator),
        train_mse=total_loss(train, fitted.rates(train), "squared_error") / len(train),
    )
    if isinstance(estimator, FuzzyRegressor):
        shared.rules = FuzzyRules(estimator.rules_, estimator.sets_.T.to_dict("list"))
    fits = [replace(shared, forecasts=_forecasts(fitted, panel, split)) for split in task.splits]
    test = panel.take(first.test_rows)
    if task.grids is not None and task.model.name not in (FLAT, AVERAGE):
        fits[0].probes = probe(fitted, fits[0], test, task.grids, first.seed)
    if task.shows_search and isinstance(estimator, RBFRegressor):
        front = _front(fitted, train, test, shared.flat_rate).to_dict("list")
        history = estimator.history_.to_dict("list")
        fits[0].search = Search(task.model.name, estimator.loss, front, history)
    return fits


def _forecasts(fitted: Forecaster, panel: Panel, split: Split) -> dict[bool, Predicted]:
    test = panel.take(split.test_rows)
    # On unseen feeders history would add only each period's shock, which no forecast knows.
    ahead = bool(split.span)
    forecasts = {True: fitted.forecast(test, history=ahead, interval=ahead)}
    if ahead and panel.roles.exposure:
        forecasts[False] = fitted.forecast(test, history=False, interval=True)
    return forecasts


def _front(fitted: Forecaster, train: Panel, test: Panel, flat: float) -> pd.DataFrame:
    """Score every network on the front, for the paper's Figure 2 and Table 1. None is chosen so."""
    front = fitted.estimator.pareto_front_.copy()
    loss = fitted.estimator.loss
    for side, rows in (("train", train), ("test", test)):
        totals = [total_loss(rows, fitted.rates(rows, n_kernels=n), loss) for n in front.n_kernels]
        front[f"{side}_mean"] = np.divide(totals, len(rows))
        front[f"{side}_error"] = np.divide(totals, total_loss(rows, flat, loss))
    return front
