"""What lasting work does: a treated mile fails `effect` times as often as an untreated one.

A feeder with a share s treated has 1 - s (1 - effect) times its untreated rate, and remedies
multiply. Effects are fitted in the mixed model, whose feeder effects allow for the worst feeders
being treated first, and for the luck that made them look worst.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
import pandas as pd

from feeder_rbf._arithmetic import whole_years
from feeder_rbf.model.joint import factors_with_drift, linear_design
from feeder_rbf.model.mixed import fit_mixed, slope_posterior
from feeder_rbf.panel.panel import Panel
from feeder_rbf.rbf.plain_data import (
    TINY,
    array,
)

# Of the prior on a log effect: before any record, 90% are between x0.3 and x3.
PRIOR_SD = 0.7
# The same for how a year differs, between feeders a standard deviation apart in their likeness.
_TREND_SD = 0.2
_FEWEST_ROWS, _MOST_ROWS, _ENOUGH_FAILURES = 10_000, 60_000, 300
_MOST_STEPS, _SETTLED = 8, 0.01

# No fit under that prior comes near 20.
_LogEffects = Annotated[np.ndarray, array(1, -20, 20)]
_StandardErrors = Annotated[np.ndarray, array(1, TINY, 20)]


@dataclass(frozen=True)
class RemedyEffects:
    """The posterior of the log effect of each column of treated shares."""

    columns: tuple[str, ...] = ()
    logs: _LogEffects = field(default_factory=lambda: np.empty(0))
    errors: _StandardErrors = field(default_factory=lambda: np.empty(0))

    def factors(self, panel: Panel) -> np.ndarray:
        return np.prod(1 + treated_shares(panel, self.columns) * np.expm1(self.logs), axis=1)


def treated_shares(panel: Panel, columns: Sequence[str]) -> np.ndarray:
    """Return the shares in shape (rows, columns). A gap is no work."""
    shares = np.array([panel.amounts(column) for column in columns], float)
    return np.nan_to_num(shares.reshape(len(columns), len(panel)).T)


def fit_remedy_effects(panel: Panel, inputs: np.ndarray, curved: list[int]) -> RemedyEffects:
    """Take Gauss-Newton steps in the log effects, each a fit of the whole mixed model."""
    columns = panel.roles.treated
    shares, logs = treated_shares(panel, columns), np.zeros(len(columns))
    if not (shares.any() and panel.counts.any()):
        return RemedyEffects(columns, logs, logs + PRIOR_SD)
    rows = _enough_feeders(panel, shares)
    panel, inputs, shares = panel.take(rows), inputs[rows], shares[rows]
    design, ridge = linear_design(inputs, curved)
    trends = _trends_of_the_like(panel, design, shares)
    design, factors = np.hstack([trends, design]), factors_with_drift(panel)
    ridge = np.concatenate([logs + PRIOR_SD**-2, np.full(trends.shape[1], _TREND_SD**-2), ridge])
    flat, mixed = panel.exposure * (panel.counts.sum() / panel.exposure.sum()), None
    for _ in range(_MOST_STEPS):
        each = 1 + shares * np.expm1(logs)
        slopes = shares * np.exp(logs) / each
        base = flat * each.prod(axis=1) * np.exp(-slopes @ logs)
        start = (mixed, mixed.slopes) if mixed else ()
        mixed = fit_mixed(panel.counts, base, np.hstack([slopes, design]), ridge, factors, *start)
        before, logs = logs, mixed.slopes[: len(columns)]
        if np.abs(logs - before).max() < _SETTLED:
            break
    assert mixed is not None
    design = np.hstack([slopes, design])
    mean = base * np.exp(design @ mixed.slopes) * np.prod(mixed.by_row(factors), axis=0)
    covariance = slope_posterior(mixed, panel.counts, mean, design / np.sqrt(ridge), factors)[1]
    variances = (np.diag(covariance) / ridge)[: len(columns)]
    return RemedyEffects(columns, logs, np.sqrt(variances))


def _enough_feeders(panel: Panel, shares: np.ndarray) -> np.ndarray:
    """Mark the rows of every nth feeder of a large table, while each remedy has failures enough."""
    evidence = panel.counts @ shares**2
    least = evidence[evidence > 0].min(initial=np.inf) / _ENOUGH_FAILURES
    every = np.clip(least, len(panel) / _MOST_ROWS, max(len(panel) / _FEWEST_ROWS, 1))
    return (
        np.asarray(panel.units if panel.roles.id else range(len(panel))) % round(max(every, 1)) == 0
    )


def _trends_of_the_like(panel: Panel, design: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return, for each year, a column of how like the treated feeders each row's inputs are.

    Work goes where a utility is worried, and so do measures that are on no record. With these
    columns a treated feeder is compared with like ones in the same year.
    """
    final = pd.Series(shares.sum(axis=1)).groupby(panel.feeders.codes).transform("max")
    fixed = pd.DataFrame(design).groupby(panel.feeders.codes).transform("mean").to_numpy()
    weights = np.sqrt(panel.exposure)
    likeness = fixed @ np.linalg.lstsq(fixed * weights[:, None], final * weights)[0]
    likeness -= np.average(likeness, weights=panel.exposure)
    likeness /= np.sqrt(np.average(likeness**2, weights=panel.exposure)) + 1e-9
    years = whole_years(panel.times)
    return (years[:, None] == np.unique(years[panel.dated])) * likeness[:, None]
