"""The options of `prepare` and `indices`, made from their functions' keywords."""

import inspect
from typing import TYPE_CHECKING, Any

from feeder_rbf.cli.console import note, tell
from feeder_rbf.cli.reading import READING_OPTIONS, option
from feeder_rbf.records.options import declared

if TYPE_CHECKING:
    from feeder_rbf.records import Indices, Prepared

_FLAGS = {
    "from_": "--from",
    "keep_duplicates": "--keep-duplicates/--drop-duplicates",
    "drop_major_days": "--drop-major-days/--keep-major-days",
    "drop_momentary": "--drop-momentary/--keep-momentary",
}


def options_of(keywords: type) -> list[inspect.Parameter]:
    options = []
    for name, it in declared(keywords).items():
        kind: Any = it.kind.type
        more = " Default: standard output." if name == "out" else " Repeatable." * it.kind.repeats
        options.append(
            option(
                name,
                list[kind] if it.kind.repeats else kind,
                _FLAGS.get(name, "--" + name.replace("_", "-")),
                metavar="FILE" if it.kind.metavar == "TABLE" else it.kind.metavar,
                help=it.help + more,
            )
        )
    return [*options, *READING_OPTIONS]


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
