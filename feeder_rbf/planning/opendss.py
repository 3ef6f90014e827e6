"""Failure rates as OpenDSS commands."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.forecasting.columns import amounts_in, keys_in, periods_in, refuse_values
from feeder_rbf.tables import find_column, name_key
from feeder_rbf.tables.names import matching, source_of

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
_RESULTS = (
    *("rate", "expected_failures", "lower", "upper", "rank", "extrapolated"),
    *("mildest_failures", "worst_failures", "customer_interruptions", "saifi"),
)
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


def label_columns(names: Iterable[str]) -> list[str]:
    """Return the columns of a table of rates that may name its feeders or its periods."""
    return [name for name in names if not matching(name, _RESULTS)]


def feeder_rates(table: pd.DataFrame, wanted: np.ndarray, year: int | None = None) -> pd.Series:
    """Return the rate of each feeder, by name, from what `forecast` or `predict` wrote.

    Those call the feeder's column whatever the model's table did, so it is taken to be the one
    that holds most of the `wanted` feeders, given as `keys_in` gives them.
    """
    if table.empty:
        raise InputError(f"{source_of(table)} has no rates.")
    labels = label_columns(table.columns)
    years = matching("year", labels)
    if not (named := [name for name in labels if name not in years]):
        raise InputError(f"{source_of(table)} names no feeders. Train the model with --id.")
    feeder = max(named, key=lambda name: len(set(wanted) & set(keys_in(table, name))))
    if year is not None:
        if not (times := years or [name for name in named if name != feeder]):
            raise InputError(f"{source_of(table)} has no column of years. Drop --year.")
        table = table[np.floor(periods_in(table, times[0])) == year]
        if table.empty:
            raise InputError(f"{source_of(table)} has no row for {year}. Choose another --year.")
    keys = keys_in(table, feeder)
    table, keys = table[keys != ""], keys[keys != ""]
    repeated = pd.Index(keys).duplicated()
    refuse_values(table, feeder, repeated, "already has a rate. Choose one year with --year.")
    rates = amounts_in(table, "rate")
    refuse_values(table, "rate", np.isnan(rates), "is no rate. Fill it in, or delete the row.")
    return pd.Series(rates, index=table[feeder].astype(str))


def opendss_script(rates: pd.Series, lines: pd.DataFrame, columns: LineColumns, per: str) -> str:
    """Return a command for each line. `rates` are failures a year for each unit `per`."""
    if (rate_metres := _METRES_IN.get(name_key(per))) is None:
        raise InputError(f"--rate-per is {per!r}. Give one of {_UNITS}.")
    if lines.empty:
        raise InputError(f"{source_of(lines)} has no lines.")
    metres = np.array([_METRES_IN.get(key, np.nan) for key in keys_in(lines, columns.units)])
    refuse_values(
        lines,
        columns.units,
        np.isnan(metres),
        f"is not a unit of length. Give the unit that the line's length is in: {_UNITS}.",
    )
    own_rates = _line_rates(rates, lines, columns.feeder) * metres / rate_metres
    return _HEADER + "".join(
        f"Edit Line.{name} faultrate={rate:.10g} pctperm=100\n"
        for name, rate in zip(_line_names(lines, columns.line), own_rates, strict=True)
    )


def _line_rates(rates: pd.Series, lines: pd.DataFrame, feeder: str) -> np.ndarray:
    places = pd.Index([name_key(name) for name in rates.index]).get_indexer(keys_in(lines, feeder))
    if (unknown := places < 0).any():
        first = str(lines[find_column(lines, feeder)].iloc[int(np.argmax(unknown))])
        near = did_you_mean(first, rates.index)
        way_out = "Correct it, or leave out the lines that should keep their own rates."
        refuse_values(lines, feeder, unknown, f"is not a feeder with a rate.{near} {way_out}")
    return rates.to_numpy()[places]


def _line_names(lines: pd.DataFrame, column: str) -> list[str]:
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
