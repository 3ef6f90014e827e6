"""The `review` function."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing, rows
from feeder_rbf._results import Result, as_notes, warning
from feeder_rbf.forecasting.outlook import Outlook, look_ahead
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.average import five_year_average
from feeder_rbf.model.intervals import DEFAULT_LEVEL
from feeder_rbf.model.scores import errors
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.values import Labels
from feeder_rbf.reviewing import changes, progress
from feeder_rbf.reviewing.earlier import Earlier, made_again, read_earlier
from feeder_rbf.reviewing.outcomes import Outcomes
from feeder_rbf.reviewing.records import coverage, joined, read_records
from feeder_rbf.reviewing.review import Review
from feeder_rbf.reviewing.work import read_schedule
from feeder_rbf.reviewing.year_end import year_end
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.reviewing import ReviewSettings
from feeder_rbf.tables import Source


@takes(ReviewSettings)
def review(earlier: Result | Source, table: Source, **options: Any) -> Review:
    """Set what was forecast and planned against what happened.

    The result has the tables `table`, `totals`, `areas`, `surprises`, `work`, `changes`, `year_end`
    and `unmatched`, and `notes` and `summary()`.

    Parameters
    ----------
    earlier : What `forecast` returned, the file that it wrote, or the folder of a run.
    table : A later table, with the failures of some of the forecast's periods.
    """
    settings = ReviewSettings.of(options).sparing(earlier, table)
    out, plan = settings.out, settings.plan
    before, model = read_earlier(earlier, settings)
    later = _read_later(before, table, settings)
    if model is not None:
        before = made_again(before, model, later)
    outcomes = Outcomes.of(before, later)
    _require_overlap(outcomes, later)
    came, calendar, forecast = outcomes.came, later.calendar, before.forecast
    level, notes = forecast.level if forecast else DEFAULT_LEVEL, [*later.notes, *before.notes]
    whole, new = _carried_on(before, later, notes)
    periods, by_period = np.unique(came.periods, return_inverse=True)
    totals = overall = _as_published(outcomes.totals(by_period, level, whole_system=True), outcomes)
    if len(periods) > 1:
        overall = outcomes.totals(0 * by_period, level, whole_system=True)
    totals.insert(0, came.roles.time, came.spell(periods))
    plan = before.schedule if plan is None else plan
    schedule = None if plan is None else read_schedule(plan, whole, settings)
    start, end = calendar.times(np.array([before.rows.periods.min(), periods[-1] + calendar.step]))
    work = progress.work_table(whole, schedule, settings.trim, start, end, notes)
    unmatched = _unmatched(outcomes, later, notes)
    result = Review(
        table=outcomes.table(),
        totals=totals,
        areas=_areas(outcomes, settings.by, level),
        surprises=outcomes.surprises(),
        work=work.drop(columns="key"),
        changes=_changes(before, new),
        year_end=_year_end(outcomes, whole, new, level, settings.threshold, notes),
        unmatched=unmatched,
        overall=overall.to_dict("records")[0],
        assumes=before.assumes,
        span=came.span(periods),
        next_span=new.coming.span(new.coming.periods) if new else "",
        level=level,
        gain=_gain(outcomes, whole),
        in_actual_weather=changes.in_actual_weather(outcomes),
        bought=progress.bought(outcomes, work, level),
        notes=as_notes([*notes, *_cautions(outcomes)]),
    )
    if out is not None:
        result._write(out)
    return result


def _read_later(before: Earlier, table: Source, settings: ReviewSettings) -> Panel:
    own, model = before.rows.roles, before.model
    roles = Roles("failures", (), "miles", own.id, own.time)
    if model is not None:
        roles = replace(own if before.forecast else model.roles, time=model.roles.time or "year")
    roles = replace(roles, target=settings.target or roles.target)
    known = {**(model.known_names if model else {}), str(own.id): before.rows.feeders.names}
    return read_records(table, roles, settings, before.rows.calendar, known, settings.by)


def _require_overlap(outcomes: Outcomes, later: Panel) -> None:
    if len(outcomes.places):
        return
    forecast, recorded = outcomes.earlier.rows, later.periods[~np.isnan(later.counts)]
    if np.isin(recorded, forecast.periods).any():
        raise InputError(
            f"{later.source} and the forecast have no feeder in common in those periods. One has"
            f" {listing(later.feeders.names, 3)}, and the other"
            f" {listing(forecast.feeders.names, 3)}."
        )
    has = f"for {later.span(recorded)}" if len(recorded) else "in no row"
    raise InputError(
        f"The forecast is for {forecast.span(forecast.periods)}, and {later.source} has failures"
        f" {has}. They have no period in common, so give a later table."
    )


def _as_published(totals: pd.DataFrame, outcomes: Outcomes) -> pd.DataFrame:
    """Keep the published interval of a period that is all on record."""
    if (published := outcomes.earlier.totals) is not None:
        periods = np.unique(outcomes.earlier.rows.periods)
        own = published.iloc[np.searchsorted(periods, np.unique(outcomes.came.periods))]
        whole = np.isclose(own["expected_failures"], totals["expected_failures"], rtol=1e-9)
        for end in ("lower", "upper"):
            totals.loc[whole, end] = own[end].to_numpy(int)[whole]
    return totals


def _carried_on(before: Earlier, later: Panel, notes: list[str]) -> tuple[Panel, Outlook | None]:
    """Return all the records, and the same model's outlook for the year after them."""
    if before.forecast is None:
        return later, None
    outlook = before.forecast.outlook
    old = outlook.timeline.panel
    # The forecast read ages and treated shares as features, and here they tell of work too.
    shared = {it: old.features[it] for it in later.others if it in old.features}
    old = replace(old, others={**old.others, **shared})
    first = min(later.periods.min(), outlook.coming.periods.min())
    if later.roles.exposure != old.roles.exposure:
        exposure = pd.Series(outlook.coming.exposure).groupby(outlook.coming.feeders.keys).last()
        exposure = exposure.reindex(later.feeders.keys).to_numpy()
        later = replace(
            later, exposure=exposure * np.where(np.isnan(later.counts), 1, coverage(later))
        )
    whole = joined(old.take(old.periods < first), later)
    if lacking := [it for it in old.roles.features if it not in later.features]:
        notes.append(
            f"{later.source} lacks {listing(lacking)}, so no new forecast is made from it."
        )
        return whole, None
    return whole, look_ahead(outlook.model, whole, n_years=1)


def _changes(before: Earlier, new: Outlook | None) -> pd.DataFrame:
    if before.forecast is not None and new is not None:
        lengths = [len(it.timeline.periods) for it in (before.forecast.outlook, new)]
        # A leap year is still a year.
        if abs(lengths[0] / lengths[1] - 1) < 0.01:
            return changes.changes(before.forecast, new)
    return pd.DataFrame(columns=["cause", "failures"])


def _year_end(
    outcomes: Outcomes,
    whole: Panel,
    new: Outlook | None,
    level: float,
    thresholds: Mapping[str, float],
    notes: list[str],
) -> pd.DataFrame:
    """The year is the one that ends with the forecast."""
    calendar, last = whole.calendar, int(outcomes.earlier.rows.periods.max())
    first = calendar.years_later(np.array([last + calendar.step]), -1)[0]
    known = ~np.isnan(whole.counts)
    so_far = whole.take(known & (whole.periods >= first) & (whole.periods <= last))
    at_end = outcomes.came.periods == last
    is_over = whole.periods[known].max() > last or (
        at_end.any() and outcomes.shares[at_end].max() == 1
    )
    if thresholds and new is None:
        raise InputError(
            f"{setting('threshold')} needs the forecast's model, and a table with its features."
            f" Give the folder of a run, or {setting('model')}."
        )
    if new is None or not len(so_far) or (is_over and not thresholds):
        return pd.DataFrame()
    periods = np.unique(so_far.periods)
    if lacking := (periods[-1] - first) // calendar.step + 1 - len(periods):
        notes.append(
            warning(f"The year's end leaves out {counted(lacking, calendar.noun)} with no record.")
        )
    notes.append(f"The year's end is for {whole.span(np.array([first, last]))}.")
    return year_end(new, so_far, last, level, thresholds)


def _areas(outcomes: Outcomes, by: str | None, level: float) -> pd.DataFrame:
    found = (
        {by: outcomes.came.others[by]}
        if by
        else areas_of(outcomes.earlier.rows.take(outcomes.places))
    )
    if not found:
        return pd.DataFrame()
    name, labels = next(iter(found.items()))
    assert isinstance(labels, Labels)
    codes, groups = np.unique(labels.codes, return_inverse=True)
    table = outcomes.totals(groups, level, whole_system=False)
    table.insert(0, f"{name}_label" if name in table else name, Labels(codes, labels.names).texts)
    return table


def _gain(outcomes: Outcomes, whole: Panel) -> float | None:
    earlier, came = outcomes.earlier, outcomes.came
    past = whole.take(whole.recorded & (whole.periods < earlier.rows.periods.min()))
    if earlier.forecast is not None:
        came = replace(came, exposure=earlier.rows.exposure[outcomes.places] * outcomes.shares)
    if not past.counts.any():
        return None
    known = came.exposure > 0
    ours, average = (
        errors(came.counts[known], it[known], "poisson").sum()
        for it in (outcomes.expected, five_year_average(past, came))
    )
    return float(1 - ours / average) if average > 0 else None


def _unmatched(outcomes: Outcomes, later: Panel, notes: list[str]) -> pd.DataFrame:
    """List the feeders that have a forecast or a record in the periods reviewed, and not both."""
    earlier, periods = outcomes.earlier, np.unique(outcomes.came.periods)

    def summed(panel: Panel, values: np.ndarray, name: str) -> pd.DataFrame:
        kept = np.isin(panel.periods, periods) & ~np.isnan(values)
        table = pd.DataFrame({"name": panel.feeders.texts, name: values}, panel.feeders.keys)[kept]
        return table.groupby(level=0).agg({"name": "first", name: "sum"})

    due = summed(
        earlier.rows, earlier.table["expected_failures"].to_numpy(float), "expected_failures"
    )
    table = due.combine_first(summed(later, later.counts, "actual_failures"))
    table = table.drop(np.unique(outcomes.came.feeders.keys))
    cases = [table["expected_failures"].isna(), table.index.isin(later.feeders.keys)]
    table["reason"] = np.select(cases, ["not forecast", "no record"], "not in the table")
    for reason, own in table.groupby("reason"):
        notes.append(
            f"Left out {counted(len(own), 'feeder')}, {reason}: {listing(own['name'], 5)}."
        )
    reviewed = pd.Index(earlier.rows.feeders.keys).isin(outcomes.came.feeders.keys)
    if lacking := int((reviewed & np.isin(earlier.rows.periods, periods)).sum()) - len(
        outcomes.places
    ):
        notes.append(f"Left out {rows(lacking)} of the other feeders' forecasts, with no record.")
    table = table[["name", "reason", "expected_failures", "actual_failures"]]
    return table.rename(columns={"name": later.roles.id}).reset_index(drop=True)


def _cautions(outcomes: Outcomes) -> list[str]:
    forecast, notes = outcomes.earlier.forecast, list[str]()
    if forecast is not None:
        notes += [warning(it) for it in forecast.outlook.notes if "no test" in it]
        if not forecast.outlook.coming.roles.weather:
            notes.append(
                "The model has no weather, so it cannot say how much of the miss that was."
            )
    if n_partial := int((outcomes.shares < 1).sum()):
        notes.append(
            warning(
                f"In {rows(n_partial)} only part of the period is on record. The forecast is taken"
                " to be even through a period, so a table of months is better where seasons differ."
            )
        )
    return notes
