"""`feeder-rbf export`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from feeder_rbf.cli.console import tell
from feeder_rbf.cli.options import Options, with_options
from feeder_rbf.cli.results import tell_written
from feeder_rbf.options.commands import ExportOptions


@with_options(ExportOptions)
def export(
    rates: Annotated[
        Path, typer.Argument(metavar="RATES", help="A CSV file written by forecast or predict.")
    ],
    lines: Annotated[
        Path, typer.Argument(metavar="LINES", help="A table of lines, their feeders and units.")
    ],
    *,
    options: Options,
) -> None:
    """Write each line's failure rate for a reliability study."""
    import feeder_rbf

    result = feeder_rbf.export(rates, lines, **options)
    if (out := options.get("out")) is None:
        sys.stdout.write(result.script)
    tell(result.notes)
    tell_written(out)
