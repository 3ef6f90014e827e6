"""Forecast rows beside what happened in them, and their sums beside their intervals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control, nbinom

from feeder_rbf.forecasting.totals import with_ends
from feeder_rbf.model.distribution import Distribution, Draws, stacked
from feeder_rbf.model.intervals import compound, count_interval, fit_dispersion
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES, RECORDED_AS
from feeder_rbf.panel.panel import Panel
from feeder_rbf.reviewing.earlier import Earlier
from feeder_rbf.reviewing.records import coverage, feeder_figures, places, pooled, sizes

FALSE_DISCOVERIES = 0.05
N_DRAWS = 4_000


def part_of(distribution: Distribution, shares: np.ndarray) -> Distribution:
    """Return the distribution of some share of each row's period."""
    rows = distribution.rows
    return replace(distribution, rows=replace(rows, exposure=rows.exposure * shares))


@dataclass(frozen=True)
class MatchedRows:
    """The rows that have both a forecast and a record. Arrays have an entry for each."""

    earlier: Earlier
    places: np.ndarray  # among the forecast's rows
    came: Panel

    @classmethod
    def of(cls, earlier: Earlier, later: Panel) -> "MatchedRows":
        recorded = later.take(~np.isnan(later.counts))
        at = places(recorded).get_indexer(places(earlier.rows))
        both = np.flatnonzero((at >= 0) & earlier.table["expected_failures"].notna().to_numpy())
        return cls(earlier, both, recorded.take(at[both]))

    @cached_property
    def shares(self) -> np.ndarray:
        return coverage(self.came)

    def forecast_of(self, name: str) -> np.ndarray:
        """Return a published mean, for as much of each row's period as is on record."""
        if name not in self.earlier.table:
            return np.full(len(self.places), np.nan)
        return self.earlier.table[name].to_numpy(float)[self.places] * self.shares

    @cached_property
    def expected(self) -> np.ndarray:
        return self.forecast_of("expected_failures")

    def table(self) -> pd.DataFrame:
        came, whole, forecast = self.came, self.shares == 1, self.earlier.forecast
        ends = [np.where(whole, self.forecast_of(end), np.nan) for end in ("lower", "upper")]
        if forecast is not None and not whole.all():
            law = forecast.distribution.expectation
            dispersion, shared = law.dispersion[self.places], law.log_variance[self.places]
            partial = count_interval(self.expected, dispersion, forecast.level, shared)
            ends = [np.where(whole, *pair) for pair in zip(ends, partial, strict=True)]
        lower, upper = (pd.array(end.round(), "Int64") for end in ends)
        columns = {"expected_failures": self.expected, "lower": lower, "upper": upper}
        columns["actual_failures"] = np.rint(came.counts).astype(int)
        for name, column in RECORDED_AS.items():
            expected, actual = self.forecast_of(name), sizes(came, column)
            if not np.isnan(expected + actual).all():
                columns |= {f"expected_{name}": expected, f"actual_{name}": actual}
        names = {came.roles.id: came.feeders.texts, came.roles.time: came.spell(came.periods)}
        return pd.DataFrame(names | columns)

    def draws(self, groups: np.ndarray) -> Draws | None:
        """Draw the sums of groups of these rows together. They are numbered from zero."""
        if (forecast := self.earlier.forecast) is None:
            return None
        part = part_of(forecast.distribution, self._by_forecast_row(self.shares, 0))
        return stacked(part.sums(self._by_forecast_row(groups, 0), N_DRAWS))

    def _drawn_totals(self, groups: np.ndarray) -> pd.DataFrame:
        """Give the forecast's own totals. One that it has published stands as it was."""
        if (forecast := self.earlier.forecast) is None:
            return pd.DataFrame()
        sums = forecast.sums
        if (self.shares < 1).any():
            shares = self._by_forecast_row(self.shares, 1)
            sums = sums.part(part_of(forecast.distribution, shares), shares)
        return sums.of_measures(self._by_forecast_row(groups, -1), N_DRAWS)

    def _by_forecast_row(self, values: np.ndarray, otherwise: int) -> np.ndarray:
        spread = np.full(len(self.earlier.rows), otherwise, values.dtype)
        spread[self.places] = values
        return spread

    def totals(self, groups: np.ndarray, *, whole_system: bool) -> pd.DataFrame:
        """Give each group's failures and indices: expected, their ends, and what came."""
        came, drawn = self.came, self._drawn_totals(groups)
        # The forecast is put in the records' place, so that both sides cover the same customers.
        due = {
            column: np.where(np.isnan(sizes(came, column)), np.nan, self.forecast_of(measure))
            for measure, column in RECORDED_AS.items()
        }
        actual, expected = (
            pooled(feeder_figures(panel, groups), "span", whole_system=whole_system)
            for panel in (came, replace(came, counts=self.expected, others={**came.others, **due}))
        )
        table = actual[["feeders"]].reset_index(drop=True)
        for measure, name in {FAILURES: FAILURES, **INDICES}.items():
            if actual[name].isna().all():
                continue
            ends = [np.full(len(table), np.nan)] * 2
            if with_ends(measure)[0] in drawn:
                mean, *ends = drawn[with_ends(measure)].to_numpy(float).T
                if measure != FAILURES:
                    # The published mean stands, over the customers of the later table.
                    ends = [end * expected[name] / (mean + 1e-300) for end in ends]
            figures = np.column_stack([expected[name], *ends, actual[name]])
            table[[*with_ends(name), f"actual_{name}"]] = figures
        whole = ["lower", "upper", "actual_failures"]
        table[whole] = table[whole].round().astype("Int64")
        return table

    def surprises(self) -> pd.DataFrame:
        """List the feeders that did worse than chance allows among so many.

        Each forecast is first moved by the other feeders' miss, so that a bad year marks nobody.
        Benjamini and Hochberg's rule then picks from the negative binomial tail probabilities.
        """
        _, first, feeders = np.unique(
            self.came.feeders.codes, return_index=True, return_inverse=True
        )
        expected, actual = (
            np.bincount(feeders, counts) for counts in (self.expected, self.came.counts)
        )
        rest = expected.sum() - expected + 1
        due = np.maximum(expected * (actual.sum() - actual + 1) / rest, 1e-9)
        own = self._dispersions(feeders) if self.earlier.forecast else fit_dispersion(actual, due)
        variances = expected + own * expected**2
        shape = 1 / np.maximum(compound((variances.sum() - variances) / rest**2, own), 1e-6)
        chances = nbinom.sf(np.rint(actual) - 1, shape, shape / (shape + due))
        table = pd.DataFrame(
            {
                self.came.roles.id: self.came.feeders.texts[first],
                "expected_failures": expected,
                "adjusted_failures": due,
                "actual_failures": np.rint(actual).astype(int),
                "p_value": chances,
                "q_value": false_discovery_control(chances),
            }
        )
        found = table[table["q_value"] <= FALSE_DISCOVERIES]
        return found.sort_values("p_value").reset_index(drop=True)

    def _dispersions(self, feeders: np.ndarray) -> np.ndarray:
        """Return that of each feeder's sum: its own effect lasts, and its rows' and areas' pass."""
        assert self.earlier.forecast is not None
        distribution = self.earlier.forecast.distribution
        effects, history = distribution.expectation.effects, distribution.model.history
        scale = history.calibration if history else 1.0
        areas = np.expm1(sum(history.area_log_variances)) if history else 0.0
        weights = self.expected / (np.bincount(feeders, self.expected)[feeders] + 1e-300)
        lasting = np.bincount(feeders, weights * scale * effects.feeder_variance[self.places])
        passing = compound(scale * effects.row_variance[self.places], areas)
        return compound(lasting, np.bincount(feeders, weights**2 * passing))
