"""The kinds of value that settings take, and the ways in which each may be written.

A parser that raises ValueError says what it wanted, to follow "Give".
"""

import csv
import math
import os
import re
from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Number as AnyNumber
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from feeder_rbf._errors import InputError
from feeder_rbf._urls import Url, located
from feeder_rbf.settings.base import Kind, rule

MOST_MONEY = 1e15

_MONEY = re.compile(r"(?i)[$€£]? ?([1-9]\d{0,2}(?:[, ]\d{3})+|\d*)(\.\d+)? ?(k|m|million|bn?)?")
_POINT_MAY_BE_THOUSANDS = re.compile(r"[$€£]? ?[1-9]\d{0,2}\.\d{3}")
_EXPONENTS = {"": 0, "k": 3, "m": 6, "million": 6, "b": 9, "bn": 9}
_UNWRITABLE = {".xlsm", ".xlsb", ".xls", ".ods", ".gz", ".zip"}
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


def split_names(text: str) -> list[str]:
    """Split `A,B`. A name that holds a comma goes in double quotes."""
    names = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [name.strip() for name in names if name.strip()]


def amount(given: float | str) -> float | str:
    """Read money such as 9,000,000 or $9M. Other text comes back as it is."""
    try:
        return float(given)
    except ValueError:
        match = _MONEY.fullmatch(str(given).strip())
        if match is None or not (match[1] or match[2]):
            return given
        digits = re.sub("[, ]", "", match[1]) + (match[2] or "")
        return float(f"{digits}e{_EXPONENTS[(match[3] or '').lower()]}")


def figures(given: object) -> list[float]:
    """Read one number, a list of them, or `0.7,1,130%`."""
    parts = [part.strip() for item in _as_list(given) for part in str(item).split(",")]
    try:
        return [float(part[:-1]) / 100 if part.endswith("%") else float(part) for part in parts]
    except ValueError:
        raise ValueError("numbers, between commas") from None


def _as_list(value: Any) -> list[Any]:
    is_one = isinstance(value, str | Mapping) or hasattr(value, "columns")
    return list(value) if isinstance(value, Iterable) and not is_one else [value]


def _as_text(value: Any) -> Any:
    """A name or a day may be written as a number or a date."""
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    is_scalar = isinstance(value, AnyNumber) or getattr(value, "ndim", None) == 0
    return str(value) if is_scalar and not isinstance(value, bool) else value


def _as_number(value: Any) -> Any:
    if isinstance(value, str | bool):
        raise ValueError("a number")
    return value


def _as_names(value: Any) -> list[Any]:
    return split_names(value) if isinstance(value, str) else _as_list(value)


def _as_named_lists(value: Any) -> dict[str, list[str]]:
    """Read `NAME=A,B`, a list of those, or a mapping whose values are `A,B` or lists."""
    pairs: list[Any]
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        pairs = [str(item).split("=", 1) for item in _as_list(value)]
    lists: dict[str, list[str]] = {}
    for pair in pairs:
        if len(pair) != 2 or not str(pair[0]).strip():
            raise ValueError("a name and its values, such as Status=Cancelled,Void")
        name, items = pair
        if not isinstance(items, list | tuple):
            items = split_names(str(items))
        texts = [str(item).strip() for item in items]
        lists.setdefault(str(name).strip(), []).extend(filter(None, texts))
    return lists


def _as_named_numbers(value: Any) -> dict[str, float]:
    try:
        if not isinstance(value, Mapping):
            value = dict(pair.split("=") for pair in _as_list(value))
        return {name.strip(): float(amount(number)) for name, number in value.items()}
    except (AttributeError, TypeError, ValueError):
        raise ValueError("a name and a number, such as saidi=95") from None


def _plain_amount(value: Any) -> float | str:
    if isinstance(value, str) and _POINT_MAY_BE_THOUSANDS.fullmatch(value.strip()):
        raise ValueError("it with no mark for thousands, such as 3500, or as 3.5")
    return amount(str(value))


def _as_amounts(value: Any) -> list[float | str]:
    amounts = [_plain_amount(item) for item in _as_list(value)]
    if not all(isinstance(item, float) and 0 <= item <= MOST_MONEY for item in amounts):
        raise ValueError("one amount from 0 to 1e15, such as 500000 or 9M")
    return amounts


def _as_price(value: Any) -> float | str:
    """Text that is no amount is a column's name."""
    price = _plain_amount(value)
    if isinstance(price, float) and not 0 < price <= MOST_MONEY:
        raise ValueError("an amount above 0")
    return price


def _as_source(value: Any, info: ValidationInfo) -> Any:
    """Find a file or a database. A DataFrame, a model or a result stays as it is."""
    if isinstance(value, AnyNumber | list | tuple | Mapping):
        raise ValueError("a file name in quotes")
    if not isinstance(value, str | os.PathLike):
        return value
    folder = info.context or Path()
    place = located(value, folder)
    if isinstance(place, Url) or not isinstance(value, str) or place.exists():
        return place
    # In double quotes, the \n of a Windows path such as data\new.csv is a line feed.
    typed = value.translate(_ESCAPES)
    meant = located(typed.replace("\\", "/"), folder)
    if isinstance(meant, Path) and meant.exists():
        return meant
    if typed != value:
        raise InputError(
            f"{folder / typed}: no such file. Put a Windows path in single quotes, or a backslash"
            " starts an escape."
        )
    return place


def _writable(path: Path) -> Path:
    if (path := path.expanduser()).is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    return path


def writable_table(path: Path) -> Path:
    if path.suffix.lower() in _UNWRITABLE:
        raise InputError(f"Cannot write {path}. End its name in .csv, .xlsx or .parquet.")
    return path


def between(least: int, most: int) -> AfterValidator:
    return rule(lambda number: least <= number <= most, f"a whole number from {least} to {most}")


POSITIVE = rule(lambda number: 0 < number < math.inf, "a number above 0")

_Text = Annotated[str, BeforeValidator(_as_text)]
_Texts = Annotated[list[_Text], BeforeValidator(_as_list)]
_Source = Annotated[Any, BeforeValidator(_as_source)]

Input = Annotated[_Source, Kind(str, "FILE", file="input")]
Inputs = Annotated[list[_Source], BeforeValidator(_as_list), Kind(str, "FILE", True, "input")]
Output = Annotated[Path | None, AfterValidator(_writable), Kind(Path, "FILE", file="output")]
TableOutput = Annotated[Output, AfterValidator(writable_table)]

Name = Annotated[_Text | None, Kind(str, "NAME")]
Names = Annotated[_Texts, Kind(str, "NAME", repeats=True)]
Column = Annotated[_Text | None, Kind(str, "COL")]
NamedColumn = Annotated[_Text, Kind(str, "COL")]
Columns = Annotated[_Texts, Kind(str, "COL", repeats=True)]
List = Annotated[list[_Text] | None, BeforeValidator(_as_names), Kind(str, "A,B")]
# Whoever knows the names splits these, since a whole item may be one name with a comma in it.
Lists = Annotated[_Texts, Kind(str, "A,B", repeats=True)]
NamedLists = Annotated[
    dict[str, list[str]], BeforeValidator(_as_named_lists), Kind(str, "COL=A,B", repeats=True)
]
Day = Annotated[_Text | None, Kind(str, "DATE")]
Days = Annotated[_Texts, Kind(str, "DATE", repeats=True)]

Switch = Annotated[bool, Kind(bool)]
OptionalSwitch = Annotated[bool | None, Kind(bool)]  # None leaves it to a config file, or the data
Count = Annotated[int, BeforeValidator(_as_number), Kind(int, "N")]
OptionalCount = Annotated[int | None, BeforeValidator(_as_number), Kind(int, "N")]
Year = Annotated[int | None, BeforeValidator(_as_number), Kind(int, "Y")]
Number = Annotated[float, BeforeValidator(_as_number), Kind(float, "N")]
OptionalNumber = Annotated[float | None, BeforeValidator(_as_number), Kind(float, "N")]
Figures = Annotated[list[float] | None, BeforeValidator(figures), Kind(str, "X,Y")]
Amounts = Annotated[list[float], BeforeValidator(_as_amounts), Kind(str, "AMOUNT", repeats=True)]
Price = Annotated[float | str | None, BeforeValidator(_as_price), Kind(str, "AMOUNT|COL")]
NamedNumbers = Annotated[
    dict[str, float], BeforeValidator(_as_named_numbers), Kind(str, "NAME=N", repeats=True)
]
