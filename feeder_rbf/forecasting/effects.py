"""What each input does to a result: to each of its feeders, and to all of them together."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.features import Feature, NumberFeature
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Column, Labels

# Each reason predicts a whole sample again, and each point of a curve part of it.
_MOST_SAMPLED = 150_000
_MOST_FOR_CURVES = 4_000
_POINTS = 13


@dataclass(frozen=True)
class Sample:
    """Rows that stand for a result. Each belongs to one unit: a feeder, or a predicted row."""

    model: FeederModel
    rows: Panel
    units: np.ndarray
    n_units: int
    n_kernels: int | None = None

    def counts(self, rows: Panel) -> np.ndarray:
        """Return each unit's failures before any history, were its rows these."""
        exposure = np.where(rows.exposure > 0, rows.exposure, 1)
        counts = self.model.feature_rates(rows, self.n_kernels) * exposure
        return np.bincount(self.units, counts, self.n_units)

    def means(self, values: np.ndarray) -> np.ndarray:
        return pd.Series(values).groupby(self.units).mean().reindex(range(self.n_units)).to_numpy()

    def at_most(self, n_rows: int) -> "Sample":
        kept = np.random.default_rng(0).permutation(len(self.rows))[:n_rows]
        return replace(self, rows=self.rows.take(kept), units=self.units[kept])


def sample_of(outlook: Outlook, units: np.ndarray, n_units: int) -> Sample:
    """Take the coming rows in each weather; if they are many, in some periods and weathers only.

    `units` has an entry for each coming row, and -1 leaves the row out.
    """
    weather, coming = outlook.weather, outlook.coming
    n_scenarios = max(len(weather.names), 1)
    # A row's turn is its place among its unit's rows.
    turns = pd.Series(units).groupby(units).cumcount().to_numpy()
    n_turns = turns[units >= 0].max() + 1
    cells = np.random.default_rng(0).permutation(n_scenarios * n_turns).reshape(n_scenarios, -1)
    chosen = cells < max(_MOST_SAMPLED // n_units, 1)
    picks = [np.flatnonzero((units >= 0) & it[turns % n_turns]) for it in chosen]
    drawn = [
        {name: values[rows] for name, values in weather.values(scenario).items()}
        for scenario, rows in enumerate(picks)
    ]
    values = {name: np.concatenate([it[name] for it in drawn]) for name in drawn[0]}
    rows = np.concatenate(picks)
    return Sample(outlook.model, coming.take(rows).with_features(values), units[rows], n_units)


@dataclass(frozen=True)
class Reason:
    """One thing that sets units apart. Each array has an entry for each unit."""

    kind: str  # length, input, location, group, record or trend
    name: str  # of its column, if it has one
    effects: np.ndarray  # the failures, over what they would be if this one thing were typical
    values: Column | None = None
    typical: float | None = None
    outside: np.ndarray | None = None  # marks values beyond those of training


def input_reasons(sample: Sample, typical_exposure: float) -> list[Reason]:
    """Weigh each unit's length, features and location."""
    model, rows, roles = sample.model, sample.rows, sample.model.roles
    actual, outside = sample.counts(rows), model.encoder.outside(rows)

    def against(changed: Panel) -> np.ndarray:
        other = sample.counts(changed)
        return actual / np.where(other > 0, other, np.nan)

    reasons = []
    if roles.exposure is not None and pd.Series(rows.exposure).nunique() > 1:
        effects = against(replace(rows, exposure=np.full(len(rows), typical_exposure)))
        lengths = sample.means(rows.exposure)
        effects = np.where(lengths > 0, effects, np.nan)
        reasons.append(Reason("length", roles.exposure, effects, lengths, typical_exposure))
    location: dict[str, Column] = {}
    for feature, beyond in zip(model.encoder.features, outside.T, strict=True):
        typical = _typical(feature, len(rows))
        if feature.name in roles.place:
            location |= typical
            continue
        column = rows.features[feature.name]
        reasons.append(
            Reason(
                "input",
                feature.name,
                against(rows.with_features(typical)),
                _by_unit(sample, column),
                feature.median if isinstance(feature, NumberFeature) else None,
                sample.means(beyond) > 0,
            )
        )
    if location:
        reasons.append(Reason("location", "", against(rows.with_features(location))))
    return reasons


def _typical(feature: Feature, n_rows: int) -> Mapping[str, Column]:
    if isinstance(feature, NumberFeature):
        return {feature.name: np.full(n_rows, feature.median)}
    return {feature.name: Labels(np.full(n_rows, -1), ())}


def _by_unit(sample: Sample, column: Column) -> Column:
    if not isinstance(column, Labels):
        return sample.means(column)
    codes = np.full(sample.n_units, -1)
    codes[sample.units] = column.codes
    return replace(column, codes=codes)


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
    sample, curves = sample.at_most(_MOST_FOR_CURVES), []
    rows, roles = sample.rows, sample.model.roles

    weights = np.nan_to_num(np.abs(expected))

    def against(base: np.ndarray, changes: Mapping[str, Column]) -> float:
        counts = sample.counts(rows.with_features(changes))
        known = (base > 0) & (counts > 0) & (weights > 0)
        logs = np.log(counts[known] / base[known])
        return float(np.exp(np.average(logs, weights=weights[known]))) if known.any() else 1.0

    for feature in sample.model.encoder.features:
        if (name := feature.name) in roles.place:
            continue
        base = sample.counts(rows.with_features(_typical(feature, len(rows))))
        columns: dict[object, Column]
        if isinstance(feature, NumberFeature):
            grid = _grid(feature, seen)
            columns = {value: np.full(len(rows), value) for value in grid}
        else:
            columns = {it: Labels(np.zeros(len(rows), int), (it,)) for it in feature.labels}
        ratios = pd.Series({value: against(base, {name: it}) for value, it in columns.items()})
        curves.append(Curve(name, ratios, not isinstance(feature, NumberFeature)))
    return sorted(curves, key=lambda curve: -curve.strength)


def _grid(feature: NumberFeature, seen: Panel) -> np.ndarray:
    """Span the values that most of the exposure has, or for weather nearly all."""
    values, ends = seen.numbers(feature.name), [feature.low, feature.high]
    usable = (values >= feature.low) & (values <= feature.high) & (seen.exposure > 0)
    values, weights = values[usable], seen.exposure[usable]
    if len(values):
        tail = 0.005 if feature.name in seen.roles.weather else 0.05
        common = np.quantile(values, [tail, 1 - tail], method="inverted_cdf", weights=weights)
        ends = common if np.ptp(common) else ends
    grid = np.linspace(ends[0], ends[1], _POINTS)
    return np.unique(grid.round() if len(values) and (values % 1 == 0).all() else grid)


def doubled_length(sample: Sample) -> float:
    """Return what twice the exposure would multiply a middling unit's failures by."""
    sample = sample.at_most(_MOST_FOR_CURVES)
    once = sample.counts(sample.rows)
    twice = sample.counts(replace(sample.rows, exposure=2 * sample.rows.exposure))
    return float(pd.Series(twice[once > 0] / once[once > 0]).median())
