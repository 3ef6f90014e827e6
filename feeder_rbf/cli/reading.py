"""The options that settle an ambiguous file, shared by every command that reads a table."""

import functools
import inspect
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer

Command = Callable[..., None]

Reading = Any
"""`ReadingOptions`, which cannot be named here without loading pandas."""

Sheet = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The workbook's sheet. Default: the one with the columns."),
]


class _DuplicateHeaders(StrEnum):
    FIRST = "first"
    LAST = "last"
    NUMBER = "number"


def option(name: str, kind: Any, *flags: str, **settings: Any) -> inspect.Parameter:
    """Describe an option that has no default."""
    annotation = Annotated[kind | None, typer.Option(*flags, show_default=False, **settings)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


READING_OPTIONS = [
    option("encoding", str, metavar="NAME", help="Code page of text that is not Unicode."),
    option("separator", str, metavar="CHAR", help="What parts the columns, if it is unusual."),
    option("decimal", str, metavar="point|comma", help="The decimal mark, to settle 1,234."),
    option("day_first", bool, "--day-first/--month-first", help="Settles 01/02/2024."),
    option(
        "duplicate_headers",
        _DuplicateHeaders,
        help="Of columns with one name, use the first or the last, or number them.",
    ),
    option("missing", list[str], metavar="WORD", help="Another spelling of missing. Repeatable."),
    option("text", list[str], metavar="COL", help="A column of labels, not numbers. Repeatable."),
]


def with_options(
    argument: str, options: Sequence[inspect.Parameter]
) -> Callable[[Command], Command]:
    """Give a command more options. Those that the user gives reach it as one dictionary."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            values = {it.name: arguments.pop(it.name) for it in options}
            given = {name: value for name, value in values.items() if value not in (None, [])}
            command(**arguments, **{argument: given})

        signature = inspect.signature(command, eval_str=True)
        parameters = [
            *(it for it in signature.parameters.values() if it.name != argument),
            *options,
        ]
        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


with_reading_options = with_options("reading", READING_OPTIONS)
