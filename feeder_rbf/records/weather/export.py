"""An open weather file, of any format."""

import numpy as np
import pandas as pd

from feeder_rbf._formatting import rows
from feeder_rbf._results import warning
from feeder_rbf.panel.running_totals import is_running_total, neighbours
from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.units import Unit
from feeder_rbf.tables import TableFile, as_labels, as_numbers, as_times

_MISSING_CODES = (99.9, 99.99, 999, 999.9, 9999, 9999.9, 99999)


def date_names(settings: Settings) -> list[str]:
    return [*settings.weather_date, "DATE", "Date/Time", "Date/Time (LST)", "day"]


class Export:
    """A column that the file lacks reads as missing. A reader of one format sets `unit`."""

    def __init__(
        self, name: str, file: TableFile, unit: Unit, settings: Settings, notes: list[str]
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
