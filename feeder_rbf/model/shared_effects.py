"""Draws of what rows share: the weather, the period's and areas' effects, and outages' sizes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from feeder_rbf.model.areas import area_periods
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.period_effect import PeriodEffect
from feeder_rbf.model.size_effects import SizeEffects
from feeder_rbf.panel.panel import Panel

FAILURES = "failures"


def lognormal(log_variance: np.ndarray | float, normal: np.ndarray) -> np.ndarray:
    """Turn standard normals into factors of mean 1."""
    return np.exp(np.sqrt(log_variance) * normal - log_variance / 2)


@dataclass(frozen=True)
class SharedEffects:
    """A cell is the rows of one period that are in the same areas. Every factor has mean 1."""

    model: FeederModel
    rows: Panel
    counts: np.ndarray  # expected, in shape (weather scenarios, rows)
    severity: np.ndarray  # of the same shape
    sizes: dict[str, SizeEffects | None]  # for each measure of size, in order
    usual: np.ndarray | None  # each row's failures at which sizes are usual, if not those expected

    @cached_property
    def periods(self) -> np.ndarray:
        """Number each row's period."""
        return np.unique(self.rows.periods, return_inverse=True)[1]

    @cached_property
    def times(self) -> np.ndarray:
        return self.rows.times[np.unique(self.periods, return_index=True)[1]]

    @cached_property
    def cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Number each row's cell. Then give the cells' periods, and their areas' periods."""
        codes = [areas.codes(self.rows, self.model.groups) + 1 for areas in self.model.areas]
        parts = np.array(
            [self.periods, *(area_periods(area_codes, self.periods) for area_codes in codes)]
        )
        cells = pd.DataFrame(parts.T).groupby([*range(len(parts))]).ngroup().to_numpy()
        return cells, parts[:, np.unique(cells, return_index=True)[1]]

    @cached_property
    def size_factors(self) -> dict[str, np.ndarray]:
        """Each period's mean size over the usual one, weighing each outcome by its failures."""
        found, power, slope, level = {}, 0.0, 0.0, np.ones(len(self.times))
        for name, effects in self.sizes.items():
            if effects is not None:
                power, slope = power + effects.elasticity, slope + effects.weather_elasticity
                level = level * effects.period.level.at(self.times)
            found[name] = level * self._moment(power, slope)
        return found

    def draw(
        self, scenarios: np.ndarray, n: int, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """Draw each measure's factor, in shape (cells, `n`), given each period's scenario."""
        (periods, *areas), history = self.cells[1], self.model.history
        picked = scenarios, np.arange(len(scenarios))
        level, shocks = self._period_effect(self._period, n, rng, self._severity[picked])

        def by_area(log_variances: np.ndarray) -> np.ndarray:
            found = np.ones((len(periods), n))
            for cells, variance in zip(areas, log_variances, strict=True):
                found *= lognormal(variance, rng.normal(size=(cells.max() + 1, n)))[cells]
            return found

        area_variances = np.array(history.area_log_variances if history else [])
        local = by_area(area_variances)
        failures = factor = (level * shocks * self._unseen_weather(n, rng))[periods] * local
        found, power, slope, left = {FAILURES: failures}, 0.0, 0.0, np.ones(1)
        for name, effects in self.sizes.items():
            if effects is not None:
                power, slope = power + effects.elasticity, slope + effects.weather_elasticity
                explained = effects.elasticity**2 * area_variances
                left = left * by_area((np.log1p(effects.area_variances) - explained).clip(0))
                left *= np.multiply(*self._period_effect(effects.period, n, rng))[periods]
                mean = self._moment(power, slope)
                mean *= np.exp(power * (1 + power) * area_variances.sum() / 2)
                storms = (self._in_weather(power, slope)[picked] / mean)[:, None] * shocks**power
                factor = failures * storms[periods] * local**power * left
            found[name] = factor
        return found

    def level_errors(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draw what each period's level of each measure may be off by, in shape (periods, `n`)."""
        error = self._period_effect(self._period, n, rng)[0]
        found = {FAILURES: error}
        for name, effects in self.sizes.items():
            if effects is not None:
                error = error * self._period_effect(effects.period, n, rng)[0]
            found[name] = error
        return found

    @property
    def _period(self) -> PeriodEffect | None:
        return self.model.history.period if self.model.history else None

    def _by_period(self, values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(self.periods, scenario) for scenario in values]) + 1e-100

    @cached_property
    def _system(self) -> np.ndarray:
        """The expected failures, in shape (weather scenarios, periods)."""
        return self._by_period(self.counts)

    @cached_property
    def _severity(self) -> np.ndarray:
        return self._by_period(self.counts * self.severity) / self._system

    @cached_property
    def _weather_variances(self) -> np.ndarray:
        return np.log(self._system).var(axis=0, ddof=min(len(self.counts) - 1, 1))

    @cached_property
    def _excess(self) -> np.ndarray:
        """Each scenario's failures in each period, over those at which sizes are usual."""
        usual = self.counts.mean(axis=0) if self.usual is None else np.nan_to_num(self.usual)
        return (self._system + 1) / (self._by_period(usual[None]) + 1)

    def _in_weather(self, power: float, slope: float) -> np.ndarray:
        """Return what each scenario multiplies each period's sizes by, before any shock."""
        return self._excess**power * np.exp(slope * self._severity)

    def _moment(self, power: float, slope: float) -> np.ndarray:
        """Return the mean of that factor, shock included, over each period's failures."""
        variance: np.ndarray | float = 0.0
        if (period := self._period) is not None:
            variance = period.level.shock_variance + period.short_variances(self._severity)
        moments = self._in_weather(power, slope) * np.exp(power * (1 + power) * variance / 2)
        return np.average(moments, axis=0, weights=self._system)

    def _period_effect(
        self,
        effect: PeriodEffect | None,
        n: int,
        rng: np.random.Generator,
        severity: np.ndarray | float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw the level's error and the shocks, each in shape (periods, `n`)."""
        ones = np.ones((len(self.times), n))
        if effect is None:
            variance = 1 / max(self.model.training.target_total, 1)
            return ones * lognormal(variance, rng.normal(size=n)), ones
        level, shocks = effect.level.draw(self.times, n, rng)
        variances = effect.short_variances(severity).reshape(-1, 1)
        return level, shocks * lognormal(variances, effect.standard_shocks(len(ones), n, rng))

    def _unseen_weather(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Smooth the few scenarios, so that their spread is that of Student's prediction."""
        k = len(self.counts)
        shares = ((1 + 1 / k) * (k + 1) / rng.chisquare(k + 1, n) - (k - 1) / k).clip(0)
        variances = np.outer(self._weather_variances, shares)
        return lognormal(variances, rng.normal(size=variances.shape))
