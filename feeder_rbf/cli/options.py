"""A command's flags, made from its function's declared options."""

import functools
import inspect
import re
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from feeder_rbf.options.commands import SheetReading
from feeder_rbf.options.declaration import Option, as_flag, declared

Command = Callable[..., None]
Options = dict[str, Any]

Model = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file written by train.")]
Table = Annotated[
    str, typer.Argument(metavar="TABLE", help="A CSV file or workbook, a row a feeder and period.")
]
Target = Annotated[
    str, typer.Option(metavar="COL", help="Failures: a count with --exposure, else a rate.")
]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write a page for a planner.")
]


def with_options(declaration: type) -> Callable[[Command], Command]:
    """Give a command the declared flags. Those that have a value reach it as `options`."""
    flags = [_parameter(it) for it in declared(declaration).values()]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            values = {it.name: arguments.pop(it.name) for it in flags}
            given = {
                name: it.value if isinstance(it, StrEnum) else it
                for name, it in values.items()
                if it not in (None, [])
            }
            command(**arguments, options=given)

        signature = inspect.signature(command)
        own = [it for it in signature.parameters.values() if it.name != "options"]
        parameters = sorted([*own, *flags], key=_place_in_help)
        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {it.name: it.annotation for it in parameters}
        return run

    return decorate


def _place_in_help(parameter: inspect.Parameter) -> tuple[bool, bool]:
    return parameter.default is not parameter.empty, parameter.name in SheetReading.__annotations__


def _parameter(option: Option) -> inspect.Parameter:
    kind, settings = option.kind, dict(option.flag.settings)
    default = settings.pop("default", option.default)
    choices = {it: it for it in option.rule.choices} if option.rule else {}
    read: Any = StrEnum(option.name, choices) if choices else kind.type
    # As a path, a database's URL would lose a slash.
    read = str if kind.metavar == "TABLE" else read
    help = re.sub(r"`(\w+)`", lambda found: as_flag(found[1]), option.help)
    help += " Repeatable." * kind.repeats
    help += " Default: standard output." * (option.name == "out" and default is None)
    settings.setdefault("metavar", "FILE" if kind.metavar == "TABLE" else kind.metavar)
    flag = typer.Option(*option.flags, help=help, **settings)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if default is ... else default,
        annotation=Annotated[list[read] if kind.repeats else read, flag],
    )
