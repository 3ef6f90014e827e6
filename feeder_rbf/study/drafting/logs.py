"""Guessing which sheets are outage logs, and what their columns hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import InputError
from feeder_rbf._formatting import percent
from feeder_rbf.panel import words
from feeder_rbf.panel.profiles import (
    SURE,
    Choice,
    ColumnProfile,
    choose,
    choose_by_header,
    n_distinct_pairs,
)
from feeder_rbf.records.statuses import CANCELLED, PLANNED
from feeder_rbf.study.drafting.columns import FeederNaming, feeders_of_log, put_statuses
from feeder_rbf.study.drafting.draft import (
    Draft,
    Guess,
    Use,
    distinct,
    guess_of_columns,
    suggestion,
)
from feeder_rbf.study.drafting.sheets import InputSheet
from feeder_rbf.tables.names import quoted

LOG = Use("an outage log", ("outage_",))

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_MOMENTARY_MINUTES = 5  # IEEE 1366
_LEAST_MOMENTARY_SHARE = 0.03  # fewer are not worth a setting
_LONGEST_MEDIAN_MINUTES = 2 * 24 * 60
_MOST_CAUSES = 500
# A header is half a point for or against a start: "Date Out" and "Reported On" may be either.
_START_HEADER = 0.5
# Just outweighs a header against, so that a log's only dates are its starts whatever their name.
_START_FLOOR = _START_HEADER + 0.01
# One log may give the end, and another the duration.
_NOT_NEEDED_IN_EVERY_LOG = ("outage_end", "outage_minutes")


def looks_like_log(sheet: InputSheet) -> bool:
    """Tell a list of outages from a list of trims, and from a table with a row a period."""
    dates = _filled_dates(sheet)
    if not dates or not sheet.name_columns or sheet.is_layer:
        return False
    signs_for = [
        any(date.has_times_of_day for date in dates) or any(map(_is_time_of_day, sheet.columns)),
        any(column.says(words.CAUSE) for column in sheet.columns),
        sheet.is_called(words.LOG_SHEET) or any(date.says(words.OUTAGE) for date in dates),
    ]
    signs_against = [
        sheet.is_called(words.TRIM) and not sheet.is_called(words.OUTAGE),
        any(date.says(words.TRIM) for date in dates),
    ]
    return sum(signs_for) > sum(signs_against)


def _filled_dates(sheet: InputSheet) -> list[ColumnProfile]:
    return [column for column in sheet.date_columns if column.share_filled > 0.8]


def _is_time_of_day(column: ColumnProfile) -> bool:
    values = column.labels.names[:100]
    n_fitting = sum(bool(_TIME_OF_DAY.fullmatch(value)) for value in values)
    return len(values) > 1 and n_fitting > 0.9 * len(values)


@dataclass(frozen=True)
class Log:
    sheet: InputSheet
    # Sheets with the same headers, such as one a year, are all read as the longest of them is.
    # The choices and the minutes are this template's.
    template: InputSheet
    feeder: Choice
    choices: dict[str, Choice | None]  # by setting
    minutes: np.ndarray | None

    def column(self, key: str) -> ColumnProfile | None:
        choice = self.choices[key]
        return self.sheet.column(choice.name) if choice else None

    @property
    def starts(self) -> np.ndarray:
        start = self.column("outage_start")
        clock = start.times.clock if start and start.times else np.array([], "M8[s]")
        return clock[~np.isnat(clock)]

    @property
    def is_in_utc(self) -> bool:
        start = self.column("outage_start")
        return bool(start and start.times and start.times.is_utc)


def read_logs(sheets: Sequence[InputSheet], listed: ColumnProfile | None) -> list[Log]:
    """Find each log's columns. `listed` is the inventory's column of feeders."""
    logs = []
    layouts = {}
    for sheet in sheets:
        alike = filter(sheet.has_headers_of, sheets)
        template = max(alike, key=lambda other: (looks_like_log(other), other.n_rows))
        feeder = feeders_of_log(template, listed)
        if feeder is None:
            raise InputError(f"{sheet.title} has no column that could name its feeders.")
        if template not in layouts:
            layouts[template] = _choose_columns(template)
        choices, minutes = layouts[template]
        event = _choose_event(sheet, sheet.column(feeder.name))
        logs.append(Log(sheet, template, feeder, choices | {"outage_event": event}, minutes))
    return logs


def _choose_columns(sheet: InputSheet) -> tuple[dict[str, Choice | None], np.ndarray | None]:
    """Return the choice for each setting, and the outages' minutes if they are plain to see."""
    dates = sheet.date_columns
    start = choose(dates, lambda date: _start_score(date, sheet), margin=_START_HEADER)
    assert start is not None
    end = choose_by_header((date for date in dates if _follows(date, start.column)), words.END)
    duration = None if end else choose(sheet.columns, _duration_score)
    times_of_day = [] if start.column.has_times_of_day else _times_of_day_in(sheet)

    if times_of_day:
        minutes = None
    elif end:
        minutes = _minutes_between(start.column, end.column)
    elif duration and not duration.column.says(words.NOT_IN_MINUTES):
        minutes = duration.column.amounts
    else:
        minutes = None

    customer_minutes = choose(
        column for column in sheet.columns_saying(words.CUSTOMER_MINUTES) if column.total
    )
    choices = {
        "outage_start": start,
        "outage_start_time": choose(times_of_day, _start_time_score, sure=1),
        "outage_end": end,
        "outage_end_time": choose(column for column in times_of_day if column.says(words.END)),
        "outage_minutes": duration,
        "outage_cause": choose(sheet.columns, _cause_score),
        "outage_customers": _choose_customers(sheet, minutes, customer_minutes),
        "outage_customer_minutes": customer_minutes,
    }
    return choices, minutes


def _times_of_day_in(sheet: InputSheet) -> list[ColumnProfile]:
    columns = filter(_is_time_of_day, sheet.columns)
    return [column for column in columns if not column.says(words.DURATION_AS_CLOCK)]


def _minutes_between(start: ColumnProfile, end: ColumnProfile) -> np.ndarray:
    assert start.times is not None
    assert end.times is not None
    return end.times.minutes_since(start.times)


def _follows(later: ColumnProfile, earlier: ColumnProfile) -> bool:
    """Tell whether one column's dates come soon after another's, as an outage's end does."""
    minutes = _minutes_between(earlier, later)
    minutes = minutes[~np.isnan(minutes)]
    if not minutes.any():
        return False
    return bool(np.mean(minutes >= 0) > 0.9 and np.median(minutes) < _LONGEST_MEDIAN_MINUTES)


def _start_score(date: ColumnProfile, sheet: InputSheet) -> float:
    """A start is in every row, follows no other date, and has a time of day."""
    is_earliest = not any(_follows(date, other) for other in _filled_dates(sheet))
    by_contents = date.share_filled * (1 + is_earliest + date.has_times_of_day)
    by_header = _START_HEADER * (date.says(words.START) - date.says(words.END))
    return by_contents + by_header + _START_FLOOR


def _start_time_score(time_of_day: ColumnProfile) -> float:
    """A lone time of day is the start's, unless its header says that it is the end's."""
    return 0 if time_of_day.says(words.END) else 1 + time_of_day.says(words.START)


def _duration_score(column: ColumnProfile) -> float:
    """The word is enough, and so is a unit of time over numbers. Both beat either."""
    if column.says(words.CUSTOMER_MINUTES, words.OTHER_DURATION) or not column.n_distinct:
        return 0
    has_unit = column.says(words.DURATION_UNIT) and column.total > 0
    return SURE * (column.says(words.DURATION) + has_unit)


def _cause_score(column: ColumnProfile) -> float:
    """The header is enough, and so are two usual causes. A main cause beats its detail."""
    if not 1 < column.n_distinct <= _MOST_CAUSES or column.is_dates:
        return 0
    n_usual = sum(words.says(value, words.USUAL_CAUSE) for value in column.labels.names)
    return SURE * (column.says(words.CAUSE) + (n_usual > 1)) - column.says(words.SUB_CAUSE)


def _choose_customers(
    sheet: InputSheet, minutes: np.ndarray | None, customer_minutes: Choice | None
) -> Choice | None:
    headed = sheet.columns_saying(words.CUSTOMERS)
    totals = [column.total for column in headed if not column.says(words.CUSTOMER_MINUTES)]

    def gives_customer_minutes(column: ColumnProfile) -> bool:
        if customer_minutes is None or minutes is None:
            return False
        product = np.asarray(column.amounts) * minutes
        agrees = np.abs(product - np.asarray(customer_minutes.column.amounts)) < 0.05 * product
        # Outages that were restored in steps do not agree, and may be most.
        return bool(agrees.mean() > 0.1)

    def score(column: ColumnProfile) -> float:
        if not column.is_count or column.says(words.CUSTOMER_MINUTES, words.NOT_AFFECTED):
            return 0
        points = 0.0
        if column.says(words.CUSTOMERS, words.AFFECTED):
            points += SURE
        if column.total == max(totals, default=0):
            points += 0.5  # all the customers, over one class of them
        if points and column.says(words.WITHOUT_SUPPLY):
            points += 1
        if gives_customer_minutes(column):
            points += 2 * SURE  # arithmetic outweighs any header
        return points

    return choose(sheet.columns, score)


def _choose_event(sheet: InputSheet, feeder: ColumnProfile) -> Choice | None:
    """Find an id that some rows share, and then on one feeder: they are one outage's steps."""

    def is_event(column: ColumnProfile) -> bool:
        n_repeats = column.n_filled - column.n_distinct
        is_mostly_distinct = column.n_distinct > 0.3 * sheet.n_rows
        if column is feeder or column.is_dates or not n_repeats or not is_mostly_distinct:
            return False
        n_on_other_feeders = n_distinct_pairs(column, feeder) - column.n_distinct
        return n_on_other_feeders < n_repeats / 2

    return choose(filter(is_event, sheet.columns_saying(words.EVENT_ID)))


def put_logs(
    draft: Draft, logs: Sequence[Log], naming: FeederNaming, *, has_remedies: bool
) -> None:
    """Write the settings of all the logs. A column that some log lacks is only suggested."""
    sheets = [log.sheet for log in logs]
    draft.put(
        "prepare",
        outages=distinct(sheet.path for sheet in sheets),
        outage_sheet=distinct(sheet.file.sheet for sheet in sheets) or None,
        outage_feeder=naming.guess_for(sheets, [log.feeder for log in logs]),
    )
    taken = [log.feeder.name for log in logs]
    for key in logs[0].choices:
        choices = distinct(log.choices[key] for log in logs)
        if (guess := guess_of_columns(choices)) is None:
            continue
        names = [choice.name for choice in choices]
        taken += names
        is_in_every_log = all(sheet.file.find(*names) for sheet in sheets)
        if not is_in_every_log and key not in _NOT_NEEDED_IN_EVERY_LOG:
            guess = suggestion(guess.value, "not in every log")
        draft.put("prepare", **{key: guess})
    put_statuses(draft, "outage_drop", sheets, [PLANNED, CANCELLED], taken)
    if any(log.is_in_utc for log in logs):
        remark = "the log is in UTC: name the feeders' own zone"
        draft.put("prepare", timezone=suggestion("America/Chicago", remark, doubtful=True))
    _put_causes(draft, logs, list(words.CAUSE_GROUPS) if has_remedies else ["trees"])
    _put_momentary(draft, logs)


def _put_causes(draft: Draft, logs: Sequence[Log], groups: Sequence[str]) -> None:
    """Leave planned work out, and gather the causes of each of some groups."""
    columns = distinct(log.column("outage_cause") for log in logs)
    if len(columns) < len(logs):
        return
    planned = []
    members: dict[str, list[str]] = {group: [] for group in groups}
    for cause in sorted({cause for column in columns for cause in column.labels.names}):
        fitting = [group for group in groups if words.says(cause, words.CAUSE_GROUPS[group])]
        if PLANNED.is_said_by(cause):
            planned.append(quoted(cause))
        elif fitting:
            members[fitting[0]].append(cause)
    draft.put(
        "prepare",
        drop_cause=Guess(planned, "planned work is no failure") if planned else None,
        cause_group={group: causes for group, causes in members.items() if causes} or None,
    )


def _put_momentary(draft: Draft, logs: Sequence[Log]) -> None:
    minutes = [log.minutes for log in logs if log.minutes is not None]
    if len(minutes) < len(logs):
        return
    share = float(np.mean(np.concatenate(minutes) <= _MOMENTARY_MINUTES))
    if share >= _LEAST_MOMENTARY_SHARE:
        remark = f"{percent(share)} of the records last five minutes or less"
        draft.put("prepare", drop_momentary=Guess(True, remark))
