"""Feeder models for tests that must not depend on which networks a search finds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.columns import Columns
from feeder_rbf.forecasting.features import fit_encoder
from feeder_rbf.forecasting.history import fit_history
from feeder_rbf.forecasting.intervals import fit_dispersion
from feeder_rbf.forecasting.model import FeederModel, Training
from feeder_rbf.forecasting.observations import observe
from scripts.make_sample import FEATURES, true_rate

COLUMNS = Columns("failures", tuple(FEATURES), "miles", "feeder", "year")
ROLES = ["--target", "failures", "--exposure", "miles", "--id", "feeder", "--time", "year"]


@dataclass
class Formula:
    """Takes the place of an RBFRegressor."""

    rate: object
    pareto_front_ = pd.DataFrame({"n_kernels": [4]})
    n_kernels_ = 4

    def predict(self, inputs, n_kernels=None):
        return np.asarray(self.rate(pd.DataFrame(inputs, columns=FEATURES)), float)


def known_model(table, rate=true_rate):
    """Return a model of a simulated table whose features' rate is the given formula."""
    observed, formula = observe(table, COLUMNS), Formula(rate)
    encoder = fit_encoder(table, FEATURES)
    expected = formula.predict(encoder.encode(observed.table)) * observed.exposure
    return FeederModel(
        COLUMNS,
        encoder,
        formula,
        fit_dispersion(observed.counts, expected),
        fit_history(observed.feeders, observed.periods, observed.counts, expected),
        Training(len(observed), observed.counts.sum(), False),
    )


def saved(table, path):
    table.drop(columns="lasting_effect", errors="ignore").to_csv(path, index=False)
    return path
