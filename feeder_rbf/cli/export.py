"""`feeder-rbf export`"""

import sys
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write
from feeder_rbf.cli.console import note
from feeder_rbf.cli.model_options import tell_written
from feeder_rbf.cli.reading import Reading, Sheet, tell_notes, with_reading_options

if TYPE_CHECKING:
    import pandas as pd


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
    from feeder_rbf.forecasting.columns import keys_in
    from feeder_rbf.forecasting.observations import counted
    from feeder_rbf.planning.opendss import LineColumns, feeder_rates, opendss_script
    from feeder_rbf.tables import read_table, refuse_overwriting

    refuse_overwriting([out], [rates, lines])
    given = _read_rates(rates, reading)
    names = [line, feeder, units]
    table = read_table(lines, sheet=sheet, columns=names, identifiers=names, only=[], **reading)
    tell_notes(table)
    by_feeder = feeder_rates(given, keys_in(table, feeder), year)
    script = opendss_script(by_feeder, table, LineColumns(*names), rate_per)
    with nullcontext(sys.stdout) if out is None else atomic_write(out) as stream:
        stream.write(script)
    note(f"Rated {counted(len(table), 'line')}, reading rates as failures a year per {rate_per}.")
    tell_written(out)


def _read_rates(path: Path, reading: Reading) -> "pd.DataFrame":
    """Read the rates, and as text the feeder and the year, whatever they are called."""
    from feeder_rbf.planning.opendss import label_columns
    from feeder_rbf.tables import read_table, table_file

    if path.suffix.lower() == ".json":
        raise InputError(
            f"{path} looks like a model, and export takes rates. Make them first, with:"
            f" feeder-rbf forecast {path} TABLE --out rates.csv"
        )
    own = {name: reading[name] for name in ("decimal", "day_first") if name in reading}
    file = table_file.open_table(path, [["rate"]], table_file.Reading(**own), [])
    labels = label_columns(file.header.positions)
    return read_table(path, columns=["rate"], identifiers=labels, only=[], **own)
