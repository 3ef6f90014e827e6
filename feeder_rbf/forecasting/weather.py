"""The weather of coming periods: as the table gives it, and for the rest a set of scenarios.

A row with no weather takes each past year's in the same season. One with some takes the rest from
past periods like it, by predictive mean matching with local residuals: each missing column is
regressed on those that are given, and the past rows with the nearest fits lend their residuals.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from feeder_rbf._arithmetic import whole_years
from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing, rows
from feeder_rbf._results import Note
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.model.features import NumberFeature

# A past year is a scenario if it has weather for this share of the periods that need it.
_LEAST_COVERED = 0.9
# Where training met this many gaps, as with gusts too light to report, a gap is itself a reading.
_HABITUAL_GAPS = 0.05
_N_ANALOGUES = 10
_MOST_DONORS = 20_000


@dataclass(frozen=True)
class Weather:
    names: list[str]  # of the past years that are the scenarios, if they are years
    values: dict[str, np.ndarray]  # for each feature, of shape (scenarios, coming rows)
    given: dict[str, np.ndarray]  # for each feature, marks the coming rows that the table gives
    notes: list[Note]

    @property
    def n_scenarios(self) -> int:
        return max(map(len, self.values.values()), default=1)

    def scenario(self, number: int) -> dict[str, np.ndarray]:
        return {name: values[number % len(values)] for name, values in self.values.items()}


def weather_of(timeline: Timeline, features: Mapping[str, NumberFeature]) -> Weather:
    panel, latest = timeline.panel, timeline.latest()
    columns = {name: panel.numbers(name) for name in features}
    own_row = timeline.pending[latest] & (panel.periods[latest] == timeline.coming_periods)
    given = {name: np.where(own_row, column[latest], np.nan) for name, column in columns.items()}
    has_weather = _any_known(given, len(latest))
    notes = beyond_record(given, features)
    if has_weather.any():
        notes.append(
            Note.info("own_weather", f"Used the given weather for {rows(int(has_weather.sum()))}.")
        )
    drawn = {
        name: column
        for name, column in columns.items()
        if (timeline.past & ~np.isnan(column)).any()
    }
    habitual = [name for name, feature in features.items() if feature.gap_share >= _HABITUAL_GAPS]
    values, names = {name: own[None] for name, own in given.items()}, list[str]()
    if drawn and not has_weather.all():
        names, years = _past_years(timeline, drawn, habitual, ~has_weather)
        values |= {name: np.where(has_weather, given[name], past) for name, past in years.items()}
        notes.append(_past_weather_note(drawn, names))
    n = len(names) or _N_ANALOGUES
    for name, (filled, fills) in _analogues(timeline, drawn, given, habitual, n).items():
        values[name] = np.array(np.broadcast_to(values[name], (n, len(latest))))
        values[name][:, filled] = fills
        notes.append(
            Note.info(
                "weather_filled",
                f"Filled {name!r} in {rows(len(filled))} from {n} past periods whose other weather"
                " was most like theirs.",
            )
        )
    absent = f"No column varies as weather (see {setting('weather')}), so there are no scenarios."
    known = {name: ~np.isnan(own) for name, own in given.items()}
    return Weather(names, values, known, notes or [Note.info("no_weather_columns", absent)])


def _past_weather_note(columns: Iterable[str], years: list[str]) -> Note:
    if len(years) > 1:
        span = f"{len(years)} years, {years[0]} to {years[-1]}"
        return Note.info("past_weather", f"Averaged over the {listing(columns)} of {span}.")
    return Note.info(
        "one_year_of_weather",
        f"The table has {listing(columns)} for {years[0]} alone, so the forecast assumes that"
        " weather again. Give earlier years too, to average over them.",
    )


def beyond_record(
    given: Mapping[str, np.ndarray], features: Mapping[str, NumberFeature]
) -> list[Note]:
    """Warn of weather that is past either end of what training met."""
    found = []
    for name, feature in features.items():
        for sign, record, word in ((1, feature.high, "highest"), (-1, feature.low, "lowest")):
            if (beyond := sign * given[name] > sign * record).any():
                furthest = sign * np.max(sign * given[name][beyond])
                found.append(
                    Note.warning(
                        "weather_beyond_record",
                        f"{name!r} reaches {furthest:g}, and the {word} on record is {record:g}"
                        f" ({rows(int(beyond.sum()))} beyond it). The model has never seen such"
                        " weather, so failures may be far outside their interval.",
                        size=1.0,
                    )
                )
    return found


def _any_known(columns: Mapping[str, np.ndarray], n_rows: int) -> np.ndarray:
    return np.any(
        [np.zeros(n_rows, bool), *(~np.isnan(column) for column in columns.values())], axis=0
    )


def _analogues(
    timeline: Timeline,
    columns: Mapping[str, np.ndarray],
    given: Mapping[str, np.ndarray],
    habitual: list[str],
    n: int,
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Return, for each column, the coming rows that it is filled in and their `n` values."""
    known = np.array([~np.isnan(given[name]) for name in columns], ndmin=2)
    if not len(partial := np.flatnonzero(known.any(axis=0) & ~known.all(axis=0))):
        return {}
    panel, feeders = timeline.panel, timeline.coming_feeders[partial]
    reported = timeline.past & _any_known(columns, len(panel))
    past = pd.DataFrame(columns)[reported]
    # A windy hill stays windy, so rows are matched by how they differ from their feeder's usual.
    usual = past.groupby(timeline.feeders[reported]).mean().reindex(range(timeline.n_feeders))
    usual = usual.fillna(past.mean()).to_numpy()
    asked = np.column_stack([given[name][partial] for name in columns]) - usual[feeders]
    times = panel.calendar.times(timeline.coming_periods[partial]), panel.times[reported]
    seasons = [
        np.column_stack([np.sin(angle), np.cos(angle)]).round(6)
        for angle in (2 * np.pi * (one % 1) for one in times)
    ]
    lent = past.to_numpy() - usual[timeline.feeders[reported]]
    fills = _completed(asked, lent, (seasons[0], seasons[1]), n) + usual[feeders]
    found = {}
    for at, name in enumerate(columns):
        own = np.maximum(fills[..., at], past[name].min())
        # A gap that like periods have too is a reading.
        filled = np.isnan(asked[:, at]) & (
            np.isnan(own).mean(axis=0) < (0.5 if name in habitual else 1)
        )
        if filled.any():
            own = own[:, filled]
            found[name] = partial[filled], np.where(np.isnan(own), np.nanmedian(own, axis=0), own)
    return found


def _past_years(
    timeline: Timeline, columns: Mapping[str, np.ndarray], habitual: list[str], needed: np.ndarray
) -> tuple[list[str], dict[str, np.ndarray]]:
    """Return the years' names, and each column in shape (years, coming rows)."""
    panel, coming = timeline.panel, timeline.period_numbers
    reported = timeline.past & _any_known(columns, len(panel))
    periods = np.unique(panel.periods[reported])
    sources = _same_season(timeline, periods, np.unique(coming[needed]))
    found = {}
    for name, values in columns.items():
        # The last row stands for any period that is not on record.
        grid = np.full((len(periods) + 1, timeline.n_feeders), np.nan)
        kept = reported & (~np.isnan(values) | (name in habitual))
        places = np.searchsorted(periods, panel.periods[kept]), timeline.feeders[kept]
        grid[places] = values[kept]
        grid = _filled(pd.DataFrame(grid))
        grid[places] = values[kept]
        found[name] = grid[np.array([*sources.values()])[:, coming], timeline.coming_feeders]
    return list(sources), found


def _same_season(timeline: Timeline, past: np.ndarray, needed: np.ndarray) -> dict[str, np.ndarray]:
    """For each past year, find the place in `past` of each coming period's season, or -1."""
    calendar, coming = timeline.panel.calendar, timeline.periods
    times, first = calendar.times(coming), calendar.times(past[:1])[0]
    years_on = whole_years(times - times[0]).astype(int)
    found, covered = {}, {}
    for back in range(int(np.ceil(times[0] - first)), -1 if past[0] >= coming[0] else 0, -1):
        wanted = calendar.years_later(coming, -back - years_on)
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


def _completed(
    asked: np.ndarray, past: np.ndarray, given_too: tuple[np.ndarray, np.ndarray], n: int
) -> np.ndarray:
    """Return `n` completions of the (rows, columns) `asked`, in shape (n, rows, columns).

    `given_too` has further predictors, such as the season, for `asked` and for `past`. Where a
    donor has a gap, so has the completion.
    """
    found = np.repeat(asked[None], n, axis=0)
    distinct = np.unique(np.nan_to_num(past, nan=np.inf), axis=0, return_index=True)[1]
    donors = np.sort(distinct)[:: -(-len(distinct) // _MOST_DONORS)]
    past, terms = past[donors], given_too[1][donors]
    patterns, pattern = np.unique(np.isnan(asked), axis=0, return_inverse=True)
    for at, missing in enumerate(patterns):
        rows, usable = np.flatnonzero(pattern == at), ~np.isnan(past[:, ~missing]).any(axis=1)
        if not (usable.any() and missing.any()):
            continue
        known = np.column_stack([past[:, ~missing], terms])[usable]
        own = np.column_stack([asked[:, ~missing], given_too[0]])[rows]
        lent = past[usable][:, missing]
        slopes = np.column_stack([_slopes(known, column) for column in lent.T])
        scale = np.sqrt(np.square(np.nan_to_num(lent)).mean(axis=0)) + 1e-12
        ranks = np.resize(np.arange(1, min(n, len(known)) + 1), n)
        nearest = KDTree(known @ slopes / scale).query(own @ slopes / scale, ranks)[1].T
        values = lent[nearest] + (own - known[nearest]) @ slopes
        found[np.ix_(np.arange(n), rows, np.flatnonzero(missing))] = values
    return found


def _slopes(inputs: np.ndarray, values: np.ndarray) -> np.ndarray:
    known = ~np.isnan(values)
    if known.sum() <= 2 * inputs.shape[1]:
        return np.zeros(inputs.shape[1])
    centred = inputs[known] - inputs[known].mean(axis=0)
    return np.linalg.lstsq(centred, values[known] - values[known].mean())[0]
