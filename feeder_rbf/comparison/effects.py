"""What a model has learned: permutation importance and partial dependence, on its test rows."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.comparison.forecasters import Forecaster
from feeder_rbf.comparison.results import Effect
from feeder_rbf.comparison.scoring import total_loss
from feeder_rbf.forecasting.explanation.partial_dependence import grid_of, sweep
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Column, Labels

_TAIL = 0.02
_SHUFFLED_ROWS = 20_000  # a small fold is shuffled several times over
_MOST_SHUFFLES = 5
_DEPENDENCE_ROWS = 300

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


def probe(
    fitted: Forecaster, test: Panel, flat: float, grids: Grids, seed: int
) -> dict[str, Probe]:
    """Change one feature at a time. Each row keeps the factor that history gave it."""
    rng, loss = np.random.default_rng(seed), test.roles.loss
    donors = np.concatenate([rng.permutation(len(test)) for _ in range(_MOST_SHUFFLES)])
    donors = donors[:_SHUFFLED_ROWS]
    rows = np.resize(rng.permutation(len(test)), len(donors))
    # Drawn in proportion to exposure, so that their mean is a rate over all the miles.
    typical = rng.choice(len(test), _DEPENDENCE_ROWS, p=test.exposure / test.exposure.sum())
    plain, blended = fitted.rates(test), fitted.forecast(test, history=True).rates
    factors = np.divide(blended, plain, out=np.ones(len(test)), where=plain != 0)

    def rates(rows: np.ndarray, changes: dict[str, Column]) -> np.ndarray:
        return fitted.rates(test.take(rows).with_features(changes)) * factors[rows]

    sample, flat_loss, probes = test.take(rows), total_loss(test, flat, loss), {}
    unchanged = total_loss(sample, rates(rows, {}), loss)
    for name, grid in grids.items():
        shuffled = total_loss(sample, rates(rows, {name: test.features[name][donors]}), loss)
        swept = sweep(fitted.rates, test.take(typical), name, grid) * factors[typical]
        added = (shuffled - unchanged) * len(test) / len(rows)
        probes[name] = Probe(added, flat_loss, swept.mean(axis=1))
    return probes


def combine(panel: Panel, grids: Grids, probes: dict[str, list[dict[str, Probe]]]) -> list[Effect]:
    """Pool each model's probes over the folds. The first model's strongest feature comes first."""
    effects = []
    for name, grid in grids.items() if probes else ():
        importance, rates = {}, {}
        for model, folds in probes.items():
            flat_loss = sum(fold[name].flat_loss for fold in folds) or np.nan
            importance[model] = sum(fold[name].added_loss for fold in folds) / flat_loss
            rates[model] = np.mean([fold[name].rates for fold in folds], axis=0).tolist()
        if isinstance(grid, Labels):
            effects.append(Effect(name, grid.texts.tolist(), [], importance, rates))
        else:
            deciles = np.nanquantile(panel.numbers(name), np.arange(1, 10) / 10)
            effects.append(Effect(name, grid.tolist(), deciles.tolist(), importance, rates))
    return sorted(effects, key=lambda effect: -next(iter(effect.importance.values())))
