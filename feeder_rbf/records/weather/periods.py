"""Each station's lightning days, wind index and other weather, period by period."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.formats import Carried, read_days
from feeder_rbf.records.weather.thunder import without_lapses
from feeder_rbf.tables import name_key

WINDY_MPH = 35
_CAP_MPH = 70
LEAST_SHARE = 0.8
"""A period in which fewer of the days are reported has no figure."""


@dataclass(frozen=True)
class Weather:
    calendar: Calendar
    stations: pd.Series
    """Each station's name, by its id."""

    reported: pd.DataFrame
    """The `station` (its position above) and `day` of each day of which anything is known."""

    figures: pd.DataFrame
    """The columns for the panel, by the station's position and the period."""

    counts: pd.DataFrame
    """The days behind them, row for row."""

    def days_at(self, stations: np.ndarray) -> np.ndarray:
        days = self.reported["day"][self.reported["station"].isin(stations)]
        return days.to_numpy().astype("datetime64[D]")

    @property
    def table(self) -> pd.DataFrame:
        stations, periods = (self.figures.index.get_level_values(it) for it in (0, 1))
        keys = {
            "station": self.stations.index[stations],
            "name": self.stations.to_numpy()[stations],
            "year" if self.calendar.unit == "year" else "period": self.calendar.labels(periods),
        }
        parts = [pd.DataFrame(keys, self.figures.index), self.figures, self.counts]
        return pd.concat(parts, axis=1).reset_index(drop=True)


def read_weather(settings: Settings, notes: list[str]) -> Weather:
    files, carried = read_days(settings, notes)
    tables = _with_station_names(files, settings) if len(files) > 1 else [files[0][1]]
    spellings: dict[str, str] = {}
    # A spreadsheet drops the leading zeros of an id.
    ids = {
        it: spellings.setdefault(name_key(it).lstrip("0"), it)
        for days in tables
        for it in days["station"].unique()
    }
    # Where files overlap, the one that runs later may have revised values.
    rows = pd.concat(sorted(tables, key=lambda it: it["day"].max()), ignore_index=True)
    rows["station"] = rows["station"].map(ids)
    ways: dict[str | int, str] = dict.fromkeys(["thunder", "other_weather", "peak"], "max")
    days = rows.groupby(["station", "day"], as_index=False).agg(
        ways | dict.fromkeys(range(len(carried)), "last")
    )
    days["thunder"] = without_lapses(days, notes)
    stations = rows[["station", "name"]].drop_duplicates().groupby("station")["name"].max()
    days["station"] = stations.index.get_indexer(days["station"])
    known = days[["thunder", "peak", *range(len(carried))]].notna().any(axis=1)
    figures, counts = _by_period(days, carried, settings.calendar)
    return Weather(
        settings.calendar, stations, days.loc[known, ["station", "day"]], figures, counts
    )


def _with_station_names(
    files: list[tuple[str, pd.DataFrame]], settings: Settings
) -> list[pd.DataFrame]:
    """Files that name no station are one station's, or else are named for their stations."""
    if settings.inventory_station or settings.has("station_map"):
        return [
            days.assign(station=days["station"].replace("", Path(name.removesuffix(".gz")).stem))
            for name, days in files
        ]
    unnamed = pd.concat(days[days["station"] == ""] for _, days in files)
    for name in unnamed.columns.drop(["station", "name", "day", "other_weather"]):
        values = unnamed[name].groupby(unnamed["day"])
        twice = values.count() > 1
        if twice.sum() >= 10 and (values.max() - values.min() > 0.5)[twice].mean() > 0.1:
            raise InputError(
                "The weather files differ on the same days, and name no station. Map feeders to"
                f" the files' names with {setting('inventory_station')} or"
                f" {setting('station_map')}."
            )
    return [days for _, days in files]


def _by_period(
    days: pd.DataFrame, carried: list[Carried], calendar: Calendar
) -> tuple[pd.DataFrame, pd.DataFrame]:
    # Speeds that were converted from other units may miss the threshold by a rounding error.
    windy = (days["peak"].round(6) >= WINDY_MPH).astype(float).where(days["peak"].notna())
    groups = days.assign(
        windy=windy, load=windy * (days["peak"].clip(upper=_CAP_MPH) / WINDY_MPH) ** 2
    ).groupby([days["station"], calendar.periods_of(days["day"].to_numpy())])
    reported = groups.count()
    shares = reported.div(calendar.lengths(reported.index.get_level_values(1)), axis=0)

    def figure(column: str | int, how: str) -> pd.Series:
        share = shares[column].where(shares[column] >= LEAST_SHARE)
        values = groups[column].agg(how)
        return values / share if how == "sum" else values.where(share.notna())

    own = {"lightning_days": figure("thunder", "sum"), "wind_index": figure("load", "sum")}
    figures = [it.round(2).rename(name) for name, it in own.items() if it.count() or not carried]
    figures += [figure(at, it.how).round(6).rename(it.name) for at, it in enumerate(carried)]
    counts = {
        "days_thunder_reported": reported["thunder"],
        "thunder_days": groups["thunder"].sum(min_count=1).astype("Int64"),
        "days_wind_reported": reported["peak"],
        "windy_days": groups["windy"].sum(min_count=1).astype("Int64"),
    }
    return pd.concat(figures, axis=1), pd.DataFrame(counts)
