"""`feeder-rbf plan`"""

from enum import StrEnum
from typing import Annotated

import typer

from feeder_rbf.cli import model_options as options
from feeder_rbf.cli.column_options import Ageing, Table, Weather
from feeder_rbf.cli.console import note
from feeder_rbf.cli.model_options import Interruptions, Served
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
        list[str],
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
    import feeder_rbf
    from feeder_rbf.planning.plan import CAUTION
    from feeder_rbf.tables import refuse_overwriting

    refuse_overwriting([out, report], [model, table])
    result = feeder_rbf.plan(
        model,
        table,
        budget=budget,
        cost_per_mile=cost_per_mile,
        trim=trim,
        years=years,
        start=start,
        objective=objective.value,
        must_trim=must_trim,
        max_cycle=max_cycle,
        gap=gap,
        time_limit=time_limit,
        ageing=ageing,
        weather=weather,
        customers=customers,
        interruptions=interruptions,
        no_history=no_history,
        sheet=sheet,
        **reading,
    )
    note(CAUTION)
    options.deliver(result, out, report)
