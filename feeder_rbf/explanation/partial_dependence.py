"""How failures follow each input, on average over the feeders of a result."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf.explanation.reasons import Sample, typical
from feeder_rbf.model.features import NumberFeature
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Column, Labels

# Each point of a curve predicts this many rows again.
_MOST_FOR_CURVES = 2_000
_POINTS = 13
SEASON = "month of the year"


@dataclass(frozen=True)
class Curve:
    """A feeder's failures at each value of an input, over those at its typical value."""

    name: str
    ratios: pd.Series  # by value, or by label
    is_text: bool

    @property
    def strength(self) -> float:
        """The highest ratio over the lowest."""
        return float(self.ratios.max() / max(self.ratios.min(), 1e-9))


def curves_of(sample: Sample, expected: np.ndarray, seen: Panel) -> list[Curve]:
    """Follow each input over the values that are common in `seen`, the strongest first.

    A ratio is a geometric mean over the units, which weigh by their `expected` failures. A plain
    total would follow the few units that the value takes far from anything that the model has met.
    """
    location, sample, curves = sample.location, sample.at_most(_MOST_FOR_CURVES), []
    rows = sample.rows

    weights = np.nan_to_num(np.abs(expected))

    def against(base: np.ndarray, changed: Panel) -> float:
        counts = sample.counts(changed)
        known = (base > 0) & (counts > 0) & (weights > 0)
        logs = np.log(counts[known] / base[known])
        return float(np.exp(np.average(logs, weights=weights[known]))) if known.any() else 1.0

    for feature in sample.model.encoder.features:
        if (name := feature.name) in location:
            continue
        base = sample.counts(rows.with_features(typical(feature, len(rows))))
        columns: dict[object, Column]
        if isinstance(feature, NumberFeature):
            grid = _grid(feature, seen)
            columns = {value: np.full(len(rows), value) for value in grid}
        else:
            columns = {it: Labels(np.zeros(len(rows), int), (it,)) for it in feature.labels}
        ratios = {at: against(base, rows.with_features({name: it})) for at, it in columns.items()}
        curves.append(Curve(name, pd.Series(ratios), not isinstance(feature, NumberFeature)))
    if sample.model.terms.harmonics:
        base, months = sample.counts(rows), range(0, 12, max(round(12 / rows.calendar.per_year), 1))
        seasons = pd.Series(
            {
                it + 1: against(base, replace(rows, times=np.full(len(rows), it / 12)))
                for it in months
            }
        )
        curves.append(Curve(SEASON, seasons / seasons.mean(), is_text=False))
    return sorted(curves, key=lambda curve: -curve.strength)


def _grid(feature: NumberFeature, seen: Panel) -> np.ndarray:
    """Span the values that most of the exposure has, or for weather nearly all."""
    values, ends = seen.numbers(feature.name), [feature.low, feature.high]
    usable = (values >= feature.low) & (values <= feature.high) & (seen.exposure > 0)
    values, weights = values[usable], seen.exposure[usable]
    if len(values):
        tail = 0.005 if feature.name in seen.roles.weather else 0.05
        common = np.quantile(values, [tail, 1 - tail], method="inverted_cdf", weights=weights)
        ends = common.tolist() if np.ptp(common) else ends
    grid = np.linspace(ends[0], ends[1], _POINTS)
    return np.unique(grid.round() if len(values) and (values % 1 == 0).all() else grid)


def doubled_length(sample: Sample) -> float:
    """Return what twice the exposure would multiply a middling unit's failures by."""
    sample = sample.at_most(_MOST_FOR_CURVES)
    once = sample.counts(sample.rows)
    twice = sample.counts(replace(sample.rows, exposure=2 * sample.rows.exposure))
    return float(pd.Series(twice[once > 0] / once[once > 0]).median())
