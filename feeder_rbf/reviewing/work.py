"""Work that a schedule plans, work that a table shows was done, and what it bought."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf._formatting import chance, listing
from feeder_rbf._results import Note, Result
from feeder_rbf.forecasting.timeline import MOMENT
from feeder_rbf.forecasting.work.jobs import read_jobs
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import AGE_AT_END, TREATED, remedy_of
from feeder_rbf.panel.values import Labels
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.reviewing.matched import MatchedRows
from feeder_rbf.reviewing.records import amounts, year_labels
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source
from feeder_rbf.tables.names import are_among, loose_key, match_names

# Ages are rounded, so a trim's date seems to move a little from row to row.
_SAME_TRIM = 0.6
_ROUNDING, _HALF_A_DAY = 0.02, 0.5 / 365
_LEAST_SHARE = 1e-4
DONE, UNPLANNED = "done", "done, not planned"
NOT_DONE, NOT_YET, NO_RECORD = "not done", "not done so far", "no record"
STATUSES = (DONE, UNPLANNED, NOT_DONE, NOT_YET, NO_RECORD)


def read_schedule(
    plan: Source | Result, panel: Panel, reading: Reading, labels: Iterable[str]
) -> pd.DataFrame:
    """Give each job its feeder's `key`, `feeder`, `year`, `start`, `remedy`, `miles` and `cost`."""
    source = plan.table if isinstance(plan, Result) else plan
    jobs = read_jobs(source, panel.roles, reading, panel.calendar, labels)
    known = Labels(match_names(jobs.feeders.texts, panel.feeders.names), panel.feeders.names)
    return pd.DataFrame(
        {
            "key": np.where(known.codes < 0, jobs.feeders.keys, known.keys),
            "feeder": jobs.feeders.texts,
            "remedy": np.array(jobs.remedy_names, object),
            "year": jobs.years,
            "start": jobs.years + (panel.calendar.first_month - 1) / 12,
            "miles": jobs.miles,
            "cost": jobs.costs,
        }
    )


def work_done(panel: Panel, trim: str) -> pd.DataFrame:
    """List each job's feeder's `key`, its `remedy`, its `time` and the `share` of the feeder.

    A trim is a reset of the age, and other work a rise in a `treated_KIND` column.
    """
    jobs = [_trims(panel, trim)]
    for remedy, name in _treated(panel).items():
        rows = _readings(panel, name)
        rows["share"] = rows["value"] - rows["before"]
        jobs.append(rows[rows["share"] > _LEAST_SHARE].assign(remedy=remedy, time=rows["since"]))
    columns = ["key", "remedy", "time", "share"]
    return pd.concat([part[columns] for part in jobs if len(part)] or [jobs[0][columns]])


def known_until(panel: Panel, trim: str) -> dict[str, pd.Series]:
    """Return, for each remedy that the table follows, how late each feeder's record of it runs."""
    found = {}
    columns = {TRIM: trim, **_treated(panel)}
    for remedy, name in columns.items():
        if name in panel.others:
            at_end = AGE_AT_END.format(name) in panel.others
            ends = panel.calendar.times(panel.periods + at_end * panel.calendar.step)
            found[remedy] = pd.Series(ends).groupby(panel.feeders.keys).max()
    return found


def in_words(jobs: pd.DataFrame, keys: Sequence[str] | np.ndarray, years: np.ndarray) -> np.ndarray:
    """Spell each feeder's jobs as, say, `trim 2021; underground 2022 (30%)`."""
    shares = jobs["share"] if "share" in jobs else np.ones(len(jobs))
    said = [
        f"{remedy} {year}" + (f" ({chance(share)})" if share < 0.995 else "")
        for remedy, year, share in zip(jobs["remedy"], years, shares, strict=True)
    ]
    by_feeder = pd.Series(said, dtype=object).groupby(jobs["key"].to_numpy()).agg("; ".join)
    return by_feeder.reindex(keys).fillna("").to_numpy()


def _treated(panel: Panel) -> dict[str, str]:
    names = [
        name for name in panel.others if TREATED.fullmatch(name) or name in panel.roles.treated
    ]
    return {remedy_of(name): name for name in names}


def _trims(panel: Panel, trim: str) -> pd.DataFrame:
    rows, pace = _readings(panel, trim), panel.roles.ageing.get(trim, 1.0)
    time = rows["seen"] - rows["value"] / pace
    fresh = ~(time - (rows["since"] - rows["before"] / pace) < _SAME_TRIM)
    # Rounding must not carry a trim of 1 January, or of 31 December, over the year's end.
    time = time.mask((rows["since"] - time).between(0, _ROUNDING), rows["since"])
    rows["time"] = time.clip(upper=rows["seen"] - _HALF_A_DAY * rows["looks_back"])
    return rows.assign(remedy=TRIM, share=1.0)[fresh]


def _readings(panel: Panel, name: str) -> pd.DataFrame:
    """Set each value known at a period's start or end beside its feeder's one before."""
    ends = panel.calendar.times(panel.periods + panel.calendar.step)
    at_end = amounts(panel, AGE_AT_END.format(name))
    # Where work is dated, a period's start shows only what came before it. Else it shows its own.
    is_dated = ~np.isnan(at_end + panel.counts)
    rows = pd.DataFrame(
        {
            "key": np.tile(panel.feeders.keys, 2),
            "seen": np.append(ends, panel.times),
            "looks_back": np.append(np.ones(len(panel), bool), is_dated),
            "value": np.append(at_end, amounts(panel, name)),
        }
    )
    rows = rows.dropna().sort_values(["key", "seen"], kind="stable")
    earlier = rows.groupby("key")[["value", "seen"]].shift()
    return rows.assign(before=earlier["value"], since=earlier["seen"])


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
    notes: list[Note],
) -> pd.DataFrame:
    """Give each job due or done between two times its `status`, and its feeder's `key`."""
    done = work_done(panel, trim)
    done = done[done["time"].between(start - MOMENT, end - MOMENT)]
    done = done.assign(kind=done["remedy"].map(loose_key)).groupby(["key", "kind"], as_index=False)
    jobs = done.agg(remedy=("remedy", "first"), share_done=("share", "sum"))
    names = pd.Series(panel.feeders.texts, panel.feeders.keys).groupby(level=0).first()
    jobs = jobs.assign(
        feeder=jobs["key"].map(names), status=DONE if schedule is None else UNPLANNED
    )
    if schedule is None:
        return jobs[["key", "feeder", "remedy", "status", "share_done"]]
    due = schedule[(schedule["start"] < end - MOMENT) & (schedule["start"] + 1 > start + MOMENT)]
    due = due.assign(kind=due["remedy"].map(loose_key))
    due = due.merge(jobs[["key", "kind", "share_done"]], how="left")
    until = {loose_key(name): times for name, times in known_until(panel, trim).items()}
    if len(unfollowed := due["remedy"][~due["kind"].isin(until)].unique()):
        said = f"The table has no column that shows the work {listing(unfollowed)}."
        notes.append(Note.warning("work_not_followed", said))
    pairs = zip(due["key"], due["kind"], strict=True)
    reach = np.array([until.get(kind, {}).get(key, -np.inf) for key, kind in pairs], float)
    cases = [due["share_done"].notna(), reach > due["start"] + 1 - MOMENT, reach > start - MOMENT]
    due["status"] = np.select(cases, [DONE, NOT_DONE, NOT_YET], NO_RECORD)
    due["year"] = year_labels(panel, due["year"].to_numpy()).astype(object)
    extra = jobs[~are_among(jobs["key"] + "/" + jobs["kind"], due["key"] + "/" + due["kind"])]
    columns = ["key", "feeder", "year", "remedy", "status", "miles", "cost", "share_done"]
    parts = [part for part in (due, extra) if len(part)] or [due]
    return pd.concat(parts, ignore_index=True).reindex(columns=columns)


def bought(matched: MatchedRows, work: pd.DataFrame, level: float) -> Bought | None:
    """Set the worked feeders' failures over their forecast against the same for the others."""
    keys = matched.came.feeders.keys
    worked = are_among(keys, work["key"][work["status"].isin([DONE, UNPLANNED])]).astype(int)
    expected, actual = (
        np.bincount(worked, counts, 2) for counts in (matched.expected, matched.came.counts)
    )
    if not (expected.all() and actual[0]):
        return None
    ends = None
    if (draws := matched.draws(worked)) is not None:
        others, own = draws[FAILURES]
        avoided = own / np.maximum(others, 1) * actual[0] - actual[1]
        low, high = np.quantile(avoided, [(1 - level) / 2, (1 + level) / 2])
        ends = low, high
    return Bought(
        len(set(keys[worked > 0])), actual[1], expected[1] * actual[0] / expected[0], ends
    )
