"""Telling a hole in a record from a quiet spell, by the record's own pace and season.

Days are whole numbers here. The pace is that of the busy days, which are those with any record,
since one storm brings hundreds of records.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_FORTNIGHT, _HALF_YEAR, _YEAR = 14, 182, 365.25
# The pace beside a silence is that of twice its length, and of at least this many days.
_LEAST_BESIDE = 56
# A file has many silences, so one of them needs stronger evidence than one at its end does.
_UNLIKELY, _UNLIKELY_IN_A_FILE = 0.01, 1e-5
# A season is quiet if other years have under this share of the busy days that the pace would give.
_QUIET_SEASON = 0.25
# A stray has under the first share of the usual records around it; and the strays of a hole
# are under the second share of the records that it should hold.
_LONELY, _STRAYS = 0.1, 0.02
_MANY = 30


@dataclass(frozen=True)
class Activity:
    days: np.ndarray
    """The busy days, in order."""

    counts: np.ndarray
    extents: Sequence[tuple[int, int]]
    """Each file's first and last day."""

    def holes(self) -> list[tuple[int, int]]:
        """Return the busy days on either side of each hole. Only strays lie between them."""
        around = self._records(self.days - _FORTNIGHT, self.days + _FORTNIGHT)
        is_steady = around > _LONELY * np.median(around)
        is_steady[[0, -1]] = True
        holes = [gap for gap in _gaps(self.days[is_steady]) if self._is_hole(*gap)]
        for before, after in _gaps(self.days):
            is_found = any(start <= before < end for start, end in holes)
            holes += [(before, after)] if not is_found and self._is_hole(before, after) else []
        return sorted(holes)

    def may_reach(self, day: int, edge: int) -> bool:
        """Tell whether a record is likely to go on from a first or last busy day to `edge`."""
        is_near = abs(edge - day) <= _HALF_YEAR
        if abs(edge - day) > self.days[-1] - self.days[0] and self.counts.sum() >= _MANY:
            # The export of one storm has too few days to show a pace.
            return False
        return self._ends_in_season(day, edge) or (is_near and not self.stops_short(day, edge))

    def stops_short(self, day: int, edge: int) -> bool:
        """Tell whether the silence from a first or last busy day to `edge` is beyond chance."""
        length = abs(edge - day)
        # A log that is cut off stops at full pace; before a quiet season it thins out.
        is_abrupt = self._inward(day, edge, length // 3 + 2) > 0
        chance = self._chance(length, self._inward(day, edge, _beside(length)))
        return is_abrupt and chance < _UNLIKELY and not self._ends_in_season(day, edge)

    def _inward(self, day: int, edge: int, n_days: int) -> int:
        """Count the busy ones of some days next to `day`, on the side away from `edge`."""
        return (
            self._busy(day - n_days, day - 1) if edge > day else self._busy(day + 1, day + n_days)
        )

    def _ends_in_season(self, day: int, edge: int) -> bool:
        first, last = (day + 1, edge) if edge > day else (edge, day - 1)
        return self._is_quiet_season(first, last, self._inward(day, edge, _beside(abs(edge - day))))

    def _is_hole(self, before: int, after: int) -> bool:
        length = after - before - 1
        half = _beside(length) // 2
        sides = [(before - half + 1, before), (after, after + half - 1)]
        expected = sum(self._records(*side) for side in sides) * length / _beside(length)
        if self._records(before + 1, after - 1) > _STRAYS * expected:
            return False
        n_busy = sum(self._busy(*side) for side in sides)
        if any(start <= before and after <= end for start, end in self.extents):
            is_unlikely = self._chance(length, n_busy) < _UNLIKELY_IN_A_FILE
            is_unlikely &= length > _HALF_YEAR or length > 3 * self._long_wait
        else:
            is_unlikely = self._chance(length, n_busy) < _UNLIKELY
        return is_unlikely and not self._is_quiet_season(before + 1, after - 1, n_busy)

    def _chance(self, length: int, n_busy: int) -> float:
        """Return the chance of a silence, at the pace beside it or the whole record's if lower."""
        # A record of a week has no more than that week beside its ends.
        n_days = max(min(_beside(length), int(self.days[-1] - self.days[0])), n_busy)
        return max(_all_beside(length, n_days, n_busy), _all_beside(length, *self._pace))

    def _is_quiet_season(self, first: int, last: int, n_busy: int) -> bool:
        length = last - first + 1
        # A file that opens a season may do so a little later than another.
        slack = min(length // 4, _FORTNIGHT)
        shifts = [round(years * _YEAR) for years in range(-10, 11) if years]
        others = [
            self._busy(first + shift, last + shift)
            for shift in shifts
            if any(
                start - slack <= first + shift and last + shift <= end + slack
                for start, end in self.extents
            )
        ]
        expected = n_busy * length / _beside(length)
        # The sum, so that two holes do not excuse each other beside a year with none.
        return length < _YEAR and sum(others) < _QUIET_SEASON * expected * len(others)

    @cached_property
    def _pace(self) -> tuple[int, int]:
        """The record's days and busy days, less its longest silences."""
        waits = np.diff(self.days)
        return int(waits[waits <= _HALF_YEAR].sum()), int((waits <= _HALF_YEAR).sum())

    @cached_property
    def _long_wait(self) -> int:
        """Outages come in spells, so a log's own lulls say more than chance alone does."""
        return np.quantile(np.diff(self.days), 0.99, method="lower")

    @cached_property
    def _totals(self) -> np.ndarray:
        return np.append(0, np.cumsum(self.counts))

    def _busy(self, first: int, last: int) -> int:
        return int(np.searchsorted(self.days, last, "right") - np.searchsorted(self.days, first))

    def _records(self, first: np.ndarray | int, last: np.ndarray | int) -> np.ndarray:
        start, end = np.searchsorted(self.days, first), np.searchsorted(self.days, last, "right")
        return self._totals[end] - self._totals[start]


def activity_of(files: Sequence[np.ndarray]) -> Activity:
    """Gather each file's records' days."""
    days = np.concatenate(files)
    counts = np.bincount(days - days.min())
    busy = np.flatnonzero(counts)
    return Activity(busy + days.min(), counts[busy], [(it.min(), it.max()) for it in files])


def _beside(length: int) -> int:
    return max(2 * length, _LEAST_BESIDE)


def _all_beside(length: int, n_days: int, n_busy: int) -> float:
    """Return the chance that busy days, dealt over `n_days` and a silence, all miss the silence."""
    left = n_days - np.arange(n_busy)
    return float(np.prod(left / (left + length)))


def _gaps(days: np.ndarray) -> list[tuple[int, int]]:
    """Return the days on either side of each silence of three days or more."""
    long = np.flatnonzero(np.diff(days) > 3)
    return list(zip(days[long].tolist(), days[long + 1].tolist(), strict=True))
