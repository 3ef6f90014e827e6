"""`feeder-rbf plan`"""

import re
from enum import StrEnum
from typing import Annotated

import typer

from feeder_rbf._errors import InputError
from feeder_rbf.cli import model_options as options
from feeder_rbf.cli.column_options import Table, split_names
from feeder_rbf.cli.console import note
from feeder_rbf.cli.outlook_options import Ageing, Interruptions, Served, Weather, read_outlook
from feeder_rbf.cli.reading import Reading, Sheet, with_reading_options


class Objective(StrEnum):
    FAILURES = "failures"
    CUSTOMERS = "customers"


@with_reading_options
def plan(
    model: options.Model,
    table: Table,
    *,
    budget: Annotated[
        list[float],
        typer.Option(metavar="AMOUNT", help="For each year. Repeat it to vary by year."),
    ],
    cost_per_mile: Annotated[
        str, typer.Option(metavar="AMOUNT|COL", help="The cost of trimming a unit of exposure.")
    ],
    trim: Annotated[
        str, typer.Option(metavar="COL", help="The feature that counts years since trimming.")
    ] = "years_since_trim",
    years: Annotated[int, typer.Option(metavar="N", help="How many years to plan, 1 to 5.")] = 1,
    start: Annotated[
        int | None,
        typer.Option(metavar="Y", help="The first year. Default: the one after the table's last."),
    ] = None,
    objective: Annotated[
        Objective, typer.Option(help="Avoid the most failures, or customer interruptions.")
    ] = Objective.FAILURES,
    must_trim: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B=YEAR", help="Trim these in some year, or in that one. Repeatable."
        ),
    ] = None,
    max_cycle: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=100, help="Trim each feeder at least every N years."),
    ] = None,
    out: options.Out = None,
    report: options.Report = None,
    gap: Annotated[
        float, typer.Option(metavar="SHARE", help="Stop when proved this near to the best plan.")
    ] = 0.01,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="Or stop after this long.")
    ] = 30,
    ageing: Ageing = None,
    weather: Weather = None,
    customers: Served = None,
    interruptions: Interruptions = None,
    no_history: options.NoHistory = False,
    sheet: Sheet = None,
    reading: Reading,
) -> None:
    """Choose the feeders to trim in each year, within a budget."""
    from feeder_rbf.forecasting.model_file import load_model
    from feeder_rbf.planning.plan import CAUTION, make_plan
    from feeder_rbf.planning.request import Request, trim_feature
    from feeder_rbf.tables import refuse_overwriting, write_csv

    refuse_overwriting([out, report], [model, table])
    cost = _number_or_column(cost_per_mile)
    request = Request(
        budgets=budget,
        cost_per_mile=cost,
        n_years=years,
        trim=trim,
        must_trim=[name for names in must_trim or [] for name in split_names(names) or []],
        max_cycle=max_cycle,
        for_customers=objective is Objective.CUSTOMERS,
        history=not no_history,
        gap=gap,
        seconds=time_limit,
    )
    fitted = load_model(model)
    outlook, served = read_outlook(
        table,
        fitted,
        year=start,
        ageing=[trim_feature(fitted, trim).name, *(split_names(ageing) or [])],
        weather=split_names(weather),
        customers=customers,
        interruptions=interruptions,
        sheet=sheet,
        reading=reading,
        needed=[cost] if isinstance(cost, str) else [],
    )
    result = make_plan(outlook, request, served)
    note("\n".join(result.notes))
    if report is not None:
        from feeder_rbf.report.plan import write_plan_page

        note("Solving at other budgets, for the page's curve...")
        write_plan_page(report, result, result.budget_curve(), source=table.name)
    write_csv(result.trims(), out)
    note("\n".join([*result.summary(), CAUTION]))
    options.tell_written(out, report)
    if result.effect.warning is not None:
        note(f"\nWARNING: {result.effect.warning}")


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        if re.fullmatch(r"[$€£]?\d[\d., ]*[kKM$€£]?", text):
            raise InputError(
                f"--cost-per-mile is {text!r}. Write a plain number, such as 5000 or 4250.50."
            ) from None
        return text
