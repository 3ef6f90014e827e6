"""Choosing records by their causes, which are given by name or by a pattern such as `Tree*`."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.records.logs import Records
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.settings.kinds import split_names
from feeder_rbf.tables import name_key


def unwanted_causes(
    records: Records, causes: pd.Categorical, settings: RecordSettings, notes: list[str]
) -> np.ndarray:
    """Mark the records that `keep_cause` or `drop_cause` leaves out."""
    unwanted = np.zeros(len(causes), dtype=bool)
    for name, verb in (("keep_cause", "keeps"), ("drop_cause", "leaves out")):
        if given := getattr(settings, name):
            chosen = _with_cause(causes, given, name, notes)
            unwanted |= chosen if name == "drop_cause" else ~chosen
            if any("*" in item for item in given):
                notes.append(f"{setting(name)} {verb} {_tally(causes[chosen])}.")
    for log, own in records.by_log(np.arange(len(causes))) if settings.keep_cause else ():
        if unwanted[own].all():
            notes.append(
                warning(
                    f"{setting('keep_cause')} keeps nothing of {log.file.source}, whose causes are"
                    f" {listing(causes[own].dropna().unique(), 20)}."
                )
            )
    return unwanted


def parse_groups(settings: RecordSettings) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for item in settings.cause_group:
        name, _, causes = (part.strip() for part in item.partition("="))
        if not (re.fullmatch(r"[\w -]+", name) and causes):
            raise InputError(
                f"{setting('cause_group')}: {item!r} is not a name and its causes, such as"
                " trees=Tree*,Wind*."
            )
        groups.setdefault(re.sub(r"[ -]+", "_", name), []).append(causes)
    return groups


def group_causes(
    causes: pd.Categorical, groups: dict[str, list[str]], notes: list[str]
) -> dict[str, np.ndarray]:
    """Mark each group's failures, and tell which causes fell into which."""
    members = {name: _with_cause(causes, it, "cause_group", notes) for name, it in groups.items()}
    notes += [f"Cause group {name} holds {_tally(causes[it])}." for name, it in members.items()]
    n_groups = np.sum(list(members.values()), axis=0)
    if (n_groups == 0).any():
        notes.append(f"In no cause group: {_tally(causes[n_groups == 0])}.")
    if (n_groups > 1).any():
        notes.append(warning(f"In more than one cause group: {_tally(causes[n_groups > 1])}."))
    return members


def _tally(causes: pd.Categorical, limit: int = 25) -> str:
    counts = pd.Series(causes).value_counts(dropna=False, sort=False)
    counts = counts[counts > 0].sort_values(ascending=False, kind="stable")
    parts = [
        f"{'no cause' if pd.isna(cause) else listing([cause])} ({count:,})"
        for cause, count in counts.iloc[:limit].items()
    ]
    more = f" and {len(counts) - limit:,} more" if len(counts) > limit else ""
    return (", ".join(parts) or "nothing") + more


def _with_cause(
    causes: pd.Categorical, given: Sequence[str], option: str, notes: list[str]
) -> np.ndarray:
    known = list(causes.categories)
    keys = set(map(name_key, known))
    names = [
        it for item in given for it in ([item] if name_key(item) in keys else split_names(item))
    ]
    matches = np.array([_matching(name, known) for name in names]).reshape(len(names), len(known))
    problems = [
        f"{setting(option)}: no outage has the cause {name!r}."
        + did_you_mean(name.strip("*"), known)
        for name, found in zip(names, matches, strict=True)
        if not found.any()
    ]
    if len(problems) == len(names):
        causes_are = f"The causes are {listing(known, 30) or 'all blank'}."
        raise InputError(" ".join([*(problems or [f"{setting(option)} is empty."]), causes_are]))
    notes += map(warning, problems)
    return np.append(matches.any(axis=0), False)[causes.codes]


def _matching(name: str, known: list[str]) -> list[bool]:
    same = [name_key(cause) == name_key(name) for cause in known]
    if any(same) or "*" not in name:
        return same
    # Spaces stay in a pattern, or "*tree*" would find "fault reenergised".
    first, *middle, last = map(re.escape, _folded(name).split("*"))
    pattern = re.compile("".join([first, *(f"(?>.*?{part})" for part in middle), ".*", last]))
    return [bool(pattern.fullmatch(_folded(cause))) for cause in known]


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
