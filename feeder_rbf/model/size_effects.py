"""How outages' sizes vary about their feeder's usual one: by period, by area and one by one.

Sizes are large in the periods that have many failures, by a power of that period's excess. Severe
weather has a power of its own, as a day that is busy for another reason need not be slow to mend.
What is left is a period effect like the failures', a shock for each area, and a heavy tail.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf._results import Note
from feeder_rbf.model.areas import area_periods
from feeder_rbf.model.period_effect import PeriodEffect, Totals
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES

# Each measure's index, which is the measure for each customer served.
INDICES = {"customer_interruptions": "saifi", "customer_minutes": "saidi"}
RECORDED_AS = {"customer_interruptions": INTERRUPTIONS, "customer_minutes": MINUTES}

_USUAL_SHOCK = 0.2
_ELASTICITY_SD = 0.5
_MOST_ELASTICITY = 1.5
_LOW_RELIABILITY = 1 / 3


@dataclass(frozen=True)
class SizeEffects:
    elasticity: float  # of a period's sizes to its failures
    weather_elasticity: float  # and, beyond that, to what its weather multiplies them by
    period: PeriodEffect
    area_variances: tuple[float, ...]
    outage_variance: float  # over the mean size squared


@dataclass(frozen=True)
class Customers:
    """Each array has an entry for each of a timeline's feeders."""

    sizes: dict[str, np.ndarray]  # what one failure costs, in each measure that the table allows
    served: np.ndarray | None  # NaN where a feeder's is unknown
    system: float | None  # underground feeders' customers too, where the table says
    notes: list[Note]
    effects: dict[str, SizeEffects]  # of each measure over the one before, if its sizes vary
    rates: np.ndarray  # the failures at which sizes are usual, for each unit of exposure

    @property
    def divisor(self) -> float | None:
        """The customers that SAIFI and SAIDI are over."""
        return self.system or (None if self.served is None else float(np.nansum(self.served)))

    @property
    def counted(self) -> np.ndarray:
        """Mark the feeders that count in the indices, as their customers do."""
        every = np.ones(len(self.rates), bool)
        return every if self.system or self.served is None else self.served > 0

    def served_by(self, feeders: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """Return the customers of each total's feeders, or NaN if none are known."""
        served = np.zeros(len(self.rates)) if self.served is None else np.nan_to_num(self.served)
        pairs = np.unique(totals * len(served) + feeders)
        sums = np.bincount(pairs // len(served), served[pairs % len(served)])
        return np.where(sums > 0, sums, np.nan)


def fit_size_effects(
    times: np.ndarray,
    totals: np.ndarray,
    expected: np.ndarray,
    n_outages: np.ndarray,
    drivers: np.ndarray,
    areas: Sequence[np.ndarray],
) -> SizeEffects | None:
    """Fit rows that had outages. Returns None if the sizes never vary.

    `drivers` has three columns: the log excess of failures in the row's period, the variance that
    chance gives that log, and the severity of the row's weather.
    """
    if np.allclose(totals, expected):
        return None
    when, periods = np.unique(times, return_inverse=True)
    cells = sorted((area_periods(codes, times) + 1 for codes in areas), key=np.max)
    fitted = [expected]
    for members in (periods, *cells):
        fitted.append(fitted[-1] * _ratios(members, totals, fitted[-1])[members])
    squares = fitted[-1] ** 2 / n_outages
    free = squares * (1 - fitted[-1] / (np.bincount(members, fitted[-1])[members] + 1e-300))
    # Until the rows show otherwise, a size's deviation equals its mean.
    variance = (np.sum((totals - fitted[-1]) ** 2) + squares.mean()) / (free.sum() + squares.mean())

    def noise(members: np.ndarray, means: np.ndarray) -> np.ndarray:
        sums = np.bincount(members, means) + 1e-100
        return variance * np.bincount(members, means**2 / n_outages) / sums**2

    spread, by_size = noise(periods, expected), {}
    for members, means in zip(cells, fitted[1:], strict=False):
        own = by_size[members.max()] = _excess_variance(
            members, periods, totals, means, noise(members, means)
        )
        shares = expected / np.bincount(periods, expected)[periods]
        spread = spread + own * np.bincount(periods, shares * np.bincount(members, shares)[members])
    # The variance of a lognormal's logarithm.
    ratios, spread = _ratios(periods, totals, expected), np.log1p(spread)
    excess, chance, severity = (
        _ratios(periods, expected * driver, expected) for driver in drivers.T
    )
    powers = _elasticities(np.log(ratios + spread / 2), spread, excess, chance, severity)
    ratios = ratios * np.exp(-powers @ [excess, severity])
    left = Totals(when, ratios, spread + powers[0] ** 2 * chance)
    period = PeriodEffect.prior(when, _USUAL_SHOCK).fitted_to(left).followed_by(left)
    by_area = tuple(by_size[area_periods(codes, times).max() + 1] for codes in areas)
    return SizeEffects(float(powers[0]), float(powers[1]), period, by_area, float(variance))


def _ratios(members: np.ndarray, totals: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.bincount(members, totals) / (np.bincount(members, expected) + 1e-300)


def _excess_variance(
    cells: np.ndarray, periods: np.ndarray, totals: np.ndarray, means: np.ndarray, noise: np.ndarray
) -> float:
    """Return the variance of cells' ratios to their period's, less what single outages give."""
    shares = np.bincount(cells, means / (np.bincount(periods, means)[periods] + 1e-300))
    free, weights = 1 - shares, (shares > 0) / (noise + np.median(noise) + 1e-9) ** 2
    squares = (_ratios(cells, totals, means) - 1) ** 2
    return float(max(weights @ (squares - free * noise) / (weights @ free + 1e-9), 0))


def _elasticities(
    log_sizes: np.ndarray,
    noise: np.ndarray,
    log_excess: np.ndarray,
    chance: np.ndarray,
    severity: np.ndarray,
) -> np.ndarray:
    """Regress each period's change in size on those in excess and severity: no drift confounds it.

    Chance in a small count would flatten the slope. So what severity leaves of the excess is first
    shrunk by its reliability, which is known as regression calibration.
    """
    if len(noise) < 3:
        return np.zeros(2)
    sizes, excess, weather = np.diff([log_sizes, log_excess, severity])
    weights = 1 / np.maximum(noise[1:] + noise[:-1], np.mean(sizes**2) / 2)
    left = excess - weather * (weights @ (excess * weather)) / (weights @ weather**2 + 1e-9)
    by_chance = weights @ (chance[1:] + chance[:-1]) / (weights @ left**2 + 1e-9)
    reliability = max(1 - by_chance, 1e-3)
    # Dividing by a low one would magnify any small bias, so there the slope fades to zero instead.
    scale = max(reliability, _LOW_RELIABILITY**2 / reliability)
    inputs = np.array([excess + (scale - 1) * left, weather])
    precision = (inputs * weights) @ inputs.T + np.eye(2) / _ELASTICITY_SD**2
    return np.linalg.solve(precision, inputs @ (weights * sizes)).clip(-0.5, _MOST_ELASTICITY)
