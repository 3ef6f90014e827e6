"""Which periods are coming, and which rows of a panel speak for each feeder in them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing, rows
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import from_years
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import AGE_AT_END
from feeder_rbf.panel.running_totals import neighbours

NO_TEST = "no_test"  # the code of a note that the model has seen the coming periods
MOMENT = 1e-6  # in years: more than a time's rounding error
_MOST_YEARS_AHEAD = 30
_MOST_ROWS = 20_000_000
_USUAL_PAUSES = 0.99  # the share of pauses between a feeder's rows that count as usual
_MOST_GONE = 0.5


@dataclass(frozen=True)
class Timeline:
    """A coming row is a feeder in a coming period. They run by feeder, and then by period."""

    panel: Panel  # the rows that may be used, in order of feeder and period
    feeders: np.ndarray  # of each of those rows, numbered as they first come in the table
    pending: np.ndarray  # marks those later than any failure on record
    coming_feeders: np.ndarray
    coming_periods: np.ndarray
    notes: list[Note]

    @property
    def n_feeders(self) -> int:
        return int(self.feeders[-1]) + 1

    @property
    def periods(self) -> np.ndarray:
        return np.unique(self.coming_periods)

    @property
    def period_numbers(self) -> np.ndarray:
        """Each coming row's place in `periods`."""
        return np.searchsorted(self.periods, self.coming_periods)

    @property
    def first_rows(self) -> np.ndarray:
        """Each feeder's first coming row."""
        return np.searchsorted(self.coming_feeders, np.arange(self.n_feeders))

    @property
    def past(self) -> np.ndarray:
        """Mark the rows before the coming periods; failing those, all of them."""
        before = self.panel.periods < self.coming_periods.min()
        return before if before.any() else ~before

    def latest(self, known: np.ndarray | None = None, *, earlier: bool = False) -> np.ndarray:
        """Find for each coming row its feeder's latest row by then that is `known`, or -1."""
        rows = np.arange(len(self.panel)) if known is None else np.flatnonzero(known)
        first, last = self.panel.periods.min(), self.coming_periods.max()
        width = last - first + 1
        places = self.feeders[rows] * width + self.panel.periods[rows] - first
        wanted = self.coming_feeders * width + self.coming_periods - first
        at = np.searchsorted(places, wanted, "left" if earlier else "right") - 1
        found = np.append(rows, -1)[at]
        return np.where(self.feeders[found] == self.coming_feeders, found, -1)

    def carried(self, values: np.ndarray) -> np.ndarray:
        """Return, for each coming row, its feeder's latest value that is not a gap."""
        return np.append(values, np.nan)[self.latest(~np.isnan(values))]

    def last_known(self, values: np.ndarray) -> np.ndarray:
        """Return, for each feeder, its latest value that is not a gap."""
        return pd.Series(values).groupby(self.feeders).last().to_numpy()

    def past_sums(self, values: np.ndarray) -> np.ndarray:
        """Add up each feeder's past values, taking gaps as zero."""
        past = self.past
        return np.bincount(self.feeders[past], np.nan_to_num(values[past]), self.n_feeders)

    def assumed_resets(self, coming: Panel, age: str) -> np.ndarray:
        """Mark the coming rows whose age counts from a later time than the table shows."""
        if self.panel.amounts(AGE_AT_END.format(age)) is not None:
            return np.zeros(len(coming), bool)
        return reset_times(coming, age) > self.carried(reset_times(self.panel, age)) + MOMENT


def reset_times(rows: Panel, age: str) -> np.ndarray:
    """Return the time at which each row's age was last zero."""
    return rows.calendar.times(rows.periods) - rows.numbers(age) / rows.roles.ageing[age]


def timeline_of(
    panel: Panel, trained_to: float | None, year: int | None, n_years: int | None = None
) -> Timeline:
    """Look ahead to `year`; or else to the last rows with no failures, or the year after them all.

    With `n_years`, that many whole years are coming, from the first of those periods on.
    """
    roles, calendar = panel.roles, panel.calendar
    if roles.id is None:
        raise InputError(
            f"The model does not know which column names a feeder. Train it with {setting('id')}."
        )
    panel.refuse(panel.feeders.codes < 0, "names no feeder. Fill it in, or delete the row.")
    learned = (
        None
        if trained_to is None
        else int(calendar.periods_of(from_years(np.array([trained_to])))[0])
    )
    if panel.stamps is None:
        panel = _placed_before(panel, learned, year)
    panel.refuse(~panel.dated, f"has no {roles.time!r}. Fill it in, or delete the row.")
    recorded = panel.periods[~np.isnan(panel.counts)]
    end = recorded.max() if len(recorded) else learned
    pending = np.zeros(len(panel), bool)
    if end is not None and panel.stamps is not None:
        pending = panel.periods > end

    if year is None and n_years is None and pending.any():
        periods = np.unique(panel.periods[pending])
    else:
        first = _first_period(panel, pending, year)
        periods = _years_from(panel, first, n_years or 1)
    # A look back at a past year must not see what came after it.
    first_year = panel.periods <= _years_from(panel, periods[0], 1)[-1]
    usable = (pending | first_year) & (panel.periods <= periods[-1])
    notes = _notes(panel, usable, periods, learned)
    usable &= ~_out_of_service(panel, usable, usable & ~pending, notes)
    panel, pending = panel.take(usable), pending[usable]
    feeders = pd.factorize(panel.feeders.codes)[0]
    panel.refuse(
        pd.DataFrame({"feeder": feeders, "period": panel.periods}).duplicated().to_numpy(),
        f"is of a feeder that already has a row for that {calendar.noun}. Give one row for each"
        f" feeder and period, and a model trained with {setting('time')}.",
    )
    order = np.lexsort([panel.periods, feeders])
    first_periods = pd.Series(panel.periods).groupby(feeders).min().to_numpy()
    if len(first_periods) * len(periods) > _MOST_ROWS:
        raise InputError(
            f"{len(first_periods):,} feeders in {len(periods):,} periods are too many: at most"
            f" {_MOST_ROWS:,} rows can be forecast. Take each region by itself."
        )
    coming_feeders, coming = np.nonzero(first_periods[:, None] <= periods)
    return Timeline(
        panel.take(order), feeders[order], pending[order], coming_feeders, periods[coming], notes
    )


def _placed_before(panel: Panel, learned: int | None, year: int | None) -> Panel:
    """Take a table with no time column to describe the period before the coming ones."""
    if year is not None:
        learned = panel.calendar.first_of(_checked(year, 1, 9000, panel)) - panel.calendar.step
    if learned is None:
        raise InputError(
            f"{panel.source} has no time column that the model knows. Name the year:"
            f" {setting('year')} for forecast, {setting('start')} for plan."
        )
    periods = np.full(len(panel), learned)
    return replace(panel, periods=periods, times=panel.calendar.times(periods))


def _first_period(panel: Panel, pending: np.ndarray, year: int | None) -> int:
    calendar, last = panel.calendar, int(panel.periods.max())
    if year is None:
        return int(panel.periods[pending].min()) if pending.any() else last + calendar.step
    years = calendar.years(np.array([panel.periods.min(), last])).tolist()
    first = calendar.first_of(_checked(year, years[0], years[1], panel))
    return first + (last - first) % calendar.step


def _checked(year: int, first: int, last: int, panel: Panel) -> int:
    if not first <= year <= last + _MOST_YEARS_AHEAD:
        raise InputError(
            f"{panel.source} runs from {first} to {last}, so it cannot be rolled forward to"
            f" {year}. Give a year such as {last + 1}, at most {_MOST_YEARS_AHEAD} years ahead."
        )
    return year


def _years_from(panel: Panel, first: int, n_years: int) -> np.ndarray:
    calendar = panel.calendar
    stop = calendar.years_later(np.array([first]), n_years)[0]
    # A year holds 52 weeks, and not the start of a 53rd.
    return first + calendar.step * np.arange(max(round((stop - first) / calendar.step), 1))


def _out_of_service(
    panel: Panel, usable: np.ndarray, past: np.ndarray, notes: list[Note]
) -> np.ndarray:
    """Mark the feeders whose rows stop for over a year, and for longer than any usually pause."""
    if not past.any():
        return past
    codes, periods, calendar = panel.feeders.codes[usable], panel.periods[usable], panel.calendar
    before, after = neighbours(codes, periods)
    pauses = periods[after] - periods[before] - calendar.step
    usual = np.quantile(pauses, _USUAL_PAUSES) if len(pauses) else 0
    end = panel.periods[past].max(keepdims=True)
    last = pd.Series(periods).groupby(codes).max()
    silence = end[0] - last
    # A table may have rows only every few years, and one that is missing tells little.
    has_missed_two = last < np.unique(panel.periods[past])[-2:].min()
    is_gone = has_missed_two & (silence > max(usual, calendar.per_year * calendar.step))
    names = [panel.feeders.names[code] for code in silence.index[is_gone]]
    fact = (
        f"the rows of {counted(len(names), 'feeder')} stop long before {panel.span(end)}"
        f" ({listing(names, 3)})"
    )
    if is_gone.mean() > _MOST_GONE:
        raise Unsettled(
            f"{panel.source}: {fact}, and they are most of the system. Correct"
            f" any mistyped {panel.roles.time!r}, or delete the feeders that are out of service.",
            "rows_stop",
        )
    if names:
        text = f"Taken to be out of service, with no forecast or work, since {fact}."
        notes.append(Note.warning("rows_stop", text, float(is_gone.mean())))
    if n_late := int(((silence > 0) & ~is_gone).sum()):
        text = f"Feeders that are forecast though their last row is not the latest: {n_late:,}."
        notes.append(Note.info("stale_feeders", text))
    return np.isin(panel.feeders.codes, silence.index[is_gone])


def _notes(
    panel: Panel, usable: np.ndarray, periods: np.ndarray, learned: int | None
) -> list[Note]:
    notes = []
    if later := int((~usable).sum()):
        last_used = panel.span(panel.periods[usable].max(keepdims=True))
        notes.append(Note.info("later_rows_ignored", f"Ignored {rows(later)} after {last_used}."))
    if learned is not None and learned >= periods[0]:
        notes.append(
            Note.info(
                NO_TEST,
                f"The model was trained on {panel.span(periods[:1])} or later, so this is no test.",
            )
        )
    return notes
