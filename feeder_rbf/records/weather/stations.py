"""Giving each feeder the weather of its station."""

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, did_you_mean
from feeder_rbf.records.columns import look_up
from feeder_rbf.records.inventory import Inventory
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.yearly import LEAST_SHARE
from feeder_rbf.tables import as_labels, cell_error, name_key, open_table
from feeder_rbf.tables.names import listing

_DAYS_REPORTED = {"lightning_days": "days_thunder_reported", "wind_index": "days_wind_reported"}


def weather_of_feeders(
    weather: pd.DataFrame,
    inventory: Inventory,
    years: np.ndarray,
    needed: np.ndarray,
    settings: Settings,
    notes: list[str],
) -> dict[str, np.ndarray]:
    """Return both figures as arrays of (feeders, years), filled in where they are `needed`."""
    named = _named_stations(weather, inventory, settings)[inventory.entries_for(years)[needed]]
    wanted = pd.DataFrame(
        {"station": _identify(named, weather, notes), "year": years[needed.nonzero()[1]]}
    )
    found = wanted.merge(weather.astype({"station": object}), how="left", on=["station", "year"])
    figures = {}
    for figure in _DAYS_REPORTED:
        figures[figure] = np.full(needed.shape, np.nan)
        figures[figure][needed] = found[figure]
        _note_gaps(found[found[figure].isna() & found["station"].notna()], figure, notes)
    return figures


def _note_gaps(rows: pd.DataFrame, figure: str, notes: list[str]) -> None:
    gaps = rows[["station", "year", _DAYS_REPORTED[figure]]].drop_duplicates()
    shown = [
        f"{station!r} in {year}".removeprefix("'' in ") + f" ({np.nan_to_num(days):.0f} days)"
        for station, year, days in gaps.to_numpy()[:6]
    ]
    if shown:
        more = f" and {len(gaps) - len(shown):,} more" if len(gaps) > len(shown) else ""
        notes.append(
            f"{figure} is left empty where under {LEAST_SHARE:.0%} of a year's days are reported:"
            f" {', '.join(shown)}{more}."
        )


def _named_stations(weather: pd.DataFrame, inventory: Inventory, settings: Settings) -> np.ndarray:
    """Return what the user calls the station of each inventory entry."""
    stations = weather["station"].unique().tolist()
    if settings.station_map:
        return _read_map(settings, inventory.feeders)[inventory.entries["feeder"]]
    if "station" in inventory.entries:
        return inventory.entries["station"].to_numpy(dtype=object)
    if len(stations) > 1:
        raise InputError(
            f"The weather is from several stations: {listing(stations)}. Say which serves each"
            " feeder, with --inventory-station or --station-map."
        )
    return np.full(len(inventory.entries), stations[0], dtype=object)


def _read_map(settings: Settings, feeders: list[str]) -> np.ndarray:
    wanted = [["feeder", str(settings.inventory_feeder)], ["station"]]
    file = open_table(
        str(settings.station_map), wanted, settings.reading, (), "a file of one sheet"
    )
    feeder, station = (file.require(*names) for names in wanted)
    cells = file.cells([feeder, station])
    pairs = pd.DataFrame(
        {
            "feeder": look_up(as_labels(cells, feeder, identifier=True), feeders),
            "station": as_labels(cells, station).astype(object),
        }
    )
    pairs = pairs[pairs["feeder"] >= 0].drop_duplicates()
    if (again := pairs["feeder"].duplicated()).any():
        raise cell_error(cells, feeder, again.idxmax(), "already has another station. Keep one.")
    stations = np.full(len(feeders), np.nan, dtype=object)
    stations[pairs["feeder"]] = pairs["station"]
    return stations


def _identify(named: np.ndarray, weather: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Turn stations' ids or names into their ids, and tell of those that have no weather."""
    spellings = {
        spelling: station
        for column in ("name", "station")
        for spelling, station in zip(weather[column], weather["station"], strict=True)
    }
    # A spreadsheet drops the leading zeros of an id.
    by_key = {name_key(spelling).lstrip("0"): it for spelling, it in spellings.items()}
    codes, distinct = pd.factorize(named)
    ids = [by_key.get(name_key(name).lstrip("0")) for name in distinct]
    unknown = [name for name, station in zip(distinct, ids, strict=True) if station is None]
    if not ids:
        raise InputError("No feeder has a station. Check --inventory-station or --station-map.")
    if unknown:
        hint = did_you_mean(unknown[0], filter(None, spellings))
        problem = (
            f"no weather file has the feeders' stations {listing(unknown, 5)}.{hint} The files"
            f" have {listing(weather['station'].unique())}."
        )
        if len(unknown) == len(ids):
            raise InputError(f"No feeder can be given weather: {problem}")
        notes.append(f"Warning: {problem}")
    if n_without := int((codes < 0).sum()):
        notes.append(f"Feeder-years with no station, and so no weather: {n_without:,}.")
    return pd.Series(np.array([*ids, None], dtype=object)[codes], dtype=object)
