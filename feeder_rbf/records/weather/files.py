"""An open weather file of any format, and the unit of its wind speeds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import exact, figure, joined, rows
from feeder_rbf._results import Note
from feeder_rbf.panel.running_totals import is_running_total, neighbours
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.settings.records import EVERY_FILE, WIND_UNITS
from feeder_rbf.tables import TableFile, as_labels, as_numbers, as_times

_MISSING_CODES = (99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999)
# Such a number is a code if it is this many times the largest other value.
_FAR_ABOVE = 1.5

MPH_PER = {
    "mph": 1.0,
    "knots": 1852 / 1609.344,
    "km/h": 1000 / 1609.344,
    "m/s": 3600 / 1609.344,
    "tenths-m/s": 360 / 1609.344,
}
# Nearly every station's median day peaks between these speeds, in mph. Taking m/s for mph, or
# the reverse, moves the usual 16 to 26 outside them.
_USUAL_PEAK, _POSSIBLE_PEAK = (12, 34), (10, 38)
_FASTEST_MPH = 200
_ENOUGH_DAYS = 30


@dataclass(frozen=True)
class WindUnit:
    """What a file shows of its own unit."""

    name: str | None = None
    is_guess: bool = False
    hint: str = ""


def date_names(settings: RecordSettings) -> list[str]:
    return [*settings.weather_date, "DATE", "Date/Time", "Date/Time (LST)", "day"]


class WeatherFile:
    """A column that the file lacks reads as missing. A reader of one format sets `unit`."""

    def __init__(
        self,
        name: str,
        file: TableFile,
        unit: WindUnit,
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
        if undated.any():
            text = (
                f"{file.source}: left out {rows(undated.sum())} with no date, the first row"
                f" {self.cells.index[undated.argmax()]}."
            )
            self.notes.append(Note.warning("weather_undated", text))
            self.cells, self.times = self.cells.take(~undated), self.times[~undated]
        for column, flag in flags.items():
            self._skip_failed(column, flag)
        stations, labels = self.text(station), self.text(name)
        self.stations = stations.where(stations != "", labels)
        days = self.times.astype("datetime64[D]").astype("datetime64[s]")
        return pd.DataFrame({"station": self.stations, "name": labels, "day": days})

    def _skip_failed(self, name: str, attributes: str) -> None:
        """GHCN-Daily sets a value's second attribute if it failed a quality check."""
        failed = self.text(attributes).str.match(r"[^,]*, ?[A-Z]")
        if failed.any():
            self.overwrite(name, failed)
            text = (
                f"{self.file.source}, column {name!r}: skipped {rows(failed.sum())} that failed"
                " NOAA's quality checks."
            )
            self.notes.append(Note.info("weather_failed_checks", text))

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
        if is_code.any():
            codes = joined(f"{code:g}" for code in np.unique(values[is_code]))
            text = (
                f"{self.file.source}, column {found!r}: took {codes} for unreported, in"
                f" {rows(is_code.sum())}."
            )
            self.notes.append(Note.info("weather_missing_codes", text))
        return np.where(is_code, np.nan, values)

    def amounts(self, name: str | None) -> np.ndarray:
        """Return a column to add up. If it is a running total, return what each row added."""
        values = self.numbers(name)
        known = np.flatnonzero(~np.isnan(values))
        earlier, later = neighbours(pd.factorize(self.stations)[0][known], self.times[known])
        before, after = values[known[earlier]], values[known[later]]
        if not is_running_total(before, after):
            return values
        text = (
            f"{self.file.source}, column {name!r} hardly ever falls, so it is taken for a running"
            " total, and its rises are counted."
        )
        self.notes.append(Note.warning("weather_running_total", text))
        was_reset = after < before / 2
        added = np.full(len(values), np.nan)
        added[known[later]] = np.where(was_reset, after, np.fmax(after - before, 0))
        return added

    def overwrite(self, name: str, where: pd.Series, text: str | np.ndarray = "") -> None:
        """Put other text in some cells of a column. By default they become unreported."""
        if where.any() and (found := self.file.find(name)) is not None:
            cells = self.cells[found].astype(object)
            self.cells = self.cells.with_column(found, cells.mask(where.to_numpy(dtype=bool), text))


# Units of wind speed, and whose word settles a file's


def unit_in_header(header: str) -> str | None:
    """Return the unit that ends a header such as `gust_mph` or `Wind (m/s)`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", header).lower()
    if re.search(r"tenth|0\.1", text):
        return None
    for unit, spellings in WIND_UNITS.items():
        if re.search(rf"\b(?:{spellings})\W*$", text):
            return unit
    return None


def units_by_file(stated: Mapping[str, str], files: Sequence[str]) -> dict[str, str]:
    """Return the unit of each file that `wind_unit` names, by its path, name or a pattern."""
    units: dict[str, str] = {}
    for name, unit in stated.items():
        if name == EVERY_FILE:
            continue
        named = [file for file in files if name in (file, Path(file).name, Path(file).stem)]
        named = named or [file for file in files if Path(file).match(name)]
        if not named:
            raise InputError(f"{setting('wind_unit')}: {name!r} is none of the weather files.")
        units |= dict.fromkeys(named, unit)
    return units


def settle_unit(weather: WeatherFile, *, is_for_others: bool) -> str:
    """Choose between the unit that a file shows and the one given for files in general.

    The second `is_for_others` if some file shows none, and then it casts no doubt on this one.
    """
    file, shown, notes = weather.name, weather.unit, weather.notes
    general = weather.settings.wind_unit.get(EVERY_FILE)
    if shown.name is None:
        if general is None:
            raise InputError(
                f"{file} does not say in what unit its wind speeds are. Give {setting('wind_unit')}"
                f" with one of {', '.join(WIND_UNITS)}.{shown.hint}"
            )
        return general
    if general is None or general == shown.name or is_for_others:
        if shown.is_guess or general not in (None, shown.name):
            text = f"{file} is read in {shown.name}, as it shows.{shown.hint}"
            notes.append(Note.info("wind_unit_from_file", text))
        return shown.name
    if shown.is_guess:
        text = f"{file} is read in {general}, but looks like {shown.name}.{shown.hint}"
        notes.append(Note.warning("wind_unit_conflict", text))
        return general
    text = f"{file} shows that it is in {shown.name}. {_override(file, general)} overrules that."
    notes.append(Note.warning("wind_unit_conflict", text))
    return shown.name


def in_mph(speeds: np.ndarray, unit: str, file: str, notes: list[Note]) -> np.ndarray:
    """Convert speeds, and leave out those that no wind has."""
    mph = speeds * MPH_PER[unit]
    impossible = mph > _FASTEST_MPH
    if impossible.sum() > max(np.count_nonzero(mph >= 0) / 2, 1):
        raise InputError(
            f"{file}: read in {unit}, most wind speeds are over {_FASTEST_MPH} mph. Check"
            f" {setting('wind_unit')}, and the column."
        )
    if impossible.any():
        text = (
            f"{file}: wind speeds of over {_FASTEST_MPH} mph, taken as unreported:"
            f" {impossible.sum():,}, up to {exact(np.nanmax(speeds))} {unit}."
        )
        notes.append(Note.warning("impossible_wind", text))
    return np.where(impossible | (mph < 0), np.nan, mph)


def check_usual_peak(
    peaks: np.ndarray, unit: str, file: str, notes: list[Note], *, strict: bool
) -> None:
    """Warn if the days' peaks, in mph, would be likelier in another unit; if `strict`, refuse."""
    if len(peaks) < _ENOUGH_DAYS:
        return
    low, high = _USUAL_PEAK
    median = np.median(peaks)
    if low <= median <= high:
        return
    fitting = [name for name, mph in MPH_PER.items() if low <= median * mph / MPH_PER[unit] <= high]
    hint = f": {joined(fitting, 'or')} would fit" if fitting else ""
    problem = (
        f"{file}: read in {unit}, the wind peaks at {figure(median)} mph on a median day, where"
        f" {low} to {high} is usual. Check {setting('wind_unit')}{hint}."
    )
    if strict and not _POSSIBLE_PEAK[0] <= median <= _POSSIBLE_PEAK[1]:
        raise InputError(f"{problem} If it is right, give {_override(file, unit)}.")
    notes.append(Note.warning("wind_unit_doubtful", problem))


def _override(file: str, unit: str) -> str:
    return setting("wind_unit", f"{Path(file).name}={unit}")
