"""Periods of one length. A period is an ordinal of pandas' periods, so the next is one more."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting

_PER_YEAR = {"year": 1.0, "quarter": 4.0, "month": 12.0, "day": 365.25}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ISO_LABELS = {"quarter": "%Y-Q%q", "month": "%Y-%m", "day": "%Y-%m-%d"}
_EPOCH = 1970
UNITS = tuple(_PER_YEAR)


@dataclass(frozen=True)
class Calendar:
    """Years, quarters, months or days. Methods take and return arrays."""

    unit: str = "year"
    first_month: int = 1  # of a year; shorter periods are always the civil ones
    step: int = 1  # the units in one row of a table: 7 days for weeks, 6 months for half-years

    @classmethod
    def named(cls, period: str = "year", year_starts: str | None = None) -> "Calendar":
        """Return the calendar that the settings `period` and `year_starts` describe."""
        if period not in UNITS:
            raise InputError(f"{setting('period')} is {period!r}. Give one of {', '.join(UNITS)}.")
        start = re.fullmatch(r"(0?[1-9]|1[0-2])(?:[-/]0?1)?", year_starts or "1")
        if start is None:
            raise InputError(
                f"{setting('year_starts')} is {year_starts!r}. Give the first of a month, with the"
                " month first, such as 04-01 for 1 April."
            )
        return cls(period, int(start[1]) if period == "year" else 1)

    @property
    def noun(self) -> str:
        """Name one row's period in a sentence."""
        if self.step == 1:
            return self.unit
        return "week" if (self.unit, self.step) == ("day", 7) else f"{self.step}-{self.unit} period"

    @property
    def per_year(self) -> float:
        return _PER_YEAR[self.unit] / self.step

    def periods_of(self, dates: np.ndarray) -> np.ndarray:
        """Return the period that holds each date. None may be NaT."""
        index = pd.DatetimeIndex(np.asarray(dates).astype("datetime64[s]"))
        return index.to_period(self._frequency).asi8

    def starts(self, periods: np.ndarray) -> np.ndarray:
        """Return each period's first day. Its last is the day before `starts(periods + step)`."""
        return self._index(periods).asfreq("D", "start").asi8.astype("datetime64[D]")

    def lengths(self, periods: np.ndarray) -> np.ndarray:
        """Return each period's number of days."""
        return (self.starts(periods + self.step) - self.starts(periods)).astype(np.int64)

    def years(self, periods: np.ndarray) -> np.ndarray:
        """Return the year in which each period starts."""
        return self.starts(periods).astype("datetime64[Y]").astype(np.int64) + _EPOCH

    def first_of(self, year: int) -> int:
        """Return the first period that starts in a year."""
        return int(self.periods_of(np.array([f"{year:04}-{self.first_month:02}"], "M8[M]"))[0])

    def years_later(self, periods: np.ndarray, n_years: np.ndarray | int) -> np.ndarray:
        """Return the periods at the same season, some years later or earlier."""
        if self.unit != "day":
            return periods + n_years * round(_PER_YEAR[self.unit])
        return self.periods_of(from_years(self.times(periods) + n_years))

    def times(self, periods: np.ndarray) -> np.ndarray:
        """Return when each period starts, in years: for measuring elapsed time, and the season."""
        return in_years(self.starts(periods))

    def labels(self, periods: np.ndarray) -> np.ndarray:
        """Spell periods: the number 2023, or 2023/24, 2023-Q3, 2023-07 or 2023-07-14."""
        if self.unit != "year":
            return self._index(periods).strftime(_ISO_LABELS[self.unit]).to_numpy(object)
        years = self.years(periods)
        if self.first_month == 1:
            return years
        return np.array([f"{year}/{(year + 1) % 100:02}" for year in years], object)

    @property
    def _frequency(self) -> str:
        last_month = _MONTHS[self.first_month - 2]
        return f"Y-{last_month}" if self.unit == "year" else self.unit[0].upper()

    def _index(self, periods: np.ndarray) -> pd.PeriodIndex:
        return pd.PeriodIndex.from_ordinals(np.asarray(periods, np.int64), freq=self._frequency)


def in_years(dates: np.ndarray) -> np.ndarray:
    """Return dates as years with a fraction, in which every month is a twelfth; NaN for NaT."""
    days = pd.DatetimeIndex(np.asarray(dates).astype("datetime64[s]"))
    month = days.month - 1 + (days.day - 1) / days.days_in_month
    return np.asarray(days.year + month / 12, float)


def from_years(years: np.ndarray) -> np.ndarray:
    """Undo `in_years`, to the nearest day."""
    whole, part = np.divmod(np.round((years - _EPOCH) * 12, 6), 1)
    months = whole.astype(np.int64).astype("datetime64[M]")
    first, days = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]")
    return first + np.rint(part * (days - first).astype(int)).astype(np.int64)
