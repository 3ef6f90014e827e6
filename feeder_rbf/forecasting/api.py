"""The `forecast` and `predict` functions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack, cast

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf._files import refuse_overwriting
from feeder_rbf.forecasting.forecast import Forecast, forecast_from
from feeder_rbf.forecasting.outlook import look_ahead, read_for_outlook
from feeder_rbf.forecasting.prediction import Prediction, predict_rows
from feeder_rbf.forecasting.work.forecast import trimming_in, under_jobs
from feeder_rbf.forecasting.work.jobs import read_jobs
from feeder_rbf.forecasting.work.trimming import roles_for_work
from feeder_rbf.model.intervals import check_level
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.options.commands import ForecastOptions, OutlookOptions, PredictOptions, reading_in
from feeder_rbf.options.declaration import outputs_in, takes
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import read_panel
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED
from feeder_rbf.panel.values import Labels
from feeder_rbf.tables import Source, refuse_unwritable, write_table


@takes(ForecastOptions)
def forecast(model: Model, table: Source, **options: Unpack[ForecastOptions]) -> Forecast:
    """Forecast the table's last rows that have no failures yet, or else the year that follows it.

    The result has `table`, the system's `totals` for each period, `totals_by(column)`,
    `sample(n, seed)`, `notes` and `summary()`.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame.
    """
    check_level(options["level"])
    refuse_overwriting(outputs_in(options), [model, table, options["work"]])
    refuse_unwritable(*outputs_in(options))
    model, history = as_model(model), not options["no_history"]
    roles, jobs, trimming = model.roles.stated(options["ageing"], options["weather"]), None, None
    if options["work"] is not None:
        jobs = read_jobs(options["work"], roles, reading_in(options))
        roles, trimming = roles_for_work(model, trimming_in(jobs, options["trim"]), options)
    kept = table.copy(deep=False) if isinstance(table, pd.DataFrame) else table
    reading = options["sheet"], reading_in(options), customer_columns(options)
    read = partial(read_for_outlook, model, roles, kept, *reading)
    outlook = look_ahead(model, panel := read(), options["year"])
    if jobs is not None:
        whole_years = options["year"] is not None
        outlook = under_jobs(
            outlook, model, panel, jobs, trimming, from_new_year=whole_years, history=history
        )
    result = forecast_from(
        outlook,
        history=history,
        level=options["level"],
        thresholds=cast("dict[str, float] | None", options["threshold"]),
    )
    result = replace(
        result, by=options["by"], read_labels=partial(labels_again, read, panel.feeders)
    )
    # Made first, so that a wrong column leaves nothing written.
    totals = result.asked_totals if options["by"] or options["totals_out"] else None
    for path, written in ((options["out"], result.table), (options["totals_out"], totals)):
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


@takes(PredictOptions)
def predict(model: Model, table: Source, **options: Unpack[PredictOptions]) -> Prediction:
    """Predict and rank the failures of each row: `model.predict`, with notes.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame. It needs no target.
    """
    refuse_overwriting(outputs_in(options), [model, table])
    model, history = as_model(model), not options["no_history"]
    sheet, reading = options["sheet"], reading_in(options)
    panel = read_panel(
        table, model.roles, model.calendar, model.known_names, sheet, reading, outcomes=False
    )
    result = predict_rows(
        model, panel, history=history, level=options["level"], kernels=options["kernels"]
    )
    if options["out"] is not None:
        write_table(result.table, options["out"])
    return result


def customer_columns(options: OutlookOptions) -> dict[str, str | None]:
    """Map the names that `prepare` writes to the columns that the user gives in their place."""
    return {
        SERVED: options["customers"],
        INTERRUPTIONS: options["interruptions"],
        MINUTES: options["minutes"],
    }
