"""The forecast under review: a result, a forecast's file, or the folder of a run."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import Result, warning
from feeder_rbf.forecasting.forecast import Forecast, forecast_from
from feeder_rbf.forecasting.outlook import NO_WORK, look_ahead
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.model_file import as_model, load_model
from feeder_rbf.model.size_effects import INDICES
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.parsing import parse, present
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.panel.roles import Roles
from feeder_rbf.panel.values import amounts_in
from feeder_rbf.reviewing.records import check_rows, places, read_records
from feeder_rbf.settings.reading import Reading
from feeder_rbf.settings.reviewing import LookingBack, ReviewSettings
from feeder_rbf.tables import Source, Table, read, read_table
from feeder_rbf.tables.names import column_key
from feeder_rbf.tables.opening import open_each

FIGURES = ("expected_failures", "lower", "upper")
_MODEL, _TABLE, _WORKBOOK = "model.json", "table.csv", "results.xlsx"
_FIGURE = re.compile(r"rate|lower|upper|rank|extrapolated|sai[fd]i|.+failures|customer.+s")
_LEAST_AGREEMENT = 0.5
_NO_DRAWS = "so the totals have no intervals, and the weather and the changes are not weighed."


@dataclass(frozen=True)
class Earlier:
    """`table` has the figures as they were published, for each of the `rows`."""

    rows: Panel
    table: pd.DataFrame
    forecast: Forecast | None  # with the same rows, if it could be made again
    model: FeederModel | None = None
    schedule: pd.DataFrame | None = None
    totals: pd.DataFrame | None = None  # as published, with a row for each period in order
    notes: list[str] = field(default_factory=list)
    assumes: str = ""

    @classmethod
    def of(cls, forecast: Forecast) -> "Earlier":
        outlook = forecast.outlook
        parts = outlook.coming, forecast.table, forecast, outlook.model
        return cls(*parts, totals=forecast.totals, assumes=outlook.assumes)


def read_earlier(
    source: Result | Source, settings: ReviewSettings
) -> tuple[Earlier, FeederModel | None]:
    """Return the forecast, and the model with which it could yet be made again."""
    if isinstance(source, Forecast):
        source.require_counts()
        return Earlier.of(source), None
    if isinstance(report := getattr(source, "report", None), Path):
        source = report.parent
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        return _from_folder(Path(source), settings), None
    model = None if settings.model is None else as_model(settings.model)
    published = source.table if isinstance(source, Result) else source
    earlier = _published(published, model, settings)
    if model is None:
        earlier.notes.append(f"Without {setting('model')} there are no draws, {_NO_DRAWS}")
    return earlier, model


def made_again(
    earlier: Earlier, model: FeederModel, table: Panel, *, is_its_model: bool = False
) -> Earlier:
    """Give published figures their distribution, if the model reproduces most of them."""
    start, periods = earlier.rows.periods.min(), np.unique(earlier.rows.periods)
    before = table.periods < start
    attempts = []
    if before.any() and table.roles.features == model.roles.features:
        # Its table ended there, or had rows for the coming periods, or it was given a year.
        blanked = replace(table, counts=np.where(before, table.counts, np.nan))
        year = int(table.calendar.years(periods[:1])[0])
        attempts = [(table.take(before), None), (blanked, None), (table, year)]
    best, most = None, -1.0 if is_its_model else _LEAST_AGREEMENT
    for panel, asked in attempts:
        outlook = look_ahead(model, panel, asked)
        at = places(outlook.coming).get_indexer(places(earlier.rows))
        if (at < 0).any() or len(at) != len(outlook.coming):
            continue
        published = earlier.table.iloc[at.argsort()].reset_index(drop=True)
        theirs, rates = published["expected_failures"], outlook.rates().mean(axis=0)
        for history in (True, False):
            ours = outlook.model.expect(outlook.coming, rates, history=history).counts
            agreement = np.isclose(ours, theirs, rtol=1e-3, atol=1e-3, equal_nan=True).mean()
            if agreement > most:
                best, most = (outlook, history, published), agreement
        if most == 1:
            break
    if best is None:
        said = f"The model and the earlier records do not give the forecast's figures, {_NO_DRAWS}"
        return replace(earlier, notes=[*earlier.notes, warning(said)])
    outlook, history, published = best
    forecast, notes = _centred(forecast_from(outlook, history=history), published), earlier.notes
    if most < 1:
        notes = [
            *notes,
            f"{1 - most:.0%} of the published rows differ from what the model gives now, by assumed"
            " work or another setting. They stand, and the draws are centred on them.",
        ]
    return Earlier(outlook.coming, published, forecast, model, totals=forecast.totals, notes=notes)


def _centred(forecast: Forecast, published: pd.DataFrame) -> Forecast:
    law, theirs = forecast.distribution.expectation, published["expected_failures"].to_numpy()
    ratios = np.nan_to_num(theirs / np.where(law.counts > 0, law.counts, np.nan), nan=1)
    law = replace(law, effects=law.effects._replace(feeder=law.effects.feeder * ratios))
    distribution = replace(forecast.distribution, expectation=law)
    return replace(forecast, table=published, distribution=distribution)


def _published(source: Source, model: FeederModel | None, reading: Reading) -> Earlier:
    table = read(source, reading, columns=FIGURES)
    if not len(table):
        raise InputError(f"{table.source} has no rows.")
    id, time = (model.roles.id, model.roles.time or "year") if model else _keys(table)
    table = read(source, reading, columns=[str(id), time, *FIGURES], identifiers=[str(id)])
    roles = Roles("", (), id=id, time=time)
    known = model.known_names if model else None
    rows = parse(table, roles, model.calendar if model else None, known=known, outcomes=False)
    if not model and rows.stamps and (rows.stamps.precision, rows.calendar.unit) == ("day", "year"):
        # A forecast never dates a year, so this is of one shorter period.
        rows = parse(table, roles, Calendar("day"), outcomes=False)
    check_rows(rows)
    figures = {it: amounts_in(table, it) for it in (*FIGURES, *INDICES) if present(table, it)}
    return Earlier(rows, pd.DataFrame(figures), None, model, notes=[*rows.notes])


def _keys(table: Table) -> tuple[str, str]:
    """Find the feeder and the period: the two columns that are none of a forecast's figures."""
    names = [it for it in table if not _FIGURE.fullmatch(column_key(it))]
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


def _from_folder(folder: Path, settings: ReviewSettings) -> Earlier:
    if lacking := [it for it in (_MODEL, _TABLE, _WORKBOOK) if not (folder / it).is_file()]:
        raise InputError(f"{folder} has no {lacking[0]}. Give a folder that run wrote.")
    model, book = load_model(folder / _MODEL), folder / _WORKBOOK
    sheets = {it.sheet for it in open_each(book, Reading())[0]}
    if model.roles.exposure is None or not {"Forecast", "Totals"} <= sheets:
        raise InputError(f"{book} holds no forecast of counts, so there is nothing to review.")
    id, time = str(model.roles.id), str(model.roles.time or "year")
    totals = read_table(book, sheet="Totals")
    by_period = "Forecast by period" in sheets
    table = read_table(book, sheet="Forecast" + " by period" * by_period, identifiers=[id])
    if not by_period:
        table[time] = totals.iloc[0, 0]
    columns = LookingBack.of(
        settings.model_dump(include={"customers", "interruptions", "minutes", "trim"})
    )
    panel = read_records(folder / _TABLE, model.roles, columns, model.calendar, model.known_names)
    total = totals["expected_failures"].sum()
    if not np.isclose(table["expected_failures"].sum(), total, rtol=1e-6):
        # The sheet holds only a long forecast's first rows.
        first = panel.calendar.periods_of(read_stamps(Table(totals), time).dates).min()
        blanked = replace(panel, counts=np.where(panel.periods < first, panel.counts, np.nan))
        table = forecast_from(look_ahead(model, blanked)).table
        if not np.isclose(table["expected_failures"].sum(), total, rtol=1e-3):
            raise InputError(f"{book} lacks some of the forecast's rows. Give a forecast's file.")
    earlier = made_again(_published(table, model, Reading()), model, panel, is_its_model=True)
    if "Schedule" in sheets:
        schedule = read_table(book, sheet="Schedule", identifiers=["feeder"])
        earlier = replace(earlier, schedule=schedule)
    assumes = str(totals["assumes"].iloc[0]) if "assumes" in totals else NO_WORK
    return replace(earlier, totals=totals, assumes=assumes)
