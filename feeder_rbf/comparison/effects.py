"""What a model has learned: permutation importance and partial dependence, on its test rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.comparison.results import Effect
from feeder_rbf.forecasting.features import Encoder, Feature, LabelFeature
from feeder_rbf.forecasting.scores import expected_counts, poisson_deviances
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import column_in

_GRID_POINTS = 17
_SHUFFLED_ROWS = 20_000  # a small fold is shuffled several times over
_MOST_SHUFFLES = 5
_DEPENDENCE_ROWS = 300

Grids = dict[str, pd.Series]
"""For each feature, the values at which to predict, in the table's own units."""


@dataclass(frozen=True)
class Probe:
    """One fit's response to one feature."""

    added_loss: float  # summed over the test rows, when the feature is shuffled
    rates: np.ndarray  # at each value of its grid


def make_grids(encoder: Encoder, table: Panel) -> Grids:
    return {feature.name: _grid(feature, table) for feature in encoder.features}


def _grid(feature: Feature, table: Panel) -> pd.Series:
    if isinstance(feature, LabelFeature):
        return pd.Series(feature.labels, dtype=object)
    values = table.numbers(feature.name)
    low, high = np.nanquantile(values, [0.02, 0.98], method="nearest")
    if low == high:
        low, high = feature.low, feature.high
    distinct = np.unique(values[(values >= low) & (values <= high)])
    few = len(distinct) <= _GRID_POINTS
    return pd.Series(distinct if few else np.linspace(low, high, _GRID_POINTS))


def probe(
    predict: Callable[[np.ndarray], np.ndarray],
    encoder: Encoder,
    test: Panel,
    loss: str,
    grids: Grids,
    seed: int,
) -> dict[str, Probe]:
    """Probe each feature. All the inputs that encode one column of labels move together."""
    rng = np.random.default_rng(seed)
    inputs = encoder.encode(test)
    shuffles = [rng.permutation(len(test)) for _ in range(_MOST_SHUFFLES)]
    donors = np.concatenate(shuffles)[:_SHUFFLED_ROWS]
    rows = np.resize(rng.permutation(len(test)), len(donors))
    # Drawn in proportion to exposure, so that their mean is a rate over all the miles.
    typical = inputs[rng.choice(len(test), _DEPENDENCE_ROWS, p=test.exposure / test.exposure.sum())]

    def total_loss(changed: np.ndarray) -> float:
        losses = row_losses(test.counts[rows], predict(changed), test.exposure[rows], loss)
        return float(losses.mean() * len(test))

    unchanged, probes = total_loss(inputs[rows]), {}
    for feature, span in zip(encoder.features, encoder.spans.values(), strict=True):
        if (grid := grids.get(feature.name)) is None:
            continue
        shuffled = inputs[rows]
        shuffled[:, span] = inputs[donors, span]
        swept = np.tile(typical, (len(grid), 1))
        swept[:, span] = feature.encode(
            column_in(grid.to_frame(feature.name), feature.name)
        ).repeat(len(typical), axis=0)
        rates = predict(swept).reshape(len(grid), -1).mean(axis=1)
        probes[feature.name] = Probe(total_loss(shuffled) - unchanged, rates)
    return probes


def row_losses(
    counts: np.ndarray, rates: np.ndarray, exposure: np.ndarray, loss: str
) -> np.ndarray:
    if loss == "poisson":
        return poisson_deviances(counts, expected_counts(rates, exposure))
    return (counts - rates) ** 2


def combine(
    table: Panel, grids: Grids, probes: dict[str, list[dict[str, Probe]]], flat_loss: float
) -> list[Effect]:
    """Pool each model's probes over the folds. The first model's strongest feature comes first."""
    effects = []
    for feature, grid in grids.items():
        found = {
            model: own
            for model, folds in probes.items()
            if (own := [fold[feature] for fold in folds if feature in fold])
        }
        importance = {
            model: sum(one.added_loss for one in own) / (flat_loss or np.nan)
            for model, own in found.items()
        }
        rates = {
            model: np.mean([one.rates for one in own], axis=0).tolist()
            for model, own in found.items()
        }
        if found:
            deciles = [] if grid.dtype.kind == "O" else _deciles(table, feature)
            effects.append(Effect(str(feature), grid.tolist(), deciles, importance, rates))
    return sorted(effects, key=lambda effect: -next(iter(effect.importance.values())))


def _deciles(table: Panel, name: str) -> list[float]:
    return np.nanquantile(table.numbers(name), np.arange(1, 10) / 10).tolist()
