"""Work planned against work done, and what the finished work seems to have bought."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.panel.panel import Panel
from feeder_rbf.reviewing import past
from feeder_rbf.reviewing.outcomes import Outcomes
from feeder_rbf.reviewing.work import known_until, work_done
from feeder_rbf.tables.names import column_key

STATUSES = DONE, UNPLANNED, NOT_DONE, NOT_YET, NO_RECORD = (
    *("done", "done, not planned", "not done", "not done so far", "no record"),
)
_MOMENT = 1e-6


@dataclass(frozen=True)
class Bought:
    """The failures of the feeders worked on, beside those had they fared like the others."""

    feeders: int
    actual: float
    otherwise: float
    ends: tuple[float, float] | None  # of the failures avoided


def work_table(
    panel: Panel,
    schedule: pd.DataFrame | None,
    trim: str,
    start: float,
    end: float,
    notes: list[str],
) -> pd.DataFrame:
    """Give each job due or done between two times its `status`, and its feeder's `key`.

    A plan's job is due by its year's start, so one from the year before counts if the records did
    not show it until then.
    """
    done = work_done(panel, trim)
    fresh = (done["shown"] > start - _MOMENT) & (done["time"] > start - 1 - _MOMENT)
    done = done[fresh & (done["time"] < end - _MOMENT)]
    done = done.assign(kind=done["remedy"].map(column_key)).groupby(["key", "kind"], as_index=False)
    jobs = done.agg(remedy=("remedy", "first"), share_done=("share", "sum"))
    names = pd.Series(panel.feeders.texts, panel.feeders.keys).groupby(level=0).first()
    jobs = jobs.assign(
        feeder=jobs["key"].map(names), status=DONE if schedule is None else UNPLANNED
    )
    if schedule is None:
        return jobs[["key", "feeder", "remedy", "status", "share_done"]]
    due = schedule[(schedule["start"] < end - _MOMENT) & (schedule["start"] + 1 > start + _MOMENT)]
    due = due.assign(kind=due["remedy"].map(column_key))
    due = due.merge(jobs[["key", "kind", "share_done"]], how="left")
    until = {column_key(name): it for name, it in known_until(panel, trim).items()}
    if len(unfollowed := due["remedy"][~due["kind"].isin(until)].unique()):
        notes.append(warning(f"The table has no column that shows the work {listing(unfollowed)}."))
    pairs = zip(due["key"], due["kind"], strict=True)
    reach = np.array([until.get(kind, {}).get(key, -np.inf) for key, kind in pairs], float)
    cases = [due["share_done"].notna(), reach > due["start"] + 1 - _MOMENT, reach > start - _MOMENT]
    due["status"] = np.select(cases, [DONE, NOT_DONE, NOT_YET], NO_RECORD)
    due["year"] = past.year_labels(panel, due["year"].to_numpy()).astype(object)
    extra = jobs[~(jobs["key"] + "/" + jobs["kind"]).isin(due["key"] + "/" + due["kind"])]
    columns = ["key", "feeder", "year", "remedy", "status", "miles", "cost", "share_done"]
    parts = [it for it in (due, extra) if len(it)] or [due]
    return pd.concat(parts, ignore_index=True).reindex(columns=columns)


def bought(outcomes: Outcomes, work: pd.DataFrame, level: float) -> Bought | None:
    """Set the worked feeders' failures over their forecast against the same for the others."""
    keys = outcomes.came.feeders.keys
    worked = pd.Index(keys).isin(work["key"][work["status"].isin([DONE, UNPLANNED])]).astype(int)
    expected, actual = (
        np.bincount(worked, it, 2) for it in (outcomes.expected, outcomes.came.counts)
    )
    if not (expected.all() and actual[0]):
        return None
    ends = None
    if (draws := outcomes.draws(worked)) is not None:
        others, own = draws[FAILURES]
        avoided = own / np.maximum(others, 1) * actual[0] - actual[1]
        low, high = np.quantile(avoided, [(1 - level) / 2, (1 + level) / 2])
        ends = low, high
    return Bought(
        len(set(keys[worked > 0])), actual[1], expected[1] * actual[0] / expected[0], ends
    )
