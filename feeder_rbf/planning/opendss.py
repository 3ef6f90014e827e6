"""Failure rates as OpenDSS commands."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf.panel.values import labels_in, refuse_values
from feeder_rbf.tables import Table, find_column, name_key

_METRES = {
    ("mi", "mile", "miles"): 1609.344,
    ("kft",): 304.8,
    ("km", "kilometre", "kilometres", "kilometer", "kilometers"): 1000.0,
    ("m", "metre", "metres", "meter", "meters"): 1.0,
    ("ft", "foot", "feet"): 0.3048,
    ("in", "inch", "inches"): 0.0254,
    ("cm",): 0.01,
    ("mm",): 0.001,
}
_METRES_IN = {spelling: metres for spellings, metres in _METRES.items() for spelling in spellings}
_UNITS = ", ".join(spellings[0] for spellings in _METRES)
# Spaces, quotes, brackets, "=", ",", "!" and "//" all end a name, and "@" starts a variable.
_SAFE_NAME = re.compile(r"\w(?:[\w.:#+$&>-]|/(?!/))*")
_HEADER = """\
! Failure rates from feeder-rbf. Redirect this file after the lines are defined.
! faultrate is failures a year for each of the line's own length units.
! pctperm=100 makes OpenDSS count them all as permanent.
"""


@dataclass(frozen=True)
class LineColumns:
    line: str
    feeder: str
    units: str


def opendss_script(rated: pd.DataFrame) -> str:
    # `Edit` passes over a line that does not exist in silence. `Select` stops with its name.
    return _HEADER + "".join(
        f"Select Line.{name}\nEdit Line.{name} faultrate={rate:.10g} pctperm=100\n"
        for name, rate in rated.to_numpy()
    )


def line_rates(rates: pd.Series, lines: Table, columns: LineColumns, per: str) -> pd.DataFrame:
    """Give each line a rate in its own unit. `rates` are failures a year for each unit `per`."""
    if (rate_metres := _METRES_IN.get(name_key(per))) is None:
        raise InputError(f"{setting('rate_per')} is {per!r}. Give one of {_UNITS}.")
    if not len(lines):
        raise InputError(f"{lines.source} has no lines.")
    metres = np.array([_METRES_IN.get(key, np.nan) for key in labels_in(lines, columns.units).keys])
    refuse_values(
        lines,
        columns.units,
        np.isnan(metres),
        f"is not a unit of length. Give the unit that the line's length is in: {_UNITS}.",
    )
    own_rates = _feeder_rates(rates, lines, columns.feeder) * metres / rate_metres
    return pd.DataFrame({"line": _line_names(lines, columns.line), "faultrate": own_rates})


def _feeder_rates(rates: pd.Series, lines: Table, feeder: str) -> np.ndarray:
    places = pd.Index([name_key(name) for name in rates.index]).get_indexer(
        labels_in(lines, feeder).keys
    )
    if (unknown := places < 0).any():
        first = str(lines[find_column(lines, feeder)].iloc[int(np.argmax(unknown))])
        near = did_you_mean(first, rates.index)
        way_out = "Correct it, or leave out the lines that should keep their own rates."
        refuse_values(lines, feeder, unknown, f"is not a feeder with a rate.{near} {way_out}")
    return rates.to_numpy()[places]


def _line_names(lines: Table, column: str) -> list[str]:
    given = lines[find_column(lines, column)]
    names = ["" if pd.isna(name) else re.sub(r"(?i)^line\.", "", str(name)) for name in given]
    refuse_values(
        lines,
        column,
        np.array([_SAFE_NAME.fullmatch(name) is None for name in names]),
        "cannot be written safely in an OpenDSS command. A name starts with a letter, digit or"
        " underscore, and may also hold . - : # + $ & > and /.",
    )
    repeated = pd.Index([name.lower() for name in names]).duplicated()
    refuse_values(lines, column, repeated, "comes twice (OpenDSS ignores case). Keep one row.")
    return names
