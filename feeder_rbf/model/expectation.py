"""Rows' expected failures, with the variance of each thing that moves them."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf.model.history import Effects


@dataclass(frozen=True)
class Expectation:
    """Each array has an entry for each row."""

    feature_rates: np.ndarray
    exposure: np.ndarray
    effects: Effects
    dispersion: np.ndarray  # of the negative binomial: the feeder's and the row's variances
    log_variance: np.ndarray  # of the lognormal: the period, the areas and the coefficients

    @property
    def factors(self) -> np.ndarray:
        return self.effects.feeder * self.effects.level

    @property
    def rates(self) -> np.ndarray:
        return self.feature_rates * self.factors

    @property
    def counts(self) -> np.ndarray:
        return self.rates * self.exposure
