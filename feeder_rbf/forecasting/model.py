"""A trained model of a feeder table: its columns, preprocessing, networks, scatter and history."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.columns import Columns, amounts_in, keys_in, periods_in
from feeder_rbf.forecasting.features import Encoder
from feeder_rbf.forecasting.history import Blend, History
from feeder_rbf.forecasting.intervals import DEFAULT_LEVEL, Residuals, check_level, count_interval
from feeder_rbf.rbf import RBFRegressor
from feeder_rbf.tables import find_column
from feeder_rbf.tables.names import matching, source_of


@dataclass(frozen=True)
class Training:
    """What the model learned from."""

    rows: int
    target_total: float
    negative_targets: bool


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
    """What `load_model` returns. Its public parts are `predict` and `pareto_front_`."""

    columns: Columns
    encoder: Encoder
    regressor: RBFRegressor
    scatter: float | Residuals  # the dispersion of counts, or the errors of a rate model
    history: History | None
    training: Training

    def __repr__(self) -> str:
        names = [feature.name for feature in self.encoder.features]
        size = self.regressor.n_kernels_
        return f"<FeederModel of {self.columns.target!r} from {names}, {size} kernels>"

    @property
    def pareto_front_(self) -> pd.DataFrame:
        """Each network's `n_kernels`, `train_loss`, `validation_loss` and whether `selected`."""
        return self.regressor.pareto_front_.copy()

    def predict(
        self,
        table: pd.DataFrame,
        *,
        history: bool = True,
        level: float = DEFAULT_LEVEL,
        n_kernels: int | None = None,
    ) -> pd.DataFrame:
        """Return what `feeder-rbf predict` writes, with the table's index.

        The columns are the id and the time, where the table has them, then `rate`,
        `expected_failures`, `lower`, `upper`, `rank` and `extrapolated`.
        """
        if not isinstance(table, pd.DataFrame):
            raise TypeError("The model finds its columns by name, so give it a DataFrame.")
        check_level(level)
        if table.empty:
            raise InputError(f"{source_of(table)} has no rows to predict.")
        rates = self.feature_rates(self.encoder.encode(table), n_kernels)
        expectation = self.expect(table, rates, history=history)
        return self.tabulate(table, expectation, self.encoder.outside(table), level)

    def feature_rates(self, inputs: np.ndarray, n_kernels: int | None = None) -> np.ndarray:
        """Return the rates that encoded features imply, before any history."""
        sizes = self.regressor.pareto_front_["n_kernels"].tolist()
        if n_kernels is not None and n_kernels not in sizes:
            raise InputError(
                f"The model has no network of {n_kernels} kernels."
                f" Its sizes are {', '.join(map(str, sizes))}."
            )
        return self._floored(self.regressor.predict(inputs, n_kernels=n_kernels).astype(float))

    def expect(self, table: pd.DataFrame, rates: np.ndarray, *, history: bool) -> Expectation:
        """Scale the features' rates by each row's history, and find its exposure."""
        n = len(table)
        name = self.columns.exposure
        exposure = np.ones(n) if name is None else amounts_in(table, name)
        dispersion = 0.0 if isinstance(self.scatter, Residuals) else self.scatter
        blend = Blend(np.ones(n), np.full(n, dispersion), np.zeros(n, bool))
        if history and self.history is not None:
            own = self.history.blend(*self.identify(table), rates * exposure)
            blend = own._replace(dispersions=np.where(own.known, own.dispersions, dispersion))
        return Expectation(rates * blend.factors, exposure, blend)

    def identify(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's feeder and period: "" and NaN where the table does not say."""
        id, time = (_present(table, name) for name in (self.columns.id, self.columns.time))
        return (
            np.full(len(table), "", object) if id is None else keys_in(table, id),
            np.full(len(table), np.nan) if time is None else periods_in(table, time),
        )

    def labels(self, table: pd.DataFrame) -> dict[str, str]:
        """Map the model's id and time columns to the table's spelling of those that it has."""
        names = [name for name in (self.columns.id, self.columns.time) if name is not None]
        return {name: found for name in names if (found := _present(table, name)) is not None}

    def tabulate(
        self, table: pd.DataFrame, expectation: Expectation, outside: np.ndarray, level: float
    ) -> pd.DataFrame:
        """Lay out predictions, with intervals and ranks. `outside` is as `Encoder.outside`."""
        counts = expectation.counts
        if isinstance(self.scatter, Residuals):
            lower, upper = map(self._floored, self.scatter.interval(counts, level))
        else:
            ends = count_interval(counts, expectation.blend.dispersions, level)
            lower, upper = map(_whole_numbers, ends)
        results = {
            "rate": expectation.rates,
            "expected_failures": counts,
            "lower": lower,
            "upper": upper,
            "rank": _whole_numbers(pd.Series(-counts).rank(method="first").to_numpy()),
            "extrapolated": outside.any(axis=1),
        }
        labels = {
            f"{name}_label" if name in results else name: table[found].array
            for name, found in self.labels(table).items()
        }
        return pd.DataFrame(labels | results, index=table.index)

    def _floored(self, rates: np.ndarray) -> np.ndarray:
        return rates if self.training.negative_targets else np.maximum(rates, 0)


def _present(table: pd.DataFrame, name: str | None) -> str | None:
    if name is None or not matching(name, map(str, table.columns)):
        return None
    return find_column(table, name)


def _whole_numbers(values: np.ndarray) -> np.ndarray | pd.arrays.IntegerArray:
    return pd.array(values, dtype="Int64") if np.isnan(values).any() else values.astype(np.int64)
