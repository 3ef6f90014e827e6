"""The weather of coming periods: as the table gives it, or else each past year's as a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._errors import setting
from feeder_rbf._results import rows
from feeder_rbf.outlook.timeline import Timeline
from feeder_rbf.tables.names import listing

# A past year is a scenario if it has weather for this share of the periods that need it.
_LEAST_COVERED = 0.9
# Where training met this many gaps, as with gusts too light to report, a gap is itself a reading.
_HABITUAL_GAPS = 0.05


@dataclass(frozen=True)
class Weather:
    names: list[str]  # of the scenarios; none if the table gives all the weather
    given: dict[str, np.ndarray]  # for each feature and coming row
    unknown: dict[str, np.ndarray]  # marks the rows that take a scenario's value
    past: dict[str, np.ndarray]  # for each feature, of shape (past periods, feeders)
    sources: list[np.ndarray]  # for each scenario, the past period that each coming period takes
    cells: tuple[np.ndarray, np.ndarray]  # each coming row's coming period and feeder
    note: str

    def values(self, scenario: int) -> dict[str, np.ndarray]:
        periods, feeders = self.cells
        return self.given | {
            name: np.where(
                self.unknown[name], grid[self.sources[scenario][periods], feeders], self.given[name]
            )
            for name, grid in self.past.items()
        }


def weather_of(timeline: Timeline, gap_shares: Mapping[str, float]) -> Weather:
    """`gap_shares` gives each weather feature's share of gaps in training."""
    panel, latest = timeline.panel, timeline.latest()
    columns = {name: panel.numbers(name) for name in gap_shares}
    has_weather = np.zeros(len(panel), bool)
    for values in columns.values():
        has_weather |= ~np.isnan(values)
    is_reading = {
        name: has_weather if gap_shares[name] >= _HABITUAL_GAPS else ~np.isnan(values)
        for name, values in columns.items()
    }
    own_row = timeline.pending[latest] & (panel.periods[latest] == timeline.coming_periods)
    given = {name: np.where(own_row, values[latest], np.nan) for name, values in columns.items()}
    unknown = {name: ~(own_row & is_reading[name][latest]) for name in columns}
    drawn = [
        it for it in columns if unknown[it].any() and (timeline.past & ~np.isnan(columns[it])).any()
    ]
    cells = np.searchsorted(timeline.periods, timeline.coming_periods), timeline.coming_feeders
    n_given = int((own_row & has_weather[latest]).sum())
    note = f"Used the table's own weather for {rows(n_given)}. " if n_given else ""
    if not drawn:
        note = (
            note
            or f"No column varies as weather (see {setting('weather')}), so there are no scenarios."
        )
        return Weather([], given, unknown, {}, [], cells, note.strip())

    reported = timeline.past & np.any([~np.isnan(columns[name]) for name in drawn], axis=0)
    periods = np.unique(panel.periods[reported])
    past = {}
    for name in drawn:
        # The last row stands for any period that is not on record.
        grid, kept = (
            np.full((len(periods) + 1, timeline.n_feeders), np.nan),
            reported & is_reading[name],
        )
        places = np.searchsorted(periods, panel.periods[kept]), timeline.feeders[kept]
        grid[places] = columns[name][kept]
        past[name] = _filled(pd.DataFrame(grid))
        past[name][places] = columns[name][kept]
    needed = np.unique(cells[0][np.any([unknown[name] for name in drawn], axis=0)])
    sources = _same_season(timeline, periods, needed)
    names = list(sources)
    if len(names) == 1:
        note += (
            f"The table has {listing(drawn)} for {names[0]} alone, so the forecast assumes that"
            " weather again. Give earlier years too, to average over them."
        )
    else:
        note += (
            f"Averaged over the {listing(drawn)} of {len(names)} years, {names[0]} to {names[-1]}."
        )
    return Weather(names, given, unknown, past, list(sources.values()), cells, note)


def _same_season(timeline: Timeline, past: np.ndarray, needed: np.ndarray) -> dict[str, np.ndarray]:
    """For each past year, find the place in `past` of each coming period's season, or -1."""
    calendar, coming = timeline.panel.calendar, timeline.periods
    times, first = calendar.times(coming), calendar.times(past[:1])[0]
    whole_years = np.floor(times - times[0] + 1e-9).astype(int)
    found, covered = {}, {}
    for back in range(int(np.ceil(times[0] - first)), -1 if past[0] >= coming[0] else 0, -1):
        wanted = calendar.years_later(coming, -back - whole_years)
        at = np.searchsorted(past, wanted, "right") - 1
        places = np.where((at >= 0) & (wanted - past[at] < calendar.step), at, -1)
        name = str(calendar.years(wanted[:1])[0])
        if calendar.unit == "year":
            name = timeline.panel.span(wanted[:1])
        found[name], covered[name] = places, np.mean(places[needed] >= 0)
    enough = _LEAST_COVERED * max(covered.values())
    return {name: places for name, places in found.items() if covered[name] >= enough}


def _filled(grid: pd.DataFrame) -> np.ndarray:
    """Fill a gap with the feeder's usual value, moved as the other feeders' was in that period."""
    shift = (grid - grid.mean()).mean(axis=1).fillna(0)
    usual = grid.sub(shift, axis=0).mean()
    guess = shift.to_numpy()[:, None] + usual.fillna(usual.mean()).to_numpy()
    known = grid.to_numpy()
    return np.where(np.isnan(known), guess.clip(np.nanmin(known), np.nanmax(known)), known)
