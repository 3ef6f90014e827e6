"""Guessing the records of lasting work, and the plan's tables of remedies and limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feeder_rbf.records import jobs
from feeder_rbf.records.columns import says
from feeder_rbf.records.statuses import CANCELLED, UNDONE
from feeder_rbf.study.draft import Choice, Draft, Guess, choose, one_or_all, together
from feeder_rbf.study.feeders import Naming, feeder_among
from feeder_rbf.study.inventories import LENGTH
from feeder_rbf.study.logs import CUSTOMER_MINUTES, OUTAGE, TRIM
from feeder_rbf.study.statuses import put_statuses
from feeder_rbf.study.survey import Field, Sheet
from feeder_rbf.study.trims import Trims, date_done

_REMEDY = (
    r"covered (conductors?|wire)|tree wire|spacer cable|underground\w*|reconductor\w*|harden\w*"
    r"|(animal|wildlife|squirrel|bird) (guard|protect)\w*|(hazard|danger) trees?|tree removals?"
    r"|enhanced veg\w*|evm|arrest[eo]rs?|(pole|conductor|insulator) replace\w*"
)
_WORK = r"works?|jobs?|remed\w+|treatments?|mitigations?|program\w*|projects?|activity|harden\w*"
_KIND = r"kind|type|category|scope"
_NO_JOBS = rf"{OUTAGE}|inventory|segments?|plans?|planned|schedule|committed|proposed"


@dataclass(frozen=True, eq=False)
class Work:
    sheet: Sheet
    date: Choice
    kind: Choice | None

    @property
    def is_trim(self) -> np.ndarray:
        if self.kind is None:
            return np.zeros(self.sheet.n_rows, dtype=bool)
        labels = self.kind.field.labels
        return np.array([*(jobs.kind_of(it) == jobs.TRIM for it in labels.names), False])[
            labels.codes
        ]


def read_work(sheet: Sheet) -> Work | None:
    """Find dated rows whose kinds of work are in a column, or in the sheet's name."""
    if sheet.says(_NO_JOBS) or sheet.file.lines is not None:
        return None
    if sheet.saying(rf"causes?|{OUTAGE}|{CUSTOMER_MINUTES}|restor\w*"):
        return None
    date = date_done([it for it in sheet.fields if it.filled > 0.5])
    kind = choose(sheet.names, lambda it: _kindness(it, sheet), sure=3)
    is_named = says(jobs.name_of(sheet.file), _REMEDY)
    return Work(sheet, date, kind) if date and (kind or is_named) else None


def _kindness(field: Field, sheet: Sheet) -> float:
    """One sign is not enough: an inventory has underground lines, and a trim a type of work."""
    if field.n_distinct > jobs.MOST_KINDS or field.says(r"status|id|no|number|order|crew"):
        return 0
    others = [it for it in field.labels.names if jobs.kind_of(it) != jobs.TRIM]
    n_known = sum(says(it, _REMEDY) for it in others)
    if not others or (not n_known and (sheet.says(TRIM) or not field.says(f"{_WORK}|{_KIND}"))):
        return 0
    points = (n_known > 0) + (n_known == len(others) and field.n_distinct > 1)
    points += field.says(_WORK) + sheet.says(_WORK)
    return (points + (n_known > 0)) * (points > 1)


def put_work(
    draft: Draft, works: Sequence[Work], naming: Naming
) -> tuple[list[Sheet], list[Trims]]:
    """Return the sheets that are of the same feeders, and the trims among their rows."""
    feeders = {it: own for it in works if (own := feeder_among(it.sheet, naming.feeder))}
    if not feeders:
        return [], []
    sheets = [it.sheet for it in feeders]
    kinds = [it.kind for it in feeders if it.kind]
    miles = [own for it in sheets if (own := choose(it.saying(LENGTH), _doneness))]
    draft.put(
        "prepare",
        work=one_or_all(it.path for it in sheets),
        work_sheet=one_or_all(it.file.sheet for it in sheets),
        work_feeder=naming.guess_for(sheets, list(feeders.values())),
        work_date=together([it.date for it in feeders]),
        work_kind=together(kinds) if kinds else None,
        work_miles=together(miles)
        if miles and "inventory" in draft.steps["prepare"]
        else Guess("miles", "without it, each job covers its whole feeder", True, used=False),
    )
    taken = [it.field.name for it in (*feeders.values(), *kinds, *(it.date for it in feeders))]
    undone = put_statuses(draft, "work_drop", sheets, [CANCELLED, UNDONE], taken)
    trims = [Trims(it.sheet, own, it.date, it.is_trim, undone) for it, own in feeders.items()]
    return sheets, [it for it in trims if it.rows.any()]


def _doneness(field: Field) -> float:
    if not field.total or field.says("per|share|pct|percent"):
        return 0
    whole = field.says(r"total|feeder|circuit|plan\w*|cum\w*|ytd")
    return 2 + field.says(r"done|treated|complet\w*|worked|actual") - 1.5 * whole


def plan_table(sheet: Sheet) -> str | None:
    """Tell a table of `remedies` or of `limits`, whose headers are fixed."""
    headers = set(map(jobs.kind_of, sheet.headers))
    if headers & {"max_cost", "min_cost", "max_miles"}:
        return "limits"
    return "remedies" if headers >= {"remedy", "cost_per_mile"} and not sheet.dates else None
