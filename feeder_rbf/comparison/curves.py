"""Capture and calibration, which both line the rows up by predicted rate."""

import numpy as np

from feeder_rbf.comparison.results import Curve
from feeder_rbf.panel.panel import Panel

_CAPTURE_POINTS = np.linspace(0, 1, 51)
_N_BINS = 10


def _ranked(rates: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's rank, riskiest first, and the share of exposure at each rank's edges."""
    # Rates that differ only by rounding are tied, or the rounding would rank them.
    mantissas, exponents = np.frexp(rates)
    rank = np.unique(-np.ldexp(mantissas.round(7), exponents), return_inverse=True)[1]
    edges = np.append(0, np.cumsum(np.bincount(rank, exposure)))
    return rank, edges / edges[-1]


def share_flagged(rates: np.ndarray, exposure: np.ndarray, share: float) -> np.ndarray:
    """Return how much of each row is in the riskiest `share` of exposure. Ties share alike."""
    rank, edges = _ranked(rates, exposure)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.clip(np.nan_to_num((share - edges[:-1]) / np.diff(edges)), 0, 1)[rank]


def capture_curve(folds: list[tuple[Panel, np.ndarray]]) -> Curve:
    """Return the share of failures against the share of exposure, ranking within each fold."""
    caught = np.zeros(len(_CAPTURE_POINTS))
    for test, rates in folds:
        rank, edges = _ranked(rates, test.exposure)
        failures = np.append(0, np.cumsum(np.bincount(rank, test.counts)))
        caught += np.interp(_CAPTURE_POINTS, edges, failures)
    return Curve(_CAPTURE_POINTS.tolist(), (caught / (caught[-1] or np.nan)).tolist())


def calibration_curve(folds: list[tuple[Panel, np.ndarray]]) -> Curve:
    """Return the observed rate against the predicted one, in tenths of each fold's exposure."""
    sums = np.zeros((3, _N_BINS))
    for test, rates in folds:
        rank, edges = _ranked(rates, test.exposure)
        middles = (edges[:-1] + edges[1:]) / 2
        bins = np.minimum(middles * _N_BINS, _N_BINS - 1).astype(int)[rank]
        terms = (rates * test.exposure, test.counts, test.exposure)
        sums += [np.bincount(bins, term, _N_BINS) for term in terms]
    expected, observed, exposure = sums[:, sums[2] > 0][:, ::-1]
    return Curve((expected / exposure).tolist(), (observed / exposure).tolist())
