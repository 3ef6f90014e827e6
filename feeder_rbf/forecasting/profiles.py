"""What stands behind each prediction: its features' effects and its feeder's record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.columns import numbers_in
from feeder_rbf.forecasting.features import Feature, NumberFeature
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.outlook import scenario_rates
from feeder_rbf.tables import find_column

# More would make a page slow to open.
MOST_PROFILES = 50_000


@dataclass(frozen=True)
class Profiles:
    """The highest ranked rows. Every frame and array has a row for each, in order of rank."""

    model: FeederModel
    n_rows: int  # before any were left off
    predictions: pd.DataFrame
    exposure: np.ndarray
    values: pd.DataFrame  # of the features, with gaps unfilled
    effects: np.ndarray  # the rate over what it would be if that one feature were typical
    outside: np.ndarray
    factors: np.ndarray  # from the feeder's own record
    levels: np.ndarray  # from the system's drift
    record_spans: np.ndarray  # where the feeder's earlier records start and stop


def profile_predictions(
    model: FeederModel,
    table: pd.DataFrame,
    predictions: pd.DataFrame,
    *,
    history: bool,
    n_kernels: int | None = None,
) -> Profiles:
    shown = _highest(predictions)
    rows = table.iloc[shown]
    inputs = model.encoder.encode(rows)[None]
    return _profiles(
        model, rows, predictions, inputs, model.encoder.outside(rows), history, n_kernels
    )


def profile_forecast(forecast: Forecast, *, history: bool) -> Profiles:
    outlook, shown = forecast.outlook, _highest(forecast.feeders)
    inputs, outside = outlook.inputs()[:, shown], outlook.outside()[shown]
    rows = outlook.table.iloc[shown]
    return _profiles(outlook.model, rows, forecast.feeders, inputs, outside, history, None)


def _highest(predictions: pd.DataFrame) -> np.ndarray:
    return np.argsort(predictions["rank"].to_numpy(float, na_value=np.nan))[:MOST_PROFILES]


def _profiles(
    model: FeederModel,
    rows: pd.DataFrame,
    predictions: pd.DataFrame,
    inputs: np.ndarray,
    outside: np.ndarray,
    history: bool,
    n_kernels: int | None,
) -> Profiles:
    rates = scenario_rates(model, inputs, n_kernels).mean(axis=0)
    expectation = model.expect(rows, rates, history=history)
    spans = np.zeros((len(rows), 2), int)
    if model.history is not None:
        spans = np.column_stack(model.history.earlier(*model.identify(rows)))
    typical = [_rates_if_typical(model, inputs, f, n_kernels) for f in model.encoder.features]
    return Profiles(
        model=model,
        n_rows=len(predictions),
        predictions=predictions.iloc[_highest(predictions)],
        exposure=expectation.exposure,
        values=pd.DataFrame({f.name: _values(rows, f) for f in model.encoder.features}),
        effects=np.column_stack([rates / np.where(other > 0, other, np.nan) for other in typical]),
        outside=outside,
        factors=expectation.blend.factors / expectation.blend.levels,
        levels=np.broadcast_to(expectation.blend.levels, len(rows)),
        record_spans=spans,
    )


def _rates_if_typical(
    model: FeederModel, inputs: np.ndarray, feature: Feature, n_kernels: int | None
) -> np.ndarray:
    changed = inputs.copy()
    changed[:, :, model.encoder.spans[feature.name]] = (
        feature.median if isinstance(feature, NumberFeature) else feature.shares
    )
    return scenario_rates(model, changed, n_kernels).mean(axis=0)


def _values(rows: pd.DataFrame, feature: Feature) -> np.ndarray:
    if isinstance(feature, NumberFeature):
        return numbers_in(rows, feature.name)
    return rows[find_column(rows, feature.name)].to_numpy(object)
