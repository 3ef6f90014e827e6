"""The storm outlook: a daily model's draws, as outages, major days and crews."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import (
    chance,
    counted,
    day,
    exact,
    exact_percent,
    expected_count,
    figure,
    whole,
)
from feeder_rbf._results import Note, as_notes
from feeder_rbf.forecasting.forecast import Forecast, ForecastRequest, forecast_from, forecast_panel
from feeder_rbf.forecasting.outlook import Outlook, look_ahead, outlook_needs
from feeder_rbf.forecasting.totals import DrawnTotals, Totals, with_ends
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.major_days import FEW_DAYS, major_day_threshold
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import Needs, read_panel
from feeder_rbf.panel.values import Labels
from feeder_rbf.reviewing.changes import check_thresholds
from feeder_rbf.reviewing.pooling import Mixture, pooled_forecast
from feeder_rbf.reviewing.records import major_day_limit, period_totals
from feeder_rbf.reviewing.several_tables import SeveralTables
from feeder_rbf.reviewing.storm_weather import Scenarios, read_scenarios, similar_days
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import ForecastSettings
from feeder_rbf.settings.reviewing import StormSettings
from feeder_rbf.tables import Source

_LONGEST_STORM = 30  # days
_MOST_CELLS_DRAWN = 1_000  # of a region and a day


@dataclass(frozen=True, eq=False, repr=False)
class Storm(SeveralTables):
    """`table` has a row for each region and day. The two tables below are public too."""

    totals: pd.DataFrame  # a row for each day
    similar: pd.DataFrame  # a few rows for each day
    level: float
    major_day: str  # what makes a day major
    staffing: str  # what the crews would achieve, or nothing
    thresholds: Mapping[str, float]
    weather: Sequence[str]

    def summary(self) -> list[str]:
        """Describe the day with the most outages, and any other that is riskier or needs more."""
        totals = self.totals
        worst = totals["expected_failures"].idxmax()
        row = totals.loc[worst]
        which = day(row.iloc[0]) + (", the most of any day" if len(totals) > 1 else "")
        lines = [
            f"Expect {expected_count(row['expected_failures'], 'outage')} on {which}"
            f" ({exact_percent(self.level)} interval {row['lower']:,} to {row['upper']:,})."
        ]

        def by_day(column: str, spell: Callable[[Any], str]) -> str:
            highest = totals.loc[totals[column].fillna(0).idxmax()]
            said = f"{spell(row[column])} that day"
            if spell(highest[column]) == spell(row[column]):
                return said
            return f"{said}, and {spell(highest[column])} on {day(highest.iloc[0])}"

        events = {"major_day": self.major_day} if self.major_day else {}
        for name, limit in self.thresholds.items():
            events[name] = f"{name.upper()} over {exact(limit)}"
            if name == FAILURES:
                events[name] = f"over {counted(limit, 'outage')}"
        for name, event in events.items():
            lines.append(f"The chance of {event} is {by_day(f'{name}_chance', chance)}.")
        if self.staffing:
            crews = by_day("crews", lambda count: counted(count, "crew"))
            lines.append(f"It takes {crews}. Those are crews {self.staffing}.")
        return lines

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Regions": self.table, "Totals": self.totals, "Similar days": self.similar}


@takes(StormSettings)
def storm(model: Model, table: Source, **options: Any) -> Storm:
    """Give the coming days' outages by region, the chance of a major day, and the crews needed.

    The result has the tables `table`, `totals` and `similar`, and `notes` and `summary()`.

    Parameters
    ----------
    model, table : A model of days or its file, and its table. The coming days are in
        `scenarios`, or else are the table's last rows, which have weather and no failures.
    """
    settings = StormSettings.of(options).sparing(model, table)
    model = as_model(model)
    needs = storm_needs(model, settings)
    read = partial(read_panel, table, needs, model.calendar, model.known_names, settings)
    # With no name here, the table as it was read is freed once the scenarios have continued it.
    result = storm_of(model, read_scenarios(read(), settings).in_order(), settings)
    if settings.out is not None:
        result.write(settings.out)
    return result


def storm_needs(model: FeederModel, settings: StormSettings) -> Needs:
    if model.calendar is None or model.calendar.noun != "day" or model.roles.exposure is None:
        raise InputError(
            f"A storm outlook needs a model of days, trained with {setting('exposure')}. Prepare"
            f" the table with {setting('period', 'day')}."
        )
    needs = outlook_needs(model.roles, settings)
    return replace(needs, labels=[settings.by]) if settings.by else needs


def storm_forecast(
    model: FeederModel, panel: Panel, request: ForecastRequest, settings: StormSettings
) -> Forecast:
    """Make a study's forecast, in the weather that its storm outlook is given."""
    scenarios = read_scenarios(panel, settings)
    forecast = forecast_panel(model, scenarios.panel, request, lambda _: None)
    if len(scenarios.chances) == 1:
        return forecast
    outlooks = scenarios.outlooks(forecast.outlook)
    return pooled_forecast(outlooks, scenarios.chances, request.settings)


def storm_of(
    model: FeederModel,
    scenarios: Scenarios,
    settings: StormSettings,
    beside: Forecast | None = None,
) -> Storm:
    """`beside` is a forecast of the same model and weather. Of the same days, it has the totals."""
    panel, notes = scenarios.panel, [*scenarios.notes]
    if not model.roles.weather:
        said = "The model has no weather, so it cannot tell a storm from a calm day."
        notes.append(Note.warning("no_weather", said))
    outlooks, sums = _forecasts(model, scenarios, settings, beside)
    outlook = outlooks[0]
    notes += [note for own in outlooks for note in own.notes]
    notes += outlook.customers.notes if outlook.customers else []
    days, history = outlook.timeline.periods, outlook.timeline.panel
    recorded = period_totals(history).loc[: days[0] - 1]
    totals, major_day = _daily_totals(outlook, sums, recorded, settings, notes)
    if not settings.jobs_per_shift:
        said = f"For the crews needed, give {setting('jobs_per_shift')}."
        notes.append(Note.info("no_crews", said))
    return Storm(
        table=_by_region(outlook, sums, *_regions(outlook, panel, settings.by), settings),
        notes=as_notes([*notes, *(note for note in model.notes if note.level == "warning")]),
        totals=totals,
        similar=similar_days(outlooks, scenarios.chances, recorded),
        level=settings.level,
        major_day=major_day,
        staffing=_staffing(settings),
        thresholds=settings.threshold,
        weather=model.roles.weather,
    )


def _forecasts(
    model: FeederModel, scenarios: Scenarios, settings: StormSettings, beside: Forecast | None
) -> tuple[list[Outlook], Totals]:
    if beside is not None and beside.settings.year is None and beside.is_of(model.roles, settings):
        outlooks = scenarios.outlooks(beside.outlook)
        if beside.level == settings.level:
            return outlooks, beside.sums
    else:
        outlooks = scenarios.outlooks(look_ahead(model, scenarios.panel))
    if len(outlooks) == 1:
        asked = ForecastSettings.of({"level": settings.level})
        return outlooks, forecast_from(outlooks[0], asked).sums
    parts = [outlook.distribution(history=True) for outlook in outlooks]
    return outlooks, Totals(Mixture(parts, scenarios.chances), DrawnTotals(settings.level))


def _daily_totals(
    outlook: Outlook,
    sums: Totals,
    recorded: pd.DataFrame,
    settings: StormSettings,
    notes: list[Note],
) -> tuple[pd.DataFrame, str]:
    """Return the system's days and what makes one major, and mark those `recorded` that were."""
    coming, days, groups = outlook.coming, outlook.timeline.periods, outlook.timeline.period_numbers
    system = sums.of_system(groups, settings.threshold)
    indices = [name for name in INDICES.values() if name in system]
    check_thresholds(settings.threshold, [FAILURES, *indices])
    totals = _measures(sums, groups).join(system.filter(regex="^sai[fd]i(_lower|_upper)?$"))
    totals.insert(0, coming.roles.time, coming.spell(days))
    if settings.jobs_per_shift:
        outages = np.array([draws[FAILURES] for draws in sums.draws(groups)])
        totals["crews"] = _crews(outages, days, settings)
    year = coming.calendar.years(days)[0]
    measure, limit = _major_day_limit(recorded, "saidi" in indices, year, settings, notes)
    major_day = ""
    if not np.isnan(limit):
        totals["major_day_chance"] = sums.of_system(groups, {measure: limit})[f"{measure}_chance"]
        recorded["major_day"] = recorded[measure] > limit
        major_day = f"a major event day (SAIDI over {figure(limit)} minutes)"
        if measure == FAILURES:
            major_day = f"a major day (over {whole(np.floor(limit))} outages)"
    return totals.join(system.filter(like="_chance")), major_day


def _regions(outlook: Outlook, panel: Panel, by: str | None) -> tuple[str, Labels]:
    """Return the name of the regions' column, and each coming row's region."""
    if by and isinstance(labels := panel.others[by], Labels):
        return by, outlook.labels(labels)
    coming = outlook.coming
    return next(iter(areas_of(coming).items()), (str(coming.roles.id), coming.feeders))


def _by_region(
    outlook: Outlook, sums: Totals, name: str, labels: Labels, settings: StormSettings
) -> pd.DataFrame:
    """Give each region a row for each day, with no outages before it has a feeder."""
    coming, days = outlook.coming, outlook.timeline.periods
    regions, places = np.unique(labels.codes, return_inverse=True)
    cells = places * len(days) + outlook.timeline.period_numbers
    present, groups = np.unique(cells, return_inverse=True)
    # Asked for first, so that the intervals come from these draws too.
    crews = _regions_crews(sums, cells, days, settings) if settings.jobs_per_shift else None
    table = _measures(sums, groups).set_axis(present)
    table = table.reindex(range(len(regions) * len(days)), fill_value=0)
    if crews is not None:
        table["crews"] = crews
    table.insert(0, coming.roles.time, np.tile(coming.spell(days), len(regions)))
    names = Labels(regions, labels.names).texts.repeat(len(days))
    table.insert(0, f"{name}_label" if name in table else name, names)
    return table


def _regions_crews(
    sums: Totals, cells: np.ndarray, days: np.ndarray, settings: StormSettings
) -> np.ndarray:
    """Give each region's crews on each day. Only a batch of regions has its draws at any time."""
    n_regions, crews = cells.max() // len(days) + 1, []
    at_once = max(_MOST_CELLS_DRAWN // len(days), 1)
    for first in range(0, n_regions, at_once):
        n_cells = min(at_once, n_regions - first) * len(days)
        own = cells - first * len(days)
        is_inside = (own >= 0) & (own < n_cells)
        present = np.unique(own[is_inside])
        draws = sums.draws(np.where(is_inside, np.searchsorted(present, own), -1), keep=False)
        n_draws = min(len(cell[FAILURES]) for cell in draws)
        outages = np.zeros((n_cells, n_draws))
        outages[present] = [cell[FAILURES][:n_draws] for cell in draws]
        crews.append(_crews(outages.reshape(-1, len(days), n_draws), days, settings))
    return np.concatenate(crews, axis=None)


def _measures(sums: Totals, groups: np.ndarray) -> pd.DataFrame:
    columns = [column for measure in sums.sampler.expected for column in with_ends(measure)]
    return sums.of_measures(groups)[columns]


def _staffing(settings: StormSettings) -> str:
    if not settings.jobs_per_shift:
        return ""
    return (
        f"on duty, at {counted(settings.jobs_per_shift, 'job')} in"
        f" {counted(settings.shift_hours, 'hour')}, to restore each day's outages within"
        f" {counted(settings.restore_hours, 'hour')} with"
        f" {exact_percent(settings.confidence)} confidence"
    )


def _crews(outages: np.ndarray, days: np.ndarray, settings: StormSettings) -> np.ndarray:
    pace = (settings.jobs_per_shift or 0) / settings.shift_hours
    crews = crews_needed(outages, days, settings.restore_hours, pace)
    return np.quantile(crews, settings.confidence, axis=-1, method="inverted_cdf")


def crews_needed(outages: np.ndarray, days: np.ndarray, hours: float, pace: float) -> np.ndarray:
    """Return the steady crews that restore each day's outages within `hours`, oldest first.

    `outages` has the shape (..., days, draws), and `pace` is one crew's jobs an hour. The outages
    of any run of days must be cleared between its first day's start and its last day's deadline.
    """
    needed, run = outages / hours, outages.astype(float)
    # With a day or less to do it in, nothing is left over for the next.
    for lag in range(1, min(len(days), _LONGEST_STORM) if hours > 24 else 0):
        run = run[..., 1:, :] + outages[..., :-lag, :]
        spans = hours + 24 * (days[lag:] - days[:-lag])[:, None]
        needed[..., lag:, :] = np.maximum(needed[..., lag:, :], run / spans)
    return np.ceil(needed / pace - 1e-9).astype(int)


def _major_day_limit(
    recorded: pd.DataFrame, has_saidi: bool, year: int, settings: StormSettings, notes: list[Note]
) -> tuple[str, float]:
    """Return the measure and the limit that make a day major. The limit may be NaN."""
    if settings.major_day_threshold:
        if not has_saidi:
            raise InputError(
                f"{setting('major_day_threshold')} is a SAIDI, which needs {setting('customers')}"
                f" and {setting('minutes')}. For a number of outages, give {setting('threshold')}."
            )
        return "saidi", settings.major_day_threshold
    measure = "saidi" if has_saidi and recorded["saidi"].any() else FAILURES
    daily = recorded[measure]
    if np.isnan(limit := major_day_limit(daily, year)):
        if (daily > 0).sum() < FEW_DAYS:
            said = "The table has too few days with outages to say what a major day is."
            notes.append(Note.info("no_major_day", said))
            return measure, np.nan
        limit = major_day_threshold(daily.to_numpy())
        said = f"With few days before {year}, all those on record set a major day's threshold."
        notes.append(Note.info("major_day_from_all_days", said))
    if measure == FAILURES:
        said = (
            "IEEE 1366's major event days need customers and minutes. The table lacks them, so its"
            " 2.5-beta method is applied to each day's number of outages instead."
        )
        notes.append(Note.info("major_day_by_outages", said))
    return measure, limit
