"""Each station's weather, period by period, and the station of each feeder."""

from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, gate
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import listing, percent
from feeder_rbf._results import Note
from feeder_rbf.panel.calendar import Calendar
from feeder_rbf.records.columns import as_feeders, feeder_columns, feeder_headers
from feeder_rbf.records.inventory import Inventory, new_names
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.records.weather.days import Carried, read_days, without_lapses
from feeder_rbf.tables import as_labels, cell_error, open_tables
from feeder_rbf.tables.names import loose_key, match_names, quoted

# A day adds to the wind index from the first speed, as the square of its peak up to the second.
_WINDY_MPH, _CAP_MPH = 35, 70
# A period in which fewer of the days are reported has no figure.
_LEAST_SHARE = 0.8
# Files are of different stations if they share so many days, and differ on this share of them.
_ENOUGH_DAYS, _DIFFERING_SHARE = 10, 0.1
_ROUNDING = 0.5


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
        stations = self.figures.index.get_level_values(0)
        periods = self.figures.index.get_level_values(1)
        keys = {
            "station": self.stations.index[stations],
            "name": self.stations.to_numpy()[stations],
            "year" if self.calendar.unit == "year" else "period": self.calendar.labels(periods),
        }
        parts = [pd.DataFrame(keys, self.figures.index), self.figures, self.counts]
        return pd.concat(parts, axis=1).reset_index(drop=True)


def read_weather(
    settings: RecordSettings, notes: list[Note], calendar: Calendar | None = None
) -> Weather:
    calendar = calendar or settings.calendar
    files, carried = read_days(settings, notes)
    tables = _with_station_names(files, settings) if len(files) > 1 else [files[0][1]]
    # Where files overlap, the one that runs later may have revised values.
    rows = pd.concat(sorted(tables, key=lambda table: table["day"].max()), ignore_index=True)
    spellings = pd.concat(table["station"] for table in tables).unique()
    alike = pd.Series(spellings, spellings).groupby(lambda name: loose_key(name).lstrip("0"))
    rows["station"] = rows["station"].map(alike.transform("first"))
    ways: dict[str | int, str] = dict.fromkeys(["thunder", "other_weather", "peak"], "max")
    days = rows.groupby(["station", "day"], as_index=False).agg(
        ways | dict.fromkeys(range(len(carried)), "last")
    )
    days["thunder"] = without_lapses(days, notes)
    stations = rows[["station", "name"]].drop_duplicates().groupby("station")["name"].max()
    days["station"] = stations.index.get_indexer(days["station"])
    known = days[["thunder", "peak", *range(len(carried))]].notna().any(axis=1)
    figures, counts = _by_period(days, carried, calendar)
    return Weather(calendar, stations, days.loc[known, ["station", "day"]], figures, counts)


def _with_station_names(
    files: list[tuple[str, pd.DataFrame]], settings: RecordSettings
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
        differs = (values.max() - values.min() > _ROUNDING)[twice]
        if len(differs) >= _ENOUGH_DAYS and differs.mean() > _DIFFERING_SHARE:
            raise InputError(
                "The weather files differ on the same days, and name no station. Map feeders to"
                f" the files' names with {_either_option()}."
            )
    return [days for _, days in files]


def _by_period(
    days: pd.DataFrame, carried: list[Carried], calendar: Calendar
) -> tuple[pd.DataFrame, pd.DataFrame]:
    # Speeds that were converted from other units may miss the threshold by a rounding error.
    windy = (days["peak"].round(6) >= _WINDY_MPH).astype(float).where(days["peak"].notna())
    groups = days.assign(
        windy=windy, load=windy * (days["peak"].clip(upper=_CAP_MPH) / _WINDY_MPH) ** 2
    ).groupby([days["station"], calendar.periods_of(days["day"].to_numpy())])
    reported = groups.count()
    shares = reported.div(calendar.lengths(reported.index.get_level_values(1)), axis=0)

    def figure(column: str | int, how: str) -> pd.Series:
        share = shares[column].where(shares[column] >= _LEAST_SHARE)
        values = groups[column].agg(how)
        return values / share if how == "sum" else values.where(share.notna())

    standard = {"lightning_days": figure("thunder", "sum"), "wind_index": figure("load", "sum")}
    # An empty one stays only if the user asked for no other column.
    figures = [
        values.round(2).rename(name)
        for name, values in standard.items()
        if values.notna().any() or not carried
    ]
    for position, column in enumerate(carried):
        figures.append(figure(position, column.how).round(6).rename(column.name))
    counts = {
        "days_thunder_reported": reported["thunder"],
        "thunder_days": groups["thunder"].sum(min_count=1).astype("Int64"),
        "days_wind_reported": reported["peak"],
        "windy_days": groups["windy"].sum(min_count=1).astype("Int64"),
    }
    return pd.concat(figures, axis=1), pd.DataFrame(counts)


# Each feeder's station


def stations_of(
    weather: Weather, inventory: Inventory, settings: RecordSettings, notes: list[Note]
) -> np.ndarray:
    """Return the position of each inventory entry's station, or -1."""
    if settings.has("station_map"):
        named = _read_map(settings, inventory)[inventory.entries["feeder"]]
    elif "station" in inventory.entries:
        named = inventory.entries["station"].to_numpy(dtype=object)
    elif len(weather.stations) == 1:
        return np.zeros(len(inventory.entries), dtype=int)
    else:
        raise InputError(
            f"The weather is from several stations: {listing(weather.stations.index)}. Say which"
            f" serves each feeder, with {_either_option()}."
        )
    return _identify(named, weather.stations, settings, notes)


def weather_of_rows(
    weather: Weather, stations: np.ndarray, periods: np.ndarray, notes: list[Note]
) -> pd.DataFrame:
    """Return the figures for each row's station and period."""
    found = weather.figures.reindex(pd.MultiIndex.from_arrays([stations, periods]))
    for name, figure in found[stations >= 0].items():
        if figure.hasnans:
            gaps = weather.calendar.labels(figure.index[figure.isna()].unique(1).sort_values())
            text = (
                f"{name} is left empty where a station reports under {percent(_LEAST_SHARE)} of"
                f" the days: {listing(gaps, 6)}."
            )
            notes.append(Note.info("weather_incomplete", text))
    if n_without := (stations < 0).sum():
        text = f"Feeder-{weather.calendar.noun}s with no station, and so no weather: {n_without:,}."
        notes.append(Note.info("no_station", text))
    return found.reset_index(drop=True)


def _either_option() -> str:
    return f"{setting('inventory_station')} or {setting('station_map')}"


def _read_map(settings: RecordSettings, inventory: Inventory) -> np.ndarray:
    names = ["feeder", *filter(None, [settings.inventory_feeder, settings.table_feeder])]
    names += settings.outage_feeder
    wanted = [feeder_headers(*names), ["station"]]
    file, *others = open_tables(settings.station_map, wanted, settings, (), "station_map")
    if others:
        raise InputError(f"{settings.station_map} has several sheets of stations. Keep one.")
    feeder, station = feeder_columns(file, *names), file.require("station")
    cells = file.cells([*feeder, station])
    pairs = pd.DataFrame(
        {
            "feeder": inventory.positions_of(as_feeders(cells, feeder)),
            "station": as_labels(cells, station).astype(object),
        }
    )
    pairs = pairs[pairs["feeder"] >= 0].drop_duplicates()
    is_repeat = pairs["feeder"].duplicated()
    if is_repeat.any():
        complaint = "already has another station. Keep one."
        raise cell_error(cells, feeder[-1], is_repeat.idxmax(), complaint)
    stations = np.full(len(inventory.feeders), np.nan, dtype=object)
    stations[pairs["feeder"]] = pairs["station"]
    return stations


def _identify(
    named: np.ndarray, stations: pd.Series, settings: RecordSettings, notes: list[Note]
) -> np.ndarray:
    """Find stations by their ids, or else their names. One that has no weather is a doubt."""
    codes, distinct = pd.factorize(named)
    if not len(distinct):
        raise InputError(f"No feeder has a station. Check {_either_option()}.")
    names = new_names(distinct, settings.renamed)
    by_id = match_names(names, stations.index)
    positions = np.append(np.where(by_id < 0, match_names(names, stations), by_id), -1)[codes]
    is_unknown = (codes >= 0) & (positions < 0)
    if is_unknown.any():
        unknown = pd.unique(named[is_unknown])
        known = [*filter(None, [*stations.index, *stations])]
        cause = (
            f"No weather file has the feeders' stations {listing(unknown, 5)}. The files have"
            f" {listing(stations.index)}."
        )
        readings = {
            f"If {unknown[0]!r} is {near!r}": setting("renamed", quoted(f"{unknown[0]}={near}"))
            for near in get_close_matches(unknown[0], known, n=1, cutoff=0)
        }
        readings["If they have no weather"] = setting("missing", [*unknown])
        gate(Doubt("unknown_stations", cause, is_unknown.mean(), "miles", readings), notes)
    return positions
