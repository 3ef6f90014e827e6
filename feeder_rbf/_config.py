"""Options in a TOML file. A study's sections and a `config` file are checked alike."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._urls import Url, located, without_passwords
from feeder_rbf.options.declaration import Kind, Option, as_flag
from feeder_rbf.tables.decoding import to_utf8

_PASTED_SPACE = re.compile(r"(?m)^\xa0+|\xa0+(?==)|(?<==)\xa0+|\xa0+$")
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})
_WANTED = {
    str: "text in quotes",
    Path: "a file name in quotes",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
}


def read_toml(path: Path, encoding: str | None = None) -> tuple[dict[str, Any], str]:
    """Return what a TOML file says, and its text, however an editor saved it."""
    text = _PASTED_SPACE.sub(" ", to_utf8(path.read_bytes(), encoding, str(path))[0].decode())
    try:
        return tomllib.loads(text), text
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, and a Windows path"
            " in single ones."
        ) from None


def option_for(key: str, options: Mapping[str, Option]) -> tuple[Option, bool] | None:
    """Find the option that has a key among its flags, and tell whether the key negates it."""
    flag = as_flag(key.lower().strip("_-"))
    for option in options.values():
        for on, _, off in (it.partition("/") for it in option.flags):
            if flag in (on, off):
                return option, flag == off
    return None


def read_keys(
    given: Mapping[str, Any],
    options: Mapping[str, Option],
    path: Path,
    unknown: Callable[[str], str],
    section: str = "",
) -> dict[str, Any]:
    """Turn keys into keywords. `unknown` words the error for a key that is no option."""
    keywords = {}
    for key, value in given.items():
        if (found := option_for(key, options)) is None:
            raise InputError(unknown(key))
        option, negated = found
        if isinstance(value, dict) and not (option.kind.pairs or section):
            raise InputError(unknown(key))
        try:
            value = _converted(value, option.kind, path.parent)
        except _WrongType as error:
            said = (
                f"in [{section}] cannot be {error.shown}. Give {error.wanted}."
                if section
                else error
            )
            raise InputError(f"{path}: {key} {said}") from None
        keywords[option.name] = not value if negated else value
    return keywords


def read_keyword(value: Any, option: Option) -> Any:
    """Give a keyword the form that its key would have."""
    try:
        return _converted(value, option.kind, Path())
    except _WrongType as error:
        raise InputError(f"{setting(option.name)} {error}") from None


class _WrongType(Exception):
    def __init__(self, value: object, kind: Kind) -> None:
        self.shown, self.wanted = without_passwords(repr(value))[:60], _WANTED[kind.type]
        super().__init__(f"must be {self.wanted}, not {self.shown}.")


def _converted(value: Any, kind: Kind, folder: Path) -> Any:
    """Give a value its one form: a list if the option repeats, and files named from `folder`."""
    if isinstance(value, Mapping) and kind.pairs:
        value = [f"{name}={_joined(items)}" for name, items in value.items()]
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping | pd.DataFrame)
    if kind.repeats or (kind.lists and several):
        return [_one(item, kind, folder) for item in (value if several else [value])]
    return _one(value, kind, folder)


def _joined(items: Any) -> str:
    if not isinstance(items, list | tuple):
        return str(items)
    return ",".join('"{}"'.format(str(item).replace('"', '""')) for item in items)


def _located(name: str | PathLike[str], folder: Path) -> Path | Url:
    """In double quotes, the \\n of a Windows path such as data\\new.csv is a line feed."""
    place = located(name, folder)
    if isinstance(place, Url) or not isinstance(name, str) or place.exists():
        return place
    typed = name.translate(_ESCAPES)
    meant = located(typed.replace("\\", "/"), folder)
    if isinstance(meant, Path) and meant.exists():
        return meant
    if typed != name:
        raise InputError(
            f"{folder / typed}: no such file. Put a Windows path in single quotes, or a backslash"
            " starts an escape."
        )
    return place


def _one(value: Any, kind: Kind, folder: Path) -> Any:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if kind.type is Path and isinstance(value, str | PathLike):
        return _located(value, folder)
    if kind.metavar == "TABLE" and isinstance(value, pd.DataFrame):
        return value
    if type(value) is kind.type or (is_number and (kind.type is float or kind.numbers)):
        return value
    if kind.type is str and isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if kind.type is str and (is_number or isinstance(value, str | np.datetime64)):
        return str(value)
    raise _WrongType(value, kind)
