"""How the pages word notes and the names of columns."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from feeder_rbf._formatting import GAP, capitalised, chance, counted, figure, percent, rough, whole
from feeder_rbf.panel.roles import Roles

TIMES = "\N{MULTIPLICATION SIGN}"
_SPELLINGS = {
    word.lower(): word for word in ("SAIFI", "SAIDI", "CAIDI", "MAIFI", "ASAI", "kV", "kPa")
}
_CODE = re.compile(r"`([^`]+)`")
_LENGTHS = (("miles?|mi", "mile", "miles"), (r"km|kilomet\w*", "km", "km"))


def case_in_words(case: str) -> str:
    """Spell the work that a figure assumes, to follow "with"."""
    if case.endswith("% cut"):
        return f"a cut of {case.split()[0]}"
    return f"{case} money" if case.endswith("% more") else case.lower()


def with_code(note: str) -> Markup:
    """Show what a note has in backticks as something to type."""
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(note))))


def without_code(note: object) -> str:
    """Quote what a note has in backticks, where there is only plain text."""
    return _CODE.sub(r"“\1”", str(note))


def plain(name: object) -> str:
    """Spell a column's name as words."""
    return " ".join(_SPELLINGS.get(word, word) for word in re.split("[_ ]", str(name)))


def heading(name: object) -> str:
    words = plain(name)
    return capitalised(words) if words[:2].islower() else words


def cell(value: Any) -> str:
    """Spell any value of a result's table."""
    if pd.isna(value):
        return GAP
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and abs(value) >= 10_000:
        return whole(value)
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Extent:
    """What a model's exposure is called."""

    title: str  # of its column
    noun: str
    unit: str  # one of it

    @classmethod
    def of(cls, roles: Roles) -> "Extent | None":
        if (name := roles.exposure_label) is None:
            return None
        for pattern, unit, units in _LENGTHS:
            if re.search(rf"\b({pattern})\b", plain(name), re.IGNORECASE):
                return cls(f"Length, {units}", "length", unit)
        return cls(heading(name), plain(name), f"unit of {plain(name)}")


FILTERS = {
    spell.__name__: spell
    for spell in (
        *(whole, figure, rough, percent, chance, plain, heading, cell),
        *(counted, case_in_words, with_code),
    )
}
