"""Ways to divide the system into areas, for storms that strike one district and spare the next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.model.groups import Groups
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels
from feeder_rbf.rbf.plain_data import NonNegative

_FEWEST_ROWS = 8


@dataclass(frozen=True)
class Areas:
    column: str | None  # of labels; None for a grid of three by three on the map
    cuts: tuple[float, ...] = ()  # that grid's two latitudes, then its two longitudes
    variance: NonNegative = 0.0  # of an area's shock in one period

    def codes(self, panel: Panel, groups: Groups) -> np.ndarray:
        """Number each row's area, or give -1."""
        if self.column is None:
            north, east = map(panel.numbers, panel.roles.place)
            cells = 3 * np.digitize(north, self.cuts[:2]) + np.digitize(east, self.cuts[2:])
            return np.where(np.isnan(north + east), -1, cells)
        if isinstance(labels := panel.features.get(self.column), Labels):
            return labels.codes
        return (groups.labels(panel) | dict(panel.groups))[self.column].codes


def find_areas(panel: Panel) -> list[Areas]:
    """Take each column of labels, and the map, whose areas hold enough rows in a period."""
    columns = {**panel.features, **panel.groups}
    found = [Areas(name) for name, column in columns.items() if isinstance(column, Labels)]
    if panel.roles.place and set(panel.roles.place) <= set(panel.features):
        coordinates = pd.DataFrame({name: panel.numbers(name) for name in panel.roles.place})
        cuts = coordinates.quantile([1 / 3, 2 / 3]).T.to_numpy().ravel()
        if not np.isnan(cuts).any():
            found.append(Areas(None, tuple(cuts.tolist())))
    n_periods, kept = len(np.unique(panel.periods[panel.dated])), []
    for areas in found:
        cells = area_periods(areas.codes(panel, Groups()), panel.times)
        if 1 < n_periods <= cells.max() < np.sum(cells >= 0) / _FEWEST_ROWS:
            kept.append(areas)
    return kept


def areas_of(panel: Panel) -> dict[str, Labels]:
    """Return the groups and text features that divide the rows, the broadest first."""
    columns = {**panel.features, **panel.groups}
    labels = {name: column for name, column in columns.items() if isinstance(column, Labels)}
    sizes = {name: len(np.unique(column.codes)) for name, column in labels.items()}
    return {name: labels[name] for name in sorted(sizes, key=sizes.__getitem__) if sizes[name] > 1}


def area_periods(areas: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Number the pairs of an area and a period, or give -1."""
    periods, cells = pd.factorize(times, sort=True)[0], np.full(len(areas), -1)
    known = (areas >= 0) & (periods >= 0)
    cells[known] = pd.factorize(areas[known] * (periods.max() + 1) + periods[known], sort=True)[0]
    return cells
