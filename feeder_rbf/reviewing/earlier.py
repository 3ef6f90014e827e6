"""The forecast under review: its figures as published, and the distribution behind them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, percent
from feeder_rbf._results import Note
from feeder_rbf.forecasting.forecast import Forecast, forecast_from
from feeder_rbf.forecasting.outlook import Outlook, look_ahead
from feeder_rbf.forecasting.saved import SavedForecast
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import parse, present
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.values import amounts_in
from feeder_rbf.reviewing.records import check_rows, joined, places
from feeder_rbf.settings.modelling import ForecastSettings
from feeder_rbf.settings.reading import Reading
from feeder_rbf.tables import Source, Table, read
from feeder_rbf.tables.names import column_key

_FIGURES = ("expected_failures", "lower", "upper")
_ANY_FIGURE = re.compile(
    r"rate(per)?|lower|upper|rank|extrapolated|sai[fd]i|.+failures|customer.+s"
)
_LEAST_AGREEMENT = 0.5
_NO_DRAWS = "so the totals have no intervals, and the weather and the changes are not weighed."


@dataclass(frozen=True)
class Earlier:
    """`table` has the figures as they were published, for each of the `rows`."""

    rows: Panel
    table: pd.DataFrame
    model: FeederModel | None
    forecast: Forecast | None = None  # with the same rows, if it could be made again
    schedule: pd.DataFrame | None = None
    notes: Sequence[Note] = ()
    assumes: str = ""  # a forecast's file does not say

    @property
    def is_from_file(self) -> bool:
        return not self.assumes

    @classmethod
    def of(cls, forecast: Forecast) -> "Earlier":
        forecast.require_counts()
        outlook = forecast.outlook
        return cls(outlook.coming, forecast.table, outlook.model, forecast, assumes=outlook.assumes)


@dataclass(frozen=True)
class Attempt:
    """One way to make published figures again."""

    outlook: Outlook
    settings: ForecastSettings
    published: pd.DataFrame  # in the order of the outlook's rows
    agreement: float  # the share of them that it gives


def read_published(source: Source, model: FeederModel | None, reading: Reading) -> Earlier:
    """Read a forecast's table."""
    if model is None:
        id, time = _keys(read(source, reading, columns=_FIGURES))
    else:
        id, time = str(model.roles.id), model.roles.time or "year"
    table = _with_rows(read(source, reading, columns=[id, time, *_FIGURES], identifiers=[id]))
    roles, notes = Roles("", (), id=id, time=time), list[Note]()
    if model is None:
        rows = parse(table, roles)
        if rows.stamps and (rows.stamps.precision, rows.calendar.unit) == ("day", "year"):
            # A forecast never dates a year, so this is of one shorter period.
            rows = parse(table, roles, Calendar("day"))
        said = f"Without {setting('model')} there are no draws, {_NO_DRAWS}"
        notes.append(Note.info("no_model", said))
    else:
        rows = parse(table, roles, model.calendar)
    check_rows(rows)
    names = [name for name in (*_FIGURES, *INDICES) if present(table, name)]
    figures = pd.DataFrame({name: amounts_in(table, name) for name in names})
    return Earlier(rows, figures, model, notes=[*rows.notes, *notes])


def restored(saved: SavedForecast, model: FeederModel, table: Panel) -> Earlier:
    """Give a saved forecast its distribution, from its own settings and `table`."""
    earlier = read_published(saved.rows, model, Reading())
    earlier = replace(earlier, schedule=saved.schedule, assumes=saved.assumes)
    outlook = look_ahead(model, table, saved.settings.year)
    if saved.settings.year is None and len(outlook.coming) != len(earlier.rows):
        # The days of a storm's scenarios are in no table that the run kept.
        past = table.take(table.periods < earlier.rows.periods.min())
        unknown = np.full(len(earlier.rows), np.nan)
        coming = replace(earlier.rows, exposure=unknown, counts=unknown)
        outlook = look_ahead(model, joined(past, coming)) if len(past) else outlook
    earlier = _with_draws(earlier, _attempt(earlier, outlook, saved.settings))
    if earlier.forecast is not None:
        earlier.forecast.sums.adopt(outlook.timeline.period_numbers, saved.totals)
    return earlier


def made_again(earlier: Earlier, model: FeederModel, later: Panel) -> Earlier:
    """Give a file's figures their distribution, if the model and a later table reproduce most."""
    start = earlier.rows.periods.min()
    before = later.periods < start
    if not before.any() or later.roles.features != model.roles.features:
        return _with_draws(earlier, None)
    # Its table ended there, or had rows for the coming periods, or it was given a year.
    blanked = replace(later, counts=np.where(before, later.counts, np.nan))
    year = int(later.calendar.years(np.array([start]))[0])
    tables = [(later.take(before), None), (blanked, None), (later, year)]
    closest = closest_outlook(earlier, model, tables)
    is_close = closest is not None and closest.agreement > _LEAST_AGREEMENT
    return _with_draws(earlier, closest if is_close else None)


def closest_outlook(
    earlier: Earlier, model: FeederModel, tables: Iterable[tuple[Panel, int | None]]
) -> Attempt | None:
    """Try each table with its year, and with the feeders' history and without."""
    attempts = []
    for table, year in tables:
        outlook = look_ahead(model, table, year)
        for no_history in (False, True):
            settings = ForecastSettings.of({"year": year, "no_history": no_history})
            if attempt := _attempt(earlier, outlook, settings):
                if attempt.agreement == 1:
                    return attempt
                attempts.append(attempt)
    return max(attempts, key=lambda attempt: attempt.agreement, default=None)


def _attempt(earlier: Earlier, outlook: Outlook, settings: ForecastSettings) -> Attempt | None:
    """Return None if the outlook has other rows than were published."""
    at = places(outlook.coming).get_indexer(places(earlier.rows))
    if (at < 0).any() or len(at) != len(outlook.coming):
        return None
    published = earlier.table.iloc[at.argsort()].reset_index(drop=True)
    rates = outlook.rates().mean(axis=0)
    ours = outlook.model.expect(outlook.coming, rates, history=not settings.no_history).counts
    agrees = np.isclose(ours, published["expected_failures"], rtol=1e-3, atol=1e-3, equal_nan=True)
    return Attempt(outlook, settings, published, agrees.mean())


def _with_draws(earlier: Earlier, attempt: Attempt | None) -> Earlier:
    notes = [*earlier.notes]
    if attempt is None:
        said = f"The model and the earlier records do not give the forecast's figures, {_NO_DRAWS}"
        return replace(earlier, notes=[*notes, Note.warning("not_reproduced", said)])
    if attempt.agreement < 1:
        said = (
            f"{percent(1 - attempt.agreement)} of the published rows differ from what the model"
            " gives now, by assumed work or another setting. They stand, and the draws are centred"
            " on them."
        )
        notes.append(Note.info("draws_centred", said))
    forecast = _centred(forecast_from(attempt.outlook, attempt.settings), attempt.published)
    rows = attempt.outlook.coming
    return replace(earlier, rows=rows, table=attempt.published, forecast=forecast, notes=notes)


def _centred(forecast: Forecast, published: pd.DataFrame) -> Forecast:
    ours, theirs = forecast.distribution.expectation, published["expected_failures"].to_numpy()
    ratios = np.nan_to_num(theirs / np.where(ours.counts > 0, ours.counts, np.nan), nan=1)
    effects = ours.effects._replace(feeder=ours.effects.feeder * ratios)
    distribution = replace(forecast.distribution, expectation=replace(ours, effects=effects))
    return replace(forecast, table=published, distribution=distribution)


def _with_rows(table: Table) -> Table:
    if not len(table):
        raise InputError(f"{table.source} has no rows.")
    return table


def _keys(table: Table) -> tuple[str, str]:
    """Find the feeder and the period: the two columns that are none of a forecast's figures."""
    names = [name for name in _with_rows(table) if not _ANY_FIGURE.fullmatch(column_key(name))]
    if len(names) != 2:
        raise InputError(
            f"{table.source} should have a feeder and a period beside a forecast's figures, and"
            f" has {listing(names) or 'neither'}. Give it as forecast wrote it, or give"
            f" {setting('model')}."
        )
    try:
        read_stamps(table, names[1])
    except InputError:
        names.reverse()
    return names[0], names[1]
