"""What the commands that use a trained model share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feeder_rbf.cli.console import note, tell

if TYPE_CHECKING:
    from feeder_rbf._results import Result

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file written by train.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A .csv, .xlsx or .parquet file. Default: standard output."),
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
Minutes = Annotated[
    str | None,
    typer.Option(
        metavar="COL", help="The row's customer minutes. Default: observed_customer_minutes."
    ),
]


def deliver(result: "Result", out: Path | None, report: Path | None) -> None:
    """Write a result's page and table, and say what it found. Warnings come last, to be seen."""
    from feeder_rbf.tables import write_table

    tell(it for it in result.notes if it.level != "warning")
    if report is not None:
        from feeder_rbf.report.api import write_report

        write_report(result, report)
    write_table(result.table, out)
    tell(result.summary())
    tell_written(out, report)
    tell(it for it in result.notes if it.level == "warning")


def tell_written(*paths: Path | None) -> None:
    if written := [str(path) for path in paths if path is not None]:
        note(f"Wrote {' and '.join(written)}.")
