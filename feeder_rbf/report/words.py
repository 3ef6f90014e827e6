"""How the pages spell numbers, and the names of columns."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from feeder_rbf.outlook.forecast import chance
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import Roles

GAP, TIMES = "\N{EN DASH}", "\N{MULTIPLICATION SIGN}"
CURRENCY = "$"
_SPELLINGS = {it.lower(): it for it in ("SAIFI", "SAIDI", "CAIDI", "MAIFI", "ASAI", "kV", "kPa")}
_LENGTHS = (("miles?|mi", "mile", "miles"), (r"km|kilomet\w*", "km", "km"))
_DATES = {"month": "{0:%b %Y}", "day": "{0.day} {0:%b %Y}"}


def whole(value: Any) -> str:
    return GAP if pd.isna(value) else f"{value:,.0f}"


def figure(value: Any) -> str:
    """Give three digits, or all those before the point."""
    if pd.isna(value) or not math.isfinite(value):
        return GAP
    if value == 0:
        return "0"
    return f"{value:,.{max(2 - math.floor(math.log10(abs(float(f'{value:.3g}')))), 0)}f}"


def rough(value: float) -> str:
    """Give three digits only, for a large estimate."""
    return figure(float(f"{value:.3g}"))


def reading(value: float) -> str:
    """Spell an input's value. It may be a year, so it has no commas below 10,000."""
    if abs(value) >= 10_000:
        return whole(value)
    return f"{value:.0f}" if abs(value) >= 100 else f"{float(f'{value:.3g}'):g}"


def percent(share: Any) -> str:
    return GAP if pd.isna(share) else f"{share:,.0%}"


def money(value: Any, currency: str, spell: Callable[[float], str] = whole) -> str:
    """Put a sign hard against an amount, and a code such as CAD apart from it."""
    if pd.isna(value):
        return GAP
    space = "\N{NO-BREAK SPACE}" * currency[-1:].isalpha()
    return f"{'-' * bool(value < 0)}{currency}{space}{spell(abs(value))}"


def short_money(value: Any, currency: str) -> str:
    def spell(size: float) -> str:
        size = float(f"{size:.3g}")
        if size >= 1e6:
            return f"{figure(size / 1e9)}bn" if size >= 1e9 else f"{figure(size / 1e6)}M"
        return figure(size)

    return money(value, currency, spell)


def case_in_words(case: str) -> str:
    """Spell the work that a figure assumes, to follow "with"."""
    if case.endswith("% cut"):
        return f"a cut of {case.split()[0]}"
    return f"{case} money" if case.endswith("% more") else case.lower()


def without_settings(note: str) -> str:
    """Leave out what says what to type, which is for whoever runs the study."""
    note = re.sub(r" \(see [^)]*\)", "", note)
    first, *others = re.split(r"(?<=\.) (?=[A-Z`-])", note)
    return " ".join([first, *(it for it in others if not re.search(r"`|(^| )--\w|\w=", it))])


def with_code(note: str) -> Markup:
    """Show what a note has in backticks as something to type."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(note))))


def plain(name: object) -> str:
    """Spell a column's name as words."""
    return " ".join(_SPELLINGS.get(word, word) for word in re.split("[_ ]", str(name)))


def heading(name: object) -> str:
    words = plain(name)
    return words[:1].upper() + words[1:] if words[:2].islower() else words


def period_names(panel: Panel, periods: np.ndarray) -> list[str]:
    """Name months and days as people do, and longer periods as the table does."""
    if (form := _DATES.get(panel.calendar.unit)) is None:
        return [panel.span(it) for it in periods[:, None]]
    return [form.format(day) for day in panel.calendar.starts(periods).tolist()]


def span(panel: Panel) -> str:
    """Name the time that a panel's periods cover."""
    ends = np.unique([panel.periods.min(), panel.periods.max() + panel.calendar.step - 1])
    return " to ".join(period_names(panel, ends))


def when(panel: Panel) -> str:
    """Give `span` with the preposition that it takes."""
    covered, alone = span(panel), "on" if panel.calendar.noun == "day" else "in"
    return f"{'from' if ' to ' in covered else alone} {covered}"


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
        if (name := roles.exposure) is None:
            return None
        for pattern, unit, units in _LENGTHS:
            if re.search(rf"\b({pattern})\b", plain(name), re.IGNORECASE):
                return cls(f"Length, {units}", "length", unit)
        return cls(heading(name), plain(name), f"unit of {plain(name)}")


FILTERS = {
    it.__name__: it
    for it in (
        *(whole, figure, rough, percent, chance, plain, heading, cell),
        *(case_in_words, without_settings, with_code),
    )
}
