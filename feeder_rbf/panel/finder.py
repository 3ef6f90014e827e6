"""Finding the columns of a table that already has a row for each feeder and period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import InputError, setting
from feeder_rbf.panel import words
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.panel.profiles import (
    SURE,
    Choice,
    ColumnProfile,
    choose,
    choose_labels,
    n_distinct_pairs,
    profiles_of,
)
from feeder_rbf.panel.roles import INTERRUPTIONS, MINUTES, SERVED, TRIM_AGE
from feeder_rbf.panel.running_totals import is_running_total, neighbours
from feeder_rbf.panel.units import LENGTH
from feeder_rbf.panel.values import are_fillers
from feeder_rbf.tables import Table, find_column, name_key

_DEFAULT_NAMES = {
    "customers": SERVED,
    "interruptions": INTERRUPTIONS,
    "minutes": MINUTES,
    "trim": TRIM_AGE,
}
_FEWEST_ZEROS = 5  # periods with no failure, to judge by contents what is zero with them
_EARLIEST_YEAR = 1900
_MOST_PERIODS = 40_000  # a century of days. A log's event numbers are not worth reading as dates
_CHANCE_CORRELATION = 0.1
_CONVERTED = 0.9  # allows for rounding, and for lines that are measured as drawn
# In degrees. Smaller numbers with many decimals are more often lengths or rates.
_WIDEST_TERRITORY = 20
_LEAST_UNHEADED_DEGREES = 15
_HIGHEST_INHABITED_LATITUDE = 72


@dataclass(frozen=True)
class Place:
    latitude: str
    longitude: str
    doubtful: bool = False


@dataclass(frozen=True)
class Keys:
    """The three columns without which there is no table of failures."""

    id: Choice
    time: Choice
    target: Choice


@dataclass(frozen=True)
class FoundColumns:
    roles: dict[str, Choice]  # by setting; a column with the setting's default name is left out
    outcomes: list[str]  # what is only known afterwards, and so is no input
    place: Place | None


def find_columns(
    table: Table, *, id: str | None = None, time: str | None = None, target: str | None = None
) -> FoundColumns | None:
    """Find each column's role, beside those stated. Return None for another kind of table."""
    if not len(table):
        return None
    columns = {column.name: column for column in profiles_of(table)}
    stated = {
        role: Choice(columns[find_column(table, name)])
        for role, name in {"id": id, "time": time, "target": target}.items()
        if name is not None
    }
    keys = Keys(**stated) if id and time and target else find_keys(list(columns.values()))
    if keys is None:
        return None
    return find_other_columns(list(columns.values()), replace(keys, **stated))


@dataclass(frozen=True)
class _Histories:
    """Each feeder's rows in order of time, to see how a column moves from one to the next."""

    feeder: ColumnProfile
    period: ColumnProfile

    @cached_property
    def _starts(self) -> np.ndarray:
        return _period_starts(self.period)[self.period.labels.codes]

    @cached_property
    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        return neighbours(self.feeder.labels.codes, self._starts)

    def _steps(self, values: np.ndarray) -> np.ndarray:
        before, after = self._neighbours
        return values[after] - values[before]

    def changes(self, column: ColumnProfile) -> np.ndarray:
        values = column.amounts if column.numbers is None else column.numbers
        steps = self._steps(np.asarray(values))
        return steps[~np.isnan(steps)]

    def is_steady(self, column: ColumnProfile) -> bool:
        if column.numbers is None:
            return False
        changes = self.changes(column)
        return bool(np.count_nonzero(changes) < len(changes) / 2)

    def is_age(self, column: ColumnProfile) -> bool:
        """Tell a column that mostly gains about one in a year."""
        if column.numbers is None:
            return False
        years = self._steps(self._starts.astype(float) / 365.25)
        gains = self._steps(column.numbers)
        keeps_pace = np.abs(gains - years) < 0.15 * years
        return bool(keeps_pace.sum() > (~np.isnan(gains)).sum() / 2)

    def is_running_total(self, column: ColumnProfile) -> bool:
        before, after = self._neighbours
        values = np.asarray(column.amounts)
        return is_running_total(values[before], values[after])


def find_keys(columns: Sequence[ColumnProfile]) -> Keys | None:
    """Find a name and a period that tell the rows apart, and a count that varies within feeders."""
    columns = [column for column in columns if not _is_treated_share(column)]
    id, time = _find_grid(columns, columns)
    if id is None or time is None:
        return None
    others = [column for column in columns if column not in (id.column, time.column)]
    histories = _Histories(id.column, time.column)
    counts = _counts_among(others, histories)
    target = choose(counts, lambda column: _target_score(column, counts, histories))
    return None if target is None else Keys(id, time, target)


def find_id_and_time(
    table: Table, id: str | None, time: str | None
) -> tuple[str | None, str | None]:
    """Find whichever of the two is None, if it is sure. An empty name says that there is none."""
    columns = profiles_of(table)

    def candidates(stated: str | None) -> list[ColumnProfile]:
        return [column for column in columns if stated is None or column.name == stated]

    names, periods = candidates(id), candidates(time)
    feeder, period = _find_grid(names, periods)
    # Rows may be too sparse or too often repeated for a grid. Plain headers are enough then.
    feeder = feeder or choose(column for column in names if column.says(words.FEEDER_ALONE))
    if period is None and feeder and feeder.column.n_distinct < feeder.column.n_filled:
        headed = [column for column in periods if column.says(words.PERIOD_ALONE)]
        period = choose(filter(_is_period, headed))
    if id is None and feeder and not feeder.doubtful:
        id = feeder.name
    if time is None and id and period and not period.doubtful:
        time = period.name
    return id or None, time or None


def _find_grid(
    names: Sequence[ColumnProfile], periods: Sequence[ColumnProfile]
) -> tuple[Choice | None, Choice | None]:
    periods = list(filter(_is_period, periods))
    fitting = {
        period: [name for name in names if _may_be_id(name) and _form_a_grid(name, period)]
        for period in periods
    }
    time = choose_labels([period for period in periods if fitting[period]], _period_score)
    return time and choose_labels(fitting[time.column], _id_score), time


def _period_score(column: ColumnProfile) -> float:
    hints = column.says(words.PERIOD) + column.says(words.PERIOD_ALONE)
    return SURE + hints + (0 if _has_small_numbers(column) else SURE)


def _has_small_numbers(column: ColumnProfile) -> bool:
    """These count periods or, as often, an age. A calendar's own values leave no such doubt."""
    return column.numbers is not None and bool(np.nanmedian(column.numbers) < _EARLIEST_YEAR)


def _is_treated_share(column: ColumnProfile) -> bool:
    """Tell `treated_KIND`, which is an input whatever words its kind has."""
    if not column.says(words.TREATED_SHARE):
        return False
    return column.numbers is None or not (column.numbers > 1).any()


def _may_be_id(column: ColumnProfile) -> bool:
    is_serial = column.is_count and column.share_filled == 1
    if not (is_serial or column.may_be_names):
        return False
    return column.says(words.FEEDER_ALONE) or not column.is_personal


def _is_period(column: ColumnProfile) -> bool:
    if column.numbers is not None and not (column.is_years or column.says(words.PERIOD)):
        return False
    if column.says(words.TIME_SPAN, words.TRIM) and _has_small_numbers(column):
        return False
    has_some_periods = 2 <= column.n_distinct <= _MOST_PERIODS
    if not has_some_periods or column.has_times_of_day or column.share_filled < 0.95:
        return False
    try:
        _period_starts(column)
    except InputError:
        return False
    return True


def _period_starts(column: ColumnProfile) -> np.ndarray:
    """Return the day on which each of a column's distinct periods starts."""
    name = column.name
    periods = replace(column.table, cells=pd.DataFrame({name: column.labels.names}))
    try:
        stamps = read_stamps(periods, name)
    except InputError:
        # It is the column of periods despite a few odd cells, which `run` will name.
        is_lone = np.bincount(column.labels.codes + 1)[1:] == 1
        if is_lone.all() or is_lone.sum() > max(1, column.n_filled / 100):
            raise
        stamps = read_stamps(periods.with_column(name, periods[name].mask(is_lone)), name)
    return np.append(stamps.dates, np.datetime64("NaT"))[stamps.codes]


def _form_a_grid(name: ColumnProfile, period: ColumnProfile) -> bool:
    """Tell whether hardly any pair of the two repeats, and many of the possible pairs occur."""
    n_rows = len(name.table)
    is_one_series = period.n_distinct == n_rows and name.n_distinct > 1
    if name is period or is_one_series or n_distinct_pairs(name, period) <= 0.98 * n_rows:
        return False
    return n_rows / (name.n_distinct * period.n_distinct) > 0.4


def _id_score(column: ColumnProfile) -> float:
    """Bare numbers may tell the rows apart by chance, so alone they leave a doubt."""
    return 1 + column.may_be_names + column.says(words.FEEDER) + column.says(words.FEEDER_ALONE)


def _counts_among(columns: Sequence[ColumnProfile], histories: _Histories) -> list[ColumnProfile]:
    varying = [
        column
        for column in columns
        if column.is_count and histories.changes(column).any() and not histories.is_age(column)
    ]
    if any(column.says(words.FAILURES) for column in varying):
        return varying
    # Failures that are all zero are the failures still, whatever else varies.
    all_zero = [
        column
        for column in columns
        if column.says(words.FAILURES) and column.amounts is not None and not column.total
    ]
    return all_zero or varying


def _target_score(
    column: ColumnProfile, counts: Sequence[ColumnProfile], histories: _Histories
) -> float:
    """A header counts most. Next, failures have larger columns that are zero when they are."""
    sizes = (words.CUSTOMERS, words.CUSTOMER_MINUTES, words.CI, words.MINUTES, words.DAYS)
    if column.says(words.OBSERVED, words.INDEX, *sizes):
        return 0
    has_sizes = any(other.total > column.total and _is_size_of(other, column) for other in counts)
    is_size = any(other.total < column.total and _is_size_of(column, other) for other in counts)
    points = 1.0
    if column.says(words.FAILURES, words.COUNT):
        points += SURE + column.says(words.FAILURES_ALONE)
    if has_sizes and not is_size:
        points += 1.5
    if not any(other.says(words.OUTAGE) and other.total > column.total for other in counts):
        points += 0.25  # only breaks a tie, for all outages over those of one cause
    # A running total loses to a count, but under the header of failures it is still they.
    return points - 1.25 * histories.is_running_total(column)


def _is_size_of(column: ColumnProfile, failures: ColumnProfile) -> bool:
    """Tell the outages' customers or minutes, which are zero just where there was no outage."""
    counts = failures.amounts
    if column.amounts is None or counts is None or (counts == 0).sum() < _FEWEST_ZEROS:
        return column.total > 0 and column.says(words.CUSTOMER_MINUTES, words.CUSTOMERS_INTERRUPTED)
    is_positive = column.amounts > 0
    return bool(np.mean(~is_positive[counts == 0]) > 0.98 and is_positive[counts > 0].mean() > 0.8)


def no_failures(source: str, target: str) -> Unsettled:
    return Unsettled(
        f"{source}: {target!r} is zero in every row, so there are no failures to learn from."
        f" Fill it in, or name another column with {setting('target')}.",
        "no_failures",
    )


def find_other_columns(columns: Sequence[ColumnProfile], keys: Keys) -> FoundColumns:
    target = keys.target.column
    if not target.total:
        raise no_failures(target.table.source, target.name)
    histories = _Histories(keys.id.column, keys.time.column)
    taken = (keys.id.column, keys.time.column, target)
    others = [column for column in columns if column not in taken and not _is_treated_share(column)]
    inputs = [column for column in others if not column.says(words.OBSERVED)]
    steady = [column for column in inputs if histories.is_steady(column)]

    sizes = [
        column
        for column in others
        if _is_size_of(column, target) and column.total > 2 * target.total
    ]
    sizes.sort(key=lambda column: column.total)
    interruptions, minutes = _interruptions_and_minutes(sizes)
    served = choose(column for column in others if _is_served(column) and column not in sizes)
    outcomes = [*sizes, served.column] if served else sizes

    exposure = find_length(inputs) or choose(
        inputs, lambda column: _exposure_score(column, target, is_steady=column in steady)
    )
    ages = filter(histories.is_age, inputs)
    choices = {
        "id": keys.id,
        "time": keys.time,
        "target": keys.target,
        "exposure": exposure,
        "customers": served,
        "interruptions": interruptions,
        "minutes": minutes,
        "trim": choose(ages, lambda column: _trim_age_score(column, histories)),
    }
    roles = {
        role: choice
        for role, choice in choices.items()
        if choice and name_key(choice.name) != _DEFAULT_NAMES.get(role)
    }
    outcome_names = [column.name for column in outcomes if column in inputs]
    return FoundColumns(roles, outcome_names, find_place(steady))


def _interruptions_and_minutes(
    sizes: Sequence[ColumnProfile],
) -> tuple[Choice | None, Choice | None]:
    """Tell the two apart among the outages' sizes, which come smallest first."""

    def minutes_score(column: ColumnProfile) -> float:
        is_larger_of_two = len(sizes) == 2 and column is sizes[1]
        return SURE * column.says(words.CUSTOMER_MINUTES) + is_larger_of_two

    def interruptions_score(column: ColumnProfile) -> float:
        if not column.is_count or (minutes and column is minutes.column):
            return 0
        return SURE if column.says(words.CUSTOMERS, words.CI) else 1

    minutes = choose(sizes, minutes_score)
    return choose(sizes, interruptions_score), minutes


def _is_served(column: ColumnProfile) -> bool:
    is_named = column.says(words.CUSTOMERS, words.SERVED)
    return column.is_count and is_named and not column.says(words.NOT_OF_ONE_FEEDER)


def _exposure_score(column: ColumnProfile, target: ColumnProfile, *, is_steady: bool) -> float:
    """With no word to go by, take the steady measure that failures grow with most, in doubt."""
    if not column.total or column.share_filled < 0.9:
        return 0
    if column.says(words.EXPOSURE):
        return SURE + 1
    if not is_steady:
        return 0
    if column.says(words.DAYS):
        return SURE
    if column.is_count:
        return 0
    both = pd.DataFrame({"own": column.amounts, "target": target.amounts})
    return np.nan_to_num(both.corr("spearman").iloc[0, 1] - _CHANCE_CORRELATION)


def _trim_age_score(age: ColumnProfile, histories: _Histories) -> float:
    """An age that is sometimes reset may be a trim's, whatever its header."""
    is_ever_reset = bool((histories.changes(age) < 0).any())
    return SURE * age.says(words.TRIM, words.CUT) + is_ever_reset


def is_length(column: ColumnProfile) -> bool:
    return column.says(words.LENGTH) and column.total > 0 and not column.says(words.RATIO)


def find_length(columns: Sequence[ColumnProfile]) -> Choice | None:
    """Prefer overhead to all lines, and a whole to its parts."""
    lengths = [
        column for column in filter(is_length, columns) if not column.says(words.UNDERGROUND)
    ]
    lengths = [column for column in lengths if column.says(words.OVERHEAD)] or lengths
    totals = {column: _rank_as_length(column) for column in lengths}
    longest = max(totals.values(), default=0)
    return choose(lengths, lambda column: 1 + SURE * (totals[column] == longest))


def _rank_as_length(column: ColumnProfile) -> float:
    """Return the total in miles. Of the same length in two units, the miles come out ahead."""
    unit = LENGTH.unit_in(column.name) or LENGTH.base
    return column.total * LENGTH.factor(unit) * (1 if unit == LENGTH.base else _CONVERTED)


def find_place(columns: Sequence[ColumnProfile]) -> Place | None:
    """Find a latitude and a longitude: by their headers, or as degrees within one region."""
    columns = [column for column in columns if not column.says(words.LENGTH, words.LATERAL)]

    def axis(limit: float, word: str, hint: str) -> Choice | None:
        fitting = [column for column in columns if _is_degrees(column, limit)]
        return choose(fitting, lambda column: SURE * column.says(word) + column.says(hint))

    latitude = axis(90, words.LATITUDE, words.NORTHING)
    longitude = axis(180, words.LONGITUDE, words.EASTING)
    if latitude and longitude:
        return Place(latitude.name, longitude.name)
    unheaded = [
        column
        for column in columns
        if _is_degrees(column, 180) and _median_size(column) > _LEAST_UNHEADED_DEGREES
    ]
    if len(unheaded) != 2:
        return None
    smaller, larger = sorted(unheaded, key=_median_size)
    if not _is_degrees(smaller, _HIGHEST_INHABITED_LATITUDE):
        return None
    return Place(smaller.name, larger.name, doubtful=True)


def _is_degrees(column: ColumnProfile, limit: float) -> bool:
    if (values := column.numbers) is None:
        return False
    # Zero, and the likes of -999, stand for no place.
    values = values[~np.isnan(values) & ~are_fillers(values) & (values != 0)]
    if not len(values) or np.abs(values).max() > limit:
        return False
    low, high = np.quantile(values, [0.02, 0.98])
    has_many_decimals = np.mean(np.round(values, 1) != values) > 0.5
    return bool(0 < high - low < _WIDEST_TERRITORY and has_many_decimals)


def _median_size(column: ColumnProfile) -> float:
    return abs(np.nanmedian(np.asarray(column.numbers)))
