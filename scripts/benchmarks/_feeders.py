"""Training a feeder model with the command line's defaults."""

import pandas as pd

from feeder_rbf import train
from feeder_rbf.forecasting.model import FeederModel
from scripts.make_sample import FEATURES

SAMPLE_ROLES = {
    "target": "failures",
    "exposure": "miles",
    "id": "feeder",
    "time": "year",
    "features": FEATURES,
}


def fit_model(table: pd.DataFrame, roles: dict = SAMPLE_ROLES, seed: int = 0) -> FeederModel:
    return train(table, **roles, seed=seed)
