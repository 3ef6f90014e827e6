"""The interval for the failures of many rows together."""

import numpy as np
from scipy.stats import norm, t

from feeder_rbf.forecasting.intervals import count_interval
from feeder_rbf.forecasting.model import Expectation, FeederModel
from feeder_rbf.panel.panel import Panel


def total_dispersion(
    model: FeederModel,
    coming: Panel,
    expectation: Expectation,
    rows: np.ndarray,
    by_weather: np.ndarray,
    level: float,
) -> float:
    """Return the dispersion of the total of some rows, which is `by_weather` in each scenario.

    Feeders' own luck mostly cancels in the sum. What hits them all at once does not: the weather
    in the features, the periods that the features miss, and the error in the model's overall level.
    """
    counts = np.nan_to_num(expectation.counts[rows])
    if not counts.any():
        return 0.0
    shares = counts / counts.sum()
    dispersion = expectation.blend.dispersions[rows] @ shares**2
    dispersion += 1 / max(model.training.target_total, 1)
    dispersion += _widened(float(relative_variance(by_weather)), len(by_weather), level)
    if model.history is not None:
        by_period = np.bincount(coming.periods[rows] - coming.periods[rows].min(), shares)
        shocks = _widened(model.history.system_variance, periods_on_record(model), level)
        dispersion += shocks * (by_period @ by_period)
    return float(dispersion)


def total_interval(expected: float, dispersion: float, level: float) -> tuple[int, int]:
    lower, upper = count_interval(np.array(expected), dispersion, level)
    return int(lower), int(upper)


def periods_on_record(model: FeederModel) -> int:
    return 0 if model.history is None else len(np.unique(model.history.records.periods))


def _widened(variance: float, n_years: int, level: float) -> float:
    """Allow, as Student's prediction interval does, for a variance seen in only a few years."""
    if n_years < 2:
        return 0.0
    upper = (1 + max(level, 0.5)) / 2
    return variance * (1 + 1 / n_years) * (t.ppf(upper, n_years - 1) / norm.ppf(upper)) ** 2


def relative_variance(scenarios: np.ndarray) -> np.ndarray:
    if len(scenarios) < 2:
        return np.zeros(scenarios.shape[1:])
    mean = scenarios.mean(axis=0)
    return (scenarios / np.where(mean > 0, mean, 1)).var(axis=0, ddof=1)
