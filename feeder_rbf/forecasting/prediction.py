"""`predict`: the failures of rows that the user gives, and what to know about them."""

import os
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from feeder_rbf._errors import setting
from feeder_rbf._results import Result, as_notes, rows
from feeder_rbf.forecasting.intervals import DEFAULT_LEVEL
from feeder_rbf.forecasting.model import FeederModel, Model, as_model
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import read_panel
from feeder_rbf.tables import ReadingOptions, Source, refuse_overwriting, write_table
from feeder_rbf.tables.names import listing


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    model: FeederModel
    panel: Panel
    level: float
    history: bool
    n_kernels: int | None


def predict(
    model: Model,
    table: Source,
    *,
    no_history: bool = False,
    level: float = DEFAULT_LEVEL,
    kernels: int | None = None,
    out: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Prediction:
    """Predict and rank the failures of each row: `model.predict`, with notes.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame. It needs no target.
    no_history : Use the features alone, and not each feeder's own record.
    level : The chance that an interval holds the outcome.
    kernels : Use the front's network of this size.
    out : Where to write the result's table.
    sheet, **reading : As for `read_table`.
    """
    refuse_overwriting([out], [model, table])
    model, history = as_model(model), not no_history
    panel = read_panel(
        table, model.roles, model.calendar, model.known_names, sheet, reading, outcomes=False
    )
    expectation = model.expect(panel, model.feature_rates(panel, kernels), history=history)
    outside = model.encoder.outside(panel)
    predicted = model.tabulate(panel, expectation, outside, level)
    notes = [*panel.notes, *prediction_notes(model, panel, outside, history=history)]
    if out is not None:
        write_table(predicted, out)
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
