"""`export`: each line's failures a year, from a forecast's rates, as OpenDSS commands."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._files import atomic_write
from feeder_rbf._formatting import counted
from feeder_rbf._results import Note, Result, as_notes
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.periods import Stamps, calendar_of, read_stamps
from feeder_rbf.panel.values import Labels, amounts_in, labels_in, refuse_values
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import ExportSettings
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, find_column, name_key, open_table, read
from feeder_rbf.tables.names import match_names, matching

_RESULTS = (
    *("rate", "rate_per", "expected_failures", "lower", "upper", "rank", "extrapolated"),
    *("mildest_failures", "worst_failures", "customer_interruptions", "saifi"),
    *("customer_minutes", "saidi"),
)
_READ_TOO = ("expected_failures", "rate_per")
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


@dataclass(frozen=True, eq=False, repr=False)
class Export(Result):
    """`table` has each `line` and its `faultrate`, and `script` the commands that set them."""

    script: str


@takes(ExportSettings)
def export(rates: Source | Result, lines: Source, **options: Any) -> Export:
    """Give each line of a circuit its feeder's failure rate, for a reliability study.

    Parameters
    ----------
    rates : What `forecast` or `predict` returned or wrote. Shorter periods are added up to a year.
    lines : A table of lines, with their feeders and the units of their lengths.
    """
    settings = ExportSettings.of(options).sparing(rates, lines)
    given = _read_rates(rates.table if isinstance(rates, Result) else rates, settings)
    names = [settings.line, settings.feeder, settings.units]
    table = read(lines, settings, sheet=settings.sheet, columns=names, identifiers=names, only=[])
    notes = list(table.notes)
    by_feeder = _yearly_rates(given, labels_in(table, settings.feeder), settings.year)
    rate_per = _unit_of_rates(given, settings)
    rated = _line_rates(by_feeder, rate_per, table, settings)
    unit = f"failures a year per {rate_per}"
    notes.append(
        Note.info("lines_rated", f"Rated {counted(len(table), 'line')}, reading rates as {unit}.")
    )
    result = Export(rated, as_notes(notes), _opendss_script(rated))
    if settings.out is not None:
        with atomic_write(settings.out) as stream:
            stream.write(result.script)
    return result


def _read_rates(rates: Source, reading: Reading) -> Table:
    """Read the rates, and as text the feeder and the period, whatever they are called."""
    if not isinstance(rates, pd.DataFrame) and str(rates).lower().endswith(".json"):
        raise InputError(
            f"{rates} looks like a model, and export takes rates. Make them first, with:"
            f" feeder-rbf forecast {rates} TABLE --out rates.csv"
        )
    labels = _labels(open_table(rates, [["rate"]], reading).header.positions)
    return read(rates, reading, columns=["rate"], identifiers=labels, only=_READ_TOO)


def _yearly_rates(table: Table, wanted: Labels, year: int | None) -> pd.Series:
    """Return each feeder's failures a year for each unit of length, by name.

    The feeder's column is called whatever the model's table called it, so it is taken to be the one
    that holds most of the `wanted` feeders.
    """
    source = table.source
    if not len(table):
        raise InputError(f"{source} has no rates.")
    labels = _labels(table)
    years = matching("year", labels)
    if not (named := [name for name in labels if name not in years]):
        raise InputError(f"{source} names no feeders. Train the model with {setting('id')}.")
    feeder = max(named, key=lambda name: len(set(wanted.keys) & set(labels_in(table, name).keys)))
    table = table.take(labels_in(table, feeder).codes >= 0)
    feeders = labels_in(table, feeder)
    stamps = _stamps(table, years or [name for name in named if name != feeder])
    calendar, periods = _periods(stamps, feeders, source, year)
    if year is not None:
        if stamps is None:
            raise InputError(f"{source} has no column of years. Drop {setting('year')}.")
        if not (chosen := (stamps.codes >= 0) & (calendar.years(periods) == year)).any():
            raise InputError(f"{source} has no row for {year}. Choose another {setting('year')}.")
        table, feeders, periods = table.take(chosen), feeders[chosen], periods[chosen]
    rates = amounts_in(table, "rate")
    refuse_values(table, "rate", np.isnan(rates), "is no rate. Fill it in, or delete the row.")
    seasons = pd.DataFrame(
        {"feeder": feeders.codes, "period": periods if calendar.per_year > 1 else 0}
    )
    way_out = f"Choose one year with {setting('year')}."
    refuse_values(table, feeder, seasons.duplicated().to_numpy(), f"already has a rate. {way_out}")
    n_periods = np.bincount(feeders.codes)[feeders.codes]
    whole = (
        f"does not have a rate for each {calendar.noun} of one year, and OpenDSS takes a year's."
    )
    refuse_values(table, feeder, abs(n_periods - calendar.per_year) >= 1, f"{whole} {way_out}")
    return pd.Series(rates).groupby(feeders.texts, sort=False).sum()


def _unit_of_rates(table: Table, settings: ExportSettings) -> str:
    """A forecast says so itself, where the lengths behind it were not in miles."""
    if matching("rate_per", table):
        return str(labels_in(table, "rate_per").texts[0])
    is_in_doubt = "rate_per" not in settings.given and matching("expected_failures", table)
    if is_in_doubt and np.allclose(
        amounts_in(table, "rate"), amounts_in(table, "expected_failures"), equal_nan=True
    ):
        raise Unsettled(
            f"In {table.source} each rate is a whole feeder's failures, so the model had no"
            f" exposure in miles. Train it again with {setting('exposure')}. If its target was"
            f" already failures a mile, give {setting('rate_per', 'mi')}.",
            "rates_not_per_length",
        )
    return settings.rate_per


def _labels(columns: Iterable[str]) -> list[str]:
    """Leave out a forecast's figures, of which each cause group adds one."""
    own = (name for name in columns if not re.fullmatch(r"(?i)expected_.+_failures", name))
    return [name for name in own if not matching(name, _RESULTS)]


def _stamps(table: Table, names: list[str]) -> Stamps | None:
    """Read the first of these columns as periods, if it holds any."""
    if names:
        with suppress(InputError):
            return read_stamps(table, names[0])
    return None


def _periods(
    stamps: Stamps | None, feeders: Labels, source: str, year: int | None
) -> tuple[Calendar, np.ndarray]:
    if stamps is None or not len(stamps.values):
        return Calendar(), np.zeros(len(feeders), int)
    dates = stamps.dates[stamps.codes]
    if (calendar := calendar_of(dates, feeders.codes, stamps.precision)) is None:
        calendar = Calendar("month" if stamps.precision == "month" else "year")
        if calendar.unit == "year" and year is None:
            first = int(calendar.years(calendar.periods_of(stamps.dates[:1]))[0])
            raise Unsettled(
                f"{source} has one date for each feeder, and OpenDSS takes a year's rate. Forecast"
                f" a whole year, or if each row is one, give {setting('year', first)}.",
                "dates_as_years",
            )
    return calendar, calendar.periods_of(dates)


def _opendss_script(rated: pd.DataFrame) -> str:
    # `Edit` passes over a line that does not exist in silence. `Select` stops with its name.
    return _HEADER + "".join(
        f"Select Line.{name}\nEdit Line.{name} faultrate={rate:.10g} pctperm=100\n"
        for name, rate in rated.to_numpy()
    )


def _line_rates(
    rates: pd.Series, rate_per: str, lines: Table, settings: ExportSettings
) -> pd.DataFrame:
    """Give each line a rate in its own unit. `rates` are failures a year for each `rate_per`."""
    if (rate_metres := _METRES_IN.get(name_key(rate_per))) is None:
        raise InputError(f"{setting('rate_per')} is {rate_per!r}. Give one of {_UNITS}.")
    if not len(lines):
        raise InputError(f"{lines.source} has no lines.")
    metres = np.array(
        [_METRES_IN.get(key, np.nan) for key in labels_in(lines, settings.units).keys]
    )
    refuse_values(
        lines,
        settings.units,
        np.isnan(metres),
        f"is not a unit of length. Give the unit that the line's length is in: {_UNITS}.",
    )
    own_rates = _feeder_rates(rates, lines, settings.feeder) * metres / rate_metres
    return pd.DataFrame({"line": _line_names(lines, settings.line), "faultrate": own_rates})


def _feeder_rates(rates: pd.Series, lines: Table, feeder: str) -> np.ndarray:
    feeders = labels_in(lines, feeder)
    places = np.append(match_names(feeders.names, rates.index), -1)[feeders.codes]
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
