"""The one reader of statuses: columns that say that a row does not count, such as Cancelled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, Measure, Unsettled, gate
from feeder_rbf._errors import setting
from feeder_rbf._formatting import listing
from feeder_rbf.panel.words import says
from feeder_rbf.records.columns import require_in_some
from feeder_rbf.records.files import RecordFile
from feeder_rbf.tables import TableFile, as_labels, name_key
from feeder_rbf.tables.names import match_names, quoted

Statuses = dict[str, list[str]]
"""Some values of each of some columns."""

STATED, UNREADABLE = "stated", "unreadable"
"""The reasons to leave a row out, besides the names of meanings."""

BLANK = "(blank)"
"""The value that stands for an empty cell, as in a spreadsheet's filter."""

STATUS = r"status|stat|stage|disposition|life ?cycle|state"
MOST_STATUSES = 12  # a column with more values holds something else
_MOST_WORDS = 4  # a longer value is a remark
_ROWS_SCREENED = 1000  # enough to show the usual value of a column whose header tells nothing
_EXCLUDED = r"^(?:is )?(?:excluded?|ignored?)$"  # it may be a storm's record, which does count
_ANY_KIND = rf"{STATUS}|type|kind|category|class\w*|flag|result|nature|{_EXCLUDED}"
# A scheduled repair or a cancelled callback says nothing of the row itself.
_OF_SOMETHING_ELSE = (
    r"crews?|repairs?|follow ?up|call\w*|notif\w*|permits?|invoice|bill\w*|pay\w*|weather|device"
    r"|switch|breaker|fuse|recloser|inspect\w*|meter|customer|claim|etr|next"
)
_PLANNED = r"plann?ed|plann?d|plnd?|scheduled|sche?d"
_COUNTS = (
    r"clos\w+|restor\w+|resolved|complet\w+|done|finish\w+|final\w*|(in)?active|in service|existing"
    r"|paid|invoiced|billed|verified|valid\w*|confirmed|approved|accepted|reviewed|audited|archived"
    r"|posted|open|new|assigned|dispatched|pending|in progress|ongoing|(re ?)?energi[sz]ed|cleared"
    r"|repaired|fixed|operat\w+|live|built|installed|constructed|commissioned|normal|current|ok"
    rf"|actual|sustained|momentary|forced|emergency|(un|non |not )?({_PLANNED})|oh|overhead"
    r"|ug|underground|retired|trimmed|inspected|reported|submitted|in use"
)
# These say it under any header, even of causes: a void in a cable does cause outages.
_NO_OUTAGE = (
    r"cancell?ed|false alarm|no outage"
    r"|^(?:cancel|void(?:ed)?|deleted|duplicate|invalid)(?: outage| ticket| record| call)?$"
)
_YES = {"y", "yes", "true", "t", "x", "1", "1,0", "-1", "-1.0", "100", "100%"}
_NO = {"n", "no", "false", "f", "0", "0,0", "0%"}
# What databases keep among times or reasons to mean "never".
_NO_TIME = re.compile(
    r"(?i)(?:0|0.0|no?|none)$|.*\b(?:000[01]|1753|1899|1900|1970|9999)\b(?!$)|.*[/.](?:1900|9999)$"
)


@dataclass(frozen=True)
class Meaning:
    """A status, as patterns of the words that say it, that deny it, and that head its column."""

    name: str
    words: str
    """What a value says, or the header of a column of yes and no."""

    opposite: str
    headers: str = _ANY_KIND
    stamps: str = ""
    """The headers under which any entry says it, such as the time in `deleted_at`."""

    def fits(self, header: str) -> bool:
        patterns = filter(None, [self.headers, self.words, self.opposite, self.stamps])
        return says(header, *patterns)

    def is_said_by(self, text: str) -> bool:
        return says(text, rf"(?<!not )(?<!non )(?<!un )(?:{self.words})")

    def values_among(self, header: str, values: Sequence[str]) -> list[str]:
        """Return those of a column's values that have this meaning."""
        if says(header, _OF_SOMETHING_ELSE):
            return []
        if self.stamps and says(header, self.stamps):
            return [value for value in values if not _NO_TIME.match(value)]
        if len(values) > MOST_STATUSES:
            return []
        if self is UNDERGROUND and set(values) == {"O", "U"}:
            return ["U"]
        if _are_answers(values):
            header_says_it = self.is_said_by(header)
            if header_says_it == says(header, self.opposite):
                return []
            answers = _YES if header_says_it else _NO
            return [value for value in values if name_key(value) in answers]
        # A header that tells nothing needs both sides among its values.
        if not (self.fits(header) or any(says(value, self.opposite) for value in values)):
            return _cancelled(values) if self is CANCELLED else []
        short = [
            value
            for value in values
            if len(re.findall("[A-Z]?[a-z]+|[A-Z]+", value)) <= _MOST_WORDS
        ]
        return [value for value in short if self.is_said_by(value)]


PLANNED = Meaning(
    "planned",
    rf"{_PLANNED}|pre ?arr\w*|plan ?(?:out|work|maint|int|shut)\w*|^(?:plan|sch)$",
    rf"(?:un|non|not) ?(?:{_PLANNED}|plan)|forced|emergency",
)
CANCELLED = Meaning(
    "cancelled",
    r"cancell?ed|^cancel$|void(?:ed)?|deleted|withdrawn|invalid|^duplicate$|false alarm|no outage",
    r"^(?:is )?valid",
    stamps=r"(?:delet|cancel|void)\w* (?:at|on|by|reason|date\w*|time\w*|dt|ts)"
    r"|(?:date|time) (?:deleted|cancell?ed|voided)",
)
UNDONE = Meaning(
    "not done",
    r"planned|scheduled|pending|deferred|postponed|proposed|rejected|open|on hold|in progress"
    r"|incomplete|skipped|refused|not (?:started|done|complete\w*)",
    r"complete|completed|done",
    rf"{STATUS}|result|outcome",
)
RETIRED = Meaning(
    "retired",
    r"retired|decommissioned|abandoned|removed|inactive|out of service|disabled|de ?energi[sz]ed",
    r"active|in service|enabled",
    STATUS,
)
UNBUILT = Meaning(
    "not built", r"proposed|planned|future|under construction|design\w*", r"existing", STATUS
)
UNDERGROUND = Meaning(
    "underground",
    r"(?<!oh )(?<!overhead )(?:ug|underground|buried)(?! (?:oh|overhead)\b)",
    r"oh|overhead|aerial",
)


def _cancelled(values: Sequence[str]) -> list[str]:
    return [value for value in values if says(value, rf"(?<!not )(?:{_NO_OUTAGE})")]


def _are_answers(values: Sequence[str]) -> bool:
    return set(map(name_key, values)) <= _YES | _NO


def _may_hide_planned(values: Sequence[str]) -> bool:
    """P or S may well stand for planned work, and so may whatever is not Unplanned."""
    is_lettered = bool({"P", "S"} & set(values)) and all(len(value) == 1 for value in values)
    return is_lettered or any(says(value, rf"^un ?(?:{_PLANNED})$") for value in values)


def read_column(header: str, values: Sequence[str], meanings: Sequence[Meaning]) -> Statuses:
    """Return those of a column's distinct values that do not count, by their reasons."""
    found = {meaning.name: meaning.values_among(header, values) for meaning in meanings}
    is_of_the_row = not says(header, _OF_SOMETHING_ELSE, r"date|time|by|changed?|updated?")
    is_type = PLANNED in meanings and PLANNED.fits(header) and _may_hide_planned(values)
    is_status = is_of_the_row and (is_type or says(header, rf"status|disposition|{_EXCLUDED}"))
    if is_status and 1 < len(values) <= MOST_STATUSES:
        read = {value for chosen in found.values() for value in chosen}
        is_answered = read and _are_answers(values)
        unread = [value for value in values if value not in read and not says(value, _COUNTS)]
        found[UNREADABLE] = [] if is_answered else unread
    return {reason: chosen for reason, chosen in found.items() if chosen}


def read_statuses(
    source: RecordFile,
    numbers: np.ndarray | pd.Index,
    meanings: Sequence[Meaning],
    measure: Measure,
) -> pd.Categorical:
    """Return why each of the rows with these `numbers` is left out, or NaN if it counts.

    What the settings state of a column overrules the meanings there. A status that cannot be read
    goes to the gate.
    """
    file, option = source.file, f"{source.prefix}_drop"
    stated: Statuses = getattr(source.settings, option)
    reasons = [STATED, *(meaning.name for meaning in meanings), UNREADABLE]
    codes = np.full(len(numbers), -1, dtype=np.int8)
    earlier = [f"{name}={','.join(map(quoted, values))}" for name, values in stated.items()]

    def line(name: str, values: Sequence[str]) -> str:
        """Spell the setting with one more column, and all that it holds already."""
        entry = f"{name}={','.join(map(quoted, values))}"
        return setting(option, [*earlier, entry] if earlier else entry)

    stated = {column: values for name, values in stated.items() if (column := file.find(name))}
    # An inventory's column of retirements, or of entries into service, may be a status too.
    dated = [source.names[role] for role in ("retired", "in_service") if role in source.names]
    others = [name for name in [*source.other_columns, *dated] if name not in stated]
    likely = [name for name in others if _may_be_status(file, name, meanings)]
    unreadable, cause_column = [], source.names.get("cause")
    for name in dict.fromkeys(filter(None, [*stated, *likely, cause_column])):
        cells = file.whole_rows(None, [name])
        labels = as_labels(cells if len(cells) == len(numbers) else cells.numbered(numbers), name)
        if BLANK in stated.get(name, ()):
            labels = _with_blanks(labels)
        values = list(labels.categories)
        if name in stated:
            keys = {name_key(values[at]) for at in match_names(stated[name], values) if at >= 0}
            found = {STATED: [value for value in values if name_key(value) in keys]}
        elif name == cause_column and not says(name, CANCELLED.stamps):
            found = {CANCELLED.name: _cancelled(values)}
        else:
            found = read_column(name, values, meanings)
        if UNREADABLE in found:
            unreadable.append((name, labels, found.pop(UNREADABLE), found.copy()))
        for reason, chosen in found.items():
            if chosen:
                marked = labels.isin(chosen) & (codes < 0)
                codes[marked] = reasons.index(reason)
                keeping = "" if reason == STATED else f" ({line(name, [])} keeps them)"
                why = f"whose {name!r} is {listing(chosen, 3)}{keeping}"
                source.note_left_out("rows_dropped_by_status", numbers[marked], why)

    for name, labels, unread, found in unreadable:
        marked = labels.isin(unread) & (codes < 0)
        known = [value for chosen in found.values() for value in chosen]
        rarest = str(pd.Series(labels).value_counts()[unread].idxmin())
        readings = {
            "If they count": line(name, known),
            f"If {listing([rarest])}, say, does not": line(name, [*known, rarest]),
        }
        cause = f"{file.source}: it is not clear if rows whose {name!r} is {listing(unread)} count."
        share = marked.sum() / max((codes < 0).sum(), 1)
        gate(Doubt("status_unreadable", cause, share, measure, readings), source.notes)
        codes[marked] = reasons.index(UNREADABLE)
    return pd.Categorical.from_codes(codes, pd.Index(reasons), validate=False)


def _with_blanks(labels: pd.Categorical) -> pd.Categorical:
    if not labels.isna().any():
        return labels
    return labels.set_categories(labels.categories.union([BLANK], sort=False)).fillna(BLANK)


def _may_be_status(file: TableFile, name: str, meanings: Sequence[Meaning]) -> bool:
    if any(meaning.fits(name) for meaning in meanings):
        return True
    cells = file.whole_rows(None, [name])
    sample = cells.take(np.arange(0, len(cells), len(cells) // _ROWS_SCREENED + 1))
    values = as_labels(sample, name).categories
    signs = [_NO_OUTAGE, *(meaning.opposite for meaning in meanings)]
    return len(values) <= MOST_STATUSES and any(says(value, *signs) for value in values)


def check_statuses(sources: Sequence[RecordFile]) -> None:
    """Stop at a column that no file has, or a value that no row has."""
    option, files = f"{sources[0].prefix}_drop", [source.file for source in sources]
    for name, values in getattr(sources[0].settings, option).items():
        require_in_some(files, [name])
        present: dict[str, None] = {}
        for file in files:
            if column := file.find(name):
                labels = as_labels(file.whole_rows(None, [column]), column)
                present |= dict.fromkeys(_with_blanks(labels).categories)
        positions = match_names(values, present)
        if absent := [value for value, at in zip(values, positions, strict=True) if at < 0]:
            raise Unsettled(
                f"{setting(option)}: no row's {name!r} is {listing(absent)}. That column has"
                f" {listing(present) or 'no values'}. Correct the value, or take it out.",
                "status_not_found",
            )
