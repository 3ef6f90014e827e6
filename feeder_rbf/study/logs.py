"""Guessing which sheets are outage logs, and what their columns hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from feeder_rbf.records.columns import says
from feeder_rbf.records.statuses import CANCELLED, PLANNED
from feeder_rbf.study.draft import Choice, Draft, Guess, choose, together
from feeder_rbf.study.statuses import put_statuses
from feeder_rbf.study.survey import Field, Sheet, n_distinct_together
from feeder_rbf.tables.names import quoted

OUTAGE = r"outages?|interrupt\w*|faults?|failures?|incidents?|trouble"
CUSTOMERS = r"cust\w*|consumers?|meters|clients?|premises|accounts"
CUSTOMER_MINUTES = rf"({CUSTOMERS}).* (min\w*|hours?|hrs)|cmi|cml|chi|ci min\w*"
TRIM = r"trim\w*|prun\w*|veg\w*|clearing|clearance|cycle|vm"
_START = r"start\w*|beg[aiu]n\w*|off|out|from|occur\w*|open\w*|trip\w*"
_END = r"end\w*|on|restor\w*|to|clos\w*|finish\w*|energi[sz]ed"
_CAUSES = r"trees?|veg\w*|animals?|wildlife|equip\w*|lightning|unknown|wind\w*|weather|vehicle"
_GROUPS = {
    "trees": r"trees?|veg\w*|limbs?|branch\w*",
    "animals": r"animals?|wildlife|squirrels?|birds?",
    "weather": r"weather|lightning|winds?|storms?|ice|snow",
}
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_MOMENTARY = 5


def looks_like_log(sheet: Sheet) -> bool:
    """Tell a list of outages from a list of trims, and from a table with a row a period."""
    if not (dated := [it for it in sheet.dates if it.filled > 0.8]) or not sheet.names:
        return False
    if sheet.file.lines is not None:
        return False
    signs = (
        2 * (any(it.has_clock for it in dated) or any(map(_is_clock, sheet.fields)))
        + 2 * bool(sheet.saying("causes?|reason"))
        + bool(sheet.saying(rf"{CUSTOMERS}|duration|min\w*|restor\w*"))
        + 2 * (sheet.says(rf"{OUTAGE}|log|events?") or any(it.says(OUTAGE) for it in dated))
    )
    return (
        signs
        > 2 * (sheet.says(TRIM) and not sheet.says(OUTAGE))
        + 2 * any(it.says(TRIM) for it in dated)
        + 1
    )


@dataclass(frozen=True)
class Log:
    sheet: Sheet
    columns: dict[str, Choice | None]  # by keyword
    minutes: np.ndarray | None

    def field(self, keyword: str) -> Field | None:
        return (
            None
            if (choice := self.columns[keyword]) is None
            else self.sheet.field(choice.field.name)
        )

    @property
    def starts(self) -> np.ndarray:
        start = self.field("outage_start")
        clock = start.times.clock if start and start.times else np.array([], "M8[s]")
        return clock[~np.isnat(clock)]


def read_logs(sheets: Sequence[Sheet]) -> list[Log]:
    """Sheets with the same headers, such as one a year, are all read as the longest of them is."""
    models = [longest_like(it, sheets) for it in sheets]
    read = {it: _read_log(it) for it in dict.fromkeys(models)}
    return [replace(read[model], sheet=it) for it, model in zip(sheets, models, strict=True)]


def longest_like(sheet: Sheet, sheets: Sequence[Sheet]) -> Sheet:
    alike = [it for it in sheets if set(it.headers) == set(sheet.headers)]
    return max(alike, key=lambda it: (looks_like_log(it), it.n_rows))


def _read_log(sheet: Sheet) -> Log:
    start = choose(sheet.dates, lambda it: _startness(it, sheet), margin=0.5)
    assert start is not None
    end = choose(sheet.dates, lambda it: _follows(it, start.field) * (2 + it.says(_END)))
    minutes = None
    if end is not None and end.field.times is not None and start.field.times is not None:
        minutes = end.field.times.minutes_since(start.field.times)
    clocks = [] if start.field.has_clock else [it for it in sheet.fields if _is_clock(it)]
    clocks = [it for it in clocks if not it.says("duration|length")]
    total = choose(sheet.saying(CUSTOMER_MINUTES), lambda it: 2 * (it.total > 0))
    length = choose(sheet.fields, _lengthness) if end is None else None
    if clocks:
        minutes = None
    elif length is not None and not length.field.says(r"h|hrs?|hours?|sec\w*|days"):
        minutes = length.field.amounts
    most = max(
        (it.total for it in sheet.saying(CUSTOMERS) if not it.says(CUSTOMER_MINUTES)), default=0
    )
    columns = {
        "outage_start": start,
        "outage_start_time": choose(
            clocks, lambda it: (1 + it.says(_START)) * (not it.says(_END)), sure=1
        ),
        "outage_end": end,
        "outage_end_time": choose(clocks, lambda it: 2 * it.says(_END)),
        "outage_minutes": length,
        "outage_cause": choose(sheet.fields, _causeness),
        "outage_customers": choose(
            sheet.fields, lambda it: _customerness(it, most, total, minutes)
        ),
        "outage_customer_minutes": total,
    }
    return Log(sheet, columns, minutes)


def put_logs(
    draft: Draft,
    logs: Sequence[Log],
    feeders: Sequence[Choice],
    named_by: Guess,
    *,
    has_remedies: bool,
) -> None:
    """Write the settings of all the logs. A column that some log lacks is only suggested."""
    sheets = [log.sheet for log in logs]
    names = list(dict.fromkeys(it.file.sheet for it in sheets if it.file.sheet))
    draft.put(
        "prepare", outages=list(dict.fromkeys(it.path for it in sheets)), outage_sheet=names or None
    )
    draft.put("prepare", outage_feeder=named_by)
    events = [_event(it, it.field(own.field.name)) for it, own in zip(sheets, feeders, strict=True)]
    taken = [it.field.name for it in feeders]
    by_keyword = {key: [log.columns[key] for log in logs] for key in logs[0].columns}
    for keyword, each in (by_keyword | {"outage_event": events}).items():
        if found := [it for it in each if it is not None]:
            guess = together(found)
            taken += (names := [it.field.name for it in found])
            is_in_all = all(it.file.find(*names) for it in sheets)
            if not is_in_all and keyword not in ("outage_end", "outage_minutes"):
                guess = Guess(guess.value, "not in every log", used=False)
            draft.put("prepare", **{keyword: guess})
    put_statuses(draft, "outage_drop", sheets, [PLANNED, CANCELLED], taken)
    _put_zone(draft, logs)
    causes = [field for log in logs if (field := log.field("outage_cause"))]
    if len(causes) == len(logs):
        labels = sorted({name for field in causes for name in field.labels.names})
        _put_causes(draft, labels, list(_GROUPS) if has_remedies else ["trees"])
    if all(log.minutes is not None for log in logs):
        brief = np.mean(np.concatenate([np.asarray(log.minutes) for log in logs]) <= _MOMENTARY)
        remark = f"{brief:.0%} of the records last five minutes or less"
        draft.put("prepare", drop_momentary=Guess(True, remark) if brief >= 0.03 else None)


def _put_zone(draft: Draft, logs: Sequence[Log]) -> None:
    starts = filter(None, (log.field("outage_start") for log in logs))
    if any(it.times and it.times.is_utc for it in starts):
        remark = "the log is in UTC: name the feeders' own zone"
        draft.put("prepare", timezone=Guess("America/Chicago", remark, True, used=False))


def _put_causes(draft: Draft, causes: Sequence[str], wanted: Sequence[str]) -> None:
    planned = [it for it in causes if PLANNED.is_said_by(it)]
    groups: dict[str, list[str]] = {}
    for cause in causes:
        if cause not in planned and (own := [it for it in wanted if says(cause, _GROUPS[it])]):
            groups.setdefault(own[0], []).append(cause)
    if planned:
        draft.put(
            "prepare", drop_cause=Guess(list(map(quoted, planned)), "planned work is no failure")
        )
    draft.put("prepare", cause_group={it: groups[it] for it in wanted if it in groups} or None)


def _is_clock(field: Field) -> bool:
    names = field.labels.names[:100]
    return len(names) > 1 and sum(bool(_CLOCK.fullmatch(it)) for it in names) > 0.9 * len(names)


def _follows(field: Field, start: Field) -> bool:
    """Tell whether a column's times come soon after another's."""
    if field is start or field.times is None or start.times is None:
        return False
    minutes = field.times.minutes_since(start.times)
    minutes = minutes[~np.isnan(minutes)]
    return bool(minutes.any() and np.mean(minutes >= 0) > 0.9 and np.median(minutes) < 2880)


def _startness(field: Field, sheet: Sheet) -> float:
    rivals = [it for it in sheet.dates if it is not field and it.filled > 0.8]
    is_first = not any(_follows(field, it) for it in rivals)
    return (
        field.filled * (1 + is_first + field.has_clock)
        + field.says(_START) / 2
        - field.says(_END) / 2
        + 0.51
    )


def _lengthness(field: Field) -> float:
    if field.says(rf"{CUSTOMER_MINUTES}|response|travel|[cs]aidi") or not field.n_distinct:
        return 0
    return 2 * field.says(r"dur\w*|elapsed") + 2 * (
        field.says(r"min\w*|hours|hrs") and field.total > 0
    )


def _causeness(field: Field) -> float:
    if not 1 < field.n_distinct <= 500 or field.times is not None:
        return 0
    familiar = sum(says(name, _CAUSES) for name in field.labels.names)
    return (
        2 * field.says("causes?|reason")
        + 2 * (familiar > 1)
        - field.says(r"sub|secondary|detail\w*")
    )


def _customerness(
    field: Field, most: float, total: Choice | None, minutes: np.ndarray | None
) -> float:
    """Customers times minutes are customer minutes, whatever the column is called."""
    if not field.is_count or field.says(rf"{CUSTOMER_MINUTES}|served|id|calls?|min\w*"):
        return 0
    points = (
        2.0 * field.says(rf"{CUSTOMERS}|affected|interrupted|ci") + (0 < most == field.total) / 2
    )
    points += points > 0 and field.says(r"out|off|affected|interrupted|impacted")
    if total is not None and minutes is not None:
        product = np.asarray(field.amounts) * minutes
        fits = np.abs(product - np.asarray(total.field.amounts)) < 0.05 * product
        points += 4 * (fits.mean() > 0.1)
    return points


def _event(sheet: Sheet, feeder: Field) -> Choice | None:
    """Find an id that some rows share, and then on one feeder: they are one outage's steps."""

    def score(field: Field) -> float:
        rows = int((field.labels.codes >= 0).sum())
        if not 0.3 * sheet.n_rows < field.n_distinct < rows:
            return 0
        on_one_feeder = (
            n_distinct_together(field, feeder) < field.n_distinct + (rows - field.n_distinct) / 2
        )
        named = field.says(rf"{OUTAGE}|events?|ticket|job|order|id|ref\w*")
        return 2 * (on_one_feeder and named and field is not feeder and field.times is None)

    return choose(sheet.fields, score)
