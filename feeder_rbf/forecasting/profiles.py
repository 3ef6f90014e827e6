"""What stands behind each prediction: its features' effects and its feeder's record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.features import Feature, NumberFeature
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.prediction import Prediction
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Column, Labels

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


def profile(result: Prediction | Forecast) -> Profiles:
    top = np.argsort(result.table["rank"].to_numpy(float, na_value=np.nan), kind="stable")[
        :MOST_PROFILES
    ]
    if isinstance(result, Prediction):
        model, n_kernels, rows = result.model, result.n_kernels, result.panel.take(top)
        scenarios = [rows]
    else:
        model, n_kernels, rows = (
            result.outlook.model,
            None,
            result.outlook.in_usual_weather().take(top),
        )
        scenarios = [panel.take(top) for panel in result.outlook.scenarios()]
    rates = _mean_rates(model, scenarios, {}, n_kernels)
    blend = model.expect(rows, rates, history=result.history).blend
    spans = np.zeros((len(rows), 2), int)
    if model.history is not None:
        spans = np.column_stack(model.history.earlier(rows.feeders.keys, rows.times))
    typical = [
        _mean_rates(model, scenarios, {it.name: _typical(it, len(rows))}, n_kernels)
        for it in model.encoder.features
    ]
    values = {
        name: it.texts if isinstance(it, Labels) else it for name, it in rows.features.items()
    }
    return Profiles(
        model=model,
        n_rows=len(result.table),
        predictions=result.table.iloc[top],
        exposure=rows.exposure,
        values=pd.DataFrame(values),
        effects=np.column_stack([rates / np.where(other > 0, other, np.nan) for other in typical]),
        outside=np.any([model.encoder.outside(panel) for panel in scenarios], axis=0),
        factors=blend.factors / blend.levels,
        levels=np.broadcast_to(blend.levels, len(rows)),
        record_spans=spans,
    )


def _mean_rates(
    model: FeederModel,
    scenarios: Sequence[Panel],
    changes: dict[str, Column],
    n_kernels: int | None,
) -> np.ndarray:
    return np.mean(
        [model.feature_rates(it.with_features(changes), n_kernels) for it in scenarios], axis=0
    )


def _typical(feature: Feature, n_rows: int) -> Column:
    if isinstance(feature, NumberFeature):
        return np.full(n_rows, feature.median)
    return Labels(np.full(n_rows, -1), ())
