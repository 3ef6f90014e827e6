"""How a user names a table, and says how to read it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypedDict

import pandas as pd

from feeder_rbf._errors import InputError, setting

FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = FilePath | pd.DataFrame
"""A table as the user gives it."""


class ReadingOptions(TypedDict, total=False):
    """The keywords that every function which reads a file takes. `read_table` describes them."""

    encoding: str | None
    separator: str | None
    decimal: str | None
    day_first: bool | None
    duplicate_headers: str | None
    missing: Sequence[str]
    text: Sequence[str]


@dataclass(frozen=True)
class Reading:
    """The options that settle an ambiguous file. `read_table` describes them."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    duplicate_headers: str | None = None
    missing: Sequence[str] = ()
    text: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma", ".", ","):
            raise InputError(f"{setting('decimal')} must be point or comma, not {self.decimal!r}.")
        if self.duplicate_headers not in (None, "first", "last", "number"):
            raise InputError(
                f"{setting('duplicate_headers')} must be first, last or number,"
                f" not {self.duplicate_headers!r}."
            )
