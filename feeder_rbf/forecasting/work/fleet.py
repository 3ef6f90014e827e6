"""The feeders in each year of a plan, as they will stand if it does no work."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing
from feeder_rbf._results import Note
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.timeline import MOMENT
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import AGE_AT_END

_MOST_FEEDERS = 50_000
_USUAL_CYCLE = 5


@dataclass(frozen=True)
class Fleet:
    """Arrays have shape (feeders, years), unless they say otherwise. Ages are in years."""

    first: Panel  # each feeder's first coming row
    years: np.ndarray  # the number of each year
    labels: np.ndarray  # each year as the table spells it
    cells: np.ndarray  # for each coming row, its place in the flattened arrays
    seasons: np.ndarray  # for each coming row, the time since its year began
    row_ages: np.ndarray  # for each coming row
    miles: np.ndarray  # 0 before a feeder enters service
    ages: np.ndarray  # at the year's start
    unknown: np.ndarray  # marks the ages that are only guessed, with no trim on record
    assumed: np.ndarray  # marks the ages that count from a trim which is only assumed
    booked: np.ndarray  # marks the trims that the table already shows
    cycle: int  # the usual years between trims on record
    notes: list[Note]

    @property
    def names(self) -> np.ndarray:
        return self.first.feeders.texts

    @property
    def open(self) -> np.ndarray:
        """Mark where there is line to trim, and no trim is booked for then or later."""
        return (self.miles > 0) & (self.booked[:, ::-1].cumsum(axis=1)[:, ::-1] == 0)

    def added(self, values: np.ndarray) -> np.ndarray:
        """Add a figure for each coming row up to years."""
        return np.bincount(self.cells, values, self.miles.size).reshape(self.miles.shape)

    def averaged(self, values: np.ndarray) -> np.ndarray:
        return self.added(values) / np.maximum(self.added(np.ones(len(values))), 1)


def ages_in(panel: Panel, trim: str) -> np.ndarray:
    """Return years since trimming, though the column may count months or days."""
    return panel.numbers(trim) / panel.roles.ageing[trim]


def fleet_of(outlook: Outlook, trim: str | None, n_years: int, oldest: float) -> Fleet:
    """Lay the coming rows out by year. A feeder never seen trimmed is at least `oldest`."""
    timeline, coming = outlook.timeline, outlook.coming
    feeders, shape = timeline.coming_feeders, (timeline.n_feeders, n_years)
    if timeline.n_feeders > _MOST_FEEDERS:
        raise InputError(
            f"The table has {timeline.n_feeders:,} feeders, and a plan takes at most"
            f" {_MOST_FEEDERS:,}. Plan each region by itself."
        )
    coming.refuse(
        np.isnan(coming.exposure),
        f"has no {coming.roles.exposure!r}, which leaves the cost unknown. Fill it in.",
    )
    start, calendar = coming.times.min(), coming.calendar
    years = np.minimum(coming.times - start + MOMENT, n_years - 1).astype(int)
    cells, seasons = feeders * n_years + years, coming.times - start - years

    ages = ages_in(coming, trim) if trim else np.zeros(len(coming))
    record = calendar.times(timeline.panel.periods)
    entered = record[np.unique(timeline.feeders, return_index=True)[1]]
    waited = np.where(entered > record.min(), start - entered, np.maximum(start - entered, oldest))
    row_ages = np.where(np.isnan(ages), waited[feeders] + coming.times - start, ages)

    def at_starts(values: np.ndarray) -> np.ndarray:
        grid, (places, rows) = np.zeros(shape, values.dtype), np.unique(cells, return_index=True)
        grid.flat[places] = values[rows]
        return grid

    trims = _trims_on_record(outlook, trim)
    coming_trims = trims[trims["time"].between(start - MOMENT, start + n_years - 2 * MOMENT)]
    booked = np.zeros(shape, bool)
    booked[coming_trims["feeder"], (coming_trims["time"] - start + MOMENT).astype(int)] = True
    # Ages are rounded, so one trim can be dated a little differently by each row.
    gaps = trims.groupby("feeder")["time"].diff().loc[lambda years: years > 0.75]
    numbers = calendar.years(timeline.periods[:1]) + np.arange(n_years)
    by_year = coming.stamps is not None and coming.stamps.precision == "year"
    first = coming.take(timeline.first_rows)
    unknown = at_starts(np.isnan(ages))
    return Fleet(
        first=first,
        years=numbers,
        labels=np.asarray(coming.spell(timeline.periods)) if by_year else numbers,
        cells=cells,
        seasons=seasons,
        row_ages=row_ages,
        miles=at_starts(coming.exposure),
        ages=at_starts(row_ages),
        unknown=unknown,
        assumed=at_starts(timeline.assumed_resets(coming, trim)) if trim else np.zeros(shape, bool),
        booked=booked,
        cycle=round(gaps.median()) if len(gaps) else _USUAL_CYCLE,
        notes=_notes(outlook, first.feeders.texts, booked, unknown),
    )


def _trims_on_record(outlook: Outlook, trim: str | None) -> pd.DataFrame:
    """Date the trim that each row's age counts from, in order of feeder and time."""
    if trim is None:
        return pd.DataFrame({"feeder": np.empty(0, int), "time": np.empty(0)})
    panel, calendar = outlook.timeline.panel, outlook.coming.calendar
    times = [calendar.times(panel.periods) - ages_in(panel, trim)]
    if (at_end := panel.amounts(AGE_AT_END.format(trim))) is not None:
        ends = calendar.times(panel.periods + calendar.step)
        times.append(ends - at_end / panel.roles.ageing[trim])
    feeders = np.tile(outlook.timeline.feeders, len(times))
    trims = pd.DataFrame({"feeder": feeders, "time": np.concatenate(times)})
    return trims.dropna().sort_values(["feeder", "time"])


def _notes(
    outlook: Outlook, names: np.ndarray, booked: np.ndarray, unknown: np.ndarray
) -> list[Note]:
    coming, timeline, notes = outlook.coming, outlook.timeline, []
    calendar, first, last = coming.calendar, timeline.periods[:1], timeline.panel.periods.max()
    if len(done := names[booked.any(axis=1)]):
        notes.append(
            Note.info(
                "trims_booked",
                f"The table shows {counted(len(done), 'feeder')} as trimmed within the plan's years"
                f" already ({listing(done, 3)}). Those trims are not scheduled or paid for again.",
            )
        )
    if len(never := names[unknown.any(axis=1)]):
        notes.append(
            Note.info(
                "no_trim_on_record",
                f"No trim is on record for {counted(len(never), 'feeder')} ({listing(never, 3)})."
                " Each is taken to be among the oldest, or if it entered the table late, as old as"
                " its first row.",
            )
        )
    if np.diff(calendar.times(np.append(last + calendar.step, first)))[0] > 1 - MOMENT:
        notes.append(
            Note.warning(
                "gap_before_plan",
                f"The table ends in {coming.span(np.array([last]))} and the plan starts in"
                f" {coming.span(first)}, so no feeder is taken to be trimmed in between. If any"
                " was, add rows with its new age and no failures, or the backlog is overstated.",
            )
        )
    if calendar.per_year > 1:
        civil = calendar.times(first)[0] % 1 < 0.02
        way_out = "" if civil else f" For calendar years, give {setting('start')}."
        said = f"Added each {calendar.noun} up to years, the first from {coming.span(first)}."
        notes.append(Note.info("added_to_years", said + way_out))
    return notes
