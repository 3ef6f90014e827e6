"""The `forecast` and `predict` functions."""

from typing import Unpack

from feeder_rbf.model.intervals import check_level
from feeder_rbf.options.commands import ForecastOptions, OutlookOptions, PredictOptions, reading_in
from feeder_rbf.options.declaration import outputs_in, takes
from feeder_rbf.outlook.forecast import Forecast, forecast_from
from feeder_rbf.outlook.outlook import look_ahead, read_for_outlook
from feeder_rbf.outlook.prediction import Prediction, predict_rows
from feeder_rbf.panel.parsing import read_panel
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED
from feeder_rbf.storage.model_file import Model, as_model
from feeder_rbf.tables import Source, refuse_overwriting, write_table


@takes(ForecastOptions)
def forecast(model: Model, table: Source, **options: Unpack[ForecastOptions]) -> Forecast:
    """Forecast the table's last rows that have no failures yet, or else the year that follows it.

    The result has `table`, the system's `totals` for each period, `notes` and `summary()`.

    Parameters
    ----------
    model, table : A model or its file, and a file or a DataFrame.
    """
    check_level(options["level"])
    refuse_overwriting(outputs_in(options), [model, table])
    model = as_model(model)
    roles = model.roles.stated(options["ageing"], options["weather"])
    amounts = customer_columns(options)
    panel = read_for_outlook(model, roles, table, options["sheet"], reading_in(options), amounts)
    outlook = look_ahead(model, panel, options["year"])
    result = forecast_from(outlook, history=not options["no_history"], level=options["level"])
    if options["out"] is not None:
        write_table(result.table, options["out"])
    return result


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
