"""The storm outlook: a daily model's draws, as outages, major days and crews."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import chance, counted, day, exact, exact_percent, figure, whole
from feeder_rbf._results import Note, as_notes
from feeder_rbf.forecasting.forecast import Forecast, forecast_from
from feeder_rbf.forecasting.outlook import Outlook, look_ahead, outlook_needs
from feeder_rbf.forecasting.totals import DrawnTotals, Totals, with_ends
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.distribution import Distribution, Draws, stacked
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES, Customers
from feeder_rbf.panel.major_days import FEW_DAYS, major_day_threshold
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import Needs, read_panel
from feeder_rbf.panel.values import Labels
from feeder_rbf.reviewing.changes import check_thresholds
from feeder_rbf.reviewing.records import major_day_limit, period_totals
from feeder_rbf.reviewing.several_tables import SeveralTables
from feeder_rbf.reviewing.storm_weather import similar_days, with_scenarios
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.modelling import ForecastSettings
from feeder_rbf.settings.reviewing import StormSettings
from feeder_rbf.tables import Source

_LONGEST_STORM = 30  # days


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
        row = self.totals.loc[self.totals["expected_failures"].idxmax()]
        which = day(row.iloc[0]) + (", the worst day" if len(self.totals) > 1 else "")
        lines = [
            f"Expect {whole(row['expected_failures'])} outages on {which}, with a"
            f" {exact_percent(self.level)} interval of {row['lower']:,} to {row['upper']:,}."
        ]
        if "major_day_chance" in row:
            lines.append(f"The chance of {self.major_day} is {chance(row['major_day_chance'])}.")
        for name, limit in self.thresholds.items():
            what = f"{name.upper()} over {exact(limit)}"
            if name == FAILURES:
                what = f"over {exact(limit)} outages"
            lines.append(f"The chance of {what} that day is {chance(row[f'{name}_chance'])}.")
        if self.staffing:
            lines.append(f"It takes {counted(self.totals['crews'].max(), 'crew')} {self.staffing}.")
        return lines

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"Regions": self.table, "Totals": self.totals, "Similar days": self.similar}


@dataclass(frozen=True)
class _Mixture:
    """The same rows in several scenarios of weather. Each takes its share of the draws."""

    parts: Sequence[Distribution]
    chances: np.ndarray

    @property
    def rows(self) -> Panel:
        return self.parts[0].rows

    @property
    def customers(self) -> Customers | None:
        return self.parts[0].customers

    @property
    def feeders(self) -> np.ndarray | None:
        return self.parts[0].feeders

    @cached_property
    def expected(self) -> dict[str, np.ndarray]:
        return {
            name: self.chances @ np.array([part.expected[name] for part in self.parts])
            for name in self.parts[0].expected
        }

    def sums(self, totals: np.ndarray, n_draws: int) -> Iterator[Draws]:
        counts = np.diff(np.rint(np.append(0, self.chances.cumsum()) * n_draws)).astype(int)
        draws = [
            stacked(part.sums(totals, count, seed))
            for seed, (part, count) in enumerate(zip(self.parts, counts, strict=True))
            if count
        ]
        yield {name: np.hstack([own[name] for own in draws]) for name in draws[0]}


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
    panel = read_panel(table, needs, model.calendar, model.known_names, settings)
    result = storm_panel(model, panel, settings)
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


def storm_panel(
    model: FeederModel, panel: Panel, settings: StormSettings, beside: Forecast | None = None
) -> Storm:
    """`beside` is a forecast of the same model and table. Of the same days, it has the totals."""
    if settings.by and settings.by not in panel.others:
        raise InputError(f"{panel.source} has no column {settings.by!r} to give totals by.")
    panels, chances, notes = _scenarios(panel, settings)
    if not model.roles.weather:
        said = "The model has no weather, so it cannot tell a storm from a calm day."
        notes.append(Note.warning("no_weather", said))
    outlooks, sums = _forecasts(model, panels, chances, settings, beside)
    outlook = outlooks[0]
    notes += [note for own in outlooks for note in own.notes]
    notes += sums.sampler.customers.notes if sums.sampler.customers else []
    days, history = outlook.timeline.periods, outlook.timeline.panel
    recorded = period_totals(history.take(history.periods < days[0]))
    totals, major_day = _daily_totals(outlook, sums, recorded, settings, notes)
    if not settings.jobs_per_shift:
        said = f"For the crews needed, give {setting('jobs_per_shift')}."
        notes.append(Note.info("no_crews", said))
    return Storm(
        table=_by_region(outlook, sums, *_regions(outlook, panels[0], settings.by), settings),
        notes=as_notes([*notes, *(note for note in model.notes if note.level == "warning")]),
        totals=totals,
        similar=similar_days(outlooks, chances, recorded),
        level=settings.level,
        major_day=major_day,
        staffing=_staffing(settings),
        thresholds=settings.threshold,
        weather=model.roles.weather,
    )


def _scenarios(panel: Panel, settings: StormSettings) -> tuple[list[Panel], np.ndarray, list[Note]]:
    """Return the table as each scenario continues it, and their chances."""
    notes: list[Note] = []
    if settings.scenarios:
        panels, chances = with_scenarios(panel, settings.scenarios, settings, notes)
        said = f"The outlook pools {counted(len(panels), 'scenario')} of weather."
        return panels, chances, [*notes, Note.info("scenarios_pooled", said)]
    if not np.isnan(panel.counts[panel.periods == panel.periods.max()]).all():
        raise InputError(
            f"{panel.source} has no coming days. Give their weather with {setting('scenarios')},"
            f" or as rows with an empty {panel.roles.target!r}."
        )
    return [panel], np.ones(1), notes


def _forecasts(
    model: FeederModel,
    panels: Sequence[Panel],
    chances: np.ndarray,
    settings: StormSettings,
    beside: Forecast | None,
) -> tuple[list[Outlook], Totals]:
    if len(panels) > 1:
        outlooks = [look_ahead(model, panel) for panel in panels]
        parts = [outlook.distribution(history=True) for outlook in outlooks]
        return outlooks, Totals(_Mixture(parts, chances), DrawnTotals(settings.level))
    asked = ForecastSettings.of({"level": settings.level})
    is_of_same_days = not settings.scenarios and beside is not None and beside.settings.year is None
    if beside is None or not (is_of_same_days and beside.is_of(model.roles, settings)):
        forecast = forecast_from(look_ahead(model, panels[0]), asked)
    elif beside.level != settings.level:
        forecast = forecast_from(beside.outlook, asked)
    else:
        forecast = beside
    return [forecast.outlook], forecast.sums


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
    draws = sums.draws(groups) if settings.jobs_per_shift else []
    table = _measures(sums, groups).set_axis(present)
    table = table.reindex(range(len(regions) * len(days)), fill_value=0)
    if draws:
        n_draws = min(len(own[FAILURES]) for own in draws)
        outages = np.zeros((len(table), n_draws))
        outages[present] = [own[FAILURES][:n_draws] for own in draws]
        table["crews"] = _crews(
            outages.reshape(len(regions), len(days), -1), days, settings
        ).ravel()
    table.insert(0, coming.roles.time, np.tile(coming.spell(days), len(regions)))
    names = Labels(regions, labels.names).texts.repeat(len(days))
    table.insert(0, f"{name}_label" if name in table else name, names)
    return table


def _measures(sums: Totals, groups: np.ndarray) -> pd.DataFrame:
    columns = [column for measure in sums.sampler.expected for column in with_ends(measure)]
    return sums.of_measures(groups)[columns]


def _staffing(settings: StormSettings) -> str:
    if not settings.jobs_per_shift:
        return ""
    return (
        f"on duty, at {exact(settings.jobs_per_shift)} jobs in {exact(settings.shift_hours)} hours,"
        f" to restore each day's outages within {exact(settings.restore_hours)} hours with"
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
