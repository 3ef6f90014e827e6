"""One forecast of several scenarios of weather, each with its own chance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from feeder_rbf._results import as_notes
from feeder_rbf.forecasting.forecast import Forecast, forecast_from
from feeder_rbf.forecasting.outlook import Outlook
from feeder_rbf.forecasting.totals import Totals
from feeder_rbf.model.distribution import Distribution, Draws
from feeder_rbf.model.size_effects import Customers
from feeder_rbf.panel.panel import Panel
from feeder_rbf.settings.modelling import ForecastSettings

_WEATHERS_EXPLAINED = 20


@dataclass(frozen=True)
class Mixture:
    """The same rows in several scenarios of weather. Each takes its share of the draws."""

    parts: Sequence[Distribution]
    chances: np.ndarray

    @property
    def rows(self) -> Panel:
        return self.parts[0].rows

    @property
    def customers(self) -> Customers | None:
        return self.parts[0].customers

    @property
    def feeders(self) -> np.ndarray | None:
        return self.parts[0].feeders

    @cached_property
    def expected(self) -> dict[str, np.ndarray]:
        return {
            name: self.chances @ np.array([part.expected[name] for part in self.parts])
            for name in self.parts[0].expected
        }

    def sums(self, totals: np.ndarray, n_draws: int) -> Iterator[Draws]:
        counts = _shared_out(n_draws, self.chances)
        streams = [
            part.sums(totals, count, seed, pooled=n_draws)
            for seed, (part, count) in enumerate(zip(self.parts, counts, strict=True))
            if count
        ]
        for draws in zip(*streams, strict=True):
            yield {name: np.hstack([own[name] for own in draws]) for name in self.expected}


@dataclass(frozen=True, eq=False, repr=False)
class _PooledForecast(Forecast):
    """Its figures are the mixture's. Its outlook, a sample of the weathers, only explains them."""

    mixture: Mixture

    @cached_property
    def sums(self) -> Totals:
        return Totals(self.mixture, self.drawn)


def pooled_forecast(
    outlooks: Sequence[Outlook], chances: np.ndarray, settings: ForecastSettings
) -> Forecast:
    parts = [forecast_from(outlook, settings) for outlook in outlooks]
    sampled = forecast_from(_sampled(outlooks, chances), settings)
    mixture = Mixture([part.distribution for part in parts], chances)
    table = sampled.table.drop(columns=["mildest_failures", "worst_failures"], errors="ignore")
    means = table.loc[:, "rate":].columns.drop(["lower", "upper", "rank", "extrapolated"])
    table[means] = np.average([part.table[means] for part in parts], axis=0, weights=chances)
    table["extrapolated"] = np.any([part.table["extrapolated"] for part in parts], axis=0)
    expected = table["expected_failures"]
    ranks = expected.groupby(mixture.rows.periods).rank(method="first", ascending=False)
    drawn = Totals(mixture, sampled.drawn).of_measures(np.arange(len(table)))
    for name, values in (("lower", drawn["lower"]), ("upper", drawn["upper"]), ("rank", ranks)):
        table[name] = values.where(expected.notna()).astype(table[name].dtype)
    pooled = replace(
        sampled,
        table=table,
        notes=as_notes(note for part in parts for note in part.notes),
        by_cause=sum(chance * part.by_cause for chance, part in zip(chances, parts, strict=True)),
    )
    return _PooledForecast(**vars(pooled), mixture=mixture)


def _sampled(outlooks: Sequence[Outlook], chances: np.ndarray) -> Outlook:
    """Make equally likely weathers, by taking each scenario's as often as its chance says."""
    weathers = [
        outlook.weather.scenario(number)
        for outlook, count in zip(outlooks, _shared_out(_WEATHERS_EXPLAINED, chances), strict=True)
        for number in range(count)
    ]
    values = {name: np.array([weather[name] for weather in weathers]) for name in weathers[0]}
    first = outlooks[0]
    return first.in_weather(replace(first.weather, names=[], values=values))


def _shared_out(total: int, chances: np.ndarray) -> np.ndarray:
    return np.diff(np.rint(np.append(0, chances.cumsum()) * total)).astype(int)
