"""Giving each feeder the weather of its station."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean, setting
from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.records.inventory import Inventory
from feeder_rbf.records.names import as_feeders, feeder_columns, look_up, wanted_for
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.periods import LEAST_SHARE, Weather
from feeder_rbf.tables import as_labels, cell_error, name_key, open_tables


def stations_of(
    weather: Weather, inventory: Inventory, settings: Settings, notes: list[str]
) -> np.ndarray:
    """Return the position of each inventory entry's station, or -1."""
    if settings.has("station_map"):
        named = _read_map(settings, inventory.feeders)[inventory.entries["feeder"]]
    elif "station" in inventory.entries:
        named = inventory.entries["station"].to_numpy(dtype=object)
    elif len(weather.stations) == 1:
        return np.zeros(len(inventory.entries), dtype=int)
    else:
        raise InputError(
            f"The weather is from several stations: {listing(weather.stations.index)}. Say which"
            f" serves each feeder, with {_either_option()}."
        )
    return _identify(named, weather.stations, notes)


def weather_of_rows(
    weather: Weather, stations: np.ndarray, periods: np.ndarray, notes: list[str]
) -> pd.DataFrame:
    """Return the figures for each row's station and period."""
    codes, pairs = pd.factorize(stations * np.int64(2**32) + (periods - periods.min()))
    wanted = pd.MultiIndex.from_arrays([pairs >> 32, pairs % 2**32 + periods.min()])
    found, noun = weather.figures.reindex(wanted), weather.calendar.noun
    for name, figure in found[pairs >= 0].items():
        gaps = figure.index[figure.isna()]
        shown = [
            f"{weather.stations.index[station]!r} in ".removeprefix("'' in ")
            + str(weather.calendar.labels(np.array([period]))[0])
            for station, period in gaps[:6]
        ]
        if shown:
            more = f" and {len(gaps) - len(shown):,} more" if len(gaps) > len(shown) else ""
            lack = "it is not" if noun == "day" else f"under {LEAST_SHARE:.0%} of the days are"
            notes.append(f"{name} is left empty where {lack} reported: {', '.join(shown)}{more}.")
    if n_without := int((stations < 0).sum()):
        notes.append(f"Feeder-{noun}s with no station, and so no weather: {n_without:,}.")
    return found.iloc[codes].reset_index(drop=True)


def _either_option() -> str:
    return f"{setting('inventory_station')} or {setting('station_map')}"


def _read_map(settings: Settings, feeders: list[str]) -> np.ndarray:
    names = ["feeder", *filter(None, [settings.inventory_feeder]), *settings.outage_feeder]
    wanted = [wanted_for(*names), ["station"]]
    file, *others = open_tables(settings.station_map, wanted, settings, (), "station_map")
    if others:
        raise InputError(f"{settings.station_map} has several sheets of stations. Keep one.")
    feeder, station = feeder_columns(file, *names), file.require("station")
    cells = file.cells([*feeder, station])
    pairs = pd.DataFrame(
        {
            "feeder": look_up(as_feeders(cells, feeder), feeders, joined=settings.joins_names),
            "station": as_labels(cells, station).astype(object),
        }
    )
    pairs = pairs[pairs["feeder"] >= 0].drop_duplicates()
    if (again := pairs["feeder"].duplicated()).any():
        raise cell_error(
            cells, feeder[-1], again.idxmax(), "already has another station. Keep one."
        )
    stations = np.full(len(feeders), np.nan, dtype=object)
    stations[pairs["feeder"]] = pairs["station"]
    return stations


def _identify(named: np.ndarray, stations: pd.Series, notes: list[str]) -> np.ndarray:
    """Find stations by their ids or names, and tell of those that have no weather."""
    spellings = {it: at for names in (stations, stations.index) for at, it in enumerate(names)}
    # A spreadsheet drops the leading zeros of an id.
    by_key = {name_key(spelling).lstrip("0"): at for spelling, at in spellings.items()}
    codes, distinct = pd.factorize(named)
    positions = np.array([by_key.get(name_key(name).lstrip("0"), -1) for name in distinct], int)
    if not len(distinct):
        raise InputError(f"No feeder has a station. Check {_either_option()}.")
    if len(unknown := distinct[positions < 0]):
        problem = (
            f"No weather file has the feeders' stations {listing(unknown, 5)}."
            f"{did_you_mean(unknown[0], filter(None, spellings))} The files have"
            f" {listing(stations.index)}."
        )
        if len(unknown) == len(distinct):
            raise InputError(problem)
        notes.append(warning(problem))
    return np.append(positions, -1)[codes]
