"""The `plan` function."""

import os
import re
from collections.abc import Sequence
from typing import Unpack

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf.forecasting.customers import customers_of
from feeder_rbf.forecasting.model import Model, as_model
from feeder_rbf.forecasting.outlook import look_ahead, read_for_outlook
from feeder_rbf.panel.roles import INTERRUPTIONS, SERVED, TRIM_AGE, Names, listed
from feeder_rbf.planning.plan import Plan, make_plan
from feeder_rbf.planning.request import Request, trim_feature
from feeder_rbf.planning.solver import DEFAULT_GAP, DEFAULT_SECONDS
from feeder_rbf.tables import ReadingOptions, Source, refuse_overwriting, write_table

_MONEY = re.compile(r"(?i)[$€£]? ?(\d{1,3}(?:,\d{3})+|\d+)(\.\d+)? ?(k|m|bn?)?")
_SIZES = {"": 1, "k": 1e3, "m": 1e6, "b": 1e9, "bn": 1e9}


def plan(
    model: Model,
    table: Source,
    *,
    budget: float | str | Sequence[float | str],
    cost_per_mile: float | str,
    trim: str = TRIM_AGE,
    years: int = 1,
    start: int | None = None,
    objective: str = "failures",
    must_trim: Names = None,
    max_cycle: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float = DEFAULT_SECONDS,
    ageing: Names = None,
    weather: Names = None,
    customers: str | None = None,
    interruptions: str | None = None,
    no_history: bool = False,
    out: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    **reading: Unpack[ReadingOptions],
) -> Plan:
    """Choose the feeders to trim in each year, within a budget."""
    refuse_overwriting([out], [model, table])
    budgets = [_amount(it) for it in np.atleast_1d(np.array(budget, object))]
    if unread := [it for it in budgets if isinstance(it, str)]:
        raise InputError(f"{setting('budget')} is {unread[0]!r}. Write it like 500000 or 9M.")
    if objective not in ("failures", "customers"):
        raise InputError(f"{setting('objective')} is {objective!r}. Give failures or customers.")
    cost = _amount(cost_per_mile)
    request = Request(
        budgets=list(map(float, budgets)),
        cost_per_mile=cost,
        n_years=years,
        trim=trim,
        must_trim=[name for names in listed(must_trim) or [] for name in listed(names) or []],
        max_cycle=max_cycle,
        for_customers=objective == "customers",
        history=not no_history,
        gap=gap,
        seconds=time_limit,
    )
    model = as_model(model)
    aged = list(model.roles.ageing) if ageing is None else listed(ageing) or []
    roles = model.roles.stated([trim_feature(model, trim).name, *aged], weather)
    amounts = {SERVED: customers, INTERRUPTIONS: interruptions}
    amounts |= {cost: cost} if isinstance(cost, str) else {}
    panel = read_for_outlook(model, roles, table, sheet, reading, amounts)
    outlook = look_ahead(model, panel, start, years)
    result = make_plan(outlook, request, customers_of(outlook.timeline))
    if out is not None:
        write_table(result.table, out)
    return result


def _amount(given: float | str) -> float | str:
    """Read money as people type it, such as 9,000,000 or $9M. Other text comes back as it is."""
    try:
        return float(given)
    except ValueError:
        if (match := _MONEY.fullmatch(str(given).strip())) is None:
            return given
        return (
            float(match[1].replace(",", "") + (match[2] or "")) * _SIZES[(match[3] or "").lower()]
        )
