"""A forecast's totals. Each is drawn once and kept, so it has one interval wherever it shows.

A total is known by the feeders and periods that it adds up, and not by who asks for it. So a
district's year is the same figure in the forecast, beside a plan, in a storm outlook and in a
review.

Methods take `groups`, which numbers each row's total from zero, or is -1 for a row in none.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import pandas as pd

from feeder_rbf.model.distribution import Draws, interval_of
from feeder_rbf.model.shared_effects import FAILURES
from feeder_rbf.model.size_effects import INDICES, Customers
from feeder_rbf.panel.panel import Panel

# A few totals get the most draws, and hundreds the fewest. With those an interval's end is known to
# about 2% of its width.
_DRAWS, _DRAWS_IN_ALL = (1_000, 10_000), 250_000

_Scales = dict[str, tuple[str, np.ndarray]]
"""For failures and for each index: its measure, and what turns each total of that into it."""


def with_ends(name: str) -> list[str]:
    """Name the columns of a figure and of its interval."""
    if name == FAILURES:
        return ["expected_failures", "lower", "upper"]
    return [name, f"{name}_lower", f"{name}_upper"]


class Sampler(Protocol):
    """A `Distribution`, or a mixture of several."""

    @property
    def rows(self) -> Panel: ...
    @property
    def expected(self) -> dict[str, np.ndarray]: ...
    @property
    def customers(self) -> Customers | None: ...
    @property
    def feeders(self) -> np.ndarray | None: ...
    def sums(self, totals: np.ndarray, n_draws: int) -> Iterator[Draws]: ...


@dataclass
class DrawnTotals:
    """What has been drawn, by each total's key. Forecasts of the same thing share one."""

    level: float
    thresholds: Mapping[str, float] = field(default_factory=dict)
    figures: pd.DataFrame = field(default_factory=pd.DataFrame)
    draws: dict[int, Draws] = field(default_factory=dict)  # only where asked for: they are large

    def enter(self, figures: pd.DataFrame, *, replacing: bool = False) -> None:
        if len(self.figures):
            figures = pd.concat([self.figures, figures])
        self.figures = figures[~figures.index.duplicated(keep="last" if replacing else "first")]


@dataclass(frozen=True)
class Totals:
    sampler: Sampler
    drawn: DrawnTotals
    row_ends: np.ndarray | None = None  # each row's exact interval of failures, in shape (rows, 2)
    shares: np.ndarray | None = None  # of each row's period, if the sampler has only those

    def of_areas(self, groups: np.ndarray, most_draws: int = _DRAWS[1]) -> pd.DataFrame:
        """Give failures, each index over the area's own customers, and each threshold's chance."""
        figures = self.of_measures(groups, most_draws)
        table = _with_indices(figures, self._scales(figures, groups, whole_system=False))
        return table.join(figures.filter(like="_chance"))

    def of_system(
        self, groups: np.ndarray, thresholds: Mapping[str, float] | None = None
    ) -> pd.DataFrame:
        """Give the same for spans of time, over the system's customers and for any thresholds."""
        draws = self.draws(groups)
        figures = self.of_measures(groups)
        scales = self._scales(figures, groups, whole_system=True)
        table = _with_indices(figures, scales)
        for name, (measure, factors) in scales.items():
            if thresholds and name in thresholds:
                table[f"{name}_chance"] = [
                    _chance(own[measure], factor, thresholds[name])
                    for own, factor in zip(draws, factors, strict=True)
                ]
        return table

    def of_measures(self, groups: np.ndarray, most_draws: int = _DRAWS[1]) -> pd.DataFrame:
        """Give the failures, customer interruptions and customer minutes, with their intervals."""
        keys = self._keys(groups)
        is_new = ~pd.Index(keys).isin(self.drawn.figures.index)
        self._draw(groups, keys, is_new, most_draws)
        return self.drawn.figures.loc[keys].reset_index(drop=True)

    def draws(self, groups: np.ndarray, *, keep: bool = True) -> list[Draws]:
        """Return each total's draws. Its figures are kept in any case."""
        keys, known = self._keys(groups), self.drawn.draws if keep else {**self.drawn.draws}
        is_new = np.array([key not in known for key in keys.tolist()])
        self._draw(groups, keys, is_new, _DRAWS[1], into=known)
        return [known[key] for key in keys.tolist()]

    def adopt(self, groups: np.ndarray, published: pd.DataFrame) -> None:
        """Let the intervals that `of_system` once gave stand for these totals."""
        figures = self.of_measures(groups)
        figures[["lower", "upper"]] = published[["lower", "upper"]].to_numpy(int)
        for measure, index in INDICES.items():
            if measure in figures and index in published:
                mean, *ends = published[with_ends(index)].to_numpy(float).T
                scale = figures[measure].to_numpy() / np.where(mean > 0, mean, np.inf)
                figures[with_ends(measure)[1:]] = (ends * scale).T
        self.drawn.enter(figures.set_axis(self._keys(groups)), replacing=True)

    def part(self, sampler: Sampler, shares: np.ndarray) -> "Totals":
        """Return the totals of some share of each row's period. Whole rows keep their figures."""
        return replace(self, sampler=sampler, shares=shares)

    def _keys(self, groups: np.ndarray) -> np.ndarray:
        """Add up a 64-bit hash of each row, so that only the same rows give the same key."""
        rows = self.sampler.rows
        hashes = pd.util.hash_array((rows.feeders.codes.astype(np.int64) << 32) + rows.periods)
        # A row with no length has no forecast, so a total is the same without it.
        hashes[np.isnan(rows.exposure)] = 0
        if self.shares is not None:
            partial = pd.util.hash_array(hashes ^ pd.util.hash_array(self.shares))
            hashes = np.where(self.shares == 1, hashes, partial)
        keys = np.zeros(groups.max() + 2, np.uint64)
        np.add.at(keys, groups, hashes)
        return keys[:-1]

    def _means(self, groups: np.ndarray) -> pd.DataFrame:
        """Give each measure, and the parts of it that count in an index.

        The system's has `counted_MEASURE`. An area's has `served_MEASURE`, since it is over the
        customers of its own feeders, and some may have no count.
        """
        expected, customers = self.sampler.expected, self.sampler.customers
        rows = {with_ends(measure)[0]: values for measure, values in expected.items()}
        if customers is not None:
            counted = customers.counted[self.sampler.feeders]
            rows |= {f"counted_{name}": expected[name] * counted for name in customers.sizes}
            if customers.served is not None:
                served = customers.served[self.sampler.feeders] > 0
                rows |= {f"served_{name}": expected[name] * served for name in customers.sizes}
        return pd.DataFrame({name: np.bincount(groups + 1, own)[1:] for name, own in rows.items()})

    def _scales(self, means: pd.DataFrame, groups: np.ndarray, *, whole_system: bool) -> _Scales:
        scales, customers = {FAILURES: (FAILURES, np.ones(len(means)))}, self.sampler.customers
        if customers is None or not customers.divisor:
            return scales
        served: float | np.ndarray = customers.divisor
        if not whole_system:
            feeders, inside = np.asarray(self.sampler.feeders), groups >= 0
            served = customers.served_by(feeders[inside], groups[inside])
        for measure in customers.sizes:
            part = "counted" if whole_system or customers.served is None else "served"
            counted = means[f"{part}_{measure}"] / (means[measure] + 1e-300)
            scales[INDICES[measure]] = measure, counted.to_numpy() / served
        return scales

    def _draw(
        self,
        groups: np.ndarray,
        keys: np.ndarray,
        is_new: np.ndarray,
        most: int,
        into: dict[int, Draws] | None = None,
    ) -> None:
        """Draw some of the totals together, and enter the figures that are not yet known."""
        if not is_new.any():
            return
        drawn, keys = self.drawn, keys[is_new]
        groups = np.append(np.where(is_new, is_new.cumsum() - 1, -1), -1)[groups]
        means = self._means(groups)
        scales = self._scales(means, groups, whole_system=False)
        n_draws = min(int(np.clip(_DRAWS_IN_ALL // len(keys), *_DRAWS)), most)
        parts, start = [], 0
        # The sampler takes every row, so the rest make one last total.
        for block in self.sampler.sums(np.where(groups < 0, len(keys), groups), n_draws):
            stop = min(start + len(block[FAILURES]), len(keys))
            draws = {name: values[: stop - start] for name, values in block.items()}
            part = _ends(draws, drawn.level)
            for name, (measure, scale) in scales.items():
                if name in drawn.thresholds:
                    limit = drawn.thresholds[name]
                    part[f"{name}_chance"] = _chance(draws[measure], scale[start:stop], limit)
            if into is not None:
                for at, key in enumerate(keys[start:stop].tolist()):
                    into[key] = {name: values[at] for name, values in draws.items()}
            parts.append(pd.DataFrame(part))
            start = stop
        figures = means.join(pd.concat(parts, ignore_index=True))
        drawn.enter(self._with_exact_ends(figures, groups).set_axis(keys))

    def _with_exact_ends(self, figures: pd.DataFrame, groups: np.ndarray) -> pd.DataFrame:
        """A total of one whole row has that row's interval, which needs no draws."""
        if self.row_ends is not None:
            is_alone = (groups >= 0) & (np.bincount(groups + 1)[groups + 1] == 1)
            is_whole = True if self.shares is None else self.shares == 1
            rows = is_alone & is_whole & ~np.isnan(self.row_ends).any(axis=1)
            figures.loc[groups[rows], ["lower", "upper"]] = self.row_ends[rows].astype(int)
        return figures


def _with_indices(figures: pd.DataFrame, scales: _Scales) -> pd.DataFrame:
    table = figures[with_ends(FAILURES)].copy()
    for name, (measure, factors) in scales.items():
        if name != FAILURES:
            table[with_ends(name)] = figures[with_ends(measure)].to_numpy() * factors[:, None]
    return table


def _ends(draws: Draws, level: float) -> dict[str, np.ndarray]:
    ends: dict[str, np.ndarray] = {}
    for name, values in draws.items():
        ends |= zip(with_ends(name)[1:], interval_of(values, level), strict=True)
    return ends


def _chance(draws: np.ndarray, scales: np.ndarray, limit: float) -> np.ndarray:
    """The chance is unknown where the customers are."""
    chances = np.mean(draws * scales[..., None] > limit, axis=-1)
    return np.where(np.isnan(scales), np.nan, chances)[()]
