"""Scores, a paired bootstrap of them over feeders or blocks of time, and curves of rank.

Every score is a function of sums over rows. So a resample needs only each feeder's sums and
the number of times that it was drawn, and all models can share the same draws.
"""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.comparison.results import Curve, Estimate
from feeder_rbf.model.scores import (
    covered,
    errors,
    expected_counts,
    poisson_deviances,
    ranked,
    share_flagged,
)
from feeder_rbf.panel.panel import Panel

CAPTURE_SHARES = {"capture_10": 0.1, "capture_20": 0.2}
N_RESAMPLES = 2000
# More feeders than this are drawn in random bundles, which gives the same intervals.
_MOST_BUNDLES = 4000
_MARGIN = 0.05

_CAPTURE_POINTS = np.linspace(0, 1, 51)
_N_BINS = 10


@dataclass(frozen=True)
class Predicted:
    """What one fit says of its test rows."""

    rates: np.ndarray
    interval: tuple[np.ndarray, np.ndarray] | None = None  # 90%, for the count
    history_factors: np.ndarray | float = 1.0  # which the rates include


def total_loss(panel: Panel, rates: np.ndarray | float, loss: str) -> float:
    """Return the Poisson deviance of the counts, or the squared error of the rates."""
    expected = expected_counts(np.asarray(rates), panel.exposure) if loss == "poisson" else rates
    observed = panel.counts if loss == "poisson" else panel.rates
    return float(errors(observed, np.asarray(expected), loss).sum())


def row_terms(test: Panel, forecast: Predicted, flat_rate: float) -> dict[str, np.ndarray]:
    """Return what each test row of one fold adds to the sums that the scores are made of."""
    counts = test.counts
    flat_rates = np.full(len(test), flat_rate)
    floored = expected_counts(forecast.rates, test.exposure)
    expected = floored if test.roles.exposure else forecast.rates
    with np.errstate(invalid="ignore"):  # a negative target has no deviance
        terms = {
            "rows": np.ones(len(test)),
            "observed": counts,
            "expected": expected,
            "absolute": np.abs(counts - expected),
            "squared": (counts - expected) ** 2,
            "flat_squared": (counts - flat_rates * test.exposure) ** 2,
            "rate_squared": (test.rates - forecast.rates) ** 2,
            "deviance": poisson_deviances(counts, floored),
            "flat_deviance": poisson_deviances(counts, expected_counts(flat_rates, test.exposure)),
        }
    for name, share in CAPTURE_SHARES.items():
        terms[name] = _caught(test, forecast.rates, share)
    if forecast.interval is not None:
        lower, upper = forecast.interval
        terms |= {"covered": 1.0 * covered(counts, lower, upper), "width": upper - lower}
    return terms


def _caught(test: Panel, rates: np.ndarray, share: float) -> np.ndarray:
    """Return terms that sum to the failures in the riskiest `share` of the exposure.

    A resample that draws more flagged miles must move the cut-off, and so gives up failures at
    the rate found near it. That correction sums to zero over the rows themselves.
    """
    inner, flagged, outer = (
        share_flagged(rates, test.exposure, share + step) for step in (-_MARGIN, 0, _MARGIN)
    )
    marginal_rate = (outer - inner) @ test.counts / ((outer - inner) @ test.exposure)
    return flagged * test.counts - marginal_rate * (flagged - share) * test.exposure


def scores_from(sums: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the scores, for each entry of the sums."""
    n = sums["rows"]
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = {
            "d2": 1 - sums["deviance"] / sums["flat_deviance"],
            "r2": 1 - sums["squared"] / sums["flat_squared"],
            "deviance": sums["deviance"] / n,
            "rmse": np.sqrt(sums["squared"] / n),
            "mae": sums["absolute"] / n,
            "rate_rmse": np.sqrt(sums["rate_squared"] / n),
            "calibration": sums["expected"] / sums["observed"],
            **{name: sums[name] / sums["observed"] for name in CAPTURE_SHARES},
        }
    if "covered" in sums:
        scores |= {"coverage": sums["covered"] / n, "interval_width": sums["width"] / n}
    return scores


class Bootstrap:
    """One set of resamples of rows. Entry 0 of whatever it returns is the data as it is."""

    def __init__(self, units: np.ndarray, seed: int) -> None:
        """Rows with the same number in `units` are drawn together."""
        rng = np.random.default_rng(seed)
        distinct, codes = np.unique(units, return_inverse=True)
        self.n_units = len(distinct)
        n = min(self.n_units, _MOST_BUNDLES)
        self._bundle = rng.permutation(self.n_units)[codes] % n
        self._draws = np.ones((1 + N_RESAMPLES, n))
        for draws in self._draws[1:]:
            draws[:] = np.bincount(rng.integers(n, size=n), minlength=n)

    def scores(self, rows: np.ndarray, terms: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return each score in each resample, given the terms of the rows at these positions."""
        bundles, n = self._bundle[rows], self._draws.shape[1]
        totals = np.column_stack([np.bincount(bundles, term, n) for term in terms.values()])
        return scores_from(dict(zip(terms, (self._draws @ totals).T, strict=True)))


def estimate(resampled: np.ndarray) -> Estimate:
    """Return the value on the data, and the middle 95% of the resamples where it is defined."""
    defined = resampled[1:][np.isfinite(resampled[1:])]
    if not (len(defined) and np.isfinite(resampled[0])):
        return Estimate(np.nan, np.nan, np.nan)
    # Rounding keeps the last bits of equal models from counting as a difference.
    figures = [resampled[0], *np.quantile(defined, [0.025, 0.975])]
    return Estimate(*(float(f"{figure:.10g}") for figure in figures))


def capture_curve(folds: list[tuple[Panel, np.ndarray]]) -> Curve:
    """Return the share of failures against the share of exposure, ranking within each fold."""
    caught = np.zeros(len(_CAPTURE_POINTS))
    for test, rates in folds:
        rank, edges = ranked(rates, test.exposure)
        failures = np.append(0, np.cumsum(np.bincount(rank, test.counts)))
        caught += np.interp(_CAPTURE_POINTS, edges, failures)
    return Curve(_CAPTURE_POINTS.tolist(), (caught / (caught[-1] or np.nan)).tolist())


def calibration_curve(folds: list[tuple[Panel, np.ndarray]]) -> Curve:
    """Return the observed rate against the predicted one, in tenths of each fold's exposure."""
    sums = np.zeros((3, _N_BINS))
    for test, rates in folds:
        rank, edges = ranked(rates, test.exposure)
        middles = (edges[:-1] + edges[1:]) / 2
        bins = np.minimum(middles * _N_BINS, _N_BINS - 1).astype(int)[rank]
        terms = (rates * test.exposure, test.counts, test.exposure)
        sums += [np.bincount(bins, term, _N_BINS) for term in terms]
    expected, observed, exposure = sums[:, sums[2] > 0][:, ::-1]
    return Curve((expected / exposure).tolist(), (observed / exposure).tolist())
