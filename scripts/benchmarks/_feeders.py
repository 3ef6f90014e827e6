"""Training a feeder model with the command line's defaults."""

import pandas as pd

from feeder_rbf.forecasting.columns import Columns
from feeder_rbf.forecasting.features import fit_encoder
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.observations import observe
from feeder_rbf.forecasting.training import train
from feeder_rbf.rbf import RBFRegressor
from scripts.make_sample import FEATURES

SAMPLE_COLUMNS = Columns("failures", tuple(FEATURES), "miles", "feeder", "year")


def fit_model(table: pd.DataFrame, columns: Columns = SAMPLE_COLUMNS, seed: int = 0) -> FeederModel:
    observed = observe(table, columns)
    encoder = fit_encoder(observed.table, columns.features)
    return train(observed, columns, encoder, RBFRegressor(random_state=seed))
