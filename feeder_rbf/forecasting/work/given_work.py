"""An outlook under some work."""

from dataclasses import replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf._formatting import counted
from feeder_rbf._results import Note
from feeder_rbf.forecasting.causes import groups_named
from feeder_rbf.forecasting.outlook import GIVEN_WORK, Outlook, look_ahead
from feeder_rbf.forecasting.work.jobs import Jobs
from feeder_rbf.forecasting.work.remedies import Remedy
from feeder_rbf.forecasting.work.response import Response, Work, response_of, treated_column
from feeder_rbf.forecasting.work.trim_effect import trim_effect
from feeder_rbf.forecasting.work.trimming import Trimming, assumed_curve
from feeder_rbf.model.distribution import Changes
from feeder_rbf.model.intervals import Z, ratio_interval
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import remedy_of
from feeder_rbf.panel.work_kinds import TRIM
from feeder_rbf.settings.modelling import ForecastSettings
from feeder_rbf.settings.planning import PlanSettings


def changes_under(response: Response, work: Work, cells: np.ndarray) -> Changes:
    """Say what work does to some rows, given as places in the arrays of (feeders, years)."""

    def by_row(values: np.ndarray, over: np.ndarray, otherwise: float = 1.0) -> np.ndarray:
        ratios = np.divide(
            values, over, out=np.full(values.shape, otherwise, float), where=over > 0
        )
        return ratios.ravel()[cells]

    left = response.by_cause(work)
    after = left.sum(axis=2)
    sizes = {
        name: by_row(response.measured(left, name), after * size)
        for name, size in response.forecast_sizes.items()
    }
    errors = [
        by_row(
            slope.sum(axis=2) * np.nan_to_num(remedy.upper - remedy.lower) / (2 * Z), after, 0
        ).clip(0, 1)
        for remedy, slope in zip(response.remedies, response.slopes(work), strict=True)
    ]
    causes = {cause: by_row(left[..., at], after, 0) for at, cause in enumerate(response.causes)}
    loadings = np.reshape(errors, (len(errors), len(cells))).T
    return Changes(by_row(after, response.trim.forecast), sizes, pd.DataFrame(causes), loadings)


def trimming_in(jobs: Jobs, column: str) -> Trimming | None:
    """Return what a schedule says of its trims, if it has any."""
    if not (trims := [remedy for remedy in jobs.kinds() if remedy.name == TRIM]):
        return None
    stated = next(filter(None, jobs.table.texts("trim_effect")), None)
    if stated is None:
        return Trimming(column, trims[0].causes)
    rates = PlanSettings.of({"trim_effect": stated}).trim_effect
    return Trimming(column, trims[0].causes, assumed_curve(rates or []))


def under_jobs(
    outlook: Outlook,
    model: FeederModel,
    panel: Panel,
    jobs: Jobs,
    trimming: Trimming | None,
    settings: ForecastSettings,
) -> Outlook:
    """Follow the jobs from their first year through the outlook's periods, as a plan does."""
    calendar, periods = outlook.coming.calendar, outlook.timeline.periods
    first, span = int(calendar.years(periods[:1])[0]), np.ptp(calendar.times(periods))
    earliest = int(calendar.years(panel.periods[panel.recorded]).max(initial=0)) + 1
    start = min(first, max(int(jobs.years.min(initial=first)), earliest))
    n_years = first - start + int(span + 1e-6) + 1
    # Jobs before the forecast's first year act on it too, so the years between are followed.
    followed = look_ahead(model, panel, None if settings.year is None else start, n_years)
    distribution = followed.distribution(history=not settings.no_history)
    remedies = [_with_effect(followed, remedy) for remedy in jobs.kinds() if remedy.name != TRIM]
    fleet, effect = trim_effect(followed, distribution, trimming, n_years)
    response = response_of(followed, distribution, fleet, effect, remedies)
    work = jobs.work(response, later_too=True)
    rows = [
        pd.MultiIndex.from_arrays([own.feeders.keys, own.periods])
        for own in (followed.coming, outlook.coming)
    ]
    changes = changes_under(response, work, fleet.cells[rows[0].get_indexer(rows[1])])
    done = counted(int(np.sum(jobs.years <= fleet.years[-1])), "job")
    note = f"Took {done} in {jobs.cells.source} as done by the start of their years."
    notes = [*outlook.notes, Note.info("work_taken", note)]
    return replace(outlook, changes=changes, assumes=GIVEN_WORK, notes=notes)


def _with_effect(outlook: Outlook, remedy: Remedy) -> Remedy:
    """Take the job's own effect, or else the model's, which is for all causes."""
    if not np.isnan(remedy.effect):
        groups_named(outlook.timeline.panel, remedy.causes, f"{remedy.place}, column 'causes'")
        return remedy
    learned = outlook.model.remedies
    if (column := treated_column(outlook, remedy)) is None:
        hint = did_you_mean(remedy.name, [TRIM, *map(remedy_of, learned.columns)])
        raise InputError(
            f"{remedy.place} names the remedy {remedy.name!r}, of which the model has no"
            f" records.{hint} Give its effect in a column 'effect'."
        )
    at = learned.columns.index(column)
    effect, lower, upper = ratio_interval(learned.logs[at], learned.errors[at])
    return replace(remedy, effect=effect, lower=lower, upper=upper, causes=(), source="learned")
