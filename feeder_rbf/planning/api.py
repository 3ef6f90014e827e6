"""The `plan` function."""

from typing import Unpack

from feeder_rbf.options.commands import PlanOptions, reading_in
from feeder_rbf.options.declaration import outputs_in, takes
from feeder_rbf.outlook.api import customer_columns
from feeder_rbf.outlook.outlook import look_ahead, read_for_outlook
from feeder_rbf.planning.costs import read_costs
from feeder_rbf.planning.plan import Plan, make_plan
from feeder_rbf.planning.request import planning_roles, request_in
from feeder_rbf.planning.system import system_of
from feeder_rbf.storage.model_file import Model, as_model
from feeder_rbf.tables import Source, refuse_overwriting, refuse_unwritable, write_table


@takes(PlanOptions)
def plan(model: Model, table: Source, **options: Unpack[PlanOptions]) -> Plan:
    """Choose the feeders to trim in each year, and say what more money or less would do.

    The result's `table` is the schedule. It also has the tables `scenarios`, `budgets`, `rivals`
    and `evidence`, and `notes` and `summary()`.

    Parameters
    ----------
    model, table : A model or its file, and the table that it was trained on, or a later one.
    """
    costs, reading = options["costs"], reading_in(options)
    refuse_overwriting(outputs_in(options), [model, table, costs])
    refuse_unwritable(*outputs_in(options))
    request = request_in(options)
    model = as_model(model)
    roles, trim = planning_roles(
        model,
        options["trim"],
        options["ageing"],
        options["weather"],
        assumed=request.assumed is not None,
    )
    prices = None if costs is None else read_costs(costs, trim, roles.time, reading)
    amounts = customer_columns(options)
    if isinstance(request.cost_per_mile, str):
        amounts[request.cost_per_mile] = request.cost_per_mile
    labels = [] if prices is None else prices.labels
    panel = read_for_outlook(model, roles, table, options["sheet"], reading, amounts, labels)
    outlook = look_ahead(model, panel, options["start"], request.n_years)
    result = make_plan(outlook, system_of(outlook, request, trim, prices))
    for path, written in (
        (options["out"], result.table),
        (options["scenarios_out"], result.scenarios),
    ):
        if path is not None:
            write_table(written, path)
    return result
