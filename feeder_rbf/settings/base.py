"""What every command's settings share: checks, messages, and a function's keywords."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._files import refuse_overwriting
from feeder_rbf._urls import without_passwords

Function = TypeVar("Function", bound=Callable[..., object])

# What to give instead, by the first word of pydantic's name for an error.
_WANTED = {
    "bool": "true or false",
    "float": "a number",
    "int": "a whole number",
    "string": "text in quotes",
}
_LONGEST_SHOWN = 80


@dataclass(frozen=True)
class Kind:
    """How the command line takes a value, and whether it names a file to read or to write."""

    type: type
    metavar: str | None = None
    repeats: bool = False
    file: Literal["input", "output"] | None = None


def option(help: str, default: Any = None, *, flags: str = "", metavar: str = "") -> Any:
    """Declare a field. In `help`, a name in backticks is another option.

    `flags` are its spellings, if its name does not give them. A switch may be `--on/--off`.
    """
    return Field(default, description=help, json_schema_extra={"flags": flags, "metavar": metavar})


def rule(holds: Callable[[Any], bool], wanted: str) -> AfterValidator:
    """Demand something of a value. In the error, `wanted` follows "Give"."""

    def check(value: Any) -> Any:
        if not holds(value):
            raise ValueError(wanted)
        return value

    return AfterValidator(check)


def refusal(name: str, value: object, wanted: str) -> InputError:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    shown = f"{value:g}" if isinstance(value, float) else without_passwords(repr(value))
    return InputError(f"{setting(name)} is {shown[:_LONGEST_SHOWN]}. Give {wanted}.")


def as_flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_", "-")


class Settings(BaseModel):
    """However a value was written, a field holds it in one form."""

    # Validators are built on first use, so that `--help` waits for none.
    model_config = ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def of(cls, keywords: Mapping[str, Any], folder: Path = Path()) -> Self:
        """Check some keywords, among which None is not given. Files are named from `folder`."""
        for name in keywords.keys() - cls.model_fields.keys():
            raise TypeError(f"There is no keyword {name!r}.{did_you_mean(name, cls.model_fields)}")
        given = {name: value for name, value in keywords.items() if value is not None}
        try:
            return cls.model_validate(given, context=folder)
        except ValidationError as errors:
            error = errors.errors()[0]
        name, context = str(error["loc"][0]), error.get("ctx", {})
        if isinstance(context.get("error"), InputError):
            raise context["error"]
        wanted = context.get("error") or context.get("expected", "").replace("'", "")
        wanted = wanted or _WANTED.get(error["type"].partition("_")[0], "another kind of value")
        raise refusal(name, given[name], str(wanted))

    @classmethod
    def among(cls, *others: "Settings") -> Self:
        """Take what other settings give of these fields. The last to give one wins."""
        given = {name: value for other in others for name, value in other.given.items()}
        return cls.of({name: value for name, value in given.items() if name in cls.model_fields})

    @classmethod
    def kind(cls, name: str) -> Kind:
        return next(mark for mark in cls.model_fields[name].metadata if isinstance(mark, Kind))

    @classmethod
    def flags(cls, name: str) -> list[str]:
        return cls._extra(name)["flags"].split() or [as_flag(name)]

    @classmethod
    def metavar(cls, name: str) -> str | None:
        return cls._extra(name)["metavar"] or cls.kind(name).metavar

    @classmethod
    def _extra(cls, name: str) -> Any:
        return cls.model_fields[name].json_schema_extra

    @property
    def given(self) -> dict[str, Any]:
        """The settings that were not left to their defaults, as keywords."""
        return {name: value for name, value in self if name in self.model_fields_set}

    def files(self, use: Literal["input", "output"]) -> list[Any]:
        found = []
        for name, value in self.given.items():
            if self.kind(name).file == use:
                found += value if isinstance(value, list) else [value]
        return found

    def sparing(self, *inputs: object, also_written: Iterable[object] = ()) -> Self:
        """Return the settings, unless an output would replace an input or another output."""
        refuse_overwriting([*self.files("output"), *also_written], [*inputs, *self.files("input")])
        return self


def takes(model: type[Settings]) -> Callable[[Function], Function]:
    """Show a function's `**options` one by one, in its signature and at the end of its help."""

    def describe(function: Function) -> Function:
        signature = inspect.signature(function)
        *parameters, _ = signature.parameters.values()
        lines = [inspect.getdoc(function) or ""]
        if not parameters:
            lines.append("\nParameters\n----------")
        for name, field in model.model_fields.items():
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
            )
            several = " One, or a list." if model.kind(name).repeats else ""
            lines.append(f"{name} : {field.description}{several}")
        function.__doc__ = "\n".join(lines)
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return describe
