"""An open weather file of any format, and the unit of its wind speeds."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._doubts import Doubt, stop
from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import figure, joined
from feeder_rbf._results import Note
from feeder_rbf.panel.running_totals import is_running_total, neighbours
from feeder_rbf.panel.units import SPEED
from feeder_rbf.records.files import left_out
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.settings.records import EVERY_FILE
from feeder_rbf.tables import TableFile, as_labels, as_numbers, as_times

_MISSING_CODES = (99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999)
# Such a number is a code if it is this many times the largest other value.
_FAR_ABOVE = 1.5

_GUST_FACTOR = 1.25  # a peak gust over the highest sustained speed
# Nearly every station's median day peaks between these speeds, in mph. Taking m/s for mph, or
# the reverse, moves the usual 16 to 26 outside them.
_USUAL_PEAK = (12, 32)
_FASTEST_MPH = 200
_ENOUGH_DAYS = 30


def date_names(settings: RecordSettings) -> list[str]:
    return [*settings.weather_date, "DATE", "Date/Time", "Date/Time (LST)", "day"]


class WeatherFile:
    """A column that the file lacks reads as missing. A reader of one format sets `unit`."""

    def __init__(
        self,
        name: str,
        file: TableFile,
        unit: str | None,
        settings: RecordSettings,
        notes: list[Note],
    ) -> None:
        self.name = name
        self.file = file
        self.unit = unit
        self.settings = settings
        self.notes = notes
        self.carried: list[str] = []
        self.routine: np.ndarray | None = None
        """Marks one report an hour, where others repeat a part of it."""
        self.named_wind = file.find(*settings.weather_wind)
        self.named_thunder = file.find(*settings.weather_thunder)

    def load(self, *names: str | None) -> pd.DataFrame:
        """Read these columns, and return each row's station, name and day."""
        file, settings = self.file, self.settings
        date = file.require(*date_names(settings))
        station = file.find(*settings.weather_station, "STATION", "station id")
        name = file.find("NAME", "STATION_NAME")
        wanted = [date, station, name, self.named_wind, self.named_thunder, *self.carried, *names]
        found = [column for given in wanted if given and (column := file.find(given))]
        flags = {column: flag for column in found if (flag := file.find(f"{column}_ATTRIBUTES"))}
        self.cells = file.cells(dict.fromkeys([*found, *flags.values()]))
        self.notes += self.cells.notes
        times = as_times(self.cells, date, self.notes)
        # Days kept as midnights in UTC are days still.
        is_hourly = (times.clock > times.clock.astype("datetime64[D]")).any()
        if is_hourly and (zone := settings.zone):
            times = times.in_zone(zone)
        self.times = times.clock
        undated = np.isnat(self.times)
        self.notes += left_out("weather_undated", file.source, self.cells.index[undated], "undated")
        self.cells, self.times = self.cells.take(~undated), self.times[~undated]
        for column, flag in flags.items():
            # GHCN-Daily sets a value's second attribute if it failed a quality check.
            failed = self.text(flag).str.match(r"[^,]*, ?[A-Z]")
            self.overwrite(column, failed)
            self._note_unreported("weather_failed_checks", column, failed, "failed NOAA's checks")
        stations, labels = self.text(station), self.text(name)
        self.stations = stations.where(stations != "", labels)
        days = self.times.astype("datetime64[D]").astype("datetime64[s]")
        return pd.DataFrame({"station": self.stations, "name": labels, "day": days})

    def note(self, code: str, text: str) -> None:
        self.notes.append(Note.info(code, f"{self.file.source}: {text}"))

    def _note_unreported(self, code: str, name: str, marked: np.ndarray, why: str) -> None:
        where = f"{self.file.source}, column {name!r}"
        self.notes += left_out(code, where, self.cells.index[marked], f"that {why}")

    def text(self, name: str | None) -> pd.Series:
        if name is None or (found := self.file.find(name)) is None:
            return pd.Series("", range(len(self.cells)), dtype=object)
        labels = as_labels(self.cells, found, identifier=True)
        return pd.Series(np.append(labels.categories.to_numpy(), "")[labels.codes], dtype=object)

    def numbers(self, name: str | None) -> np.ndarray:
        """Return a column. A code such as 999.9 is missing, unless it is like the other values."""
        if name is None or (found := self.file.find(name)) is None:
            return np.full(len(self.cells), np.nan)
        values = as_numbers(self.cells, found, notes=self.notes).to_numpy()
        sizes = np.abs(values)
        may_be_code = np.isin(sizes, _MISSING_CODES)
        largest_other = np.nanmax(sizes[~may_be_code], initial=0)
        stands_out = (sizes > _FAR_ABOVE * largest_other) | (values < 0)
        is_code = (may_be_code & stands_out) | (values == -99)
        self._note_unreported("weather_missing_codes", found, is_code, "hold a code like 999.9")
        return np.where(is_code, np.nan, values)

    def amounts(self, name: str | None) -> np.ndarray:
        """Return a column to add up. If it is a running total, return what each row added."""
        values = self.numbers(name)
        known = np.flatnonzero(~np.isnan(values))
        earlier, later = neighbours(pd.factorize(self.stations)[0][known], self.times[known])
        before, after = values[known[earlier]], values[known[later]]
        if not is_running_total(before, after):
            return values
        self.note("weather_running_total", f"{name!r} hardly ever falls, so its rises are counted.")
        was_reset = after < before / 2
        added = np.full(len(values), np.nan)
        added[known[later]] = np.where(was_reset, after, np.fmax(after - before, 0))
        return added

    def overwrite(self, name: str, where: pd.Series, text: str | np.ndarray = "") -> None:
        """Put other text in some cells of a column. By default they become unreported."""
        if where.any() and (found := self.file.find(name)) is not None:
            cells = self.cells[found].astype(object)
            self.cells = self.cells.with_column(found, cells.mask(where.to_numpy(dtype=bool), text))


# The unit of wind speed


def units_by_file(stated: Mapping[str, str], files: Sequence[str]) -> dict[str, str]:
    """Return the unit of each file that `wind_unit` names, by its path, name or a pattern."""
    units: dict[str, str] = {}
    for name, spelled in stated.items():
        if (unit := SPEED.unit_in(spelled)) is None:
            choices = joined(SPEED.units, "or")
            raise InputError(f"{setting('wind_unit')} is {spelled!r}. Give {choices}.")
        own = [*files, EVERY_FILE]
        named = [file for file in own if name in (file, Path(file).name, Path(file).stem)]
        named = named or [file for file in files if Path(file).match(name)]
        if not named:
            raise InputError(f"{setting('wind_unit')}: {name!r} is none of the weather files.")
        units |= dict.fromkeys(named, unit)
    return units


def peaks_in_mph(weather: WeatherFile, rows: pd.DataFrame, units: dict[str, str]) -> pd.Series:
    """Return each row's highest gust, or what its sustained speed implies.

    The unit is the one stated for this file, or its own, or that given for files in general.
    """
    peaks = rows["gust"].fillna(_GUST_FACTOR * rows["sustained"])
    peaks = peaks.where(peaks >= 0)
    if peaks.isna().all():
        return peaks
    stated = units.get(weather.name)
    unit = stated or weather.unit or units.get(EVERY_FILE)
    if unit is None:
        raise InputError(
            f"{weather.name} does not say in what unit its wind speeds are. Give"
            f" {setting('wind_unit')} with one of {', '.join(SPEED.units)}. NOAA's standard exports"
            " are in mph, and its metric ones in m/s."
        )
    # GSOD is in knots wherever its station is, and some are very calm.
    if not (stated or weather.file.find("FRSHTT")):
        _check_usual_peak(peaks.groupby([rows["station"], rows["day"]]).max(), unit, weather.name)
    mph = peaks * SPEED.factor(unit)
    if n_impossible := (mph > _FASTEST_MPH).sum():
        weather.note(
            "impossible_wind", f"{n_impossible:,} speeds over {_FASTEST_MPH} mph are left out."
        )
    return mph.where(mph <= _FASTEST_MPH)


def _check_usual_peak(peaks: pd.Series, unit: str, file: str) -> None:
    low, high = _USUAL_PEAK
    usual = {name: peaks.median() * SPEED.factor(name) for name in SPEED.units}
    if peaks.count() >= _ENOUGH_DAYS and not low <= usual[unit] <= high:
        cause = (
            f"{file}: read in {unit}, the wind peaks at {figure(usual[unit])} mph on a median day,"
            f" where {low} to {high} is usual."
        )
        fitting = [name for name, mph in usual.items() if low <= mph <= high]
        readings = {
            f"If its unit is {name}": setting("wind_unit", f"{Path(file).name}={name}")
            for name in [*fitting, unit]
        }
        raise stop(Doubt("wind_unit_doubtful", cause, 1, "days", readings))
