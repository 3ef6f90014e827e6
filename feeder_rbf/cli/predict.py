"""`feeder-rbf predict`"""

from typing import Annotated

import typer

from feeder_rbf.cli import model_options as options
from feeder_rbf.cli.column_options import Table
from feeder_rbf.cli.reading import Reading, Sheet, with_reading_options


@with_reading_options
def predict(
    model: options.Model,
    table: Table,
    *,
    out: options.Out = None,
    report: options.Report = None,
    no_history: options.NoHistory = False,
    level: options.Level = 0.9,
    kernels: Annotated[
        int | None, typer.Option(metavar="N", help="Use the front's network of this size.")
    ] = None,
    sheet: Sheet = None,
    reading: Reading,
) -> None:
    """Predict and rank the failures of each row of a table."""
    import feeder_rbf
    from feeder_rbf.tables import refuse_overwriting

    refuse_overwriting([out, report], [model, table])
    result = feeder_rbf.predict(
        model, table, no_history=no_history, level=level, kernels=kernels, sheet=sheet, **reading
    )
    options.deliver(result, out, report)
