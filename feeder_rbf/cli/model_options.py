"""What the commands that use a trained model share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf.cli.console import note
from feeder_rbf.cli.reading import Reading, tell_notes

if TYPE_CHECKING:
    import pandas as pd

    from feeder_rbf.forecasting.model import FeederModel

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file written by train.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Where to write CSV. Default: standard output.")
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page for a planner.")
]
NoHistory = Annotated[
    bool, typer.Option("--no-history", help="Use the features alone, not each feeder's own record.")
]
Level = Annotated[
    float, typer.Option(metavar="SHARE", help="The chance that an interval holds the outcome.")
]


def read_for_model(
    path: Path,
    model: "FeederModel",
    sheet: str | None,
    reading: Reading,
    *,
    needed: Iterable[str] = (),
    optional: Iterable[str] = (),
) -> "pd.DataFrame":
    """Read the columns that the model uses, and no others that could stop the run."""
    from feeder_rbf.forecasting.features import LabelFeature
    from feeder_rbf.tables import read_table

    columns, features = model.columns, model.encoder.features
    labels = [feature.name for feature in features if isinstance(feature, LabelFeature)]
    reading = reading | {"text": [*labels, *reading.get("text", [])]}
    table = read_table(
        path,
        sheet=sheet,
        columns=[*filter(None, [columns.exposure]), *model.encoder.spans, *needed],
        identifiers=[*filter(None, [columns.id])],
        only=[*filter(None, [columns.time]), *optional],
        **reading,
    )
    tell_notes(table)
    return table


def tell_written(*paths: Path | None) -> None:
    if written := [str(path) for path in paths if path is not None]:
        note(f"Wrote {' and '.join(written)}.")
