"""A forecast added up to the years of a plan: for the system, for areas and for feeders."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf.forecasting.forecast import Forecast
from feeder_rbf.model.areas import areas_of
from feeder_rbf.model.distribution import summarise
from feeder_rbf.model.size_effects import INDICES

# A plan has many sets of totals, and each draws again.
_AREA_DRAWS = 2_000


@dataclass(frozen=True)
class Yearly:
    """Years are counted from the forecast's first period."""

    forecast: Forecast
    n_years: int
    level: float

    @cached_property
    def _years(self) -> np.ndarray:
        times = self.forecast.outlook.coming.times
        return np.minimum(times - times.min() + 1e-6, self.n_years - 1).astype(int)

    @cached_property
    def _feeders(self) -> np.ndarray:
        return self.forecast.outlook.timeline.coming_feeders

    @cached_property
    def labels(self) -> pd.DataFrame:
        """Each feeder's first label in each column of areas, or "", by the feeder's name."""
        coming, firsts = self.forecast.outlook.coming, np.unique(self._feeders, True)[1]
        labels = {name: it[firsts].texts for name, it in areas_of(coming).items()}
        return pd.DataFrame(labels, coming.feeders.texts[firsts], dtype=object).fillna("")

    def by_feeder(self) -> pd.DataFrame:
        """Give expected failures, with a row for each feeder's name and a column for each year."""
        failures = self.forecast.table["expected_failures"].reset_index(drop=True)
        sums = failures.groupby([self._feeders, self._years]).sum(min_count=1).unstack()
        return sums.set_axis(self.labels.index)

    def totals(self, column: str | None, limits: Mapping[str, float]) -> pd.DataFrame:
        """Give the figures of each `area` of a column, or of the system, in each `year` from 0.

        If there are several years, number `n_years` is their average, which has only means.
        """
        labels = np.full(len(self.labels), "") if column is None else self.labels[column]
        names, codes = np.unique(labels, return_inverse=True)
        cells = codes[self._feeders] * self.n_years + self._years
        (keys, places), forecast = np.unique(cells, return_inverse=True), self.forecast
        asked = len(keys), self.level, dict(limits)
        if column is None and asked == (len(forecast.totals), forecast.level, forecast.thresholds):
            found = forecast.totals.iloc[:, 1:]
        else:
            found = summarise(
                forecast.distribution,
                places,
                self.level,
                limits,
                whole_system=column is None,
                n_draws=None if column is None else _AREA_DRAWS,
            )
        found = found.assign(area=names[keys // self.n_years], year=keys % self.n_years)
        if self.n_years == 1:
            return found
        means = found.filter(["expected_failures", *INDICES.values()]).groupby(found["area"])
        average = (means.sum(min_count=1) / self.n_years).reset_index().assign(year=self.n_years)
        return pd.concat([found, average], ignore_index=True)
