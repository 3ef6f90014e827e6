"""Telling a hole in a record from a quiet spell, by the record's own pace and season.

Days are whole numbers here. The pace is that of the days with any record, not of the records,
since one storm brings hundreds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_HALF_YEAR = 182
_YEAR = 365.25
_FORTNIGHT = 14
# A season is quiet if other years have under this share of the busy days that the pace would give.
_QUIET_SEASON = 0.25
# A stray has under the first share of the usual records around it; and the strays of a hole
# are under the second share of the records that it should hold.
_LONELY, _STRAYS = 0.1, 0.02


@dataclass(frozen=True)
class Activity:
    days: np.ndarray
    """The days that have records, in order."""

    counts: np.ndarray
    extents: Sequence[tuple[int, int]]
    """Each file's first and last day."""

    def holes(self) -> list[tuple[int, int]]:
        """Return the busy days on either side of each hole. Only strays lie between them."""
        around = self._records(self.days - _FORTNIGHT, self.days + _FORTNIGHT)
        is_steady = around > _LONELY * np.median(around)
        is_steady[[0, -1]] = True
        holes = [gap for gap in _gaps(self.days[is_steady]) if self._is_hole(*gap)]
        return sorted(
            holes
            + [
                (before, after)
                for before, after in _gaps(self.days)
                if not any(start <= before < end for start, end in holes)
                and self._is_hole(before, after)
            ]
        )

    def may_reach(self, day: int, edge: int) -> bool:
        """Tell whether a record is likely to go on from a first or last busy day to `edge`."""
        is_near = abs(edge - day) <= _HALF_YEAR
        return self._ends_in_season(day, edge) or (is_near and not self.stops_short(day, edge))

    def stops_short(self, day: int, edge: int) -> bool:
        """Tell whether the silence from a first or last busy day to `edge` is beyond chance."""
        # A log that is cut off stops at full pace; before a quiet season it thins out.
        is_abrupt = self._inward(day, edge, 1 / 3) > 0
        is_unlikely = _chance(self._inward(day, edge, 2)) < 0.01
        return is_abrupt and is_unlikely and not self._ends_in_season(day, edge)

    def _inward(self, day: int, edge: int, lengths: float) -> int:
        """Count the busy days on the other side of `day`, within some lengths of its silence."""
        inner = day - (1 if edge > day else -1)
        return self._busy(*sorted([inner, inner - int(lengths * (edge - day))]))

    def _ends_in_season(self, day: int, edge: int) -> bool:
        first, last = (day + 1, edge) if edge > day else (edge, day - 1)
        return self._is_quiet_season(first, last, self._inward(day, edge, 2) / 2)

    def _is_hole(self, before: int, after: int) -> bool:
        length = after - before - 1
        sides = [(before - length + 1, before), (after, after + length - 1)]
        strays = self._records(before + 1, after - 1)
        if strays > _STRAYS * sum(self._records(*side) for side in sides) / 2:
            return False
        beside = sum(self._busy(*side) for side in sides)
        within_a_file = any(start <= before and after <= end for start, end in self.extents)
        # A file has many short silences, so one of them needs the stronger evidence.
        unlikely = _chance(beside) < (1e-6 if within_a_file and length <= _HALF_YEAR else 0.01)
        return unlikely and not self._is_quiet_season(before + 1, after - 1, beside / 2)

    def _in_other_years(self, first: int, last: int) -> list[int]:
        """Count the busy days of the same dates, in each other year that a file spans."""
        shifts = [round(years * _YEAR) for years in range(-10, 11) if years]
        return [
            self._busy(first + shift, last + shift)
            for shift in shifts
            if abs(shift) > last - first
            and any(
                # A file that opens a season may do so a little later than another.
                start - _FORTNIGHT <= first + shift and last + shift <= end + _FORTNIGHT
                for start, end in self.extents
            )
        ]

    def _is_quiet_season(self, first: int, last: int, expected: float) -> bool:
        others = self._in_other_years(first, last)
        # The mean, so that two holes do not excuse each other beside a year with none.
        return last - first < _YEAR and sum(others) < _QUIET_SEASON * expected * len(others)

    def _busy(self, first: int, last: int) -> int:
        return int(np.searchsorted(self.days, last, "right") - np.searchsorted(self.days, first))

    def _records(self, first: np.ndarray | int, last: np.ndarray | int) -> np.ndarray:
        totals = np.append(0, np.cumsum(self.counts))
        start, end = np.searchsorted(self.days, first), np.searchsorted(self.days, last, "right")
        return totals[end] - totals[start]


def activity_of(files: Sequence[np.ndarray]) -> Activity:
    """Gather each file's records' days."""
    days = np.concatenate(files)
    counts = np.bincount(days - days.min())
    busy = np.flatnonzero(counts)
    return Activity(busy + days.min(), counts[busy], [(it.min(), it.max()) for it in files])


def _chance(beside: int) -> float:
    """Return the chance that, of three equal stretches, a given two hold all of the busy days."""
    return (2 / 3) ** beside


def _gaps(days: np.ndarray) -> list[tuple[int, int]]:
    """Return the days on either side of each silence of over a week."""
    long = np.flatnonzero(np.diff(days) > 8)
    return list(zip(days[long].tolist(), days[long + 1].tolist(), strict=True))
