"""`feeder-rbf export`"""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from feeder_rbf.cli.console import tell
from feeder_rbf.cli.model_options import tell_written
from feeder_rbf.cli.reading import Reading, Sheet, with_reading_options


class Format(StrEnum):
    OPENDSS = "opendss"


@with_reading_options
def export(
    rates: Annotated[
        Path, typer.Argument(metavar="RATES", help="A CSV file written by forecast or predict.")
    ],
    lines: Annotated[
        Path, typer.Argument(metavar="LINES", help="A table of lines, their feeders and units.")
    ],
    *,
    format: Annotated[Format, typer.Option(help="What to write.")] = Format.OPENDSS,
    line: Annotated[str, typer.Option(metavar="COL", help="Each line's name.")] = "line",
    feeder: Annotated[str, typer.Option(metavar="COL", help="Each line's feeder.")] = "feeder",
    units: Annotated[str, typer.Option(metavar="COL", help="Each line's length unit.")] = "units",
    rate_per: Annotated[
        str, typer.Option(metavar="UNIT", help="The unit of the exposure that was trained on.")
    ] = "mi",
    year: Annotated[
        int | None, typer.Option(metavar="Y", help="The year to use, if RATES has several.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.dss", help="Default: standard output.")
    ] = None,
    sheet: Sheet = None,
    reading: Reading,
) -> None:
    """Write each line's failure rate for a reliability study."""
    import feeder_rbf

    result = feeder_rbf.export(
        rates,
        lines,
        format=format.value,
        line=line,
        feeder=feeder,
        units=units,
        rate_per=rate_per,
        year=year,
        out=out,
        sheet=sheet,
        **reading,
    )
    if out is None:
        sys.stdout.write(result.script)
    tell(result.notes)
    tell_written(out)
