"""The options that describe a coming year, shared by `forecast` and `plan`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf.cli.model_options import read_for_model
from feeder_rbf.cli.reading import Reading

if TYPE_CHECKING:
    from feeder_rbf.forecasting.customers import Customers
    from feeder_rbf.forecasting.model import FeederModel
    from feeder_rbf.forecasting.outlook import Outlook

Ageing = Annotated[
    str | None,
    typer.Option(
        "--ageing",
        "--aging",
        metavar="A,B",
        help="Features that grow by one each year. Default: years_since_trim.",
    ),
]
Weather = Annotated[
    str | None,
    typer.Option(
        metavar="A,B",
        help="Features that are a year's weather. Default: lightning_days,wind_index.",
    ),
]
Served = Annotated[
    str | None,
    typer.Option(metavar="COL", help="Customers served. Default: observed_customers_served."),
]
Interruptions = Annotated[
    str | None,
    typer.Option(
        metavar="COL",
        help="The row's customer interruptions. Default: observed_customer_interruptions.",
    ),
]


def read_outlook(
    path: Path,
    model: "FeederModel",
    *,
    year: int | None,
    ageing: list[str] | None,
    weather: list[str] | None,
    customers: str | None,
    interruptions: str | None,
    sheet: str | None,
    reading: Reading,
    needed: Iterable[str] = (),
) -> tuple["Outlook", "Customers | None"]:
    """Read a table and roll it forward."""
    from feeder_rbf.forecasting.customers import INTERRUPTIONS, SERVED, customers_of
    from feeder_rbf.forecasting.outlook import AT_YEAR_END, COVERAGE, look_ahead

    named = [name for name in (model.columns.id, customers, interruptions) if name is not None]
    optional = [model.columns.target, COVERAGE, SERVED, INTERRUPTIONS]
    optional += map(AT_YEAR_END.format, model.encoder.spans)
    table = read_for_model(path, model, sheet, reading, needed=[*named, *needed], optional=optional)
    outlook = look_ahead(model, table, year, ageing=ageing, weather=weather)
    if model.columns.exposure is None:
        return outlook, None
    return outlook, customers_of(outlook, customers, interruptions)
