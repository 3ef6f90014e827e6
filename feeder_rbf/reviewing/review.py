"""`review`: what was forecast and planned, against what happened."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import counted, listing, rows
from feeder_rbf._results import Note, Result, as_notes
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.outlook import Outlook, look_ahead
from feeder_rbf.forecasting.saved import FORECAST, MODEL, TABLE, load_forecast
from feeder_rbf.forecasting.timeline import NO_TEST
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.average import five_year_average
from feeder_rbf.model.intervals import DEFAULT_LEVEL
from feeder_rbf.model.model_file import as_model, load_model
from feeder_rbf.model.scores import errors
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import FeederTable
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.values import Labels
from feeder_rbf.reviewing.changes import changes_between, in_actual_weather, year_end
from feeder_rbf.reviewing.earlier import Earlier, made_again, read_published, restored
from feeder_rbf.reviewing.matched import MatchedRows
from feeder_rbf.reviewing.records import (
    coverage,
    joined,
    open_records,
    read_records,
    records_in,
)
from feeder_rbf.reviewing.released_runs import forecast_in_workbook
from feeder_rbf.reviewing.review_result import Review
from feeder_rbf.reviewing.work import bought, read_schedule, work_table
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import CustomerColumns, TrimColumn
from feeder_rbf.settings.reviewing import LookingBack, ReviewSettings
from feeder_rbf.tables import Source
from feeder_rbf.tables.names import are_among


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
    before = read_earlier(earlier, settings)
    cells = open_records(table, _later_roles(before, settings), settings)
    later = later_records(cells, before, settings)
    result = review_panel(before, later, settings)
    if settings.out is not None:
        result.write(settings.out)
    return result


def read_earlier(source: Result | Source, settings: ReviewSettings) -> Earlier:
    if isinstance(source, Forecast):
        return Earlier.of(source)
    if isinstance(report := getattr(source, "report", None), Path):
        source = report.parent
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        return _read_run(Path(source), settings)
    model = None if settings.model is None else as_model(settings.model)
    return read_published(source.table if isinstance(source, Result) else source, model, settings)


def _read_run(folder: Path, settings: ReviewSettings) -> Earlier:
    for name in (MODEL, TABLE):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give a folder that run wrote.")
    model = load_model(folder / MODEL)
    if (folder / FORECAST).is_file():
        saved = load_forecast(folder / FORECAST)
    else:
        saved = forecast_in_workbook(folder, model, CustomerColumns.among(settings))
    roles = model.roles.stated(saved.settings.ageing, saved.settings.weather)
    columns = LookingBack.among(TrimColumn.among(settings), saved.settings)
    return restored(saved, model, read_records(folder / TABLE, model, roles, columns))


def later_records(table: FeederTable, earlier: Earlier, settings: ReviewSettings) -> Panel:
    roles = _later_roles(earlier, settings)
    known = {**(earlier.model.known_names if earlier.model else {})}
    known[str(roles.id)] = earlier.rows.feeders.names
    return records_in(table, roles, settings, earlier.rows.calendar, known, settings.by)


def _later_roles(earlier: Earlier, settings: ReviewSettings) -> Roles:
    own, model = earlier.rows.roles, earlier.model
    roles = Roles("failures", (), "miles", own.id, own.time)
    if model is not None:
        roles = replace(own if earlier.forecast else model.roles, time=model.roles.time or "year")
    return replace(roles, target=settings.target or roles.target)


def review_panel(earlier: Earlier, later: Panel, settings: ReviewSettings) -> Review:
    if earlier.model is not None and earlier.is_from_file:
        earlier = made_again(earlier, earlier.model, later)
    matched = MatchedRows.of(earlier, later)
    _require_overlap(matched, later)
    came, calendar = matched.came, later.calendar
    level = earlier.forecast.level if earlier.forecast else DEFAULT_LEVEL
    notes = [*later.notes, *earlier.notes]
    whole, new = _carried_on(earlier, later, notes)
    periods, by_period = np.unique(came.periods, return_inverse=True)
    totals = matched.totals(by_period, whole_system=True)
    totals.insert(0, came.roles.time, came.spell(periods))
    overall = matched.totals(np.zeros_like(by_period), whole_system=True)
    plan = earlier.schedule if settings.plan is None else settings.plan
    schedule = None if plan is None else read_schedule(plan, whole, settings, later.others)
    start, end = calendar.times(np.array([earlier.rows.periods.min(), periods[-1] + calendar.step]))
    work = work_table(whole, schedule, settings.trim, start, end, notes)
    unmatched = _unmatched(matched, later, notes)
    return Review(
        table=matched.table(),
        totals=totals,
        areas=_areas(matched, settings.by),
        surprises=matched.surprises(),
        work=work.drop(columns="key"),
        changes=_changes(earlier, new),
        year_end=_year_end(matched, whole, new, level, settings.threshold, notes),
        unmatched=unmatched,
        overall=overall.to_dict("records")[0],
        assumes=earlier.assumes,
        span=came.span(periods),
        next_span=new.coming.span(new.coming.periods) if new else "",
        level=level,
        gain=_gain(matched, whole),
        in_actual_weather=in_actual_weather(matched),
        bought=bought(matched, work, level),
        notes=as_notes([*notes, *_cautions(matched)]),
    )


def _require_overlap(matched: MatchedRows, later: Panel) -> None:
    if len(matched.places):
        return
    forecast, recorded = matched.earlier.rows, later.periods[~np.isnan(later.counts)]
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


def _carried_on(earlier: Earlier, later: Panel, notes: list[Note]) -> tuple[Panel, Outlook | None]:
    """Return all the records, and the same model's outlook for the year after them."""
    if earlier.forecast is None:
        return later, None
    outlook = earlier.forecast.outlook
    old = outlook.timeline.panel
    # The forecast read ages and treated shares as features, and here they tell of work too.
    shared = {name: old.features[name] for name in later.others if name in old.features}
    old = replace(old, others={**old.others, **shared})
    first = min(later.periods.min(), outlook.coming.periods.min())
    if later.roles.exposure != old.roles.exposure:
        exposure = pd.Series(outlook.coming.exposure).groupby(outlook.coming.feeders.keys).last()
        exposure = exposure.reindex(later.feeders.keys).to_numpy()
        later = replace(
            later, exposure=exposure * np.where(np.isnan(later.counts), 1, coverage(later))
        )
    whole = joined(old.take(old.periods < first), later)
    if lacking := [name for name in old.roles.features if name not in later.features]:
        notes.append(
            Note.info(
                "no_new_forecast",
                f"{later.source} lacks {listing(lacking)}, so no new forecast is made from it.",
            )
        )
        return whole, None
    return whole, look_ahead(outlook.model, whole, n_years=1)


def _changes(earlier: Earlier, new: Outlook | None) -> pd.DataFrame:
    if earlier.forecast is not None and new is not None:
        lengths = [len(outlook.timeline.periods) for outlook in (earlier.forecast.outlook, new)]
        # A leap year is still a year.
        if abs(lengths[0] / lengths[1] - 1) < 0.01:
            return changes_between(earlier.forecast, new)
    return pd.DataFrame(columns=["cause", "failures"])


def _year_end(
    matched: MatchedRows,
    whole: Panel,
    new: Outlook | None,
    level: float,
    thresholds: Mapping[str, float],
    notes: list[Note],
) -> pd.DataFrame:
    """The year is the one that ends with the forecast."""
    calendar, last = whole.calendar, int(matched.earlier.rows.periods.max())
    first = calendar.years_later(np.array([last + calendar.step]), -1)[0]
    known = ~np.isnan(whole.counts)
    so_far = whole.take(known & (whole.periods >= first) & (whole.periods <= last))
    at_end = matched.came.periods == last
    is_over = whole.periods[known].max() > last or (
        at_end.any() and matched.shares[at_end].max() == 1
    )
    if thresholds and new is None:
        raise InputError(
            f"{setting('threshold')} needs the forecast's model, and a table with its features."
            f" Give the folder of a run, or {setting('model')}."
        )
    if new is None or not len(so_far) or (is_over and not thresholds):
        return pd.DataFrame()
    periods = np.arange(last, first - 1, -calendar.step)
    notes.append(Note.info("year_end_span", f"The year's end is for {whole.span(periods)}."))
    return year_end(new, so_far, periods, level, thresholds)


def _areas(matched: MatchedRows, by: str | None) -> pd.DataFrame:
    found = (
        {by: matched.came.others[by]} if by else areas_of(matched.earlier.rows.take(matched.places))
    )
    if not found:
        return pd.DataFrame()
    name, labels = next(iter(found.items()))
    assert isinstance(labels, Labels)
    codes, groups = np.unique(labels.codes, return_inverse=True)
    table = matched.totals(groups, whole_system=False)
    table.insert(0, f"{name}_label" if name in table else name, Labels(codes, labels.names).texts)
    return table


def _gain(matched: MatchedRows, whole: Panel) -> float | None:
    earlier, came = matched.earlier, matched.came
    past = whole.take(whole.recorded & (whole.periods < earlier.rows.periods.min()))
    if earlier.forecast is not None:
        came = replace(came, exposure=earlier.rows.exposure[matched.places] * matched.shares)
    if not past.counts.any():
        return None
    known = came.exposure > 0
    ours, average = (
        errors(came.counts[known], expected[known], "poisson").sum()
        for expected in (matched.expected, five_year_average(past, came))
    )
    return float(1 - ours / average) if average > 0 else None


def _unmatched(matched: MatchedRows, later: Panel, notes: list[Note]) -> pd.DataFrame:
    """List the feeders that have a forecast or a record in the periods reviewed, and not both."""
    earlier, periods = matched.earlier, np.unique(matched.came.periods)

    def summed(panel: Panel, values: np.ndarray, name: str) -> pd.DataFrame:
        kept = np.isin(panel.periods, periods) & ~np.isnan(values)
        table = pd.DataFrame({"name": panel.feeders.texts, name: values}, panel.feeders.keys)[kept]
        return table.groupby(level=0).agg({"name": "first", name: "sum"})

    due = summed(
        earlier.rows, earlier.table["expected_failures"].to_numpy(float), "expected_failures"
    )
    table = due.combine_first(summed(later, later.counts, "actual_failures"))
    table = table.drop(pd.unique(matched.came.feeders.keys))
    cases = [table["expected_failures"].isna(), are_among(table.index, later.feeders.keys)]
    table["reason"] = np.select(cases, ["not forecast", "no record"], "not in the table")
    for reason, own in table.groupby("reason"):
        notes.append(
            Note.info(
                "feeders_unmatched",
                f"Left out {counted(len(own), 'feeder')}, {reason}: {listing(own['name'], 5)}.",
            )
        )
    reviewed = are_among(earlier.rows.feeders.keys, matched.came.feeders.keys)
    n_forecast = int((reviewed & np.isin(earlier.rows.periods, periods)).sum())
    if lacking := n_forecast - len(matched.places):
        notes.append(
            Note.info(
                "rows_unmatched",
                f"Left out {rows(lacking)} of the other feeders' forecasts, with no record.",
            )
        )
    table = table[["name", "reason", "expected_failures", "actual_failures"]]
    return table.rename(columns={"name": later.roles.id}).reset_index(drop=True)


def _cautions(matched: MatchedRows) -> list[Note]:
    forecast, notes = matched.earlier.forecast, list[Note]()
    if forecast is not None:
        notes += [
            Note.warning(note.code, note) for note in forecast.outlook.notes if note.code == NO_TEST
        ]
        if not forecast.outlook.coming.roles.weather:
            notes.append(
                Note.info(
                    "no_weather",
                    "The model has no weather, so it cannot say how much of the miss that was.",
                )
            )
    if n_partial := int((matched.shares < 1).sum()):
        said = f"In {rows(n_partial)} the forecast is for just the share of the period on record."
        notes.append(Note.info("part_periods", said))
    return notes
