"""An open weather file of any format, and the unit of its wind speeds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from feeder_rbf._errors import InputError, setting
from feeder_rbf._formatting import rows
from feeder_rbf._results import warning
from feeder_rbf.panel.running_totals import is_running_total, neighbours
from feeder_rbf.records.settings import RecordSettings
from feeder_rbf.tables import TableFile, as_labels, as_numbers, as_times

_MISSING_CODES = (99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999)

MPH_PER = {
    "mph": 1.0,
    "knots": 1852 / 1609.344,
    "km/h": 1000 / 1609.344,
    "m/s": 3600 / 1609.344,
    "tenths-m/s": 360 / 1609.344,
}
_SPELLINGS = {
    "mph": "mph|mi/h",
    "knots": "knots?|kts?|kn",
    "km/h": "km[/ ]?hr?|kph|kmph",
    "m/s": "m[/ ]?s|mps|m ?s-1",
}
# Nearly every station's median day peaks between these speeds, in mph. Taking m/s for mph, or
# the reverse, moves the usual 16 to 26 outside them.
_USUAL_PEAK, _POSSIBLE_PEAK = (12, 34), (10, 38)
_FASTEST_MPH = 200


@dataclass(frozen=True)
class Unit:
    """What a file shows of its own unit."""

    name: str | None = None
    is_guess: bool = False
    hint: str = ""


def date_names(settings: RecordSettings) -> list[str]:
    return [*settings.weather_date, "DATE", "Date/Time", "Date/Time (LST)", "day"]


class Export:
    """A column that the file lacks reads as missing. A reader of one format sets `unit`."""

    def __init__(
        self, name: str, file: TableFile, unit: Unit, settings: RecordSettings, notes: list[str]
    ) -> None:
        self.name, self.file, self.unit, self.settings, self.notes = (
            name,
            file,
            unit,
            settings,
            notes,
        )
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
        found = [it for it in dict.fromkeys(file.find(it) for it in wanted if it) if it]
        flags = {it: flag for it in found if (flag := file.find(f"{it}_ATTRIBUTES"))}
        self.cells = file.cells(dict.fromkeys([*found, *flags.values()]))
        self.notes += self.cells.notes
        times = as_times(self.cells, date, self.notes)
        # Days kept as midnights in UTC are days still.
        is_hourly = (times.clock > times.clock.astype("datetime64[D]")).any()
        self.times = (times.in_zone(settings.zone) if settings.zone and is_hourly else times).clock
        if (undated := np.isnat(self.times)).any():
            self.notes.append(
                warning(
                    f"{file.source}: left out {rows(undated.sum())} with no date, the first row"
                    f" {self.cells.index[undated.argmax()]}."
                )
            )
            self.cells, self.times = self.cells.take(~undated), self.times[~undated]
        for column, flag in flags.items():
            self._skip_failed(column, flag)
        stations, labels = self.text(station), self.text(name)
        self.stations = stations.where(stations != "", labels)
        days = self.times.astype("datetime64[D]").astype("datetime64[s]")
        return pd.DataFrame({"station": self.stations, "name": labels, "day": days})

    def _skip_failed(self, name: str, attributes: str) -> None:
        """GHCN-Daily sets a value's second attribute if it failed a quality check."""
        if (failed := self.text(attributes).str.match(r"[^,]*, ?[A-Z]")).any():
            self.overwrite(name, failed)
            self.notes.append(
                f"{self.file.source}, column {name!r}: skipped {rows(failed.sum())} that failed"
                " NOAA's quality checks."
            )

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
        coded = np.isin(sizes, _MISSING_CODES)
        others = np.nanmax(sizes[~coded], initial=0)
        coded = (coded & ((sizes > 1.5 * others) | (values < 0))) | (values == -99)
        if coded.any():
            codes = ", ".join(f"{it:g}" for it in np.unique(values[coded]))
            self.notes.append(
                f"{self.file.source}, column {found!r}: {codes} is taken for unreported, in"
                f" {rows(coded.sum())}."
            )
        return np.where(coded, np.nan, values)

    def amounts(self, name: str | None) -> np.ndarray:
        """Return a column to add up. If it is a running total, return what each row added."""
        values = self.numbers(name)
        known = np.flatnonzero(~np.isnan(values))
        earlier, later = neighbours(pd.factorize(self.stations)[0][known], self.times[known])
        before, after = values[known[earlier]], values[known[later]]
        if not is_running_total(before, after):
            return values
        self.notes.append(
            warning(
                f"{self.file.source}, column {name!r} hardly ever falls, so it is taken for a"
                " running total, and its rises are counted."
            )
        )
        added = np.full(len(values), np.nan)
        added[known[later]] = np.where(after < before / 2, after, np.fmax(after - before, 0))
        return added

    def overwrite(self, name: str, where: pd.Series, text: str | np.ndarray = "") -> None:
        """Put other text in some cells of a column. By default they become unreported."""
        if where.any() and (found := self.file.find(name)) is not None:
            cells = self.cells[found].astype(object)
            self.cells = self.cells.with_column(found, cells.mask(where.to_numpy(dtype=bool), text))


def unit_in_header(header: str) -> str | None:
    """Return the unit that ends a header such as `gust_mph` or `Wind (m/s)`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", header).lower()
    for name, spellings in _SPELLINGS.items():
        if re.search(rf"\b(?:{spellings})\W*$", text) and not re.search(r"tenth|0\.1", text):
            return name
    return None


def stated_units(given: Sequence[str], files: Sequence[str]) -> tuple[str | None, dict[str, str]]:
    """Return the unit given for files in general, and those given as FILE=UNIT."""
    general: set[str] = set()
    by_file: dict[str, str] = {}
    for item in given:
        name, _, unit = (part.strip() for part in item.rpartition("="))
        named = [it for it in files if name in (it, Path(it).name, Path(it).stem)]
        named = named or [it for it in files if name and Path(it).match(name)]
        if name and not named:
            raise InputError(f"{setting('wind_unit')}: {name!r} is none of the weather files.")
        by_file |= dict.fromkeys(named, _checked(unit))
        general |= set() if name else {_checked(unit)}
    if len(general) > 1:
        raise InputError(f"Say which file has which unit, as in {_insisting(files[0], 'm/s')}.")
    return next(iter(general), None), by_file


def _checked(unit: str) -> str:
    for name in MPH_PER:
        if re.fullmatch(_SPELLINGS.get(name, name), unit.lower()):
            return name
    raise InputError(f"{setting('wind_unit')} must be one of {', '.join(MPH_PER)}, not {unit!r}.")


def settle_unit(own: Unit, general: str | None, is_spare: bool, file: str, notes: list[str]) -> str:
    """Choose between a file's unit and the general one, which `is_spare` if no file needs it."""
    if own.name is None:
        if general is None:
            raise InputError(
                f"{file} does not say in what unit its wind speeds are. Give {setting('wind_unit')}"
                f" with one of {', '.join(MPH_PER)}.{own.hint}"
            )
        return general
    if general is None or general == own.name or not is_spare:
        if own.is_guess or general not in (None, own.name):
            notes.append(f"{file} is read in {own.name}, as it shows.{own.hint}")
        return own.name
    if own.is_guess:
        notes.append(warning(f"{file} is read in {general}, but looks like {own.name}.{own.hint}"))
        return general
    insisting = _insisting(file, general)
    notes.append(warning(f"{file} shows that it is in {own.name}. {insisting} overrules that."))
    return own.name


def plausible(mph: np.ndarray, unit: str, file: str, notes: list[str]) -> np.ndarray:
    """Leave out speeds that no wind has."""
    impossible = mph > _FASTEST_MPH
    if impossible.sum() > max(np.count_nonzero(mph >= 0) / 2, 1):
        raise InputError(
            f"{file}: read in {unit}, most wind speeds are over {_FASTEST_MPH} mph. Check"
            f" {setting('wind_unit')}, and the column."
        )
    if impossible.any():
        notes.append(
            warning(
                f"{file}: wind speeds of over {_FASTEST_MPH} mph, taken as unreported:"
                f" {impossible.sum():,}, up to {np.nanmax(mph) / MPH_PER[unit]:,g} {unit}."
            )
        )
    return np.where(impossible | (mph < 0), np.nan, mph)


def check_usual_peak(
    peaks: np.ndarray, unit: str, file: str, notes: list[str], *, strict: bool
) -> None:
    """Warn if the days' peaks, in mph, would be likelier in another unit; if `strict`, refuse."""
    low, high = _USUAL_PEAK
    if len(peaks) < 30 or low <= (median := np.median(peaks)) <= high:
        return
    fits = [it for it, mph in MPH_PER.items() if low <= median * mph / MPH_PER[unit] <= high]
    problem = (
        f"{file}: read in {unit}, the wind peaks at {median:.1f} mph on a median day, where"
        f" {low} to {high} is usual. Check {setting('wind_unit')}"
        + (f": {' or '.join(fits)} would fit." if fits else ".")
    )
    if strict and not _POSSIBLE_PEAK[0] <= median <= _POSSIBLE_PEAK[1]:
        raise InputError(f"{problem} If it is right, give {_insisting(file, unit)}.")
    notes.append(warning(problem))


def _insisting(file: str, unit: str) -> str:
    return setting("wind_unit", f"{Path(file).name}={unit}")
