"""Reading a column of periods however it is spelled, and spelling later ones the same way."""

import re
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import pandas as pd

from feeder_rbf.panel.calendar import UNITS, Calendar, from_years
from feeder_rbf.panel.values import refuse_values
from feeder_rbf.tables import Table, as_dates, find_column

# 2021, FY21, 2021/22 or 2021-2022, perhaps with a quarter before or after.
_LABEL = re.compile(
    r"(?:Q(?P<before>[1-4])[-/ ']*)?(?:[FC]Y[- ']?)?(?P<year>\d{4}|\d\d)"
    r"(?:[-/\u2013](?P<next>\d{4}|\d\d))?(?:[-/ ]?Q(?P<after>[1-4]))?",
    re.IGNORECASE,
)
_MONTH_FORMATS = (
    *("%Y-%m", "%Y%m", "%Y/%m", "%m/%Y", "%m-%Y", "%YM%m", "%Y %b"),
    *("%b %Y", "%B %Y", "%b-%Y", "%b-%y"),
)
_DAY_FORMATS = (
    *("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y"),
    *("%d-%b-%Y", "%d %b %Y", "%b %d, %Y", "%Y-%m-%d %H:%M:%S"),
)
_SERIAL_ZERO = np.datetime64("1899-12-30")
_LAST_YEAR = 2500
_DAYS_IN = {"year": 330, "quarter": 85, "month": 28}


@dataclass(frozen=True)
class Stamps:
    """The distinct values of a time column."""

    values: pd.Index  # as the user gave them
    dates: np.ndarray  # the day that each names, or the first day of its period
    precision: str  # the shortest unit that this spelling can name
    codes: np.ndarray  # each row's value, or -1 for a gap

    def spell(self, calendar: Calendar, periods: np.ndarray) -> np.ndarray:
        """Spell periods as these values are spelled, or failing that, as `prepare` does."""
        if not len(self.values) or (calendar.unit == "year" and self.precision != "year"):
            return calendar.labels(periods)
        own = calendar.periods_of(self.dates)
        last = int(np.argmax(self.dates))
        known = dict(zip(own.tolist(), self.values, strict=True))
        new = [period for period in np.unique(periods).tolist() if period not in known]
        known |= dict(zip(new, self._new(calendar, np.array(new, int), last), strict=True))
        return pd.Series([known[period] for period in periods.tolist()]).to_numpy()

    def _new(self, calendar: Calendar, periods: np.ndarray, last: int) -> list[object]:
        example, starts = self.values[last], pd.DatetimeIndex(calendar.starts(periods))
        if isinstance(example, pd.Period):
            return [example + int(n) for n in periods - calendar.periods_of(self.dates)[last]]
        if self.precision in ("year", "quarter") and isinstance(example, str):
            return [_relabelled(example, day.year, day.quarter) for day in starts]
        if self.precision in ("year", "quarter") or calendar.unit == "year":
            return list(calendar.labels(periods))
        days = starts if calendar.unit == "day" else _on_the_same_day(starts, self.dates, calendar)
        if isinstance(example, datetime):
            # Some places change their clocks at midnight, which then comes twice or never.
            first = np.ones(len(days), dtype=bool)
            return list(days.tz_localize(example.tzinfo, first, nonexistent="shift_forward"))
        if isinstance(example, date):
            return list(days.date)
        texts, dates = [_text(value) for value in self.values], pd.DatetimeIndex(self.dates)
        for form in (*_MONTH_FORMATS, *_DAY_FORMATS):
            if list(dates.strftime(form)) == texts:
                return [
                    text if isinstance(example, str) else int(text) for text in days.strftime(form)
                ]
        if not isinstance(example, str) and example > _LAST_YEAR:
            return list((days.to_numpy("M8[D]") - _SERIAL_ZERO).astype(int))
        return list(calendar.labels(periods))


def read_stamps(table: Table, name: str) -> Stamps:
    """Read years, fiscal years, quarters, months or dates. A large number is never a year."""
    column = table[find_column(table, name)]
    codes, values = pd.factorize(column)
    if isinstance(values, pd.CategoricalIndex):
        values = pd.Index(values.tolist())
    if values.dtype.kind == "f" and not (values % 1).any() and (abs(values) < 1e15).all():
        values = values.astype(np.int64)
    if isinstance(values, pd.PeriodIndex):
        unit = {"Y": "year", "Q": "quarter", "M": "month"}.get(values.freqstr[0], "day")
        return Stamps(values, values.start_time.to_numpy("M8[D]"), unit, codes)
    texts = pd.Series([_text(value) for value in values], dtype=object)
    if found := _as_years(texts) or _as_labels(texts) or _as_months(texts):
        return Stamps(values, *found, codes)
    # The first row of each value, so that a complaint names a row of the table.
    rows = np.unique(codes, return_index=True)[1][int((codes < 0).any()) :]
    cells = table.only(column.name).take(rows)
    if column.dtype.kind != "M":
        cells = cells.with_column(column.name, texts.to_numpy())
    dates = as_dates(cells, name).to_numpy("M8[D]")
    is_year = pd.to_numeric(texts, errors="coerce").le(_LAST_YEAR).to_numpy()
    refuse_values(cells, name, is_year, "is not spelled like the column's other periods.")
    real = ~np.isnat(dates)
    recoded = np.append(np.where(real, np.cumsum(real) - 1, -1), -1)
    return Stamps(values[real], dates[real], "day", recoded[codes])


def calendar_of(dates: np.ndarray, feeders: np.ndarray, precision: str = "day") -> Calendar | None:
    """Tell the periods' length from how far apart a feeder's rows are. None if none has two."""
    if precision in ("year", "quarter"):
        return Calendar(precision)
    pairs = pd.DataFrame({"feeder": feeders, "date": dates.astype("M8[D]").astype(np.int64)})
    pairs = pairs.drop_duplicates().sort_values(["feeder", "date"])
    gaps = np.diff(pairs["date"])[np.diff(pairs["feeder"]) == 0]
    if not len(gaps):
        return None
    usual = np.quantile(gaps, 0.25, method="higher")
    unit = next((unit for unit, days in _DAYS_IN.items() if usual >= days), "day")
    periods = np.unique(Calendar(unit).periods_of(np.unique(dates)))
    if unit != "day" and len(set(gaps)) == 1 and gaps[0] in (28, 91, 364) and len(periods) > 2:
        return Calendar("day", step=int(gaps[0]))
    steady = unit != "year" and len(periods) > 2
    return Calendar(unit, step=int(np.gcd.reduce(np.diff(periods))) if steady else 1)


def is_shorter(unit: str, other: str) -> bool:
    return UNITS.index(unit) > UNITS.index(other)


def _text(value: object) -> str:
    return str(value).strip().removesuffix(".0")


def _as_years(texts: pd.Series) -> tuple[np.ndarray, str] | None:
    """Read plain numbers: 2021, 2021.5 for its middle, or 1, 2, 3 for years that are counted."""
    years = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    if not ((years >= 0) & (years <= _LAST_YEAR)).all():
        return None
    return from_years(years), "day" if (years % 1).any() else "year"


def _as_labels(texts: pd.Series) -> tuple[np.ndarray, str] | None:
    years, by_quarter = [], set()
    for text in texts:
        if (match := _LABEL.fullmatch(text)) is None:
            return None
        year = int(match["year"])
        if len(match["year"]) == 2:
            year += 1900 if year > 68 else 2000
        # In 2021-07 the second number is a month, not the year in which the period ends.
        if match["next"] and not str(year + 1).endswith(match["next"]):
            return None
        quarter = match["before"] or match["after"]
        years.append(year + (int(quarter or 1) - 1) / 4)
        by_quarter.add(bool(quarter))
    return from_years(np.array(years)), "quarter" if True in by_quarter else "year"


def _as_months(texts: pd.Series) -> tuple[np.ndarray, str] | None:
    if texts.str.fullmatch(r"\d{5}").any():  # a spreadsheet's serial date
        return None
    for form in _MONTH_FORMATS:
        dates = pd.to_datetime(texts, format=form, errors="coerce")
        if dates.notna().all():
            return dates.to_numpy("M8[D]"), "month"
    return None


def _relabelled(example: str, year: int, quarter: int) -> str:
    """Put another year and quarter into a label such as FY18 or 2023/24 Q3."""
    if (match := _LABEL.fullmatch(example := example.strip())) is None:
        return str(year)
    parts = {"after": quarter, "next": year + 1, "year": year, "before": quarter}
    for part, number in parts.items():
        if match[part]:
            start, end = match.span(part)
            example = example[:start] + f"{number:04}"[start - end :] + example[end:]
    return example


def _on_the_same_day(
    starts: pd.DatetimeIndex, dates: np.ndarray, calendar: Calendar
) -> pd.DatetimeIndex:
    """Date periods as the user does, such as by their last day."""
    latest = dates.max(keepdims=True)
    example, start = pd.Timestamp(latest[0]), calendar.starts(calendar.periods_of(latest))[0]
    months = (starts.to_period("M") + (example.month - pd.Timestamp(start).month)).to_timestamp()
    days = np.minimum(31 if example.is_month_end else example.day, months.days_in_month)
    return months + pd.to_timedelta(days - 1, "D")
