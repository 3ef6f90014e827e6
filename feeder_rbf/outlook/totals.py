"""The interval for the failures of many rows together."""

import numpy as np
from scipy.stats import norm, t

from feeder_rbf.model.model import Expectation, FeederModel
from feeder_rbf.panel.panel import Panel


def total_dispersions(
    model: FeederModel,
    coming: Panel,
    expectation: Expectation,
    totals: np.ndarray,
    counts: np.ndarray,
    level: float,
) -> np.ndarray:
    """Return the dispersion of each of some totals.

    `totals` numbers, from zero, the total that each coming row is part of. `counts` has the rows'
    expected failures in each scenario of weather.

    Rows' own luck mostly cancels in a sum. What they share does not: a feeder's level, the weather
    in the features, the periods and years that the features miss, and the model's overall level.
    """
    expected = np.nan_to_num(expectation.counts)
    sums = np.bincount(totals, expected)
    shares = np.divide(expected, sums[totals], out=np.zeros(len(totals)), where=sums[totals] > 0)

    def together(parts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return each total's variance, if the rows of one part miss by `sizes` all at once."""
        parts = parts - parts.min()
        cells, cell = np.unique(totals * (parts.max() + 1) + parts, return_inverse=True)
        return np.bincount(cells // (parts.max() + 1), np.bincount(cell, sizes) ** 2)

    blend, by_weather = expectation.blend, [np.bincount(totals, np.nan_to_num(it)) for it in counts]
    lasting = shares * np.sqrt(blend.lasting)
    dispersions = together(coming.feeders.codes, lasting)
    dispersions += np.bincount(totals, blend.dispersions * shares**2 - lasting**2)
    dispersions += 1 / max(model.training.target_total, 1)
    dispersions += relative_variance(np.array(by_weather)) * _widening(len(counts), level)
    if (history := model.history) is not None:
        in_one_period = together(coming.periods, shares)
        shocks = history.system_variance * _widening(periods_on_record(model), level)
        # Rare storms widen a long total by all of their variance, and a single period by less.
        dispersions += shocks * in_one_period * min(history.widening, 1) ** in_one_period
        if coming.calendar.per_year > 1:
            dispersions += history.drift.year_variance()
    return np.where(sums > 0, dispersions, 0)


def periods_on_record(model: FeederModel) -> int:
    return 0 if model.history is None else len(np.unique(model.history.records.periods))


def _widening(n_years: int, level: float) -> float:
    """Allow, as Student's prediction interval does, for a variance seen in only a few years."""
    if n_years < 2:
        return 0.0
    upper = (1 + max(level, 0.5)) / 2
    return (1 + 1 / n_years) * (t.ppf(upper, n_years - 1) / norm.ppf(upper)) ** 2


def relative_variance(scenarios: np.ndarray) -> np.ndarray:
    if len(scenarios) < 2:
        return np.zeros(scenarios.shape[1:])
    mean = scenarios.mean(axis=0)
    return (scenarios / np.where(mean > 0, mean, 1)).var(axis=0, ddof=1)
