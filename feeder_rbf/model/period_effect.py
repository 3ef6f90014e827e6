"""What all feeders share in a period: the year's level and shock, and a shorter period's own shock.

Shocks are lognormal with mean 1. Stormy days are more erratic than calm ones, so the variance of a
short period's shock follows the severity of its weather.
"""

from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import minimize

from feeder_rbf.model.feeder_effect import usual_step
from feeder_rbf.model.level import Level, Posterior
from feeder_rbf.model.saved_types import LARGEST_LOG
from feeder_rbf.rbf.plain_data import Positive, Rising, array

# The shares of periods that are calmer than each knot.
_KNOT_SHARES = (0.25, 0.75, 0.97)
_PERIODS_A_KNOT = 30
_FIRST_VARIANCE = 0.1
_MOST_CORRELATION = 0.9
# Years of 365 and 366 days are a step of about 1, so a period is short only well below that.
_SHORT_STEP = 0.9

_LogVariances = Annotated[np.ndarray, array(1, 0, LARGEST_LOG)]


@dataclass(frozen=True)
class Totals:
    """Each array has an entry for each period on record, in order."""

    times: np.ndarray
    ratios: np.ndarray  # what came, over what was expected
    noise: np.ndarray  # the variance that all the other effects, and chance, give that ratio
    severity: np.ndarray | float = 0.0  # the log of what the weather multiplies the rate by


@dataclass(frozen=True)
class PeriodEffect:
    level: Level
    step: Positive  # a period's length, in years
    knots: Rising = field(default_factory=lambda: np.zeros(1))  # of severity
    variances: _LogVariances = field(default_factory=lambda: np.zeros(1))  # of the shock, at each
    correlation: Annotated[float, Field(ge=0, lt=1)] = 0.0  # of neighbouring periods' log shocks

    @classmethod
    def prior(cls, times: np.ndarray, usual_shock: float) -> "PeriodEffect":
        step = usual_step(times)
        variances = np.full(1, _FIRST_VARIANCE if step < _SHORT_STEP else 0.0)
        return cls(Level(Posterior.prior(usual_shock)), step, variances=variances)

    @property
    def is_short(self) -> bool:
        """Whether a period is shorter than a year, and so has a shock of its own."""
        return self.step < _SHORT_STEP

    def short_variances(self, severity: np.ndarray | float) -> np.ndarray:
        """Return the variance of the log shock of a period that is shorter than a year."""
        return np.asarray(np.interp(severity, self.knots, np.sqrt(self.variances)) ** 2)

    def log_variances(self, times: np.ndarray, severity: np.ndarray | float) -> np.ndarray:
        return self.level.log_variances(times) + self.short_variances(severity)

    def fitted_to(self, totals: Totals) -> "PeriodEffect":
        """Estimate the short periods' variances, by Laplace's approximation to the likelihood."""
        if not self.is_short or len(totals.times) < 2:
            return self
        year = self.years(totals.times)
        usual = self._by_year(totals)[1][year]
        exposure, severity = usual / totals.noise, np.broadcast_to(totals.severity, year.shape)
        counts = totals.ratios / totals.noise
        many = len(year) >= _PERIODS_A_KNOT * len(_KNOT_SHARES)
        knots = np.unique(np.quantile(severity, _KNOT_SHARES)) if many else np.zeros(1)

        def at(logs: np.ndarray) -> "PeriodEffect":
            return replace(self, knots=knots, variances=np.exp(logs))

        def loss(logs: np.ndarray) -> float:
            variances = at(logs).short_variances(severity)
            modes = _modes(counts, exposure, variances)
            means = exposure * np.exp(modes)
            fit = counts * modes - means - (modes + variances / 2) ** 2 / (2 * variances)
            prior = (np.diff(logs) ** 2).sum() / 8 + np.mean(logs - start) ** 2 / 18
            return float(prior - (fit - np.log1p(variances * means) / 2).sum())

        start = np.full(len(knots), np.log(_FIRST_VARIANCE))
        fitted = at(minimize(loss, start, method="L-BFGS-B", bounds=[(-9, 1.5)] * len(knots)).x)
        variances = fitted.short_variances(severity)
        scores = (_modes(counts, exposure, variances) + variances / 2) / np.sqrt(variances)
        # Noise shrinks each score, and the product of two neighbours by both shares.
        shares = 1 - 1 / (1 + variances * exposure)
        adjacent = np.diff(totals.times) < 1.5 * self.step
        products, shrunk = (series[1:] * series[:-1] @ adjacent for series in (scores, shares))
        correlation = float(np.clip(products / (shrunk + 2), 0, _MOST_CORRELATION))
        return replace(fitted, correlation=correlation)

    def followed_by(self, totals: Totals) -> "PeriodEffect":
        return replace(self, level=self.level.followed_by(*self._by_year(totals)))

    def years(self, times: np.ndarray) -> np.ndarray:
        """Number the years, which are counted back from the last period."""
        years_back = np.floor(times[-1] - times + min(self.step, 1) / 2)
        return np.unique(-years_back, return_inverse=True)[1]

    def _by_year(self, totals: Totals) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each year's end, ratio and noise. A period weighs by its precision."""
        year = self.years(totals.times)
        inflation = (1 + self.correlation) / (1 - self.correlation)
        weights = 1 / (totals.noise + np.expm1(self.short_variances(totals.severity)) * inflation)
        precision = np.bincount(year, weights)
        # Half a failure takes the bias out of a count's logarithm, and keeps it finite.
        ratios = (np.bincount(year, weights * totals.ratios) + 0.5) / precision
        return totals.times[np.cumsum(np.bincount(year)) - 1], ratios, 1 / precision

    def standard_shocks(self, n_periods: int, n_draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw standard normal series, in shape (periods, draws), for the short periods' shocks."""
        series, fresh = rng.normal(size=(n_periods, n_draws)), np.sqrt(1 - self.correlation**2)
        for at in range(1, n_periods):
            series[at] = self.correlation * series[at - 1] + fresh * series[at]
        return series


def _modes(counts: np.ndarray, exposure: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Return the likeliest log shock behind each Poisson count, by Newton's method."""
    modes = np.log(np.maximum((counts + 0.5) / exposure, 1))
    for _ in range(12):
        means = exposure * np.exp(modes)
        modes = modes + (counts - means - modes / variances - 0.5) / (means + 1 / variances)
    return modes
