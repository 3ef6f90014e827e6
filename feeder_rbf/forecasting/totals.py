"""Intervals and chances of sums: quantiles and shares of the distribution's draws."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.customers import INDICES
from feeder_rbf.forecasting.distribution import Distribution
from feeder_rbf.forecasting.shared_effects import FAILURES

# A few totals get the most draws, and thousands the fewest.
_DRAWS, _DRAWS_IN_ALL = (1_000, 10_000), 1_000_000


def summarise(
    distribution: Distribution,
    totals: np.ndarray,
    level: float,
    thresholds: Mapping[str, float] | None = None,
    *,
    whole_system: bool = False,
    n_draws: int | None = None,
) -> pd.DataFrame:
    """Give each total's `expected_failures`, `lower` and `upper`; each index with its own ends; and
    the `NAME_chance` of passing each threshold.

    `totals` numbers the rows' totals from zero. An index is over its total's own customers, unless
    that is the `whole_system`.
    """
    means = {
        name: np.bincount(totals, expected) for name, expected in distribution.expected.items()
    }
    figures = {FAILURES: (FAILURES, means[FAILURES])}
    if (customers := distribution.customers) is not None and customers.divisor:
        feeders = np.asarray(distribution.feeders)
        served = customers.divisor if whole_system else customers.served_by(feeders, totals)
        counted = customers.counted[feeders]
        for name in customers.sizes:
            own = np.bincount(totals, distribution.expected[name] * counted)
            figures[INDICES[name]] = name, own / served
    n_draws = n_draws or int(np.clip(_DRAWS_IN_ALL // len(means[FAILURES]), *_DRAWS))
    tails = [(1 - level) / 2, (1 + level) / 2]
    parts, done = [], 0
    for draws in distribution.sums(totals, n_draws):
        some = slice(done, done + len(draws[FAILURES]))
        done = some.stop
        part: dict[str, np.ndarray] = {}
        chances = {}
        for name, (measure, mean) in figures.items():
            values, names = draws[measure], ["expected_failures", "lower", "upper"]
            if name != FAILURES:
                values = values * (mean[some] / (means[measure][some] + 1e-300))[:, None]
                names = [name, f"{name}_lower", f"{name}_upper"]
            ends = np.quantile(values, tails, axis=1, method="inverted_cdf")
            part |= zip(names, (mean[some], *ends), strict=True)
            if thresholds and name in thresholds:
                chance = np.mean(values > thresholds[name], axis=1)
                chances[f"{name}_chance"] = np.where(np.isnan(mean[some]), np.nan, chance)
        parts.append(pd.DataFrame(part | chances))
    return pd.concat(parts, ignore_index=True)
