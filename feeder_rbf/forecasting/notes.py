"""What a user should know about a set of predictions."""

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.columns import amounts_in
from feeder_rbf.forecasting.model import FeederModel
from feeder_rbf.forecasting.observations import rows
from feeder_rbf.tables.names import listing


def prediction_notes(model: FeederModel, table: pd.DataFrame, *, history: bool) -> list[str]:
    return [
        *model.encoder.gap_notes(table),
        *extrapolation_notes(model, model.encoder.outside(table)),
        *exposure_notes(model, table),
        *(history_notes(model, table) if history else []),
    ]


def extrapolation_notes(model: FeederModel, outside: np.ndarray) -> list[str]:
    if not outside.any():
        return []
    names = [name for at, name in enumerate(model.encoder.spans) if outside[:, at].any()]
    return [
        f"Marked {rows(int(outside.any(axis=1).sum()))} as extrapolated, for values of"
        f" {listing(names)} beyond those that the model was trained on."
    ]


def exposure_notes(model: FeederModel, table: pd.DataFrame) -> list[str]:
    name = model.columns.exposure
    if name is None:
        return [
            "The model was trained without --exposure, so expected_failures repeats the rate,"
            " and lower and upper bound the rate."
        ]
    lacking = int(np.isnan(amounts_in(table, name)).sum())
    return [f"With no {name!r}, {rows(lacking)} can have only a rate."] if lacking else []


def history_notes(model: FeederModel, table: pd.DataFrame) -> list[str]:
    if model.history is None:
        return []
    columns, labels = model.columns, model.labels(table)
    if columns.id not in labels:
        return [f"The table has no column {columns.id!r}, so no feeder's history is used."]
    feeders, periods = model.identify(table)
    first, stop = model.history.earlier(feeders, periods)
    notes = [f"Used earlier history for {(stop > first).sum():,} of {rows(len(table))}."]
    if strangers := set(feeders) - {"", *model.history.names}:
        notes.append(f"The model has no record of {len(strangers):,} of the table's feeders.")
    if undated := int(np.isnan(periods).sum()):
        notes.append(
            f"With no {columns.time!r}, took {rows(undated)} to follow all of the history."
        )
    return notes
