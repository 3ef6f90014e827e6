"""Handing a result to the user: its table, its page and its notes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from feeder_rbf.cli.console import note, tell

if TYPE_CHECKING:
    from feeder_rbf._results import Result
    from feeder_rbf.records import Indices, Prepared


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


def show(result: "Prepared | Indices", options: dict[str, Any]) -> None:
    """Print the notes and the accounts, and the table unless it went to a file."""
    from feeder_rbf.tables import write_table

    tell(result.notes)
    total = f"{result.accounts['records'].sum():,}"
    note(f"{total} records read:")
    for fate, count in result.accounts.to_numpy():
        note(f"  {count:>{len(total)},} {fate}")
    if "out" not in options:
        write_table(result.table, None)
