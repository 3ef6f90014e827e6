"""`feeder-rbf forecast`"""

from typing import Annotated

import typer

from feeder_rbf.cli import model_options as options
from feeder_rbf.cli.column_options import Table, split_names
from feeder_rbf.cli.console import note
from feeder_rbf.cli.outlook_options import Ageing, Interruptions, Served, Weather, read_outlook
from feeder_rbf.cli.reading import Reading, Sheet, with_reading_options


@with_reading_options
def forecast(
    model: options.Model,
    table: Table,
    *,
    year: Annotated[
        int | None, typer.Option(metavar="Y", help="Default: the year after the table's last.")
    ] = None,
    out: options.Out = None,
    report: options.Report = None,
    ageing: Ageing = None,
    weather: Weather = None,
    customers: Served = None,
    interruptions: Interruptions = None,
    no_history: options.NoHistory = False,
    level: options.Level = 0.9,
    sheet: Sheet = None,
    reading: Reading,
) -> None:
    """Forecast a coming year from each feeder's latest row."""
    from feeder_rbf.forecasting.forecast import make_forecast
    from feeder_rbf.forecasting.model_file import load_model
    from feeder_rbf.tables import refuse_overwriting, write_csv

    refuse_overwriting([out, report], [model, table])
    outlook, served = read_outlook(
        table,
        load_model(model),
        year=year,
        ageing=split_names(ageing),
        weather=split_names(weather),
        customers=customers,
        interruptions=interruptions,
        sheet=sheet,
        reading=reading,
    )
    result = make_forecast(outlook, served, history=not no_history, level=level)
    note("\n".join(result.notes))
    if report is not None:
        from feeder_rbf.forecasting.profiles import profile_forecast
        from feeder_rbf.report.feeders import write_forecast_page

        profiles = profile_forecast(result, history=not no_history)
        write_forecast_page(report, result, profiles, source=table.name)
    write_csv(result.feeders, out)
    for sentence in result.summary():
        note(sentence)
    options.tell_written(out, report)
