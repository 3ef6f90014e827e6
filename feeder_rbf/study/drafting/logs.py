"""Telling which sheets are outage logs, and writing down their columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf._errors import InputError
from feeder_rbf.panel import words
from feeder_rbf.panel.profiles import ColumnProfile
from feeder_rbf.panel.record_columns import Found, find_log_columns, is_time_of_day
from feeder_rbf.records.statuses import PLANNED
from feeder_rbf.study.drafting.draft import Draft, Use, distinct, guess_of_columns, suggestion
from feeder_rbf.study.drafting.naming import FeederNaming
from feeder_rbf.study.drafting.sheets import InputSheet

LOG = Use("an outage log", ("outage_",))

# One log may give the end, and another the duration.
_NOT_NEEDED_IN_EVERY_LOG = ("end", "minutes", "start_time", "end_time")


def looks_like_log(sheet: InputSheet) -> bool:
    """Tell a list of outages from a list of trims, and from a table with a row a period."""
    dates = [column for column in sheet.date_columns if column.share_filled > 0.8]
    if not dates or not sheet.name_columns or sheet.is_layer or counts_by_period(sheet):
        return False
    signs_for = [
        any(date.has_times_of_day for date in dates) or any(map(is_time_of_day, sheet.columns)),
        any(column.says(words.CAUSE) for column in sheet.columns),
        sheet.is_called(words.LOG_SHEET) or any(date.says(words.OUTAGE) for date in dates),
    ]
    signs_against = [
        sheet.is_called(words.TRIM) and not sheet.is_called(words.OUTAGE),
        any(date.says(words.TRIM) for date in dates),
    ]
    return sum(signs_for) > sum(signs_against)


def counts_by_period(sheet: InputSheet) -> ColumnProfile | None:
    """Find a count of failures beside evenly spaced dates: each row is a period, not an outage."""
    counts = [
        column
        for column in sheet.columns_saying(words.FAILURES)
        if column.is_count and column.n_distinct < 0.8 * sheet.n_rows
        if not column.says(words.CUSTOMERS, words.DURATION, words.DURATION_UNIT, words.CODE)
    ]
    for date in sheet.date_columns if counts else ():
        assert date.times is not None
        steps = np.diff(np.unique(date.times.clock)) / np.timedelta64(1, "D")
        if len(steps) and not date.has_times_of_day and date.n_distinct == sheet.n_rows:
            # Months differ in length by a tenth.
            is_even = np.abs(steps / np.nanmedian(steps) - 1) < 0.11
            return counts[0] if is_even.mean() > 0.9 else None
    return None


@dataclass(frozen=True)
class Log:
    sheet: InputSheet
    # Sheets with the same headers, such as one a year, are all read as the longest of them is.
    template: InputSheet
    found: Found

    def column(self, role: str) -> ColumnProfile | None:
        return self.sheet.column(self.found[role].name) if role in self.found else None

    @property
    def starts(self) -> np.ndarray:
        start = self.column("start")
        clock = start.times.clock if start and start.times else np.array([], "M8[s]")
        return clock[~np.isnat(clock)]

    @property
    def is_in_utc(self) -> bool:
        start = self.column("start")
        return bool(start and start.times and start.times.is_utc)


def read_logs(sheets: Sequence[InputSheet], listed: Collection[str]) -> list[Log]:
    """Find each log's columns. `listed` are the inventory's feeders."""
    logs = []
    layouts: dict[InputSheet, Found] = {}
    for sheet in sheets:
        alike = filter(sheet.has_headers_of, sheets)
        template = max(alike, key=lambda other: (looks_like_log(other), other.n_rows))
        if template not in layouts:
            layouts[template] = find_log_columns(template.columns, feeders=listed)
        if "feeder" not in layouts[template]:
            raise InputError(f"{sheet.title} has no column that could name its feeders.")
        logs.append(Log(sheet, template, layouts[template]))
    return logs


def put_logs(draft: Draft, logs: Sequence[Log], naming: FeederNaming, *, by_day: bool) -> None:
    """Write the settings of all the logs. A column that some log lacks is only suggested."""
    sheets = [log.sheet for log in logs]
    draft.put(
        "prepare",
        outages=distinct(sheet.path for sheet in sheets),
        outage_sheet=distinct(sheet.file.sheet for sheet in sheets) or None,
        outage_feeder=naming.guess_for(sheets, [log.found["feeder"] for log in logs]),
    )
    for role in distinct(role for log in logs for role in log.found if role != "feeder"):
        choices = distinct(log.found.get(role) for log in logs)
        guess = guess_of_columns(choices)
        assert guess is not None
        names = [choice.name for choice in choices]
        is_in_every_log = all(sheet.file.find(*names) for sheet in sheets)
        if not is_in_every_log and role not in _NOT_NEEDED_IN_EVERY_LOG:
            guess = suggestion(guess.value, "not in every log")
        draft.put("prepare", **{f"outage_{role}": guess})
    if any(log.is_in_utc for log in logs):
        remark = "the log is in UTC: name the feeders' own zone"
        draft.put("prepare", timezone=suggestion("America/Chicago", remark, doubtful=by_day))


def put_cause_groups(draft: Draft, logs: Sequence[Log], groups: Sequence[str]) -> None:
    columns = distinct(log.column("cause") for log in logs)
    if len(columns) < len(logs):
        return
    members: dict[str, list[str]] = {group: [] for group in groups}
    for cause in sorted({cause for column in columns for cause in column.labels.names}):
        fitting = [group for group in groups if words.says(cause, words.CAUSE_GROUPS[group])]
        if fitting and not PLANNED.is_said_by(cause):
            members[fitting[0]].append(cause)
    filled = {group: causes for group, causes in members.items() if causes}
    draft.put("prepare", cause_group=filled or None)
