"""The `forecast` and `predict` functions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.forecast import Forecast, forecast_from
from feeder_rbf.forecasting.outlook import look_ahead, read_for_outlook
from feeder_rbf.forecasting.prediction import Prediction, predict_rows
from feeder_rbf.forecasting.work.forecast import trimming_in, under_jobs
from feeder_rbf.forecasting.work.jobs import read_jobs
from feeder_rbf.forecasting.work.trimming import roles_for_work
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import read_panel
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED
from feeder_rbf.panel.values import Labels
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import (
    CustomerColumns,
    ForecastSettings,
    PredictSettings,
)
from feeder_rbf.tables import Source, write_table


@takes(ForecastSettings)
def forecast(model: Model, table: Source, **options: Any) -> Forecast:
    """Forecast the table's last rows that have no failures yet, or else the year that follows it.

    The result has `table`, the system's `totals` for each period, `totals_by(column)`,
    `sample(n, seed)`, `notes` and `summary()`.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame.
    """
    settings = ForecastSettings.of(options).sparing(model, table)
    model, history = as_model(model), not settings.no_history
    roles, jobs, trimming = model.roles.stated(settings.ageing, settings.weather), None, None
    if settings.work is not None:
        jobs = read_jobs(settings.work, roles, settings)
        roles, trimming = roles_for_work(model, trimming_in(jobs, settings.trim), settings)
    kept = table.copy(deep=False) if isinstance(table, pd.DataFrame) else table
    reading = settings.sheet, settings, customer_columns(settings)
    read = partial(read_for_outlook, model, roles, kept, *reading)
    outlook = look_ahead(model, panel := read(), settings.year)
    if jobs is not None:
        whole_years = settings.year is not None
        outlook = under_jobs(
            outlook, model, panel, jobs, trimming, from_new_year=whole_years, history=history
        )
    result = forecast_from(
        outlook,
        history=history,
        level=settings.level,
        thresholds=settings.threshold,
    )
    result = replace(result, by=settings.by, read_labels=partial(labels_again, read, panel.feeders))
    # Made first, so that a wrong column leaves nothing written.
    totals = result.asked_totals if settings.by or settings.totals_out else None
    for path, written in ((settings.out, result.table), (settings.totals_out, totals)):
        if path is not None:
            write_table(written, path)
    return result


def labels_again(read: Callable[[list[str]], Panel], feeders: Labels, column: str) -> Labels:
    """Read the table again, for a column that the model does not use."""
    panel = read([column])
    if not np.array_equal(panel.feeders.keys, feeders.keys):
        raise InputError(f"{panel.source} has changed since the forecast. Make that again.")
    if not isinstance(labels := panel.others.get(column), Labels):
        raise InputError(f"{panel.source} has no column {column!r} to give totals by.")
    return labels


@takes(PredictSettings)
def predict(model: Model, table: Source, **options: Any) -> Prediction:
    """Predict and rank the failures of each row: `model.predict`, with notes.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame. It needs no target.
    """
    settings = PredictSettings.of(options).sparing(model, table)
    model, history = as_model(model), not settings.no_history
    panel = read_panel(
        table,
        model.roles,
        model.calendar,
        model.known_names,
        settings.sheet,
        settings,
        outcomes=False,
    )
    result = predict_rows(
        model, panel, history=history, level=settings.level, kernels=settings.kernels
    )
    if settings.out is not None:
        write_table(result.table, settings.out)
    return result


def customer_columns(settings: CustomerColumns) -> dict[str, str | None]:
    """Map the names that `prepare` writes to the columns that the user gives in their place."""
    return {
        SERVED: settings.customers,
        INTERRUPTIONS: settings.interruptions,
        MINUTES: settings.minutes,
    }
