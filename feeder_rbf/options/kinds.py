"""The kinds of value that options take: a type for callers, and a way to write it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, Union

from feeder_rbf.options.declaration import Default, Kind, refusal

if TYPE_CHECKING:
    import pandas as pd


def _named_numbers(name: str, given: Any) -> dict[str, float]:
    try:
        if not isinstance(given, Mapping):
            given = dict(it.split("=") for it in ([given] if isinstance(given, str) else given))
        return {key.strip(): float(number) for key, number in given.items()}
    except (AttributeError, TypeError, ValueError):
        raise refusal(name, given, "a name and a number, such as saidi=95") from None


_Table: TypeAlias = Union[str, PathLike[str], "pd.DataFrame"]
_Texts: TypeAlias = str | Sequence[str] | None
_Names: TypeAlias = str | Iterable[str] | None
_Day: TypeAlias = str | int | date
_Figures: TypeAlias = float | str | Sequence[float | str]

Table = Annotated[_Table | None, Kind(Path, "TABLE")]
Tables = Annotated[_Table | Sequence[_Table] | None, Kind(Path, "TABLE", repeats=True)]
File = Annotated[str | PathLike[str] | None, Kind(Path, "FILE")]

Column = Annotated[str | None, Kind(str, "COL")]
NamedColumn = Annotated[str, Kind(str, "COL")]
Columns = Annotated[_Texts, Kind(str, "COL", repeats=True)]
Name = Annotated[str | None, Kind(str, "NAME")]
Names = Annotated[_Texts, Kind(str, "NAME", repeats=True)]
Choice = Annotated[str, Kind(str)]
List = Annotated[_Names, Kind(str, "A,B", lists=True)]
Lists = Annotated[_Texts, Kind(str, "A,B", repeats=True)]
Feeders = Annotated[_Names, Kind(str, "A,B=YEAR", repeats=True)]
Groups = Annotated[_Texts | Mapping[str, _Texts], Kind(str, "NAME=A,B", repeats=True, pairs=True)]
ColumnValues = Annotated[
    _Texts | Mapping[str, _Texts], Kind(str, "COL=A,B", repeats=True, pairs=True)
]
Units = Annotated[_Texts | Mapping[str, str], Kind(str, "[FILE=]UNIT", repeats=True, pairs=True)]

Day = Annotated[_Day | None, Kind(str, "DATE")]
Days = Annotated[_Day | Sequence[_Day] | None, Kind(str, "DATE", repeats=True)]
MonthDay = Annotated[str | None, Kind(str, "MM-01")]
Period = Annotated[object, Kind(str, "PERIOD")]
Year = Annotated[int | None, Kind(int, "Y")]
Seconds = Annotated[float, Kind(float, "SECONDS")]

Count = Annotated[int, Kind(int, "N")]
OptionalCount = Annotated[int | None, Kind(int, "N")]
Number = Annotated[float | None, Kind(float, "N")]
Share = Annotated[float, Kind(float, "SHARE")]
Figures = Annotated[_Figures | None, Kind(str, "X,Y", lists=True, numbers=True)]
Amounts = Annotated[_Figures | None, Kind(str, "AMOUNT", repeats=True, numbers=True)]
Price = Annotated[float | str | None, Kind(str, "AMOUNT|COL", numbers=True)]
# However it is written, the function gets a dict.
NamedNumbers = Annotated[
    Mapping[str, float] | _Texts,
    Kind(str, "NAME=N", repeats=True, pairs=True, parse=_named_numbers),
]

Switch = Annotated[bool, Kind(bool), Default(False)]
# None leaves it to a `config` file, or to the data.
OptionalSwitch = Annotated[bool | None, Kind(bool)]
