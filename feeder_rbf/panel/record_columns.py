"""Finding the columns of an outage log, an inventory, and records of trims or other work.

Each `find_` function takes a sheet's columns and the roles that the user stated, in which an empty
name closes a role. It returns a choice for each other role that some column fits. A role is named
as its setting is, less the prefix: `start` for `outage_start`.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Unsettled
from feeder_rbf._errors import setting
from feeder_rbf.panel import words
from feeder_rbf.panel.finder import find_length, is_length
from feeder_rbf.panel.profiles import (
    SURE,
    Choice,
    ColumnProfile,
    choose,
    choose_labels,
    n_distinct_pairs,
    profiles_of,
)
from feeder_rbf.panel.units import COUNT
from feeder_rbf.panel.work_kinds import is_trim
from feeder_rbf.tables import TableFile
from feeder_rbf.tables.grid import MEASURED_MILES
from feeder_rbf.tables.names import match_names, matching

Columns = Sequence[ColumnProfile]
Found = dict[str, Choice]

LEAST_SHARED = 0.3  # of a column's names, for it to be of the same feeders as another
_SAMPLE_RUNS, _RUN_ROWS = 20, 1000
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"(?i)(?:feeder|circuit|fdr|ckt|[a-z])?\W?\d{1,4}[a-z]?")
_LONGEST_MEDIAN_MINUTES = 2 * 24 * 60
_MOST_CAUSES, _MOST_KINDS = 500, 30
# A header is half a point for or against a start: "Date Out" and "Reported On" may be either.
_START_HEADER = 0.5
# Just outweighs a header against, so that a log's only dates are its starts whatever their name.
_START_FLOOR = _START_HEADER + 0.01
# An edition lists over this share of the feeders. A date on which rows were last edited does not.
_EDITION_SHARE = 0.6
# The most that stated miles may be of drawn ones. Less is usual, if only overhead line counts.
_MOST_OVER_LINES = 1.5


def sample_of(file: TableFile, *, whole: bool = False) -> list[ColumnProfile]:
    """Return a file's columns. Of a long file they hold runs of rows, in which steps still show."""
    table = replace(file.cells([]), cells=file.whole_rows(None).cells)
    if len(table) > _SAMPLE_RUNS * _RUN_ROWS and not whole:
        firsts = np.linspace(0, len(table) - _RUN_ROWS, _SAMPLE_RUNS).astype(int)
        table = table.take((firsts[:, None] + np.arange(_RUN_ROWS)).ravel())
    return profiles_of(table) if len(table) else []


def settled_names(found: Mapping[str, Choice], prefix: str = "") -> dict[str, str]:
    """Return each role's column, or stop at one in doubt. `prefix` begins the roles' settings."""
    for role, choice in found.items():
        if choice.doubtful:
            lines = [setting(prefix + role, name) for name in (choice.name, *choice.runners_up)]
            raise Unsettled(
                f"{choice.column.table.source} does not show which column is"
                f" {setting(prefix + role)}. Give {' or '.join(lines)}.",
                "column_in_doubt",
            )
    return {role: choice.name for role, choice in found.items()}


class _Search:
    """Gives out the roles in turn. A column takes only one, and a stated role is not searched."""

    def __init__(self, columns: Columns, stated: Mapping[str, str | None] | None) -> None:
        by_name = {column.name: column for column in columns}
        self.found: Found = {}
        self.holders: dict[str, list[ColumnProfile]] = {}
        for role, name in (stated or {}).items():
            if name is not None:
                parts = [name] if matching(name, by_name) else name.split("+")
                names = [match for part in parts for match in matching(part, by_name)[:1]]
                self.holders[role] = [by_name[match] for match in names]
        taken = [column for holders in self.holders.values() for column in holders]
        self.free = [column for column in columns if column not in taken]

    def fill(self, role: str, chooser: Callable[[Columns], Choice | None]) -> ColumnProfile | None:
        if role not in self.holders and (choice := chooser(self.free)):
            self.found[role], self.holders[role] = choice, [choice.column]
            self.free.remove(choice.column)
        holders = self.holders.get(role)
        return holders[-1] if holders else None

    def best(self, role: str, score: Callable[[ColumnProfile], float]) -> ColumnProfile | None:
        return self.fill(role, lambda free: choose(free, score))


# Feeders


def column_like(columns: Columns, known: Collection[str]) -> Choice | None:
    """Find the column that holds another sheet's names. Half of them make it sure."""

    def score(column: ColumnProfile) -> float:
        share = column.share_among(known) if column.may_be_names else 0
        return 2 * SURE * share + column.says(words.FEEDER) if share > LEAST_SHARED else 0

    return choose(columns, score)


def _choose_feeder(columns: Columns, known: Collection[str]) -> Choice | None:
    """Go by the names that are known. Failing that, go by headers, and by how often names recur."""

    def score(column: ColumnProfile) -> float:
        if column.says(words.CAUSE, words.STATUS) or not column.may_be_names:
            return 0
        recurrence = 1 - column.n_distinct / len(column.table)
        if column.says(words.FEEDER_ALONE):
            return 2 * SURE + recurrence
        names_recur = column.n_distinct > 1 and recurrence > 0.2 and not column.is_personal
        return SURE * column.says(words.FEEDER) + recurrence if names_recur else 0

    if len(known) and (by_names := column_like(columns, known)):
        return by_names
    choice = choose_labels(columns, score)
    if choice and (substation := substation_of(choice.column, columns)):
        return Choice(choice.column, (f"{substation.name}+{choice.name}",), doubtful=True)
    return choice


def substation_of(feeder: ColumnProfile, columns: Columns) -> ColumnProfile | None:
    """Find substations in each of which the feeders' numbers recur, so that a name takes both."""
    are_bare_numbers = all(map(_BARE_NUMBER.fullmatch, feeder.labels.names))
    for column in columns:
        is_headed = column.says(words.SUBSTATION) and column is not feeder
        if not (is_headed and column.may_be_names and column.share_filled >= 0.9):
            continue
        pairs = codes_of([feeder, column])
        counts = pairs[(pairs >= 0).all(axis=1)].value_counts()
        n_elsewhere = counts.sum() - counts.groupby(level=0).max().sum()
        # A feeder with a name of its own is now and then fed from elsewhere.
        if n_elsewhere > counts.sum() * (0.05 if are_bare_numbers else 0.3):
            return column
    return None


# Outage logs


def find_log_columns(
    columns: Columns, stated: Mapping[str, str | None] | None = None, feeders: Collection[str] = ()
) -> Found:
    """Find `feeder`, `start`, `start_time`, `end`, `end_time`, `minutes`, `cause`, `customers`,
    `customer_minutes` and `event`. `feeders` are the inventory's names, if they are known."""
    search = _Search(columns, stated)
    feeder = search.fill("feeder", lambda free: _choose_feeder(free, feeders))
    start = search.fill("start", _choose_start)
    if start is None:
        return search.found
    if not start.has_times_of_day:
        search.fill("start_time", lambda free: choose(free, _start_time_score, sure=1))
    end = search.fill("end", lambda free: _choose_end(free, start))
    if not start.has_times_of_day:
        search.best("end_time", lambda column: SURE * _is_end_time(column))
    minutes = _minutes_between(start, end) if end and start.has_times_of_day else None
    if minutes is None and (duration := search.best("minutes", _duration_score)):
        minutes = duration.amounts
    search.fill("cause", lambda free: choose_labels(free, _cause_score))
    total = search.best("customer_minutes", _customer_minutes_score)
    search.fill("customers", lambda free: _choose_interrupted(free, feeder, minutes, total))
    if feeder:
        search.best("event", lambda column: _event_score(column, feeder, start))
    return search.found


def is_time_of_day(column: ColumnProfile) -> bool:
    values = column.labels.names[:100]
    n_fitting = sum(bool(_TIME_OF_DAY.fullmatch(value)) for value in values)
    is_duration = column.says(words.DURATION_AS_CLOCK)
    return len(values) > 1 and n_fitting > 0.9 * len(values) and not is_duration


def _minutes_between(start: ColumnProfile, end: ColumnProfile) -> np.ndarray:
    if start.times is None or end.times is None:
        return np.full(len(start.table), np.nan)
    return end.times.minutes_since(start.times)


def _follows(later: ColumnProfile, earlier: ColumnProfile) -> bool:
    """Tell whether one column's dates come soon after another's, as an outage's end does."""
    minutes = _minutes_between(earlier, later)
    minutes = minutes[~np.isnan(minutes)]
    if not minutes.any():
        return False
    return bool(np.mean(minutes >= 0) > 0.9 and np.median(minutes) < _LONGEST_MEDIAN_MINUTES)


def _choose_start(columns: Columns) -> Choice | None:
    """A start is in every row, follows no other date, and has a time of day."""
    dates = [column for column in columns if column.is_dates]

    def score(date: ColumnProfile) -> float:
        is_earliest = not any(_follows(date, other) for other in dates if other.share_filled > 0.8)
        by_contents = date.share_filled * (1 + is_earliest + date.has_times_of_day)
        by_header = _START_HEADER * (date.says(words.START) - date.says(words.END))
        return by_contents + by_header + _START_FLOOR

    return choose(dates, score, margin=_START_HEADER)


def _choose_end(columns: Columns, start: ColumnProfile) -> Choice | None:
    """A crew's dispatch follows the start too, and so does an estimate of the end."""
    later = [
        column
        for column in columns
        if not column.says(words.NOT_AN_END) and column.is_dates and _follows(column, start)
    ]

    def score(date: ColumnProfile) -> float:
        """A ticket may be closed long after the supply is back."""
        return SURE + date.says(words.END) + date.says(words.RESTORED) - date.says(words.CLOSED)

    return choose(later, score)


def _start_time_score(column: ColumnProfile) -> float:
    """A lone time of day is the start's, unless its header says that it is the end's."""
    if column.says(words.END, words.NOT_AN_END) or not is_time_of_day(column):
        return 0
    return 1 + column.says(words.START)


def _is_end_time(column: ColumnProfile) -> bool:
    return column.says(words.END) and not column.says(words.NOT_AN_END) and is_time_of_day(column)


def _duration_score(column: ColumnProfile) -> float:
    """The word is enough, and so is a unit of time over numbers. Both beat either."""
    if column.says(words.CUSTOMER_MINUTES, words.OTHER_DURATION, words.WEATHER):
        return 0
    has_unit = column.says(words.DURATION_UNIT) and column.total > 0
    return SURE * (has_unit + (column.says(words.DURATION) and column.n_distinct > 0))


def _cause_score(column: ColumnProfile) -> float:
    """The header is enough, and so are two usual causes. A main cause beats its detail."""
    if not 1 < column.n_distinct <= _MOST_CAUSES or column.is_dates or column.is_personal:
        return 0
    n_usual = sum(words.says(value, words.USUAL_CAUSE) for value in column.labels.names)
    has_usual = n_usual > 1 and not column.says(words.CONDITIONS)
    by_rank = column.says(words.CAUSE_ALONE) - column.says(words.SUB_CAUSE)
    return SURE * (column.says(words.CAUSE) + has_usual) + by_rank


def _customer_minutes_score(column: ColumnProfile) -> float:
    return SURE * (column.says(words.CUSTOMER_MINUTES) and column.total > 0)


def _choose_interrupted(
    columns: Columns,
    feeder: ColumnProfile | None,
    minutes: np.ndarray | None,
    customer_minutes: ColumnProfile | None,
) -> Choice | None:
    def gives_customer_minutes(column: ColumnProfile) -> bool:
        if customer_minutes is None or customer_minutes.amounts is None or minutes is None:
            return False
        product = np.asarray(column.amounts) * minutes
        agrees = np.abs(product - customer_minutes.amounts) < 0.05 * product
        # Outages that were restored in steps do not agree, and may be most.
        return bool(agrees.mean() > 0.1)

    def score(column: ColumnProfile) -> float:
        if not column.is_count or column.says(words.CUSTOMER_MINUTES, words.NOT_AFFECTED):
            return 0
        points = 2.0 * SURE * gives_customer_minutes(column)  # arithmetic outweighs any header
        if not column.says(words.CUSTOMERS, words.AFFECTED):
            return points
        if column.says(words.WITHOUT_SUPPLY):
            points += 1
        elif feeder and _is_fixed_by(column, feeder):
            return points + 1  # likelier those served, unless every outage is of a whole feeder
        return points + SURE - 1.5 * column.says(words.CUSTOMER_CLASS)

    return choose(columns, score)


def _is_fixed_by(column: ColumnProfile, feeder: ColumnProfile) -> bool:
    """Tell a number that differs between feeders, and seldom between one feeder's rows."""
    n_later_rows = len(feeder.table) - feeder.n_distinct
    n_changes = n_distinct_pairs(column, feeder) - feeder.n_distinct
    return column.n_distinct > 1 and n_later_rows >= 20 and n_changes < 0.1 * n_later_rows


def _event_score(column: ColumnProfile, feeder: ColumnProfile, start: ColumnProfile) -> float:
    """Find an id that some rows share, and then on one feeder: they are one outage's steps."""
    if not column.says(words.EVENT_ID) or column.is_dates:
        return 0
    n_repeats = column.n_filled - column.n_distinct
    # A join may repeat each row many times, so the ids are set against the distinct outages.
    if not n_repeats or column.n_distinct <= 0.3 * n_distinct_pairs(feeder, start):
        return 0
    n_on_other_feeders = n_distinct_pairs(column, feeder) - column.n_distinct
    return SURE + column.says(words.OUTAGE) if n_on_other_feeders < n_repeats / 2 else 0


# Inventories


def find_inventory_columns(
    columns: Columns, stated: Mapping[str, str | None] | None = None, feeders: Collection[str] = ()
) -> Found:
    """Find `feeder`, `miles`, `customers`, `in_service`, `retired` (if it is a date) and `year`.

    The columns are to be `whole`. `feeders` are the logs' names, if they are known.
    """
    search = _Search(columns, stated)
    search.fill("feeder", lambda free: _choose_listed(free, feeders))
    search.fill("miles", choose_miles)
    search.best("customers", _served_score)
    search.best("retired", lambda column: _dated_score(column, words.RETIRED))
    search.best("in_service", lambda column: _dated_score(column, words.IN_SERVICE))
    if naming := search.holders.get("feeder"):
        search.best("year", lambda column: SURE * _is_edition(column, naming, columns))
    return search.found


def _choose_listed(columns: Columns, logged: Collection[str]) -> Choice | None:
    """A log may name few of the feeders, so it is the log's names that are looked for."""

    def score(column: ColumnProfile) -> float:
        if not column.may_be_names:
            return 0
        share = (match_names(logged, column.labels.names) >= 0).sum() / max(len(logged), 1)
        by_names = 2 * SURE * share if share > LEAST_SHARED else 0
        return by_names + SURE * column.says(words.FEEDER_ALONE)

    return choose(columns, score)


def choose_miles(columns: Columns) -> Choice | None:
    """A layer's own lengths are often in feet or metres, or are each feeder's total."""
    drawn = next((column for column in columns if column.name == MEASURED_MILES), None)
    if drawn is None:
        return find_length(columns)
    stated = [column for column in columns if column.says(words.MILES) and column is not drawn]
    credible = [column for column in stated if column.total < _MOST_OVER_LINES * drawn.total]
    return find_length(credible) or find_length([drawn])


def _served_score(column: ColumnProfile) -> float:
    is_named = column.says(words.CUSTOMERS) and not column.says(words.SOME_CUSTOMERS)
    is_plain = column.says(words.CUSTOMERS_ALONE) or COUNT.unit_in(column.name)
    if not (is_named and (column.is_count or (is_plain and column.total))):
        return 0
    return SURE + column.says(words.ALL_CUSTOMERS) - 2 * column.says(words.CUSTOMER_CLASS)


def _dated_score(column: ColumnProfile, header: str) -> float:
    """Old lines may have a year alone, among the dates of the others."""
    if not (column.says(header) and column.n_distinct):
        return 0
    all_have_years = all(re.search(r"\b(19|20)\d\d\b", value) for value in column.labels.names)
    return SURE * (all_have_years or column.is_dates_or_years)


def _is_edition(column: ColumnProfile, naming: Columns, columns: Columns) -> bool:
    """Tell dates that each list most feeders: once, unless the header leaves no doubt."""
    if not column.is_dates_or_years or column.n_distinct < 2:
        return False
    rows = codes_of(columns).drop_duplicates()
    names = [part.name for part in naming]
    listings = rows[[*names, column.name]].drop_duplicates()
    n_feeders = len(rows[names].drop_duplicates())
    lists_most = len(listings) / column.n_distinct > _EDITION_SHARE * n_feeders
    return lists_most and (column.says(words.EDITION) or len(listings) == len(rows))


def codes_of(columns: Iterable[ColumnProfile]) -> pd.DataFrame:
    """Number each column's values, to compare rows by."""
    return pd.DataFrame({column.name: column.labels.codes for column in columns})


# Trims and other work


def find_job_columns(
    columns: Columns, stated: Mapping[str, str | None] | None = None, feeders: Collection[str] = ()
) -> Found:
    """Find `feeder`, `date`, `kind` and `miles`. For trims, close the last two."""
    search = _Search(columns, stated)
    search.fill("feeder", lambda free: _choose_feeder(free, feeders))
    search.best("date", _date_done_score)
    search.best("kind", _kind_score)
    search.best("miles", _miles_done_score)
    return search.found


def _date_done_score(column: ColumnProfile) -> float:
    if not column.is_dates_or_years:
        return 0
    by_header = column.says(words.TRIM) + column.says(words.COMPLETED)
    return SURE + column.is_dates + by_header - 2.5 * column.says(words.NOT_DONE_YET)


def _kind_score(column: ColumnProfile) -> float:
    """A known remedy is enough. So is a header that speaks of work, but not a mere "type"."""
    if column.says(words.NOT_A_KIND) or not column.may_be_names or column.is_personal:
        return 0
    kinds = [kind for kind in column.labels.names if not is_trim(kind)]
    if column.n_distinct > _MOST_KINDS or not kinds:
        return 0
    has_remedy = any(words.says(kind, words.REMEDY) for kind in kinds)
    return SURE * (has_remedy + column.says(words.WORK)) + column.says(words.KIND)


def _miles_done_score(column: ColumnProfile) -> float:
    """A feeder's or a plan's miles are taken only for want of the job's own, and in doubt."""
    if not is_length(column):
        return 0
    return SURE + column.says(words.MILES_DONE) - 1.5 * column.says(words.MILES_IN_ALL)
