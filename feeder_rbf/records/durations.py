"""Lengths of time, in the unit or the form that their cells or their header give."""

import re

import numpy as np

from feeder_rbf._results import warning
from feeder_rbf.records.columns import as_amounts, as_large_amounts, words_of
from feeder_rbf.tables import Table, cell_error, spelled_minutes, tidy_text

# In order of precedence: "After Hours Minutes" is in minutes.
_UNITS = {
    "minutes": (1.0, r"min\w*"),
    "hours": (60.0, r"h|hrs?|hours?|chi"),
    "days": (1440.0, r"days|\((d|day)\)"),
    "milliseconds": (1 / 60_000, r"\(ms\)|_ms|msecs?|millis\w*"),
    "seconds": (1 / 60, r"secs?|seconds?|\(s\)|_s"),
}
_FIELDS = {"d": 1440.0, "h": 60.0, "m": 1.0, "s": 1 / 60}
_FIELD = r"(?:days?|d+|hours?|hrs?|h+|minutes?|mins?|m+|seconds?|secs?|s+)"
_FORM = re.compile(
    rf"(?<![a-z])(?:{_FIELD}(?::{_FIELD})+|(?:dd_)?(?:hh_)?(?:mm_ss|(?<=hh_)mm))(?![a-z])"
)


def as_minutes(table: Table, name: str, notes: list[str], *, is_total: bool = False) -> np.ndarray:
    """Return a column of lengths, or with `is_total` one of lengths times customers."""
    texts, minutes = tidy_text(table[name]), np.full(len(table), np.nan)
    if (spelled := texts.str.contains(r"[^\d.,]").to_numpy(bool)).any():
        minutes[spelled] = spelled_minutes(table[name][spelled])
    form = _FORM.search(re.sub(r"[\[\]]| (?=:)|(?<=:) ", "", name.lower()))
    if form:
        units = [_FIELDS[field[0]] for field in re.split("[:_]", form[0])]
        fits = texts.str.fullmatch(":".join([r"\d+"] * len(units)) + r"(?:\.\d+)?").to_numpy(bool)
        if fits.any():
            minutes[fits] = texts[fits].str.split(":", expand=True).to_numpy(float) @ units
            notes.append(f"{table.source}: column {name!r} was read as {form[0]}.")

    bare = np.isnan(minutes)
    unit, rest = _unit_of(name), table
    if not bare.all():
        # The spelled lengths stay, as zeros, since strays are judged by their share of the column.
        rest = table.with_column(name, table[name].astype(object).mask(~bare, "0"))
    if is_total:
        numbers = (as_large_amounts if unit in (None, "minutes") else as_amounts)(rest, name, notes)
    else:
        numbers = as_amounts(rest, name, notes, shared=True)
    if (numbers > 0).any() and form:
        complaint = f"is not in the form {form[0]}. Write it so, or give its unit in the header."
        raise cell_error(rest, name, int((numbers > 0).argmax()), complaint)
    if (numbers > 0).any() and unit not in (None, "minutes"):
        notes.append(f"{table.source}: column {name!r} was read as {unit}.")
    if unit is None and not is_total and len(known := numbers[numbers > 0]) >= 10:
        _check_usual(known, f"{table.source}: column {name!r}", notes)
    return np.where(bare, numbers * _UNITS[unit or "minutes"][0], minutes)


def _check_usual(minutes: np.ndarray, column: str, notes: list[str]) -> None:
    """Question a header with no unit if, as minutes, few outages are long or few are short."""
    median, long = np.quantile(minutes, [0.5, 0.9])
    if long < 15 or median > 2000:
        notes.append(
            warning(
                f"{column} was read as minutes, which makes {median:,g} the usual length. If it"
                " has another unit, end its header with (hours), (days) or (seconds)."
            )
        )


def _unit_of(header: str) -> str | None:
    # A single letter is a unit only in brackets, or at the end of a name like duration_s.
    marked = re.findall(r"\(\w+\)|_\w\w?$", header.lower().replace("[", "(").replace("]", ")"))
    words = [*words_of(header), *marked]
    fitting = (
        it for it, (_, named) in _UNITS.items() if any(re.fullmatch(named, w) for w in words)
    )
    return next(fitting, None)
