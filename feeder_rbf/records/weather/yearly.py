"""Each station's lightning days and wind index, year by year."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError
from feeder_rbf.records.columns import new_year, year_of
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.formats import read_days
from feeder_rbf.tables import name_key

WINDY_MPH = 35
_CAP_MPH = 70
_GUST_FACTOR = 1.25
LEAST_SHARE = 0.8
"""A year in which fewer of the days are reported has no figure."""

# No station's median day peaks outside these speeds, in mph.
_PLAUSIBLE_MEDIAN = (5, 70)


def read_weather(settings: Settings, notes: list[str]) -> pd.DataFrame:
    """Return a row a station and year: the two figures, and the counts behind them."""
    files = [
        _with_peaks(read_days(path, settings, notes), str(path), notes) for path in settings.weather
    ]
    if len(files) > 1:
        files = _with_station_names(files, settings)
    rows = pd.concat(files, ignore_index=True)
    spellings: dict[str, str] = {}
    rows["station"] = rows["station"].map(
        {it: spellings.setdefault(name_key(it), it) for it in rows["station"].unique()}
    )
    # Files may overlap, and a plain table may have several rows a day.
    days = rows.groupby(["station", "day"], as_index=False)[["thunder", "peak"]].max()
    names = rows.groupby("station")["name"].max()
    return _by_year(days, names)


def _with_peaks(days: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    gust, sustained = (days[name].where(days[name] >= 0) for name in ("gust", "sustained"))
    peak = gust.fillna(_GUST_FACTOR * sustained)
    low, high = _PLAUSIBLE_MEDIAN
    if peak.count() >= 30 and not low <= (median := peak.median()) <= high:
        notes.append(
            f"Warning: in {source} the wind peaks at {median:.1f} mph on a median day, which is"
            " unlikely. Check --wind-unit."
        )
    return days.assign(peak=peak)


def _with_station_names(files: list[pd.DataFrame], settings: Settings) -> list[pd.DataFrame]:
    """Files that name no station are one station's years, or else are named for their stations."""
    if not (settings.inventory_station or settings.station_map):
        unnamed = [days["day"].drop_duplicates() for days in files if (days["station"] == "").all()]
        if unnamed and pd.concat(unnamed).duplicated().mean() > 0.25:
            raise InputError(
                "The weather files cover the same days and name no station. Map feeders to the"
                " files' names with --inventory-station or --station-map."
            )
        return files
    return [
        days.assign(station=days["station"].replace("", path.stem))
        for days, path in zip(files, settings.weather, strict=True)
    ]


def _by_year(days: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    # Speeds that were converted from other units may miss the threshold by a rounding error.
    windy = days["peak"].round(6) >= WINDY_MPH
    days = days.assign(
        year=year_of(days["day"].to_numpy()),
        windy=windy,
        load=np.where(windy, (days["peak"].clip(upper=_CAP_MPH) / WINDY_MPH) ** 2, 0),
    )
    years = days.groupby(["station", "year"], as_index=False).agg(
        days_thunder_reported=("thunder", "count"),
        thunder_days=("thunder", "sum"),
        days_wind_reported=("peak", "count"),
        windy_days=("windy", "sum"),
        load=("load", "sum"),
    )
    year = years["year"].to_numpy()
    length = (new_year(year + 1) - new_year(year)) / np.timedelta64(1, "D")

    def whole_year(total: pd.Series, reported: pd.Series) -> pd.Series:
        return (total * length / reported.where(reported >= LEAST_SHARE * length)).round(2)

    years.insert(1, "name", years["station"].map(names))
    years.insert(
        3, "lightning_days", whole_year(years["thunder_days"], years["days_thunder_reported"])
    )
    years.insert(4, "wind_index", whole_year(years.pop("load"), years["days_wind_reported"]))
    for count, reported in (
        ("thunder_days", "days_thunder_reported"),
        ("windy_days", "days_wind_reported"),
    ):
        years[count] = years[count].where(years[reported] > 0).astype("Int64")
    return years
