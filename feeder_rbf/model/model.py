"""A trained model of a panel: its roles, preprocessing, networks, scatter and history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._results import Note, as_html
from feeder_rbf.model.features import Encoder, LabelFeature
from feeder_rbf.model.groups import Groups
from feeder_rbf.model.history import Blend, History
from feeder_rbf.model.intervals import DEFAULT_LEVEL, Residuals, check_level, count_interval
from feeder_rbf.model.summary import HeldOutScore, Training
from feeder_rbf.model.terms import Terms
from feeder_rbf.model.track_record import TrackRecord
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import read_panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.tables import Source


@dataclass(frozen=True)
class Expectation:
    """Rows' rates with their history applied, and all that an interval needs."""

    rates: np.ndarray
    exposure: np.ndarray
    blend: Blend

    @property
    def counts(self) -> np.ndarray:
        return self.rates * self.exposure


@dataclass(frozen=True, repr=False)
class FeederModel:
    """Its public parts are `predict`, `pareto_front_`, `notes`, `summary` and `track_record`."""

    roles: Roles
    calendar: Calendar | None  # None if the training rows did not show one
    encoder: Encoder
    regressor: RBFRegressor
    scatter: float | Residuals  # the dispersion of counts, or the errors of a rate model
    history: History | None
    training: Training
    terms: Terms = field(default_factory=Terms)
    groups: Groups = field(default_factory=Groups)
    track_record: TrackRecord | None = None
    notes: Sequence[Note] = ()  # the file keeps only the warnings
    held_out: HeldOutScore | None = field(default=None, compare=False)  # not saved

    def __repr__(self) -> str:
        names, size = list(self.roles.features), self.regressor.n_kernels_
        return f"<FeederModel of {self.roles.target!r} from {names}, {size} kernels>"

    def _repr_html_(self) -> str:
        return as_html([self.roles.describe(), *self.summary()], self.pareto_front_, self.notes)

    def summary(self) -> list[str]:
        """Say which network was chosen, and how well it did."""
        chosen = f"Chosen: the network of {self.regressor.n_kernels_} kernels."
        held_out = self.held_out.sentences() if self.held_out else []
        return [chosen, *held_out, *([self.track_record.sentence()] if self.track_record else [])]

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
        panel = read_panel(table, self.roles, self.calendar, self.known_names, outcomes=False)
        expectation = self.expect(panel, self.feature_rates(panel, n_kernels), history=history)
        return self.tabulate(panel, expectation, self.encoder.outside(panel), level)

    @property
    def known_names(self) -> Mapping[str, Sequence[str]]:
        """The names that training met in each column of text."""
        names = {it.name: it.labels for it in self.encoder.features if isinstance(it, LabelFeature)}
        names |= {it.name: it.labels for it in self.groups.columns}
        feeders = self.history.names if self.history else self.groups.feeders
        return names | ({str(self.roles.id): feeders} if feeders else {})

    def feature_rates(self, panel: Panel, n_kernels: int | None = None) -> np.ndarray:
        """Return the rates that the features, season and groups imply, before any history."""
        sizes = self.regressor.pareto_front_["n_kernels"].tolist()
        if n_kernels is not None and n_kernels not in sizes:
            raise InputError(
                f"The model has no network of {n_kernels} kernels."
                f" Its sizes are {', '.join(map(str, sizes))}."
            )
        following = (self.training.last_time or 0) + 1 / panel.calendar.per_year
        inputs = self.terms.encode(self.encoder, panel, undated=following)
        rates = self.regressor.predict(inputs, n_kernels=n_kernels).astype(float)
        return self._floored(rates * self.groups.factors(panel))

    def taking_in(self, panel: Panel) -> "FeederModel":
        """Return the model with the failures of any rows that are later than all its records."""
        if self.history is None or self.training.last_time is None:
            return self
        # A period's own start is compared, since format 1 put a row at any date within it.
        starts = panel.calendar.times(panel.periods)
        newer = panel.recorded & panel.dated & (starts > self.training.last_time + 1e-9)
        if not (newer := newer & (panel.feeders.codes >= 0)).any():
            return self
        rows = panel.take(newer)
        expected = self.feature_rates(rows) * rows.exposure
        history = self.history.extended(rows.feeders.keys, rows.times, rows.counts, expected)
        training = replace(self.training, last_time=float(rows.times.max()))
        return replace(self, history=history, training=training)

    def expect(self, panel: Panel, rates: np.ndarray, *, history: bool) -> Expectation:
        """Scale the features' rates by each row's history."""
        n = len(panel)
        dispersion = 0.0 if isinstance(self.scatter, Residuals) else self.scatter
        # Of a stranger's scatter, half is taken to last.
        blend = Blend(np.ones(n), np.full(n, dispersion), np.zeros(n, bool), 1.0, dispersion / 2)
        if history and self.history is not None:
            own = self.history.blend(panel.feeders.keys, panel.times, rates * panel.exposure)
            blend = own._replace(
                dispersions=np.where(own.known, own.dispersions, blend.dispersions),
                lasting=np.where(own.known, own.lasting, blend.lasting),
            )
        return Expectation(rates * blend.factors, panel.exposure, blend)

    def interval(
        self, expectation: Expectation, level: float = DEFAULT_LEVEL
    ) -> tuple[np.ndarray, np.ndarray]:
        check_level(level)
        if not isinstance(self.scatter, Residuals):
            return count_interval(expectation.counts, expectation.blend.dispersions, level)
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
        return pd.DataFrame(headings | results, index=panel.index)

    def _floored(self, rates: np.ndarray) -> np.ndarray:
        return rates if self.training.negative_targets else np.maximum(rates, 0)


def _whole_numbers(values: np.ndarray) -> np.ndarray | pd.arrays.IntegerArray:
    return pd.array(values, dtype="Int64") if np.isnan(values).any() else values.astype(np.int64)
