"""A command's flags, made from its model of settings."""

import functools
import inspect
import re
import shlex
from collections.abc import Callable
from enum import StrEnum
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from feeder_rbf.settings.base import Settings, as_flag
from feeder_rbf.settings.reading import SheetReading
from feeder_rbf.settings.records import PrepareSettings

Command = Callable[..., None]
Options = dict[str, Any]

REQUIRED = inspect.Parameter.empty

_enumeration: Any = StrEnum  # mypy knows only enumerations whose names are written out


def with_flags(model: type[Settings], **defaults: object) -> Callable[[Command], Command]:
    """Give a command the model's flags. Those that have a value reach it as `options`.

    `defaults` are those that differ on the command line.
    """
    flags = [
        _parameter(model, name, defaults.get(name, field.default))
        for name, field in model.model_fields.items()
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            values = {flag.name: arguments.pop(flag.name) for flag in flags}
            options = {
                name: value.value if isinstance(value, StrEnum) else value
                for name, value in values.items()
                if value not in (None, [])
            }
            command(**arguments, options=options)

        signature = inspect.signature(command)
        own = [given for name, given in signature.parameters.items() if name != "options"]
        parameters = sorted([*own, *flags], key=_place_in_help)
        run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def spell_as_flag(name: str, value: object) -> str:
    """Spell a setting for a message."""
    if isinstance(value, list):
        return " ".join(spell_as_flag(name, each) for each in value)
    if value is False:  # Of all commands, prepare alone has every switch that can be turned off.
        return PrepareSettings.flags(name)[0].partition("/")[2]
    flag = as_flag(name)
    return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"


def _place_in_help(parameter: inspect.Parameter) -> tuple[bool, bool]:
    return parameter.default is not REQUIRED, parameter.name in SheetReading.model_fields


def _parameter(model: type[Settings], name: str, default: object) -> inspect.Parameter:
    field, kind = model.model_fields[name], model.kind(name)
    read: Any = kind.type
    if choices := _choices(field.annotation):
        read = _enumeration(name, {choice: choice for choice in choices})
    help = re.sub(r"`(\w+)`", lambda found: as_flag(found[1]), str(field.description))
    if kind.repeats:
        read, default, help = list[read], None, f"{help} Repeatable."
    if name == "out" and default is None:
        help += " Default: standard output."
    flag = typer.Option(*model.flags(name), help=help, metavar=model.metavar(name))
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[read, flag]
    )


def _choices(annotation: object) -> tuple[str, ...]:
    """Return the values of a Literal, or of an optional one."""
    literals = [part for part in (annotation, *get_args(annotation)) if get_origin(part) is Literal]
    return get_args(literals[0]) if literals else ()
