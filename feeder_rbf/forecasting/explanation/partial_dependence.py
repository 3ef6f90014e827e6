"""How failures follow each input, with the others as they are."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from feeder_rbf.forecasting.explanation.reasons import Sample, typical
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Column, Labels

# Each point of a curve predicts this many rows again, and finds the error of this many.
_MOST_FOR_CURVES, _MOST_FOR_BANDS = 192, 64
_POINTS = 17
SEASON = "month of the year"


def grid_of(column: Column, weights: np.ndarray, tail: float) -> Column:
    """Return the labels, or values that span all but a `tail` of the weight at either end."""
    if isinstance(column, Labels):
        return Labels(np.unique(column.codes[column.codes >= 0]), column.names)
    known = ~np.isnan(column) & (weights > 0)
    if not len(values := column[known]):
        return values
    ends = np.quantile(values, [tail, 1 - tail], method="inverted_cdf", weights=weights[known])
    low, high = ends if np.ptp(ends) else (values.min(), values.max())
    if len(distinct := np.unique(values[(values >= low) & (values <= high)])) <= _POINTS:
        return distinct
    grid = np.linspace(low, high, _POINTS)
    return grid if (values % 1).any() else np.unique(grid.round())


def sweep(
    function: Callable[[Panel], np.ndarray], rows: Panel, name: str, grid: Column
) -> np.ndarray:
    """Return what `function` gives for each value of a feature, or month, and each row."""
    values, copies = np.indices((len(grid), len(rows))).reshape(2, -1)
    if name == SEASON:
        found = function(replace(rows.take(copies), times=(np.asarray(grid)[values] - 1) / 12))
    else:
        found = function(rows.take(copies).with_features({name: grid[values]}))
    return found.reshape(len(grid), len(rows), *found.shape[1:])


@dataclass(frozen=True)
class Curve:
    """A feeder's failures at each value of an input, over those at its typical value."""

    name: str
    ratios: pd.Series  # by value, or by label
    is_text: bool
    band: tuple[pd.Series, pd.Series] | None = None  # the ratios' intervals
    may_be_chance: bool = False  # the interval of the highest over the lowest holds 1

    @property
    def strength(self) -> float:
        """The highest ratio over the lowest."""
        return float(self.ratios.max() / max(self.ratios.min(), 1e-9))


def curves_of(sample: Sample, expected: np.ndarray, seen: Panel, level: float) -> list[Curve]:
    """Follow the inputs that matter over the values that are common in `seen`, the strongest first.

    A ratio is a geometric mean over rows, which are drawn by their units' `expected` failures. A
    total would follow the few rows that the value takes far from anything that the model has met.
    """
    model = sample.model
    weights = ((np.nan_to_num(np.abs(expected)) + 1e-12) / np.bincount(sample.units))[sample.units]
    rng = np.random.default_rng(0)
    drawn = rng.choice(len(weights), _MOST_FOR_CURVES, p=weights / weights.sum())
    rows, few = sample.rows.take(drawn), sample.rows.take(drawn[:_MOST_FOR_BANDS])

    def rates(panel: Panel) -> np.ndarray:
        return model.feature_rates(panel, sample.n_kernels)

    def errors(panel: Panel) -> np.ndarray:
        return model.loadings(panel, fixed_too=True)

    def curve(name: str, grid: Column, base: Column) -> Curve:
        """The ratios are to the mean over `base`."""
        own, usual = sweep(rates, rows, name, grid), sweep(rates, rows, name, base).mean(axis=0)
        known = (own > 0) & (usual > 0)
        logs = np.log(np.where(known, own, 1) / np.where(known, usual, 1))
        index = grid.texts if isinstance(grid, Labels) else grid
        ratios = pd.Series(np.exp(logs.sum(axis=1) / known.sum(axis=1).clip(1)), index)
        if model.error is None:
            return Curve(name, ratios, isinstance(grid, Labels))
        moved = sweep(errors, few, name, grid) - sweep(errors, few, name, base).mean(axis=0)
        moved = ndtri((1 + level) / 2) * moved.mean(axis=1)
        reach = np.exp(np.linalg.norm(moved, axis=1))
        apart = np.linalg.norm(moved[ratios.argmax()] - moved[ratios.argmin()])
        may_be_chance = bool(ratios.max() < ratios.min() * np.exp(apart))
        band = ratios / reach, ratios * reach
        return Curve(name, ratios, isinstance(grid, Labels), band, may_be_chance)

    curves = []
    for feature in sample.strongest:
        name = feature.name
        inside = seen.exposure * ~feature.outside(seen.features[name])
        grid = grid_of(seen.features[name], inside, 0.005 if name in seen.roles.weather else 0.05)
        grid = grid if len(grid) > 1 and not isinstance(grid, Labels) else feature.grid
        curves.append(curve(name, grid, typical(feature, 1)[name]))
    if model.terms.harmonics:
        months = np.arange(1, 13, max(round(12 / rows.calendar.per_year), 1))
        curves.append(curve(SEASON, months, months))
    return sorted(curves, key=lambda curve: -curve.strength)


def doubled_length(sample: Sample) -> float:
    """Return what twice the exposure would multiply a middling unit's failures by."""
    sample = sample.take(np.random.default_rng(0).permutation(len(sample.rows))[:_MOST_FOR_CURVES])
    once = sample.counts(sample.rows)
    twice = sample.counts(replace(sample.rows, exposure=2 * sample.rows.exposure))
    return float(pd.Series(twice[once > 0] / once[once > 0]).median())
