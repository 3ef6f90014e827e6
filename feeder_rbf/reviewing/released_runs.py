"""A folder that release 0.1.0 wrote, whose only record of the forecast is its workbook."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.forecast import forecast_from
from feeder_rbf.forecasting.outlook import NO_WORK, look_ahead
from feeder_rbf.forecasting.saved import FORECAST, TABLE, SavedForecast
from feeder_rbf.model.model import FeederModel
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.periods import read_stamps
from feeder_rbf.reviewing.earlier import closest_outlook, read_published
from feeder_rbf.reviewing.records import read_records
from feeder_rbf.settings.modelling import CustomerColumns, ForecastSettings
from feeder_rbf.settings.reading import Reading
from feeder_rbf.settings.reviewing import LookingBack
from feeder_rbf.tables import Table, open_tables, read_table

_WORKBOOK = "results.xlsx"


def forecast_in_workbook(
    folder: Path, model: FeederModel, columns: CustomerColumns
) -> SavedForecast:
    """Read the figures from the sheets, and find the settings that give them again."""
    book = folder / _WORKBOOK
    if not book.is_file():
        raise InputError(f"{folder} has no {FORECAST}. Give a folder that run wrote.")
    sheets = {file.sheet for file in open_tables(book, [], Reading())}
    if model.roles.exposure is None or not {"Forecast", "Totals"} <= sheets:
        raise InputError(f"{book} holds no forecast of counts, so there is nothing to review.")
    id, time = str(model.roles.id), model.roles.time or "year"
    totals = read_table(book, sheet="Totals")
    if "Forecast by period" in sheets:
        rows = read_table(book, sheet="Forecast by period", identifiers=[id])
    else:
        rows = read_table(book, sheet="Forecast", identifiers=[id])
        rows[time] = totals.iloc[0, 0]
    panel = read_records(folder / TABLE, model, model.roles, LookingBack.among(columns))
    first = panel.calendar.periods_of(read_stamps(Table(totals), time).dates).min()
    if not _adds_up_to(rows, totals, tolerance=1e-6):
        # The sheet holds only a long forecast's first rows.
        rows = _forecast_again(model, panel, first)
        if not _adds_up_to(rows, totals, tolerance=1e-3):
            raise InputError(f"{book} lacks some of the forecast's rows. Give a forecast's file.")
    year = int(panel.calendar.years(np.array([first]))[0])
    published = read_published(rows, model, Reading())
    closest = closest_outlook(published, model, [(panel, None), (panel, year)])
    schedule = None
    if "Schedule" in sheets:
        schedule = read_table(book, sheet="Schedule", identifiers=["feeder"])
    return SavedForecast(
        settings=ForecastSettings.among(columns, closest.settings if closest else columns),
        assumes=str(totals["assumes"].iloc[0]) if "assumes" in totals else NO_WORK,
        rows=rows,
        totals=totals,
        schedule=schedule,
    )


def _adds_up_to(rows: pd.DataFrame, totals: pd.DataFrame, tolerance: float) -> bool:
    ours, theirs = rows["expected_failures"].sum(), totals["expected_failures"].sum()
    return bool(np.isclose(ours, theirs, rtol=tolerance))


def _forecast_again(model: FeederModel, panel: Panel, first: int) -> pd.DataFrame:
    blanked = replace(panel, counts=np.where(panel.periods < first, panel.counts, np.nan))
    return forecast_from(look_ahead(model, blanked), ForecastSettings()).table
