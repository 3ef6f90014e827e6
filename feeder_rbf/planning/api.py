"""The `plan` function."""

import os
from typing import Unpack

from feeder_rbf._errors import InputError, setting
from feeder_rbf.outlook.outlook import look_ahead, read_for_outlook
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED, TRIM_AGE, Names, listed
from feeder_rbf.planning.costs import read_costs
from feeder_rbf.planning.money import amount
from feeder_rbf.planning.plan import Plan, make_plan
from feeder_rbf.planning.request import (
    Figures,
    Request,
    assumed_curve,
    budgets_in,
    figures_in,
    planning_roles,
)
from feeder_rbf.planning.solver import DEFAULT_GAP, DEFAULT_SECONDS
from feeder_rbf.planning.system import system_of
from feeder_rbf.storage.model_file import Model, as_model
from feeder_rbf.tables import (
    ReadingOptions,
    Source,
    refuse_overwriting,
    refuse_unwritable,
    write_table,
)


def plan(
    model: Model,
    table: Source,
    *,
    budget: Figures,
    cost_per_mile: float | str | None = None,
    costs: Source | None = None,
    years: int = 1,
    start: int | None = None,
    objective: str = "failures",
    scenarios: Figures | None = None,
    trim: str = TRIM_AGE,
    trim_causes: Names = None,
    trim_effect: Figures | None = None,
    must_trim: Names = None,
    max_cycle: int | None = None,
    overdue_after: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_SECONDS,
    ageing: Names = None,
    weather: Names = None,
    customers: str | None = None,
    interruptions: str | None = None,
    minutes: str | None = None,
    no_history: bool = False,
    out: str | os.PathLike[str] | None = None,
    scenarios_out: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Plan:
    """Choose the feeders to trim in each year, and say what more money or less would do.

    Parameters
    ----------
    model, table : A model or its file, and the table that it was trained on, or a later one.
    budget : For every year, or a list with one for each. Text such as "9M" is read as money.
    cost_per_mile : One price, or the table's column of prices.
    costs : In its place, a table of prices a mile by feeders' labels, the year and the age.
    years, start : How many years to plan, up to 10, and the first.
    objective : Avoid the most "failures", interruptions of "customers", or customer "minutes".
    scenarios : Multiples of the budget to plan for as well, such as [0.7, 1.3].
    trim : The column of years since trimming.
    trim_causes : The cause groups that a trim acts on. The other causes serve as a check.
    trim_effect : Assume the effect: a yearly rise such as 0.06, or the rates at ages 0, 1, 2...
    must_trim : Feeders to trim in some year, or with "NAME=2025" in that one.
    max_cycle : No feeder begins a year this many years or more after its last trim.
    overdue_after : The age that counts as overdue. By default `max_cycle`, or the table's cycle.
    gap, time_limit : For each budget, stop when proved this near to the best, or after so long.
    ageing, weather, customers, interruptions, minutes, no_history : As for `forecast`.
    out, scenarios_out : Where to write the result's `table`, and its `scenarios`.
    sheet, **reading : As for `read_table`.

    Returns
    -------
    A result whose `table` is the schedule, with the tables `scenarios`, `budgets`, `rivals` and
    `evidence`, and `notes` and `summary()`.
    """
    refuse_overwriting([out, scenarios_out], [model, table, costs])
    refuse_unwritable(out, scenarios_out)
    if (cost_per_mile is None) == (costs is None):
        raise InputError(f"Give either {setting('cost_per_mile')} or {setting('costs')}.")
    request = Request(
        budgets=budgets_in(budget),
        cost_per_mile=None if cost_per_mile is None else amount(cost_per_mile),
        n_years=years,
        objective=objective,
        scenarios=sorted({1.0, *figures_in("scenarios", 1 if scenarios is None else scenarios)}),
        assumed=None if trim_effect is None else assumed_curve(trim_effect),
        causes=listed(trim_causes) or [],
        must_trim=[name for names in listed(must_trim) or [] for name in listed(names) or []],
        max_cycle=max_cycle,
        overdue_after=overdue_after,
        history=not no_history,
        gap=gap,
        seconds=time_limit,
    )
    model = as_model(model)
    roles, trim = planning_roles(model, trim, ageing, weather, assumed=trim_effect is not None)
    prices = None if costs is None else read_costs(costs, trim, roles.time, reading)
    amounts = {SERVED: customers, INTERRUPTIONS: interruptions, MINUTES: minutes}
    if isinstance(request.cost_per_mile, str):
        amounts[request.cost_per_mile] = request.cost_per_mile
    labels = [] if prices is None else prices.labels
    panel = read_for_outlook(model, roles, table, sheet, reading, amounts, labels)
    outlook = look_ahead(model, panel, start, years)
    result = make_plan(outlook, system_of(outlook, request, trim, prices))
    for path, written in ((out, result.table), (scenarios_out, result.scenarios)):
        if path is not None:
            write_table(written, path)
    return result
