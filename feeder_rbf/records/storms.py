"""A storm that holds so much of a year's failures that it would decide the forecast."""

from dataclasses import replace

import numpy as np

from feeder_rbf._errors import InputError, setting
from feeder_rbf._results import warning
from feeder_rbf.records.outages import Outages, require_saidi

_LEAST_SHARE, _LEAST_FAILURES = 0.25, 20
# A storm day has this many times an ordinary day's failures, and at most this chance of them.
_TIMES_USUAL, _CHANCE = 5, 1e-6
_LONGEST_LULL = np.timedelta64(2, "D")
# An ordinary day's failures are the mean without the year's busiest days, of up to this many.
_BUSIEST = 7


def note_storms(outages: Outages, notes: list[str]) -> None:
    """Warn of each year that has a quarter or more of its counted failures in one storm."""
    coverage = replace(outages.coverage, calendar=outages.settings.years)
    offsets = (outages.days[outages.accounts.counted] - coverage.days[0]).view(np.int64)
    covered = (coverage.days - coverage.days[0]).view(np.int64)
    daily = np.bincount(offsets, minlength=covered[-1] + 1)[covered]
    years = coverage.positions(coverage.days)
    for at, label in enumerate(coverage.calendar.labels(coverage.periods)):
        days, counts = coverage.days[years == at], daily[years == at]
        storm = _worst_storm(days, counts, max(_usual(counts), _usual(daily)))
        size, total = counts[storm].sum(), counts.sum()
        if size >= max(_LEAST_FAILURES, _LEAST_SHARE * total):
            dates = " to ".join(dict.fromkeys(days[storm][[0, -1]].astype(str)))
            notes.append(
                warning(
                    f"One storm dominates {label}: {dates} had {size:,} of its {total:,} failures"
                    f" ({size / total:.0%}), so a forecast will expect such storms often."
                    f" {_way_out(outages, str(days[storm][0]), is_first_year=at == 0)}",
                    size / daily.sum(),
                )
            )


def _usual(counts: np.ndarray) -> float:
    ordinary = np.sort(counts)[: len(counts) - min(_BUSIEST, len(counts) // 2)]
    return max(ordinary.sum(), 1) / len(ordinary)


def _worst_storm(days: np.ndarray, counts: np.ndarray, usual: float) -> np.ndarray:
    """Return the positions of the run of storm days that has the most failures."""
    high = np.flatnonzero(counts >= _TIMES_USUAL * usual)
    # Chernoff's bound on the Poisson tail.
    log_chances = counts[high] * (1 - np.log(counts[high] / usual)) - usual
    high = high[log_chances < np.log(_CHANCE)]
    runs = np.split(high, np.flatnonzero(np.diff(days[high]) > _LONGEST_LULL) + 1)
    return max(runs, key=lambda run: counts[run].sum())


def _way_out(outages: Outages, day: str, *, is_first_year: bool) -> str:
    settings, drop = outages.settings, setting("drop_major_days", True)
    by_hand = f"name each day, as in {setting('major_day', day)}."
    try:
        require_saidi(settings, "")
    except InputError:
        return f"These logs lack the SAIDI that {drop} needs. To leave major days out, {by_hand}"
    if settings.drop_major_days or settings.major_day_threshold is not None:
        return f"{drop} did not find it. To leave it out, {by_hand}"
    if is_first_year:
        return f"{drop} leaves major days out after the logs' first year. For this one, {by_hand}"
    return f"{drop} leaves major event days out."
