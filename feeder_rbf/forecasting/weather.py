"""Past years' weather, as scenarios for a year whose own is unknown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.columns import numbers_in
from feeder_rbf.forecasting.timeline import Timeline
from feeder_rbf.tables.names import listing


@dataclass(frozen=True)
class Weather:
    years: tuple[int, ...]
    values: dict[str, np.ndarray]  # for each feature, of shape (years, feeders)

    @property
    def n_scenarios(self) -> int:
        return max(len(self.years), 1)

    def note(self) -> str:
        if not self.values:
            return "No column varies as weather (see --weather), so there are no scenarios."
        if len(self.years) == 1:
            return (
                f"The table has {listing(self.values)} for {self.years[0]} alone, so the forecast"
                " assumes that weather again. Give earlier years too, to average over them."
            )
        return (
            f"Averaged over the {listing(self.values)} of {len(self.years)} years,"
            f" {self.years[0]} to {self.years[-1]}."
        )


def past_weather(timeline: Timeline, names: Sequence[str]) -> Weather:
    """Give every feeder its weather in each past year for which any is reported."""
    columns = {name: numbers_in(timeline.table, name) for name in names}
    reported = {name: timeline.past & ~np.isnan(values) for name, values in columns.items()}
    reported = {name: rows for name, rows in reported.items() if rows.any()}
    if not reported:
        return Weather((), {})
    years = np.unique(timeline.years[np.any(list(reported.values()), axis=0)])
    values = {}
    for name, rows in reported.items():
        grid = np.full((len(years), len(timeline.latest)), np.nan)
        places = np.searchsorted(years, timeline.years[rows]), timeline.feeders[rows]
        grid[places] = columns[name][rows]
        values[name] = _filled(pd.DataFrame(grid))
    return Weather(tuple(map(int, years)), values)


def _filled(grid: pd.DataFrame) -> np.ndarray:
    """Fill a gap with the feeder's usual value, moved as the other feeders' was that year."""
    shift = (grid - grid.mean()).mean(axis=1).fillna(0)
    usual = grid.sub(shift, axis=0).mean()
    guess = shift.to_numpy()[:, None] + usual.fillna(usual.mean()).to_numpy()
    known = grid.to_numpy()
    return np.where(np.isnan(known), guess.clip(np.nanmin(known), np.nanmax(known)), known)
