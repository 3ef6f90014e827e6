"""The storm outlook: a daily model's draws, as outages, major days and crews."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import chance, counted
from feeder_rbf._results import as_notes, warning
from feeder_rbf.forecasting.api import customer_columns
from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.forecasting.outlook import Outlook, look_ahead, read_for_outlook
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.distribution import Distribution, Draws
from feeder_rbf.model.model_file import Model, as_model
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.values import Labels
from feeder_rbf.records.major_days import threshold
from feeder_rbf.reviewing import past
from feeder_rbf.reviewing.outcomes import stacked
from feeder_rbf.reviewing.scenarios import with_scenarios
from feeder_rbf.reviewing.sheets import Sheets
from feeder_rbf.reviewing.similar_days import similar_days
from feeder_rbf.reviewing.year_end import check_thresholds
from feeder_rbf.settings.base import takes
from feeder_rbf.settings.reviewing import StormSettings
from feeder_rbf.tables import Source

_DRAWS, _DRAWS_IN_ALL = (1_000, 10_000), 8_000_000
_LONGEST_STORM = 30


@dataclass(frozen=True, eq=False, repr=False)
class Storm(Sheets):
    """`table` has a row for each region and day. The two tables below are public too."""

    totals: pd.DataFrame  # a row for each day
    similar: pd.DataFrame  # a few rows for each day
    level: float
    major_day: str  # what makes a day major
    staffing: str  # what the crews would achieve, or nothing
    thresholds: Mapping[str, float]
    weather: Sequence[str]

    def agreeing_with(self, forecast: Forecast) -> "Storm":
        """Take a forecast's intervals for the figures that it has too, as other draws gave them."""
        if forecast.level != self.level:
            return self
        limits = forecast.thresholds.items()
        unlike = [f"{name}_chance" for name, it in limits if self.thresholds.get(name) != it]
        totals = forecast.totals.drop(columns=unlike, errors="ignore")
        return replace(
            self,
            table=_with_ends_of(forecast.table, self.table, n_keys=2),
            totals=_with_ends_of(totals, self.totals, n_keys=1),
        )

    def summary(self) -> list[str]:
        row = self.totals.loc[self.totals["expected_failures"].idxmax()]
        day = str(row.iloc[0]).split(" 00:00")[0]
        lines = [
            f"Expect {row['expected_failures']:,.0f} outages on {day}"
            f"{', the worst day' * (len(self.totals) > 1)}, with a {100 * self.level:g}% interval"
            f" of {row['lower']:,} to {row['upper']:,}."
        ]
        if "major_day_chance" in row:
            lines.append(f"The chance of {self.major_day} is {chance(row['major_day_chance'])}.")
        for name, limit in self.thresholds.items():
            what = (
                f"over {limit:,g} outages"
                if name == FAILURES
                else f"{name.upper()} over {limit:,g}"
            )
            lines.append(f"The chance of {what} that day is {chance(row[f'{name}_chance'])}.")
        if self.staffing:
            lines.append(f"It takes {counted(self.totals['crews'].max(), 'crew')} {self.staffing}.")
        return lines

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Regions": self.table, "Totals": self.totals, "Similar days": self.similar}


def _with_ends_of(theirs: pd.DataFrame, own: pd.DataFrame, n_keys: int) -> pd.DataFrame:
    keys = [*own.columns[:n_keys]]
    if not set(keys) <= set(theirs):
        return own
    theirs = own[keys].astype(str).merge(theirs.astype(dict.fromkeys(keys, str)), "left", keys)
    if not np.allclose(theirs["expected_failures"], own["expected_failures"], rtol=1e-9, atol=0):
        return own
    shared = own.columns.intersection(theirs.columns)
    ends = shared[shared.str.endswith(("lower", "upper", "_chance"))]
    return own.assign(**theirs[ends].astype(own.dtypes[ends]))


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
    sources, out, by = settings.scenarios, settings.out, settings.by
    model = as_model(model)
    if model.calendar is None or model.calendar.noun != "day" or model.roles.exposure is None:
        raise InputError(
            f"A storm outlook needs a model of days, trained with {setting('exposure')}. Prepare"
            f" the table with {setting('period', 'day')}."
        )
    reading = settings.sheet, settings, customer_columns(settings)
    panel = read_for_outlook(model, model.roles, table, *reading, [by] if by else [])
    if by and by not in panel.others:
        raise InputError(f"{panel.source} has no column {by!r} to give totals by.")
    panels, chances, notes = [panel], np.ones(1), list[str]()
    if sources:
        panels, chances = with_scenarios(panel, sources, settings, notes)
        notes.append(f"The outlook pools {counted(len(panels), 'scenario')} of weather.")
    elif not np.isnan(panel.counts[panel.periods == panel.periods.max()]).all():
        raise InputError(
            f"{panel.source} has no coming days. Give their weather with {setting('scenarios')},"
            f" or as rows with an empty {model.roles.target!r}."
        )
    if not model.roles.weather:
        notes.append(
            warning("The model has no weather, so it cannot tell a storm from a calm day.")
        )
    outlooks = [look_ahead(model, it) for it in panels]
    notes += [it for one in outlooks for it in one.notes]
    result = _outlook(outlooks, chances, settings, notes)
    if out is not None:
        result._write(out)
    return result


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


def _outlook(
    outlooks: Sequence[Outlook], chances: np.ndarray, settings: StormSettings, notes: list[str]
) -> Storm:
    coming, days, by = outlooks[0].coming, outlooks[0].timeline.periods, settings.by
    name = by or next(iter(areas_of(coming)), str(coming.roles.id))
    columns = [{**it.coming.features, **it.coming.groups, **it.coming.others} for it in outlooks]
    labels = [
        cast("Labels", it.get(name, one.coming.feeders))
        for it, one in zip(columns, outlooks, strict=True)
    ]
    regions = np.unique(labels[0].codes)
    distributions = [it.distribution(history=True) for it in outlooks]
    cells = [
        np.searchsorted(regions, own.codes) * len(days) + np.searchsorted(days, it.coming.periods)
        for own, it in zip(labels, outlooks, strict=True)
    ]
    means, draws = _pooled(distributions, cells, chances, (len(regions), len(days)))
    table = _figures(means, draws, days, settings)
    table.insert(0, coming.roles.time, np.tile(coming.spell(days), len(regions)))
    names = Labels(regions, labels[0].names).texts.repeat(len(days))
    table.insert(0, f"{name}_label" if name in table else name, names)
    means, draws = ({key: it.sum(axis=0) for key, it in of.items()} for of in (means, draws))
    if (customers := distributions[0].customers) is not None:
        notes += customers.notes
        for measure in customers.sizes if customers.divisor else ():
            own = distributions[0].expected[measure]
            share = own @ customers.counted[distributions[0].feeders] / (own.sum() or 1)
            for of in (means, draws):
                of[INDICES[measure]] = of[measure] * share / customers.divisor
    totals = _figures(means, draws, days, settings)
    totals.insert(0, coming.roles.time, coming.spell(days))
    thresholds = settings.threshold
    check_thresholds(thresholds, [it for it in draws if it not in INDICES])
    history = outlooks[0].timeline.panel
    recorded = past.period_totals(history.take(history.periods < days[0]))
    measure, limit, major_day = _major_day(
        recorded, draws, coming.calendar.years(days)[0], settings, notes
    )
    if not np.isnan(limit):
        totals["major_day_chance"] = (draws[measure] > limit).mean(axis=-1)
        recorded["major_day"] = recorded[measure] > limit
    for measure, limit in thresholds.items():
        totals[f"{measure}_chance"] = (draws[measure] > limit).mean(axis=-1)
    staffing = ""
    if jobs := settings.jobs_per_shift:
        staffing = (
            f"on duty, at {jobs:g} jobs in {settings.shift_hours:g} hours, to restore each day's"
            f" outages within {settings.restore_hours:g} hours with"
            f" {100 * settings.confidence:g}% confidence"
        )
    else:
        notes.append(f"For the crews needed, give {setting('jobs_per_shift')}.")
    notes += [it for it in outlooks[0].model.notes if it.level == "warning"]
    similar = similar_days(outlooks, chances, recorded)
    return Storm(
        table,
        as_notes(notes),
        totals,
        similar,
        settings.level,
        major_day,
        staffing,
        thresholds,
        coming.roles.weather,
    )


def _pooled(
    distributions: Sequence[Distribution],
    cells: Sequence[np.ndarray],
    chances: np.ndarray,
    shape: tuple[int, int],
) -> tuple[Draws, Draws]:
    """Return the mixture's means, in shape (regions, days), and its draws along a further axis."""
    size = shape[0] * shape[1]
    n_draws = np.clip(_DRAWS_IN_ALL // size, *_DRAWS)
    counts = np.diff(np.rint(np.append(0, chances.cumsum()) * n_draws)).astype(int)
    means = {name: np.zeros(size) for name in distributions[0].expected}
    draws = {name: np.zeros((size, n_draws)) for name in means}
    for seed, (distribution, own) in enumerate(zip(distributions, cells, strict=True)):
        present, totals = np.unique(own, return_inverse=True)
        start, n = counts[:seed].sum(), counts[seed]
        for name, it in distribution.expected.items():
            means[name] += chances[seed] * np.bincount(own, it, size)
        for name, it in stacked(distribution.sums(totals, n, seed)).items() if n else ():
            draws[name][present, start : start + n] = it
    return (
        {name: it.reshape(shape) for name, it in means.items()},
        {name: it.reshape(*shape, -1) for name, it in draws.items()},
    )


def _figures(means: Draws, draws: Draws, days: np.ndarray, settings: StormSettings) -> pd.DataFrame:
    table, tails = dict[str, np.ndarray](), [(1 - settings.level) / 2, (1 + settings.level) / 2]
    for name, values in draws.items():
        ends = np.quantile(values, tails, axis=-1, method="inverted_cdf")
        columns = [name, f"{name}_lower", f"{name}_upper"]
        if name == FAILURES:
            columns, ends = ["expected_failures", "lower", "upper"], ends.astype(int)
        table |= {it: of.ravel() for it, of in zip(columns, (means[name], *ends), strict=True)}
    if jobs := settings.jobs_per_shift:
        pace = jobs / settings.shift_hours
        crews = crews_needed(draws[FAILURES], days, settings.restore_hours, pace)
        table["crews"] = np.quantile(
            crews, settings.confidence, axis=-1, method="inverted_cdf"
        ).ravel()
    return pd.DataFrame(table)


def _major_day(
    recorded: pd.DataFrame, draws: Draws, year: int, settings: StormSettings, notes: list[str]
) -> tuple[str, float, str]:
    """Return the measure and the limit that make a day major, and the same in words."""
    measure = "saidi" if "saidi" in draws and recorded["saidi"].any() else FAILURES
    if (limit := settings.major_day_threshold) and "saidi" not in draws:
        raise InputError(
            f"{setting('major_day_threshold')} is a SAIDI, which needs {setting('customers')} and"
            f" {setting('minutes')}. For a number of outages, give {setting('threshold')}."
        )
    daily = recorded[measure]
    if np.isnan(limit := limit or past.major_day_limit(daily, year)):
        if (daily > 0).sum() < past.FEWEST_DAYS:
            notes.append("The table has too few days with outages to say what a major day is.")
            return measure, np.nan, ""
        limit = threshold(daily.to_numpy())
        notes.append(
            f"With few days before {year}, all those on record set a major day's threshold."
        )
    if measure == "saidi":
        return measure, limit, f"a major event day (SAIDI over {limit:.3g} minutes)"
    notes.append(
        "IEEE 1366's major event days need customers and minutes. The table lacks them, so its"
        " 2.5-beta method is applied to each day's number of outages instead."
    )
    return measure, limit, f"a major day (over {np.floor(limit):,.0f} outages)"
