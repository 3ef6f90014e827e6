"""A trained model of a panel: its roles, preprocessing, networks, scatter and history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import ConfigDict, with_config

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import listing
from feeder_rbf._results import as_html
from feeder_rbf.model.ageing import possible_growth
from feeder_rbf.model.areas import Areas
from feeder_rbf.model.coefficient_error import CoefficientError
from feeder_rbf.model.features import Encoder, LabelFeature
from feeder_rbf.model.groups import Groups
from feeder_rbf.model.history import Effects, Expectation, History, Observed
from feeder_rbf.model.intervals import (
    DEFAULT_LEVEL,
    Residuals,
    check_level,
    count_interval,
)
from feeder_rbf.model.remedy_effects import RemedyEffects
from feeder_rbf.model.saved_types import SavedCalendar, SavedWarnings
from feeder_rbf.model.summary import HeldOutScore, Training
from feeder_rbf.model.terms import Terms
from feeder_rbf.model.track_record import TrackRecord
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import Needs, read_panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.units import LENGTH
from feeder_rbf.panel.values import gaps_in
from feeder_rbf.rbf.plain_data import NonNegative
from feeder_rbf.rbf.state import SavedRegressor
from feeder_rbf.settings.reading import SheetReading
from feeder_rbf.tables import Source

_LEAST_RATE = 1e-12
_MOST_ROWS = 0.8


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(frozen=True, repr=False)
class FeederModel:
    """Its public parts are `predict`, `pareto_front_`, `notes`, `summary` and `track_record`."""

    roles: Roles
    calendar: SavedCalendar | None  # None if the training rows did not show one
    encoder: Encoder
    regressor: SavedRegressor
    scatter: NonNegative | Residuals  # the dispersion of counts, or the errors of a rate model
    history: History | None
    training: Training
    terms: Terms = field(default_factory=Terms)
    groups: Groups = field(default_factory=Groups)
    remedies: RemedyEffects = field(default_factory=RemedyEffects)
    error: CoefficientError | None = None
    track_record: TrackRecord | None = None
    notes: SavedWarnings = ()  # the file keeps only the warnings
    held_out: HeldOutScore | None = field(default=None, compare=False)  # not saved

    def __repr__(self) -> str:
        names, size = list(self.roles.features), self.regressor.n_kernels_
        return f"<FeederModel of {self.roles.target!r} from {names}, {size} kernels>"

    def _repr_html_(self) -> str:
        return as_html([self.roles.describe(), *self.summary()], self.pareto_front_, self.notes)

    def summary(self) -> list[str]:
        """Say which network was chosen, and how well it did."""
        chosen = f"Chosen: the network of {self.regressor.n_kernels_} kernels."
        if unused := self.unused_features:
            chosen += f" It leaves out {listing(unused, 30)}."
        held_out = self.held_out.sentences() if self.held_out else []
        return [chosen, *held_out, *(self.track_record.sentences() if self.track_record else [])]

    @property
    def pareto_front_(self) -> pd.DataFrame:
        """Each network's `n_kernels`, `train_loss`, `validation_loss` and whether `selected`."""
        return self.regressor.pareto_front_.copy()

    def predict(
        self,
        table: Source,
        *,
        history: bool = True,
        level: float = DEFAULT_LEVEL,
        n_kernels: int | None = None,
    ) -> pd.DataFrame:
        """Return what `feeder-rbf predict` writes, with the table's index.

        The columns are the id and the time, where the table has them, then `rate`,
        `expected_failures`, `lower`, `upper`, `rank` and `extrapolated`.
        """
        panel = self.rows_of(table)
        expectation = self.expect(panel, self.feature_rates(panel, n_kernels), history=history)
        return self.tabulate(panel, expectation, self.encoder.outside(panel), level)

    def rows_of(self, table: Source, reading: SheetReading | None = None) -> Panel:
        """Read rows to predict. Of their failures it only matters whether they are filled in."""
        needs = Needs(self.roles, labels=[self.roles.target], outcomes=False)
        return read_panel(table, needs, self.calendar, self.known_names, reading)

    def undated_past(self, panel: Panel) -> np.ndarray:
        """Mark the rows with no time whose own failures may be in the history.

        Their failures are filled in, or else the table has a row for each of their records.
        """
        undated = ~panel.dated
        if self.history is None or not undated.any():
            return np.zeros(len(panel), bool)
        first, stop = self.history.earlier(panel.feeders.keys, panel.times)
        n_rows = np.bincount(panel.feeders.codes + 1)[panel.feeders.codes + 1]
        if np.mean((n_rows > 1) & (n_rows == stop - first)) > _MOST_ROWS:
            return undated
        outcomes = panel.others.get(self.roles.target)
        return np.zeros(len(panel), bool) if outcomes is None else undated & ~gaps_in(outcomes)

    @property
    def known_names(self) -> Mapping[str, Sequence[str]]:
        """The names that training met in each column of text."""
        names = {
            feature.name: feature.labels
            for feature in self.encoder.features
            if isinstance(feature, LabelFeature)
        }
        names |= {group.name: group.labels for group in self.groups.columns}
        feeders = self.history.names if self.history else self.groups.feeders
        return names | ({str(self.roles.id): feeders} if feeders else {})

    @property
    def areas(self) -> tuple[Areas, ...]:
        """The divisions of the system whose areas have shocks of their own."""
        return self.history.areas if self.history else ()

    @property
    def unused_features(self) -> list[str]:
        """The columns that the network left out."""
        unused, spans = set(getattr(self.regressor, "unused_features_", ())), self.encoder.spans
        return [name for name, span in spans.items() if unused >= set(range(span.start, span.stop))]

    def inputs(self, panel: Panel) -> np.ndarray:
        following = (self.training.last_time or 0) + 1 / panel.calendar.per_year
        return self.terms.encode(self.encoder, panel, undated=following)

    def feature_rates(self, panel: Panel, n_kernels: int | None = None) -> np.ndarray:
        """Return the rates that the features, season, groups and work imply, before history."""
        sizes = self.regressor.pareto_front_["n_kernels"].tolist()
        if n_kernels is not None and n_kernels not in sizes:
            raise InputError(
                f"The model has no network of {n_kernels} kernels."
                f" Its sizes are {', '.join(map(str, sizes))}."
            )
        rates = self.regressor.predict(self.inputs(panel), n_kernels=n_kernels).astype(float)
        rates *= self._possible_growth(panel, n_kernels).mean(axis=1)
        return self._floored(rates * self.groups.factors(panel) * self.remedies.factors(panel))

    def yearly_rises(self, panel: Panel, age: str, n_kernels: int | None = None) -> np.ndarray:
        """Return each row's yearly rise in its log rate, over the older half of the record."""
        feature = self.encoder.number(age)
        if feature.oldest is None or feature.oldest == feature.low:
            return np.zeros(len(panel))
        middle = (feature.low + feature.oldest) / 2
        young, old = (
            self.regressor.predict(
                self.inputs(panel.with_features({age: np.full(len(panel), end)})), n_kernels
            ).astype(float)
            for end in (middle, feature.oldest)
        )
        ratios = np.divide(old, young, out=np.ones(len(panel)), where=young > 0)
        years = (feature.oldest - middle) / self.roles.ageing[age]
        return np.log(np.maximum(ratios, 1)) / years

    def _possible_growth(self, panel: Panel, n_kernels: int | None = None) -> np.ndarray:
        """Return the factors for ages past the record. If no row has one, there is one column."""
        factors = np.ones((len(panel), 1))
        for age, pace in self.roles.ageing.items():
            if (start := self.encoder.number(age).rises_past) is None:
                continue
            years_past = (panel.numbers(age) - start) / pace
            if (beyond := years_past > 0).any():
                rises = np.zeros(len(panel))
                rises[beyond] = self.yearly_rises(panel.take(beyond), age, n_kernels)
                factors = factors * possible_growth(rises, years_past)
        return factors

    def severity(self, panel: Panel, rates: np.ndarray) -> np.ndarray:
        """Return the log of a short period's rates over those in the median weather."""
        if panel.calendar.per_year <= 1 or not self.roles.weather:
            return np.zeros(rates.shape)
        usual = {
            name: np.full(len(panel), self.encoder.number(name).median)
            for name in self.roles.weather
        }
        calm = self.feature_rates(panel.with_features(usual))
        return np.log(np.maximum(rates, _LEAST_RATE) / np.maximum(calm, _LEAST_RATE))

    def loadings(self, panel: Panel, *, fixed_too: bool = False) -> np.ndarray:
        """As `CoefficientError.loadings`, and a last column for the ageing past the record."""
        factors = self._possible_growth(panel)
        ageing = np.sqrt(np.log1p(factors.var(axis=1) / factors.mean(axis=1) ** 2))[:, None]
        if self.error is None:
            return ageing
        return np.hstack([self.error.loadings(self.inputs(panel), fixed_too=fixed_too), ageing])

    def observed(self, panel: Panel, areas: Sequence[Areas]) -> Observed:
        rates, codes = (
            self.feature_rates(panel),
            [division.codes(panel, self.groups) for division in areas],
        )
        return Observed(
            feeders=panel.feeders.keys,
            times=panel.times,
            counts=panel.counts,
            expected=rates * panel.exposure,
            areas=tuple(codes),
            severity=self.severity(panel, rates),
        )

    def taking_in(self, panel: Panel) -> Self:
        """Return the model with the failures of any rows that are later than all its records."""
        if self.history is None or self.training.last_time is None:
            return self
        newer = panel.recorded & panel.dated & (panel.times > self.training.last_time + 1e-9)
        newer &= panel.feeders.codes >= 0
        if not newer.any():
            return self
        rows = self.observed(panel.take(newer), self.history.areas)
        training = replace(self.training, last_time=float(rows.times.max()))
        return replace(self, history=self.history.updated(rows), training=training)

    def expect(self, panel: Panel, rates: np.ndarray, *, history: bool) -> Expectation:
        """Give rows their random effects. Without `history`, every feeder is taken to be new."""
        ones, past = np.ones(len(panel)), self.history
        scatter = 0.0 if isinstance(self.scatter, Residuals) else self.scatter
        if past is None:
            # With no records to tell them apart, the feeder and the row have half of it each.
            half = np.sqrt(ones + scatter) - 1
            effects = Effects(np.zeros(len(panel), bool), ones, ones, half, half)
            dispersion, shared = scatter * ones, 0 * ones
        else:
            feeders = np.where(history & ~self.undated_past(panel), panel.feeders.keys, "")
            effects = past.effects(feeders, panel.times, rates * panel.exposure)
            severity = self.severity(panel, rates)
            dispersion, shared = past.variances(effects, panel.times, severity)
        shared = shared + np.square(self.loadings(panel)).sum(axis=1)
        return Expectation(rates, panel.exposure, effects, dispersion, shared)

    def interval(
        self, expectation: Expectation, level: float = DEFAULT_LEVEL
    ) -> tuple[np.ndarray, np.ndarray]:
        check_level(level)
        if not isinstance(self.scatter, Residuals):
            return count_interval(
                expectation.counts, expectation.dispersion, level, expectation.log_variance
            )
        lower, upper = self.scatter.interval(expectation.counts, level)
        return self._floored(lower), self._floored(upper)

    def tabulate(
        self,
        panel: Panel,
        expectation: Expectation,
        outside: np.ndarray,
        level: float,
        *,
        ranked_by_period: bool = False,
    ) -> pd.DataFrame:
        """Lay out predictions, with intervals and ranks. `outside` is as `Encoder.outside`."""
        counts, ends = expectation.counts, self.interval(expectation, level)
        lower, upper = ends if isinstance(self.scatter, Residuals) else map(_whole_numbers, ends)
        ranks = pd.Series(-counts).groupby(panel.periods * ranked_by_period).rank(method="first")
        results = {
            "rate": expectation.rates,
            "expected_failures": counts,
            "lower": lower,
            "upper": upper,
            "rank": _whole_numbers(ranks.to_numpy()),
            "extrapolated": outside.any(axis=1),
        }
        headings = {
            f"{name}_label" if name in results else name: values
            for name, values in panel.headings.items()
        }
        unit = LENGTH.unit_in(self.roles.exposure or "")
        if unit not in (None, LENGTH.base):
            # `export` must know whether the length was converted.
            headings["rate_per"] = unit if self.roles.exposure_factor == 1 else LENGTH.base
        return pd.DataFrame(headings | results, index=panel.index)

    def _floored(self, rates: np.ndarray) -> np.ndarray:
        return rates if self.training.negative_targets else np.maximum(rates, 0)


def _whole_numbers(values: np.ndarray) -> np.ndarray | pd.arrays.IntegerArray:
    return pd.array(values, dtype="Int64") if np.isnan(values).any() else values.astype(np.int64)
