"""One declaration gives an option's keyword, flag, TOML key and help.

A command's options are a TypedDict. Each is `Annotated` with a `Kind` and its help, and perhaps a
`Default`, a `Rule` and a `Flag`, in any order. In the help, `name` is another option.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ParamSpec, Required, TypeVar, get_args, get_origin

from feeder_rbf._errors import InputError, did_you_mean, setting

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Kind:
    """How a value is written. `type` is what the command line reads."""

    type: type
    metavar: str | None = None
    repeats: bool = False
    lists: bool = False  # a TOML file may give a list in place of A,B
    pairs: bool = False  # or a table in place of NAME=VALUE
    numbers: bool = False  # a TOML number is not turned into text
    parse: Callable[[str, Any], object] | None = None  # from the option's name and any spelling


@dataclass(frozen=True)
class Default:
    value: object


@dataclass(frozen=True)
class Rule:
    """What the function demands of a value. `wanted` follows "Give" in the error."""

    holds: Callable[[Any], bool]
    wanted: str
    choices: tuple[str, ...] = ()


def one_of(*choices: str) -> Rule:
    wanted = " or ".join(filter(None, [", ".join(choices[:-1]), choices[-1]]))
    return Rule(lambda it: it in choices, wanted, choices)


def between(least: int, most: int) -> Rule:
    wanted = f"a whole number from {least} to {most}"
    return Rule(lambda it: isinstance(it, Integral) and least <= int(it) <= most, wanted)


class Flag:
    """What differs on the command line: its spellings, and `typer.Option` settings.

    `default=...` makes the flag required.
    """

    def __init__(self, *names: str, **settings: Any) -> None:
        self.names, self.settings = names, settings


@dataclass(frozen=True)
class Option:
    name: str
    annotation: object
    kind: Kind
    help: str
    default: object  # `inspect.Parameter.empty` if the option is required
    rule: Rule | None
    flag: Flag

    @property
    def flags(self) -> tuple[str, ...]:
        """Each spelling on the command line. A switch with an opposite is `--on/--off`."""
        return self.flag.names or (as_flag(self.name),)

    def checked(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.rule and not self.rule.holds(value):
            raise refusal(self.name, value, self.rule.wanted, whole=self.kind.type is int)
        return self.kind.parse(self.name, value) if self.kind.parse else value


def as_flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


def is_output(name: str) -> bool:
    return name in ("out", "rejected") or name.endswith("_out")


def outputs_in(options: Mapping[str, Any]) -> list[Any]:
    return [value for name, value in options.items() if is_output(name)]


def refusal(name: str, value: object, wanted: str, *, whole: bool = False) -> InputError:
    # Where a whole number is wanted, the point in 3.0 is the mistake.
    shown = f"{value:g}" if isinstance(value, float) and not whole else value
    shown = repr(value) if isinstance(value, str) else shown
    return InputError(f"{setting(name)} is {shown}. Give {wanted}.")


def declared(options: type) -> dict[str, Option]:
    """Return the options of a TypedDict, by keyword."""
    return {name: _option(name, hint) for name, hint in options.__annotations__.items()}


def _option(name: str, hint: object) -> Option:
    required = get_origin(hint) is Required
    annotation, *marks = get_args(get_args(hint)[0] if required else hint)
    found: dict[type, Any] = {Default: Default(None), Rule: None, Flag: Flag()}
    found |= {type(it): it for it in marks}
    default = inspect.Parameter.empty if required else found[Default].value
    return Option(name, annotation, found[Kind], found[str], default, found[Rule], found[Flag])


def takes(declaration: type) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Check a function's `**options` and fill in their defaults, and show them in `help`.

    The docstring's own parameters, if it has any, must be its last section.
    """
    options = declared(declaration)

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        plain = inspect.signature(function)
        *own, _ = plain.parameters.values()
        keywords = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=it.default, annotation=it.annotation
            )
            for name, it in options.items()
        ]
        signature = plain.replace(parameters=[*own, *keywords])

        @functools.wraps(function)
        def call(*arguments: P.args, **given: P.kwargs) -> R:
            for name in given:
                if name not in signature.parameters:
                    hint = did_you_mean(name, signature.parameters)
                    raise TypeError(f"There is no keyword {name!r}.{hint}")
            signature.bind(*arguments, **given)
            for name, option in options.items():
                given[name] = option.checked(given.get(name, option.default))
            return function(*arguments, **given)

        lines = [inspect.getdoc(function) or "", *["\nParameters\n----------"] * (not own)]
        for name, it in options.items():
            lines.append(f"{name} : {it.help}{' One, or a list.' * it.kind.repeats}")
        call.__doc__ = "\n".join(lines)
        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate
