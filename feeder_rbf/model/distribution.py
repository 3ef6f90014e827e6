"""The joint predictive distribution of some rows, draws of their sums, and the sums' intervals.

Draws come in blocks. Each draws the effects that rows share, and adds the rows' expected failures
up under them. The feeders' and the rows' own effects then enter each sum as two gamma variables
with the right variances, so no matrix of draws by rows is ever made.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from feeder_rbf.model.history import Expectation
from feeder_rbf.model.model import FeederModel
from feeder_rbf.model.shared_effects import FAILURES, SharedEffects, lognormal
from feeder_rbf.model.size_effects import Customers
from feeder_rbf.panel.panel import Panel

Draws = dict[str, np.ndarray]
"""For failures and each measure of their size, an array whose last axis is the draw."""

_FEWEST_BLOCKS = 20  # where there are scenarios of weather, since a block has one for each year
_MOST_IN_A_BLOCK = 4_000_000  # draws of the shared effects
_SUMS_IN_A_BLOCK = 50_000  # and of the sums, so that they stay in the cache
_MOST_DRAWS_AT_ONCE = 1_000_000  # over all the sums
_FEWEST_SUMS_AT_ONCE = 500  # since the shared effects are drawn again for each lot
_MOST_MEAN = 1e15


@dataclass(frozen=True)
class Changes:
    """What work that is not on record does to each coming row."""

    failures: np.ndarray  # multiplies them
    sizes: Mapping[str, np.ndarray]  # multiplies each measure of one failure's size
    causes: pd.DataFrame  # each group's share afterwards; no columns if they are as before
    loadings: np.ndarray  # the error in the log rate, for each of some standard normals


@dataclass(frozen=True)
class Distribution:
    """`rows` have their scenarios' mean weather. A row with no exposure has no failures."""

    model: FeederModel
    rows: Panel
    expectation: Expectation  # in the mean of the scenarios
    scenario_rates: np.ndarray  # the features' rates, in shape (weather scenarios, rows)
    customers: Customers | None = None
    feeders: np.ndarray | None = None  # each row's place in the arrays of `customers`
    changes: Changes | None = None  # which the expectation already holds
    size_factors: Mapping[str, np.ndarray] | None = None  # as they were before those

    def under(self, changes: Changes | None) -> "Distribution":
        if changes is None:
            return self
        before = self.expectation
        expectation = replace(
            before,
            effects=before.effects._replace(feeder=before.effects.feeder * changes.failures),
            log_variance=before.log_variance + np.square(changes.loadings).sum(axis=1),
        )
        # Work makes no period calmer, so each keeps the factor that its storms put on sizes.
        factors = self.shared.size_factors
        return replace(self, expectation=expectation, changes=changes, size_factors=factors)

    @cached_property
    def shared(self) -> SharedEffects:
        rows, rates, customers = self.rows, self.scenario_rates, self.customers
        sizes, usual = {}, None
        if customers is not None:
            sizes = {name: customers.effects.get(name) for name in customers.sizes}
            if rows.calendar.per_year > 1:
                usual = customers.rates[self.feeders] * rows.exposure
                usual = usual * (self.changes.failures if self.changes else 1)
        counts = np.nan_to_num(rates * self.expectation.factors * rows.exposure)
        return SharedEffects(
            self.model, rows, counts, self.model.severity(rows, rates), sizes, usual
        )

    @cached_property
    def sizes(self) -> dict[str, np.ndarray]:
        """What one of each row's failures costs, on average."""
        sizes = {} if self.customers is None else self.customers.sizes
        by_period = self.size_factors or self.shared.size_factors
        factors = {name: factor[self.shared.periods] for name, factor in by_period.items()}
        changed = self.changes.sizes if self.changes else {}
        return {
            name: size[self.feeders] * factors[name] * changed.get(name, 1)
            for name, size in sizes.items()
        }

    @cached_property
    def expected(self) -> dict[str, np.ndarray]:
        """Each row's mean: of its failures, and of each measure of their size."""
        counts = self.shared.counts.mean(axis=0)
        return {FAILURES: counts} | {name: counts * size for name, size in self.sizes.items()}

    @cached_property
    def loadings(self) -> np.ndarray:
        own = self.model.loadings(self.rows)
        return np.hstack([own, self.changes.loadings]) if self.changes else own

    def sums(
        self, totals: np.ndarray, n_draws: int, seed: int = 0, *, pooled: int | None = None
    ) -> Iterator[Draws]:
        """Yield draws of shape (totals, `n_draws`), for some of the totals at a time.

        `totals` numbers, from zero and with none left out, the sum that each row is part of.
        Distributions that have so many `pooled` draws in all yield the same totals at a time.
        """
        # Neighbouring totals of one and the same feeder share its effect, so they stay together.
        ends = pd.Series(self.rows.feeders.codes).groupby(totals).agg(["min", "max"]).to_numpy()
        same_feeder = (ends[1:] == ends[:-1, ::-1]).all(axis=1) & (np.ptp(ends[1:], 1) == 0)
        fresh = np.append(True, ~same_feeder)
        starts = np.flatnonzero(fresh)
        at_once = max(_MOST_DRAWS_AT_ONCE // (pooled or n_draws), _FEWEST_SUMS_AT_ONCE)
        edges = starts[np.unique(starts // at_once, return_index=True)[1]]
        for first, stop in zip(edges, [*edges[1:], len(ends)], strict=True):
            rows = np.flatnonzero((totals >= first) & (totals < stop))
            sums = _Sums(self, rows, totals[rows] - first, fresh[first:stop].cumsum() - 1)
            own = np.random.default_rng([seed, 1, first])
            shared = self._blocks(n_draws, min(len(ends), at_once), seed)
            blocks = [sums.draw(*block, own) for block in shared]
            yield {
                name: _interleaved([block.pop(name) for block in blocks])[:, :n_draws]
                for name in self.expected
            }

    def _blocks(
        self, n_draws: int, n_sums: int, seed: int
    ) -> Iterator[tuple[np.ndarray, Draws, np.ndarray]]:
        """Yield each block's expected failures, shared effects and coefficients' errors."""
        rng, shared = np.random.default_rng([seed, 0]), self.shared
        fewest = max(
            _FEWEST_BLOCKS if len(shared.counts) > 1 else 1,
            n_draws * shared.cells[1].size / _MOST_IN_A_BLOCK,
            n_draws * n_sums / _SUMS_IN_A_BLOCK,
        )
        turns = np.tile(np.arange(len(shared.counts)), int(np.ceil(fewest / len(shared.counts))))
        years = (shared.times - shared.times[0] + 1e-6).astype(int)
        size = math.ceil(n_draws / len(turns))
        # Every year takes each scenario equally often, in an order of its own.
        for picks in np.transpose([rng.permutation(turns) for _ in range(years[-1] + 1)]):
            counts = shared.counts[picks[years][shared.periods], np.arange(len(self.rows))]
            errors = rng.normal(size=(self.loadings.shape[1], size))
            yield counts, shared.draw(picks[years], size, rng), errors


class _Sums:
    """Some totals of a distribution's rows. Those with one `holder` share a feeder effect."""

    def __init__(
        self, of: Distribution, rows: np.ndarray, totals: np.ndarray, holders: np.ndarray
    ) -> None:
        cells, n_cells = of.shared.cells[0][rows], of.shared.cells[1].shape[1]
        pairs, self.pair = np.unique(totals * n_cells + cells, return_inverse=True)
        places = np.divmod(pairs, n_cells)
        self.pattern = sparse.csr_array((np.ones(len(pairs)), places), (len(holders), n_cells))
        self.rows, self.holders = rows, holders
        effects = of.expectation.effects
        counts = of.expected[FAILURES][rows] + 1e-100
        shares = counts / np.bincount(totals, counts)[totals]
        calibration = of.model.history.calibration if of.model.history else 1.0
        self.row_variance = calibration * effects.row_variance[rows]
        errors = pd.Series(shares * np.sqrt(calibration * effects.feeder_variance[rows]))
        by_feeder = errors.groupby([totals, of.rows.feeders.codes[rows]]).sum() ** 2
        self.feeder_variance = by_feeder.groupby(level=0).sum().groupby(holders).mean().to_numpy()
        self.loadings = (
            sparse.csr_array((shares, (totals, np.arange(len(rows))))) @ of.loadings[rows]
        )
        # Each measure is the one before times a size, whose relative variance is its spread.
        self.sizes, self.spreads, before = {FAILURES: np.ones(len(rows))}, {}, counts
        for name, effect in of.shared.sizes.items():
            self.sizes[name] = of.sizes[name][rows]
            own = counts * self.sizes[name] + 1e-100
            weight, mean, square = (
                np.bincount(totals, values) for values in (before, own, own**2 / before)
            )
            spread = weight * square / mean**2 * (1 + (effect.outage_variance if effect else 0)) - 1
            self.spreads[name], before = spread.clip(0)[:, None], own

    def _added(self, values: np.ndarray, effects: np.ndarray) -> np.ndarray:
        self.pattern.data = np.bincount(self.pair, values)
        return self.pattern @ effects + 1e-100

    def draw(
        self,
        counts: np.ndarray,
        shared: Draws,
        errors: np.ndarray,
        rng: np.random.Generator,
    ) -> Draws:
        counts = counts[self.rows]
        means = {
            name: self._added(counts * self.sizes[name], effects)
            for name, effects in shared.items()
        }
        mean = means[FAILURES]
        variance = self._added(counts**2 * self.row_variance, shared[FAILURES] ** 2) / mean**2
        feeders = _gamma(self.feeder_variance[:, None], mean.shape[1], rng)[self.holders]
        rows = _gamma(variance, mean.shape[1], rng)
        network = np.exp(self.loadings @ errors - np.square(self.loadings).sum(axis=1)[:, None] / 2)
        drawn = rng.poisson(np.minimum(mean * network * feeders * rows, _MOST_MEAN))
        found, before, n_outages = {FAILURES: drawn}, FAILURES, np.maximum(drawn, 1)
        for name, spread in self.spreads.items():
            # A sum of heavy-tailed sizes is near the lognormal of its mean and variance.
            size = lognormal(np.log1p(spread / n_outages), rng.standard_normal(mean.shape))
            found[name] = found[before] * size * means[name] / means[before]
            before, n_outages = name, (n_outages + spread) / (1 + spread)
        return found


def _gamma(variance: np.ndarray, n_draws: int, rng: np.random.Generator) -> np.ndarray:
    """Draw factors of mean 1. `variance` has one column, or one for each draw."""
    variance = variance.clip(1e-9, 1e6)
    return variance * rng.standard_gamma(1 / variance, (len(variance), n_draws))


def _interleaved(blocks: list[np.ndarray]) -> np.ndarray:
    """Take a draw from each block in turn, so that any run of draws has all the weathers."""
    return np.stack(blocks, axis=-1).reshape(len(blocks[0]), -1)


def stacked(parts: Iterable[Draws]) -> Draws:
    blocks = list(parts)
    return {name: np.vstack([block[name] for block in blocks]) for name in blocks[0]}


def interval_of(draws: np.ndarray, level: float) -> np.ndarray:
    """Return the lower and the upper ends, each one of the draws along the last axis."""
    shares = [(1 - level) / 2, (1 + level) / 2]
    places = np.quantile(np.arange(draws.shape[-1]), shares, method="inverted_cdf").astype(int)
    # NumPy sorts several times as fast as it finds quantiles.
    return np.moveaxis(np.sort(draws)[..., places], -1, 0)
