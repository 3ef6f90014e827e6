"""`feeder-rbf forecast`"""

from typing import Annotated

import typer

from feeder_rbf.cli import model_options as options
from feeder_rbf.cli.column_options import Ageing, Table, Weather
from feeder_rbf.cli.console import note
from feeder_rbf.cli.model_options import Interruptions, Minutes, Served
from feeder_rbf.cli.reading import Reading, Sheet, with_reading_options

_MOST_PERIODS_SHOWN = 31


@with_reading_options
def forecast(
    model: options.Model,
    table: Table,
    *,
    year: Annotated[
        int | None, typer.Option(metavar="Y", help="Forecast this year's periods instead.")
    ] = None,
    out: options.Out = None,
    report: options.Report = None,
    ageing: Ageing = None,
    weather: Weather = None,
    customers: Served = None,
    interruptions: Interruptions = None,
    minutes: Minutes = None,
    no_history: options.NoHistory = False,
    level: options.Level = 0.9,
    sheet: Sheet = None,
    reading: Reading,
) -> None:
    """Forecast the table's last rows that have no failures yet, or else the following year."""
    import feeder_rbf
    from feeder_rbf.tables import refuse_overwriting

    refuse_overwriting([out, report], [model, table])
    result = feeder_rbf.forecast(
        model,
        table,
        year=year,
        ageing=ageing,
        weather=weather,
        customers=customers,
        interruptions=interruptions,
        minutes=minutes,
        no_history=no_history,
        level=level,
        sheet=sheet,
        **reading,
    )
    if 1 < len(result.totals) <= _MOST_PERIODS_SHOWN:
        for period, expected, lower, upper in result.totals.astype(str).itertuples(index=False):
            note(f"{period}: {float(expected):,.1f} failures ({lower} to {upper})")
    options.deliver(result, out, report)
