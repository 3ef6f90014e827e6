"""`export`: each line's failures a year, from what `forecast` or `predict` wrote."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._files import atomic_write
from feeder_rbf._formatting import counted
from feeder_rbf._results import Result, as_notes, warning
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.periods import Stamps, calendar_of, read_stamps
from feeder_rbf.panel.values import Labels, amounts_in, labels_in, refuse_values
from feeder_rbf.planning.opendss import LineColumns, line_rates, opendss_script
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import (
    ExportSettings,
)
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, open_table, read
from feeder_rbf.tables.names import matching

_RESULTS = (
    *("rate", "expected_failures", "lower", "upper", "rank", "extrapolated"),
    *("mildest_failures", "worst_failures", "customer_interruptions", "saifi"),
    *("customer_minutes", "saidi"),
)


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
    out, rate_per = settings.out, settings.rate_per
    given = _read_rates(rates.table if isinstance(rates, Result) else rates, settings)
    names = [settings.line, settings.feeder, settings.units]
    table = read(lines, settings, sheet=settings.sheet, columns=names, identifiers=names, only=[])
    notes: list[str] = list(table.notes)
    by_feeder = yearly_rates(given, labels_in(table, settings.feeder), settings.year, notes)
    rated = line_rates(by_feeder, table, LineColumns(*names), rate_per)
    notes.append(
        f"Rated {counted(len(table), 'line')}, reading rates as failures a year per {rate_per}."
    )
    result = Export(rated, as_notes(notes), opendss_script(rated))
    if out is not None:
        with atomic_write(out) as stream:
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
    return read(rates, reading, columns=["rate"], identifiers=labels, only=["expected_failures"])


def yearly_rates(table: Table, wanted: Labels, year: int | None, notes: list[str]) -> pd.Series:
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
    stamps = _stamps(table, years or [name for name in named if name != feeder][:1])
    calendar, periods = _periods(stamps, feeders, notes)
    if year is not None:
        if stamps is None:
            raise InputError(f"{source} has no column of years. Drop {setting('year')}.")
        if not (chosen := (stamps.codes >= 0) & (calendar.years(periods) == year)).any():
            raise InputError(f"{source} has no row for {year}. Choose another {setting('year')}.")
        table, feeders, periods = table.take(chosen), feeders[chosen], periods[chosen]
    rates = amounts_in(table, "rate")
    refuse_values(table, "rate", np.isnan(rates), "is no rate. Fill it in, or delete the row.")
    seasons = pd.DataFrame({"feeder": feeders.codes, "period": periods * (calendar.per_year > 1)})
    way_out = f"Choose one year with {setting('year')}."
    refuse_values(table, feeder, seasons.duplicated().to_numpy(), f"already has a rate. {way_out}")
    n_periods = np.bincount(feeders.codes)[feeders.codes]
    whole = (
        f"does not have a rate for each {calendar.noun} of one year, and OpenDSS takes a year's."
    )
    refuse_values(table, feeder, abs(n_periods - calendar.per_year) >= 1, f"{whole} {way_out}")
    if matching("expected_failures", table) and np.array_equal(
        rates, amounts_in(table, "expected_failures")
    ):
        notes.append(
            warning(
                "Each rate equals its feeder's expected failures, so the model had no exposure in"
                " miles. Unless its target was failures a mile, these rates are far too high: train"
                f" again with {setting('exposure')}."
            )
        )
    return pd.Series(rates).groupby(feeders.texts, sort=False).sum()


def _labels(columns: Iterable[str]) -> list[str]:
    """Leave out a forecast's figures, of which each cause group adds one."""
    own = (name for name in columns if not re.fullmatch(r"(?i)expected_.+_failures", name))
    return [name for name in own if not matching(name, _RESULTS)]


def _stamps(table: Table, names: list[str]) -> Stamps | None:
    with suppress(InputError, IndexError):
        return read_stamps(table, names[0])
    return None


def _periods(
    stamps: Stamps | None, feeders: Labels, notes: list[str]
) -> tuple[Calendar, np.ndarray]:
    if stamps is None or not len(stamps.values):
        return Calendar(), np.zeros(len(feeders), int)
    dates = stamps.dates[stamps.codes]
    if (calendar := calendar_of(dates, feeders.codes, stamps.precision)) is None:
        calendar = Calendar("month" if stamps.precision == "month" else "year")
        notes += [warning("Took each date to stand for a whole year.")] * (calendar.unit == "year")
    return calendar, calendar.periods_of(dates)
