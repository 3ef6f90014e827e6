"""The joint predictive distribution of some rows, and draws of their sums.

Draws come in blocks. Each draws the effects that rows share, for each period and area, and adds the
rows' expected failures up under them. The feeders' and the rows' own effects then enter each sum as
two gamma variables with the right variances, so no matrix of draws by rows is ever made.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from feeder_rbf.model.areas import area_periods
from feeder_rbf.model.expectation import Expectation
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.period_effect import PeriodEffect
from feeder_rbf.outlook.customers import Customers
from feeder_rbf.panel.panel import Panel

FAILURES = "failures"
_FEWEST_BLOCKS = 20
_MOST_IN_A_BLOCK = 4_000_000
_MOST_SUMS_AT_ONCE = 5_000
_MOST_MEAN = 1e15


@dataclass(frozen=True)
class Distribution:
    """`rows` have their scenarios' mean weather. A row with no exposure has no failures."""

    model: FeederModel
    rows: Panel
    expectation: Expectation  # in the mean of the scenarios
    scenario_rates: np.ndarray  # the features' rates, in shape (weather scenarios, rows)
    customers: Customers | None = None
    feeders: np.ndarray | None = None  # each row's place in the arrays of `customers`

    @cached_property
    def counts(self) -> np.ndarray:
        """The expected failures, in shape (weather scenarios, rows)."""
        return np.nan_to_num(self.scenario_rates * self.expectation.factors * self.rows.exposure)

    @cached_property
    def expected(self) -> dict[str, np.ndarray]:
        """Each row's mean: of its failures, and of each measure of their size."""
        counts = self.counts.mean(axis=0)
        return {FAILURES: counts} | {name: counts * it for name, it in self.sizes.items()}

    @cached_property
    def sizes(self) -> dict[str, np.ndarray]:
        """What one of each row's failures costs, on average."""
        if self.customers is None:
            return {}
        # A model of an earlier format must give the means that it did.
        follows = self.model.training.format > 2
        return {
            name: it[self.feeders] * (self._size_factors[name][self._periods] if follows else 1)
            for name, it in self.customers.sizes.items()
        }

    def sums(
        self, totals: np.ndarray, n_draws: int, seed: int = 0
    ) -> Iterator[dict[str, np.ndarray]]:
        """Yield each measure's draws, in shape (totals, draws), for some of the totals at a time.

        `totals` numbers, from zero and with none left out, the sum that each row is part of.
        """
        # A feeder's totals stay together, since they share its effect.
        starts = np.flatnonzero(np.diff(self._holders(totals), prepend=-1))
        edges = starts[np.unique(starts // _MOST_SUMS_AT_ONCE, return_index=True)[1]]
        for first, stop in zip(edges, [*edges[1:], totals.max() + 1], strict=True):
            rows = np.flatnonzero((totals >= first) & (totals < stop))
            sums = _Sums(self, rows, totals[rows] - first)
            own = np.random.default_rng([seed, 1, first])
            blocks = [sums.draw(*it, own) for it in self._blocks(n_draws, seed)]
            kept = np.random.default_rng([seed, 2]).permutation(
                sum(it[FAILURES].shape[1] for it in blocks)
            )
            yield {
                it: np.hstack([one[it] for one in blocks])[:, kept[:n_draws]] for it in blocks[0]
            }

    def lasting_errors(self, n_draws: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Draw what each period's mean of each measure may be off by, in shape (periods, draws).

        That is the error in the levels and in the mean weather, with no shock or chance.
        """
        n = len(self.counts)
        error = _lognormal(self._weather_variances[:, None] / n, rng.normal(size=n_draws))
        found = {FAILURES: error * self._period_effect(self._period, n_draws, rng)[0]}
        for name in self.sizes:
            found[name] = [*found.values()][-1]
            if self.customers and (effects := self.customers.effects.get(name)):
                found[name] = found[name] * effects.period.level.draw(self._times, n_draws, rng)[0]
        return found

    @property
    def _period(self) -> PeriodEffect | None:
        return self.model.history.period if self.model.history else None

    @cached_property
    def _periods(self) -> np.ndarray:
        return np.unique(self.rows.periods, return_inverse=True)[1]

    @cached_property
    def _times(self) -> np.ndarray:
        return self.rows.times[np.unique(self._periods, return_index=True)[1]]

    def _by_period(self, values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(self._periods, it) for it in values]) + 1e-100

    @cached_property
    def _system(self) -> np.ndarray:
        """The expected failures, in shape (weather scenarios, periods)."""
        return self._by_period(self.counts)

    @cached_property
    def _severity(self) -> np.ndarray:
        severity = self.model.severity(self.rows, self.scenario_rates)
        return self._by_period(self.counts * severity) / self._system

    @cached_property
    def _weather_variances(self) -> np.ndarray:
        logs = np.log(self._system)
        return logs.var(axis=0, ddof=min(len(logs) - 1, 1))

    @cached_property
    def _excess(self) -> np.ndarray:
        """Each scenario's failures in each period, over those at which sizes are usual."""
        assert self.customers is not None
        usual = self._system.mean(axis=0)
        if self.rows.calendar.per_year > 1:
            usual = self._by_period(
                np.nan_to_num(self.customers.rates[self.feeders] * self.rows.exposure)[None]
            )
        return (self._system + 1) / (usual + 1)

    @cached_property
    def _size_factors(self) -> dict[str, np.ndarray]:
        """Each period's mean size over the usual one, weighing each outcome by its failures."""
        assert self.customers is not None
        found, power, level = {}, 0.0, np.ones(len(self._times))
        for name in self.customers.sizes:
            if effects := self.customers.effects.get(name):
                power += effects.elasticity
                level = level * effects.period.level.at(self._times)
            found[name] = level * self._moment(power)
        return found

    def _moment(self, power: float) -> np.ndarray:
        """Return the mean of a power of each period's excess, shock included, over its failures."""
        variance: np.ndarray | float = 0.0
        if (period := self._period) is not None:
            variance = period.level.shock_variance + period.short_variances(self._severity)
        moments = self._excess**power * np.exp(power * (1 + power) * variance / 2)
        return np.average(moments, axis=0, weights=self._system)

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Number the rows that share all effects, and give each such cell's period and areas."""
        areas = self.model.history.areas if self.model.history else ()
        codes = [it.codes(self.rows, self.model.groups) + 1 for it in areas]
        parts = np.array([self._periods, *(area_periods(it, self._periods) for it in codes)])
        cells = pd.DataFrame(parts.T).groupby([*range(len(parts))]).ngroup().to_numpy()
        return cells, parts[:, np.unique(cells, return_index=True)[1]]

    def _holders(self, totals: np.ndarray) -> np.ndarray:
        """Number the totals, giving one number to neighbours that are of the same one feeder."""
        ends = pd.Series(self.rows.feeders.codes).groupby(totals).agg(["min", "max"]).to_numpy()
        same = (ends[1:] == ends[:-1, ::-1]).all(axis=1) & (ends[1:, 0] == ends[1:, 1])
        return np.append(0, np.cumsum(~same))

    def _blocks(
        self, n_draws: int, seed: int
    ) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]]:
        """Yield each block's expected failures, shared effects and coefficients' errors."""
        rng, n_scenarios = np.random.default_rng([seed, 0]), len(self.counts)
        fewest = max(_FEWEST_BLOCKS, n_draws * self._cells[1].size / _MOST_IN_A_BLOCK)
        turns = np.tile(np.arange(n_scenarios), int(np.ceil(fewest / n_scenarios)))
        years, size = (self._times - self._times[0] + 1e-6).astype(int), -(-n_draws // len(turns))
        # Every year takes each scenario equally often, in an order of its own.
        for picks in np.transpose([rng.permutation(turns) for _ in range(years[-1] + 1)]):
            scenarios = picks[years]
            counts = self.counts[scenarios[self._periods], np.arange(len(self.rows))]
            errors = rng.normal(size=(self._loadings.shape[1], size))
            yield counts, self._shared(scenarios, size, rng), errors

    @cached_property
    def _loadings(self) -> np.ndarray:
        return self.model.loadings(self.rows)

    def _period_effect(
        self,
        effect: PeriodEffect | None,
        size: int,
        rng: np.random.Generator,
        severity: np.ndarray | float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw the level's error and the shocks, each in shape (periods, draws)."""
        ones = np.ones((len(self._times), size))
        if effect is None:
            variance = 1 / max(self.model.training.target_total, 1)
            return ones * _lognormal(variance, rng.normal(size=size)), ones
        level, shocks = effect.level.draw(self._times, size, rng)
        variances = effect.short_variances(severity).reshape(-1, 1)
        return level, shocks * _lognormal(variances, effect.standard_shocks(*ones.shape, rng))

    def _shared(
        self, scenarios: np.ndarray, size: int, rng: np.random.Generator
    ) -> dict[str, np.ndarray]:
        """Draw what multiplies each cell's mean of each measure, in shape (cells, draws)."""
        (periods, *areas), history = self._cells[1], self.model.history
        picked = scenarios, np.arange(len(scenarios))
        level, shocks = self._period_effect(self._period, size, rng, self._severity[picked])

        def by_area(variances: list[float]) -> np.ndarray:
            found = np.ones((len(periods), size))
            for cells, variance in zip(areas, variances, strict=True):
                found *= _lognormal(variance, rng.normal(size=(cells.max() + 1, size)))[cells]
            return found

        area_variances = history.area_log_variances if history else []
        local = by_area(area_variances)
        failures = (level * shocks * self._unseen_weather(size, rng))[periods] * local
        found, power, left = {FAILURES: failures}, 0.0, 1.0
        for name in self.sizes:
            found[name] = [*found.values()][-1]
            if self.customers and (effects := self.customers.effects.get(name)):
                explained = effects.elasticity**2 * np.array(area_variances)
                left = left * by_area([*(np.log1p(effects.area_variances) - explained).clip(0)])
                left = left * np.multiply(*self._period_effect(effects.period, size, rng))[periods]
                power += effects.elasticity
                mean = self._moment(power) * np.exp(power * (1 + power) * sum(area_variances) / 2)
                storms = (self._excess[picked][:, None] * shocks) ** power / mean[:, None]
                found[name] = failures * storms[periods] * local**power * left
        return found

    def _unseen_weather(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Smooth the few scenarios, so that their spread is that of Student's prediction."""
        n = len(self.counts)
        shares = ((1 + 1 / n) * (n + 1) / rng.chisquare(n + 1, size) - (n - 1) / n).clip(0)
        variances = np.outer(self._weather_variances, shares)
        return _lognormal(variances, rng.normal(size=variances.shape))


class _Sums:
    """Some totals of a distribution's rows."""

    def __init__(self, of: Distribution, rows: np.ndarray, totals: np.ndarray) -> None:
        self.rows, cells, n_cells = rows, of._cells[0][rows], of._cells[1].shape[1]
        pairs, self.pair = np.unique(totals * n_cells + cells, return_inverse=True)
        self.pattern = sparse.csr_array(
            (np.ones(len(pairs)), np.divmod(pairs, n_cells)), (totals.max() + 1, n_cells)
        )
        counts, effects = of.expected[FAILURES][rows] + 1e-100, of.expectation.effects
        shares = counts / np.bincount(totals, counts)[totals]
        scale = of.model.history.calibration if of.model.history else 1.0
        self.row_variance = scale * effects.row_variance[rows]
        by_feeder = pd.Series(shares * np.sqrt(scale * effects.feeder_variance[rows]))
        by_feeder = by_feeder.groupby([totals, of.rows.feeders.codes[rows]]).sum() ** 2
        codes = np.full(len(of.rows), -1)
        codes[rows] = totals
        self.holders = of._holders(codes)[-totals.max() - 1 :]
        self.holders = self.holders - self.holders[0]
        self.feeder_variance = (
            by_feeder.groupby(level=0).sum().groupby(self.holders).mean().to_numpy()
        )
        self.loadings = (
            sparse.csr_array((shares, (totals, np.arange(len(rows))))) @ of._loadings[rows]
        )
        # Each measure is the one before times a size, whose relative variance is its spread.
        self.sizes, self.spreads, before = {FAILURES: np.ones(len(rows))}, {}, counts
        for name, sizes in of.sizes.items():
            self.sizes[name], own = sizes[rows], counts * sizes[rows] + 1e-100
            first, second, third = (
                np.bincount(totals, it) for it in (before, own, own**2 / before)
            )
            effect = of.customers and of.customers.effects.get(name)
            spread = first * third / second**2 * (1 + (effect.outage_variance if effect else 0)) - 1
            self.spreads[name], before = spread.clip(0)[:, None], own

    def _added(self, values: np.ndarray, effects: np.ndarray) -> np.ndarray:
        self.pattern.data = np.bincount(self.pair, values)
        return self.pattern @ effects + 1e-100

    def draw(
        self,
        counts: np.ndarray,
        shared: dict[str, np.ndarray],
        errors: np.ndarray,
        rng: np.random.Generator,
    ) -> dict[str, np.ndarray]:
        counts = counts[self.rows]
        means = {name: self._added(counts * self.sizes[name], it) for name, it in shared.items()}
        mean = means[FAILURES]
        variance = self._added(counts**2 * self.row_variance, shared[FAILURES] ** 2) / mean**2
        feeders = _gamma(self.feeder_variance[:, None] * np.ones(mean.shape[1]), rng)[self.holders]
        network = np.exp(self.loadings @ errors - np.square(self.loadings).sum(axis=1)[:, None] / 2)
        drawn = rng.poisson(
            np.minimum(mean * network * feeders * _gamma(variance, rng), _MOST_MEAN)
        )
        found, before, n_outages = {FAILURES: drawn}, FAILURES, np.maximum(drawn, 1)
        for name, spread in self.spreads.items():
            # A sum of heavy-tailed sizes is near the lognormal of its mean and variance.
            size = _lognormal(np.log1p(spread / n_outages), rng.normal(size=mean.shape))
            found[name] = found[before] * size * means[name] / means[before]
            before, n_outages = name, (n_outages + spread) / (1 + spread)
        return found


def _lognormal(log_variance: np.ndarray | float, normal: np.ndarray) -> np.ndarray:
    return np.exp(np.sqrt(log_variance) * normal - log_variance / 2)


def _gamma(variance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    variance = variance.clip(1e-9, 1e6)
    return rng.gamma(1 / variance, variance)
