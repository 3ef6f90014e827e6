"""`feeder-rbf predict`"""

from typing import Annotated

import typer

from feeder_rbf.cli import model_options as options
from feeder_rbf.cli.column_options import Table
from feeder_rbf.cli.console import note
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
    from feeder_rbf.forecasting.model_file import load_model
    from feeder_rbf.forecasting.notes import prediction_notes
    from feeder_rbf.tables import refuse_overwriting, write_csv

    refuse_overwriting([out, report], [model, table])
    fitted = load_model(model)
    rows = options.read_for_model(table, fitted, sheet, reading)
    predictions = fitted.predict(rows, history=not no_history, level=level, n_kernels=kernels)
    notes = prediction_notes(fitted, rows, history=not no_history)
    for sentence in notes:
        note(sentence)
    if report is not None:
        from feeder_rbf.forecasting.profiles import profile_predictions
        from feeder_rbf.report.feeders import write_prediction_page

        profiles = profile_predictions(
            fitted, rows, predictions, history=not no_history, n_kernels=kernels
        )
        write_prediction_page(report, profiles, source=table.name, level=level, notes=notes)
    write_csv(predictions, out)
    options.tell_written(out, report)
