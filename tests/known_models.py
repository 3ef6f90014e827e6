"""Feeder models for tests that must not depend on which networks a search finds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.model.features import fit_encoder
from feeder_rbf.model.fitting import with_effects
from feeder_rbf.model.model_file import TrainedModel
from feeder_rbf.model.summary import Training
from feeder_rbf.panel.intake import Stated, learning_panel
from scripts.make_sample import FEATURES, true_rate

COLUMNS = {"target": "failures", "exposure": "miles", "id": "feeder", "time": "year"}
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
    panel, formula = learning_panel(table, Stated(**COLUMNS, features=FEATURES)), Formula(rate)
    panel = panel.take(panel.recorded)
    encoder = fit_encoder(panel)
    model = TrainedModel(
        panel.roles, panel.calendar, encoder, formula, 0.0, None, Training.of(panel)
    )
    return with_effects(model, panel)


def saved(table, path):
    table.drop(columns="lasting_effect", errors="ignore").to_csv(path, index=False)
    return path
