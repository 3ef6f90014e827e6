"""The `plan` function."""

from dataclasses import replace
from functools import partial
from typing import Any

from feeder_rbf.forecasting.api import customer_columns, labels_again
from feeder_rbf.forecasting.forecast import Forecast, forecast_from
from feeder_rbf.forecasting.outlook import Outlook, look_ahead, read_for_outlook
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.planning.costs import CostTable
from feeder_rbf.planning.plan import Plan, make_plan
from feeder_rbf.planning.request import request_in
from feeder_rbf.planning.system import system_of
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import (
    PlanSettings,
)
from feeder_rbf.tables import Source, write_table


@takes(PlanSettings)
def plan(model: Model, table: Source, **options: Any) -> Plan:
    """Choose the work to do in each year, and say what more money or less would do.

    The result's `table` is the schedule. It also has the tables `remedies`, `limits`, `scenarios`,
    `budgets`, `rivals` and `evidence`; `forecast(scenario)`, `notes` and `summary()`.

    Parameters
    ----------
    model, table : A model or its file, and the table that it was trained on, or a later one.
    """
    settings = PlanSettings.of(options).sparing(model, table)
    request = request_in(model := as_model(model), settings)
    amounts, prices = customer_columns(settings), request.trim_prices
    if isinstance(prices, str):
        amounts[prices] = prices
    labels = [*(prices.labels if isinstance(prices, CostTable) else [])]
    labels += request.limits.labels if request.limits else []
    reading = settings.sheet, settings, amounts
    read = partial(read_for_outlook, model, request.roles, table, *reading)
    outlook = look_ahead(model, panel := read(labels), settings.start, request.n_years)
    effect = settings.trim_effect

    def forecast_of(changed: Outlook) -> Forecast:
        made = forecast_from(changed, history=request.history, thresholds=settings.threshold)
        return replace(made, read_labels=partial(labels_again, read, panel.feeders))

    # With spaces, so that no spreadsheet takes a list for one number.
    stated = None if effect is None else ", ".join(map(str, effect))
    result = make_plan(outlook, system_of(outlook, request), forecast_of, stated)
    for path, written in (
        (settings.out, result.table),
        (settings.scenarios_out, result.scenarios),
    ):
        if path is not None:
            write_table(written, path)
    return result
