"""`feeder-rbf plan`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from feeder_rbf.cli import model_options as options
from feeder_rbf.cli.column_options import Ageing, Table, Weather
from feeder_rbf.cli.console import note
from feeder_rbf.cli.model_options import Interruptions, Minutes, Served
from feeder_rbf.cli.reading import Reading, Sheet, with_reading_options

_USUAL_SCENARIOS = "0.7,1,1.3"


class Objective(StrEnum):
    FAILURES = "failures"
    CUSTOMERS = "customers"
    MINUTES = "minutes"


@with_reading_options
def plan(
    model: options.Model,
    table: Table,
    *,
    budget: Annotated[
        list[str],
        typer.Option(
            metavar="AMOUNT", help="For each year, such as 9M. Repeat it to vary by year."
        ),
    ],
    cost_per_mile: Annotated[
        str | None,
        typer.Option(metavar="AMOUNT|COL", help="The cost of trimming a unit of exposure."),
    ] = None,
    costs: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Or prices a mile by feeders' labels, year and age."),
    ] = None,
    scenarios: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y",
            help="Multiples of the budget to plan for too."
            f" With --report or --scenarios-out, {_USUAL_SCENARIOS} by default.",
        ),
    ] = None,
    trim: Annotated[
        str, typer.Option(metavar="COL", help="The feature that counts years since trimming.")
    ] = "years_since_trim",
    trim_causes: Annotated[
        str | None, typer.Option(metavar="A,B", help="The cause groups that a trim acts on.")
    ] = None,
    trim_effect: Annotated[
        str | None,
        typer.Option(
            metavar="RISE|RATES",
            help="Assume the effect: a rise each year, such as 6%, or rates at ages 0, 1, 2...",
        ),
    ] = None,
    years: Annotated[int, typer.Option(metavar="N", help="How many years to plan, 1 to 10.")] = 1,
    start: Annotated[
        int | None,
        typer.Option(metavar="Y", help="The first year. Default: the one after the table's last."),
    ] = None,
    objective: Annotated[
        Objective, typer.Option(help="Avoid the most failures, customer interruptions or minutes.")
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
    overdue_after: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The age that is overdue. Default: --max-cycle, or the table's cycle."
        ),
    ] = None,
    out: options.Out = None,
    scenarios_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write each budget's yearly figures.")
    ] = None,
    report: options.Report = None,
    gap: Annotated[
        float, typer.Option(metavar="SHARE", help="Stop when proved this near to the best plan.")
    ] = 0.01,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="Or after this long, for each budget.")
    ] = 30,
    ageing: Ageing = None,
    weather: Weather = None,
    customers: Served = None,
    interruptions: Interruptions = None,
    minutes: Minutes = None,
    no_history: options.NoHistory = False,
    sheet: Sheet = None,
    reading: Reading,
) -> None:
    """Choose the feeders to trim in each year, and see what more money or less would do."""
    import feeder_rbf
    from feeder_rbf.planning.plan import CAUTION
    from feeder_rbf.tables import refuse_overwriting, refuse_unwritable, write_table

    refuse_overwriting([out, scenarios_out, report], [model, table, costs])
    refuse_unwritable(out, scenarios_out)
    if scenarios is None and (report or scenarios_out):
        scenarios = _USUAL_SCENARIOS
    result = feeder_rbf.plan(
        model,
        table,
        budget=budget,
        cost_per_mile=cost_per_mile,
        costs=costs,
        scenarios=scenarios,
        trim=trim,
        trim_causes=trim_causes,
        trim_effect=trim_effect,
        years=years,
        start=start,
        objective=objective.value,
        must_trim=must_trim,
        max_cycle=max_cycle,
        overdue_after=overdue_after,
        gap=gap,
        time_limit=time_limit,
        ageing=ageing,
        weather=weather,
        customers=customers,
        interruptions=interruptions,
        minutes=minutes,
        no_history=no_history,
        sheet=sheet,
        **reading,
    )
    if scenarios_out is not None:
        write_table(result.scenarios, scenarios_out)
        options.tell_written(scenarios_out)
    note(CAUTION)
    options.deliver(result, out, report)
