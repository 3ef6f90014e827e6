"""Choosing records by their causes, which are given by name or by a pattern such as `Tree*`."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from feeder_rbf._doubts import MOST_SET_ASIDE, Doubt, gate, stop
from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import first_few, listing
from feeder_rbf._results import Note
from feeder_rbf.records.accounts import Fate
from feeder_rbf.records.columns import listed_names
from feeder_rbf.records.logs import Records, are_codes, may_be_planned
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.statuses import PLANNED
from feeder_rbf.tables import name_key
from feeder_rbf.tables.names import match_names, quoted

_MOST_SHOWN = 25


def unwanted_causes(records: Records, settings: RecordSettings, notes: list[Note]) -> np.ndarray:
    """Mark the records that `keep_cause` or `drop_cause` leaves out."""
    if not settings.has("keep_cause", "drop_cause"):
        return np.zeros(len(records), dtype=bool)
    causes = records.causes
    dropped = np.zeros(len(causes), dtype=bool)
    if settings.drop_cause:
        dropped = _with_cause(causes, settings.drop_cause, "drop_cause", notes)
    if not settings.keep_cause:
        return dropped
    kept = _with_cause(causes, settings.keep_cause, "keep_cause", notes)
    for log, positions in records.by_log(np.flatnonzero(~dropped)):
        own = list(causes[positions].dropna().unique())
        is_spelled_apart = causes[~dropped].isin(own).sum() <= len(positions)
        if own and is_spelled_apart and not kept[positions].any():
            cause = f"{setting('keep_cause')} keeps nothing of {log.file.source}."
            readings = {
                f"If some of its causes, {listing(own, _MOST_SHOWN)}, count": "add them to it",
                "If none does": setting("drop_cause", ",".join(map(quoted, own))),
            }
            share = len(positions) / len(records)
            gate(Doubt("no_cause_kept", cause, share, "failures", readings), notes)
    return dropped | ~kept


def planned_by_cause(
    records: Records, marks: Mapping[Fate, np.ndarray], settings: RecordSettings, notes: list[Note]
) -> np.ndarray:
    """Mark the planned work that no option chose. Stop if causes in code may hide some."""
    is_wanted = settings.keep_planned or any(map(PLANNED.is_said_by, settings.keep_cause))
    if is_wanted or "cause" not in records.table:
        return np.zeros(len(records), dtype=bool)
    causes = records.causes
    planned = causes.isin(list(filter(PLANNED.is_said_by, causes.categories))) & ~marks[Fate.CAUSE]
    if planned.any():
        text = f"Left out unless {setting('keep_planned', True)}: {_tally(causes[planned])}."
        notes.append(Note.info("planned_causes", text))
    is_chosen = settings.has("keep_cause", "drop_cause") or any(settings.outage_drop.values())
    if is_chosen or marks[Fate.PLANNED].any():
        return planned
    for number, log in enumerate(records.logs):
        in_log = records["log"] == number
        own = sorted(
            causes[in_log].dropna().unique(), key=lambda code: (may_be_planned(code), code)
        )
        if are_codes(own) and in_log.mean() >= MOST_SET_ASIDE:
            cause = (
                f"{log.file.source}: the causes in column {log.names['cause']!r} are codes"
                f" ({listing(own, _MOST_SHOWN)}), so planned work cannot be told from failures."
            )
            readings = {
                f"If {listing(own[-1:])}, say, is planned work": setting("drop_cause", own[-1]),
                "If all count": setting("keep_planned", True),
            }
            raise stop(Doubt("causes_in_code", cause, in_log.mean(), "failures", readings))
    return planned


def group_causes(
    causes: pd.Categorical, groups: Mapping[str, list[str]], notes: list[Note]
) -> dict[str, np.ndarray]:
    """Mark each group's failures, and tell which causes fell into which."""
    keys = set(map(name_key, causes.categories))
    members = {}
    for group, names in groups.items():
        # One cause with a comma in it may have been typed without quotes.
        rejoined = ", ".join(names)
        is_one_cause = name_key(rejoined) in keys and not keys.issuperset(map(name_key, names))
        members[group] = _with_cause(
            causes, [rejoined] if is_one_cause else names, "cause_group", notes
        )
        text = f"Cause group {group} holds {_tally(causes[members[group]])}."
        notes.append(Note.info("cause_group", text))
    if len(ungrouped := causes[~np.any([*members.values()], axis=0)]):
        notes.append(Note.info("causes_ungrouped", f"In no cause group: {_tally(ungrouped)}."))
    return members


def _tally(causes: pd.Categorical) -> str:
    counts = pd.Series(causes).value_counts(dropna=False, sort=False)
    counts = counts[counts > 0].sort_values(ascending=False, kind="stable")
    parts = [
        f"{'no cause' if pd.isna(cause) else listing([cause])} ({count:,})"
        for cause, count in counts.iloc[:_MOST_SHOWN].items()
    ]
    return first_few(parts, len(counts)) or "nothing"


def _with_cause(
    causes: pd.Categorical, names: Sequence[str], option: str, notes: list[Note]
) -> np.ndarray:
    """Mark the records with any of the causes. A name that matches none is a mistake.

    A group may go on without some of its names, since it leaves no record out.
    """
    known = list(causes.categories)
    matched = []
    problems = []
    keys = set(map(name_key, known))
    for name in listed_names(names, lambda item: name_key(item) in keys):
        if found := _matching(name, known):
            matched += found
        else:
            hint = did_you_mean(name.strip("*"), known)
            problems.append(f"{setting(option)}: no outage has the cause {name!r}.{hint}")
    if not matched or (problems and option != "cause_group"):
        problem = " ".join(problems) or f"{setting(option)} is empty."
        raise InputError(f"{problem} The causes are {listing(known, _MOST_SHOWN) or 'all blank'}.")
    notes += [Note.info("cause_not_found", problem) for problem in problems]
    chosen = np.append(causes.categories.isin(matched), False)[causes.codes]
    if option != "cause_group" and any("*" in name for name in names):
        notes.append(Note.info("causes_matched", f"{setting(option)} is {_tally(causes[chosen])}."))
    return chosen


def _matching(name: str, known: list[str]) -> list[str]:
    same = [known[at] for at in match_names([name], known) if at >= 0]
    if same or "*" not in name:
        return same
    # Spaces stay in a pattern, or "*tree*" would find "fault reenergised".
    first, *middle, last = map(re.escape, _folded(name).split("*"))
    pattern = re.compile("".join([first, *(f"(?>.*?{part})" for part in middle), ".*", last]))
    return [cause for cause in known if pattern.fullmatch(_folded(cause))]


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
