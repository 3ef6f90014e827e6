"""The options that give each column its role, shared by `train` and `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf.cli.reading import Reading, tell_notes

if TYPE_CHECKING:
    import pandas as pd

    from feeder_rbf.forecasting.columns import Columns

Table = Annotated[
    Path, typer.Argument(metavar="TABLE", help="A CSV file or workbook, a row a feeder and year.")
]
Target = Annotated[
    str, typer.Option(metavar="COL", help="Failures: a count with --exposure, else a rate.")
]
Exposure = Annotated[
    str | None, typer.Option(metavar="COL", help="The row's overhead miles, or other length.")
]
Id = Annotated[str | None, typer.Option("--id", metavar="COL", help="The feeder's name.")]
Time = Annotated[str | None, typer.Option(metavar="COL", help="The row's year or date.")]
Features = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Columns to learn from. Default: the rest but observed_*."),
]
TargetIsRate = Annotated[
    bool,
    typer.Option("--target-is-rate", help="The target is already divided by --exposure."),
]
Seed = Annotated[
    int,
    typer.Option(metavar="N", min=0, max=2**32 - 1, help="The same seed gives the same result."),
]


def split_names(names: str | None) -> list[str] | None:
    """Split `A,B` into names. A name that holds a comma goes in double quotes."""
    import csv

    if names is None:
        return None
    cells = next(csv.reader([" ".join(names.splitlines())], skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


def read_with_columns(
    path: Path,
    *,
    target: str,
    exposure: str | None,
    id: str | None,
    time: str | None,
    features: str | None,
    target_is_rate: bool,
    sheet: str | None,
    reading: Reading,
) -> tuple["pd.DataFrame", "Columns"]:
    """Read a table and find the columns that the options name."""
    from feeder_rbf.forecasting.columns import choose_columns
    from feeder_rbf.tables import read_table

    names = split_names(features)
    roles = [name for name in (target, exposure, id, time) if name is not None]
    table = read_table(
        path,
        sheet=sheet,
        columns=[*roles, *(names or [])],
        identifiers=[] if id is None else [id],
        only=names,
        **reading,
    )
    tell_notes(table)
    columns = choose_columns(
        table,
        target,
        exposure=exposure,
        id=id,
        time=time,
        features=names,
        target_is_rate=target_is_rate,
    )
    return table, columns
