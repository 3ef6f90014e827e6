"""Work that a schedule plans, and work that a table shows was done."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from feeder_rbf._formatting import chance
from feeder_rbf._results import Result
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import present
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.panel.roles import AGE_AT_END, TREATED, remedy_of
from feeder_rbf.panel.values import amounts_in, labels_in, refuse_values
from feeder_rbf.reviewing.records import amounts
from feeder_rbf.settings.reviewing import LookingBack
from feeder_rbf.tables import Source, read

TRIM = "trim"
# Ages are rounded, so a trim's date seems to move a little from row to row.
_SAME_TRIM = 0.6
_LEAST_SHARE = 1e-4


def read_schedule(
    plan: Source | Result,
    panel: Panel,
    settings: LookingBack,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Give each job its feeder's `key`, `feeder`, `year`, `start`, `remedy`, `miles` and `cost`."""
    table = read(
        plan.table if isinstance(plan, Result) else plan,
        settings,
        sheet=sheet,
        columns=["feeder", "year"],
        identifiers=["feeder"],
        only=["remedy", "miles", "cost"],
    )
    feeders = labels_in(table, "feeder", panel.feeders.names)
    refuse_values(table, "feeder", feeders.codes < 0, "is no feeder's name. Fill it in.")
    stamps, years = read_stamps(table, "year"), Calendar("year", panel.calendar.first_month)
    refuse_values(table, "year", stamps.codes < 0, "is no year. Fill it in.")
    periods = years.periods_of(stamps.dates)[stamps.codes]
    remedies = labels_in(table, "remedy").texts if present(table, "remedy") else TRIM
    schedule = pd.DataFrame({"key": feeders.keys, "feeder": feeders.texts, "remedy": remedies})
    return schedule.assign(
        remedy=schedule["remedy"].fillna(TRIM),
        year=years.years(periods),
        start=years.times(periods),
        **{it: amounts_in(table, it) if present(table, it) else np.nan for it in ("miles", "cost")},
    )


def work_done(panel: Panel, trim: str) -> pd.DataFrame:
    """List each job's feeder's `key`, its `remedy`, its `time` and the `share` of the feeder.

    A trim is a reset of the age, and other work a rise in a `treated_KIND` column. `shown` is
    the start of the first period whose row shows the job.
    """
    jobs = [_trims(panel, trim)]
    for remedy, name in _treated(panel).items():
        rows = _readings(panel, name)
        rows["share"] = rows["value"] - rows["before"]
        jobs.append(rows[rows["share"] > _LEAST_SHARE].assign(remedy=remedy, time=rows["since"]))
    columns = ["key", "remedy", "time", "share", "shown"]
    return pd.concat([it[columns] for it in jobs if len(it)] or [jobs[0][columns]])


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
    names = [it for it in panel.others if TREATED.fullmatch(it) or it in panel.roles.treated]
    return {remedy_of(it): it for it in names}


def _trims(panel: Panel, trim: str) -> pd.DataFrame:
    rows, pace = _readings(panel, trim), panel.roles.ageing.get(trim, 1.0)
    rows["time"] = rows["seen"] - rows["value"] / pace
    fresh = ~(rows["time"] - (rows["since"] - rows["before"] / pace) < _SAME_TRIM)
    return rows.assign(remedy=TRIM, share=1.0)[fresh]


def _readings(panel: Panel, name: str) -> pd.DataFrame:
    """Set each value known at a period's start or end beside its feeder's one before."""
    ends = panel.calendar.times(panel.periods + panel.calendar.step)
    rows = pd.DataFrame(
        {
            "key": np.tile(panel.feeders.keys, 2),
            "seen": np.append(ends, panel.times),
            "shown": np.tile(panel.times, 2),
            "value": np.append(amounts(panel, AGE_AT_END.format(name)), amounts(panel, name)),
        }
    )
    rows = rows.dropna().sort_values(["key", "seen"], kind="stable")
    earlier = rows.groupby("key")[["value", "seen"]].shift()
    return rows.assign(before=earlier["value"], since=earlier["seen"])
