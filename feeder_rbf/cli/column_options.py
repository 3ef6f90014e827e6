"""The options that give each column its role, shared by `train` and `compare`."""

from pathlib import Path
from typing import Annotated

import typer

Table = Annotated[
    Path, typer.Argument(metavar="TABLE", help="A CSV file or workbook, a row a feeder and period.")
]
Target = Annotated[
    str, typer.Option(metavar="COL", help="Failures: a count with --exposure, else a rate.")
]
Exposure = Annotated[
    str | None, typer.Option(metavar="COL", help="The row's overhead miles, or other length.")
]
Id = Annotated[str | None, typer.Option("--id", metavar="COL", help="The feeder's name.")]
Time = Annotated[
    str | None, typer.Option(metavar="COL", help="The row's year, quarter, month or day.")
]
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
    from feeder_rbf.panel.roles import listed

    return listed(names)


def names(help: str, *flags: str) -> typer.models.OptionInfo:
    return typer.Option(*flags, metavar="A,B", help=help)


Group = Annotated[str | None, names("Labels that feeders share. Default: text with many values.")]
Outcomes = Annotated[str | None, names("Columns known only once the failures are: never inputs.")]
Ageing = Annotated[
    str | None,
    names("Features that grow with time. Default: as train finds.", "--ageing", "--aging"),
]
Weather = Annotated[str | None, names("Features that are weather. Default: as train finds.")]
Raises = Annotated[str | None, names("Features known to raise the rate.")]
Lowers = Annotated[str | None, names("Features known to lower it.")]
