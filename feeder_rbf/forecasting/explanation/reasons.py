"""What sets feeders apart: factors that multiply a typical one's failures up to their own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from feeder_rbf.model.features import Feature, NumberFeature
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.remedy_effects import treated_shares
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import remedy_of
from feeder_rbf.panel.values import Column, Labels

# Each input's reason predicts this many rows again, or one for each unit.
_MOST_SAMPLED = 20_000
# A reader can take in no more inputs than this. Of more, the strongest are found on a few rows.
_MOST_INPUTS, _SCREENING_ROWS = 12, 16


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

    @cached_property
    def strongest(self) -> list[Feature]:
        """Return the features worth explaining: ages, weather, and those that move rates most."""
        model, roles = self.model, self.model.roles
        others = [
            feature for feature in model.encoder.features if feature.name not in self.location
        ]
        if len(others) <= _MOST_INPUTS:
            return others
        inputs, strengths = model.inputs(self.rows), {}
        few = inputs[:: -(-len(inputs) // _SCREENING_ROWS)]
        for name, span in model.encoder.spans.items():
            columns = inputs[:, span]
            extremes = columns[np.union1d(columns.argmin(axis=0), columns.argmax(axis=0))]
            moved = np.tile(few, (len(extremes), 1))
            moved[:, span] = extremes.repeat(len(few), axis=0)
            rates = model.regressor.predict(moved, n_kernels=self.n_kernels)
            strengths[name] = np.ptp(rates.reshape(-1, len(few)), axis=0).mean()
        ranked = sorted(others, key=lambda feature: -strengths[feature.name])
        changing = (*roles.ageing, *roles.weather)
        return ranked[:_MOST_INPUTS] + [
            feature for feature in ranked[_MOST_INPUTS:] if feature.name in changing
        ]

    def counts(self, rows: Panel) -> np.ndarray:
        """Return each unit's failures before any history, were its rows these."""
        return self.sums(self.model.feature_rates(rows, self.n_kernels) * _weights(rows))

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.units, values, self.n_units)

    def means(self, values: np.ndarray) -> np.ndarray:
        return pd.Series(values).groupby(self.units).mean().reindex(range(self.n_units)).to_numpy()

    def take(self, kept: np.ndarray) -> "Sample":
        return replace(self, rows=self.rows.take(kept), units=self.units[kept])

    def thinned(self) -> "Sample":
        """If the rows are many, keep those of some periods only."""
        # A row's turn is its place among its unit's rows.
        turns = pd.Series(self.units).groupby(self.units).cumcount().to_numpy()
        order = np.append(0, 1 + np.random.default_rng(0).permutation(turns.max()))
        return self.take(order[turns] < max(_MOST_SAMPLED // self.n_units, 1))


def _weights(rows: Panel) -> np.ndarray:
    return np.where(rows.exposure > 0, rows.exposure, 1)


@dataclass(frozen=True)
class Reason:
    """One thing that sets units apart. Each array has an entry for each unit."""

    kind: str  # length, input, location, rest, group, remedy, record, work or trend
    name: str  # of its column, if it has one
    effects: np.ndarray  # the failures, over what they would be if this one thing were typical
    values: Column | None = None
    typical: float | None = None
    outside: np.ndarray | None = None  # marks values beyond those of training
    assumed: np.ndarray | None = None  # marks values that the table does not give


def reasons_of(
    sample: Sample,
    rates: np.ndarray,
    later: Mapping[str, np.ndarray],
    assumed: Mapping[str, np.ndarray],
) -> tuple[float, list[Reason]]:
    """Return a typical unit's failures, and the reasons that multiply them up to each unit's.

    Each array has an entry for each of the sample's rows. `rates` are the features', `later` has by
    kind the factors that then act on them, and `assumed` marks features' values that are not given.
    """
    model, rows = sample.model, sample.rows
    factors = [
        Reason("group", name, effects, rows.groups.get(name))
        for name, effects in model.groups.effects(rows).items()
    ]
    remedies = model.remedies
    shares = treated_shares(rows, remedies.columns).T
    for column, share, log in zip(remedies.columns, shares, remedies.logs, strict=True):
        factors.append(Reason("remedy", remedy_of(column), 1 + share * np.expm1(log), share))
    counts = rates * _weights(rows)
    for factor in factors:
        counts = counts / factor.effects
    factors += [Reason(kind, "", effects) for kind, effects in later.items()]
    reasons = _input_reasons(sample, assumed)
    alone = np.nanprod([np.ones(sample.n_units), *(reason.effects for reason in reasons)], axis=0)
    rest = _over(sample.sums(counts), alone)
    start = _median(rest)
    reasons.append(Reason("rest", "", _over(rest, start)))
    # Each factor is averaged over a unit's periods by their failures, so that the product is exact.
    for factor in factors:
        before, counts = sample.sums(counts), counts * factor.effects
        if (factor.effects != 1).any():
            effects, values = _over(sample.sums(counts), before), _by_unit(sample, factor.values)
            reasons.append(replace(factor, effects=effects, values=values))
    return start, reasons


def _input_reasons(sample: Sample, assumed: Mapping[str, np.ndarray]) -> list[Reason]:
    """Weigh each unit's length, features and location, one at a time."""
    model, rows, roles, some = sample.model, sample.rows, sample.model.roles, sample.thinned()
    actual, reasons = some.counts(some.rows), []

    def against(changed: Panel) -> np.ndarray:
        return _over(actual, some.counts(changed))

    if roles.exposure is not None and pd.Series(rows.exposure).nunique() > 1:
        lengths, usual_length = (
            sample.means(rows.exposure),
            _median(rows.exposure[rows.exposure > 0]),
        )
        effects = against(replace(some.rows, exposure=np.full(len(some.rows), usual_length)))
        effects = np.where(lengths > 0, effects, np.nan)
        reasons.append(Reason("length", roles.exposure, effects, lengths, usual_length))
    location: dict[str, Column] = {}
    for feature in model.encoder.features:
        name, usual = feature.name, typical(feature, len(some.rows))
        outside = sample.sums(feature.outside(rows.features[name])) > 0
        if name in sample.location:
            location |= usual
        elif feature in sample.strongest or outside.any():
            effects = against(some.rows.with_features(usual))
            values = _by_unit(sample, rows.features[name])
            middle = feature.median if isinstance(feature, NumberFeature) else None
            if name in roles.weather and len(rows) > sample.n_units:
                # Changing weather does more harm than its median would, on every feeder alike.
                effects, middle = effects / _median(effects), _median(values)
            not_given = sample.sums(assumed[name]) > 0 if name in assumed else None
            reasons.append(Reason("input", name, effects, values, middle, outside, not_given))
    if location:
        effects = against(some.rows.with_features(location))
        has_place = sample.sums(np.isnan(sum(map(rows.numbers, roles.place)))) == 0
        effects = np.where(has_place, effects, np.nan)
        # The median coordinates may be where no feeder is, so the middle feeder is the measure.
        reasons.append(Reason("location", "", effects / _median(effects)))
    return reasons


def _over(values: np.ndarray, base: np.ndarray | float) -> np.ndarray:
    return values / np.where(base > 0, base, np.nan)


def _median(values: Column | None) -> float:
    return float(pd.Series(values).dropna().median())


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
