"""`predict`: the failures of rows that the user gives, and what to know about them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Note, Result, as_notes
from feeder_rbf.forecasting.weather import beyond_record
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.panel.panel import Panel
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import PredictSettings
from feeder_rbf.tables import Source, write_table


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    model: FeederModel
    panel: Panel
    level: float
    history: bool
    n_kernels: int | None


@takes(PredictSettings)
def predict(model: Model, table: Source, **options: Any) -> Prediction:
    """Predict and rank the failures of each row: `model.predict`, with notes.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame. It needs no target.
    """
    settings = PredictSettings.of(options).sparing(model, table)
    model, history = as_model(model), not settings.no_history
    panel = model.rows_of(table, settings)
    result = predict_rows(
        model, panel, history=history, level=settings.level, kernels=settings.kernels
    )
    if settings.out is not None:
        write_table(result.table, settings.out)
    return result


def predict_rows(
    model: FeederModel, panel: Panel, *, history: bool, level: float, kernels: int | None
) -> Prediction:
    expectation = model.expect(panel, model.feature_rates(panel, kernels), history=history)
    outside = model.encoder.outside(panel)
    predicted = model.tabulate(panel, expectation, outside, level)
    notes = [*panel.notes, *prediction_notes(model, panel, outside, history=history)]
    weather = {name: model.encoder.number(name) for name in model.roles.weather}
    notes += beyond_record({name: panel.numbers(name) for name in weather}, weather)
    return Prediction(predicted, as_notes(notes), model, panel, level, history, kernels)


def prediction_notes(
    model: FeederModel, panel: Panel, outside: np.ndarray, *, history: bool
) -> list[Note]:
    notes, roles = [*model.encoder.gap_notes(panel)], model.roles
    if names := [name for at, name in enumerate(model.encoder.spans) if outside[:, at].any()]:
        said = (
            f"Marked {rows(int(outside.any(axis=1).sum()))} as extrapolated, for values of"
            f" {listing(names)} beyond those that the model was trained on."
        )
        notes.append(Note.info("extrapolated", said))
    if roles.exposure is None:
        said = (
            f"The model was trained without {setting('exposure')}, so expected_failures repeats"
            " the rate, and lower and upper bound the rate."
        )
        notes.append(Note.info("rates_only", said))
    elif lacking := int(np.isnan(panel.exposure).sum()):
        said = f"With no {roles.exposure!r}, {rows(lacking)} can have only a rate."
        notes.append(Note.info("no_exposure", said))
    if panel.calendar.per_year != 1:
        notes.append(Note.info("row_period", f"A row's figures are for one {panel.calendar.noun}."))
    if history:
        notes += _history_notes(model, panel)
    return [*notes, *(note for note in model.notes if note.level == "warning")]


def _history_notes(model: FeederModel, panel: Panel) -> list[Note]:
    if model.history is None:
        return []
    if model.roles.id not in panel.headings:
        said = f"The table has no column {model.roles.id!r}, so no feeder's history is used."
        return [Note.info("no_feeder_column", said)]
    first, stop = model.history.earlier(panel.feeders.keys, panel.times)
    is_past = model.undated_past(panel)
    said = f"Used earlier history for {((stop > first) & ~is_past).sum():,} of {rows(len(panel))}."
    notes = [Note.info("history_used", said)]
    if strangers := set(panel.feeders.keys) - {"", *model.history.names}:
        said = f"The model has no record of {len(strangers):,} of the table's feeders."
        notes.append(Note.info("unknown_feeders", said))
    if is_past.any():
        said = (
            f"Used no history for {rows(int(is_past.sum()))} of the past with no"
            f" {model.roles.time!r}, since it may hold their own failures."
        )
        notes.append(Note.info("undated_past", said))
    if undated := int((~panel.dated & ~is_past).sum()):
        said = f"With no {model.roles.time!r}, took {rows(undated)} to follow all of the history."
        notes.append(Note.info("undated_rows", said))
    return notes
