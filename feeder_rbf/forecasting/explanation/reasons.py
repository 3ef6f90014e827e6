"""What sets feeders apart: factors that multiply a typical one's failures up to their own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate
from operator import methodcaller

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from feeder_rbf._arithmetic import ratio_or_nan
from feeder_rbf.model.features import Feature, NumberFeature
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.remedy_effects import treated_shares
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import remedy_of
from feeder_rbf.panel.values import Column, Labels

# Each input's reason predicts this many rows twice, or one for each unit.
_MOST_SAMPLED = 10_000
# A reader can take in no more inputs than this. Of more, the strongest are found on a few rows.
_MOST_INPUTS, _SCREENING_ROWS = 12, 16

Change = Callable[[Panel], Panel]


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
        periods = pd.factorize(self.rows.periods)[0]
        lots = np.random.default_rng(0).permutation(periods.max() + 1)[periods]
        turns = pd.Series(lots).groupby(self.units).rank(method="first").to_numpy()
        return self.take(turns <= max(_MOST_SAMPLED // self.n_units, 1))


def _weights(rows: Panel) -> np.ndarray:
    return np.where(rows.exposure > 0, rows.exposure, 1)


@dataclass(frozen=True)
class Reason:
    """One thing that sets units apart. Each array has an entry for each unit."""

    kind: str  # length, input, location, rest, group, remedy, record, work or trend
    name: str  # of its column, if it has one
    effects: np.ndarray  # what it multiplies a typical unit's failures by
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
    listed = np.nanprod([np.ones(sample.n_units), *(reason.effects for reason in reasons)], axis=0)
    rest = ratio_or_nan(sample.sums(counts), listed)
    start = _median(rest)
    reasons.append(Reason("rest", "", ratio_or_nan(rest, start)))
    # Each factor is averaged over a unit's periods by their failures, so that the product is exact.
    for factor in factors:
        before, counts = sample.sums(counts), counts * factor.effects
        if (factor.effects != 1).any():
            effects = ratio_or_nan(sample.sums(counts), before)
            values = _by_unit(sample, factor.values)
            reasons.append(replace(factor, effects=effects, values=values))
    return start, reasons


def _input_reasons(sample: Sample, assumed: Mapping[str, np.ndarray]) -> list[Reason]:
    """Weigh each unit's length, features and location."""
    rows, roles, some = sample.rows, sample.model.roles, sample.thinned()
    # Each of the `changes` makes one reason typical. Its effects are filled in last.
    reasons, changes, ones = [], list[Change](), np.ones(sample.n_units)
    if roles.exposure_label and pd.Series(rows.exposure).nunique() > 1:
        lengths, usual = sample.means(rows.exposure), _median(rows.exposure[rows.exposure > 0])
        reasons.append(Reason("length", roles.exposure_label, ones, lengths, usual))
        changes.append(partial(replace, exposure=np.full(len(some.rows), usual)))
    location: dict[str, Column] = {}
    for feature in sample.model.encoder.features:
        name, middle = feature.name, feature.median if isinstance(feature, NumberFeature) else None
        outside = sample.sums(feature.outside(rows.features[name])) > 0
        if name in sample.location:
            location |= typical(feature, len(some.rows))
        elif feature in sample.strongest or outside.any():
            values = _by_unit(sample, rows.features[name])
            not_given = sample.sums(assumed[name]) > 0 if name in assumed else None
            reasons.append(Reason("input", name, ones, values, middle, outside, not_given))
            changes.append(methodcaller("with_features", typical(feature, len(some.rows))))
    if location:
        reasons.append(Reason("location", "", ones))
        changes.append(methodcaller("with_features", location))
    shared = zip(reasons, _shapley_effects(some, changes), strict=True)
    return [_with_effects(sample, reason, effects) for reason, effects in shared]


def _shapley_effects(sample: Sample, changes: list[Change]) -> np.ndarray:
    """Return what each change divides the units' failures by, in shape (changes, units).

    They are made one after another, forwards and then backwards. The geometric mean of the two
    is the Shapley value of the log, if no three inputs act together.
    """

    def steps(in_order: list[Change]) -> np.ndarray:
        panels = accumulate(in_order, lambda rows, change: change(rows), initial=sample.rows)
        counts = np.array([*map(sample.counts, panels)])
        counts = np.where(counts > 0, counts, np.nan)
        return counts[:-1] / counts[1:]

    return np.sqrt(steps(changes) * steps(changes[::-1])[::-1])


def _with_effects(sample: Sample, reason: Reason, effects: np.ndarray) -> Reason:
    rows, roles = sample.rows, sample.model.roles
    if reason.kind == "length":
        return replace(reason, effects=np.where(sample.means(rows.exposure) > 0, effects, np.nan))
    if reason.kind == "location":
        has_place = sample.sums(np.isnan(sum(map(rows.numbers, roles.place)))) == 0
        effects = np.where(has_place, effects, np.nan)
        # The median coordinates may be where no feeder is, so the middle feeder is the measure.
        return replace(reason, effects=effects / _median(effects))
    if reason.name in roles.weather and np.any(reason.assumed) and len(rows) > sample.n_units:
        # The seasons' usual weather does more harm than its median would, on every feeder alike.
        return replace(reason, effects=effects / _median(effects), typical=_median(reason.values))
    return replace(reason, effects=effects)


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
