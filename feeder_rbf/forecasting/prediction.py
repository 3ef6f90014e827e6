"""`predict`: the failures of rows that the user gives, and what to know about them."""

from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Result, as_notes
from feeder_rbf.forecasting.weather import beyond_record
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.panel import Panel


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    model: FeederModel
    panel: Panel
    level: float
    history: bool
    n_kernels: int | None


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
) -> list[str]:
    notes = [*model.encoder.gap_notes(panel)]
    if names := [name for at, name in enumerate(model.encoder.spans) if outside[:, at].any()]:
        notes.append(
            f"Marked {rows(int(outside.any(axis=1).sum()))} as extrapolated, for values of"
            f" {listing(names)} beyond those that the model was trained on."
        )
    if model.roles.exposure is None:
        notes.append(
            f"The model was trained without {setting('exposure')}, so expected_failures repeats"
            " the rate, and lower and upper bound the rate."
        )
    elif lacking := int(np.isnan(panel.exposure).sum()):
        notes.append(f"With no {model.roles.exposure!r}, {rows(lacking)} can have only a rate.")
    if panel.calendar.per_year != 1:
        notes.append(f"A row's figures are for one {panel.calendar.noun}.")
    warnings = [note for note in model.notes if note.level == "warning"]
    return [*notes, *(_history_notes(model, panel) if history else []), *warnings]


def _history_notes(model: FeederModel, panel: Panel) -> list[str]:
    if model.history is None:
        return []
    if model.roles.id not in panel.headings:
        return [f"The table has no column {model.roles.id!r}, so no feeder's history is used."]
    first, stop = model.history.earlier(panel.feeders.keys, panel.times)
    notes = [f"Used earlier history for {(stop > first).sum():,} of {rows(len(panel))}."]
    if strangers := set(panel.feeders.keys) - {"", *model.history.names}:
        notes.append(f"The model has no record of {len(strangers):,} of the table's feeders.")
    if undated := int((~panel.dated).sum()):
        time = model.roles.time
        notes.append(f"With no {time!r}, took {rows(undated)} to follow all of the history.")
    return notes
