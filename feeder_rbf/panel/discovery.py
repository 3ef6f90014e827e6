"""Telling from the data what ages, what is weather, and what gives the target away."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from feeder_rbf.panel import words
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.roles import TRIM_AGE, USUAL_WEATHER
from feeder_rbf.tables.names import matching

# An age may be counted in years, quarters, months or days.
_PACES = (1.0, 4.0, 12.0, 365.25)
_FEWEST_ROWS = 20
_MOST_ROWS = 100_000
_MANY_FEEDERS = 10


class Evidence:
    """A panel's recorded rows, or those of some feeders of a very large one."""

    def __init__(self, panel: Panel) -> None:
        every = -(-len(panel) // _MOST_ROWS)
        self.panel = panel = (
            panel.take(panel.feeders.codes % every == 0) if every > 1 and panel.roles.id else panel
        )
        self._placed = panel.dated & (panel.feeders.codes >= 0)
        self._pairs = self._a_year_apart()
        self._count_ranks = _ranks(panel.counts)

    def pace(self, name: str) -> float | None:
        """Return what a feature gains in a year, if between resets it grows with time itself."""
        earlier, later = self._pairs
        values, times = self.panel.numbers(name), self.panel.times
        growth = (values[later] - values[earlier]) / (times[later] - times[earlier])
        growth = growth[~np.isnan(growth)]
        for pace in _PACES:
            if len(growth) and np.mean(np.abs(growth / pace - 1) < 0.03) > 0.5:
                return pace
        return 1.0 if matching(name, [TRIM_AGE]) else None

    def is_weather(self, name: str) -> bool:
        """Tell a feature that moves up and down with the period, for many feeders at once."""
        if matching(name, USUAL_WEATHER):
            return True
        values = self.panel.numbers(name)
        rows = self._placed & ~np.isnan(values)
        feeders, periods = self.panel.feeders.codes[rows], self.panel.periods[rows]
        moves = _centred(values[rows], feeders)
        if not np.abs(moves).max(initial=0) > 1e-9 * np.abs(values[rows]).max(initial=0):
            return False
        if words.says(name, words.PASSING_WEATHER):
            return True
        shifts = pd.Series(moves).groupby(periods).mean().to_numpy()
        n_feeders, own = len(pd.unique(feeders)), _centred(moves, periods)
        if _is_trend(shifts) or n_feeders < _MANY_FEEDERS:
            return not _is_trend(shifts)
        shared, freedom = (
            1 - (own @ own) / (moves @ moves),
            len(moves) - n_feeders - len(shifts) + 1,
        )
        ratio = shared / max(1 - shared, 1e-12) * freedom / (len(shifts) - 1)
        return bool(shared > 0.1 and fdtrc(len(shifts) - 1, freedom, ratio) < 1e-3)

    def giveaway(self, name: str, *, moves_by_itself: bool) -> str | None:
        """Say how a feature gives the target away, if it does. Ages and weather get more doubt."""
        values, counts = self.panel.numbers(name), self.panel.counts
        known = ~np.isnan(values)
        if _mirrors_zeros(np.nan_to_num(values), counts):
            return "it is zero or empty just where the target is zero"
        if known.sum() < _FEWEST_ROWS or not np.ptp(values[known]):
            return None
        if any(_sorts(values[known], outcome[known]) for outcome in (counts, self.panel.rates)):
            return "it repeats the target, or the target's order"
        if _is_part_of(values[known], counts[known]):
            return "it counts some of the failures"
        named = words.says(name, words.OUTCOME) and not words.says(name, words.EARLIER)
        if not named and (moves_by_itself or self.panel.roles.exposure is None):
            return None
        correlation, n = self._moves_with_target(values, known, within=not named)
        if correlation > (min(4 / np.sqrt(n), 0.9) if named else 0.9):
            return "it rises and falls with the same row's failures"
        return None

    def _moves_with_target(
        self, values: np.ndarray, known: np.ndarray, *, within: bool
    ) -> tuple[float, int]:
        """Correlate ranks, less each feeder's and each period's own where feeders have several."""
        panel, counts, rows = self.panel, self.panel.counts, known & self._placed
        feeders, periods = panel.feeders.codes[rows], panel.periods[rows]
        if not (repeats := len(pd.unique(feeders)) < len(feeders) / 1.5):
            rows = known
        ranks = [_ranks(values[rows]), self._count_ranks if rows.all() else _ranks(counts[rows])]
        if repeats:
            ranks = [_centred(rank, feeders) for rank in ranks]
            if len(pd.unique(feeders)) >= _MANY_FEEDERS:
                ranks = [_centred(rank, periods) for rank in ranks]
        if (within and not repeats) or min(rank.std() for rank in ranks) < 1e-6:
            return 0.0, 1
        return float(np.corrcoef(ranks)[0, 1]), int(rows.sum())

    def _a_year_apart(self) -> tuple[np.ndarray, np.ndarray]:
        """Pair rows of one feeder a year apart, or as far apart as a shorter table allows."""
        panel, rows = self.panel, np.flatnonzero(self._placed)
        periods, calendar = panel.periods[rows], panel.calendar
        span = int(np.ptp(periods)) if len(rows) else 0
        lag = max(min(round(calendar.per_year) * calendar.step, span), 1)
        here = pd.DataFrame({"feeder": panel.feeders.codes[rows], "period": periods, "row": rows})
        here = here.drop_duplicates(["feeder", "period"])
        pairs = here.merge(here.assign(period=here["period"] - lag), on=["feeder", "period"])
        return pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()


def is_row_number(values: np.ndarray) -> bool:
    return (
        len(values) >= _FEWEST_ROWS and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
    )


def _ranks(values: np.ndarray) -> np.ndarray:
    return pd.Series(values).rank().to_numpy()


def _centred(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    codes = pd.factorize(groups)[0]
    return values - (np.bincount(codes, values) / np.bincount(codes))[codes]


def _is_trend(shifts: np.ndarray) -> bool:
    """Tell growth, or an inventory's editions, from weather: the latest value is the best guess."""
    steps = np.diff(shifts)
    still = np.abs(steps) <= 1e-9 * np.abs(shifts).max()
    one_way = len(set(np.sign(steps[~still]))) <= 1
    if len(shifts) < 5:
        return one_way and (len(shifts) < 2 or bool(still.any()))
    return one_way or abs(np.corrcoef(np.arange(len(shifts)), shifts)[0, 1]) > 0.97


def _mirrors_zeros(values: np.ndarray, counts: np.ndarray) -> bool:
    none, some = values[counts == 0], values[counts != 0]
    enough = min(len(none), len(some)) >= _FEWEST_ROWS / 2
    return enough and np.mean(none == 0) >= 0.98 and np.mean(some != 0) >= 0.8


def _sorts(values: np.ndarray, outcome: np.ndarray) -> bool:
    """Tell whether the outcome only rises, or only falls, as the values rise."""
    if len(outcome) - np.unique(outcome, return_counts=True)[1].max() < _FEWEST_ROWS / 2:
        return False
    if abs(np.corrcoef(values / np.ptp(values), outcome / np.ptp(outcome))[0, 1]) > 0.9999:
        return True
    rising = np.argsort(values)
    firsts = np.flatnonzero(np.diff(values[rising], prepend=-np.inf))
    ends = np.column_stack(
        [end.reduceat(outcome[rising], firsts) for end in (np.minimum, np.maximum)]
    )
    ordered = any((np.diff(order.ravel()) >= 0).all() for order in (ends, ends[::-1]))
    return ordered and len(ends) >= min(len(np.unique(outcome)), _FEWEST_ROWS)


def _is_part_of(values: np.ndarray, counts: np.ndarray) -> bool:
    whole = not (values % 1).any() and values.max() > 1
    tested = min((counts == 0).sum(), (values > 0).sum()) >= _FEWEST_ROWS
    return bool(whole and tested and ((values >= 0) & (values <= counts)).all())
