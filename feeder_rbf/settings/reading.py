"""What settles an ambiguous file. These reach every file of a command."""

from typing import Annotated, Literal

from feeder_rbf.settings.base import Kind, Settings, option, rule
from feeder_rbf.settings.kinds import Columns, Name, Names, OptionalSwitch

_DECIMAL_MARK = rule(lambda mark: mark in ("point", "comma", ".", ","), "point or comma")


class Reading(Settings):
    encoding: Name = option("Code page of text that is not Unicode.")
    separator: Name = option("What parts the columns, if it is unusual.", metavar="CHAR")
    decimal: Annotated[Name, _DECIMAL_MARK] = option(
        "The decimal mark, to settle 1,234.", metavar="point|comma"
    )
    day_first: OptionalSwitch = option("Settles 01/02/2024.", flags="--day-first/--month-first")
    date_format: Name = option(
        "An unusual spelling of dates, as strftime has it: %d.%m.%Y %Hh%M.", metavar="FORMAT"
    )
    duplicate_headers: Annotated[Literal["first", "last", "number"] | None, Kind(str)] = option(
        "Of columns with one name, use the first or the last, or number them."
    )
    missing: Names = option("Another spelling of missing.", [], metavar="WORD")
    text: Columns = option("A column of labels, not numbers.", [])

    @property
    def says_how_to_read(self) -> bool:
        """Tell whether any of these options is given, in a command's settings too."""
        return not self.model_fields_set.isdisjoint(Reading.model_fields)


class SheetReading(Reading):
    """The sheet is that of a command's main table alone."""

    sheet: Name = option("The workbook's sheet. Default: the one with the columns.")
