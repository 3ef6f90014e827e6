"""An open weather file, of any format."""

import numpy as np
import pandas as pd

from feeder_rbf.records.settings import Settings
from feeder_rbf.records.weather.units import (
    checked_unit,
)
from feeder_rbf.tables import TableFile, as_dates, as_labels, as_numbers, cell_error


def date_names(settings: Settings) -> list[str]:
    return [*filter(None, [settings.weather_date]), "DATE", "day"]


class Export:
    """A column that the file lacks reads as missing."""

    def __init__(self, file: TableFile, settings: Settings, notes: list[str]) -> None:
        self.file, self.settings, self._notes = file, settings, notes
        self.unit = checked_unit(settings.wind_unit)

    def load(self, *names: str | None) -> pd.DataFrame:
        """Read these columns, and return each row's station, name and day."""
        file, settings = self.file, self.settings
        date = file.require(*date_names(settings))
        station = file.find(*filter(None, [settings.weather_station, "STATION", "station id"]))
        name = file.find("NAME", "STATION_NAME")
        found = [date, station, name, *(file.find(it) for it in names if it)]
        self.cells = file.cells(dict.fromkeys(filter(None, found)))
        self._notes += self.cells.attrs["notes"]
        self.times = as_dates(self.cells, date).to_numpy()
        if (undated := np.isnat(self.times)).any():
            raise cell_error(self.cells, date, int(undated.argmax()), "is no date. Fill it in.")
        rows = {"station": self.text(station), "name": self.text(name)}
        return pd.DataFrame(
            {**rows, "day": self.times.astype("datetime64[D]").astype("datetime64[s]")}
        )

    def text(self, name: str | None) -> pd.Series:
        if name is None or (found := self.file.find(name)) is None:
            return pd.Series("", range(len(self.cells)), dtype=object)
        labels = as_labels(self.cells, found, identifier=True)
        return pd.Series(np.append(labels.categories.to_numpy(), "")[labels.codes], dtype=object)

    def numbers(self, name: str | None) -> np.ndarray:
        if name is None or (found := self.file.find(name)) is None:
            return np.full(len(self.cells), np.nan)
        return as_numbers(self.cells, found).to_numpy()

    def blank(self, name: str, where: pd.Series) -> None:
        """Treat some cells of a column as not reported."""
        if (found := self.file.find(name)) is not None:
            self.cells[found] = self.cells[found].mask(where.to_numpy(dtype=bool), "")
