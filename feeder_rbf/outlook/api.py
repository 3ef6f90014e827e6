"""The `forecast` and `predict` functions."""

import os
from typing import Unpack

from feeder_rbf.model.intervals import DEFAULT_LEVEL, check_level
from feeder_rbf.outlook.forecast import Forecast, forecast_from
from feeder_rbf.outlook.outlook import look_ahead, read_for_outlook
from feeder_rbf.outlook.prediction import Prediction, predict_rows
from feeder_rbf.panel.parsing import read_panel
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED, Names
from feeder_rbf.storage.model_file import Model, as_model
from feeder_rbf.tables import ReadingOptions, Source, refuse_overwriting, write_table


def forecast(
    model: Model,
    table: Source,
    *,
    year: int | None = None,
    ageing: Names = None,
    weather: Names = None,
    customers: str | None = None,
    interruptions: str | None = None,
    minutes: str | None = None,
    no_history: bool = False,
    level: float = DEFAULT_LEVEL,
    out: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Forecast:
    """Forecast the table's last rows that have no failures yet, or else the year that follows it.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame.
    year : Forecast this year's periods instead.
    ageing, weather : Features that grow with time, and those that are weather. By default, the
        model's own.
    customers, interruptions, minutes : The columns of customers served, customer interruptions
        and customer minutes. By default, those that `prepare` writes.
    no_history : Use the features alone, and not each feeder's own record.
    level : The chance that an interval holds the outcome.
    out : Where to write the result's table.
    sheet, **reading : As for `read_table`.

    Returns
    -------
    A result with `table`, the system's `totals` for each period, `notes` and `summary()`.
    """
    check_level(level)
    refuse_overwriting([out], [model, table])
    model = as_model(model)
    roles = model.roles.stated(ageing, weather)
    amounts = {SERVED: customers, INTERRUPTIONS: interruptions, MINUTES: minutes}
    panel = read_for_outlook(model, roles, table, sheet, reading, amounts)
    result = forecast_from(look_ahead(model, panel, year), history=not no_history, level=level)
    if out is not None:
        write_table(result.table, out)
    return result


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
    result = predict_rows(model, panel, history=history, level=level, kernels=kernels)
    if out is not None:
        write_table(result.table, out)
    return result
