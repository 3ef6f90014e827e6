"""What each input does to each feeder of a result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.model.features import Feature, NumberFeature
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Column, Labels

# Each reason predicts a whole sample again.
_MOST_SAMPLED = 150_000


@dataclass(frozen=True)
class Sample:
    """Rows that stand for a result. Each belongs to one unit: a feeder, or a predicted row."""

    model: FeederModel
    rows: Panel
    units: np.ndarray
    n_units: int
    n_kernels: int | None = None

    @cached_property
    def location(self) -> list[str]:
        """Name the coordinates, and text that follows them, as a district does.

        None of these can change without the others, so they have one effect between them.
        """
        if len(place := self.model.roles.place) != 2:
            return []
        points = np.column_stack([self.rows.numbers(name) for name in place])
        known = np.flatnonzero(~np.isnan(points).any(axis=1))
        sites = known[np.unique(points[known], axis=0, return_index=True)[1]]
        if len(sites) < 2:
            return list(place)
        nearest = sites[KDTree(points[sites]).query(points[sites], k=2)[1][:, 1]]
        names = list(place)
        for name, labels in self.rows.features.items():
            if isinstance(labels, Labels):
                by_chance = 1 - (pd.Series(labels.codes[sites]).value_counts(True) ** 2).sum()
                differ = np.mean(labels.codes[sites] != labels.codes[nearest])
                names += [name] if differ < by_chance / 3 else []
        return names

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
    n_scenarios = weather.n_scenarios
    # A row's turn is its place among its unit's rows.
    turns = pd.Series(units).groupby(units).cumcount().to_numpy()
    n_turns = turns[units >= 0].max() + 1
    cells = np.random.default_rng(0).permutation(n_scenarios * n_turns).reshape(n_scenarios, -1)
    chosen = cells < max(_MOST_SAMPLED // n_units, 1)
    picks = [np.flatnonzero((units >= 0) & taken[turns % n_turns]) for taken in chosen]
    drawn = [
        {name: values[rows] for name, values in weather.scenario(scenario).items()}
        for scenario, rows in enumerate(picks)
    ]
    values = {name: np.concatenate([scenario[name] for scenario in drawn]) for name in drawn[0]}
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
        name, usual = feature.name, typical(feature, len(rows))
        if name in sample.location:
            location |= usual
            continue
        effects, values = against(rows.with_features(usual)), _by_unit(sample, rows.features[name])
        middle = feature.median if isinstance(feature, NumberFeature) else None
        if name in roles.weather and len(rows) > sample.n_units:
            # Changing weather does more harm than its median would, on every feeder alike.
            effects, middle = effects / _median(effects), _median(values)
        reasons.append(Reason("input", name, effects, values, middle, sample.means(beyond) > 0))
    if location:
        # The median coordinates may be where no feeder is, so the middle feeder is the measure.
        effects = against(rows.with_features(location))
        reasons.append(Reason("location", "", effects / _median(effects)))
    return reasons


def _median(values: Column | None) -> float:
    return float(pd.Series(values).median())


def learned_reasons(sample: Sample, *, history: bool) -> list[Reason]:
    """Weigh each unit's groups, its own record and the system's trend."""
    model, rows = sample.model, sample.rows
    reasons = [
        Reason("group", name, sample.means(factors), _by_unit(sample, rows.groups.get(name)))
        for name, factors in model.groups.effects(rows).items()
    ]
    effects = model.expect(
        rows, model.feature_rates(rows, sample.n_kernels), history=history
    ).effects
    parts = {"record": effects.feeder, "trend": effects.level}
    return reasons + [
        Reason(kind, "", sample.means(factors))
        for kind, factors in parts.items()
        if (factors != 1).any()
    ]


def typical(feature: Feature, n_rows: int) -> Mapping[str, Column]:
    if isinstance(feature, NumberFeature):
        return {feature.name: np.full(n_rows, feature.median)}
    return {feature.name: Labels(np.full(n_rows, -1), ())}


def _by_unit(sample: Sample, column: Column | None) -> Column | None:
    if not isinstance(column, Labels):
        return None if column is None else sample.means(column)
    codes = np.full(sample.n_units, -1)
    codes[sample.units] = column.codes
    return replace(column, codes=codes)
